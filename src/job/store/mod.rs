//! A run's state, and the files that hold it.

mod claim;
pub mod files;
pub mod folder;
mod format;
pub mod merge;
pub mod rescue;
pub mod results;

use crate::error::{Error, Result};
use crate::job::plan::{GROUPS, Job, Plan, most_rows};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Row, Summary};
use crate::support::text::spelling::printable;

/// All that a checkpoint holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub origin: Origin,
    pub groups: u32,
    pub provenance: Provenance,
    /// The rows are sorted by id.
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Plan { seed: u64 },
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
    /// The level of rank 0.
    pub simd_level: String,
    pub simd_levels: Vec<String>,
    pub slurm_job_ids: Vec<String>,
}

impl Provenance {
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
        for (list, more) in
            [(&mut self.slurm_job_ids, &other.slurm_job_ids), (&mut self.simd_levels, &other.simd_levels)]
        {
            list.extend(more.iter().cloned());
            list.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
            list.dedup();
        }
    }
}

impl Run {
    pub fn new(plan: &Plan) -> Self {
        let origin = Origin::Plan { seed: plan.seed };
        Self { origin, groups: plan.groups, provenance: Provenance::of_this_build(), rows: Vec::new() }
    }

    pub fn row(&self, id: RowId) -> Option<&Row> {
        self.rows.binary_search_by_key(&id, |row| row.id).ok().map(|index| &self.rows[index])
    }

    pub fn complete(&self) -> bool {
        self.origin != Origin::Merge { complete: false } && self.rows.iter().all(|row| row.finished)
    }

    pub fn core_seconds(&self) -> f64 {
        self.rows.iter().map(Row::core_seconds).sum()
    }

    /// The rows that have attempts.
    pub fn begun(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.attempts() > 0)
    }

    /// The seeds of all its attempts, in order.
    pub fn seeds(&self) -> Vec<u64> {
        let mut seeds: Vec<u64> = self.begun().flat_map(|row| row.seeds.clone()).collect();
        seeds.sort_unstable();
        seeds.dedup();
        seeds
    }

    pub fn summaries(&self) -> Vec<Summary> {
        self.begun().map(Row::summary).collect()
    }

    /// Gives the rows the plan's goals, and keeps those that the plan does not name.
    pub fn adopt(&mut self, plan: &Plan) -> Result<()> {
        let refuse = |problem: String, fix: &str| {
            let folder = plan.output.display();
            Err(Error::input(format!(
                "{folder} {problem}; nothing was changed\n  help: {fix}choose another folder with --output"
            )))
        };
        match self.origin {
            Origin::Merge { .. } => {
                return refuse(
                    "holds merged runs, which cannot be continued".into(),
                    "extend a source and merge again, or ",
                );
            }
            Origin::Plan { seed } if seed != plan.seed => {
                return refuse(
                    format!("holds a run with seed {seed}, not seed {}", plan.seed),
                    "use that seed, or ",
                );
            }
            Origin::Plan { .. } if self.groups != plan.groups => {
                let problem =
                    format!("holds a run with groups = {}, not groups = {}", self.groups, plan.groups);
                return refuse(problem, "use that number of groups, or ");
            }
            Origin::Plan { .. } => {}
        }
        self.rows.retain(|row| row.attempts() > 0);
        let added = plan.jobs.iter().filter(|job| self.row(job.id).is_none());
        let added: Vec<Row> =
            added.map(|job| Row::new(job.id, plan.seed, plan.groups, job.measures)).collect();
        self.rows.extend(added);
        self.rows.sort_unstable_by_key(|row| row.id);
        if !fits(&self.rows, self.groups) {
            return refuse(
                format!("would hold {} rows with this plan's, which is past the limit", self.rows.len()),
                "",
            );
        }
        for row in &mut self.rows {
            let job = plan.jobs.iter().find(|job| job.id == row.id);
            if let Some(name) = row.unknown_measure().filter(|_| job.is_some()) {
                let problem = format!(
                    "holds {} with a measure `{}` that this release does not know",
                    row.id,
                    printable(name)
                );
                return refuse(problem, "continue with the release that began it, or ");
            }
            let differs = |job: &Job| {
                row.measures().settings().zip(job.measures.settings()).find(|(held, wanted)| held != wanted)
            };
            if let Some(((key, value), _)) = job.and_then(differs) {
                let problem = format!("holds {} with {key} = {value}", row.id);
                return refuse(problem, "keep that setting, or ");
            }
            row.set_goal(job.map(|job| job.goal()));
            let (stored, current) = (row.stream_version, row.id.sampler.stream_version());
            if !row.finished && stored != current {
                let problem = format!(
                    "holds {} from stream version {stored}, but this release draws version {current}",
                    row.id
                );
                return refuse(problem, "continue with the release that began it, or ");
            }
        }
        Ok(())
    }

    pub fn record_launch(&mut self, mut launch: Provenance) {
        if self.begun().next().is_none() {
            self.provenance.simd_levels.clear();
        }
        launch.include(&self.provenance);
        self.provenance = launch;
    }

    fn is_well_formed(&self) -> bool {
        GROUPS.contains(&self.groups)
            && self.rows.is_sorted_by(|a, b| a.id < b.id)
            && self.rows.iter().all(|row| row.is_well_formed(self.groups))
    }
}

fn fits(rows: &[Row], groups: u32) -> bool {
    rows.iter().map(|row| row.measures().size()).sum::<usize>() <= most_rows(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_stream_version_is_read_but_never_continued_or_merged() {
        let mut run =
            format::decode(include_bytes!("../../../tests/data/format-1/stopped/checkpoint.bin")).unwrap();
        let mut other = run.clone();
        other.rows.iter_mut().for_each(|row| row.seeds = vec![12345]);
        run.rows[0].stream_version += 1;
        let mut run = format::decode(&format::encode(&run)).unwrap();
        let merged = merge::pool(&[("a".into(), run.clone()), ("b".into(), other)]);
        assert!(merged.unwrap_err().to_string().contains("stream version"));

        let (row, seed) = (&run.rows[0], run.rows[0].seeds[0]);
        let job = Job { id: row.id, attempts: Some(1 << 40), target_error: None, measures: row.measures() };
        let plan = Plan { seed, output: "out".into(), groups: run.groups, jobs: vec![job] };
        assert!(run.adopt(&plan).unwrap_err().to_string().contains("stream version 2"));
    }
}
