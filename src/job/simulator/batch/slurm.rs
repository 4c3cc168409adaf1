//! What SLURM knows of a job, and what it and the faults do to that job.

use nix::sys::signal::Signal;

use super::{Batch, Happening, Order, WRITER};
use crate::job::runner::decisions::health::patience::Patience;
use crate::job::runner::decisions::supervisor::protocol::{Allocation, Event, Survey};
use crate::job::runner::decisions::supervisor::standby::judge;
use crate::job::simulator::history::Ailment;
use crate::job::simulator::launch::Folder;

/// SLURM looks at the time limits every 30 s, so it is seldom as early as this.
const LENIENCE: f64 = 5.0;

impl Batch<'_> {
    pub(super) fn cpus(&self) -> u32 {
        self.scheduler.cpus_per_core * self.held.iter().map(|host| host.cores_in_use()).sum::<u32>()
    }

    pub(super) fn first_host(&self) -> &String {
        &self.history.cluster.hosts[0].name
    }

    pub(super) fn survey(&self) -> Survey {
        if !self.record.is_billed() {
            return Survey::Over;
        }
        Survey::Running(Allocation {
            hosts: self.held.iter().map(|host| host.name.clone()).collect(),
            cpus: self.cpus(),
            elapsed: self.elapsed,
            seconds_left: self.seconds_left().ceil().max(0.0),
        })
    }

    pub(super) fn keep(&mut self, hosts: &[String]) {
        if self.scheduler.takes_hosts_back && hosts.contains(self.first_host()) {
            self.held.retain(|host| hosts.contains(&host.name));
        }
    }

    /// Ends the bill. Only the first call counts.
    pub(super) fn close(&mut self, is_requeued: bool) {
        if self.record.is_billed() {
            self.record.is_requeued = Some(is_requeued);
        }
    }

    /// SLURM ends the job, with TERM to all and KILL after a while.
    pub fn cancel(&mut self, is_requeued: bool) {
        self.close(is_requeued);
        self.orders.push(Order::Terminate);
        self.signal(Signal::SIGTERM);
    }

    pub fn kill(&mut self) {
        self.close(false);
        self.supervisor = None;
    }

    pub fn signal(&mut self, signal: Signal) {
        self.after(0.0, Happening::Tell(Event::Signal(signal)));
    }

    pub fn suspend(&mut self, seconds: f64) {
        self.suspended_until = self.suspended_until.max(self.now + seconds);
    }

    pub fn extend(&mut self, seconds: f64) {
        self.limit += seconds;
    }

    pub(super) fn enforce_the_limit(&mut self) {
        if self.record.is_billed() && self.seconds_left() < -LENIENCE {
            self.trace(|| "SLURM enforces the time limit".into());
            self.record.has_timed_out = true;
            self.cancel(false);
        }
    }

    pub fn afflict(&mut self, host: &String, ailment: Ailment) {
        let is_first = host == self.first_host();
        match ailment {
            Ailment::IsUnplugged if self.unplugged.insert(host.clone()) => {
                self.after(self.scheduler.noticing, Happening::Lose(host.clone()));
                if is_first {
                    self.supervisor = None;
                    self.record.has_lost_its_supervisor = true;
                }
            }
            Ailment::Dies if self.scheduler.causes_deaths && !is_first => self.lose(host),
            _ => {}
        }
    }

    /// SLURM takes a host. A job that has no other ends.
    pub(super) fn lose(&mut self, name: &String) {
        let before = self.cpus();
        self.trace(|| format!("SLURM takes {name}"));
        self.held.retain(|host| host.name != *name);
        self.chain.suspects.insert(name.clone());
        self.record.lost_cpus += before - self.cpus();
        if self.held.is_empty() {
            self.close(self.scheduler.requeues);
        }
    }

    pub(super) fn let_standbys_look(&mut self, folder: &mut Folder) {
        let pause = Patience { stall_limit: self.history.stall_limit }.between_surveys();
        self.after(pause + self.scheduler.answer, Happening::StandbysLook);
        let is_held = |name: &String| self.held.iter().any(|host| host.name == *name);
        if !self.standbys.iter().any(|host| is_held(host) && !self.unplugged.contains(host)) {
            return;
        }
        let Some(legacy) = judge(self.first_host(), &self.survey(), || self.chain.memory.clone()) else {
            return;
        };
        self.trace(|| format!("a standby ends the job, with {legacy:?}"));
        self.record.was_ended_by_a_standby = true;
        self.chain.memory = legacy.memory;
        if let Some(receipt) = legacy.receipt.filter(|_| self.can_write_receipts) {
            folder.write(WRITER - 1, receipt);
        }
        self.cancel(self.scheduler.requeues);
    }
}
