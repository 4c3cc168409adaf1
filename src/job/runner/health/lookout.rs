//! How the other ranks show rank 0 that they are alive, and notice when it is not.

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};
use tracing::{error, warn};

use super::patience::Patience;
use super::roster::{Roster, describe_on};
use crate::error::EXIT_STOPPED;
use crate::job::runner::clock::awake_seconds;
use crate::job::runner::site::script;
use crate::job::runner::stopping::signals;
use crate::job::runner::stopping::stop::{GRACE, Stop};
use crate::job::runner::world::{Activity, World};

/// The seconds by which a rank lets those before it act first: rank 0, then its deputy, then the rest.
const TURN: f64 = 3.0;

/// What the other ranks need to know of rank 0.
#[derive(Serialize, Deserialize)]
pub struct Leadership {
    host: String,
    /// The rank that speaks if rank 0 falls silent.
    deputy: usize,
}

impl Leadership {
    pub fn of(roster: &Roster) -> Self {
        let host = roster.host(0).to_owned();
        // What silences rank 0 is likely to silence its whole host.
        let deputy = roster.members.iter().position(|member| member.host != host).unwrap_or(1);
        Self { host, deputy }
    }
}

/// All times are on the awake clock.
pub struct Lookout<'a> {
    world: &'a dyn World,
    stop: &'a Stop,
    patience: Patience,
    leadership: Leadership,
    next_note_at: f64,
    /// When the last note was sent.
    sent_at: f64,
    /// The silence after which to warn next.
    next_warning: f64,
    has_reported_loss: bool,
}

impl<'a> Lookout<'a> {
    pub fn new(world: &'a dyn World, stop: &'a Stop, patience: Patience, leadership: Leadership) -> Self {
        let now = awake_seconds();
        Self {
            world,
            stop,
            patience,
            leadership,
            next_note_at: now + patience.before_first_note(),
            sent_at: now,
            next_warning: patience.before_warning(),
            has_reported_loss: false,
        }
    }

    /// Call this whenever an exchange has ended.
    pub fn note_exchange(&mut self) {
        self.next_note_at = awake_seconds() + self.patience.before_first_note();
        self.next_warning = self.patience.before_warning();
    }

    /// Call this over and over while waiting. It tells whether the rank is stopping.
    pub fn idle(&mut self, own: Activity) -> bool {
        let now = awake_seconds();
        let mut unanswered = 0.0;
        if self.world.has_note_under_way() {
            unanswered = now - self.sent_at;
            self.judge_silence(unanswered);
        } else if now >= self.next_note_at && own != Activity::Stuck {
            self.world.post_note(own == Activity::Computing);
            self.sent_at = now;
            self.next_note_at = now + self.patience.between_notes();
        }
        if let Some(exit_code) = self.stop.overdue(self.turn() + TURN / 2.0) {
            let who =
                if unanswered > self.patience.before_silence() { self.leader() } else { "some rank".into() };
            error!(
                "no word from {who} in the {GRACE} s that a job has to end, so it is aborted; its last checkpoint stands"
            );
            script::end_job(exit_code);
            self.world.abort(exit_code);
        }
        self.stop.reason().is_some()
    }

    fn is_deputy(&self) -> bool {
        self.world.rank() == self.leadership.deputy
    }

    /// The seconds by which this rank acts later than the deputy.
    fn turn(&self) -> f64 {
        if self.is_deputy() { 0.0 } else { TURN }
    }

    fn leader(&self) -> String {
        describe_on(&self.leadership.host, &[0])
    }

    /// Acts on a note that rank 0 has left lying for this many seconds.
    fn judge_silence(&mut self, seconds: f64) {
        let cause = || format!("no word from {} for {seconds:.0} s", self.leader());
        let suspects = [self.leadership.host.clone()];
        // If this rank is the one that is cut off, then rank 0 has given its verdict by now.
        if seconds > self.patience.stall_limit + self.turn() + TURN / 2.0 {
            let cause = cause();
            error!("{cause}, so the job ends; its last checkpoint stands");
            script::launch_again(EXIT_STOPPED, &cause, &suspects);
            self.stop.begin_grace(EXIT_STOPPED);
            self.world.abort(EXIT_STOPPED);
        }
        if !self.is_deputy() {
            return;
        }
        // A launcher sends TERM to all ranks when one of them has died, and KILL soon after.
        let is_lost = signals::received() == Some(Signal::SIGTERM)
            && seconds > self.patience.before_silence() - self.patience.before_first_note();
        if is_lost && !self.has_reported_loss {
            let cause = format!("no word from {}, which has died or hangs", self.leader());
            error!("{cause}; its last checkpoint stands");
            script::launch_again(EXIT_STOPPED, &cause, &suspects);
            self.has_reported_loss = true;
        } else if seconds > self.next_warning {
            warn!(seconds, "{}; the job is waiting", cause());
            self.next_warning *= 10.0;
        }
    }
}
