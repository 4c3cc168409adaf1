//! What is observed of a launch, from outside its ranks. All times are in seconds.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Setting;
use super::process::Process;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::verdict::Verdict;
use crate::job::simulator::history::Fault;
use crate::job::store::Run;

/// The longest time between two ticks. The driver's are closer, which would only slow a simulation down.
const LONGEST_TICK: f64 = 0.25;

#[derive(Debug)]
pub struct Given {
    pub rank: usize,
    pub verdict: Verdict,
    /// Whether it could reach the launcher and the batch script.
    pub is_heard: bool,
}

#[derive(Default)]
pub struct Outcome {
    pub hosts: usize,
    pub ranks: usize,
    /// Those that the cluster bills.
    pub cores: f64,
    pub tick: f64,
    pub verdicts: Vec<Given>,
    /// What all ranks have said, except for the lines of progress.
    pub log: Vec<Notice>,
    pub trace: String,
    /// The rules that were broken on the way.
    pub breaches: Vec<String>,
    /// The faults that struck before the launch was over.
    pub faults: Vec<Fault>,
    pub sick_hosts: BTreeSet<String>,
    pub is_leader_sick: bool,
    pub was_sick_at_the_start: bool,
    pub was_terminated: bool,
    /// Whether the SLURM job's time was up before the launch had begun to end.
    pub met_the_job_limit: bool,
    /// Whether MPI has started.
    pub has_started: bool,
    pub made_progress: bool,
    /// Those that were collected.
    pub rounds: u32,
    /// The saves that reached the output folder.
    pub saves: u32,
    /// The run as rank 0 had it when it ended.
    pub kept: Option<Arc<Run>>,
    pub seconds: f64,
    /// Those in which the job was not suspended, until the launcher had ended it.
    pub billed_seconds: f64,
    /// The billed time up to the first save.
    pub opened_after: f64,
    /// The longest that a process ran on after it was told to stop.
    pub longest_stop: f64,
    /// The longest time in which rank 0 neither completed an exchange nor had reason to wait for the disk.
    pub longest_standstill: f64,
    /// The time from the first round to the beginning of the end.
    pub seconds_of_rounds: f64,
    /// The part of that in which no sound rank had work.
    pub idle_seconds: f64,
    /// The longest time that a share would take on a host that is not sick.
    pub longest_share: f64,
    pub longest_exchange: f64,
    /// The most ranks that have sent notes to any one.
    pub most_sockets: usize,
}

impl Outcome {
    pub fn new(setting: &Setting) -> Self {
        Self {
            hosts: setting.hosts.len(),
            ranks: setting.hosts.iter().map(|host| host.ranks).sum(),
            cores: setting.hosts.iter().map(|host| f64::from(host.cores_in_use())).sum(),
            tick: LONGEST_TICK.min(setting.history.stall_limit / 40.0),
            ..Self::default()
        }
    }

    /// The verdict that the batch script goes by.
    pub fn first_heard(&self) -> Option<&Given> {
        self.verdicts.iter().find(|given| given.is_heard)
    }

    pub fn verdict(&self) -> Option<&Verdict> {
        self.first_heard().map(|given| &given.verdict)
    }

    /// The cluster's own bill, in core-seconds.
    pub fn bill(&self) -> f64 {
        self.cores * self.billed_seconds
    }
}

/// They add up the times of an [`Outcome`].
#[derive(Default)]
pub struct Stopwatches {
    /// The processes that are not gone.
    pub alive: usize,
    pub running: isize,
    /// Those that are sound, run, and have work.
    working: isize,
    pub has_rounds: bool,
    pub is_ending: bool,
    /// Whether the launcher has ended the launch.
    pub is_over: bool,
    /// The billed time.
    pub clock: f64,
    /// By that clock, the end of the latest errand on the disk.
    pub disk_until: f64,
    moved_at: f64,
}

impl Stopwatches {
    /// Adds a process to the counts, or takes it out of them.
    pub fn count(&mut self, process: &Process, sign: isize) {
        if process.is_running() {
            self.running += sign;
            self.working += sign * isize::from(!process.is_impaired && process.workers.have_work());
        }
    }

    pub fn note_a_move(&mut self) {
        self.moved_at = self.clock;
    }

    pub fn advance(&mut self, seconds: f64, outcome: &mut Outcome) {
        if self.is_over || self.running == 0 {
            return;
        }
        self.clock += seconds;
        outcome.billed_seconds = self.clock;
        let is_in_rounds = self.has_rounds && !self.is_ending;
        if is_in_rounds {
            outcome.seconds_of_rounds += seconds;
            outcome.idle_seconds += if self.working == 0 { seconds } else { 0.0 };
        }
        // The rounds never wait for the disk.
        let since = if is_in_rounds { self.moved_at } else { self.moved_at.max(self.disk_until) };
        outcome.longest_standstill = outcome.longest_standstill.max(self.clock - since);
    }
}
