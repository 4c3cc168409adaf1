//! The one way in which rank 0 ends a launch.
//!
//! It forms a verdict, saves it with the work, says it, and dismisses the ranks. What goes wrong meanwhile may change
//! the verdict, which is given last of all.

use super::{Books, Leader, Turn};
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::health::patience::GRACE;
use crate::job::runner::decisions::health::roll_call::Silence;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::{Action, Fate};
use crate::job::runner::decisions::verdict::{Cause, Verdict};

/// The seconds for which a launch that is over waits for a save that only amends the ledger.
const AMENDING: f64 = 0.5;

pub struct Ending {
    verdict: Verdict,
    /// The launch's age when the work was saved, or that was given up, and the verdict was said.
    said_at: Option<f64>,
    /// Since when there is no hope of ending in order.
    hopeless_since: Option<f64>,
    /// Whether the disk is not to be waited for.
    is_abandoned: bool,
}

impl Ending {
    pub fn may_dismiss(&self) -> bool {
        self.said_at.is_some() && self.hopeless_since.is_none()
    }
}

impl Leader {
    /// Begins to end the launch. Only the first call counts.
    pub(super) fn end(&mut self, verdict: Verdict, moment: &mut Moment) {
        if self.ending.is_some() {
            return;
        }
        self.opening = None;
        self.pipeline.halt(Fate::OutOfTime, moment);
        if let Some(rounds) = &mut self.rounds {
            rounds.costs.seconds = rounds.elapsed(moment.age());
        }
        if let Some(books) = &mut self.books {
            if verdict.cause == Cause::Spent {
                books.forgo_the_rest(moment.now);
            }
            books.close(&verdict, moment.now);
        }
        let is_hopeless = matches!(verdict.cause, Cause::Stall(_) | Cause::Crash(_));
        let hopeless_since = is_hopeless.then_some(moment.now);
        self.ending = Some(Ending { verdict, said_at: None, hopeless_since, is_abandoned: false });
    }

    /// Ends the launch for this cause, in place of any other that has not been said yet.
    pub(super) fn overrule(&mut self, cause: Cause, moment: &mut Moment) {
        match &mut self.ending {
            None => self.end(cause.into(), moment),
            Some(ending) if ending.said_at.is_none() => {
                ending.verdict.cause = cause;
                if let Some(books) = &mut self.books {
                    books.close(&ending.verdict, moment.now);
                }
            }
            Some(_) => {}
        }
    }

    /// Ends the launch at once, since the disk is too slow for a save.
    pub(super) fn abandon(&mut self, cause: Cause, moment: &mut Moment) {
        self.overrule(cause, moment);
        if let Some(ending) = &mut self.ending {
            ending.is_abandoned = true;
            ending.hopeless_since.get_or_insert(moment.now);
        }
    }

    /// Whether the ranks were told to stop longer ago than the grace, and rank 0 still waits for its disk.
    pub(super) fn is_kept_by_the_disk(&mut self, moment: &Moment) -> bool {
        let has_company = self.roster.members.len() > 1;
        let has_spoken = self.ending.as_ref().is_some_and(|ending| ending.said_at.is_some());
        has_company && !has_spoken && self.limits.seconds_over(moment).is_some_and(|over| over > GRACE)
    }

    /// Names the ranks that do not join in ending the job, and gives up on them once the grace is over.
    pub(super) fn watch_the_ending(&mut self, silence: Option<Silence>, moment: &mut Moment) {
        let now = moment.now;
        let seconds_over = self.limits.seconds_over(moment);
        let Some(ending) = &mut self.ending else { return };
        let Some(said_at) = ending.said_at else { return };
        if ending.hopeless_since.is_some() || matches!(self.turn, Turn::Finalised) {
            return;
        }
        if let Turn::Finalising { since } = self.turn {
            if self.brief.patience.overdue_in_finalising(now - since, seconds_over) > 0.0 {
                moment.say(Notice::Error("MPI does not end, so the job is aborted".into()));
                ending.hopeless_since = Some(now);
            }
        } else if seconds_over.unwrap_or(0.0).max(moment.age() - said_at) > GRACE {
            let who =
                silence.map_or("no word from some rank".into(), |silence| silence.describe(&self.roster));
            moment.say(Notice::Error(format!(
                "{who} in the {GRACE} s that a job has to end, so it is aborted; its last checkpoint stands"
            )));
            ending.hopeless_since = Some(now);
            self.books.iter_mut().for_each(|books| books.amend(&ending.verdict));
        } else if let Some(silence) =
            silence.filter(|silence| silence.is_certain && !silence.ranks.is_empty())
        {
            // After the stall limit, a rank that is cut off would end the launch with a verdict of its own.
            // And after TERM, a KILL may come before the suspects are passed on.
            if silence.seconds > self.brief.patience.stall_limit || self.limits.hints_at_a_death() {
                ending.hopeless_since = Some(now);
            }
            self.name_the_silent(&silence, moment);
        }
    }

    fn name_the_silent(&mut self, silence: &Silence, moment: &mut Moment) {
        let Some(ending) = self.ending.as_mut().filter(|ending| ending.verdict.suspects.is_empty()) else {
            return;
        };
        let mut text = silence.describe(&self.roster);
        // Of itself, rank 0 has said what is wrong already.
        if silence.ranks != [0] {
            text += ", which has died or hangs";
        }
        ending.verdict.suspects = self.roster.hosts_of(&silence.ranks);
        if self.limits.hints_at_a_death() && matches!(ending.verdict.cause, Cause::Signal(_)) {
            ending.verdict.cause = Cause::Stall(text);
            ending.hopeless_since = Some(moment.now);
            moment.say(Notice::Verdict(ending.verdict.clone()));
        } else {
            moment.say(Notice::Warning(text));
            // The work is saved, and there is nothing left to pay for a wait.
            if self.limits.is_spent() {
                ending.hopeless_since = Some(moment.now);
            }
        }
        if let Some(books) = &mut self.books {
            books.amend(&ending.verdict);
        }
    }

    /// Says the verdict once the work is saved, and gives it once nothing is left to wait for.
    pub(super) fn conclude_if_ready(&mut self, moment: &mut Moment) {
        let Some(ending) = &mut self.ending else { return };
        let is_settled = ending.is_abandoned || self.books.as_ref().is_none_or(Books::is_settled);
        if is_settled && ending.said_at.is_none() {
            ending.said_at = Some(moment.age());
            if let (Some(books), Some(rounds)) = (&mut self.books, &self.rounds) {
                books.sum_up(&ending.verdict, &rounds.costs, moment);
            }
            moment.say(Notice::Verdict(ending.verdict.clone()));
            self.take_turn(moment);
        }
        let Some(Ending { verdict, said_at: Some(said_at), hopeless_since, .. }) = &self.ending else {
            return;
        };
        let is_over = match hopeless_since {
            Some(since) => is_settled || (moment.now - since).min(moment.age() - said_at) > AMENDING,
            None => matches!(self.turn, Turn::Finalised),
        };
        if !is_over {
            return;
        }
        let is_orderly = hopeless_since.is_none();
        self.books.iter().for_each(|books| books.report_any_overdraft(moment));
        if let Some(receipts) = &mut self.receipts {
            let covered = if self.is_misplaced {
                f64::INFINITY
            } else {
                self.books.as_ref().map_or(0.0, |books| books.covered_seconds(is_orderly))
            };
            receipts.close(covered, moment);
        }
        moment.act(Action::End(verdict.clone()));
    }
}
