//! One row's progress towards its goal.

use super::{Layout, MAX_ATTEMPTS, Summary, Tally};
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES, RowId};

/// What a plan asks of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// The budget or the cap; [`MAX_ATTEMPTS`] for a target without a cap.
    pub attempts: u64,
    pub target_error: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: RowId,
    pub stream_version: u32,
    /// One seed, or several after a merge.
    pub seeds: Vec<u64>,
    /// `None` for a merged row, and for one that the plan no longer names.
    pub goal: Option<Goal>,
    pub finished: bool,
    /// The budget that the blocks are laid out for.
    pub budget: u64,
    /// The blocks before this number are done.
    pub blocks: u64,
    pub whole: Tally,
    /// The short blocks, kept apart so that a raised budget can draw them again in full.
    pub short: Tally,
}

impl Row {
    /// A row with no attempts and no goal.
    pub fn new(id: RowId, seed: u64, groups: u32, measures: Selection) -> Self {
        Self {
            id,
            stream_version: id.sampler.stream_version(),
            seeds: vec![seed],
            goal: None,
            finished: true,
            budget: 0,
            blocks: 0,
            whole: Tally::new(groups, measures),
            short: Tally::new(groups, measures),
        }
    }

    /// The sum of rows with one id and one stream version, and no seed in common.
    pub fn pooled(first: &Self, others: &[&Self], groups: u32) -> Self {
        let parts = || others.iter().copied().chain([first]);
        let mut pool = Self::new(first.id, 0, groups, Selection::BASIC);
        pool.stream_version = first.stream_version;
        pool.seeds = parts().flat_map(|part| part.seeds.clone()).collect();
        pool.seeds.sort_unstable();
        parts().flat_map(|part| [&part.whole, &part.short]).for_each(|tally| pool.whole.add(tally));
        pool
    }

    pub fn measures(&self) -> Selection {
        self.whole.selection()
    }

    /// The name of a measure that the row holds and this release does not know, if there is one.
    pub fn unknown_measure(&self) -> Option<&str> {
        self.whole.measures.iter().find(|sums| sums.measure().is_none()).map(|sums| sums.name.as_str())
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.id, self.measures().needs_surroundings(), self.whole.groups(), self.budget)
    }

    pub fn attempts(&self) -> u64 {
        self.whole.attempts() + self.short.attempts()
    }

    pub fn core_seconds(&self) -> f64 {
        self.whole.core_seconds() + self.short.core_seconds()
    }

    pub fn summary(&self) -> Summary {
        let mut tally = self.whole.clone();
        tally.add(&self.short);
        Summary::new(self.id, tally)
    }

    pub fn target_error(&self) -> Option<f64> {
        self.goal?.target_error
    }

    fn meets_target(&self) -> bool {
        self.target_error().is_some_and(|target| self.summary().meets(target))
    }

    /// Whether the cap came before the target.
    pub fn capped(&self) -> bool {
        self.finished && self.target_error().is_some() && !self.meets_target()
    }

    /// Takes a new goal. Where it asks for more, the row will end as a fresh one would.
    pub fn set_goal(&mut self, goal: Option<Goal>) {
        if goal == self.goal {
            return;
        }
        let (layout, old_target) = (self.layout(), self.target_error());
        self.goal = goal;
        let Some(goal) = goal else {
            self.finished = true;
            return;
        };
        // A fresh run tests its target only on the ladder, so do the same unless the goal got easier.
        let eased = goal.target_error.is_some_and(|target| old_target.is_none_or(|old| target > old));
        let test_now =
            eased || layout.is_rung(self.blocks) || (self.finished && self.blocks < layout.blocks());
        self.finished = self.attempts() >= goal.attempts || (test_now && self.meets_target());
        if !self.finished && goal.attempts != self.budget {
            self.blocks = self.blocks.min(layout.whole_blocks());
            self.short = Tally::new(layout.groups as u32, self.measures());
            self.budget = goal.attempts.max(layout.least_budget(self.blocks));
        }
    }

    /// How far work may go before the row must be looked at again.
    pub fn horizon(&self) -> u64 {
        let layout = self.layout();
        let rung = layout.rung_after(self.blocks);
        match self.target_error() {
            _ if self.finished => self.blocks,
            Some(_) if rung <= layout.whole_blocks() => rung,
            _ => layout.blocks(),
        }
    }

    /// Takes the next `blocks` blocks, which are either all whole or all short.
    pub fn absorb(&mut self, blocks: u64, tally: &Tally) {
        let layout = self.layout();
        if self.blocks < layout.whole_blocks() {
            self.whole.add(tally);
        } else {
            self.short.add(tally);
        }
        self.blocks += blocks;
        self.finished =
            self.blocks == layout.blocks() || (layout.is_rung(self.blocks) && self.meets_target());
    }

    /// The attempts that the row is expected to end with.
    pub fn expected_attempts(&self) -> f64 {
        let (done, budget) = (self.attempts() as f64, self.budget as f64);
        match self.target_error() {
            _ if self.finished => done,
            None => budget,
            Some(target) => {
                let summary = self.summary();
                let needed = match summary.is_trusted() {
                    true => done * (summary.relative_error() / target).powi(2),
                    false => self.id.attempts_for(target, self.whole.groups()),
                };
                needed.max(self.horizon() as f64 * self.layout().block_size as f64).min(budget)
            }
        }
    }

    /// Whether the rest of the program can rely on this row, which was read from a file.
    pub fn is_well_formed(&self, groups: u32) -> bool {
        (MIN_SIDES..=MAX_SIDES).contains(&self.id.n)
            && [&self.whole, &self.short].iter().all(|tally| tally.is_well_formed(groups))
            && self.budget <= MAX_ATTEMPTS
            && self.blocks <= MAX_ATTEMPTS / 8
            // Another release's blocks may have another size; such a row is never continued.
            && (self.finished
                || self.stream_version != self.id.sampler.stream_version()
                || self.unknown_measure().is_some()
|| self.blocks < self.layout().blocks())
    }
}
