//! The exact sums of one measure.

use crate::monte_carlo::measure::{self, Measure, SAMPLE_SUMS};

/// Sums are integers in units of 2⁻⁶⁴, so they add exactly, in any order.
const ONE: f64 = (1u128 << 64) as f64;
/// No sound block comes near this, and it leaves room to add more.
const LARGEST_BLOCK_SUM: f64 = (1u64 << 56) as f64;

/// `None` for a value that is not a number, or is too large to be a block's sum.
pub fn to_fixed(value: f64) -> Option<i128> {
    (value.abs() < LARGEST_BLOCK_SUM).then(|| (value * ONE).round() as i128)
}

pub fn from_fixed(value: i128) -> f64 {
    value as f64 / ONE
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sums {
    pub name: String,
    pub version: u32,
    /// Σw² over all the attempts that the measure has seen.
    pub squared_weight: i128,
    /// For each group: the attempts that the measure has seen, their Σw, and then its own sums.
    pub groups: Vec<Vec<i128>>,
}

impl Sums {
    pub fn new(measure: &Measure, groups: u32) -> Self {
        let groups = vec![vec![0; SAMPLE_SUMS + measure.sums]; groups as usize];
        Self { name: measure.name.into(), version: measure.version, squared_weight: 0, groups }
    }

    /// `None` if this release does not know the measure. Its sums are then only carried along.
    pub fn measure(&self) -> Option<&'static Measure> {
        let measure = measure::ALL[measure::position(&self.name)?];
        (measure.version == self.version).then_some(measure)
    }

    pub fn width(&self) -> usize {
        self.groups.first().map_or(0, Vec::len)
    }

    /// The attempts of each group.
    pub fn attempts(&self) -> impl Iterator<Item = u64> {
        self.groups.iter().map(|sums| (sums[0] >> 64) as u64)
    }

    /// Each sum, added over the groups.
    pub fn totals(&self) -> Vec<i128> {
        let total = |index: usize| self.groups.iter().fold(0i128, |sum, sums| sum.wrapping_add(sums[index]));
        (0..self.width()).map(total).collect()
    }

    /// `(Σw)² / Σw²`: the number of equal weights that would give the same precision.
    pub fn effective_sample_size(&self) -> f64 {
        let weight = from_fixed(self.groups.iter().fold(0, |sum, sums| sum.wrapping_add(sums[1])));
        if self.squared_weight > 0 { weight * weight / from_fixed(self.squared_weight) } else { 0.0 }
    }

    /// `other` may have more groups, which wrap round.
    pub fn add(&mut self, other: &Self) {
        let count = self.groups.len();
        for (group, sums) in other.groups.iter().enumerate() {
            self.groups[group % count].iter_mut().zip(sums).for_each(|(sum, more)| *sum += more);
        }
        self.squared_weight += other.squared_weight;
    }

    pub fn is_well_formed(&self, groups: u32, most_attempts: u64) -> bool {
        let width =
            self.measure().map_or(self.width().max(SAMPLE_SUMS), |measure| SAMPLE_SUMS + measure.sums);
        self.groups.len() == groups as usize
            && self.groups.iter().all(|sums| sums.len() == width && sums[0] >= 0)
            && self.attempts().map(u128::from).sum::<u128>() <= most_attempts.into()
    }
}
