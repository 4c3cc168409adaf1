//! Checks of the laws of area and perimeter, and the fits in common use beside them.

use std::f64::consts::PI;

use libm::lgamma;
use serde::Serialize;

use super::prediction::Prediction;
use super::sum_rules::MEAN_SQUARED_AREA;
use crate::law::set::{Laws, rows_with_laws, samples_of};
use crate::law::{Law, Quantity};
use crate::monte_carlo::measure::{Observable, laws, sizes};
use crate::monte_carlo::tally::{Estimate, Summary};

/// The mean area of a cell. A tail that starts below it is the lower one, and any other is the upper one.
pub const MEAN_AREA: f64 = 1.0;
/// The areas at which the tails are tabulated.
const TAIL_STARTS: [f64; 6] = [0.01, 0.1, 2.0, 4.0, 10.0, 30.0];

/// A density proportional to `x^(c−1) exp(−b xᵃ)`.
pub struct AreaFit {
    pub name: &'static str,
    a: f64,
    b: f64,
    c: f64,
}

/// Published fits, for comparison only.
pub const FITS: [AreaFit; 2] = [
    AreaFit { name: "Ferenc and Néda", a: 1.0, b: 3.5, c: 3.5 },
    AreaFit { name: "Tanemura", a: 1.078, b: 3.04011, c: 3.315 },
];

impl AreaFit {
    /// The natural logarithm of the normalised density at x > 0.
    pub fn ln_pdf(&self, x: f64) -> f64 {
        let Self { a, b, c, .. } = *self;
        a.ln() + c / a * b.ln() - lgamma(c / a) + (c - 1.0) * x.ln() - b * x.powf(a)
    }

    /// The lower tail for x < 1, and otherwise the upper one, by the midpoint rule.
    fn tail(&self, x: f64) -> f64 {
        const STEPS: u32 = 20_000;
        // Both fits have fallen by more than ten orders of magnitude over this length.
        const UPPER_TAIL_LENGTH: f64 = 10.0;
        let signed_length = if x < MEAN_AREA { -x } else { UPPER_TAIL_LENGTH };
        let step = signed_length / f64::from(STEPS);
        let midpoints = (0..STEPS).map(|index| x + step * (f64::from(index) + 0.5));
        midpoints.map(|midpoint| self.ln_pdf(midpoint).exp() * step.abs()).sum()
    }
}

/// A tail of the area: the lower one for x < 1, and otherwise the upper one.
#[derive(Serialize)]
pub struct Tail {
    pub x: f64,
    pub probability: Estimate,
    /// What each of [`FITS`] gives, over the true value.
    pub fits_over_truth: [f64; 2],
}

/// The laws of area and perimeter over all cells, and the checks on them.
#[derive(Serialize)]
pub struct SizeLaws {
    /// The first four moments of the area over all cells, where no needed n is absent.
    pub area_moments: [Option<Estimate>; 4],
    /// The first four moments of the perimeter over all cells, where no needed n is absent.
    pub perimeter_moments: [Option<Estimate>; 4],
    pub checks: Vec<Prediction>,
    /// The largest difference between a moment of one n's law and the directly summed one, over the error of that.
    pub largest_moment_difference: Option<f64>,
    pub area_tails: Vec<Tail>,
    /// The laws of all cells: the area's, and then the perimeter's.
    #[serde(skip)]
    pub laws: Vec<(Quantity, Law)>,
}

fn largest_moment_difference(summaries: &[Summary], all: &Laws) -> Option<f64> {
    let moments: [(Quantity, u32, Observable); 4] = [
        (Quantity::Area, 1, sizes::area),
        (Quantity::Area, 2, sizes::area2),
        (Quantity::Perimeter, 1, sizes::perimeter),
        (Quantity::Perimeter, 2, sizes::perimeter2),
    ];
    // After a merge, the laws may have seen fewer attempts than the sizes have.
    let is_alike = |row: &&Summary| {
        row.tally
            .sums(&laws::MEASURE)
            .is_some_and(|sums| sums.attempts().sum::<u64>() == row.tally.attempts())
    };
    let difference = |row: &Summary, (quantity, order, observable): (Quantity, u32, Observable)| {
        let law = all.law(quantity, Some(row.id.n)).ok()?;
        let binned = law.moment(order).ok()?;
        let direct = row.estimate(observable);
        Some((binned.value - direct.value).abs() / direct.sd)
    };
    let rows = rows_with_laws(summaries).into_iter().filter(is_alike);
    let differences = rows.flat_map(|row| moments.map(|moment| difference(row, moment)));
    differences.flatten().reduce(f64::max)
}

/// The limit of `P(A < x)/x³` at small x.
fn small_area_coefficient(area: &Law) -> Option<Estimate> {
    // The next term of the lower tail is smaller by a factor of about x.
    const TINY: f64 = 1e-12;
    let [_, tail_error] = area.relative_errors(TINY).ok()?;
    Some(Estimate { value: 1.0, sd: tail_error }.times(area.cdf(TINY) / TINY.powi(3)))
}

/// The laws against what is known of them exactly.
fn checks(area: &Law, perimeter: &Law) -> Vec<Prediction> {
    let check = |name: &'static str, label: &'static str, exact: f64, found: Option<Estimate>| {
        found.map(|found| Prediction::judge(name, label, exact, found))
    };
    let mean = area.moment(1).ok();
    // The total means nothing if an n is absent that the mean needs.
    let total = mean.map(|_| area.total());
    let checks = [
        check("norm", "the area's law sums to 1, before it is divided by that sum", 1.0, total),
        check("area", "$⟨A⟩ = 1$", MEAN_AREA, mean),
        check("area2", "$⟨A^{2}⟩$ has its exact value", MEAN_SQUARED_AREA, area.moment(2).ok()),
        check("perimeter", "$⟨P⟩ = 4$", 4.0, perimeter.moment(1).ok()),
        check(
            "small_areas",
            "$P(A < x)/x^{3} → 8π^{2}/45$",
            8.0 * PI * PI / 45.0,
            small_area_coefficient(area),
        ),
    ];
    checks.into_iter().flatten().collect()
}

fn tail(area: &Law, x: f64) -> Option<Tail> {
    let [_, tail_error] = area.relative_errors(x).ok()?;
    let value = if x < MEAN_AREA { area.cdf(x) } else { area.sf(x) };
    Some(Tail {
        x,
        probability: Estimate { value, sd: value * tail_error },
        fits_over_truth: FITS.map(|fit| fit.tail(x) / value),
    })
}

/// Builds the laws from the rows that recorded them, and checks them.
pub fn of(summaries: &[Summary]) -> SizeLaws {
    let all = Laws::new(samples_of(summaries));
    let laws: Vec<(Quantity, Law)> = Quantity::ALL
        .into_iter()
        .filter_map(|quantity| Some((quantity, all.law(quantity, None).ok()?)))
        .collect();
    let area = laws.first().map(|(_, law)| law);
    let perimeter = laws.get(1).map(|(_, law)| law);
    let moments = |law: Option<&Law>| [1, 2, 3, 4].map(|order| law?.moment(order).ok());
    let mut found = SizeLaws {
        area_moments: moments(area),
        perimeter_moments: moments(perimeter),
        checks: Vec::new(),
        largest_moment_difference: largest_moment_difference(summaries, &all),
        area_tails: Vec::new(),
        laws: Vec::new(),
    };
    if let (Some(area), Some(perimeter)) = (area, perimeter) {
        found.checks = checks(area, perimeter);
        found.area_tails = TAIL_STARTS.into_iter().filter_map(|x| tail(area, x)).collect();
    }
    SizeLaws { laws, ..found }
}
