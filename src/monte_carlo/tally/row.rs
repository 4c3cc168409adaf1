//! One row's progress towards its goal.

use super::{Layout, MAX_ATTEMPTS, Summary, Tally, Target};
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES, RowId};

/// No whole block has fewer than 8 attempts, so no row has more blocks than this.
const MAX_BLOCKS: u64 = MAX_ATTEMPTS / 8;
/// A guess at the rms of a quantity over its mean, for a row that has not measured it yet.
const TYPICAL_SPREAD: f64 = 0.2;

/// What a plan asks of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// The attempts to make, or the cap on them; [`MAX_ATTEMPTS`] for a target without a cap.
    pub attempts: u64,
    /// The relative error at which the row may stop.
    pub target_error: Option<f64>,
    pub target: Target,
    /// Whether the row has no goal of its own, and shares a budget.
    pub is_shared: bool,
}

impl Goal {
    pub const SHARED: Self =
        Self { attempts: MAX_ATTEMPTS, target_error: None, target: Target::Probability, is_shared: true };
}

/// The work done on one n with one sampler, and what is still asked of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: RowId,
    pub stream_version: u32,
    /// One seed, or several after a merge.
    pub seeds: Vec<u64>,
    /// What the plan asks. `None` for a merged row, and for one that the plan no longer names.
    pub goal: Option<Goal>,
    pub finished: bool,
    /// The attempts that the blocks are laid out for.
    pub quota: u64,
    /// The blocks before this number are done.
    pub blocks: u64,
    /// The count of blocks at which it ends, if that comes before its quota. The plan sets it anew in each launch.
    pub stop_at: Option<u64>,
    /// Whether it is one of the rows of `n = "all"`. The plan sets it anew in each launch.
    pub is_of_all: bool,
    /// What the whole blocks add up to.
    pub whole: Tally,
    /// The short blocks, kept apart so that a raised quota can draw them again in full.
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
            quota: 0,
            blocks: 0,
            stop_at: None,
            is_of_all: false,
            whole: Tally::new(groups, measures),
            short: Tally::new(groups, measures),
        }
    }

    /// This row, which must have no attempts, with these quantities too.
    pub fn with(self, quantities: &Quantities) -> Self {
        Self { whole: self.whole.with(quantities), short: self.short.with(quantities), ..self }
    }

    /// Adds the attempts of a row with the same id and stream version, and no seed in common.
    pub fn pool_with(&mut self, other: &Self) {
        self.seeds.extend(&other.seeds);
        self.whole.add(&other.whole);
        self.whole.add(&other.short);
    }

    pub fn measures(&self) -> Selection {
        self.whole.selection()
    }

    pub fn quantities(&self) -> Quantities {
        self.whole.quantities.iter().map(|sums| sums.quantity.clone()).collect()
    }

    /// How many ordinary rows it counts as, where their size is limited.
    pub fn size(&self) -> usize {
        self.measures().size(&self.quantities())
    }

    pub fn needs_surroundings(&self) -> bool {
        self.measures().needs_surroundings()
            || self.whole.quantities.iter().any(|sums| sums.quantity.needs_surroundings())
    }

    /// The name of a measure that the row holds and this release does not know, if there is one.
    pub fn unknown_measure(&self) -> Option<&str> {
        self.whole.measures.iter().find(|sums| sums.measure().is_none()).map(|sums| sums.name.as_str())
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.id, self.needs_surroundings(), self.whole.groups(), self.quota)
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

    /// What any `target_error` applies to.
    pub fn target(&self) -> Target {
        self.goal.map(|goal| goal.target).unwrap_or_default()
    }

    fn meets_target(&self) -> bool {
        self.target_error().is_some_and(|error| self.summary().meets(self.target(), error))
    }

    /// Whether the row is finished only because a budget gave it no more attempts.
    pub fn is_cut_short(&self) -> bool {
        self.finished && self.goal.is_some_and(|goal| self.attempts() < goal.attempts) && !self.meets_target()
    }

    /// Whether the row has yet to reach its goal. One that shares a budget never does.
    pub fn wants_more(&self) -> bool {
        !self.finished || self.is_cut_short()
    }

    /// Whether a budget has given the row fewer attempts than its goal, whether or not it has those yet.
    pub fn is_held_back(&self) -> bool {
        let has_low_quota = self.goal.is_some_and(|goal| self.quota < goal.attempts);
        self.is_cut_short() || (!self.finished && has_low_quota)
    }

    /// Whether a cap, of attempts or of core-hours, came before the row's own goal.
    pub fn capped(&self) -> bool {
        match self.goal {
            Some(Goal { target_error: Some(_), .. }) => self.finished && !self.meets_target(),
            Some(Goal { is_shared: false, .. }) => self.is_cut_short(),
            _ => false,
        }
    }

    /// Takes a new goal. Where it asks for more, the row will end as a fresh one would.
    pub fn set_goal(&mut self, goal: Option<Goal>) {
        if goal == self.goal {
            return;
        }
        let layout = self.layout();
        let old_target =
            self.target_error().filter(|_| goal.is_some_and(|goal| goal.target == self.target()));
        self.goal = goal;
        let Some(goal) = goal else {
            self.finished = true;
            return;
        };
        if goal.is_shared {
            // It keeps its attempts until the budget gives it others.
            return;
        }
        // A fresh run tests its target only on the ladder, so do the same unless the goal got easier.
        let eased = goal.target_error.is_some_and(|target| old_target.is_none_or(|old| target > old));
        let stopped_early = self.finished && self.blocks < layout.blocks();
        let test_now = eased || layout.is_rung(self.blocks) || stopped_early;
        self.finished = self.attempts() >= goal.attempts || (test_now && self.meets_target());
        self.lay_out(goal.attempts);
    }

    /// Lets a row that [wants more](Self::wants_more) go up to these attempts, or to its goal if that comes first.
    pub fn cap_at(&mut self, attempts: u64) {
        // After a goal was lowered the quota may lie above it, and its short blocks may be under way.
        if !self.finished && attempts == self.quota {
            return;
        }
        let attempts = self.goal.map_or(0, |goal| goal.attempts.min(attempts));
        self.finished = self.attempts() >= attempts;
        self.lay_out(attempts);
    }

    /// Lets an unfinished row reach its goal with the first blocks of a larger quota, or else with all those of its own.
    pub fn be_part_of(&mut self, quota: Option<u64>) {
        let Some(goal) = self.goal.filter(|_| !self.finished) else { return };
        let layout = self.layout();
        let own_quota = goal.attempts.max(layout.least_quota(self.blocks.min(layout.whole_blocks())));
        self.lay_out(quota.unwrap_or(own_quota));
        self.stop_at = quota.map(|_| self.layout().blocks_for(goal.attempts));
    }

    /// Makes an unfinished row's blocks fit a quota, or the least one that holds those that are done.
    fn lay_out(&mut self, quota: u64) {
        if self.finished || quota == self.quota {
            return;
        }
        let layout = self.layout();
        // The short blocks were cut to fit the old quota, so they are drawn again.
        self.blocks = self.blocks.min(layout.whole_blocks());
        self.short = Tally::new(layout.groups as u32, self.measures()).with(&self.quantities());
        self.quota = quota.max(layout.least_quota(self.blocks));
    }

    /// Whether some of its short blocks are among those before `issued`, and the row has yet to finish them.
    pub fn is_on_its_short_blocks(&self, issued: u64) -> bool {
        !self.finished && issued > self.layout().whole_blocks()
    }

    /// The fewest attempts with which the groups can end level, once the blocks before `issued` are done.
    pub fn least_attempts(&self, issued: u64) -> u64 {
        let layout = self.layout();
        if self.finished {
            self.attempts()
        } else if self.is_on_its_short_blocks(issued) {
            self.quota
        } else {
            self.quota.min(issued.next_multiple_of(layout.groups) * layout.block_size)
        }
    }

    /// Whether a plan that asks for the row's attempts would draw these very ones.
    pub fn is_level(&self) -> bool {
        let layout = self.layout();
        let ends_on_a_layer =
            self.blocks.is_multiple_of(layout.groups) && self.blocks <= layout.whole_blocks();
        ends_on_a_layer || self.blocks == layout.blocks()
    }

    /// The count of blocks at which the row ends, unless it meets a target before.
    fn end(&self) -> u64 {
        self.stop_at.unwrap_or_else(|| self.layout().blocks())
    }

    /// The count of blocks up to which work may go before the row must be looked at again.
    pub fn horizon(&self) -> u64 {
        if self.finished {
            return self.blocks;
        }
        let layout = self.layout();
        let rung = layout.rung_after(self.blocks);
        if self.target_error().is_some() && rung <= layout.whole_blocks() { rung } else { self.end() }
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
        self.finished = self.blocks == self.end() || (layout.is_rung(self.blocks) && self.meets_target());
    }

    /// The attempts that the row is expected to end with.
    pub fn expected_attempts(&self) -> f64 {
        match self.target_error() {
            _ if self.finished => self.attempts() as f64,
            Some(_) => self.wanted_attempts().min(self.quota as f64),
            None => self.quota.min(self.goal.map_or(0, |goal| goal.attempts)).max(self.attempts()) as f64,
        }
    }

    /// The attempts that the row's goal is expected to take, if no budget cuts it short.
    pub fn wanted_attempts(&self) -> f64 {
        let cap = self.goal.map_or(0, |goal| goal.attempts).max(self.attempts()) as f64;
        let Some(target) = self.target_error() else { return cap };
        let found = self.summary().precision(self.target());
        let needed = if found.is_trusted {
            self.attempts() as f64 * (found.error / target).powi(2)
        } else if self.target() == Target::Probability {
            self.id.attempts_for(target, self.whole.groups())
        } else {
            (TYPICAL_SPREAD / target).powi(2) / self.id.effective_shapes(1)
        };
        let layout = self.layout();
        let at_next_test = layout.rung_after(self.blocks) as f64 * layout.block_size as f64;
        needed.max(at_next_test).min(cap)
    }

    /// Whether the rest of the program can rely on this row, which was read from a file.
    pub fn is_well_formed(&self, groups: u32) -> bool {
        (MIN_SIDES..=MAX_SIDES).contains(&self.id.n)
            && self.whole.is_well_formed(groups)
            && self.short.is_well_formed(groups)
            && self.quota <= MAX_ATTEMPTS
            && self.blocks <= MAX_BLOCKS
            // Another release's blocks may have another size; such a row is never continued.
            && (self.finished || self.is_of_another_release() || self.blocks < self.layout().blocks())
    }

    fn is_of_another_release(&self) -> bool {
        self.stream_version != self.id.sampler.stream_version() || self.unknown_measure().is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monte_carlo::sampler::Kind;

    #[test]
    fn a_row_whose_quota_lies_above_its_lowered_goal_keeps_its_short_blocks_when_a_budget_confirms_it() {
        let goal = |attempts: u64| Some(Goal { attempts, is_shared: false, ..Goal::SHARED });
        let mut row = Row::new(RowId { n: 1_000_000, sampler: Kind::Squeeze }, 0, 20, Selection::BASIC);
        let nothing = Tally::new(20, Selection::BASIC);
        row.set_goal(goal(640));
        row.absorb(6, &nothing);
        row.set_goal(goal(169));
        row.absorb(4, &nothing);
        assert_eq!((row.quota, row.layout().whole_blocks()), (306, 6));
        row.cap_at(row.least_attempts(20));
        assert_eq!(row.blocks, 10);
    }
}
