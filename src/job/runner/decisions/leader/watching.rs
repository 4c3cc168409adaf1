//! What rank 0 looks at with each tick: the disk, SLURM's deadline, and the ranks that hold the job up.

use super::{Leader, Rounds, Turn};
use crate::error::Error;
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::health::delays::{Delay, Delays};
use crate::job::runner::decisions::health::patience::GRACE;
use crate::job::runner::decisions::health::roll_call::{Activity, Silence};
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::verdict::{Cause, Verdict};

impl Leader {
    fn activity(&self) -> Activity {
        match self.turn {
            Turn::Free if self.pipeline.is_computing() && self.pipeline.is_stuck => Activity::Stuck,
            Turn::Free => Activity::Busy,
            _ => Activity::Waiting,
        }
    }

    pub(super) fn watch(&mut self, moment: &mut Moment) {
        self.receipts.iter_mut().for_each(|receipts| receipts.write_if_due(moment));
        self.opening.iter_mut().for_each(|opening| opening.retry_if_due(moment));
        let silence = self.roll_call.look(&self.roster, self.activity(), moment);
        let disk_since = match (&self.opening, &self.books) {
            (Some(opening), _) => Some(opening.began_at),
            (_, Some(books)) => books.saving_since(),
            _ => None,
        };
        let patience = self.brief.patience.with_the_disk();
        if disk_since.is_some_and(|since| moment.now - since > patience) {
            let error = Error::failure(format!("the disk has not answered for {patience:.0} s"));
            self.abandon(Cause::Failure(error), moment);
        } else if self.is_kept_by_the_disk(moment) {
            let text = format!("the disk has not answered in the {GRACE} s that a job has to end");
            self.abandon(Cause::Overdue(text), moment);
        } else if self.ending.is_some() {
            self.watch_the_ending(silence, moment);
        } else {
            self.deadline.ask_if_due(moment);
            // While rank 0 is cut off, what it has heard of the others is out of date.
            if silence.as_ref().is_none_or(|silence| silence.ranks != [0]) {
                self.watch_for_delays(moment);
            }
            self.watch_for_silence(silence, moment);
        }
    }

    fn watch_for_delays(&mut self, moment: &mut Moment) {
        let delays = self.rounds.as_ref().map(|rounds| &rounds.delays);
        let allowance = self.rounds.as_ref().map_or(0.0, Rounds::allowance);
        let limit = self.brief.patience.with_the_late();
        let is_computing = self.activity() == Activity::Busy && self.pipeline.is_computing();
        let earlier = delays.map_or(0.0, Delays::so_far);
        let laggards = self.roll_call.laggards((limit - earlier).max(0.0) + allowance, is_computing, moment);
        let laggards = laggards.map(|delay| Delay { seconds: delay.seconds + earlier, ..delay });
        if let Some(Delay { ranks, seconds }) = delays.and_then(|delays| delays.beyond(limit)).or(laggards) {
            let who = self.roster.describe(&ranks);
            let cause =
                Cause::Stall(format!("a crawl or pauses of {who} have held the job up for {seconds:.0} s"));
            self.end(Verdict { cause, suspects: self.roster.hosts_of(&ranks) }, moment);
        }
    }

    fn watch_for_silence(&mut self, silence: Option<Silence>, moment: &mut Moment) {
        if self.ending.is_some() {
            return;
        }
        let Some(silence) = silence else {
            if self.next_warning.take().is_some() {
                moment.say(Notice::Info("all ranks answer again".into()));
                self.books.iter_mut().for_each(|books| books.note_hold_up(Vec::new()));
            }
            return;
        };
        let patience = self.brief.patience;
        let seconds = silence.seconds;
        let due = self.next_warning.unwrap_or(patience.before_warning());
        if seconds < due.min(patience.stall_limit) || !silence.is_certain {
            return;
        }
        let text = format!("{} for {seconds:.0} s", silence.describe(&self.roster));
        let suspects = self.roster.hosts_of(&silence.ranks);
        if seconds >= patience.stall_limit {
            return self.end(Verdict { cause: Cause::Stall(text), suspects }, moment);
        }
        self.next_warning = Some(10.0 * due);
        let text = format!("{text}; the job is waiting, for up to {:.0} s", patience.stall_limit);
        moment.say(Notice::Waiting { seconds, text });
        if let Some(books) = &mut self.books {
            books.note_hold_up(suspects);
        }
    }
}
