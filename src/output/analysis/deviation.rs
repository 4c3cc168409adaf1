//! A row beside the exact values, which have no part in it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::exact::Exact;
use crate::monte_carlo::measure::{Observable, sizes, weights};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Estimate, Summary};

/// A quantity that is both estimated and known exactly.
pub struct KnownQuantity {
    pub name: &'static str,
    observable: Observable,
    exact: fn(&Exact) -> f64,
}

impl KnownQuantity {
    /// The row's estimate minus the exact value, in units of both errors.
    fn sigmas(&self, row: &Summary, exact: &Exact) -> f64 {
        let truth = Estimate { value: 1.0, sd: exact.relative_error }.times((self.exact)(exact));
        row.estimate(self.observable).sigmas_from(truth)
    }
}

/// The quantities that are compared with their exact values: p_n first, and then the sizes.
pub const QUANTITIES: [KnownQuantity; 5] = [
    KnownQuantity { name: "p_n", observable: weights::c_n, exact: |exact| exact.c_n },
    KnownQuantity { name: "perimeter", observable: sizes::perimeter, exact: |exact| exact.perimeter },
    KnownQuantity { name: "perimeter2", observable: sizes::perimeter2, exact: |exact| exact.perimeter2 },
    KnownQuantity { name: "area", observable: sizes::area, exact: |exact| exact.area },
    KnownQuantity { name: "area2", observable: sizes::area2, exact: |exact| exact.area2 },
];

/// A Gaussian goes this far out twice in 10⁹ tries, which leaves room for skew and for a thousand rows.
const GAUSSIAN_LIMIT: f64 = 6.0;

/// How far one row lies from the exact values.
#[derive(Serialize)]
pub struct Deviation {
    #[serde(flatten)]
    pub id: RowId,
    pub trusted: bool,
    /// The estimate minus the exact value, in units of both errors. It is NaN where the row has no error.
    pub sigmas: BTreeMap<&'static str, f64>,
    /// Set if a trusted estimate is too far off for chance.
    pub warning: Option<String>,
}

/// About where Student's t is as rare as a Gaussian at its limit: 7.0 for 64 groups, and 10.4 for 20.
fn limit(groups: usize) -> f64 {
    let freedom = groups as f64 - 1.0;
    (freedom * (GAUSSIAN_LIMIT.powi(2) / freedom).exp_m1()).sqrt()
}

/// The quantities whose errors in this row are sound enough to raise a warning.
fn judged_quantities(row: &Summary) -> &'static [KnownQuantity] {
    if row.trusts(&sizes::MEASURE) && row.heavy_tail_warning().is_none() {
        &QUANTITIES
    } else if row.is_trusted() {
        &QUANTITIES[..1]
    } else {
        &[]
    }
}

impl Deviation {
    /// Compares a row with the exact values for its n.
    pub fn of(row: &Summary) -> Self {
        let exact = Exact::new(row.id.n).ok();
        let mut sigmas = BTreeMap::new();
        for quantity in &QUANTITIES {
            let distance = exact.map_or(f64::NAN, |exact| quantity.sigmas(row, &exact));
            sigmas.insert(quantity.name, distance);
        }
        let is_too_far = |name: &&str| sigmas[*name].abs() > limit(row.groups());
        let outlier = judged_quantities(row).iter().map(|quantity| quantity.name).find(is_too_far);
        let warning = outlier.map(|name| {
            format!(
                "{}: {name} is {:.0} standard errors from its exact value, which chance cannot explain; \
                 suspect a faulty node or build, and do not publish this run",
                row.id,
                sigmas[name].abs()
            )
        });
        Self { id: row.id, trusted: row.is_trusted(), sigmas, warning }
    }
}

/// The text of the alarm that a row deserves, if it does. This is the [`Judge`](crate::job::store::alarm::Judge) of every command.
pub fn judge(row: &Summary) -> Option<String> {
    Deviation::of(row).warning
}
