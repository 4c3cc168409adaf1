//! Group accumulators, and the estimates drawn from them.

mod block;
pub mod histogram;
mod layout;
mod row;
mod summary;
mod sums;

pub use block::BlockSums;
pub use layout::Layout;
pub use row::{Goal, Row};
pub use summary::{Summary, most_precise};
pub use sums::{Sums, from_fixed};

pub use crate::math::estimate::Estimate;
use crate::monte_carlo::measure::{self, Measure, Selection};

/// Keeps every sum within the integer part of its fixed-point number.
pub const MAX_ATTEMPTS: u64 = 1_000_000_000_000_000_000;

/// Three 43-bit limbs hold an `i128`, and leave room to add 2²⁰ ranks in 64 bits.
const LIMB_BITS: usize = 43;

/// What some blocks of one row add up to.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    /// In the same fixed-point units as the sums.
    pub core_seconds: i128,
    pub largest_weight: f64,
    pub histogram: Vec<u64>,
    /// The first is always `weights`, which has seen every attempt.
    pub measures: Vec<Sums>,
}

impl Tally {
    pub fn new(groups: u32, measures: Selection) -> Self {
        let measures = measures.iter().map(|measure| Sums::new(measure, groups)).collect();
        Self { core_seconds: 0, largest_weight: 0.0, histogram: vec![0; histogram::SLOTS], measures }
    }

    pub fn groups(&self) -> u32 {
        self.measures[0].groups.len() as u32
    }

    pub fn attempts(&self) -> u64 {
        self.measures[0].attempts().sum()
    }

    pub fn core_seconds(&self) -> f64 {
        sums::from_fixed(self.core_seconds)
    }

    pub fn sums(&self, measure: &Measure) -> Option<&Sums> {
        self.measures.iter().find(|sums| sums.name == measure.name && sums.version == measure.version)
    }

    /// Those of its measures that this release knows.
    pub fn selection(&self) -> Selection {
        self.measures.iter().filter_map(Sums::measure).fold(Selection::BASIC, Selection::with)
    }

    /// `other` may have more groups, and other measures. Two versions of a measure stay apart.
    pub fn add(&mut self, other: &Self) {
        for more in &other.measures {
            let key = |sums: &Sums| {
                (measure::position(&sums.name).unwrap_or(usize::MAX), sums.name.clone(), sums.version)
            };
            let place = self
                .measures
                .iter()
                .position(|sums| (&sums.name, sums.version) == (&more.name, more.version));
            let place = place.unwrap_or_else(|| {
                let groups = vec![vec![0; more.width()]; self.groups() as usize];
                let place = self.measures.partition_point(|sums| key(sums) < key(more));
                self.measures
                    .insert(place, Sums { groups, squared_weight: 0, name: more.name.clone(), ..*more });
                place
            });
            self.measures[place].add(more);
        }
        self.core_seconds += other.core_seconds;
        self.largest_weight = self.largest_weight.max(other.largest_weight);
        self.histogram.iter_mut().zip(&other.histogram).for_each(|(count, more)| *count += more);
    }

    /// Whether the rest of the program can rely on this tally, which was read from a file.
    fn is_well_formed(&self, groups: u32) -> bool {
        self.measures.first().and_then(Sums::measure).is_some_and(|first| first.name == measure::ALL[0].name)
            && self.measures.iter().all(|sums| sums.is_well_formed(groups, MAX_ATTEMPTS))
            && self.histogram.len() == histogram::SLOTS
    }

    /// Appends the part that a reduction adds to `limbs`, and returns the part that it maximises.
    pub fn pack(&self, limbs: &mut Vec<i64>) -> f64 {
        const MASK: i128 = (1 << LIMB_BITS) - 1;
        let sums =
            self.measures.iter().flat_map(|sums| sums.groups.iter().flatten().chain([&sums.squared_weight]));
        for &sum in sums.chain([&self.core_seconds]) {
            limbs.extend(
                [sum & MASK, (sum >> LIMB_BITS) & MASK, sum >> (2 * LIMB_BITS)].map(|limb| limb as i64),
            );
        }
        limbs.extend(self.histogram.iter().map(|&count| count as i64));
        self.largest_weight
    }

    /// Replaces the contents with reduced ones.
    pub fn unpack(&mut self, limbs: &mut impl Iterator<Item = i64>, largest_weight: f64) {
        let sums = self
            .measures
            .iter_mut()
            .flat_map(|sums| sums.groups.iter_mut().flatten().chain([&mut sums.squared_weight]));
        for sum in sums.chain([&mut self.core_seconds]) {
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
            let mut expected = Tally::new(2, Selection::BASIC);
            let mut reduced = vec![0; 1000];
            for &sum in &sums {
                let mut tally = Tally::new(2, Selection::BASIC);
                (tally.measures[1].groups[1][3], tally.measures[0].squared_weight, tally.histogram[5]) = (sum, -sum, 3);
                expected.add(&tally);
                let mut limbs = Vec::new();
                tally.pack(&mut limbs);
                reduced.iter_mut().zip(limbs).for_each(|(total, limb)| *total += limb);
            }
            let mut found = Tally::new(2, Selection::BASIC);
            found.unpack(&mut reduced.into_iter(), 0.0);
            prop_assert_eq!(found, expected);
        }
    }
}
