//! The exact sums of one measure.

use crate::math::fixed::{FRACTION_BITS, from_fixed};
use crate::monte_carlo::measure::{self, Measure, SAMPLE_SUMS};

/// The sums of one group, or of several together, by name. All are in units of 2⁻⁶⁴.
pub struct GroupSums<'a> {
    /// The attempts that the measure has seen, failed ones included.
    pub attempts: i128,
    /// Σw over the attempts that the measure has seen.
    pub weight: i128,
    /// The measure's own sums.
    pub own: &'a [i128],
}

impl<'a> GroupSums<'a> {
    /// Names the parts of a list that is laid out like those of [`Sums::groups`].
    pub fn of(list: &'a [i128]) -> Self {
        let (&[attempts, weight], own) =
            list.split_first_chunk::<SAMPLE_SUMS>().expect("a well-formed group describes its sample");
        Self { attempts, weight, own }
    }
}

/// The exact sums of one measure in each group of a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Sums {
    pub name: String,
    pub version: u32,
    /// Σw² over all the attempts that the measure has seen.
    pub squared_weight: i128,
    /// For each group: the attempts that the measure has seen, their Σw, and then its own sums.
    /// They form one list, as in checkpoints and reductions. [`GroupSums`] names its parts.
    pub groups: Vec<Vec<i128>>,
}

impl Sums {
    pub fn new(measure: &Measure, groups: u32) -> Self {
        let groups = vec![vec![0; SAMPLE_SUMS + measure.sums]; groups as usize];
        Self { name: measure.name.into(), version: measure.version, squared_weight: 0, groups }
    }

    /// The measure that these sums belong to, or `None` if this release does not know it.
    /// Its sums are then only carried along.
    pub fn measure(&self) -> Option<&'static Measure> {
        let measure = measure::ALL[measure::position(&self.name)?];
        (measure.version == self.version).then_some(measure)
    }

    /// The length of each group's list of sums.
    pub fn width(&self) -> usize {
        self.groups.first().map_or(0, Vec::len)
    }

    fn each_group(&self) -> impl Iterator<Item = GroupSums<'_>> {
        self.groups.iter().map(|list| GroupSums::of(list))
    }

    /// The attempts of each group.
    pub fn attempts(&self) -> impl Iterator<Item = u64> {
        self.each_group().map(|group| (group.attempts >> FRACTION_BITS) as u64)
    }

    /// Each sum, added over the groups, and laid out like the list of one group.
    pub fn totals(&self) -> Vec<i128> {
        let total = |index: usize| self.groups.iter().map(|list| list[index]).fold(0, i128::wrapping_add);
        (0..self.width()).map(total).collect()
    }

    /// `(Σw)² / Σw²`: the number of equal weights that would give the same precision.
    pub fn effective_sample_size(&self) -> f64 {
        let weight = from_fixed(self.each_group().map(|group| group.weight).fold(0, i128::wrapping_add));
        if self.squared_weight > 0 { weight * weight / from_fixed(self.squared_weight) } else { 0.0 }
    }

    /// Adds other sums of the same measure. They may have more groups, which wrap round.
    pub fn add(&mut self, other: &Self) {
        let count = self.groups.len();
        for (group, list) in other.groups.iter().enumerate() {
            for (sum, more) in self.groups[group % count].iter_mut().zip(list) {
                *sum += more;
            }
        }
        self.squared_weight += other.squared_weight;
    }

    /// Whether the rest of the program can rely on these sums, which were read from a file.
    pub fn is_well_formed(&self, groups: u32, most_attempts: u64) -> bool {
        let width = match self.measure() {
            Some(measure) => SAMPLE_SUMS + measure.sums,
            None => self.width().max(SAMPLE_SUMS),
        };
        // The widths come first, because `each_group` relies on them.
        self.groups.len() == groups as usize
            && self.groups.iter().all(|list| list.len() == width)
            && self.each_group().all(|group| group.attempts >= 0)
            && self.attempts().map(u128::from).sum::<u128>() <= most_attempts.into()
    }
}
