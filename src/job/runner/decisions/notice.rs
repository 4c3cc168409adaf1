//! What the decisions have to tell the user. The driver turns each into a line of the log.

use std::path::PathBuf;

use super::verdict::Verdict;

/// Those with numbers have a case of their own, so that a log in JSON can give the numbers as fields.
#[derive(Debug)]
pub enum Notice {
    Info(String),
    Warning(String),
    Error(String),
    /// The launch's first line.
    Launch {
        ranks: usize,
        hosts: usize,
    },
    Begin(Box<Beginning>),
    /// The SLURM job's time, and the seconds by which the run will stop before that is up.
    Deadline {
        seconds_left: f64,
        margin: f64,
    },
    Progress(Standing),
    /// A warning that the job has waited for so long.
    Waiting {
        seconds: f64,
        text: String,
    },
    /// A host, and its speed as a share of the median.
    SlowHost {
        host: String,
        speed: f64,
    },
    /// The share of the threads' time that goes into sampling.
    PoorShare(f64),
    Costs(Box<Costs>),
    /// The run is complete after so many seconds of rounds. Under a budget, `spent` has the core-seconds of all launches.
    Done {
        seconds: f64,
        spent: Option<f64>,
    },
    Verdict(Verdict),
}

/// The work that a launch sets out to do.
#[derive(Debug)]
pub struct Beginning {
    pub output: PathBuf,
    pub is_resuming: bool,
    pub rows: usize,
    pub ranks: u32,
    /// The threads of rank 0.
    pub threads: u32,
    pub all_threads: u64,
    pub simd_level: &'static str,
    /// The cores that count against a budget, if there is one and no supervisor sees to it that all of a job's do.
    pub budgeted_cores: Option<u32>,
}

/// How far a launch has got.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// The seconds since the first round.
    pub elapsed: f64,
    pub fraction_done: f64,
    pub seconds_left: f64,
    pub balance: Option<Balance>,
}

/// The state of a budget, in core-seconds.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub spent: f64,
    pub left: f64,
}

/// What the rounds have cost, for `--verbose` and the benchmark.
#[derive(Clone, Debug, Default)]
pub struct Costs {
    /// The seconds since the first round.
    pub seconds: f64,
    /// The threads of all ranks together.
    pub threads: u64,
    pub rounds: u64,
    /// The most that a rank sent in one round.
    pub bytes: usize,
    /// The seconds that the exchanges took, in all.
    pub latency: f64,
    /// The processor time of all ranks' attempts, checked or not.
    pub sampling_core_seconds: f64,
    /// The processor time that a thread of rank 0 has spent on spot checks.
    pub check_seconds: f64,
}
