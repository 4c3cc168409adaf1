//! Chooses the blocks of each round, so that all rows advance together.

use super::work::Slice;
use crate::job::plan::GROUPS;
use crate::monte_carlo::tally::Row;

/// The rows of a round have at most this many groups in all, each counted by its size, which bounds the bytes exchanged.
const MOST_GROUPS_IN_A_ROUND: u64 = *GROUPS.end() as u64;
/// Every rank builds a row's tables before its first block, so a round starts only so many slow rows.
const MOST_SLOW_STARTS: usize = 4;
/// Where a round cannot hold all the rows, those in it get at most this far ahead, as a share of the work done.
const LARGEST_LEAD: f64 = 0.125;

#[derive(Default)]
struct RowSchedule {
    /// The blocks before this number have been handed out.
    issued: u64,
    started: bool,
    block_seconds: f64,
    expected_blocks: f64,
}

impl RowSchedule {
    fn fraction(&self) -> f64 {
        self.issued as f64 / self.expected_blocks
    }
}

pub struct Schedule {
    schedules: Vec<RowSchedule>,
    phase: u32,
}

/// A first guess, on the slow side. Measured times replace it after one round.
fn guessed_seconds(row: &Row) -> f64 {
    let measures = row.measures();
    let per_side = if measures.needs_surroundings() { 5e-6 * measures.shells().max(1) as f64 } else { 2e-8 };
    f64::from(row.id.n) * per_side
}

impl Schedule {
    pub fn new(rows: &[Row]) -> Self {
        let schedules =
            rows.iter().map(|row| RowSchedule { issued: row.blocks, ..RowSchedule::default() }).collect();
        let mut schedule = Self { schedules, phase: 0 };
        rows.iter().enumerate().for_each(|(index, row)| schedule.revise(index, row));
        schedule
    }

    /// Call this whenever a row has taken in blocks.
    pub fn revise(&mut self, index: usize, row: &Row) {
        let (state, layout) = (&mut self.schedules[index], row.layout());
        let attempt_seconds = match row.attempts() {
            0 => guessed_seconds(row),
            attempts => (row.core_seconds() / attempts as f64).max(1e-9),
        };
        let block_size = layout.block_size.min(layout.budget.div_ceil(layout.groups)).max(1) as f64;
        state.block_seconds = attempt_seconds * block_size;
        state.expected_blocks = (row.expected_attempts() / block_size).max(row.horizon() as f64).max(1.0);
    }

    pub fn block_seconds(&self, index: usize) -> f64 {
        self.schedules[index].block_seconds
    }

    /// The core-seconds that the rows are expected to need yet.
    pub fn remaining_seconds(&self, rows: &[Row]) -> f64 {
        let open = rows.iter().zip(&self.schedules).filter(|(row, _)| !row.finished);
        open.map(|(row, state)| (state.expected_blocks - row.blocks as f64) * state.block_seconds).sum()
    }

    /// The rows that can take blocks now, each with the end of those blocks. The least advanced come first.
    fn open_rows(&self, rows: &[Row]) -> Vec<(usize, u64)> {
        let end = |(index, row): (usize, &Row)| {
            let (issued, whole) = (self.schedules[index].issued, row.layout().whole_blocks());
            let end = if issued < whole { row.horizon().min(whole) } else { row.horizon() };
            (issued < end).then_some((index, end))
        };
        let mut open: Vec<(usize, u64)> = rows.iter().enumerate().filter_map(end).collect();
        open.sort_by(|a, b| self.schedules[a.0].fraction().total_cmp(&self.schedules[b.0].fraction()));
        open
    }

    /// As many of the open rows as a round can hold, in the order of the plan.
    fn candidates(&self, rows: &[Row], mut open: Vec<(usize, u64)>, core_seconds: f64) -> Vec<(usize, u64)> {
        let (mut groups, mut slow_starts, mut seconds) = (0, 0, 0.0);
        open.retain(|&(index, _)| {
            let (state, row) = (&self.schedules[index], &rows[index]);
            slow_starts += usize::from(!state.started && row.id.is_slow_to_prepare());
            let is_first = groups == 0;
            groups += row.layout().groups * row.measures().size() as u64;
            let fits = (is_first || groups <= MOST_GROUPS_IN_A_ROUND)
                && slow_starts <= MOST_SLOW_STARTS
                && seconds < core_seconds;
            seconds += state.block_seconds;
            fits
        });
        open.sort_unstable();
        open
    }

    /// The fraction beyond which a round of `taken` rows would leave the other open ones too far behind.
    /// Early in a run that would make tiny rounds, so they may always take `least_seconds` on average.
    fn ceiling(&self, open: &[(usize, u64)], taken: usize, least_seconds: f64) -> f64 {
        if taken == open.len() {
            return 2.0;
        }
        let states = || open.iter().map(|&(index, _)| &self.schedules[index]);
        let all_seconds: f64 = states().map(|state| state.expected_blocks * state.block_seconds).sum();
        let (rounds, lowest) = (open.len() as f64 / taken as f64, self.schedules[open[0].0].fraction());
        lowest + (LARGEST_LEAD * lowest).max(rounds * least_seconds / all_seconds)
    }

    /// Raises the least advanced rows to one common fraction, for up to about `core_seconds`.
    pub fn next(&mut self, rows: &[Row], core_seconds: f64, least_seconds: f64) -> Vec<Slice> {
        let all_open = self.open_rows(rows);
        let open = self.candidates(rows, all_open.clone(), core_seconds);
        let ceiling = self.ceiling(&all_open, open.len(), least_seconds);
        let reach = |state: &RowSchedule, end: u64, level: f64| {
            ((level * state.expected_blocks).ceil() as u64).clamp(state.issued, end)
        };
        let cost = |level: f64| -> f64 {
            let of_row = |state: &RowSchedule, end: u64| {
                (reach(state, end, level) - state.issued) as f64 * state.block_seconds
            };
            open.iter().map(|&(index, end)| of_row(&self.schedules[index], end)).sum()
        };
        let (mut low, mut high) = (0.0, ceiling.min(2.0));
        for _ in 0..64 {
            let middle = 0.5 * (low + high);
            if cost(middle) < core_seconds {
                low = middle;
            } else {
                high = middle;
            }
        }
        let mut slices = Vec::new();
        for (row, end) in open {
            let state = &mut self.schedules[row];
            let blocks = state.issued..reach(state, end, high);
            if !blocks.is_empty() {
                (state.issued, state.started) = (blocks.end, true);
                // Steps of the golden ratio spread the odd blocks evenly over the ranks.
                self.phase = self.phase.wrapping_add(0x9e37_79b9);
                slices.push(Slice { row, blocks, phase: self.phase });
            }
        }
        slices
    }
}
