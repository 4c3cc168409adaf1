//! What each rank decides. `docs/design.md` has the reasons.
//!
//! Nothing in here reads a clock or touches a file, a thread or MPI. A [`Rank`] is told of an [`Event`] and its time,
//! and answers with [`Action`]s. So the simulator can run the very code that a cluster runs.

mod age;
pub mod budget;
mod follower;
pub mod health;
mod leader;
mod limits;
pub mod notice;
mod pipeline;
pub mod protocol;
mod receipts;
pub mod start;
pub mod supervisor;
pub mod tariff;
pub mod verdict;

use std::path::PathBuf;
use std::sync::Arc;

use crate::job::store::Run;
use age::Age;
use follower::Follower;
use health::patience::Patience;
use health::roster::Roster;
use leader::Leader;
use notice::Notice;
use protocol::{Action, Event, Exchange};
use start::Start;
use tariff::Tariff;

/// What a rank knows before anything has happened.
#[derive(Clone)]
pub struct Brief {
    /// The seconds after which to stop; infinite for no limit.
    pub time_limit: f64,
    /// The seconds between checkpoints.
    pub checkpoint_every: f64,
    pub patience: Patience,
    /// When the process started, in seconds since 1970.
    pub started: i64,
    pub host: String,
    pub has_launcher: bool,
    /// The cores that its threads can run on.
    pub cores: u32,
    /// The CPUs that SLURM has set aside for all the launch's processes, or 0 if that is not known.
    pub held_cpus: u32,
    /// That of the job's supervisor, if it has one.
    pub supervised: Option<Tariff>,
    /// Whether a supervisor or a batch script waits for the verdict.
    pub has_script: bool,
    /// The hosts that the job has left out so far.
    pub excluded_hosts: Vec<String>,
    pub slurm_job_id: Option<String>,
    pub mpi_library: String,
    /// Whether this process is the one to report a mistake that all of them see.
    pub reports_mistakes: bool,
}

impl Brief {
    /// Without a supervisor a launch may share its job with others, so it pays only for what it holds.
    fn tariff(&self, roster: &Roster) -> Tariff {
        let cores = (roster.cores() as u32).max(self.held_cpus);
        self.supervised.unwrap_or(Tariff { started: self.started, cores, lead: 0.0 })
    }
}

/// The time of an event, and the actions that answer it.
pub struct Moment<'a> {
    /// The seconds for which this process has been awake.
    pub now: f64,
    age: &'a mut Age,
    actions: &'a mut Vec<Action>,
}

impl Moment<'_> {
    /// The seconds for which the launch is charged so far.
    fn age(&self) -> f64 {
        self.age.at(self.now)
    }

    fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    fn say(&mut self, notice: Notice) {
        self.act(Action::Say(notice));
    }

    fn exchange(&mut self, exchange: Exchange) {
        self.act(Action::Exchange(exchange));
    }
}

enum Role {
    Starting(Box<Start>),
    Leading(Box<Leader>),
    Following(Box<Follower>),
}

/// One process of a job.
pub struct Rank {
    role: Role,
    age: Age,
}

impl Rank {
    pub fn new(brief: Brief) -> Self {
        Self { role: Role::Starting(Box::new(Start::new(brief))), age: Age::default() }
    }

    /// Adds the answer to `actions`. No event may follow [`Action::End`] or [`Action::Quit`].
    pub fn handle(&mut self, now: f64, event: Event, actions: &mut Vec<Action>) {
        if let Event::Woke { seconds } = event {
            self.age.note_pause(seconds);
        } else if let Some(age) = event.age() {
            self.age.hear(age, now);
        }
        let moment = &mut Moment { now, age: &mut self.age, actions };
        match &mut self.role {
            Role::Starting(start) => {
                if let Some(next) = start.handle(event, moment) {
                    self.role = next;
                    self.handle(now, Event::Tick, actions);
                }
            }
            Role::Leading(leader) => leader.handle(event, moment),
            Role::Following(follower) => follower.handle(event, moment),
        }
    }

    /// The run and its folder, if this rank has opened one.
    pub fn results(&self) -> Option<Results> {
        match &self.role {
            Role::Leading(leader) => leader.results(),
            _ => None,
        }
    }
}

/// What a launch leaves behind.
pub struct Results {
    /// It may be incomplete.
    pub run: Arc<Run>,
    pub folder: PathBuf,
}
