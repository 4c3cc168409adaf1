//! How a row's quota is cut into numbered blocks.
//!
//! Block `k` belongs to group `k mod G`; one block for each group makes a layer. The whole
//! blocks come first, and the quota's remainder fills at most one layer of short ones.

use serde::{Deserialize, Serialize};

use crate::monte_carlo::sampler::{Block, RowId};

/// A whole block holds up to this many sides, unless that is too few attempts for its sampler.
const BLOCK_SIDES: u32 = 1 << 17;
/// The sides of a block whose cells are put in their surroundings, which costs far more.
const BLOCK_SIDES_WITH_SURROUNDINGS: u32 = 1 << 11;
/// A target is tested this many times while the layers double. It is a power of two.
const RUNGS_PER_OCTAVE: u64 = 4;

/// The blocks of one row, for one quota.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Layout {
    pub groups: u64,
    /// Attempts in a whole block: a power of two. A change needs new stream versions.
    pub block_size: u64,
    /// The attempts of all the groups together.
    pub quota: u64,
}

impl Layout {
    pub fn new(row: RowId, with_surroundings: bool, groups: u32, quota: u64) -> Self {
        let sides = if with_surroundings { BLOCK_SIDES_WITH_SURROUNDINGS } else { BLOCK_SIDES };
        let attempts = (sides / row.n).max(row.least_block());
        Self { groups: groups.into(), block_size: 1 << attempts.ilog2(), quota }
    }

    /// A group's share of the quota. The first groups take the remainder, one attempt each.
    fn of_group(&self, group: u64) -> u64 {
        self.quota / self.groups + u64::from(group < self.quota % self.groups)
    }

    /// The blocks of all the groups, where `layers` gives those of one group from its attempts.
    fn count(&self, layers: impl Fn(u64) -> u64) -> u64 {
        let least = self.quota / self.groups;
        let larger_groups = self.quota % self.groups;
        layers(least + 1) * larger_groups + layers(least) * (self.groups - larger_groups)
    }

    pub fn whole_blocks(&self) -> u64 {
        self.count(|attempts| attempts / self.block_size)
    }

    /// The number of blocks, whole and short.
    pub fn blocks(&self) -> u64 {
        self.count(|attempts| attempts.div_ceil(self.block_size))
    }

    /// The block with this number. Beyond the quota it has no attempts.
    pub fn block(&self, number: u64) -> Block {
        let group = number % self.groups;
        let layer = number / self.groups;
        let first = layer * self.block_size;
        let attempts = self.of_group(group).saturating_sub(first).min(self.block_size);
        Block { number, group: group as u32, first, attempts: attempts as u32 }
    }

    /// The fewest blocks that hold so many attempts, or all of them.
    pub fn blocks_for(&self, attempts: u64) -> u64 {
        let mut blocks = attempts.div_ceil(self.block_size).min(self.whole_blocks());
        let mut held = blocks * self.block_size;
        while held < attempts && blocks < self.blocks() {
            held += u64::from(self.block(blocks).attempts);
            blocks += 1;
        }
        blocks
    }

    /// The smallest quota in which the first `blocks` are whole.
    pub fn least_quota(&self, blocks: u64) -> u64 {
        let started = blocks.div_ceil(self.groups) * self.groups;
        // Each group that the last layer has not reached may be one attempt short of a whole block.
        started * self.block_size - (started - blocks)
    }

    /// The next count of blocks at which a target is tested: 1, 2, …, 8, 10, 12, 14, 16, 20, … layers.
    pub fn rung_after(&self, blocks: u64) -> u64 {
        let layers = blocks / self.groups;
        let octave_start = 1 << layers.max(RUNGS_PER_OCTAVE).ilog2();
        let step = octave_start / RUNGS_PER_OCTAVE;
        (layers / step + 1) * step * self.groups
    }

    /// Whether a target is tested once this many blocks are done.
    pub fn is_rung(&self, blocks: u64) -> bool {
        (1..=self.whole_blocks()).contains(&blocks) && self.rung_after(blocks - 1) == blocks
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn row(n: u32) -> RowId {
        RowId { n, sampler: crate::monte_carlo::sampler::Kind::Boost }
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn blocks_spend_the_quota_exactly(groups in 20..70u32, quota in 1..5000u64) {
            let layout = Layout::new(row(20_000), false, groups, quota);
            let sizes: Vec<u64> = (0..layout.blocks()).map(|k| layout.block(k).attempts.into()).collect();
            prop_assert_eq!(sizes.iter().sum::<u64>(), quota);
            let (whole, short) = sizes.split_at(layout.whole_blocks() as usize);
            prop_assert!(whole.iter().all(|&size| size == 8), "whole blocks of {whole:?}");
            prop_assert!(short.iter().all(|size| (1..8).contains(size)), "short blocks of {short:?}");
        }

        #[test]
        fn the_least_quota_is_the_least(groups in 20..70u32, blocks in 1..500u64) {
            let whole = |quota| Layout::new(row(20_000), false, groups, quota).whole_blocks();
            let least = Layout::new(row(20_000), false, groups, 1).least_quota(blocks);
            prop_assert_eq!(whole(least), blocks);
            prop_assert_eq!(whole(least - 1), blocks - 1);
        }
    }

    #[test]
    fn a_group_may_pass_2_to_the_32() {
        let layout = Layout::new(row(3), false, 20, 100_000_000_003);
        let last = layout.block(layout.blocks() - 1);
        assert_eq!(last.first + u64::from(last.attempts), 5_000_000_000);
    }

    #[test]
    fn the_ladder_has_four_rungs_to_an_octave() {
        let layout = Layout::new(row(3), false, 20, 1 << 50);
        let rungs: Vec<u64> =
            (0..=32 * 20).filter(|&blocks| layout.is_rung(blocks)).map(|b| b / 20).collect();
        assert_eq!(rungs, [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32]);
    }
}
