//! What rank 0 tells the others to do, and how one block is done.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::job::runner::health::test_fault;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{Block, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{BlockSums, Layout, Row, Tally};

/// The plan, as the ranks need it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Work {
    pub seed: u64,
    pub rows: Vec<RowWork>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct RowWork {
    pub id: RowId,
    pub measures: Selection,
    pub layout: Layout,
}

impl RowWork {
    pub fn of(row: &Row) -> Self {
        Self { id: row.id, measures: row.measures(), layout: row.layout() }
    }

    pub fn empty_tally(&self) -> Tally {
        Tally::new(self.layout.groups as u32, self.measures)
    }

    pub fn run(&self, sampler: &Sampler, block: Block, scratch: &mut Scratch) -> Result<BlockSums> {
        let mut sums = BlockSums::measure(sampler, self.measures, block, scratch)?;
        if block.number == 1000 && test_fault::is_requested("sum") {
            sums.spoil();
        }
        if test_fault::is_requested("weights") {
            sums.scale_weights(1.01);
        }
        Ok(sums)
    }
}

/// Consecutive blocks of one row.
#[derive(Clone, Serialize, Deserialize)]
pub struct Slice {
    pub row: usize,
    pub blocks: Range<u64>,
    /// Decides who gets the blocks that do not divide evenly.
    pub phase: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Round {
    pub slices: Vec<Slice>,
    /// Where each rank's share starts, in units of 2⁻³² of a slice.
    pub starts: Vec<u32>,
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
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn every_block_falls_to_one_rank(mut starts: Vec<u32>, phase: u32, first in 0..1u64 << 60, count in 0..300u64) {
            starts.push(0);
            starts.sort_unstable();
            let slice = Slice { row: 0, blocks: first..first + count, phase };
            let round = Round { slices: Vec::new(), starts };
            prop_assert!((0..round.starts.len()).flat_map(|rank| round.share(&slice, rank)).eq(slice.blocks.clone()));
        }
    }
}
