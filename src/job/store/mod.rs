//! A run's state, and the files that hold it.

mod adopt;
pub mod alarm;
mod claim;
#[cfg(test)]
pub mod examples;
pub mod files;
pub mod findings;
pub mod folder;
mod format;
pub mod ledger;
pub mod merge;
mod pool;
pub mod receipt;
pub mod reproduce;
pub mod rescue;
pub mod results;
mod retry;
pub mod settle;
mod watch;
mod workspace;

use crate::job::plan::{CORE_HOURS, GROUPS, Plan, most_rows};
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Row, Summary};
use crate::support::text::duration::SECONDS_PER_HOUR;
use alarm::Alarm;
use ledger::Launch;

/// All that a checkpoint holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub origin: Origin,
    pub groups: u32,
    pub provenance: Provenance,
    /// The rows are sorted by id.
    pub rows: Vec<Row>,
    /// The quantities of its rows. In a merge, a row may lack some.
    pub quantities: Quantities,
    /// The budget of the latest plan, if it has one.
    pub core_hours: Option<f64>,
    /// The ledger, oldest first.
    pub launches: Vec<Launch>,
    /// At most one for each row and one for the whole run, in the order in which they were raised.
    pub alarms: Vec<Alarm>,
}

/// Where a run's attempts came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// They were drawn from one seed, and the run can be continued.
    Plan { seed: u64 },
    /// They were pooled from other runs. `complete` tells whether all of those were.
    Merge { complete: bool },
}

/// How a run was made. The two lists cover every launch, and the rest describes the latest.
#[derive(Clone, Debug, PartialEq)]
pub struct Provenance {
    pub version: String,
    pub commit: String,
    pub ranks: u32,
    pub threads: u32,
    pub mpi_library: String,
    /// The SIMD level of rank 0.
    pub simd_level: String,
    pub simd_levels: Vec<String>,
    pub slurm_job_ids: Vec<String>,
}

impl Provenance {
    /// This program's version and commit, with no launch recorded.
    pub fn of_this_build() -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            commit: env!("PVMC_COMMIT").into(),
            ranks: 0,
            threads: 0,
            mpi_library: "none".into(),
            simd_level: "none".into(),
            simd_levels: Vec::new(),
            slurm_job_ids: Vec::new(),
        }
    }

    /// Adds another's SLURM jobs and SIMD levels to these.
    fn include(&mut self, other: &Self) {
        add_names(&mut self.slurm_job_ids, &other.slurm_job_ids);
        add_names(&mut self.simd_levels, &other.simd_levels);
    }
}

/// Adds names to a list, and leaves it sorted and without repeats.
fn add_names(list: &mut Vec<String>, more: &[String]) {
    list.extend_from_slice(more);
    // Shorter names come first, which puts job ids in the order of their numbers.
    list.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
    list.dedup();
}

impl Run {
    /// A run with the plan's seed and groups. It has no rows until it [adopts](Self::adopt) a plan.
    pub fn new(plan: &Plan) -> Self {
        let origin = Origin::Plan { seed: plan.seed };
        Self {
            origin,
            groups: plan.groups,
            provenance: Provenance::of_this_build(),
            rows: Vec::new(),
            quantities: Quantities::default(),
            core_hours: None,
            launches: Vec::new(),
            alarms: Vec::new(),
        }
    }

    /// The seed of a run that can be continued. A merge has none.
    pub fn seed(&self) -> Option<u64> {
        match self.origin {
            Origin::Plan { seed } => Some(seed),
            Origin::Merge { .. } => None,
        }
    }

    pub fn row(&self, id: RowId) -> Option<&Row> {
        let index = self.rows.binary_search_by_key(&id, |row| row.id).ok()?;
        Some(&self.rows[index])
    }

    /// Whether every row is finished, and every run that was merged into this one was complete.
    pub fn complete(&self) -> bool {
        self.origin != Origin::Merge { complete: false } && self.rows.iter().all(|row| row.finished)
    }

    pub fn core_seconds(&self) -> f64 {
        self.rows.iter().map(Row::core_seconds).sum()
    }

    /// What all launches were charged. Work from a release without a ledger counts by its processor time.
    pub fn charged_core_seconds(&self) -> f64 {
        let charge = |launch: &Launch| launch.charged_core_seconds.unwrap_or(launch.sampling_core_seconds);
        self.launches.iter().map(charge).fold(0.0, |total, charge| total + charge)
    }

    /// What is left of the budget, if there is one. It is negative if the budget is overdrawn.
    pub fn core_seconds_left(&self) -> Option<f64> {
        Some(SECONDS_PER_HOUR * self.core_hours? - self.charged_core_seconds())
    }

    /// Whether the budget is what ends the run: some row shares it, or was given less than its own goal.
    pub fn will_spend_its_budget(&self) -> bool {
        self.rows.iter().any(Row::is_held_back)
    }

    /// The rows that have attempts.
    pub fn begun(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.attempts() > 0)
    }

    /// The seeds of all the run's attempts, in order.
    pub fn seeds(&self) -> Vec<u64> {
        let mut seeds: Vec<u64> = self.begun().flat_map(|row| row.seeds.clone()).collect();
        seeds.sort_unstable();
        seeds.dedup();
        seeds
    }

    /// A summary of each row that has attempts.
    pub fn summaries(&self) -> Vec<Summary> {
        self.begun().map(Row::summary).collect()
    }

    /// Makes this launch the latest, and keeps the SLURM jobs and SIMD levels of those before.
    pub fn record_launch(&mut self, mut launch: Provenance) {
        if self.begun().next().is_none() {
            // The earlier launches drew nothing, so their levels had no part in the results.
            self.provenance.simd_levels.clear();
        }
        launch.include(&self.provenance);
        self.provenance = launch;
    }

    /// Whether a run that was read from a file keeps the rules that the rest of the program relies on.
    fn is_well_formed(&self) -> bool {
        GROUPS.contains(&self.groups)
            && self.core_hours.is_none_or(|hours| CORE_HOURS.contains(&hours))
            && self.rows.is_sorted_by(|a, b| a.id < b.id)
            && self.rows.iter().all(|row| row.is_well_formed(self.groups))
            && self.launches.iter().all(Launch::is_well_formed)
            && alarm::are_well_formed(&self.alarms)
    }
}

/// Whether these rows stay within [`most_rows`].
fn fits(rows: &[Row], groups: u32) -> bool {
    let size: usize = rows.iter().map(Row::size).sum();
    size <= most_rows(groups)
}

#[cfg(test)]
mod tests {
    use super::pool::Pool;
    use super::*;
    use crate::job::plan::Job;

    #[test]
    fn another_stream_version_is_read_but_never_continued_or_merged() {
        let stored = include_bytes!("../../../tests/data/format-1/stopped/checkpoint.bin");
        let mut run = format::decode(stored).unwrap();
        let mut other = run.clone();
        for row in &mut other.rows {
            row.seeds = vec![12345];
        }
        run.rows[0].stream_version += 1;
        let mut run = format::decode(&format::encode(&run)).unwrap();

        let mut pool = Pool::new(run.groups);
        pool.add("a".as_ref(), run.clone()).unwrap();
        let message = pool.add("b".as_ref(), other).unwrap_err().to_string();
        assert!(message.contains("stream version"), "{message}");

        let row = &run.rows[0];
        let job = Job { attempts: Some(1 << 40), ..Job::new(row.id, row.measures()) };
        let plan = Plan {
            seed: row.seeds[0],
            output: "out".into(),
            groups: run.groups,
            core_hours: None,
            jobs: vec![job],
            quantities: Quantities::default(),
        };
        let message = run.adopt(&plan).unwrap_err().to_string();
        assert!(message.contains("stream version 2"), "{message}");
    }
}
