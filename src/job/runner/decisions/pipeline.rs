//! The rounds that a rank's workers have in hand.
//!
//! A round is handed out before the one before it is collected, so the workers have blocks while the ranks talk.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Moment;
use super::protocol::{Action, Exchange, Fate, Report, Share};
use crate::job::runner::work::Round;

/// Up to this many seconds of pauses make a share late. A longer one may well have been a suspension.
const LONGEST_COUNTED_PAUSE: f64 = 10.0;

#[derive(Default)]
pub struct Pipeline {
    /// Those that have not been reported on, oldest first.
    rounds: VecDeque<Arc<Round>>,
    /// This rank's shares of the first of those.
    done: VecDeque<Share>,
    /// Why the workers were stopped, if they were.
    halt: Option<Fate>,
    has_begun: bool,
    /// When the latest round came.
    handed_at: f64,
    /// The seconds for which the process had been paused by then.
    slept: f64,
    /// Whether the workers have work, but use no processor time.
    pub is_stuck: bool,
}

impl Pipeline {
    pub fn take(&mut self, round: Arc<Round>, moment: &mut Moment) {
        if !std::mem::replace(&mut self.has_begun, true) {
            // Earlier pauses say nothing of the rank's speed.
            moment.age.take_pauses();
        }
        self.handed_at = moment.now;
        self.slept = moment.age.slept();
        if self.halt.is_none() {
            moment.act(Action::Compute(Arc::clone(&round)));
        }
        self.rounds.push_back(round);
    }

    pub fn note_done(&mut self, share: Share) {
        self.done.push_back(share);
    }

    /// Stops the workers for good. Only the first call counts.
    pub fn halt(&mut self, fate: Fate, moment: &mut Moment) {
        if self.halt.is_none() {
            self.halt = Some(fate);
            moment.act(Action::StopWorkers);
        }
    }

    /// Whether the next exchange is to collect a round.
    pub fn owes_a_report(&self) -> bool {
        self.rounds.len() > 1
    }

    /// Whether the ranks wait for this one's workers.
    pub fn is_computing(&self) -> bool {
        self.owes_a_report() && self.halt.is_none()
    }

    /// Reports on the round that is owed, and returns it, unless its share is still under way.
    pub fn report(&mut self, moment: &mut Moment) -> Option<Arc<Round>> {
        let (fate, busy) = match self.halt {
            Some(fate) => (fate, 0.0),
            None => self.done.pop_front().map(|share| (Fate::Done(share.digest), share.seconds))?,
        };
        let round = self.rounds.pop_front()?;
        let late = moment.now - self.handed_at + (moment.age.slept() - self.slept).min(LONGEST_COUNTED_PAUSE);
        let report = Report { fate, busy, late, paused: moment.age.take_pauses(), age: moment.age() };
        moment.exchange(Exchange::Collect { round: Arc::clone(&round), report });
        Some(round)
    }

    /// The round that the workers go on with.
    pub fn latest(&self) -> Option<&Round> {
        self.rounds.back().map(Arc::as_ref)
    }
}
