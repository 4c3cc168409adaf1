//! Chooses the blocks of each round, so that all rows advance together.

use std::ops::Range;

use crate::job::plan::GROUPS;
use crate::job::runner::work::Slice;
use crate::monte_carlo::tally::Row;

/// The rows of a round have at most this many groups in all, each counted by its size, which bounds the bytes exchanged.
const MOST_GROUPS_IN_A_ROUND: u64 = *GROUPS.end() as u64;
/// Every rank builds a row's tables before its first block, so a round starts only so many slow rows.
const MOST_SLOW_STARTS: usize = 4;
/// Where a round cannot hold all the rows, those in it get at most this far ahead, as a share of the work done.
const LARGEST_LEAD: f64 = 0.125;
/// A fraction of a row's expected blocks that is past all the blocks that it can take.
const BEYOND_THE_END: f64 = 2.0;
/// 2³² divided by the golden ratio. Steps of this size spread the odd blocks evenly over the ranks.
const GOLDEN_STEP: u32 = 0x9e37_79b9;

#[derive(Default)]
struct RowSchedule {
    /// The blocks before this number have been handed out.
    issued: u64,
    started: bool,
    finished: bool,
    block_seconds: f64,
    expected_blocks: f64,
    remaining_seconds: f64,
}

impl RowSchedule {
    fn fraction(&self) -> f64 {
        self.issued as f64 / self.expected_blocks
    }

    /// The blocks that would raise the row to this fraction, without going past block `end`.
    fn blocks_up_to(&self, fraction: f64, end: u64) -> Range<u64> {
        let wanted = (fraction * self.expected_blocks).ceil() as u64;
        self.issued..wanted.clamp(self.issued, end)
    }
}

/// A row that can take blocks now.
#[derive(Clone, Copy)]
struct OpenRow {
    index: usize,
    /// It can take the blocks before this number.
    end: u64,
}

pub struct Schedule {
    schedules: Vec<RowSchedule>,
    phase: u32,
}

/// A first guess at an attempt's seconds, on the slow side. Measured times replace it after one round.
fn guessed_seconds(row: &Row) -> f64 {
    let per_side = if row.needs_surroundings() { 8e-7 * row.measures().shells().max(1) as f64 } else { 2e-8 };
    f64::from(row.id.n) * (per_side + row.quantities().rough_seconds_per_side())
}

/// The processor time of one of the row's attempts.
pub fn attempt_seconds(row: &Row) -> f64 {
    match row.attempts() {
        0 => guessed_seconds(row),
        attempts => (row.core_seconds() / attempts as f64).max(1e-9),
    }
}

impl Schedule {
    pub fn new(rows: &[Row]) -> Self {
        let schedules =
            rows.iter().map(|row| RowSchedule { issued: row.blocks, ..RowSchedule::default() }).collect();
        let mut schedule = Self { schedules, phase: 0 };
        for (index, row) in rows.iter().enumerate() {
            schedule.revise(index, row);
        }
        schedule
    }

    /// Call this whenever a row has taken in blocks, or is to reach other attempts.
    pub fn revise(&mut self, index: usize, row: &Row) {
        let state = &mut self.schedules[index];
        let layout = row.layout();
        // A finished row that gets more attempts draws its short blocks again.
        if state.finished {
            state.issued = row.blocks;
        }
        state.finished = row.finished;
        let block_size = layout.block_size.min(layout.quota.div_ceil(layout.groups)).max(1) as f64;
        state.block_seconds = attempt_seconds(row) * block_size;
        let expected_attempts = row.expected_attempts();
        state.remaining_seconds = (expected_attempts - row.attempts() as f64) * attempt_seconds(row);
        state.expected_blocks = (expected_attempts / block_size).max(row.horizon() as f64).max(1.0);
    }

    /// For each row, the number of the first block that has not been handed out.
    pub fn issued(&self) -> impl Iterator<Item = u64> {
        self.schedules.iter().map(|state| state.issued)
    }

    /// The core-seconds that these blocks of a row are expected to take.
    pub fn seconds(&self, index: usize, blocks: &Range<u64>) -> f64 {
        (blocks.end - blocks.start) as f64 * self.schedules[index].block_seconds
    }

    /// The core-seconds of a block of the costliest row that has begun and is not finished.
    pub fn longest_block(&self) -> f64 {
        let going = self.schedules.iter().filter(|state| state.started && !state.finished);
        going.map(|state| state.block_seconds).fold(0.0, f64::max)
    }

    /// The core-seconds that the rows are expected to need yet.
    pub fn remaining_seconds(&self) -> f64 {
        self.schedules.iter().map(|state| state.remaining_seconds).sum()
    }

    /// The rows that can take blocks now. The least advanced come first.
    fn open_rows(&self, rows: &[Row]) -> Vec<OpenRow> {
        let mut open = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let issued = self.schedules[index].issued;
            let whole = row.layout().whole_blocks();
            // Whole and short blocks are summed apart, so a slice holds only one kind.
            let end = if issued < whole { row.horizon().min(whole) } else { row.horizon() };
            if issued < end {
                open.push(OpenRow { index, end });
            }
        }
        let fraction = |row: &OpenRow| self.schedules[row.index].fraction();
        open.sort_by(|a, b| fraction(a).total_cmp(&fraction(b)));
        open
    }

    /// Whether no more blocks can be handed out until some have been taken in.
    pub fn is_exhausted(&self, rows: &[Row]) -> bool {
        self.open_rows(rows).is_empty()
    }

    /// As many of the open rows as a round can hold, in the order of the plan.
    fn candidates(&self, rows: &[Row], open: &[OpenRow], core_seconds: f64) -> Vec<OpenRow> {
        let mut taken = Vec::new();
        let mut groups = 0;
        let mut slow_starts = 0;
        let mut seconds = 0.0;
        for &candidate in open {
            let state = &self.schedules[candidate.index];
            let row = &rows[candidate.index];
            slow_starts += usize::from(!state.started && row.id.is_slow_to_prepare());
            groups += row.layout().groups * row.size() as u64;
            // A row that is too large for any round gets one to itself.
            let is_too_large = groups > MOST_GROUPS_IN_A_ROUND && !taken.is_empty();
            if is_too_large || slow_starts > MOST_SLOW_STARTS || seconds >= core_seconds {
                break;
            }
            seconds += state.block_seconds;
            taken.push(candidate);
        }
        taken.sort_unstable_by_key(|row| row.index);
        taken
    }

    /// The fraction beyond which a round of `taken` rows would leave the other open ones too far behind.
    /// Early in a run that would make tiny rounds, so they may always take `least_seconds` on average.
    fn ceiling(&self, open: &[OpenRow], taken: usize, least_seconds: f64) -> f64 {
        if taken == open.len() {
            return BEYOND_THE_END;
        }
        let states = open.iter().map(|row| &self.schedules[row.index]);
        let all_seconds: f64 = states.map(|state| state.expected_blocks * state.block_seconds).sum();
        let rounds = open.len() as f64 / taken as f64;
        let lowest = self.schedules[open[0].index].fraction();
        let lead = (LARGEST_LEAD * lowest).max(rounds * least_seconds / all_seconds);
        (lowest + lead).min(BEYOND_THE_END)
    }

    /// The core-seconds that it takes to raise these rows to a fraction.
    fn cost(&self, rows: &[OpenRow], fraction: f64) -> f64 {
        let of_row = |row: &OpenRow| {
            let state = &self.schedules[row.index];
            state.blocks_up_to(fraction, row.end).count() as f64 * state.block_seconds
        };
        rows.iter().map(of_row).sum()
    }

    /// The least fraction that costs `core_seconds`, by bisection, or else the ceiling.
    fn fraction_for(&self, rows: &[OpenRow], core_seconds: f64, ceiling: f64) -> f64 {
        let mut low = 0.0;
        let mut high = ceiling;
        // A row may have 2⁶⁰ blocks, and the fraction must resolve one of them.
        for _ in 0..64 {
            let middle = 0.5 * (low + high);
            if self.cost(rows, middle) < core_seconds {
                low = middle;
            } else {
                high = middle;
            }
        }
        high
    }

    /// Raises the least advanced rows to one common fraction, for up to about `core_seconds`.
    pub fn next(&mut self, rows: &[Row], core_seconds: f64, least_seconds: f64) -> Vec<Slice> {
        let open = self.open_rows(rows);
        let taken = self.candidates(rows, &open, core_seconds);
        let ceiling = self.ceiling(&open, taken.len(), least_seconds);
        let fraction = self.fraction_for(&taken, core_seconds, ceiling);
        let mut slices = Vec::new();
        for row in taken {
            let state = &mut self.schedules[row.index];
            let blocks = state.blocks_up_to(fraction, row.end);
            if !blocks.is_empty() {
                state.issued = blocks.end;
                state.started = true;
                self.phase = self.phase.wrapping_add(GOLDEN_STEP);
                slices.push(Slice {
                    row: row.index,
                    blocks,
                    quota: rows[row.index].quota,
                    phase: self.phase,
                });
            }
        }
        slices
    }
}
