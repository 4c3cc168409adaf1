//! What a simulation is given: a plan, a cluster, and what goes wrong in each launch. All times are in seconds.

use crate::job::plan::Plan;

pub const FOR_EVER: f64 = f64::INFINITY;

#[derive(Clone, Debug)]
pub struct History {
    /// It seeds the small chances within a launch, such as how long a share takes.
    pub seed: u64,
    pub cluster: Cluster,
    /// With one, the launches are those of supervised jobs. Without, a user starts each.
    pub scheduler: Option<Scheduler>,
    pub stall_limit: f64,
    pub checkpoint_every: f64,
    /// The first launches. Any further ones have the last one's plan, and no trouble.
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug)]
pub struct Cluster {
    pub hosts: Vec<Host>,
    /// The time that a short message takes from one rank to another.
    pub hop: f64,
    /// What each byte adds to that.
    pub seconds_per_byte: f64,
    /// Whether a broadcast reaches the ranks that are ready without waiting for the others.
    pub is_eager: bool,
    /// The time that MPI takes to start. The ranks are born in the first half of it.
    pub start: f64,
    /// The time between the launcher's TERM and its KILL.
    pub kill_wait: f64,
    /// The time that a sound disk takes for an errand.
    pub disk: f64,
}

/// How SLURM is set up, and which script is submitted.
#[derive(Clone, Copy, Debug)]
pub struct Scheduler {
    pub requeues: bool,
    pub takes_hosts_back: bool,
    /// The CPUs that are billed for each core in use, as for whole nodes or hardware threads.
    pub cpus_per_core: u32,
    /// The time from a job's start to that of its supervisor.
    pub prolog: f64,
    /// The time that `srun` takes before the first rank is born.
    pub srun: f64,
    /// The time that it takes to answer.
    pub answer: f64,
    /// The time after which it takes an unplugged host from its job.
    pub noticing: f64,
    /// Whether ranks die because it takes their host, as when an administrator sets that DOWN.
    pub causes_deaths: bool,
}

#[derive(Clone, Debug)]
pub struct Host {
    pub name: String,
    pub ranks: usize,
    /// Those of each rank.
    pub threads: u32,
    pub cores: u32,
    /// The speed of a core, where 1 is usual.
    pub speed: f64,
}

impl Host {
    pub fn all_threads(&self) -> u32 {
        self.ranks as u32 * self.threads
    }

    /// The cores that its threads can run on.
    pub fn cores_in_use(&self) -> u32 {
        self.cores.min(self.all_threads())
    }

    /// The speed of a thread, which may share its core.
    pub fn thread_speed(&self) -> f64 {
        self.speed * f64::from(self.cores_in_use()) / f64::from(self.all_threads())
    }
}

/// What is asked of one launch, and what befalls it.
#[derive(Clone, Debug)]
pub struct Stage {
    pub plan: Plan,
    /// That of `--time-limit`.
    pub time_limit: f64,
    /// That of the SLURM job.
    pub job_limit: f64,
    pub extension: Option<Extension>,
    pub troubles: Vec<Trouble>,
}

/// An administrator raises the job's limit by so many seconds, at this time after the launch's start.
#[derive(Clone, Copy, Debug)]
pub struct Extension {
    pub at: f64,
    pub seconds: f64,
}

impl Stage {
    pub fn calm(plan: Plan) -> Self {
        Self { plan, time_limit: FOR_EVER, job_limit: FOR_EVER, extension: None, troubles: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Trouble {
    pub onset: Onset,
    pub fault: Fault,
}

#[derive(Clone, Copy, Debug)]
pub enum Onset {
    AfterTheStart(f64),
    /// So long after rank 0 has stopped its workers.
    InTheEnding(f64),
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The host's place wraps round those that are left. On a lone host, only the rank at that place is struck.
    Host {
        place: usize,
        ailment: Ailment,
    },
    Suspended {
        seconds: f64,
    },
    /// USR1 to the rank at this place, or else to the supervisor or to all.
    Signalled {
        rank: Option<usize>,
    },
    Killed,
    /// SLURM takes the job's hosts away, with TERM and then KILL.
    Requeued,
    Disk {
        seconds: f64,
        state: DiskState,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ailment {
    Freezes {
        seconds: f64,
    },
    Stutters {
        paused: f64,
        awake: f64,
    },
    /// Its cores become so many times slower.
    Crawls {
        factor: f64,
    },
    Dies,
    /// MPI cannot reach it, but the launcher and the disk can.
    IsCutOff {
        seconds: f64,
    },
    /// Nothing can reach it any more.
    IsUnplugged,
    ComputesWrongly,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DiskState {
    Sound,
    /// An errand takes so long.
    Slow {
        errand: f64,
    },
    /// Files can be read and renamed, but nothing can be saved anywhere.
    Full,
    /// The output folder gives only errors, but a rescue folder works.
    Failing,
}

impl Fault {
    /// The words by which [`Self::kind`] names faults.
    pub const KINDS: [&str; 14] = [
        "freezes",
        "stutters",
        "crawls",
        "dies",
        "is cut off",
        "is unplugged",
        "computes wrongly",
        "suspended",
        "signalled",
        "killed",
        "requeued",
        "slow disk",
        "full disk",
        "failing disk",
    ];

    pub fn kind(self) -> &'static str {
        match self {
            Self::Host { ailment, .. } => match ailment {
                Ailment::Freezes { .. } => "freezes",
                Ailment::Stutters { .. } => "stutters",
                Ailment::Crawls { .. } => "crawls",
                Ailment::Dies => "dies",
                Ailment::IsCutOff { .. } => "is cut off",
                Ailment::IsUnplugged => "is unplugged",
                Ailment::ComputesWrongly => "computes wrongly",
            },
            Self::Suspended { .. } => "suspended",
            Self::Signalled { .. } => "signalled",
            Self::Killed => "killed",
            Self::Requeued => "requeued",
            Self::Disk { state, .. } => match state {
                DiskState::Sound => "sound disk",
                DiskState::Slow { .. } => "slow disk",
                DiskState::Full => "full disk",
                DiskState::Failing => "failing disk",
            },
        }
    }
}
