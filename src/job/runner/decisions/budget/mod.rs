//! A budget in core-hours. `docs/design.md` says how it is spent.
//!
//! The budget only ever gives rows fixed numbers of attempts. So wherever it ends, a plan of those numbers gives the same results.

mod allocation;
#[cfg(test)]
mod tests;

use crate::error::{Error, Result};
use crate::job::store::Run;
use crate::monte_carlo::tally::MAX_ATTEMPTS;
use crate::support::text::duration::{SECONDS_PER_HOUR, core_hours};
use allocation::{Demand, Request, allocate, total_seconds, use_leftover};

/// Rows are planned for this share of the time left, so that a small delay cuts none of them short of a good count.
const PLANNED_SHARE: f64 = 0.95;
/// Once every row has its attempts, less than this share of the budget is left unspent.
const NEGLIGIBLE_SHARE: f64 = 0.015;

/// What is known of a row's work.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The blocks before this number have been handed out.
    pub issued: u64,
    /// The attempts that the row had before this launch. A larger quota drops its short blocks, and a later one must not be lower.
    pub earlier: u64,
    /// The processor time of one attempt.
    pub attempt_seconds: f64,
}

/// What is left of a budget.
#[derive(Clone, Copy)]
pub struct Means {
    /// The core-seconds that may yet be charged.
    pub charge: f64,
    /// The processor time of the attempts that these will buy.
    pub sampling: f64,
}

/// The rows that could use more time. The two lists match.
struct Requests {
    rows: Vec<usize>,
    requests: Vec<Request>,
}

impl Requests {
    /// There is a pace for each row of the run.
    fn of(run: &Run, paces: &[Pace]) -> Self {
        let rows: Vec<usize> = (0..run.rows.len()).filter(|&index| run.rows[index].wants_more()).collect();
        let request = |&index: &usize| {
            let Pace { issued, earlier, attempt_seconds } = paces[index];
            let request = Request::of(&run.rows[index], issued, attempt_seconds);
            Request { least: request.least.max(earlier), ..request }
        };
        Self { requests: rows.iter().map(request).collect(), rows }
    }

    fn apply(&self, run: &mut Run, attempts: &[u64]) {
        for (place, request) in self.requests.iter().enumerate() {
            let row = &mut run.rows[self.rows[place]];
            // A row that can afford its target may need more attempts than it expects to.
            let has_target_in_reach = row.target_error().is_some()
                && attempts[place] > request.least
                && request.demand == Demand::Own(attempts[place]);
            row.cap_at(if has_target_in_reach { MAX_ATTEMPTS } else { attempts[place] });
        }
    }
}

/// Whether every row of the plan has begun, and has all the attempts that it was given.
fn is_settled(run: &Run) -> bool {
    run.complete() && run.rows.iter().all(|row| row.attempts() > 0 || row.goal.is_none())
}

fn is_negligible(run: &Run, charge: f64) -> bool {
    charge < NEGLIGIBLE_SHARE * SECONDS_PER_HOUR * run.core_hours.unwrap_or(0.0)
}

/// Gives each row the attempts that it is to reach next. If the run is complete after that, the budget is spent.
pub fn plan(run: &mut Run, paces: &[Pace], means: Means) {
    if is_settled(run) && is_negligible(run, means.charge) {
        return;
    }
    let seconds = PLANNED_SHARE * means.sampling;
    let open = Requests::of(run, paces);
    let mut attempts: Vec<u64> = open.requests.iter().map(|request| request.least).collect();
    if means.charge > 0.0 {
        for (place, granted) in allocate(&open.requests, seconds).into_iter().enumerate() {
            let index = open.rows[place];
            // Short blocks are cut to fit a row's attempts, which so cannot change while any are under way.
            // The time that it was granted is kept from the other rows, and it gets that in a later plan.
            if !run.rows[index].is_on_its_short_blocks(paces[index].issued) {
                attempts[place] = granted;
            }
        }
    }
    open.apply(run, &attempts);
    if run.complete()
        && !is_negligible(run, means.charge)
        && let Some(growth) = use_leftover(&open.requests, seconds)
    {
        run.rows[open.rows[growth.index]].cap_at(growth.attempts);
    }
}

/// Gives each row the attempts that it would end with, if this many core-seconds went into sampling at these paces.
pub fn predict(run: &mut Run, paces: &[Pace], mut seconds: f64) {
    let mut open = Requests::of(run, paces);
    let mut attempts: Vec<u64> = open.requests.iter().map(|request| request.least).collect();
    let mut is_at_rest = is_settled(run);
    // Each turn is one stretch of the run, up to where all rows have their attempts.
    while !(is_at_rest && is_negligible(run, seconds)) {
        let mut next = allocate(&open.requests, PLANNED_SHARE * seconds);
        if is_at_rest && next == attempts {
            let Some(growth) = use_leftover(&open.requests, PLANNED_SHARE * seconds) else { break };
            next[growth.index] = growth.attempts;
        }
        seconds -= total_seconds(&open.requests, &next);
        attempts = next;
        for (request, &attempts) in open.requests.iter_mut().zip(&attempts) {
            request.done = attempts;
            request.short = attempts % request.layer;
            request.least = attempts;
        }
        is_at_rest = true;
    }
    open.apply(run, &attempts);
}

/// The processor time that the run needs yet to give every row a trusted error.
pub fn least_seconds(run: &Run, paces: &[Pace]) -> f64 {
    if is_settled(run) {
        return 0.0;
    }
    let requests = Requests::of(run, paces).requests;
    let untrusted = requests.iter().filter(|request| request.floor() > request.least);
    untrusted.map(|request| request.seconds(request.floor())).sum()
}

/// Refuses a budget that cannot pay for a launch's start and for trusted errors. Both are in core-seconds.
pub fn refuse_too_little(run: &Run, start: f64, least_seconds: f64) -> Result<()> {
    /// The advice leaves this much room, since timings vary.
    const ROOM: f64 = 2.0;
    let Some(budget) = run.core_hours else { return Ok(()) };
    let spent = run.charged_core_seconds();
    let needed = start + least_seconds;
    if least_seconds == 0.0 || spent + needed <= budget * SECONDS_PER_HOUR {
        return Ok(());
    }
    let of_it =
        format!(", of which {} are spent and {} go into the start,", core_hours(spent), core_hours(start));
    Err(Error::input(format!(
        "a budget of {} core-hours{of_it} is too small to give every row a trusted error; that needs about {} more\n  \
         help: raise core_hours to at least {}, or name fewer or smaller n",
        core_hours(budget * SECONDS_PER_HOUR),
        core_hours(spent + needed - budget * SECONDS_PER_HOUR),
        core_hours(spent + ROOM * needed)
    )))
}
