//! The run that rank 0 is working on. It can be saved from inside every wait, so a stop never waits for a round.

use std::path::PathBuf;
use std::sync::Arc;

use nix::sys::signal::Signal;
use tracing::{error, info, warn};

use super::account::Account;
use super::cause::Cause;
use super::saver::Saver;
use super::signals;
use super::stop::{Reason, Stop};
use crate::error::{EXIT_STOPPED, Result};
use crate::job::runner::Outcome;
use crate::job::runner::clock::awake_seconds;
use crate::job::runner::health::roll_call::{RollCall, Silence};
use crate::job::runner::progress::Progress;
use crate::job::runner::site::script;
use crate::job::runner::world::Activity;
use crate::job::store::Run;
use crate::job::store::alarm::Judge;
use crate::job::store::ledger::Ended;

pub struct ActiveRun<'a> {
    pub run: Run,
    pub stop: &'a Arc<Stop>,
    pub progress: Progress,
    pub roll_call: RollCall<'a>,
    pub account: Account,
    /// The work that the run is expected to need yet.
    pub core_seconds_left: f64,
    judge: Judge,
    /// `None` once the folder has been given up.
    saver: Option<Saver>,
    /// The seconds of silence after which to warn next, while the log says that the job is held up.
    next_warning: Option<f64>,
    /// The exit code or the error, once the launch has ended.
    outcome: Option<Result<u8>>,
}

/// What an active run is made of.
pub struct Parts<'a> {
    pub run: Run,
    pub stop: &'a Arc<Stop>,
    pub progress: Progress,
    pub roll_call: RollCall<'a>,
    pub account: Account,
    pub judge: Judge,
    pub saver: Saver,
}

impl<'a> ActiveRun<'a> {
    pub fn new(Parts { run, stop, progress, roll_call, account, judge, saver }: Parts<'a>) -> Self {
        Self {
            run,
            stop,
            progress,
            roll_call,
            account,
            core_seconds_left: f64::INFINITY,
            judge,
            saver: Some(saver),
            next_warning: None,
            outcome: None,
        }
    }

    pub fn note_change(&mut self) {
        if let Some(saver) = &mut self.saver {
            saver.note_change();
        }
    }

    /// Watches the ranks, saves if it is time to, and tells whether the launch has ended.
    pub fn tick(&mut self, own: Activity) -> bool {
        let silence = self.roll_call.look(own);
        if let Some(reason) = self.stop.reason() {
            self.end(Cause::Stopped(reason));
        }
        if self.outcome.is_some() {
            self.watch_the_ending(silence);
            return true;
        }
        match silence {
            Some(silence) if silence.seconds > self.roll_call.patience.stall_limit => {
                self.end(Cause::Stalled(silence));
                self.roll_call.abort(self.exit_code());
            }
            Some(silence) => self.note_hold_up(&silence),
            None => self.note_all_well(),
        }
        if self.saver.as_ref().is_some_and(Saver::is_due) {
            self.checkpoint();
        }
        self.outcome.is_some()
    }

    fn set_suspects(&mut self, ranks: &[usize]) -> Vec<String> {
        let hosts = self.roll_call.roster.hosts_of(ranks);
        self.account.entry(&mut self.run).suspect_hosts = Some(hosts.clone());
        hosts
    }

    /// Warns of a long silence, and puts it into the folder, where `status` finds it.
    fn note_hold_up(&mut self, silence: &Silence) {
        let patience = self.roll_call.patience;
        let seconds = silence.seconds;
        let due = self.next_warning.unwrap_or(patience.before_warning());
        if seconds < due {
            return;
        }
        self.next_warning = Some(10.0 * due);
        let cause = silence.describe(self.roll_call.roster);
        warn!(
            seconds,
            "{cause} for {seconds:.0} s; the job is waiting, for up to {:.0} s", patience.stall_limit
        );
        self.set_suspects(&silence.ranks);
        self.checkpoint();
    }

    fn note_all_well(&mut self) {
        if self.next_warning.take().is_some() {
            info!("all ranks answer again");
            self.set_suspects(&[]);
            self.checkpoint();
        }
    }

    /// Compares the estimates with the exact values, and tells whether that has raised a new alarm.
    fn raises_alarm(&mut self) -> bool {
        let raised =
            self.roll_call.while_answering(|| Ok(self.run.raise_alarms(self.judge))).unwrap_or_default();
        for text in &raised {
            error!("{text}");
        }
        !raised.is_empty()
    }

    /// Saves a run that goes on.
    fn checkpoint(&mut self) {
        if self.raises_alarm() {
            return self.end(Cause::Alarm);
        }
        let Some(saver) = &mut self.saver else { return };
        self.account.update(&mut self.run);
        let is_fruitful = self.account.is_fruitful(&self.run, self.core_seconds_left);
        let saved = self.roll_call.while_answering(|| {
            saver.save(&self.run)?;
            if is_fruitful {
                script::note_progress();
            }
            Ok(())
        });
        if let Err(error) = saved {
            self.end(Cause::Failed(error));
        }
    }

    /// Records how the launch has ended, and saves.
    fn save_ending(&mut self, ended: Ended) -> Result<()> {
        let Some(saver) = &mut self.saver else { return Ok(()) };
        self.account.entry(&mut self.run).ended = Some(ended);
        self.account.update(&mut self.run);
        self.roll_call.while_answering(|| saver.save_finally(&self.run))
    }

    /// Ends the launch. Only the first call counts.
    pub fn end(&mut self, cause: Cause) {
        if self.outcome.is_some() {
            return;
        }
        self.progress.clear();
        let mut cause = match cause {
            Cause::Stopped(_) if self.run.complete() => Cause::Complete,
            cause => cause,
        };
        self.set_suspects(cause.suspects());
        // The save comes before the alarms, because a kill may follow a signal within a quarter of a second.
        let mut saved = self.save_ending(cause.ended());
        if self.raises_alarm() && saved.is_ok() {
            cause = Cause::Alarm;
            saved = self.save_ending(cause.ended());
        }
        let kept = self.account.kept_core_seconds(&self.run);
        let ran_its_time =
            matches!(cause, Cause::Stopped(Reason::TimeLimit | Reason::SlurmDeadline)) && kept > 0.0;
        if ran_its_time || self.account.is_fruitful(&self.run, self.core_seconds_left) {
            script::note_progress();
        }
        if matches!(cause, Cause::Complete | Cause::Stopped(_)) && saved.is_ok() {
            self.account.check_share(kept, awake_seconds());
        } else {
            // The next launch may follow at once, and must find the folder free.
            self.saver = None;
        }
        let outcome = saved.and_then(|()| cause.announce(self.roll_call.roster));
        self.outcome = Some(outcome);
        self.stop.begin_grace(self.exit_code());
    }

    /// Names the ranks that do not join in ending the job, and aborts it once the grace is over.
    fn watch_the_ending(&mut self, silence: Option<Silence>) {
        if let Some(silence) = silence.as_ref().filter(|silence| !silence.ranks.is_empty())
            && self.saver.is_some()
        {
            // A launcher sends TERM to all ranks when one of them has died.
            let is_lost = signals::received() == Some(Signal::SIGTERM) && !self.run.complete();
            let cause = format!("{}, which has died or hangs", silence.describe(self.roll_call.roster));
            warn!("{cause}");
            let suspects = self.set_suspects(&silence.ranks);
            let ended = if is_lost { Some(Ended::Stalled) } else { self.account.entry(&mut self.run).ended };
            // The work itself is saved already.
            _ = ended.map(|ended| self.save_ending(ended));
            self.saver = None;
            if is_lost {
                script::launch_again(EXIT_STOPPED, &cause, &suspects);
            }
        }
        self.roll_call.abort_if_overdue(self.stop, silence.as_ref());
    }

    fn exit_code(&self) -> u8 {
        match &self.outcome {
            Some(Ok(exit_code)) => *exit_code,
            Some(Err(error)) => error.exit_code(),
            None => EXIT_STOPPED,
        }
    }

    /// Gives up the folder, which has this path.
    pub fn finish(self, folder: PathBuf) -> Result<Outcome> {
        let exit_code = self.outcome.unwrap_or(Ok(EXIT_STOPPED))?;
        Ok(Outcome { run: self.run, folder, exit_code })
    }
}
