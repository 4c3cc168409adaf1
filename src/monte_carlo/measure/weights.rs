//! The mean weight C_n, which gives p_n, and the fraction of attempts that succeed.

use fearless_simd::Level;

use super::{Means, Measure, Recorder};
use crate::math::lanes::Lanes;
use crate::monte_carlo::sampler::Outcome;

pub const MEASURE: Measure = Measure {
    name: "weights",
    version: 1,
    sums: 1,
    record: Recorder::Outcomes(count_successes),
    columns: &[("phi", phi), ("c_n", c_n)],
};

fn count_successes(_: Level, _: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    sums[0].0[0] += f64::from(outcomes.iter().map(|outcome| outcome.succeeded.count_ones()).sum::<u32>());
}

pub fn attempts(means: &Means) -> f64 {
    means.attempts(&MEASURE)
}

pub fn phi(means: &Means) -> f64 {
    means.sum(&MEASURE, 0) / attempts(means)
}

pub fn c_n(means: &Means) -> f64 {
    means.weight(&MEASURE) / attempts(means)
}
