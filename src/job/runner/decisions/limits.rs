//! What tells a rank to stop: a signal, or a limit on its time.

use nix::sys::signal::Signal;

use super::protocol::Fate;
use super::verdict::Cause;

#[derive(Clone, Copy)]
pub struct Limits {
    /// The latest signal that asked this process to stop.
    pub signal: Option<Signal>,
    time_limit: f64,
    /// When to stop, so as to have ended before the SLURM job does. Only rank 0 knows.
    pub deadline: f64,
    /// When one of them was first seen to have come.
    reached_at: Option<f64>,
}

impl Limits {
    pub fn new(time_limit: f64) -> Self {
        Self { signal: None, time_limit, deadline: f64::INFINITY, reached_at: None }
    }

    pub fn seconds_left(&self, now: f64) -> f64 {
        self.time_limit.min(self.deadline) - now
    }

    /// The seconds since the rank was told to stop, if it was.
    pub fn seconds_over(&mut self, now: f64) -> Option<f64> {
        if self.signal.is_some() || self.seconds_left(now) <= 0.0 {
            self.reached_at.get_or_insert(now);
        }
        self.reached_at.map(|reached_at| now - reached_at)
    }

    /// Why the rank stops, once it does.
    pub fn cause(&self) -> Cause {
        match self.signal {
            Some(signal) => Cause::Signal(signal.to_string()),
            None if self.deadline < self.time_limit => Cause::OutOfTime("the SLURM job's deadline"),
            None => Cause::OutOfTime("the time limit"),
        }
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
