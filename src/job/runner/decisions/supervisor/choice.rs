//! Whether a job launches again, goes back into the queue, or ends.

use nix::sys::signal::Signal;

use super::attendance::Order;
use super::protocol::{Ending, Future, Report};
use crate::error::{EXIT_FAILURE, EXIT_STOPPED};
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::verdict::Sequel;

/// A job gives up after so many launches in a row without progress.
const MOST_FRUITLESS: u32 = 3;
/// With fewer seconds than this left, a further launch would do little but start and end.
const SHORTEST_LAUNCH: f64 = 15.0;

/// How the last launch has ended.
pub struct Last {
    pub report: Report,
    pub order: Option<Order>,
    pub is_exempt: bool,
}

impl Last {
    /// Whether the run is complete, or has failed in a way that no further launch would mend.
    pub fn is_final(&self) -> bool {
        self.report.sequel == Sequel::End && self.report.exit_code != EXIT_STOPPED
    }

    /// Whether it has stopped for a signal or a limit, and not because of a host.
    fn has_stopped(&self) -> bool {
        match self.order {
            Some(Order::HostLost) => false,
            Some(_) => true,
            None => self.report.sequel == Sequel::End,
        }
    }
}

/// Sites and users send USR1 and USR2 as a warning of the time limit. The other signals mean that the job is to end.
pub fn allows_a_requeue(signal: Signal) -> bool {
    matches!(signal, Signal::SIGUSR1 | Signal::SIGUSR2)
}

pub struct Situation<'a> {
    /// `None` before the first launch.
    pub last: Option<&'a Last>,
    pub signal: Option<Signal>,
    /// Whether SLURM has ended the job.
    pub is_over: bool,
    pub seconds_left: f64,
    pub has_sound_host: bool,
    pub fruitless: u32,
    pub may_requeue: bool,
}

pub enum Choice {
    Launch,
    End(Ending, Option<Notice>),
}

impl Situation<'_> {
    pub fn choose(&self) -> Choice {
        if let Some(last) = self.last.filter(|last| last.is_final()) {
            return Choice::End(Ending { exit_code: last.report.exit_code, future: Future::None }, None);
        }
        if self.is_over || !self.signal.is_none_or(allows_a_requeue) {
            return Choice::End(Ending { exit_code: EXIT_STOPPED, future: Future::Unknown }, None);
        }
        if self.last.is_some_and(|last| last.order == Some(Order::Overspent)) {
            return self.give_up("the budget is spent; run the plan once more to finish with the saved work");
        }
        if self.fruitless >= MOST_FRUITLESS {
            return self.give_up("three launches in a row made next to no progress");
        }
        let is_out_of_time = self.last.is_some() && self.seconds_left < SHORTEST_LAUNCH;
        if self.signal.is_some() || is_out_of_time || self.last.is_some_and(Last::has_stopped) {
            return self.pause();
        }
        if self.has_sound_host { Choice::Launch } else { self.give_up("no sound node is left") }
    }

    fn pause(&self) -> Choice {
        let (future, text) = if self.may_requeue {
            (Future::Requeue, "the job goes back into the queue")
        } else {
            (Future::None, "the job ends with work left; submit it again to resume")
        };
        Choice::End(Ending { exit_code: EXIT_STOPPED, future }, Some(Notice::Info(text.into())))
    }

    fn give_up(&self, reason: &str) -> Choice {
        let cause = self.last.map(|last| format!(". The last launch: {}", last.report.summary));
        let text = format!("giving up, as {reason}{}", cause.unwrap_or_default());
        Choice::End(Ending { exit_code: EXIT_FAILURE, future: Future::None }, Some(Notice::Error(text)))
    }
}
