//! Group accumulators, and the estimates drawn from them.

mod block;
pub mod histogram;
mod jackknife;
mod layout;
mod means;
mod row;
mod summary;

use serde::{Deserialize, Serialize};

pub use block::BlockSums;
pub use jackknife::Estimate;
pub use layout::Layout;
pub use means::{Means, Observable};
pub use row::{Goal, Row};
pub use summary::Summary;

/// Keeps every sum within the integer part of its fixed-point number.
pub const MAX_ATTEMPTS: u64 = 1_000_000_000_000_000_000;

/// The accumulators of a group, in their stored order. Those after `Weight` are weighted.
#[derive(Clone, Copy)]
enum Sum {
    Attempts,
    Successes,
    Weight,
    Perimeter,
    Perimeter2,
    Area,
    Area2,
    /// The weight of the attempts whose neighbours were measured.
    Surveyed,
    Sidedness,
    FourSided,
    FiveSided,
    Radius,
    OuterSpacing,
    Spacing,
    Spacing2,
    Deviation,
    Deviation2,
}

const PLAIN_WIDTH: usize = Sum::Surveyed as usize;
const FULL_WIDTH: usize = Sum::Deviation2 as usize + 1;

/// Sums are integers in units of 2⁻⁶⁴, so they add exactly, in any order.
const ONE: f64 = (1u128 << 64) as f64;

fn to_fixed(value: f64) -> i128 {
    (value * ONE).round() as i128
}

fn from_fixed(value: i128) -> f64 {
    value as f64 / ONE
}

/// Three 43-bit limbs hold an `i128`, and leave room to add 2²⁰ ranks in 64 bits.
const LIMB_BITS: usize = 43;

/// What some blocks of one row add up to. This is part of the checkpoint format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// For each group, its sums.
    groups: Vec<Vec<i128>>,
    squared_weight: i128,
    core_seconds: i128,
    largest_weight: f64,
    histogram: Vec<u64>,
}

impl Tally {
    pub fn new(groups: u32, neighbours: bool) -> Self {
        let width = if neighbours { FULL_WIDTH } else { PLAIN_WIDTH };
        Self {
            groups: vec![vec![0; width]; groups as usize],
            squared_weight: 0,
            core_seconds: 0,
            largest_weight: 0.0,
            histogram: vec![0; histogram::SLOTS],
        }
    }

    pub fn attempts(&self) -> u64 {
        self.groups.iter().map(|sums| (sums[Sum::Attempts as usize] >> 64) as u64).sum()
    }

    pub fn core_seconds(&self) -> f64 {
        from_fixed(self.core_seconds)
    }

    /// `other` may have more groups, which wrap round, or lack the neighbours' sums.
    pub fn add(&mut self, other: &Self) {
        let count = self.groups.len();
        for (group, sums) in other.groups.iter().enumerate() {
            self.groups[group % count].iter_mut().zip(sums).for_each(|(sum, more)| *sum += more);
        }
        self.squared_weight += other.squared_weight;
        self.core_seconds += other.core_seconds;
        self.largest_weight = self.largest_weight.max(other.largest_weight);
        self.histogram.iter_mut().zip(&other.histogram).for_each(|(count, more)| *count += more);
    }

    /// Whether this could have come from [`Tally::new`] and at most [`MAX_ATTEMPTS`] attempts.
    fn is_well_formed(&self, groups: u32, neighbours: bool) -> bool {
        let width = Self::new(1, neighbours).groups[0].len();
        let attempts =
            |sums: &Vec<i128>| u128::try_from(sums[Sum::Attempts as usize] >> 64).unwrap_or(1 << 64);
        self.groups.len() == groups as usize
            && self.groups.iter().all(|sums| sums.len() == width)
            && self.groups.iter().map(attempts).sum::<u128>() <= MAX_ATTEMPTS.into()
            && self.histogram.len() == histogram::SLOTS
    }

    /// Appends the part that a reduction adds to `limbs`, and returns the part that it maximises.
    pub fn pack(&self, limbs: &mut Vec<i64>) -> f64 {
        const MASK: i128 = (1 << LIMB_BITS) - 1;
        for &sum in self.groups.iter().flatten().chain([&self.squared_weight, &self.core_seconds]) {
            limbs.extend(
                [sum & MASK, (sum >> LIMB_BITS) & MASK, sum >> (2 * LIMB_BITS)].map(|limb| limb as i64),
            );
        }
        limbs.extend(self.histogram.iter().map(|&count| count as i64));
        self.largest_weight
    }

    /// Replaces the contents with reduced ones.
    pub fn unpack(&mut self, limbs: &mut impl Iterator<Item = i64>, largest_weight: f64) {
        for sum in self.groups.iter_mut().flatten().chain([&mut self.squared_weight, &mut self.core_seconds])
        {
            *sum =
                limbs.take(3).enumerate().map(|(place, limb)| i128::from(limb) << (place * LIMB_BITS)).sum();
        }
        self.histogram.iter_mut().zip(limbs).for_each(|(count, limb)| *count = limb as u64);
        self.largest_weight = largest_weight;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn adding_limbs_equals_adding_tallies(sums in prop::collection::vec(-(1i128 << 120)..1 << 120, 1..40)) {
            let mut expected = Tally::new(2, false);
            let mut reduced = vec![0; 1000];
            for &sum in &sums {
                let mut tally = Tally::new(2, false);
                (tally.groups[1][3], tally.squared_weight, tally.histogram[5]) = (sum, -sum, 3);
                expected.add(&tally);
                let mut limbs = Vec::new();
                tally.pack(&mut limbs);
                reduced.iter_mut().zip(limbs).for_each(|(total, limb)| *total += limb);
            }
            let mut found = Tally::new(2, false);
            found.unpack(&mut reduced.into_iter(), 0.0);
            prop_assert_eq!(found, expected);
        }
    }
}
