//! What rank 0 tells the others to do, and how one block is done.

use std::ops::Range;

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::job::runner::test_fault;
use crate::job::store::Run;
use crate::math::lanes::LANES;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::{Block, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{BlockSums, Layout, Row, Tally};

/// A spot check takes only a part of a block. A host that computes wrongly shows in a few attempts.
const PROBES_PER_BLOCK: u32 = 8;
/// Every row is checked at least once, so a row with a small quota gets shorter checks.
const PROBES_PER_QUOTA: u64 = 1024;

/// The plan, as the ranks need it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Work {
    pub seed: u64,
    pub rows: Vec<RowWork>,
}

impl Work {
    pub fn of(run: &Run) -> Self {
        Self { seed: run.seed().unwrap_or_default(), rows: run.rows.iter().map(RowWork::of).collect() }
    }

    /// How the row of a slice is cut into blocks.
    pub fn layout_of(&self, slice: &Slice) -> Layout {
        Layout { quota: slice.quota, ..self.rows[slice.row].layout }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowWork {
    pub id: RowId,
    pub measures: Selection,
    pub quantities: Quantities,
    pub layout: Layout,
}

impl RowWork {
    pub fn of(row: &Row) -> Self {
        Self { id: row.id, measures: row.measures(), quantities: row.quantities(), layout: row.layout() }
    }

    pub fn empty_tally(&self) -> Tally {
        Tally::new(self.layout.groups as u32, self.measures).with(&self.quantities)
    }

    pub fn run(&self, sampler: &Sampler, block: Block, scratch: &mut Scratch) -> Result<BlockSums> {
        let mut sums = BlockSums::measure(sampler, self.measures, &self.quantities, block, scratch)?;
        if block.number == 1000 && test_fault::is_requested("sum") {
            sums.spoil();
        }
        if test_fault::is_requested("weights") {
            sums.scale_weights(1.01);
        }
        Ok(sums)
    }

    /// The attempts of the row's first block, which is as large as any.
    fn block_attempts(&self) -> u32 {
        self.layout.block(0).attempts
    }

    /// The attempts of a spot check.
    pub fn probe_attempts(&self) -> u32 {
        // A kernel makes a vector of attempts at once, but each one's surroundings are paid for apart.
        let is_surveyed = self.measures.needs_surroundings() || self.quantities.need_surroundings();
        let least = if is_surveyed { 1 } else { LANES as u32 };
        let part_of_block = self.block_attempts() / PROBES_PER_BLOCK;
        let part_of_quota = u32::try_from(self.layout.quota / PROBES_PER_QUOTA).unwrap_or(u32::MAX);
        part_of_block.min(part_of_quota).max(least)
    }

    /// What a spot check of this row costs, in blocks.
    pub fn probe_share(&self) -> f64 {
        f64::from(self.probe_attempts()) / f64::from(self.block_attempts().max(1))
    }

    /// Computes the start of a block with all the row's measures, and adds its exact sums to a checksum.
    pub fn probe(
        &self,
        sampler: &Sampler,
        number: u64,
        scratch: &mut Scratch,
        checksum: &mut Hasher,
    ) -> Result<()> {
        let block = Block { group: 0, attempts: self.probe_attempts(), ..self.layout.block(number) };
        let mut tally = Tally::new(1, self.measures).with(&self.quantities);
        self.run(sampler, block, scratch)?.commit(0.0, &mut tally)?;
        let mut limbs = Vec::new();
        let largest_weight = tally.pack(&mut limbs);
        for limb in limbs {
            checksum.update(&limb.to_le_bytes());
        }
        checksum.update(&largest_weight.to_le_bytes());
        Ok(())
    }
}

/// A block of a spot check, whose start every thread of every rank computes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub row: usize,
    pub number: u64,
}

/// Consecutive blocks of one row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    pub row: usize,
    pub blocks: Range<u64>,
    /// The attempts that the row's blocks are laid out for, which a budget changes as the run goes on.
    pub quota: u64,
    /// Decides who gets the blocks that do not divide evenly.
    pub phase: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Round {
    pub slices: Vec<Slice>,
    /// Where each rank's share starts, in units of 2⁻³² of a slice.
    pub starts: Vec<u32>,
    /// The spot check that follows the slices. Without one, this is empty.
    pub probes: Vec<Probe>,
    /// The age of the launch when the round was handed out.
    pub age: f64,
}

impl Round {
    /// The blocks of a slice that fall to a rank. The ranks' ranges tile the slice.
    pub fn share(&self, slice: &Slice, rank: usize) -> Range<u64> {
        let count = u128::from(slice.blocks.end - slice.blocks.start);
        let edge = |rank: usize| match self.starts.get(rank) {
            Some(&start) => {
                slice.blocks.start + ((count * u128::from(start) + u128::from(slice.phase)) >> 32) as u64
            }
            None => slice.blocks.end,
        };
        edge(rank)..edge(rank + 1)
    }

    /// Each rank's core-seconds, from those of one block of each slice.
    pub fn loads(&self, block_seconds: &[f64]) -> Vec<f64> {
        let load = |rank: usize| -> f64 {
            let blocks = self.slices.iter().map(|slice| self.share(slice, rank));
            blocks
                .zip(block_seconds)
                .map(|(blocks, seconds)| (blocks.end - blocks.start) as f64 * seconds)
                .sum()
        };
        (0..self.starts.len()).map(load).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::monte_carlo::sampler::Kind;
    use crate::testing::seeded;

    #[test]
    fn a_spot_check_is_shorter_in_a_row_with_a_small_quota() {
        let id = RowId { n: 64, sampler: Kind::Boost };
        let attempts = |quota: u64, measures: Selection| {
            let layout = Layout::new(id, measures.needs_surroundings(), 32, quota);
            RowWork { id, measures, quantities: Quantities::default(), layout }.probe_attempts()
        };
        assert_eq!(attempts(1 << 60, Selection::BASIC), 256);
        assert_eq!(attempts(1 << 15, Selection::BASIC), 32);
        assert_eq!(attempts(100, Selection::BASIC), 8);
        assert_eq!(attempts(100, Selection::BASIC.with_shells(2)), 1);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn every_block_falls_to_one_rank(mut starts: Vec<u32>, phase: u32, first in 0..1u64 << 60, count in 0..300u64) {
            starts.push(0);
            starts.sort_unstable();
            let slice = Slice { row: 0, blocks: first..first + count, quota: 1, phase };
            let round = Round { starts, ..Round::default() };
            prop_assert!((0..round.starts.len()).flat_map(|rank| round.share(&slice, rank)).eq(slice.blocks.clone()));
        }
    }
}
