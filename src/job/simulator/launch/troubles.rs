//! What each fault does to the simulated cluster.

use std::ops::Range;

use nix::sys::signal::Signal;

use super::Launch;
use super::agenda::Step;
use crate::job::runner::decisions::protocol::Event;
use crate::job::simulator::history::{Ailment, FOR_EVER, Fault};

/// The time that the launcher takes to notice a death.
const NOTICE: f64 = 0.2;

/// Some ranks do not run for a while.
#[derive(Clone)]
pub struct Pause {
    ranks: Range<usize>,
    seconds: f64,
    /// The time until the next such pause.
    again_after: f64,
}

impl Launch<'_, '_> {
    pub(super) fn strike(&mut self, fault: Fault) {
        self.follow_the_job();
        let ranks = self.processes.len();
        match fault {
            _ if self.stopwatches.is_over => return,
            Fault::Host { place, ailment } => {
                let Some(ranks) = self.victims(place, ailment) else { return };
                let host = self.host_of(ranks.start).name.clone();
                self.batch.iter_mut().for_each(|batch| batch.afflict(&host, ailment));
                self.afflict(ranks, ailment);
            }
            Fault::Suspended { seconds } => {
                self.suspended += seconds;
                self.batch.iter_mut().for_each(|batch| batch.suspend(seconds));
                self.pause(Pause { ranks: 0..ranks, seconds, again_after: FOR_EVER });
            }
            Fault::Signalled { rank: None } => match &mut self.batch {
                Some(batch) => batch.signal(Signal::SIGUSR1),
                None => self.signal_all(Signal::SIGUSR1),
            },
            Fault::Signalled { rank: Some(place) } => {
                self.tell(place % ranks, Event::Signal(Signal::SIGUSR1))
            }
            Fault::Killed => {
                self.batch.iter_mut().for_each(|batch| batch.kill());
                self.kill_all();
            }
            Fault::Requeued => match &mut self.batch {
                Some(batch) => batch.cancel(true),
                None => self.terminate(),
            },
            Fault::Disk { seconds, state } => {
                self.disk.state = state;
                self.after(seconds, Step::MendDisk);
            }
        }
        self.trace(|| format!("FAULT {fault:?}"));
        self.outcome.faults.push(fault);
    }

    /// The ranks that an ailment strikes, unless it has no meaning in so small a job, or would leave none sound.
    fn victims(&self, place: usize, ailment: Ailment) -> Option<Range<usize>> {
        let hosts = &self.setting.hosts;
        let victims = if hosts.len() > 1 {
            let place = place % hosts.len();
            let first: usize = hosts[..place].iter().map(|host| host.ranks).sum();
            first..first + hosts[place].ranks
        } else if matches!(ailment, Ailment::IsCutOff { .. } | Ailment::IsUnplugged) {
            return None;
        } else {
            let rank = place % self.processes.len();
            rank..rank + 1
        };
        let stays_sound = |rank: usize| !victims.contains(&rank) && !self.processes[rank].is_sick;
        (0..self.processes.len()).any(stays_sound).then_some(victims)
    }

    fn afflict(&mut self, ranks: Range<usize>, ailment: Ailment) {
        self.outcome.sick_hosts.insert(self.host_of(ranks.start).name.clone());
        self.outcome.was_sick_at_the_start |= !self.outcome.has_started;
        self.outcome.is_leader_sick |= ranks.start == 0;
        for rank in ranks.clone() {
            self.change(rank, |process| {
                process.is_sick = true;
                process.is_impaired |= !matches!(ailment, Ailment::Freezes { .. });
                match ailment {
                    Ailment::Freezes { seconds } => process.is_lost |= seconds == FOR_EVER,
                    Ailment::Crawls { factor } => process.workers.crawl = Some(factor),
                    Ailment::ComputesWrongly => process.workers.is_wrong = true,
                    Ailment::IsCutOff { .. } => process.is_cut_off = true,
                    Ailment::IsUnplugged => {
                        process.is_cut_off = true;
                        process.is_unplugged = true;
                    }
                    _ => {}
                }
            });
        }
        match ailment {
            Ailment::Freezes { seconds } => self.pause(Pause { ranks, seconds, again_after: FOR_EVER }),
            Ailment::Stutters { paused, awake } => {
                self.pause(Pause { ranks, seconds: paused, again_after: awake })
            }
            Ailment::IsCutOff { seconds } => {
                self.after(seconds, Step::Reconnect(self.processes[ranks.start].host))
            }
            Ailment::Dies => {
                ranks.for_each(|rank| self.remove(rank));
                self.outcome.was_terminated = true;
                self.after(NOTICE, Step::Terminate);
            }
            _ => {}
        }
    }

    pub(super) fn pause(&mut self, pause: Pause) {
        pause.ranks.clone().for_each(|rank| self.halt(rank));
        self.after(pause.seconds, Step::Resume(pause));
    }

    pub(super) fn resume(&mut self, pause: Pause) {
        pause.ranks.clone().for_each(|rank| self.wake(rank));
        self.after(pause.again_after, Step::Pause(pause));
        self.retry_exchanges();
        self.retry_notes();
    }

    pub(super) fn reconnect(&mut self, host: usize) {
        for process in self.processes.iter_mut().filter(|process| process.host == host) {
            process.is_cut_off = process.is_unplugged;
        }
        self.retry_exchanges();
        self.retry_notes();
    }

    pub(super) fn extend_the_job(&mut self, seconds: f64) {
        self.job_limit += seconds;
        self.batch.iter_mut().for_each(|batch| batch.extend(seconds));
    }

    pub(super) fn enforce_the_job_limit(&mut self) {
        let seconds_left = self.job_limit + self.suspended - self.now;
        if seconds_left > 0.0 {
            return self.after(seconds_left, Step::JobLimit);
        }
        self.outcome.met_the_job_limit = !(self.stopwatches.is_over || self.stopwatches.is_ending);
        self.terminate();
    }

    pub(super) fn terminate(&mut self) {
        self.trace(|| "the launcher sends TERM".into());
        self.outcome.was_terminated = true;
        self.signal_all(Signal::SIGTERM);
        self.after(self.setting.history.cluster.kill_wait, Step::Kill);
    }

    /// Ends the launch as far as the launcher can tell. A host that is unplugged goes on.
    pub(super) fn kill_all(&mut self) {
        self.trace(|| "the launcher sends KILL".into());
        self.stopwatches.is_over = true;
        for rank in 0..self.processes.len() {
            if !self.processes[rank].is_unplugged {
                self.remove(rank);
            }
        }
        self.leave_the_job();
    }
}
