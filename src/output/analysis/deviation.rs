//! A row beside the exact values, which have no part in it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::exact::Exact;
use crate::monte_carlo::measure::{Observable, sizes, weights};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Estimate, Summary};

/// A name, its estimate and its exact value.
type Quantity = (&'static str, Observable, fn(&Exact) -> f64);

pub const QUANTITIES: [Quantity; 5] = [
    ("p_n", weights::c_n, |exact| exact.c_n),
    ("perimeter", sizes::perimeter, |exact| exact.perimeter),
    ("perimeter2", sizes::perimeter2, |exact| exact.perimeter2),
    ("area", sizes::area, |exact| exact.area),
    ("area2", sizes::area2, |exact| exact.area2),
];

/// A Gaussian goes this far out twice in 10⁹ tries, which leaves room for skew and for a thousand rows.
const GAUSSIAN_LIMIT: f64 = 6.0;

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

impl Deviation {
    pub fn of(row: &Summary) -> Self {
        let exact = Exact::new(row.id.n).ok();
        let distances = QUANTITIES.map(|(name, observable, of_exact)| {
            let truth =
                exact.map(|exact| Estimate { value: 1.0, sd: exact.relative_error }.times(of_exact(&exact)));
            (name, truth.map_or(f64::NAN, |truth| row.estimate(observable).sigmas_from(truth)))
        });
        let trusts_sizes = row.trusts(&sizes::MEASURE) && row.heavy_tail_warning().is_none();
        let judged = if trusts_sizes { &distances[..] } else { &distances[..usize::from(row.is_trusted())] };
        let warning =
            judged.iter().find(|distance| distance.1.abs() > limit(row.groups())).map(|(name, sigmas)| {
                format!(
                    "{}: {name} is {:.0} standard errors from its exact value, which chance cannot explain; \
                 suspect a faulty node or build, and do not publish this run",
                    row.id,
                    sigmas.abs()
                )
            });
        Self { id: row.id, trusted: row.is_trusted(), sigmas: distances.into(), warning }
    }
}
