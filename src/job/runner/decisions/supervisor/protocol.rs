//! What passes between a supervisor's decisions and their driver.

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};

use super::memory::Memory;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::runner::decisions::verdict::{Sequel, Verdict};
use crate::job::store::receipt::Receipt;

/// Something that has happened to a supervisor.
#[derive(Debug)]
pub enum Event {
    /// Time has passed. This comes several times a second.
    Tick,
    /// The process was stopped or suspended, and runs again.
    Woke,
    Signal(Signal),
    /// SLURM's answer to a question. The answers come in order.
    Surveyed(Survey),
    /// The core-seconds of the budget that were left when the launch with this tariff began to be charged.
    Budget {
        started: i64,
        core_seconds: f64,
    },
    /// What the launch with this number has said so far.
    Heard {
        launch: u32,
        word: Word,
    },
    /// The latest launcher has ended.
    Exited {
        code: u8,
    },
}

/// Something that the driver is to do. None of them makes the decisions wait.
#[derive(Debug)]
pub enum Action {
    Say(Notice),
    /// Asks SLURM how the job stands.
    Ask,
    /// Gives all other hosts back to SLURM, and then asks how the job stands.
    Keep(Vec<String>),
    Remember(Memory),
    Launch(Launch),
    /// Sees to it that each of these hosts has a standby.
    PostStandbys(Vec<String>),
    /// Reads the plan and the ledger. There is no answer if the plan has no budget.
    ReadBudget {
        started: i64,
    },
    /// Reads what the launch with this number has said.
    Listen {
        launch: u32,
    },
    SignalLauncher(Signal),
    /// Sends TERM to the ranks themselves. `srun` would turn it into KILL.
    TerminateRanks,
    WriteReceipt(Receipt),
    DiscardReceipts {
        up_to: Receipt,
    },
    End(Ending),
}

/// What SLURM says of the job.
#[derive(Clone, Debug, PartialEq)]
pub enum Survey {
    Running(Allocation),
    /// It was cancelled, requeued or is out of time.
    Over,
    Unanswered,
}

impl Survey {
    pub fn is_over(&self) -> bool {
        *self == Self::Over
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Allocation {
    pub hosts: Vec<String>,
    /// Those that are billed.
    pub cpus: u32,
    /// The seconds that are billed, which leave out any suspension.
    pub elapsed: f64,
    pub seconds_left: f64,
}

/// A host, and the ranks that SLURM has room for on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub host: String,
    pub ranks: u32,
}

#[derive(Debug)]
pub struct Launch {
    /// It counts from 1 in each start of the job.
    pub number: u32,
    pub places: Vec<Place>,
    pub tariff: Tariff,
}

/// What a launch has told its supervisor.
#[derive(Clone, Debug, Default)]
pub struct Word {
    pub report: Option<Report>,
    pub has_made_progress: bool,
    /// Whether the folder's run is not to pay for it.
    pub is_exempt: bool,
}

/// A launch's verdict, as its supervisor gets it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub exit_code: u8,
    pub sequel: Sequel,
    pub suspects: Vec<String>,
    pub summary: String,
}

impl Report {
    pub fn of(verdict: &Verdict) -> Self {
        Self {
            exit_code: verdict.exit_code(),
            sequel: verdict.sequel(),
            suspects: verdict.suspects.clone(),
            summary: verdict.summary(),
        }
    }
}

/// How a job ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ending {
    pub exit_code: u8,
    pub future: Future,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Future {
    /// The job will not start again.
    None,
    /// It is to be put back into the queue.
    Requeue,
    /// SLURM is ending it, and may have put it back.
    Unknown,
}
