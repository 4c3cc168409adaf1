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
    pub fn ln_pdf(&self, x: f64) -> f64 {
        let Self { a, b, c, .. } = *self;
        a.ln() + c / a * b.ln() - lgamma(c / a) + (c - 1.0) * x.ln() - b * x.powf(a)
    }

    /// The lower tail for x < 1, and otherwise the upper one, by the midpoint rule.
    fn tail(&self, x: f64) -> f64 {
        const STEPS: u32 = 20_000;
        let step = if x < 1.0 { -x } else { 10.0 } / f64::from(STEPS);
        (0..STEPS).map(|index| self.ln_pdf(x + step * (f64::from(index) + 0.5)).exp() * step.abs()).sum()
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

#[derive(Serialize)]
pub struct SizeLaws {
    /// The first four moments over all cells, where no needed n is absent.
    pub area_moments: [Option<Estimate>; 4],
    pub perimeter_moments: [Option<Estimate>; 4],
    pub checks: Vec<Prediction>,
    /// The largest difference between a moment of one n's law and the directly summed one, over the error of that.
    pub largest_moment_difference: Option<f64>,
    pub area_tails: Vec<Tail>,
    /// Those of all cells, for the area and the perimeter.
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
    let differences = rows_with_laws(summaries).into_iter().filter(is_alike).flat_map(|row| {
        moments.map(|(quantity, order, direct)| {
            let (binned, direct) =
                (all.law(quantity, Some(row.id.n)).ok()?.moment(order).ok()?, row.estimate(direct));
            Some((binned.value - direct.value).abs() / direct.sd)
        })
    });
    differences.flatten().reduce(f64::max)
}

fn checks(area: &Law, perimeter: &Law) -> Vec<Prediction> {
    // The next term of the lower tail is smaller by a factor of about x.
    const TINY: f64 = 1e-12;
    let coefficient = area
        .relative_errors(TINY)
        .ok()
        .map(|[_, error]| Estimate { value: 1.0, sd: error }.times(area.cdf(TINY) / TINY.powi(3)));
    let mean = area.moment(1).ok();
    let claims = [
        (
            "norm",
            "the area's law sums to 1, before it is divided by that sum",
            1.0,
            mean.map(|_| area.total()),
        ),
        ("area", "$⟨A⟩ = 1$", 1.0, mean),
        ("area2", "$⟨A^{2}⟩$ has its exact value", MEAN_SQUARED_AREA, area.moment(2).ok()),
        ("perimeter", "$⟨P⟩ = 4$", 4.0, perimeter.moment(1).ok()),
        ("small_areas", "$P(A < x)/x^{3} → 8π^{2}/45$", 8.0 * PI * PI / 45.0, coefficient),
    ];
    claims
        .into_iter()
        .filter_map(|(name, label, exact, found)| Some(Prediction::judge(name, label, exact, found?)))
        .collect()
}

fn tail(area: &Law, x: f64) -> Option<Tail> {
    let ([_, error], value) = (area.relative_errors(x).ok()?, if x < 1.0 { area.cdf(x) } else { area.sf(x) });
    Some(Tail {
        x,
        probability: Estimate { value, sd: value * error },
        fits_over_truth: FITS.map(|fit| fit.tail(x) / value),
    })
}

pub fn of(summaries: &[Summary]) -> SizeLaws {
    let all = Laws::new(samples_of(summaries));
    let laws: Vec<(Quantity, Law)> = Quantity::ALL
        .into_iter()
        .filter_map(|quantity| Some((quantity, all.law(quantity, None).ok()?)))
        .collect();
    let moments = |index: usize| [1, 2, 3, 4].map(|order| laws.get(index)?.1.moment(order).ok());
    let (checks, area_tails) = match &laws[..] {
        [(_, area), (_, perimeter)] => (
            checks(area, perimeter),
            [0.01, 0.1, 2.0, 4.0, 10.0, 30.0].into_iter().filter_map(|x| tail(area, x)).collect(),
        ),
        _ => Default::default(),
    };
    let largest_moment_difference = largest_moment_difference(summaries, &all);
    SizeLaws {
        area_moments: moments(0),
        perimeter_moments: moments(1),
        checks,
        largest_moment_difference,
        area_tails,
        laws,
    }
}
