//! Keeps a launch within its budget, by planning the rows' quotas again whenever that is due.

use std::collections::BTreeMap;

use super::schedule::attempt_seconds;
use crate::error::Result;
use crate::job::runner::decisions::Brief;
use crate::job::runner::decisions::budget::{self, Means, Pace};
use crate::job::runner::decisions::health::roster::Roster;
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::store::Run;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::Row;
use crate::support::text::duration::SECONDS_PER_HOUR;

/// The rows are timed before the start only if guesses put their least cost above this share of what is left.
const TIGHT: f64 = 0.1;
/// The seconds of rounds after which the rows are first planned again. After that, each time that these have doubled.
const FIRST_REVISION: f64 = 0.05;
/// Until the rounds have run for this share of the time left, they have mostly built tables, and say little of the speed to come.
const WARM_UP: f64 = 0.05;
/// The seconds that are kept for a supervised job to end in, since it is billed until it has.
const TIME_TO_END: f64 = 1.0;

pub struct Spending {
    /// The whole budget, in core-seconds.
    budget: f64,
    /// What the earlier launches were charged.
    earlier: f64,
    tariff: Tariff,
    /// The seconds that this launch will be charged after its work is done.
    reserve: f64,
    /// The cores that its threads can run on.
    cores: f64,
    /// The attempts that each row had in the folder.
    stored: BTreeMap<RowId, u64>,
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
    /// The processor time that the rows need to reach their quotas, beyond the work that is kept.
    pub needed: f64,
}

impl Spending {
    /// `None` if the run has no budget. Call this before the launch enters the ledger.
    pub fn of(
        run: &Run,
        stored: BTreeMap<RowId, u64>,
        tariff: Tariff,
        brief: &Brief,
        roster: &Roster,
    ) -> Option<Self> {
        let budget = SECONDS_PER_HOUR * run.core_hours?;
        Some(Self {
            budget,
            earlier: run.charged_core_seconds(),
            tariff,
            reserve: if brief.supervised.is_some() { TIME_TO_END } else { 0.0 },
            cores: roster.cores() as f64,
            stored,
            revise_at: FIRST_REVISION,
        })
    }

    /// The seconds for which the rows should be timed, if guesses at their costs will not do.
    pub fn seconds_to_time(&self, run: &Run, age: f64) -> Option<f64> {
        let guess = budget::least_seconds(run, &self.first_paces(run));
        (guess > 0.0 && guess > TIGHT * self.cores * self.seconds_left(age)).then_some(guess)
    }

    /// Gives the rows their first quotas. `timings` has the processor time of an attempt of each, if they were timed.
    pub fn plan_first(&self, run: &mut Run, timings: Option<Vec<f64>>, age: f64) -> Result<()> {
        let mut paces = self.first_paces(run);
        for (pace, seconds) in paces.iter_mut().zip(timings.into_iter().flatten()) {
            pace.attempt_seconds = seconds;
        }
        let least = budget::least_seconds(run, &paces) / self.cores * f64::from(self.tariff.cores);
        budget::refuse_too_little(run, self.tariff.charge(age + self.reserve), least)?;
        let sampling = self.cores * self.seconds_left(age);
        budget::plan(run, &paces, Means { charge: self.left(age + self.reserve), sampling });
        Ok(())
    }

    fn first_paces(&self, run: &Run) -> Vec<Pace> {
        self.paces(run, run.rows.iter().map(|row| row.blocks))
    }

    /// `issued` has each row's blocks that are handed out.
    pub fn paces(&self, run: &Run, issued: impl Iterator<Item = u64>) -> Vec<Pace> {
        let pace = |(row, issued): (&Row, u64)| {
            let earlier = self.stored.get(&row.id).copied().unwrap_or(0);
            Pace { issued, earlier, attempt_seconds: attempt_seconds(row) }
        };
        run.rows.iter().zip(issued).map(pace).collect()
    }

    /// The core-seconds that all launches have been charged, this one included.
    pub fn spent(&self, age: f64) -> f64 {
        self.earlier + self.tariff.charge(age)
    }

    /// The core-seconds that are left. They are negative once it is overdrawn.
    pub fn left(&self, age: f64) -> f64 {
        self.budget - self.spent(age)
    }

    /// The seconds for which this launch could go on.
    pub fn seconds_left(&self, age: f64) -> f64 {
        self.left(age + self.reserve) / f64::from(self.tariff.cores)
    }

    /// What the rows should be planned with, if it is time to plan them again.
    pub fn means_if_due(&mut self, run: &Run, record: &Record, age: f64) -> Option<Means> {
        if record.sampled == 0.0 {
            return None;
        }
        let seconds_left = self.seconds_left(age).max(0.0);
        let is_warming_up = record.elapsed < WARM_UP * seconds_left;
        let speed = if is_warming_up { self.cores } else { record.sampled / record.elapsed };
        let sampling = speed * seconds_left + record.unchecked;
        let is_due = run.complete() || record.needed > sampling || record.elapsed > self.revise_at;
        is_due.then(|| {
            self.revise_at = self.revise_at.max(2.0 * record.elapsed);
            Means { charge: self.left(age + self.reserve), sampling }
        })
    }
}
