//! The ledger: one entry for each launch, which is one start of the program on a folder.

use jiff::Timestamp;

use super::Run;

/// No time in a launch is longer than this, so their sums are finite.
const MAX_SECONDS: f64 = 1e30;

/// How a launch ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ended {
    Complete,
    /// By a signal or a limit on its time.
    Stopped,
    /// A rank fell silent.
    Stalled,
    /// A spot check failed, or an alarm was raised.
    Faulty,
    /// By an error.
    Failed,
}

impl Ended {
    /// The word for it in `results.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Stopped => "stopped",
            Self::Stalled => "stalled",
            Self::Faulty => "faulty",
            Self::Failed => "failed",
        }
    }
}

/// A launch, up to its last checkpoint or receipt. Work from a release without a ledger is one entry, with `None` for what is not known.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Launch {
    /// In seconds since the start of 1970, in UTC.
    pub started: Option<i64>,
    /// It includes the start-up, and leaves out any suspension.
    pub wall_seconds: Option<f64>,
    pub version: Option<String>,
    pub commit: Option<String>,
    pub slurm_job_id: Option<String>,
    pub ranks: Option<u32>,
    /// The threads of rank 0.
    pub threads: Option<u32>,
    /// The number of hosts.
    pub hosts: Option<u32>,
    /// The cores that it held, times the wall time, which is what an allocation pays for.
    pub charged_core_seconds: Option<f64>,
    /// The processor time of the attempts that it kept.
    pub sampling_core_seconds: f64,
    /// `None` if it is running or was killed.
    pub ended: Option<Ended>,
    /// The hosts that ran at under half the median speed of a thread.
    pub slow_hosts: Option<Vec<String>>,
    /// The hosts that stalled, died or computed wrongly. While the launch runs, those that hold it up.
    pub suspect_hosts: Option<Vec<String>>,
}

impl Launch {
    /// When it started, if that is known and within the calendar.
    pub fn start_time(&self) -> Option<Timestamp> {
        Timestamp::from_second(self.started?).ok()
    }

    /// Whether the rest of the program can rely on this launch, which was read from a file.
    ///
    /// Little is asked, because a wrong clock must not make a checkpoint unreadable.
    pub(super) fn is_well_formed(&self) -> bool {
        let times = [self.wall_seconds, self.charged_core_seconds, Some(self.sampling_core_seconds)];
        times.into_iter().flatten().all(|seconds| seconds.abs() <= MAX_SECONDS)
    }
}

impl Run {
    /// Enters the hosts that a job has left out, where its last launch could not record them itself.
    pub fn blame_last_launch(&mut self, job: Option<&str>, hosts: &[String]) {
        let is_of_the_job = |launch: &Launch| launch.slurm_job_id.as_deref() == job;
        let mut unrecorded = hosts.to_vec();
        for launch in self.launches.iter().filter(|launch| is_of_the_job(launch)) {
            unrecorded.retain(|host| !launch.suspect_hosts.iter().flatten().any(|suspect| suspect == host));
        }
        let Some(last) = self.launches.last_mut().filter(|_| !unrecorded.is_empty()) else { return };
        let is_from_a_receipt = last.started.is_some() && last.version.is_none();
        if is_from_a_receipt || is_of_the_job(last) {
            last.slurm_job_id = job.map(String::from);
            last.suspect_hosts.get_or_insert_default().extend(unrecorded);
        }
    }
}

/// What some launches add up to. Each sum covers those for which it is known, and is `None` if there are none.
pub struct Totals {
    pub wall_seconds: Option<f64>,
    pub charged_core_seconds: Option<f64>,
    pub sampling_core_seconds: f64,
    /// The fraction of the known charge that went into sampling.
    pub sampling_share: Option<f64>,
    /// The number of launches whose charge is not known.
    pub unknown_charges: usize,
}

impl Totals {
    pub fn of(launches: &[Launch]) -> Self {
        let sum = |time: fn(&Launch) -> Option<f64>| launches.iter().filter_map(time).reduce(|a, b| a + b);
        let charged_core_seconds = sum(|launch| launch.charged_core_seconds);
        let (charged, uncharged): (Vec<&Launch>, Vec<&Launch>) =
            launches.iter().partition(|launch| launch.charged_core_seconds.is_some());
        let charged_sampling: f64 = charged.iter().map(|launch| launch.sampling_core_seconds).sum();
        let positive_charge = charged_core_seconds.filter(|&charge| charge > 0.0);
        Self {
            wall_seconds: sum(|launch| launch.wall_seconds),
            charged_core_seconds,
            sampling_core_seconds: sum(|launch| Some(launch.sampling_core_seconds)).unwrap_or(0.0),
            sampling_share: positive_charge.map(|charge| charged_sampling / charge),
            unknown_charges: uncharged.len(),
        }
    }
}
