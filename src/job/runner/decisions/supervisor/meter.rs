//! Follows SLURM's bill, and divides all of it among the job's launches.

use serde::{Deserialize, Serialize};

use super::Moment;
use super::protocol::{Action, Allocation};
use crate::job::runner::decisions::receipts::INTERVAL;
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::store::receipt::Receipt;

/// The part of a job that one launch is charged for. It lasts until the next launch is started.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// When it began, in seconds since 1970. No two have the same.
    pub started: i64,
    /// The job's elapsed time then.
    began: f64,
    cpus: u32,
}

impl Span {
    /// The receipt for all of it, up to this elapsed time of the job.
    pub fn receipt(&self, elapsed: f64, is_entered: bool) -> Receipt {
        Receipt { started: self.started, cores: self.cpus, seconds: elapsed - self.began, is_entered }
    }
}

pub struct Meter {
    /// When the supervisor started, in seconds since 1970.
    born: i64,
    /// The seconds by which the job's elapsed time exceeds those for which the supervisor has been awake.
    missed: f64,
    span: Span,
    /// The number of hosts that the span is for.
    hosts: usize,
    /// The CPUs that the job has now.
    cpus: u32,
    has_launch: bool,
    /// Whether the span's launch is known to be in the ledger.
    is_entered: bool,
    next_at: f64,
}

impl Meter {
    pub fn new(born: i64, hosts: usize, cpus: u32) -> Self {
        let span = Span { started: born, began: 0.0, cpus };
        Self { born, missed: 0.0, span, hosts, cpus, has_launch: false, is_entered: false, next_at: 0.0 }
    }

    pub fn span(&self) -> Span {
        self.span
    }

    fn receipt(&self, now: f64) -> Receipt {
        self.span.receipt(now + self.missed, self.is_entered)
    }

    pub fn hear(&mut self, allocation: &Allocation, now: f64) {
        // SLURM's answer may be a little old, so its greatest lead is the truest.
        self.missed = self.missed.max(allocation.elapsed - now);
        self.cpus = allocation.cpus;
        if allocation.hosts.len() == self.hosts {
            self.span.cpus = allocation.cpus;
        }
    }

    /// Call this to start a launch on a job of so many hosts.
    pub fn begin_launch(&mut self, hosts: usize, moment: &mut Moment) -> Tariff {
        let elapsed = moment.now + self.missed;
        if self.has_launch {
            self.write(moment);
            let started = (self.born + moment.now as i64).max(self.span.started + 1);
            self.span = Span { started, began: elapsed, cpus: self.cpus };
        } else {
            // The first launch also pays for any hosts that were given back before it.
            let lead = elapsed * f64::from(self.span.cpus) / f64::from(self.cpus.max(1));
            self.span =
                Span { started: self.born - self.missed as i64, began: elapsed - lead, cpus: self.cpus };
        }
        self.hosts = hosts;
        self.has_launch = true;
        self.is_entered = false;
        Tariff { started: self.span.started, cores: self.cpus, lead: elapsed - self.span.began }
    }

    pub fn note_entry(&mut self) {
        self.is_entered = true;
    }

    /// The moment at which the span will have cost this much.
    pub fn spent_at(&self, core_seconds: f64) -> f64 {
        self.span.began + core_seconds / f64::from(self.span.cpus) - self.missed
    }

    pub fn write_if_due(&mut self, moment: &mut Moment) {
        if self.has_launch && moment.now >= self.next_at {
            self.write(moment);
        }
    }

    pub fn write(&mut self, moment: &mut Moment) {
        self.next_at = moment.now + INTERVAL;
        moment.act(Action::WriteReceipt(self.receipt(moment.now)));
    }

    /// Takes the span's charge back.
    pub fn waive(&self, moment: &mut Moment) {
        moment.act(Action::DiscardReceipts { up_to: self.receipt(f64::INFINITY) });
    }
}
