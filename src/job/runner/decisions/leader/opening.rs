//! What rank 0 does before the first round: it opens the folder, gives the rows their goals, and says what it will do.

use std::sync::Arc;

use super::account::Account;
use super::books::Books;
use super::saving::{QUICK_RETRY, SHORT_PATIENCE, will_try_again};
use super::spending::Spending;
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::runner::decisions::health::roster::Roster;
use crate::job::runner::decisions::notice::{Beginning, Notice};
use crate::job::runner::decisions::protocol::{Action, Contents, Event, SaveKind};
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::runner::decisions::{Brief, Moment};
use crate::job::runner::test_fault;
use crate::job::store::receipt::{self, Receipt};
use crate::job::store::{Provenance, Run};
use crate::math::lanes::round_alike;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Goal, Row};
use crate::support::text::counted;

/// All that a plan can change in a run that stays complete.
#[derive(PartialEq)]
struct Demands {
    core_hours: Option<f64>,
    goals: Vec<(RowId, Option<Goal>)>,
}

impl Demands {
    fn of(run: &Run) -> Self {
        Self { core_hours: run.core_hours, goals: run.rows.iter().map(|row| (row.id, row.goal)).collect() }
    }
}

pub struct Opening {
    plan: Plan,
    tariff: Tariff,
    pub began_at: f64,
    /// Those of earlier launches, once the folder is read.
    pub receipts: Vec<Receipt>,
    /// Whether the folder's run has turned out to suit the plan.
    pub has_adopted: bool,
    is_stopping: bool,
    /// Since when the folder has given errors that may pass.
    failing_since: Option<f64>,
    /// When to try it again.
    retry_at: f64,
    /// What was asked of the stored run, if it was complete. It may then need no save.
    fulfilled: Option<Demands>,
    spending: Option<Spending>,
    /// The run with the plan's goals, while its rows are timed.
    untimed: Option<Arc<Run>>,
}

impl Opening {
    pub fn begin(plan: Plan, brief: &Brief, roster: &Roster, moment: &mut Moment) -> Self {
        let with_faults = roster.ranks_where(|member| member.has_test_fault);
        if !with_faults.is_empty() {
            moment.say(Notice::Warning(test_fault::warning(&roster.describe(&with_faults))));
        }
        moment.act(Action::Open(plan.output.clone()));
        Self {
            plan,
            tariff: brief.tariff(roster),
            began_at: moment.now,
            receipts: Vec::new(),
            has_adopted: false,
            is_stopping: false,
            failing_since: None,
            retry_at: f64::INFINITY,
            fulfilled: None,
            spending: None,
            untimed: None,
        }
    }

    /// Call this once the launch is to stop.
    pub fn stop(&mut self, moment: &mut Moment) {
        if !self.is_stopping {
            self.is_stopping = true;
            moment.act(Action::StopOpening);
        }
    }

    pub fn retry_if_due(&mut self, moment: &mut Moment) {
        if moment.now >= self.retry_at {
            self.retry_at = f64::INFINITY;
            moment.act(Action::Open(self.plan.output.clone()));
        }
    }

    /// Gives a disk that fails the patience of a save.
    fn bear_with(&mut self, error: Error, moment: &mut Moment) -> Result<()> {
        if self.failing_since.is_none() {
            moment.say(will_try_again(&error, SHORT_PATIENCE));
        }
        self.retry_at = moment.now + QUICK_RETRY;
        let seconds = moment.now - *self.failing_since.get_or_insert(moment.now);
        if seconds > SHORT_PATIENCE { Err(error) } else { Ok(()) }
    }

    /// Returns the books, once they are ready for their first save.
    pub fn handle(
        &mut self,
        event: Event,
        brief: &Brief,
        roster: &Roster,
        moment: &mut Moment,
    ) -> Result<Option<Books>> {
        let (run, timings) = match (event, self.untimed.take()) {
            (Event::Opened(Err(error @ Error::File(_))), _) => {
                return self.bear_with(error, moment).map(|()| None);
            }
            (Event::Opened(contents), _) => {
                let run = self.adopt(*contents?, brief, roster, moment)?;
                let spending = self.spending.as_ref();
                if let Some(seconds) =
                    spending.and_then(|spending| spending.seconds_to_time(&run, moment.age()))
                {
                    let run = Arc::new(run);
                    self.untimed = Some(Arc::clone(&run));
                    moment.act(Action::Time { run, seconds });
                    return Ok(None);
                }
                (run, None)
            }
            (Event::Timed(timings), Some(run)) => (Arc::unwrap_or_clone(run), Some(timings?)),
            _ => return Ok(None),
        };
        self.open_books(run, timings, brief, roster, moment).map(Some)
    }

    fn adopt(
        &mut self,
        Contents { run: stored, mut receipts }: Contents,
        brief: &Brief,
        roster: &Roster,
        moment: &Moment,
    ) -> Result<Run> {
        self.fulfilled = stored.as_ref().filter(|run| run.complete()).map(Demands::of);
        let mut run = stored.unwrap_or_else(|| Run::new(&self.plan));
        let attempts = run.rows.iter().map(|row| (row.id, row.attempts())).collect();
        run.adopt(&self.plan)?;
        self.has_adopted = true;
        let started = self.tariff.started;
        for own in receipts.extract_if(.., |receipt| receipt.started == started) {
            // Only the supervisor has seen how long the launcher took to start the ranks.
            if brief.supervised.is_some() {
                // The age may yet grow by the time for which this rank was paused.
                let lead = own.seconds - moment.age() - moment.age.slept();
                self.tariff.lead = self.tariff.lead.max(lead);
            }
        }
        run.charge_for(&receipts);
        self.receipts = receipts;
        self.spending = Spending::of(&run, attempts, self.tariff, brief, roster);
        Ok(run)
    }

    fn open_books(
        &mut self,
        mut run: Run,
        timings: Option<Vec<f64>>,
        brief: &Brief,
        roster: &Roster,
        moment: &mut Moment,
    ) -> Result<Books> {
        let spending = self.spending.take();
        if let Some(spending) = &spending {
            spending.plan_first(&mut run, timings, moment.age())?;
        }
        // With nothing to do, the ledger gets no entry, so that a complete folder stays as it is.
        let mut account = None;
        if !run.complete() {
            if let Some(alarm) = run.alarms.first() {
                moment.say(Notice::Warning(format!("going on in spite of a stored alarm: {}", alarm.text)));
            }
            account = Some(Account::open(&mut run, self.tariff, brief, roster));
            if roster.members.iter().any(|member| member.spoils_weights) && run.alarm_on(None).is_none() {
                run.alarms.push(test_fault::alarm());
            }
            warn_of_mixed_levels(&run, roster, moment);
            run.record_launch(provenance(brief, roster));
        } else if self.fulfilled.is_none() && moment.age() > receipt::SLACK {
            account = Some(Account::open(&mut run, self.tariff, brief, roster));
        }
        let is_unchanged =
            run.complete() && self.receipts.is_empty() && self.fulfilled == Some(Demands::of(&run));
        let first_save = if is_unchanged { SaveKind::Unchanged } else { SaveKind::First };
        let output = self.plan.output.clone();
        Ok(Books::new(run, output, account, spending, first_save, brief.checkpoint_every))
    }
}

fn provenance(brief: &Brief, roster: &Roster) -> Provenance {
    let leader = &roster.members[0];
    Provenance {
        ranks: roster.members.len() as u32,
        threads: leader.threads,
        mpi_library: brief.mpi_library.clone(),
        simd_level: leader.simd_level.unwrap_or_default().into(),
        simd_levels: roster.simd_levels.iter().map(|level| level.name.into()).collect(),
        slurm_job_ids: brief.slurm_job_id.iter().cloned().collect(),
        ..Provenance::of_this_build()
    }
}

/// Says what there is to do, once the folder has proved that it can be written.
pub fn announce(books: &Books, brief: &Brief, roster: &Roster, moment: &mut Moment) {
    let run = books.run();
    let output = books.output.display();
    let notice = if !run.complete() {
        Notice::Begin(Box::new(Beginning {
            output: books.output.clone(),
            is_resuming: run.begun().next().is_some(),
            rows: run.rows.iter().filter(|row| !row.finished).count(),
            ranks: roster.members.len() as u32,
            threads: roster.members[0].threads,
            all_threads: roster.threads(),
            simd_level: roster.members[0].simd_level.unwrap_or_default(),
            budgeted_cores: (run.core_hours.is_some() && brief.supervised.is_none())
                .then(|| brief.tariff(roster).cores),
        }))
    } else if run.rows.iter().any(Row::wants_more) {
        Notice::Info(format!("nothing to do: {output} has spent its core-hours; raise core_hours to go on"))
    } else {
        Notice::Info(format!("nothing to do: {output} already holds all that the plan asks for"))
    };
    moment.say(notice);
}

fn warn_of_mixed_levels(run: &Run, roster: &Roster, moment: &mut Moment) {
    let mut levels = Vec::new();
    let mut uses = Vec::new();
    for level in &roster.simd_levels {
        levels.push(level.name);
        uses.push(format!("{} on {}", level.name, counted(level.ranks, "rank")));
    }
    if run.begun().next().is_some() {
        for name in &run.provenance.simd_levels {
            levels.push(name);
            uses.push(format!("{name} in the stored work"));
        }
    }
    if !round_alike(&levels) {
        moment.say(Notice::Warning(format!(
            "this run mixes SIMD levels that round differently ({}); its values are right, but their last \
             digits cannot be reproduced. PVMC_SIMD sets one level for all",
            uses.join(", ")
        )));
    }
}
