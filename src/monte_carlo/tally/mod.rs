//! Group accumulators, and the estimates drawn from them.

mod block;
mod cells;
pub mod histogram;
mod layout;
mod row;
mod summary;
mod sums;
mod target;

pub use block::BlockSums;
pub use layout::Layout;
pub use row::{Goal, Row};
pub use summary::{Summary, most_precise};
pub use sums::Sums;
pub use target::Target;

pub use crate::math::estimate::Estimate;
pub use crate::math::fixed::from_fixed;
use crate::monte_carlo::measure::{self, Measure, Selection};
use crate::monte_carlo::quantity::{Quantities, QuantitySums};

/// The most attempts of a row. This keeps every sum within the integer part of its fixed-point number.
pub const MAX_ATTEMPTS: u64 = 1_000_000_000_000_000_000;

/// A reduction adds each `i128` as this many `i64`, its limbs.
const LIMBS: usize = 3;
/// Three 43-bit limbs hold an `i128`, and leave room to add 2²⁰ ranks in 64 bits.
const LIMB_BITS: usize = 43;

/// The limbs of a sum, lowest first. The highest carries the sign.
fn to_limbs(sum: i128) -> [i64; LIMBS] {
    const MASK: i128 = (1 << LIMB_BITS) - 1;
    let low = sum & MASK;
    let middle = (sum >> LIMB_BITS) & MASK;
    let high = sum >> (2 * LIMB_BITS);
    [low as i64, middle as i64, high as i64]
}

/// Takes the limbs of one sum, which may have outgrown their bits in a reduction, and joins them.
fn from_limbs(limbs: &mut impl Iterator<Item = i64>) -> i128 {
    limbs.take(LIMBS).enumerate().map(|(place, limb)| i128::from(limb) << (place * LIMB_BITS)).sum()
}

/// What some blocks of one row add up to.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    /// The time that the blocks took, in units of 2⁻⁶⁴ core-seconds.
    pub core_seconds: i128,
    pub largest_weight: f64,
    /// The successful attempts in each slot of [`histogram`].
    pub histogram: Vec<u64>,
    /// The sums of each measure. The first is always `weights`.
    pub measures: Vec<Sums>,
    /// The sums of each of the plan's quantities.
    pub quantities: Vec<QuantitySums>,
}

impl Tally {
    pub fn new(groups: u32, measures: Selection) -> Self {
        let measures = measures.iter().map(|measure| Sums::new(measure, groups)).collect();
        Self {
            core_seconds: 0,
            largest_weight: 0.0,
            histogram: vec![0; histogram::SLOTS],
            measures,
            quantities: Vec::new(),
        }
    }

    /// This tally, which must be empty, with sums for these quantities too.
    pub fn with(self, quantities: &Quantities) -> Self {
        Self {
            quantities: quantities
                .iter()
                .map(|quantity| QuantitySums::new(quantity, self.groups()))
                .collect(),
            ..self
        }
    }

    /// The sums of the quantity with this name, if the tally has them.
    pub fn quantity(&self, name: &str) -> Option<&QuantitySums> {
        self.quantities.iter().find(|sums| sums.quantity.name() == name)
    }

    /// The sums of the measure `weights`, which has seen every attempt.
    fn weights(&self) -> &Sums {
        &self.measures[0]
    }

    pub fn groups(&self) -> u32 {
        self.weights().groups.len() as u32
    }

    pub fn attempts(&self) -> u64 {
        self.weights().attempts().sum()
    }

    pub fn core_seconds(&self) -> f64 {
        from_fixed(self.core_seconds)
    }

    /// The sums of this measure in this version, if the tally has them.
    pub fn sums(&self, measure: &Measure) -> Option<&Sums> {
        self.measures.iter().find(|sums| sums.name == measure.name && sums.version == measure.version)
    }

    /// The tally's measures, without any that this release does not know.
    pub fn selection(&self) -> Selection {
        self.measures.iter().filter_map(Sums::measure).fold(Selection::BASIC, Selection::with)
    }

    /// Adds another tally, which may have more groups, and other measures. Two versions of a measure stay apart.
    /// Quantities with one name must be equal.
    pub fn add(&mut self, other: &Self) {
        for more in &other.measures {
            self.sums_like(more).add(more);
        }
        for more in &other.quantities {
            let place = self.quantities.iter().position(|sums| sums.quantity.name() == more.quantity.name());
            let place = place.unwrap_or_else(|| {
                self.quantities.push(QuantitySums::new(&more.quantity, self.groups()));
                self.quantities.len() - 1
            });
            self.quantities[place].add(more);
        }
        self.core_seconds += other.core_seconds;
        self.largest_weight = self.largest_weight.max(other.largest_weight);
        for (count, more) in self.histogram.iter_mut().zip(&other.histogram) {
            *count += more;
        }
    }

    /// This tally's sums with the name and version of `other`. If it has none, it gains empty ones.
    fn sums_like(&mut self, other: &Sums) -> &mut Sums {
        let is_alike = |sums: &Sums| sums.name == other.name && sums.version == other.version;
        if let Some(place) = self.measures.iter().position(is_alike) {
            return &mut self.measures[place];
        }
        // Known measures keep the order of their columns, and unknown ones follow by name.
        let order = |sums: &Sums| {
            let column = measure::position(&sums.name).unwrap_or(usize::MAX);
            (column, sums.name.clone(), sums.version)
        };
        let place = self.measures.partition_point(|sums| order(sums) < order(other));
        let empty = Sums {
            name: other.name.clone(),
            version: other.version,
            squared_weight: 0,
            groups: vec![vec![0; other.width()]; self.groups() as usize],
        };
        self.measures.insert(place, empty);
        &mut self.measures[place]
    }

    /// Whether the rest of the program can rely on this tally, which was read from a file.
    fn is_well_formed(&self, groups: u32) -> bool {
        let first = self.measures.first().and_then(Sums::measure);
        first.is_some_and(|first| first.name == measure::weights::MEASURE.name)
            && self.measures.iter().all(|sums| sums.is_well_formed(groups, MAX_ATTEMPTS))
            && self.quantities.iter().all(|sums| sums.is_well_formed(groups, MAX_ATTEMPTS))
            && self.histogram.len() == histogram::SLOTS
    }

    /// Appends the part that a reduction adds to `limbs`, and returns the part that it maximises.
    pub fn pack(&self, limbs: &mut Vec<i64>) -> f64 {
        for sums in &self.measures {
            for &sum in sums.groups.iter().flatten() {
                limbs.extend(to_limbs(sum));
            }
            limbs.extend(to_limbs(sums.squared_weight));
        }
        limbs.extend(self.quantities.iter().flat_map(QuantitySums::all).flat_map(|&sum| to_limbs(sum)));
        limbs.extend(to_limbs(self.core_seconds));
        limbs.extend(self.histogram.iter().map(|&count| count as i64));
        self.largest_weight
    }

    /// Replaces the contents with the result of a reduction of what [`Self::pack`] gave.
    pub fn unpack(&mut self, limbs: &mut impl Iterator<Item = i64>, largest_weight: f64) {
        for sums in &mut self.measures {
            for sum in sums.groups.iter_mut().flatten() {
                *sum = from_limbs(limbs);
            }
            sums.squared_weight = from_limbs(limbs);
        }
        for sum in self.quantities.iter_mut().flat_map(QuantitySums::all_mut) {
            *sum = from_limbs(limbs);
        }
        self.core_seconds = from_limbs(limbs);
        for (count, limb) in self.histogram.iter_mut().zip(limbs) {
            *count = limb as u64;
        }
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
                tally.measures[1].groups[1][3] = sum;
                tally.measures[0].squared_weight = -sum;
                tally.histogram[5] = 3;
                expected.add(&tally);
                let mut limbs = Vec::new();
                tally.pack(&mut limbs);
                for (total, limb) in reduced.iter_mut().zip(limbs) {
                    *total += limb;
                }
            }
            let mut found = Tally::new(2, Selection::BASIC);
            found.unpack(&mut reduced.into_iter(), 0.0);
            prop_assert_eq!(found, expected);
        }
    }
}
