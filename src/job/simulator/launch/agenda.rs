//! What is yet to happen in a launch, in the order of time.

use std::collections::{BTreeMap, VecDeque};

use super::notes::Letter;
use super::troubles::Pause;
use crate::job::runner::decisions::protocol::Event;
use crate::job::simulator::history::Fault;

pub enum Step {
    Tick,
    Birth(usize),
    /// It waits while that rank does not run.
    On(usize, Local),
    /// The exchange with this number has had the time that it takes.
    Open(usize),
    Deliver(Letter),
    Strike(Fault),
    Pause(Pause),
    Resume(Pause),
    /// MPI reaches the host at this place again.
    Reconnect(usize),
    MendDisk,
    /// The job's limit is raised by so many seconds.
    Extend(f64),
    JobLimit,
    /// The launcher sends TERM, and later KILL.
    Terminate,
    Kill,
}

/// What happens within one process.
pub enum Local {
    Event(Event),
    StartMpi,
    TryExchange,
    /// It counts only if the workers' plans have not changed since that version.
    ShareDone {
        version: u64,
    },
    ErrandDone,
}

#[derive(Default)]
pub struct Agenda {
    due: VecDeque<Step>,
    /// By the bits of their times, which are in the times' order, and then by when they were added.
    later: BTreeMap<(u64, u64), Step>,
    added: u64,
}

impl Agenda {
    pub fn add_now(&mut self, step: Step) {
        self.due.push_back(step);
    }

    pub fn add(&mut self, time: f64, step: Step) {
        self.added += 1;
        self.later.insert((time.to_bits(), self.added), step);
    }

    /// The next step, and its time.
    pub fn next(&mut self, now: f64) -> (f64, Step) {
        if let Some(step) = self.due.pop_front() {
            return (now, step);
        }
        let ((time, _), step) = self.later.pop_first().expect("there is always another tick");
        (f64::from_bits(time), step)
    }
}
