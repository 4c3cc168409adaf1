//! What tells a rank to stop: a signal, a limit on its time, or the end of its budget.

use nix::sys::signal::Signal;

use super::Moment;
use super::protocol::Fate;
use super::verdict::Cause;

/// The seconds past the budget's end in which the rounds under way may finish, and leave the groups level.
const OVERTIME: f64 = 1.0;

#[derive(Clone, Copy)]
pub struct Limits {
    /// The latest signal that asked this process to stop.
    pub signal: Option<Signal>,
    /// The age at which to stop.
    time_limit: f64,
    /// When to stop, so as to have ended before the SLURM job does. Only rank 0 knows.
    pub deadline: f64,
    /// The age at which the launch has spent its budget.
    pub spent_at: f64,
    is_spent: bool,
    /// When one of them was first seen to have come.
    reached_at: Option<f64>,
}

impl Limits {
    pub fn new(time_limit: f64) -> Self {
        Self {
            signal: None,
            time_limit,
            deadline: f64::INFINITY,
            spent_at: f64::INFINITY,
            is_spent: false,
            reached_at: None,
        }
    }

    pub fn seconds_left(&self, moment: &Moment) -> f64 {
        (self.time_limit - moment.age()).min(self.deadline - moment.now)
    }

    /// The seconds since the rank was told to stop, if it was.
    pub fn seconds_over(&mut self, moment: &Moment) -> Option<f64> {
        let now = moment.now;
        self.is_spent = moment.age() > self.spent_at + OVERTIME;
        if self.signal.is_some() || self.is_spent || self.seconds_left(moment) <= 0.0 {
            self.reached_at.get_or_insert(now);
        }
        // A rank that started late, or was paused, may learn of the time limit well after the others.
        self.reached_at.map(|reached_at| (now - reached_at).max(moment.age() - self.time_limit))
    }

    pub fn is_reached(&self) -> bool {
        self.reached_at.is_some()
    }

    /// Why the rank stops, once it does.
    pub fn cause(&self) -> Cause {
        match self.signal {
            Some(signal) => Cause::Signal(signal.to_string()),
            None if self.is_spent => Cause::Spent,
            None if self.deadline < self.time_limit => Cause::OutOfTime("the SLURM job's deadline"),
            None => Cause::OutOfTime("the time limit"),
        }
    }

    pub fn is_spent(&self) -> bool {
        self.is_spent
    }

    /// What becomes of a share that the stop cuts short.
    pub fn fate(&self) -> Fate {
        if self.signal.is_some() { Fate::Signalled } else { Fate::OutOfTime }
    }

    /// Whether a rank may have died. A launcher then sends TERM to all the others, and KILL soon after.
    pub fn hints_at_a_death(&self) -> bool {
        self.signal == Some(Signal::SIGTERM)
    }
}
