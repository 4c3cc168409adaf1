//! How the other ranks show rank 0 that they are alive, and notice when it is not.

use std::sync::Arc;

use super::patience::{GRACE, Patience};
use super::roster::{Leadership, describe_on};
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::limits::Limits;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::pipeline::Pipeline;
use crate::job::runner::decisions::protocol::{Action, Note};
use crate::job::runner::decisions::verdict::{Cause, Verdict};

/// The seconds by which a rank lets those before it act first: rank 0, then its deputy, then the rest.
const TURN: f64 = 3.0;

pub struct Lookout {
    rank: usize,
    leadership: Arc<Leadership>,
    pub patience: Patience,
    next_note_at: f64,
    /// When the note that rank 0 has yet to take was sent.
    sent_at: Option<f64>,
    /// The silence after which to warn next.
    next_warning: f64,
}

impl Lookout {
    pub fn new(rank: usize, leadership: Arc<Leadership>, patience: Patience, now: f64) -> Self {
        let mut lookout =
            Self { rank, leadership, patience, next_note_at: 0.0, sent_at: None, next_warning: 0.0 };
        lookout.note_exchange(now);
        lookout
    }

    /// Call this whenever an exchange has ended.
    pub fn note_exchange(&mut self, now: f64) {
        self.next_note_at = now + self.patience.before_first_note();
        self.next_warning = self.patience.before_warning();
    }

    pub fn note_taken(&mut self) {
        self.sent_at = None;
    }

    fn is_deputy(&self) -> bool {
        self.rank == self.leadership.deputy
    }

    /// The seconds by which this rank acts later than rank 0 would.
    pub fn delay(&self) -> f64 {
        TURN / 2.0 + if self.is_deputy() { 0.0 } else { TURN }
    }

    fn leader(&self) -> String {
        describe_on(&self.leadership.host, &[0])
    }

    fn blame_leader(&self, text: String) -> Verdict {
        Verdict { cause: Cause::LeaderLost(text), suspects: vec![self.leadership.host.clone()] }
    }

    /// Sends a note if one is due. It gives a verdict if rank 0 has left one lying for too long.
    pub fn watch(&mut self, pipeline: &Pipeline, limits: &Limits, moment: &mut Moment) -> Option<Verdict> {
        let now = moment.now;
        let Some(sent_at) = self.sent_at else {
            if now >= self.next_note_at && !(pipeline.is_computing() && pipeline.is_stuck) {
                moment.act(Action::Post(Note {
                    rank: self.rank,
                    is_computing: pipeline.is_computing(),
                    age: moment.age(),
                }));
                self.sent_at = Some(now);
                self.next_note_at = now + self.patience.between_notes();
            }
            return None;
        };
        let seconds = now - sent_at;
        let text = || format!("no word from {} for {seconds:.0} s", self.leader());
        // If this rank is the one that is cut off, then rank 0 has given its verdict by now.
        if seconds > self.patience.stall_limit + self.delay() {
            return Some(self.blame_leader(text()));
        }
        if !self.is_deputy() {
            return None;
        }
        if limits.hints_at_a_death() && seconds > self.patience.before_unanswered() {
            return Some(
                self.blame_leader(format!("no word from {}, which has died or hangs", self.leader())),
            );
        }
        if seconds > self.next_warning {
            moment.say(Notice::Waiting { seconds, text: format!("{}; the job is waiting", text()) });
            self.next_warning *= 10.0;
        }
        None
    }

    /// The verdict on a job that has not ended within the grace.
    pub fn overdue(&self, now: f64) -> Verdict {
        let is_silent = self.sent_at.is_some_and(|sent_at| now - sent_at > self.patience.before_silence());
        let who = if is_silent { self.leader() } else { "some rank".into() };
        let cause = Cause::Overdue(format!("no word from {who} in the {GRACE} s that a job has to end"));
        Verdict { cause, suspects: is_silent.then(|| self.leadership.host.clone()).into_iter().collect() }
    }
}
