//! What stands in for the kernel. Its sums over any range of blocks are differences, and so cost next to nothing.

use std::ops::Range;

use crate::job::runner::work::RowWork;
use crate::monte_carlo::tally::{Layout, Tally};

/// The number 1 in the units of the sums.
const ONE: i128 = 1 << 64;
/// The processor time of one side of an attempt, about as for the real kernels.
const SECONDS_PER_SIDE: f64 = 6e-9;
/// The same for each shell of neighbours.
const SECONDS_PER_SURROUNDED_SIDE: f64 = 3e-7;
/// The same for a row's tables.
const TABLE_SECONDS_PER_SIDE: f64 = 1e-6;

/// A number that looks random, by the finaliser of SplitMix64.
fn scramble(parts: [u64; 3]) -> u64 {
    parts.into_iter().fold(0x9e37_79b9_7f4a_7c15, |state, part| {
        let mixed = state ^ part;
        let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    })
}

/// The processor time of one attempt on a core of the usual speed.
pub fn attempt_seconds(row: &RowWork) -> f64 {
    let per_side = if row.measures.needs_surroundings() {
        SECONDS_PER_SURROUNDED_SIDE * row.measures.shells().max(1) as f64
    } else {
        SECONDS_PER_SIDE
    };
    f64::from(row.id.n) * per_side
}

pub fn table_seconds(row: &RowWork) -> f64 {
    f64::from(row.id.n) * TABLE_SECONDS_PER_SIDE
}

/// Some blocks of a row, which are all whole or all short.
pub struct Blocks<'a> {
    pub row: &'a RowWork,
    pub layout: Layout,
    pub numbers: Range<u64>,
}

impl Blocks<'_> {
    fn are_whole(&self) -> bool {
        self.numbers.start < self.layout.whole_blocks()
    }

    pub fn attempts(&self) -> u64 {
        if self.are_whole() {
            return (self.numbers.end - self.numbers.start) * self.layout.block_size;
        }
        self.numbers.clone().map(|number| u64::from(self.layout.block(number).attempts)).sum()
    }

    /// The sum of a mark of each block. A block that is lost or doubled changes it.
    pub fn checksum(&self) -> i128 {
        // What a short block holds depends on the quota.
        let quota = if self.are_whole() { 0 } else { self.layout.quota };
        let up_to = |number: u64| i128::from(scramble([self.row.id.n.into(), quota, number]));
        up_to(self.numbers.end) - up_to(self.numbers.start)
    }

    /// The attempts that a group has in the blocks before this number.
    fn attempts_before(&self, number: u64, group: u64) -> u64 {
        let groups = self.layout.groups;
        let layers = (number + groups - 1 - group) / groups;
        let Some(last_layer) = layers.checked_sub(1) else { return 0 };
        let last = self.layout.block(last_layer * groups + group);
        last.first + u64::from(last.attempts)
    }

    /// The weight of a group's first attempts. It scatters like a sum of weights with a variance of about 1.
    fn weight(&self, attempts: u64, group: u64) -> i128 {
        let chance = scramble([self.row.id.n.into(), group, attempts]) as f64 / u64::MAX as f64;
        let scatter = (chance - 0.5) * (12.0 * attempts as f64).sqrt();
        (i128::from(attempts) + scatter as i128) * ONE
    }

    /// Their tally, with a checksum and a processor time that were added up elsewhere.
    pub fn tally(&self, checksum: i128, core_seconds: f64) -> Tally {
        let mut tally = self.row.empty_tally();
        tally.core_seconds = (core_seconds * ONE as f64) as i128;
        let sums = &mut tally.measures[0];
        for (group, list) in (0..).zip(&mut sums.groups) {
            let before = self.attempts_before(self.numbers.start, group);
            let after = self.attempts_before(self.numbers.end, group);
            list[0] = i128::from(after - before) * ONE;
            list[1] = self.weight(after, group) - self.weight(before, group);
            sums.squared_weight += 2 * list[0];
        }
        sums.groups[0][2] = checksum;
        tally
    }
}
