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

/// The sums of the two excesses. Each is followed by the sum of its square.
const PERIMETER: usize = 0;
const AREA: usize = 2;

fn record(level: Level, _: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    dispatch!(level, simd => {
        add_powers(simd, outcomes, |outcome| &outcome.perimeter_excess, &mut sums[PERIMETER..]);
        add_powers(simd, outcomes, |outcome| &outcome.area_excess, &mut sums[AREA..]);
    });
}

#[inline(always)]
fn add_powers<S: Simd>(
    simd: S,
    outcomes: &[Outcome],
    excess: impl Fn(&Outcome) -> &Lanes,
    sums: &mut [Lanes],
) {
    let (mut first, mut second) = (sums[0].load(simd), sums[1].load(simd));
    for outcome in outcomes {
        let (weight, excess) = (outcome.weight.load(simd), excess(outcome).load(simd));
        first += weight * excess;
        second += weight * excess * excess;
    }
    sums[0].store(first);
    sums[1].store(second);
}

/// The variance of an excess, and the square of one plus its mean.
fn excess(means: &Means, sum: usize) -> (f64, f64) {
    let mean = means.mean(&MEASURE, sum);
    (means.mean(&MEASURE, sum + 1) - mean * mean, (1.0 + mean) * (1.0 + mean))
}

pub fn perimeter(means: &Means) -> f64 {
    (PI * means.n()).sqrt() * exp(means.ln_half_step()) * (1.0 + means.mean(&MEASURE, PERIMETER))
}

pub fn perimeter2(means: &Means) -> f64 {
    let (variance, square) = excess(means, PERIMETER);
    PI * means.n() * (variance + square)
}

pub fn perimeter_rms(means: &Means) -> f64 {
    let (variance, square) = excess(means, PERIMETER);
    (PI * means.n() * (variance - expm1(2.0 * means.ln_half_step()) * square)).sqrt()
}

pub fn area(means: &Means) -> f64 {
    0.25 * means.n() * (1.0 + means.mean(&MEASURE, AREA))
}

pub fn area2(means: &Means) -> f64 {
    let ((variance, square), n) = (excess(means, AREA), means.n());
    n * (n + 1.0) * (variance + square) / 16.0
}

pub fn area_rms(means: &Means) -> f64 {
    let ((variance, square), n) = (excess(means, AREA), means.n());
    0.25 * (n * ((n + 1.0) * variance + square)).sqrt()
}
