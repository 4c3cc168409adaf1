//! Divides processor time among rows. It goes by the samplers' models of their errors, and never by a row's own scatter.

use std::collections::BinaryHeap;

use crate::monte_carlo::sampler::{RowId, suitable_counts};
use crate::monte_carlo::tally::{MAX_ATTEMPTS, Row};

/// No row is brought below the largest error divided by this, as long as another can use the time.
const WIDEST_SPREAD: f64 = 3.0;

/// What a row asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// It shares what the other rows leave.
    Share,
    /// It has a goal of its own, which is expected to take this many attempts.
    Own(u64),
}

/// A row that could use more time. Attempts are those of all its groups together.
#[derive(Clone)]
pub struct Request {
    pub id: RowId,
    pub groups: u32,
    /// The attempts in one whole block of every group.
    pub layer: u64,
    pub demand: Demand,
    /// Whether it is one of the rows of `n = "all"`.
    pub is_of_all: bool,
    pub attempt_seconds: f64,
    /// The attempts that it has.
    pub done: u64,
    /// The attempts of the short blocks that it has or has begun. They are drawn again if it grows.
    pub short: u64,
    /// The fewest attempts that it can end with, given the blocks that are handed out.
    pub least: u64,
}

impl Request {
    /// The request of a row whose blocks before `issued` have been handed out.
    pub fn of(row: &Row, issued: u64, attempt_seconds: f64) -> Self {
        let layout = row.layout();
        let least = row.least_attempts(issued);
        let short = if row.is_on_its_short_blocks(issued) {
            least - layout.whole_blocks() * layout.block_size
        } else {
            row.short.attempts()
        };
        let is_shared = row.goal.is_some_and(|goal| goal.is_shared);
        Self {
            id: row.id,
            groups: layout.groups as u32,
            layer: layout.groups * layout.block_size,
            demand: if is_shared { Demand::Share } else { Demand::Own(row.wanted_attempts().ceil() as u64) },
            is_of_all: row.is_of_all,
            attempt_seconds,
            done: row.attempts(),
            short,
            least,
        }
    }

    /// The processor time that it still needs to reach these attempts.
    pub fn seconds(&self, attempts: u64) -> f64 {
        let again = if attempts > self.least { self.short } else { 0 };
        (attempts.saturating_sub(self.done) + again) as f64 * self.attempt_seconds
    }

    /// The relative error of p_n that is expected after these attempts. For one of the rows of all cells, it is
    /// about that of a mean over all cells, if the others keep in step.
    pub fn error(&self, attempts: u64) -> f64 {
        let loss = self.id.loss_to_uneven_quota(attempts, self.groups);
        if self.is_of_all {
            return (self.id.importance() * loss / attempts as f64).sqrt();
        }
        self.id.expected_error(attempts as f64, self.groups) * loss.sqrt()
    }

    /// The fewest attempts that it can end with and have trusted errors, unless its own goal is lower.
    pub fn floor(&self) -> u64 {
        let trusted = self.id.trusted_attempts(self.groups);
        match self.demand {
            Demand::Share => self.least.max(trusted),
            Demand::Own(wanted) => self.least.max(trusted.min(wanted)),
        }
    }

    /// The next count above `attempts` at which each group has a multiple of `step`.
    fn next_multiple(&self, attempts: u64, step: u64) -> Option<u64> {
        let step = step.checked_mul(self.groups.into())?;
        (attempts / step + 1).checked_mul(step).filter(|&next| next <= MAX_ATTEMPTS)
    }

    /// The next count that lowers the error.
    fn next_better(&self, attempts: u64) -> Option<u64> {
        let error = self.error(attempts);
        suitable_counts(attempts, self.groups)
            .take_while(|&next| next <= MAX_ATTEMPTS)
            .find(|&next| self.error(next) < error)
    }

    /// This fraction of an own goal, rounded down so that the groups end level.
    fn part_of(&self, wanted: u64, fraction: f64) -> u64 {
        let attempts = (fraction * wanted as f64) as u64;
        // Whole layers need not be drawn again, but are too coarse for a small row.
        let step = if attempts > 16 * self.layer { self.layer } else { self.groups.into() };
        (attempts / step * step).max(self.floor())
    }
}

/// The processor time that the requests still need to reach these attempts.
pub fn total_seconds(requests: &[Request], attempts: &[u64]) -> f64 {
    requests.iter().zip(attempts).map(|(request, &attempts)| request.seconds(attempts)).sum()
}

/// The attempts that each row should end with, for about this much more processor time.
///
/// Every row gets its floor. Own goals come next, all cut to the same fraction if need be. The rest goes to the
/// other rows, and makes their largest error as small as it can be.
pub fn allocate(requests: &[Request], seconds: f64) -> Vec<u64> {
    let with_fraction = |fraction: f64| -> Vec<u64> {
        let of_request = |request: &Request| match request.demand {
            Demand::Share => request.floor(),
            Demand::Own(wanted) if fraction == 1.0 => wanted.max(request.least),
            Demand::Own(wanted) => request.part_of(wanted, fraction),
        };
        requests.iter().map(of_request).collect()
    };
    let mut attempts = with_fraction(1.0);
    let spare = seconds - total_seconds(requests, &attempts);
    if spare >= 0.0 {
        lower_the_errors(requests, &mut attempts, spare);
        return attempts;
    }
    // The largest fraction that is affordable, by bisection. A goal may be 10¹⁸ attempts.
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        if total_seconds(requests, &with_fraction(middle)) <= seconds {
            low = middle;
        } else {
            high = middle;
        }
    }
    with_fraction(low)
}

/// A shared row in a heap that puts the largest error first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    /// Positive floats are in the same order as their bits.
    error_bits: u64,
    index: usize,
}

/// Again and again, gives the row with the largest error its next better count, if there is time for it.
fn lower_the_errors(requests: &[Request], attempts: &mut [u64], mut spare: f64) {
    let waiting = |index: usize, attempts: u64| Waiting {
        error_bits: requests[index].error(attempts).to_bits(),
        index,
    };
    let shared = (0..requests.len()).filter(|&index| requests[index].demand == Demand::Share);
    let mut heap: BinaryHeap<Waiting> = shared.map(|index| waiting(index, attempts[index])).collect();
    // The error of the first row that could get no further.
    let mut largest = 0.0f64;
    while let Some(Waiting { error_bits, index }) = heap.pop() {
        let request = &requests[index];
        let extra = |next: u64| request.seconds(next) - request.seconds(attempts[index]);
        let is_worth_it =
            |next: &u64| extra(*next) <= spare && request.error(*next) * WIDEST_SPREAD >= largest;
        let Some(next) = request.next_better(attempts[index]).filter(is_worth_it) else {
            largest = largest.max(f64::from_bits(error_bits));
            continue;
        };
        spare -= extra(next);
        attempts[index] = next;
        heap.push(waiting(index, next));
    }
}

/// More attempts for one shared row.
pub struct Growth {
    /// The index of its request.
    pub index: usize,
    pub attempts: u64,
    error: f64,
}

/// A use for time that is too short to bring any row to a better count. It may raise that row's error a little,
/// so it goes to a row that is ahead, but not too far.
pub fn use_leftover(requests: &[Request], seconds: f64) -> Option<Growth> {
    let mut largest = 0.0f64;
    let mut growths = Vec::new();
    for (index, request) in requests.iter().enumerate().filter(|(_, request)| request.demand == Demand::Share)
    {
        largest = largest.max(request.error(request.least));
        // The largest step adds the fewest binary digits for its time.
        let steps = (0..u64::BITS).filter_map(|power| request.next_multiple(request.least, 1 << power));
        if let Some(attempts) = steps.take_while(|&attempts| request.seconds(attempts) <= seconds).last() {
            growths.push(Growth { index, attempts, error: request.error(attempts) });
        }
    }
    growths.sort_by(|a, b| a.error.total_cmp(&b.error));
    let too_far_ahead = growths.partition_point(|growth| growth.error * WIDEST_SPREAD < largest);
    let chosen = too_far_ahead.min(growths.len().checked_sub(1)?);
    Some(growths.swap_remove(chosen))
}
