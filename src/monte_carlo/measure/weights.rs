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

/// The place of the only sum, which counts the successful attempts.
const SUCCESSES: usize = 0;

fn count_successes(_: Level, _: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    let successes: u32 = outcomes.iter().map(|outcome| outcome.succeeded.count_ones()).sum();
    // The lanes of a sum are added up in the end, so any one will do.
    sums[SUCCESSES].0[0] += f64::from(successes);
}

/// The number of attempts, failed ones included.
pub fn attempts(means: &Means) -> f64 {
    means.attempts(&MEASURE)
}

/// The fraction of attempts that succeed.
pub fn phi(means: &Means) -> f64 {
    means.sum(&MEASURE, SUCCESSES) / attempts(means)
}

/// C_n, the mean weight of an attempt. A failed one has weight 0.
pub fn c_n(means: &Means) -> f64 {
    means.weight(&MEASURE) / attempts(means)
}
