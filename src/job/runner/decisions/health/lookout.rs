//! How the other ranks show rank 0 that they are alive, and notice when it is not.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::patience::{GRACE, Patience};
use super::roster::{Leadership, describe_on};
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::limits::Limits;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::pipeline::Pipeline;
use crate::job::runner::decisions::protocol::{Action, Note};
use crate::job::runner::decisions::verdict::{Cause, Verdict};

/// The seconds by which the deputy lets rank 0 act first.
const DEPUTYS_DELAY: f64 = 1.5;
/// Those by which the other ranks do. They leave time for the launcher to act on the deputy's abort.
const OTHERS_DELAY: f64 = 7.0;

pub struct Lookout {
    rank: usize,
    leadership: Arc<Leadership>,
    pub patience: Patience,
    next_note_at: f64,
    /// Whether it has given a sign of life since the last message.
    has_waited: bool,
    /// The signs of life that have yet to be sent, as in a [`Note`].
    signs: BTreeMap<usize, bool>,
    /// The ranks that have yet to take a note, and when it was sent.
    untaken: BTreeMap<usize, f64>,
    /// When the witness last took a note.
    witnessed_at: f64,
    /// The silence after which to warn next.
    next_warning: f64,
}

impl Lookout {
    pub fn new(rank: usize, leadership: Arc<Leadership>, patience: Patience, now: f64) -> Self {
        let mut lookout = Self {
            rank,
            leadership,
            patience,
            next_note_at: 0.0,
            has_waited: false,
            signs: BTreeMap::new(),
            untaken: BTreeMap::new(),
            witnessed_at: 0.0,
            next_warning: 0.0,
        };
        lookout.note_message(now);
        lookout
    }

    /// Call this whenever a message of rank 0 has come. A collection may end here long before it does there.
    pub fn note_message(&mut self, now: f64) {
        // After a wait, the message may be an old one.
        if !std::mem::take(&mut self.has_waited) {
            self.next_note_at = now + self.patience.before_first_note();
        }
        self.next_warning = self.patience.before_warning();
    }

    /// Gives a sign of life at once. After a pause another may follow, and after TERM rank 0 has little time to find who has died.
    pub fn hurry(&mut self, now: f64) {
        self.has_waited = true;
        self.next_note_at = now;
    }

    pub fn note_taken(&mut self, by: usize, now: f64) {
        self.untaken.remove(&by);
        if Some(by) == self.leadership.witness {
            self.witnessed_at = now;
        }
    }

    /// Takes a note to pass on.
    pub fn relay(&mut self, note: Note) {
        self.signs.extend(note.signs);
    }

    /// The seconds for which a rank has left a note lying.
    fn silence_of(&self, rank: usize, now: f64) -> f64 {
        self.untaken.get(&rank).map_or(0.0, |sent_at| now - sent_at)
    }

    /// Whether this rank is the deputy, and has no reason to think that it is cut off.
    fn is_acting_deputy(&self) -> bool {
        let is_witnessed = self.untaken.get(&0).is_none_or(|&sent_at| self.witnessed_at > sent_at);
        self.rank == self.leadership.deputy && (is_witnessed || self.leadership.witness.is_none())
    }

    /// Whether rank 0 is to blame for not answering. Between only two hosts, nobody could tell better.
    fn may_blame(&self) -> bool {
        self.is_acting_deputy() || self.leadership.witness.is_none()
    }

    /// The seconds by which this rank acts later than rank 0 would.
    pub fn delay(&self) -> f64 {
        if self.is_acting_deputy() { DEPUTYS_DELAY } else { OTHERS_DELAY }
    }

    fn leader(&self) -> String {
        describe_on(&self.leadership.host, &[0])
    }

    fn blame_leader(&self, text: String) -> Verdict {
        Verdict { cause: Cause::LeaderLost(text), suspects: vec![self.leadership.host.clone()] }
    }

    fn post(&mut self, to: usize, signs: BTreeMap<usize, bool>, moment: &mut Moment) {
        self.untaken.insert(to, moment.now);
        moment.act(Action::Post { to, note: Note { signs, age: moment.age() } });
    }

    fn send_notes(&mut self, pipeline: &Pipeline, moment: &mut Moment) {
        let now = moment.now;
        if now >= self.next_note_at && !(pipeline.is_computing() && pipeline.is_stuck) {
            self.has_waited = true;
            self.signs.insert(self.rank, pipeline.is_computing());
            self.next_note_at = now + self.patience.between_notes();
        }
        let is_deputy = self.rank == self.leadership.deputy;
        let relay = self.leadership.relays.of(self.rank);
        let is_relay_silent = self.silence_of(relay, now) > self.patience.between_notes();
        let to = if is_deputy || is_relay_silent { 0 } else { relay };
        if !self.signs.is_empty() && !self.untaken.contains_key(&to) {
            let signs = std::mem::take(&mut self.signs);
            self.post(to, signs, moment);
        }
        if let Some(witness) = self.leadership.witness.filter(|witness| !self.untaken.contains_key(witness))
            && is_deputy
            && !self.is_acting_deputy()
            && self.silence_of(0, now) > self.patience.before_unanswered() / 2.0
        {
            self.post(witness, BTreeMap::new(), moment);
        }
    }

    /// Sends the notes that are due. It gives a verdict if rank 0 has left one lying for too long.
    pub fn watch(&mut self, pipeline: &Pipeline, limits: &Limits, moment: &mut Moment) -> Option<Verdict> {
        self.send_notes(pipeline, moment);
        let seconds = self.silence_of(0, moment.now);
        let text = || format!("no word from {} for {seconds:.0} s", self.leader());
        // If this rank is the one that is cut off, then rank 0 has given its verdict by now.
        if seconds > self.patience.stall_limit + self.delay() {
            if self.may_blame() {
                return Some(self.blame_leader(text()));
            }
            let text = format!("rank {} has had no answer for {seconds:.0} s, and may be cut off", self.rank);
            return Some(Cause::LeaderLost(text).into());
        }
        if !self.is_acting_deputy() {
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
        let is_silent = self.may_blame() && self.silence_of(0, now) > self.patience.before_silence();
        let who = if is_silent { self.leader() } else { "some rank".into() };
        let cause = Cause::Overdue(format!("no word from {who} in the {GRACE} s that a job has to end"));
        Verdict { cause, suspects: is_silent.then(|| self.leadership.host.clone()).into_iter().collect() }
    }
}
