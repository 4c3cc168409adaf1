//! A simulated process, and how it is stopped, woken and ended.

use super::Launch;
use super::agenda::{Local, Step};
use super::workers::Workers;
use crate::job::runner::decisions::protocol::Event;
use crate::job::runner::decisions::{Brief, Rank};

/// The driver's clock takes a shorter pause for time awake.
pub const SHORTEST_PAUSE: f64 = 1.0;

pub struct Process {
    pub rank: Rank,
    /// The place of its host among those of the launch.
    pub host: usize,
    pub workers: Workers,
    /// What has happened while it did not run.
    pub inbox: Vec<Local>,
    /// When it was first signalled, by its own clock.
    pub signalled_at: f64,
    pub is_gone: bool,
    pub is_sick: bool,
    /// Whether it is sick even while it runs, unlike one that has thawed.
    pub is_impaired: bool,
    /// Whether it is frozen for ever.
    pub is_lost: bool,
    pub is_cut_off: bool,
    pub is_unplugged: bool,
    /// The number of reasons for which it does not run. Not being born is one.
    pauses: u32,
    paused_at: f64,
    born_at: f64,
    /// The time that its clock has left out.
    slept: f64,
}

impl Process {
    pub fn new(brief: Brief, host: usize, born_at: f64) -> Self {
        Self {
            rank: Rank::new(brief),
            host,
            workers: Workers::default(),
            inbox: Vec::new(),
            signalled_at: f64::INFINITY,
            is_gone: false,
            is_sick: false,
            is_impaired: false,
            is_lost: false,
            is_cut_off: false,
            is_unplugged: false,
            pauses: 1,
            paused_at: born_at,
            born_at,
            slept: 0.0,
        }
    }

    pub fn is_running(&self) -> bool {
        self.pauses == 0
    }

    /// What its clock shows.
    pub fn awake(&self, now: f64) -> f64 {
        let latest = if self.is_running() { now } else { self.paused_at };
        latest - self.born_at - self.slept
    }
}

impl Launch<'_, '_> {
    /// Makes a change to a process, and keeps its workers and the stopwatches in step.
    pub(super) fn change(&mut self, rank: usize, change: impl FnOnce(&mut Process)) {
        self.stopwatches.count(&self.processes[rank], -1);
        self.processes[rank].workers.catch_up(self.now);
        change(&mut self.processes[rank]);
        self.plan_share(rank);
        self.stopwatches.count(&self.processes[rank], 1);
    }

    pub(super) fn halt(&mut self, rank: usize) {
        let now = self.now;
        self.change(rank, |process| {
            if process.is_running() {
                process.paused_at = now;
            }
            process.pauses += 1;
        });
    }

    pub(super) fn wake(&mut self, rank: usize) {
        self.change(rank, |process| process.pauses -= 1);
        let process = &mut self.processes[rank];
        if !process.is_running() {
            return;
        }
        let seconds = self.now - process.paused_at;
        if seconds >= SHORTEST_PAUSE {
            process.slept += seconds;
            process.inbox.insert(0, Local::Event(Event::Woke { seconds }));
        }
        for local in process.inbox.drain(..) {
            self.agenda.add_now(Step::On(rank, local));
        }
    }

    pub(super) fn remove(&mut self, rank: usize) {
        if !self.processes[rank].is_gone {
            self.halt(rank);
            self.processes[rank].is_gone = true;
            self.stopwatches.alive -= 1;
        }
    }

    /// Whether MPI can carry a message between two ranks now.
    pub(super) fn are_connected(&self, rank: usize, other: usize) -> bool {
        let [one, other] = [rank, other].map(|rank| &self.processes[rank]);
        one.host == other.host || !(one.is_cut_off || other.is_cut_off)
    }
}
