//! Keeps a launch within its budget of core-hours, by planning the rows' attempts again whenever that is due.

use super::schedule::attempt_seconds;
use crate::error::Result;
use crate::job::runner::budget::{self, Means, Pace};
use crate::job::runner::clock::awake_seconds;
use crate::job::runner::timing::time_rows;
use crate::job::store::Run;
use crate::math::lanes::chosen_level;
use crate::support::text::duration::SECONDS_PER_HOUR;

/// The rows are timed before the start only if guesses put their least cost above this share of what is left.
const TIGHT: f64 = 0.1;
/// The seconds of rounds after which the rows are first planned again. After that, each time that these have doubled.
const FIRST_REVISION: f64 = 0.05;

/// Until the rounds have run for this share of the time left, they have mostly built tables, and say little of the speed to come.
const WARM_UP: f64 = 0.05;

pub struct Spending {
    /// The whole budget, in core-seconds.
    budget: f64,
    /// What the earlier launches were charged.
    earlier: f64,
    /// The threads of all ranks together.
    threads: f64,
    /// The seconds of rounds at which to plan again in any case, since the costs are then better known.
    revise_at: f64,
}

/// How a launch has got on.
pub struct Record {
    /// The seconds since the first round.
    pub elapsed: f64,
    /// The processor time of all its attempts.
    pub sampled: f64,
    /// The part of that which waits for a spot check.
    pub unchecked: f64,
    /// The processor time that the rows need to reach the attempts that they were given, beyond the work that is kept.
    pub needed: f64,
}

impl Spending {
    /// Gives the rows their first attempts, if the run has a budget. Call this before the launch enters the ledger.
    pub fn begin(run: &mut Run, threads: u64) -> Result<Option<Self>> {
        let Some(core_hours) = run.core_hours else { return Ok(None) };
        let spending = Self {
            budget: SECONDS_PER_HOUR * core_hours,
            earlier: run.charged_core_seconds(),
            threads: threads as f64,
            revise_at: FIRST_REVISION,
        };
        let issued: Vec<u64> = run.rows.iter().map(|row| row.blocks).collect();
        let mut paces = paces(run, &issued);
        let guess = budget::least_seconds(run, &paces);
        if guess > 0.0 && guess > TIGHT * spending.left() {
            for (pace, timing) in paces.iter_mut().zip(time_rows(&run.rows, chosen_level()?, guess)?) {
                pace.attempt_seconds = timing.attempt_seconds;
            }
        }
        budget::refuse_too_little(
            run,
            spending.spent() - spending.earlier,
            budget::least_seconds(run, &paces),
        )?;
        let charge = spending.left();
        budget::plan(run, &paces, Means { charge, sampling: charge });
        Ok(Some(spending))
    }

    /// The core-seconds that all launches have been charged, this one included.
    pub fn spent(&self) -> f64 {
        self.earlier + self.threads * awake_seconds()
    }

    /// The core-seconds that are left. They are negative once it is overdrawn.
    pub fn left(&self) -> f64 {
        self.budget - self.spent()
    }

    /// The seconds for which this launch could go on.
    pub fn seconds_left(&self) -> f64 {
        self.left() / self.threads
    }

    /// Plans the rows again if that is due, and tells whether it was. `issued` has each row's blocks that are handed out.
    pub fn revise(&mut self, run: &mut Run, issued: &[u64], record: &Record) -> bool {
        if record.sampled == 0.0 {
            return false;
        }
        let seconds_left = self.seconds_left().max(0.0);
        let is_warming_up = record.elapsed < WARM_UP * seconds_left;
        let speed = if is_warming_up { self.threads } else { record.sampled / record.elapsed };
        let sampling = speed * seconds_left + record.unchecked;
        let is_due = run.complete() || record.needed > sampling || record.elapsed > self.revise_at;
        if is_due {
            self.revise_at = self.revise_at.max(2.0 * record.elapsed);
            let paces = paces(run, issued);
            budget::plan(run, &paces, Means { charge: self.left(), sampling });
        }
        is_due
    }
}

fn paces(run: &Run, issued: &[u64]) -> Vec<Pace> {
    run.rows
        .iter()
        .zip(issued)
        .map(|(row, &issued)| Pace { issued, attempt_seconds: attempt_seconds(row) })
        .collect()
}
