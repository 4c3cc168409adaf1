//! Keeps this launch's entry in the ledger up to date.

use jiff::Timestamp;
use tracing::warn;

use crate::job::runner::clock::awake_seconds;
use crate::job::runner::health::roster::Roster;
use crate::job::runner::site::{script, slurm};
use crate::job::store::ledger::Launch;
use crate::job::store::{Provenance, Run};

/// After this many seconds, a launch's start no longer excuses a poor share of sampling.
const LONG_LAUNCH: f64 = 20.0;
/// The least share of the charge that should go into sampling.
const GOOD_SHARE: f64 = 0.8;
/// A launch has made progress once it has sampled for this many seconds on each thread…
const FRUITFUL_SECONDS: f64 = 10.0;
/// …or has done this share of the work that was left.
const FRUITFUL_SHARE: f64 = 0.05;

pub struct Account {
    /// The threads of all ranks together.
    threads: f64,
    /// The processor time that the run held when this launch began.
    earlier_core_seconds: f64,
    has_warned: bool,
}

impl Account {
    /// Adds this launch to the run's ledger.
    pub fn open(run: &mut Run, roster: &Roster, started: Timestamp) -> Self {
        blame_for_last_launch(run);
        let Provenance { version, commit, .. } = Provenance::of_this_build();
        run.launches.push(Launch {
            started: Some(started.as_second()),
            wall_seconds: None,
            version: Some(version),
            commit: Some(commit),
            slurm_job_id: slurm::job_id(),
            ranks: Some(roster.members.len() as u32),
            threads: Some(roster.members[0].threads),
            hosts: Some(roster.hosts().len() as u32),
            charged_core_seconds: None,
            sampling_core_seconds: 0.0,
            ended: None,
            slow_hosts: Some(Vec::new()),
            suspect_hosts: Some(Vec::new()),
        });
        let account = Self {
            threads: roster.threads() as f64,
            earlier_core_seconds: run.core_seconds(),
            has_warned: false,
        };
        account.update(run);
        account
    }

    /// This launch's entry.
    pub fn entry<'a>(&self, run: &'a mut Run) -> &'a mut Launch {
        run.launches.last_mut().expect("opening the account made the entry")
    }

    /// The processor time of the attempts that this launch has kept.
    pub fn kept_core_seconds(&self, run: &Run) -> f64 {
        run.core_seconds() - self.earlier_core_seconds
    }

    /// Call this before each save.
    pub fn update(&self, run: &mut Run) {
        // A scheduler does not charge for the time for which it suspends a job.
        let wall_seconds = awake_seconds();
        let kept = self.kept_core_seconds(run);
        let entry = self.entry(run);
        entry.wall_seconds = Some(wall_seconds);
        entry.charged_core_seconds = Some(self.threads * wall_seconds);
        entry.sampling_core_seconds = kept;
    }

    /// Whether the launch has done more than next to nothing, with this much work still to do.
    pub fn is_fruitful(&self, run: &Run, core_seconds_left: f64) -> bool {
        let kept = self.kept_core_seconds(run);
        kept > FRUITFUL_SECONDS * self.threads || kept > FRUITFUL_SHARE * (kept + core_seconds_left)
    }

    /// Warns, once, if a long stretch of the launch gave little sampling.
    pub fn check_share(&mut self, sampling_core_seconds: f64, wall_seconds: f64) {
        let share = sampling_core_seconds / (self.threads * wall_seconds);
        if wall_seconds < LONG_LAUNCH || share >= GOOD_SHARE || self.has_warned {
            return;
        }
        self.has_warned = true;
        warn!(
            share,
            "only {:.0}% of the core time that this launch is charged for goes into sampling\n  \
             help: look for ranks that share a core, a slow host or disk, or too little work for so many ranks",
            (100.0 * share).floor()
        );
    }
}

/// A launch that lost its rank 0 could not record whom it blamed, but has told the batch script.
fn blame_for_last_launch(run: &mut Run) {
    let job = slurm::job_id();
    let is_of_this_job = |launch: &&Launch| launch.slurm_job_id == job;
    let mut unrecorded = script::excluded_hosts();
    for launch in run.launches.iter().filter(is_of_this_job) {
        unrecorded.retain(|host| !launch.suspect_hosts.iter().flatten().any(|suspect| suspect == host));
    }
    if let Some(last) = run.launches.last_mut()
        && last.slurm_job_id == job
        && last.ended.is_none()
        && let Some(suspects) = &mut last.suspect_hosts
    {
        suspects.extend(unrecorded);
    }
}
