//! The exact sums of one quantity. `docs/reference/formats.md` lists them.

use std::ops::Range;
use std::sync::Arc;

use super::Quantity;
use crate::math::fixed::{FRACTION_BITS, Wide, from_fixed};

/// Values up to this size keep their precision, and larger ones are refused.
pub const LARGEST_VALUE: f64 = 1e30;
/// A quantity whose values are all below this loses its precision.
pub const SMALLEST_VALUE: f64 = 1e-30;

/// A wide sum, and the place of its first digit.
#[derive(Clone, Copy)]
pub struct Place {
    first: usize,
    form: Wide,
}

impl Place {
    const fn end(self) -> usize {
        self.first + self.form.digits
    }

    fn digits(self) -> Range<usize> {
        self.first..self.end()
    }

    pub fn add(self, value: f64, list: &mut [i128]) -> Option<()> {
        self.form.add(value, &mut list[self.digits()])
    }

    pub fn value(self, list: &[i128]) -> f64 {
        self.form.value(&list[self.digits()])
    }
}

// The places in a group's list. For a list, x and x² are means over the sides.
pub const ATTEMPTS: usize = 0;
pub const WEIGHT: usize = 1;
/// Σwx
pub const VALUES: Place = Place { first: 2, form: Wide { digits: 5, fractions: 3 } };
/// Σwx²
pub const SQUARES: Place = Place { first: VALUES.end(), form: Wide { digits: 9, fractions: 5 } };
pub const FIRST_BIN: usize = SQUARES.end();

/// Holds any float.
const ANY: Wide = Wide { digits: 33, fractions: 17 };

// The places in the list that all the groups share.
pub const SQUARED_WEIGHT: usize = 0;
/// The number of blocks with a value other than 0.
pub const BUSY_BLOCKS: usize = 1;
/// Σr² and Σr⁴, where r is an attempt's weight times its deviation from a typical value.
pub const DEVIATIONS: [Place; 2] =
    [Place { first: 2, form: ANY }, Place { first: 2 + ANY.digits, form: ANY }];
/// The same for the squared deviation.
pub const SQUARED_DEVIATIONS: [Place; 2] = [
    Place { first: DEVIATIONS[1].end(), form: ANY },
    Place { first: DEVIATIONS[1].end() + ANY.digits, form: ANY },
];
const SHARED: usize = SQUARED_DEVIATIONS[1].end();

#[derive(Clone, Debug, PartialEq)]
pub struct QuantitySums {
    pub quantity: Arc<Quantity>,
    pub groups: Vec<Vec<i128>>,
    /// The sums that only judge the errors, and so are not kept by group.
    pub shared: Vec<i128>,
}

fn add_list(sums: &mut [i128], more: &[i128]) {
    for (sum, &more) in sums.iter_mut().zip(more) {
        *sum = sum.wrapping_add(more);
    }
}

impl QuantitySums {
    pub fn new(quantity: &Arc<Quantity>, groups: u32) -> Self {
        let groups = vec![vec![0; quantity.sums()]; groups as usize];
        Self { quantity: quantity.clone(), groups, shared: vec![0; SHARED] }
    }

    /// Adds other sums of the same quantity. They may have more groups, which wrap round.
    pub fn add(&mut self, other: &Self) {
        let count = self.groups.len();
        for (group, list) in other.groups.iter().enumerate() {
            add_list(&mut self.groups[group % count], list);
        }
        add_list(&mut self.shared, &other.shared);
    }

    /// Each sum, added over the groups.
    pub(super) fn totals(&self) -> Vec<i128> {
        let mut totals = vec![0; self.quantity.sums()];
        self.groups.iter().for_each(|list| add_list(&mut totals, list));
        totals
    }

    fn attempts_by_group(&self) -> impl Iterator<Item = u128> {
        self.groups.iter().map(|list| list[ATTEMPTS] as u128 >> FRACTION_BITS)
    }

    pub fn attempts(&self) -> u64 {
        self.attempts_by_group().sum::<u128>() as u64
    }

    /// `(Σw)² / Σw²`
    pub fn effective_sample_size(&self) -> f64 {
        let weight: f64 = self.groups.iter().map(|list| from_fixed(list[WEIGHT])).sum();
        let squares = from_fixed(self.shared[SQUARED_WEIGHT]);
        if squares > 0.0 { weight * weight / squares } else { 0.0 }
    }

    /// All the sums, in a fixed order.
    pub fn all(&self) -> impl Iterator<Item = &i128> {
        self.groups.iter().flatten().chain(&self.shared)
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut i128> {
        self.groups.iter_mut().flatten().chain(&mut self.shared)
    }

    /// Whether the rest of the program can rely on these sums, which were read from a file.
    pub fn is_well_formed(&self, groups: u32, most_attempts: u64) -> bool {
        self.groups.len() == groups as usize
            && self.groups.iter().all(|list| list.len() == self.quantity.sums())
            && self.shared.len() == SHARED
            && self.attempts_by_group().sum::<u128>() <= most_attempts.into()
    }
}
