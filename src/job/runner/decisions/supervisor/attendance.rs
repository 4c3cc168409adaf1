//! A supervisor's watch over one launch: it listens for the verdict, and sees to it that the launch ends.

use nix::sys::signal::Signal;

use super::Moment;
use super::protocol::{Action, Report, Word};
use crate::error::{EXIT_BAD_INPUT, EXIT_STOPPED};
use crate::job::runner::decisions::health::patience::GRACE;
use crate::job::runner::decisions::verdict::Sequel;

/// The seconds between two looks for the verdict.
const LISTENING: f64 = 0.5;
/// The seconds for which the last look is waited for, once the launcher has gone.
const LAST_LOOK: f64 = 5.0;
/// The seconds after which an order to stop is repeated. It is lost if the ranks have yet to start.
const REPEAT: f64 = 5.0;
/// The seconds that a launch gets to obey such an order. Its ranks give up on each other a little earlier.
const OBEYING: f64 = GRACE + 10.0;
/// The seconds that a launcher gets to end after the verdict, in which rank 0 prints its tables.
const LEAVING: f64 = 4.0;
/// The seconds between TERM and KILL for a launcher that stays, and from then until it is given up.
const PUSHING: f64 = 2.0;

/// Why a supervisor stops a launch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Signal(Signal),
    /// SLURM has taken a host from the job.
    HostLost,
    OutOfTime,
    /// The budget is spent, and the launch has not ended.
    Overspent,
}

pub struct Attendance {
    pub number: u32,
    pub began_at: f64,
    /// When the budget is spent.
    pub spent_at: f64,
    pub word: Word,
    /// The first order that it was given.
    pub order: Option<Order>,
    repeat_at: f64,
    /// When to listen next; never while the driver is at it.
    listen_at: f64,
    /// When to send the launcher the next of `pushes`, or to give it up.
    push_at: f64,
    pushes: Vec<Signal>,
    launcher: Launcher,
}

#[derive(Clone, Copy, PartialEq)]
enum Launcher {
    Running,
    /// A look that began before its exit may have missed the verdict.
    Gone {
        code: u8,
        since: f64,
        has_looked: bool,
    },
    Done {
        code: u8,
    },
}

impl Attendance {
    pub fn new(number: u32, now: f64) -> Self {
        Self {
            number,
            began_at: now,
            spent_at: f64::INFINITY,
            word: Word::default(),
            order: None,
            repeat_at: f64::INFINITY,
            listen_at: now + LISTENING,
            push_at: f64::INFINITY,
            pushes: vec![Signal::SIGKILL, Signal::SIGTERM],
            launcher: Launcher::Running,
        }
    }

    /// Tells the launch to stop. Only the first call counts.
    pub fn stop(&mut self, order: Order, now: f64) {
        if self.order.is_none() {
            self.order = Some(order);
            self.repeat_at = now;
            self.push_at = self.push_at.min(now + OBEYING);
        }
    }

    /// Leaves the launcher only until this time.
    pub fn hurry(&mut self, time: f64) {
        if self.pushes.contains(&Signal::SIGTERM) {
            self.push_at = self.push_at.min(time);
        }
    }

    pub fn hear(&mut self, word: Word, now: f64) {
        self.listen_at = now + LISTENING;
        if let Some(report) = &word.report {
            // Ranks that hang would keep the launcher for as long as SLURM's KillWait.
            self.hurry(if report.suspects.is_empty() { now + LEAVING } else { now + LISTENING });
        }
        // A file that could not be read this time takes nothing back.
        self.word.report = self.word.report.take().or(word.report);
        self.word.has_made_progress |= word.has_made_progress;
        self.word.is_exempt |= word.is_exempt;
        match self.launcher {
            Launcher::Gone { code, has_looked: true, .. } => self.launcher = Launcher::Done { code },
            Launcher::Gone { .. } => self.listen_at = now,
            _ => {}
        }
    }

    pub fn note_exit(&mut self, code: u8, now: f64) {
        if self.launcher == Launcher::Running {
            self.launcher = Launcher::Gone { code, since: now, has_looked: false };
            if self.listen_at.is_finite() {
                self.listen_at = now;
            }
        }
    }

    /// Does what is due, and returns the launch's report once it is over.
    pub fn watch(&mut self, moment: &mut Moment) -> Option<Report> {
        let now = moment.now;
        if self.launcher == Launcher::Running {
            self.urge(moment);
        }
        match &mut self.launcher {
            &mut Launcher::Done { code } => return Some(self.report(code)),
            &mut Launcher::Gone { code, since, .. } if now > since + LAST_LOOK => {
                return Some(self.report(code));
            }
            Launcher::Gone { has_looked, .. } => *has_looked |= now >= self.listen_at,
            Launcher::Running => {}
        }
        if now >= self.listen_at {
            self.listen_at = f64::INFINITY;
            moment.act(Action::Listen { launch: self.number });
        }
        None
    }

    fn urge(&mut self, moment: &mut Moment) {
        let now = moment.now;
        if now >= self.repeat_at && self.word.report.is_none() {
            self.repeat_at = now + REPEAT;
            moment.act(match self.order {
                Some(Order::Signal(signal @ (Signal::SIGUSR1 | Signal::SIGUSR2))) => {
                    Action::SignalLauncher(signal)
                }
                _ => Action::TerminateRanks,
            });
        }
        if now >= self.push_at {
            self.push_at = now + PUSHING;
            match self.pushes.pop() {
                Some(signal) => moment.act(Action::SignalLauncher(signal)),
                None => self.note_exit(128 + Signal::SIGKILL as u8, now),
            }
        }
    }

    /// The launch's own report, or else what its launcher's exit code tells.
    fn report(&self, code: u8) -> Report {
        self.word.report.clone().unwrap_or_else(|| {
            let (sequel, summary) = match code {
                0 | EXIT_BAD_INPUT | EXIT_STOPPED => (Sequel::End, format!("it ended with code {code}")),
                _ => (Sequel::Again, format!("it failed with code {code}, and gave no verdict")),
            };
            Report { exit_code: code, sequel, suspects: Vec::new(), summary }
        })
    }
}
