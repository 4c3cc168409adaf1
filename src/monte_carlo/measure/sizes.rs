//! The first two moments of the perimeter and the area. The formulas are in `docs/theory/method.md`.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use libm::{exp, expm1};

use super::{Means, Measure, Recorder};
use crate::math::lanes::Lanes;
use crate::monte_carlo::sampler::Outcome;

pub const MEASURE: Measure = Measure {
    name: "sizes",
    version: 1,
    sums: 4,
    record: Recorder::Outcomes(record),
    columns: &[
        ("perimeter", perimeter),
        ("perimeter2", perimeter2),
        ("perimeter_rms", perimeter_rms),
        ("area", area),
        ("area2", area2),
        ("area_rms", area_rms),
    ],
};

/// The places of an excess's two sums.
#[derive(Clone, Copy)]
struct Places {
    sum: usize,
    sum_of_squares: usize,
}

const PERIMETER: Places = Places { sum: 0, sum_of_squares: 1 };
const AREA: Places = Places { sum: 2, sum_of_squares: 3 };

fn record(level: Level, _: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    dispatch!(level, simd => {
        add_powers(simd, outcomes, |outcome| &outcome.perimeter_excess, PERIMETER, sums);
        add_powers(simd, outcomes, |outcome| &outcome.area_excess, AREA, sums);
    });
}

/// Adds the weighted excess of each outcome, and its weighted square, to their sums.
#[inline(always)]
fn add_powers<S: Simd>(
    simd: S,
    outcomes: &[Outcome],
    excess: impl Fn(&Outcome) -> &Lanes,
    places: Places,
    sums: &mut [Lanes],
) {
    let mut sum = sums[places.sum].load(simd);
    let mut sum_of_squares = sums[places.sum_of_squares].load(simd);
    for outcome in outcomes {
        let weight = outcome.weight.load(simd);
        let excess = excess(outcome).load(simd);
        sum += weight * excess;
        sum_of_squares += weight * excess * excess;
    }
    sums[places.sum].store(sum);
    sums[places.sum_of_squares].store(sum_of_squares);
}

/// The moments over shapes of one plus an excess: a size relative to that of a circle with the same flower area.
struct Ratio {
    mean: f64,
    variance: f64,
}

impl Ratio {
    fn new(means: &Means, places: Places) -> Self {
        let excess = means.mean(&MEASURE, places.sum);
        let variance = means.mean(&MEASURE, places.sum_of_squares) - excess * excess;
        Self { mean: 1.0 + excess, variance }
    }

    fn squared_mean(&self) -> f64 {
        self.mean * self.mean
    }
}

/// The mean perimeter.
pub fn perimeter(means: &Means) -> f64 {
    (PI * means.n()).sqrt() * exp(means.ln_half_step()) * Ratio::new(means, PERIMETER).mean
}

/// The mean square of the perimeter.
pub fn perimeter2(means: &Means) -> f64 {
    let ratio = Ratio::new(means, PERIMETER);
    PI * means.n() * (ratio.variance + ratio.squared_mean())
}

/// The standard deviation of the perimeter.
pub fn perimeter_rms(means: &Means) -> f64 {
    let ratio = Ratio::new(means, PERIMETER);
    // Subtracting the square of `perimeter` from `perimeter2` would lose digits at large n.
    (PI * means.n() * (ratio.variance - expm1(2.0 * means.ln_half_step()) * ratio.squared_mean())).sqrt()
}

/// The mean area.
pub fn area(means: &Means) -> f64 {
    0.25 * means.n() * Ratio::new(means, AREA).mean
}

/// The mean square of the area.
pub fn area2(means: &Means) -> f64 {
    let ratio = Ratio::new(means, AREA);
    let n = means.n();
    n * (n + 1.0) * (ratio.variance + ratio.squared_mean()) / 16.0
}

/// The standard deviation of the area.
pub fn area_rms(means: &Means) -> f64 {
    let ratio = Ratio::new(means, AREA);
    let n = means.n();
    0.25 * (n * ((n + 1.0) * ratio.variance + ratio.squared_mean())).sqrt()
}
