//! The sums of some of a row's groups, from which observables are computed.

use super::Measure;

/// Each measure's own sums follow two that describe its sample: the attempts, and their Σw.
pub const SAMPLE_SUMS: usize = 2;

pub struct Means {
    n: u32,
    half_step: f64,
    sums: Vec<(&'static str, Vec<f64>)>,
}

impl Means {
    /// `half_step` is `ln_half_step(n)`, which is too slow to compute for every group.
    pub fn new(n: u32, half_step: f64, sums: Vec<(&'static str, Vec<f64>)>) -> Self {
        Self { n, half_step, sums }
    }

    /// The number of sides.
    pub fn n(&self) -> f64 {
        self.n.into()
    }

    /// `ln[Γ(n+½) / (Γ(n) √n)]`, which turns a mean over shapes into a mean length.
    pub fn ln_half_step(&self) -> f64 {
        self.half_step
    }

    /// This is NaN if the row lacks the measure, and so is everything computed from it.
    fn stored(&self, measure: &Measure, index: usize) -> f64 {
        self.sums.iter().find(|(name, _)| *name == measure.name).map_or(f64::NAN, |(_, sums)| sums[index])
    }

    /// The attempts that the measure has seen, failed ones included.
    pub fn attempts(&self, measure: &Measure) -> f64 {
        self.stored(measure, 0)
    }

    /// The total weight of those attempts.
    pub fn weight(&self, measure: &Measure) -> f64 {
        self.stored(measure, 1)
    }

    /// One of the measure's own sums, counted from 0.
    pub fn sum(&self, measure: &Measure, index: usize) -> f64 {
        self.stored(measure, SAMPLE_SUMS + index)
    }

    /// That sum over the total weight: a mean over cells with n sides.
    pub fn mean(&self, measure: &Measure, index: usize) -> f64 {
        self.sum(measure, index) / self.weight(measure)
    }
}
