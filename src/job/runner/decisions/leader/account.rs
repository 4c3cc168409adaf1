//! Keeps this launch's entry in the ledger up to date.

use crate::job::runner::decisions::health::roster::Roster;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::runner::decisions::{Brief, Moment};
use crate::job::store::ledger::Launch;
use crate::job::store::{Provenance, Run};

/// After this many seconds, a launch's start no longer excuses a poor share of sampling.
const LONG_LAUNCH: f64 = 20.0;
/// The least share of the threads' time that should go into sampling.
const GOOD_SHARE: f64 = 0.8;
/// A launch has made progress once it has sampled for this many seconds on each core…
const FRUITFUL_SECONDS: f64 = 10.0;
/// …or has done this share of the work that was left.
const FRUITFUL_SHARE: f64 = 0.05;

pub struct Account {
    tariff: Tariff,
    /// The cores that its threads can run on.
    cores: f64,
    threads: f64,
    /// The processor time that the run held when this launch began.
    earlier_core_seconds: f64,
    has_warned: bool,
}

impl Account {
    /// Adds this launch to the run's ledger.
    pub fn open(run: &mut Run, tariff: Tariff, brief: &Brief, roster: &Roster) -> Self {
        run.blame_last_launch(brief.slurm_job_id.as_deref(), &brief.excluded_hosts);
        let Provenance { version, commit, .. } = Provenance::of_this_build();
        run.launches.push(Launch {
            started: Some(tariff.started),
            wall_seconds: None,
            version: Some(version),
            commit: Some(commit),
            slurm_job_id: brief.slurm_job_id.clone(),
            ranks: Some(roster.members.len() as u32),
            threads: Some(roster.members[0].threads),
            hosts: Some(roster.hosts().len() as u32),
            charged_core_seconds: None,
            sampling_core_seconds: 0.0,
            ended: None,
            slow_hosts: Some(Vec::new()),
            suspect_hosts: Some(Vec::new()),
        });
        Self {
            tariff,
            cores: roster.cores() as f64,
            threads: roster.threads() as f64,
            earlier_core_seconds: run.core_seconds(),
            has_warned: false,
        }
    }

    /// The processor time of the attempts that this launch has kept.
    pub fn kept_core_seconds(&self, run: &Run) -> f64 {
        run.core_seconds() - self.earlier_core_seconds
    }

    /// Call this before each save.
    pub fn update(&self, run: &mut Run, age: f64) {
        let kept = self.kept_core_seconds(run);
        let Some(entry) = run.launches.last_mut() else { return };
        entry.wall_seconds = Some(self.tariff.seconds(age));
        entry.charged_core_seconds = Some(self.tariff.charge(age));
        entry.sampling_core_seconds = kept;
    }

    /// Whether the launch has done more than next to nothing, with this much work still to do.
    pub fn is_fruitful(&self, run: &Run, core_seconds_left: f64) -> bool {
        let kept = self.kept_core_seconds(run);
        kept > FRUITFUL_SECONDS * self.cores || kept > FRUITFUL_SHARE * (kept + core_seconds_left)
    }

    pub fn check_share(&mut self, sampling_core_seconds: f64, wall_seconds: f64, moment: &mut Moment) {
        let share = sampling_core_seconds / (self.threads * wall_seconds);
        if wall_seconds >= LONG_LAUNCH && share < GOOD_SHARE && !self.has_warned {
            self.has_warned = true;
            moment.say(Notice::PoorShare(share));
        }
    }
}
