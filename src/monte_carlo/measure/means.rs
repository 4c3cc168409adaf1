//! The sums of some of a row's groups, from which observables are computed.

use super::Measure;

/// Each measure's own sums follow two that describe its sample: the attempts, and their Σw.
pub const SAMPLE_SUMS: usize = 2;

/// What one measure adds up to over some of a row's groups.
pub struct Totals {
    /// The name of the measure.
    pub name: &'static str,
    /// The attempts that the measure has seen, failed ones included.
    pub attempts: f64,
    /// Σw over the attempts that the measure has seen.
    pub weight: f64,
    /// The measure's own sums.
    pub own: Vec<f64>,
}

/// The totals of each measure over some of a row's groups. Those of a measure that the row lacks
/// read as NaN, and so does everything computed from them.
pub struct Means {
    n: u32,
    half_step: f64,
    measures: Vec<Totals>,
}

impl Means {
    /// `half_step` is `ln_half_step(n)`, which is too slow to compute for every group.
    pub fn new(n: u32, half_step: f64, measures: Vec<Totals>) -> Self {
        Self { n, half_step, measures }
    }

    /// The number of sides.
    pub fn n(&self) -> f64 {
        self.n.into()
    }

    /// `ln[Γ(n+½) / (Γ(n) √n)]`, which turns a mean over shapes into a mean length.
    pub fn ln_half_step(&self) -> f64 {
        self.half_step
    }

    fn totals(&self, measure: &Measure) -> Option<&Totals> {
        self.measures.iter().find(|totals| totals.name == measure.name)
    }

    /// The attempts that the measure has seen, failed ones included.
    pub fn attempts(&self, measure: &Measure) -> f64 {
        self.totals(measure).map_or(f64::NAN, |totals| totals.attempts)
    }

    /// The total weight of the attempts that the measure has seen.
    pub fn weight(&self, measure: &Measure) -> f64 {
        self.totals(measure).map_or(f64::NAN, |totals| totals.weight)
    }

    /// One of the measure's own sums, counted from 0.
    pub fn sum(&self, measure: &Measure, index: usize) -> f64 {
        self.totals(measure).map_or(f64::NAN, |totals| totals.own[index])
    }

    /// One of the measure's own sums over its total weight: a mean over cells with n sides.
    pub fn mean(&self, measure: &Measure, index: usize) -> f64 {
        self.sum(measure, index) / self.weight(measure)
    }
}
