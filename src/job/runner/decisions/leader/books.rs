//! The run that rank 0 keeps, with its ledger and its budget, and how it gets to the disk.

use std::path::PathBuf;
use std::sync::Arc;

use super::account::Account;
use super::saving::Saving;
use super::spending::Spending;
use crate::job::runner::decisions::notice::{Costs, Notice};
use crate::job::runner::decisions::protocol::{Action, Place, SaveKind, Saved};
use crate::job::runner::decisions::verdict::{Cause, Verdict};
use crate::job::runner::decisions::{Moment, Results};
use crate::job::store::Run;
use crate::job::store::ledger::{Ended, Launch};
use crate::support::text::duration::core_hours;

pub struct Books {
    /// A save shares it, so it is copied only if it changes meanwhile.
    run: Arc<Run>,
    pub output: PathBuf,
    /// `None` if the launch has nothing to do.
    account: Option<Account>,
    /// `None` for a plan without a budget.
    pub spending: Option<Spending>,
    saving: Saving,
    /// The work that the run is expected to need yet.
    pub core_seconds_left: f64,
    /// Whether the save under way holds enough work for the launch to have been worth it.
    is_saving_progress: bool,
    /// The launch's age in the ledger of the save under way, and in that of the output folder.
    saving_age: f64,
    saved_age: f64,
}

impl Books {
    pub fn new(
        run: Run,
        output: PathBuf,
        account: Option<Account>,
        spending: Option<Spending>,
        first_save: SaveKind,
        checkpoint_every: f64,
    ) -> Self {
        Self {
            run: Arc::new(run),
            saving: Saving::new(output.clone(), first_save, checkpoint_every),
            output,
            account,
            spending,
            core_seconds_left: f64::INFINITY,
            is_saving_progress: false,
            saving_age: 0.0,
            saved_age: 0.0,
        }
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The run, for a change that the next checkpoint will hold.
    pub fn change(&mut self, now: f64) -> &mut Run {
        self.saving.note_change(now);
        Arc::make_mut(&mut self.run)
    }

    pub fn results(&self) -> Results {
        Results { run: Arc::clone(&self.run), folder: self.output.clone() }
    }

    /// This launch's entry in the ledger, if it has one.
    pub fn entry(&mut self) -> Option<&mut Launch> {
        self.account.as_ref()?;
        Arc::make_mut(&mut self.run).launches.last_mut()
    }

    /// The seconds of the launch that need no receipt. One with nothing to do is not charged, if it ends in order.
    pub fn covered_seconds(&self, is_orderly: bool) -> f64 {
        match (self.has_entry(), is_orderly) {
            (true, _) => self.saved_age,
            (false, true) => f64::INFINITY,
            (false, false) => 0.0,
        }
    }

    pub fn has_entry(&self) -> bool {
        self.account.is_some()
    }

    pub fn has_saved(&self) -> bool {
        self.saving.has_saved()
    }

    pub fn saving_since(&self) -> Option<f64> {
        self.saving.under_way_since()
    }

    /// Whether no save is under way or waiting.
    pub fn is_settled(&self) -> bool {
        self.saving.is_settled()
    }

    /// Puts the hosts that hold the job up into the folder, where `status` finds them.
    pub fn note_hold_up(&mut self, hosts: Vec<String>) {
        if let Some(entry) = self.entry() {
            entry.suspect_hosts = Some(hosts);
        }
        self.saving.hurry();
    }

    /// Makes the run complete with the attempts that it has.
    pub fn forgo_the_rest(&mut self, now: f64) {
        for row in &mut self.change(now).rows {
            row.cap_at(row.attempts());
        }
    }

    pub fn report_any_overdraft(&self, moment: &mut Moment) {
        let Some(spending) = self.spending.as_ref().filter(|_| self.has_entry()) else { return };
        let left = spending.left(moment.age());
        if left < 0.0 {
            moment
                .say(Notice::Warning(format!("the budget is overdrawn by {} core-hours", core_hours(-left))));
        }
    }

    /// Enters a verdict in the ledger, and tells whether there is an entry for it.
    fn enter(&mut self, verdict: &Verdict) -> bool {
        let Some(entry) = self.entry() else { return false };
        entry.ended = Some(verdict.ended());
        entry.suspect_hosts = Some(verdict.suspects.clone());
        true
    }

    /// Enters the verdict, and asks for the last save.
    pub fn close(&mut self, verdict: &Verdict, now: f64) {
        if self.enter(verdict) || verdict.cause == Cause::Alarm {
            self.saving.close(now);
        }
    }

    /// Enters a verdict that has changed since the last save.
    pub fn amend(&mut self, verdict: &Verdict) {
        if self.enter(verdict) {
            self.saving.amend();
        }
    }

    pub fn save_if_due(&mut self, moment: &mut Moment) {
        let Some(kind) = self.saving.begin_if_due(moment.now) else { return };
        if let Some(account) = &self.account {
            account.update(Arc::make_mut(&mut self.run), moment.age());
            self.is_saving_progress = account.is_fruitful(&self.run, self.core_seconds_left);
        }
        self.saving_age = moment.age();
        moment.act(Action::Save { run: Arc::clone(&self.run), kind });
    }

    /// Returns a cause for which the launch must end, if the save has brought one.
    pub fn note_save(&mut self, Saved { place, alarms }: Saved, moment: &mut Moment) -> Option<Cause> {
        if matches!(place, Place::Output) {
            self.saved_age = self.saving_age;
            if self.is_saving_progress {
                moment.act(Action::NoteProgress);
            }
        }
        let failure = self.saving.note_place(place, moment).err().map(Cause::Failure);
        let alarm = (!alarms.is_empty()).then_some(Cause::Alarm);
        for alarm in alarms {
            moment.say(Notice::Error(alarm.text.clone()));
            self.change(moment.now).alarms.push(alarm);
        }
        failure.or(alarm)
    }

    /// Warns, once, if a long stretch of the launch gave little sampling.
    pub fn check_share(&mut self, sampling_core_seconds: f64, wall_seconds: f64, moment: &mut Moment) {
        if let Some(account) = &mut self.account {
            account.check_share(sampling_core_seconds, wall_seconds, moment);
        }
    }

    /// Says what the rounds have cost and achieved, after the last save.
    pub fn sum_up(&mut self, verdict: &Verdict, costs: &Costs, moment: &mut Moment) {
        let kept = self.account.as_ref().map_or(0.0, |account| account.kept_core_seconds(&self.run));
        if matches!(verdict.cause, Cause::OutOfTime(_)) && kept > 0.0 {
            moment.act(Action::NoteProgress);
        }
        if matches!(verdict.ended(), Ended::Complete | Ended::Stopped) {
            self.check_share(kept, moment.age(), moment);
        }
        moment.say(Notice::Costs(Box::new(costs.clone())));
        if self.run.complete() {
            let spent = self.spending.as_ref().map(|spending| spending.spent(moment.age()));
            moment.say(Notice::Done { seconds: costs.seconds, spent });
        }
    }
}
