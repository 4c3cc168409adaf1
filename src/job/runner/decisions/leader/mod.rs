//! The part of rank 0: it opens the folder, leads the rounds, keeps the run, and ends the launch.

mod account;
mod books;
pub(super) mod deadline;
mod ending;
mod opening;
mod rounds;
mod saving;
mod schedule;
mod shares;
mod spending;
mod watching;

use std::sync::Arc;

use super::health::roll_call::RollCall;
use super::health::roster::Roster;
use super::limits::Limits;
use super::notice::Notice;
use super::pipeline::Pipeline;
use super::protocol::{Action, Collection, Event, Exchange, Fate, Message, Place, Saved};
use super::receipts::Receipts;
use super::verdict::{Cause, Verdict};
use super::{Brief, Moment, Results};
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::runner::work::Round;
use crate::job::store::receipt::Receipt;
use books::Books;
use deadline::Deadline;
use ending::Ending;
use opening::Opening;
use rounds::Rounds;

/// Where rank 0 is in the order of the exchanges.
enum Turn {
    /// It is in no exchange.
    Free,
    SendingPlan,
    SendingRound(Arc<Round>),
    Collecting(Arc<Round>),
    Dismissing,
    Leaving,
    Finalising {
        since: f64,
    },
    Finalised,
}

pub struct Leader {
    brief: Brief,
    roster: Roster,
    limits: Limits,
    deadline: Deadline,
    roll_call: RollCall,
    pipeline: Pipeline,
    turn: Turn,
    /// `None` without a plan.
    receipts: Option<Receipts>,
    /// Those of earlier launches, until the first save has made them part of the ledger.
    earlier_receipts: Vec<Receipt>,
    /// Whether the folder has turned out to be another job's, or to hold another run, which is not to pay for this launch.
    is_misplaced: bool,
    /// It lasts until the run is ready for its first save.
    opening: Option<Opening>,
    /// They are there from then on.
    books: Option<Books>,
    /// They begin after the first save, if there is anything to do.
    rounds: Option<Rounds>,
    /// The seconds of silence after which to warn next, while the log says that the job is held up.
    next_warning: Option<f64>,
    ending: Option<Ending>,
}

impl Leader {
    /// An error in place of the plan ends the launch at once.
    pub fn new(
        brief: Brief,
        limits: Limits,
        roster: Roster,
        plan: Result<Plan>,
        moment: &mut Moment,
    ) -> Self {
        let mut leader = Self {
            roll_call: RollCall::new(roster.members.len(), brief.patience, moment.now),
            deadline: Deadline::new(brief.slurm_job_id.clone(), moment.now),
            brief,
            roster,
            limits,
            pipeline: Pipeline::default(),
            turn: Turn::Free,
            receipts: None,
            earlier_receipts: Vec::new(),
            is_misplaced: false,
            opening: None,
            books: None,
            rounds: None,
            next_warning: None,
            ending: None,
        };
        match plan {
            Ok(plan) => {
                let folder = plan.output.clone().into();
                leader.receipts = Some(Receipts::new(folder, &leader.brief, &leader.roster));
                leader.opening = Some(Opening::begin(plan, &leader.brief, &leader.roster, moment));
            }
            Err(error) => leader.fail(error, moment),
        }
        leader
    }

    pub fn results(&self) -> Option<Results> {
        self.books.as_ref().map(Books::results)
    }

    pub fn handle(&mut self, event: Event, moment: &mut Moment) {
        let now = moment.now;
        match event {
            Event::Tick => self.watch(moment),
            Event::Woke { .. } => {
                self.roll_call.note_waking(now);
                self.deadline.note_waking(now);
            }
            Event::Signal(signal) => {
                self.limits.signal = Some(signal);
                if self.limits.hints_at_a_death() {
                    self.roll_call.note_term(now);
                }
            }
            Event::Failed(error) => self.end(Verdict::of_failure(error, &self.brief.host), moment),
            Event::Exchanged => self.note_exchange(None, moment),
            Event::Collected(collection) => self.note_exchange(Some(*collection), moment),
            Event::Note(note) => self.roll_call.take(&note, now),
            Event::Computed(Ok(share)) => {
                self.pipeline.note_done(share);
                if let Some(rounds) = &mut self.rounds {
                    rounds.costs.check_seconds += share.check_seconds;
                }
            }
            Event::Computed(Err(error)) => {
                moment.say(Notice::Error(format!("{}: {error}", self.roster.describe(&[0]))));
                self.pipeline.halt(Fate::of_error(&error), moment);
            }
            Event::Pulse { is_stuck } => self.pipeline.is_stuck = is_stuck,
            Event::Opened(_) | Event::Timed(_) => self.go_on_opening(event, moment),
            Event::Saved(saved) => self.note_save(*saved, moment),
            // A launch that has begun to stop cannot go on, whatever SLURM says.
            Event::TimeLeft(_) if self.limits.is_reached() => {}
            Event::TimeLeft(seconds) => self.limits.deadline = self.deadline.hear(seconds, moment),
            _ => {}
        }
        self.stop_if_told_to(moment);
        if let Some(books) = &mut self.books {
            books.save_if_due(moment);
        }
        self.take_turn(moment);
        self.conclude_if_ready(moment);
    }

    fn fail(&mut self, error: Error, moment: &mut Moment) {
        self.end(Cause::Failure(error).into(), moment);
    }

    fn go_on_opening(&mut self, event: Event, moment: &mut Moment) {
        let Some(opening) = &mut self.opening else { return };
        match opening.handle(event, &self.brief, &self.roster, moment) {
            Ok(None) => {}
            Ok(Some(books)) => {
                self.earlier_receipts = std::mem::take(&mut opening.receipts);
                self.opening = None;
                self.books = Some(books);
            }
            Err(error) => {
                self.is_misplaced = matches!(error, Error::Input(_)) && !opening.has_adopted;
                self.fail(error, moment);
            }
        }
    }

    fn note_save(&mut self, saved: Saved, moment: &mut Moment) {
        let Some(books) = &mut self.books else { return };
        let was_opening = !books.has_saved();
        let is_first = was_opening && matches!(saved.place, Place::Output);
        if let Some(receipts) = self.receipts.as_mut().filter(|_| is_first) {
            if books.has_entry() {
                receipts.note_entry();
            }
            self.earlier_receipts.drain(..).for_each(|receipt| receipts.discard(receipt, moment));
        }
        match books.note_save(saved, moment) {
            Some(cause) => self.overrule(cause, moment),
            None if is_first => self.begin_rounds(moment),
            None => {}
        }
    }

    fn begin_rounds(&mut self, moment: &mut Moment) {
        let Some(books) = self.books.as_ref().filter(|_| self.ending.is_none()) else { return };
        opening::announce(books, &self.brief, &self.roster, moment);
        if books.run().complete() {
            return self.end(Cause::Complete.into(), moment);
        }
        let rounds = Rounds::new(books.run(), &self.roster, moment.age());
        moment.act(Action::StartWorkers { work: rounds.work(), rank: 0 });
        self.limits.spent_at =
            books.spending.as_ref().map_or(f64::INFINITY, |spending| spending.seconds_left(0.0));
        moment
            .exchange(Exchange::Send(Message::Plan { work: rounds.work(), spent_at: self.limits.spent_at }));
        self.turn = Turn::SendingPlan;
        self.rounds = Some(rounds);
        self.deadline.begin(moment.now);
    }

    /// A launch that has claimed its folder enters the ledger before it stops.
    fn stop_if_told_to(&mut self, moment: &mut Moment) {
        if self.limits.seconds_over(moment).is_none() || self.ending.is_some() {
            return;
        }
        if let Some(opening) = &mut self.opening {
            opening.stop(moment);
        } else if self.rounds.is_some() {
            self.end(self.limits.cause().into(), moment);
        }
    }

    /// Call this whenever an exchange is over, with what it has collected.
    fn note_exchange(&mut self, collection: Option<Collection>, moment: &mut Moment) {
        let is_broadcast = matches!(self.turn, Turn::SendingPlan | Turn::SendingRound(_) | Turn::Dismissing);
        self.roll_call.note_exchange(is_broadcast, moment);
        match std::mem::replace(&mut self.turn, Turn::Free) {
            Turn::Free | Turn::SendingPlan => {}
            Turn::SendingRound(round) => {
                self.pipeline.take(round, moment);
                if let Some(rounds) = &mut self.rounds {
                    rounds.note_handing_out(moment.age());
                }
            }
            Turn::Collecting(round) => self.take_in(round, collection, moment),
            Turn::Dismissing => {
                self.turn = Turn::Leaving;
                moment.exchange(Exchange::Leave);
            }
            Turn::Leaving => {
                self.turn = Turn::Finalising { since: moment.now };
                moment.exchange(Exchange::Finalise);
            }
            Turn::Finalising { .. } | Turn::Finalised => self.turn = Turn::Finalised,
        }
    }

    fn take_in(&mut self, round: Arc<Round>, collection: Option<Collection>, moment: &mut Moment) {
        let (Some(rounds), Some(books), None) = (&mut self.rounds, &mut self.books, &self.ending) else {
            return;
        };
        let (Some(collection), Some(under_way)) = (collection, self.pipeline.latest()) else { return };
        if let Some(verdict) = rounds::objection(&round, &collection, &self.roster) {
            // A rank that has stopped for the budget only says that it is out of time.
            let is_spent = self.limits.seconds_over(moment).is_some() && self.limits.is_spent();
            let is_out_of_time = matches!(verdict.cause, Cause::OutOfTime(_));
            return self.end(if is_spent && is_out_of_time { Cause::Spent.into() } else { verdict }, moment);
        }
        rounds.take_in(round, collection, under_way, books, &self.roster, moment);
        if books.run().complete() {
            self.end(Cause::Complete.into(), moment);
        }
    }

    /// Begins the next exchange, if it is in none and the time has come.
    fn take_turn(&mut self, moment: &mut Moment) {
        if !matches!(self.turn, Turn::Free) {
            return;
        }
        if self.pipeline.owes_a_report() {
            self.turn = self.pipeline.report(moment).map_or(Turn::Free, Turn::Collecting);
        } else if let Some(ending) = &self.ending {
            if ending.may_dismiss() {
                self.turn = Turn::Dismissing;
                moment.exchange(Exchange::Send(Message::Finish));
            }
        } else if let (Some(rounds), Some(books)) = (&mut self.rounds, &self.books) {
            let round = rounds.next(books, self.limits.seconds_left(moment), moment.age());
            self.turn = Turn::SendingRound(Arc::clone(&round));
            moment.exchange(Exchange::Send(Message::Round(round)));
        }
    }
}
