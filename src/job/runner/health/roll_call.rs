//! How rank 0 finds the ranks that hold up an exchange, which a collective cannot tell.
//!
//! A rank that has waited for some seconds sends rank 0 notes. Those that send none are silent.

use std::panic::resume_unwind;
use std::thread;
use std::time::Duration;

use tracing::{Span, error};

use super::patience::Patience;
use super::roster::Roster;
use crate::error::{Error, Result};
use crate::job::runner::clock::{awake_seconds, seconds_since_suspension};
use crate::job::runner::site::script;
use crate::job::runner::stopping::stop::{GRACE, Stop};
use crate::job::runner::world::{Activity, World};

/// The job is not getting on.
pub struct Silence {
    /// The ranks to blame. There are none if all of them answer, but wait for each other.
    pub ranks: Vec<usize>,
    pub seconds: f64,
}

impl Silence {
    /// Such as "no word from rank 2 on h3".
    pub fn describe(&self, roster: &Roster) -> String {
        match self.ranks[..] {
            [] => "every rank answers, but no exchange has got through".into(),
            [0] => format!("{} is cut off or stuck, and has had no sums", roster.describe(&[0])),
            _ => format!("no word from {}", roster.describe(&self.ranks)),
        }
    }
}

/// All times are on the awake clock.
pub struct RollCall<'a> {
    world: &'a dyn World,
    pub roster: &'a Roster,
    pub patience: Patience,
    /// When the last exchange ended.
    moved_at: f64,
    /// When some rank was last known to be computing or saving.
    worked_at: f64,
    /// When each rank's latest note came.
    heard_at: Vec<f64>,
}

impl<'a> RollCall<'a> {
    pub fn new(world: &'a dyn World, roster: &'a Roster, patience: Patience) -> Self {
        let now = awake_seconds();
        Self { world, roster, patience, moved_at: now, worked_at: now, heard_at: vec![now; world.size()] }
    }

    /// Call this whenever an exchange has ended.
    pub fn note_exchange(&mut self) {
        self.moved_at = awake_seconds();
    }

    fn take_notes(&mut self, own: Activity) {
        let now = awake_seconds();
        for note in self.world.take_notes() {
            self.heard_at[note.rank] = now;
            if note.is_computing {
                self.worked_at = now;
            }
        }
        if own == Activity::Computing {
            self.worked_at = now;
        }
    }

    /// Call this over and over while waiting.
    pub fn look(&mut self, own: Activity) -> Option<Silence> {
        self.take_notes(own);
        let now = awake_seconds();
        let least = self.patience.before_silence();
        if self.world.size() == 1 || now - self.moved_at < least {
            return None;
        }
        let others = 1..self.world.size();
        let silent_for = |rank: usize| now - self.heard_at[rank].max(self.moved_at);
        let seconds = others.clone().map(silent_for).fold(0.0, f64::max);
        if seconds > least {
            // A rank that has only just fallen silent is not the cause of a long wait.
            let ranks: Vec<usize> =
                others.filter(|&rank| silent_for(rank) > least.max(seconds / 2.0)).collect();
            let ranks = if self.is_cut_off(&ranks, seconds) { vec![0] } else { ranks };
            return Some(Silence { ranks, seconds });
        }
        let seconds = now - self.worked_at.max(self.moved_at);
        let ranks = if own == Activity::Stuck { vec![0] } else { Vec::new() };
        (seconds > least).then_some(Silence { ranks, seconds })
    }

    /// Whether the fault is more likely this host's own than that of the silent ranks.
    fn is_cut_off(&self, silent: &[usize], seconds: f64) -> bool {
        let home = self.roster.host(0);
        let is_away = |rank: &usize| self.roster.host(*rank) != home;
        let away = (0..self.world.size()).filter(is_away).count();
        let all_away_are_silent = away > 0 && silent.iter().copied().filter(is_away).count() == away;
        // The others give up on a frozen rank 0, and the launcher then wakes it to end it.
        let was_frozen = seconds_since_suspension() < seconds;
        all_away_are_silent && (self.roster.hosts().len() > 2 || was_frozen)
    }

    /// Does some work with files, and meanwhile takes notes, so that a slow disk does not make rank 0 seem dead.
    pub fn while_answering<T: Send>(&mut self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        const GLANCE: Duration = Duration::from_millis(2);
        if self.world.size() == 1 {
            return work();
        }
        let give_up_at = awake_seconds() + self.patience.with_the_disk();
        let span = Span::current();
        thread::scope(|scope| {
            let worker = thread::Builder::new()
                .spawn_scoped(scope, || span.in_scope(work))
                .map_err(|error| Error::failure(format!("cannot start a thread: {error}")))?;
            while !worker.is_finished() && awake_seconds() < give_up_at {
                self.take_notes(Activity::Computing);
                thread::sleep(GLANCE);
            }
            worker.join().unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    /// Aborts a job that should have ended by now.
    pub fn abort_if_overdue(&self, stop: &Stop, silence: Option<&Silence>) {
        let Some(exit_code) = stop.overdue(0.0).filter(|_| self.world.size() > 1) else { return };
        let cause = silence.map_or("no word from some rank".into(), |silence| silence.describe(self.roster));
        error!(
            "{cause} in the {GRACE} s that a job has to end, so it is aborted; its last checkpoint stands"
        );
        script::end_job(exit_code);
        self.abort(exit_code);
    }

    pub fn abort(&self, exit_code: u8) -> ! {
        self.world.abort(exit_code)
    }
}
