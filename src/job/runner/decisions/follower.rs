//! The part of every rank but 0: it computes its share of each round until it is told to finish.

use super::health::lookout::Lookout;
use super::health::patience::GRACE;
use super::health::roster::describe_on;
use super::limits::Limits;
use super::notice::Notice;
use super::pipeline::Pipeline;
use super::protocol::{Action, Event, Exchange, Fate, Message};
use super::receipts::Receipts;
use super::verdict::{Cause, Verdict};
use super::{Brief, Moment};
use crate::error::Error;

/// Where a follower is in the order of the exchanges.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    /// It is in no exchange.
    Free,
    /// It receives a message, or reports on a round.
    Talking,
    Leaving {
        since: f64,
    },
    Finalising {
        since: f64,
    },
}

pub struct Follower {
    rank: usize,
    host: String,
    limits: Limits,
    pipeline: Pipeline,
    lookout: Lookout,
    /// Only the deputy writes any.
    receipts: Option<Receipts>,
    turn: Turn,
}

impl Follower {
    /// `answer` is what rank 0 has said to the ranks' introductions.
    pub fn new(brief: &Brief, limits: Limits, rank: usize, answer: Message, moment: &mut Moment) -> Self {
        let (leadership, receipts) = match &answer {
            Message::Welcome { leadership, receipts, .. } => {
                (leadership.clone(), (rank == leadership.deputy).then(|| receipts.clone()))
            }
            _ => Default::default(),
        };
        let mut follower = Self {
            rank,
            host: brief.host.clone(),
            limits,
            pipeline: Pipeline::default(),
            lookout: Lookout::new(rank, leadership, brief.patience, moment.now),
            receipts,
            turn: Turn::Talking,
        };
        follower.receive(answer, moment);
        follower
    }

    pub fn handle(&mut self, event: Event, moment: &mut Moment) {
        match event {
            Event::Tick => {
                self.receipts.iter_mut().for_each(|receipts| receipts.write_if_due(moment));
                if let Some(verdict) = self.watch(moment) {
                    return self.give_up(verdict, moment);
                }
            }
            Event::Signal(signal) => {
                self.limits.signal = Some(signal);
                if self.limits.hints_at_a_death() {
                    self.lookout.hurry(moment.now);
                }
            }
            Event::Failed(error) => {
                return end(Verdict::of_failure(error.within(&self.name()), &self.host), moment);
            }
            Event::Received(message) => self.receive(message, moment),
            Event::Exchanged => self.note_exchange(moment),
            Event::Woke { .. } => self.lookout.hurry(moment.now),
            Event::Note(note) => self.lookout.relay(note),
            Event::NoteTaken { by } => self.lookout.note_taken(by, moment.now),
            Event::Computed(Ok(share)) => self.pipeline.note_done(share),
            Event::Computed(Err(error)) => self.give_up_its_share(&error, moment),
            Event::Pulse { is_stuck } => self.pipeline.is_stuck = is_stuck,
            _ => {}
        }
        if self.limits.seconds_over(moment).is_some() {
            self.pipeline.halt(self.limits.fate(), moment);
        }
        if self.turn == Turn::Free {
            self.take_turn(moment);
        }
    }

    /// Ends the launch in place of rank 0.
    fn give_up(&self, verdict: Verdict, moment: &mut Moment) {
        if self.limits.is_spent() {
            let seconds = moment.age() - self.limits.spent_at;
            moment.say(Notice::Warning(format!("the budget is overdrawn by {seconds:.0} s on each core")));
        }
        end(verdict, moment);
    }

    fn name(&self) -> String {
        describe_on(&self.host, &[self.rank])
    }

    fn give_up_its_share(&mut self, error: &Error, moment: &mut Moment) {
        moment.say(Notice::Error(format!("{}: {error}", self.name())));
        self.pipeline.halt(Fate::of_error(error), moment);
    }

    fn receive(&mut self, message: Message, moment: &mut Moment) {
        self.lookout.note_message(moment.now);
        self.note_exchange(moment);
        match message {
            Message::Welcome { .. } | Message::Introduce => {}
            Message::Plan { work, spent_at } => {
                self.limits.spent_at = spent_at;
                self.receipts.iter_mut().for_each(Receipts::note_entry);
                moment.act(Action::StartWorkers { work, rank: self.rank });
            }
            Message::Round(round) => self.pipeline.take(round, moment),
            Message::Finish => {
                self.receipts.iter_mut().for_each(|receipts| receipts.hold_back(moment));
                self.pipeline.halt(Fate::OutOfTime, moment);
                self.turn = Turn::Leaving { since: moment.now };
                moment.exchange(Exchange::Leave);
            }
        }
    }

    fn note_exchange(&mut self, moment: &mut Moment) {
        match self.turn {
            Turn::Free | Turn::Talking => self.turn = Turn::Free,
            Turn::Leaving { .. } => {
                self.turn = Turn::Finalising { since: moment.now };
                moment.exchange(Exchange::Finalise);
            }
            Turn::Finalising { .. } => moment.act(Action::Quit),
        }
    }

    fn take_turn(&mut self, moment: &mut Moment) {
        if !self.pipeline.owes_a_report() {
            moment.exchange(Exchange::Receive);
        } else if self.pipeline.report(moment).is_none() {
            return;
        }
        self.turn = Turn::Talking;
    }

    /// Gives a verdict if rank 0 should have ended the launch by now, and has not.
    fn watch(&mut self, moment: &mut Moment) -> Option<Verdict> {
        let now = moment.now;
        let mut seconds_over = self.limits.seconds_over(moment);
        match self.turn {
            Turn::Leaving { since } => seconds_over = Some(seconds_over.unwrap_or(0.0).max(now - since)),
            Turn::Finalising { since } => {
                let is_overdue = self.lookout.patience.overdue_in_finalising(now - since, seconds_over)
                    > self.lookout.delay();
                return is_overdue.then(|| Cause::Overdue("MPI does not end".into()).into());
            }
            Turn::Free | Turn::Talking => {}
        }
        // Rank 0 may be ending MPI already, and then it takes no notes.
        let is_leaving = matches!(self.turn, Turn::Leaving { .. });
        if let Some(verdict) =
            self.lookout.watch(&self.pipeline, &self.limits, moment).filter(|_| !is_leaving)
        {
            return Some(verdict);
        }
        (seconds_over? > GRACE + self.lookout.delay()).then(|| self.lookout.overdue(now))
    }
}

fn end(verdict: Verdict, moment: &mut Moment) {
    moment.say(Notice::Verdict(verdict.clone()));
    moment.act(Action::End(verdict));
}
