//! The bins of a histogram.

use serde::{Deserialize, Serialize};

use crate::support::text::without_rounding;

pub const MOST_BINS: u32 = 1000;
/// Bins that are narrower than this, relative to their ends, would be unequal through rounding.
const NARROWEST: f64 = 1e-9;

/// Equal bins, each of which includes its lower end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bins {
    /// The lower end of the first bin.
    pub from: f64,
    /// The upper end of the last.
    pub to: f64,
    /// The number of bins.
    pub count: u32,
}

impl Bins {
    /// The error is a problem, and its fix on a second line.
    pub(super) fn check(self) -> Result<(), String> {
        let Self { from, to, count } = self;
        let size = from.abs().max(to.abs());
        let (problem, fix) = if !(1..=MOST_BINS).contains(&count) {
            (format!("the histogram has {count} bins"), format!("ask for 1 to {MOST_BINS}"))
        } else if from.is_nan() || to.is_nan() || size > super::sums::LARGEST_VALUE {
            ("an end of the histogram is not a number, or is beyond ±1e30".into(), "write nearer ends".into())
        } else if from >= to {
            (format!("the histogram runs from {from} to {to}"), "let it start below its end".into())
        } else if (to - from) / f64::from(count) < (NARROWEST * size).max(f64::MIN_POSITIVE) {
            (
                "the histogram's bins are too narrow for their ends".into(),
                "subtract a constant in the formula".into(),
            )
        } else {
            return Ok(());
        };
        Err(format!("{problem}\n  help: {fix}"))
    }

    /// The bins, and one more on each side for what falls outside.
    pub(super) fn slots(self) -> usize {
        self.count as usize + 2
    }

    /// The lower end of each slot, and then the upper end of the last.
    pub fn edges(self) -> Vec<f64> {
        let count = f64::from(self.count);
        // Fifteen digits make the edges those that a user would write: 0.3, and not 0.30000000000000004.
        let inner = (1..self.count).map(|index| {
            let edge = (self.from * (count - f64::from(index)) + self.to * f64::from(index)) / count;
            let is_nearly_zero = edge.abs() < f64::EPSILON * (self.to - self.from);
            let short = if is_nearly_zero { 0.0 } else { without_rounding(edge) };
            let has_few_digits = is_nearly_zero || format!("{:e}", short.abs()).len() < 15;
            if has_few_digits { short } else { edge }
        });
        [f64::NEG_INFINITY, self.from].into_iter().chain(inner).chain([self.to, f64::INFINITY]).collect()
    }
}

/// The weight in each slot of a histogram.
pub struct Counter {
    from: f64,
    bins_per_unit: f64,
    edges: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Counter {
    pub fn new(bins: Bins) -> Self {
        let bins_per_unit = f64::from(bins.count) / (bins.to - bins.from);
        Self { from: bins.from, bins_per_unit, edges: bins.edges(), weights: vec![0.0; bins.slots()] }
    }

    /// Adds a finite value.
    #[inline(always)]
    pub fn add(&mut self, value: f64, weight: f64) {
        let last = self.weights.len() - 1;
        let mut slot = (((value - self.from) * self.bins_per_unit + 1.0) as u32 as usize).min(last);
        // Rounding may have put a value on an edge to the wrong side of it.
        slot -= usize::from(value < self.edges[slot]);
        slot += usize::from(value >= self.edges[slot + 1]);
        self.weights[slot.min(last)] += weight;
    }
}
