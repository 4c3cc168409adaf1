//! Checkpoint format 2. These types are frozen: never change them.
//!
//! Samplers and measures are stored by name, so a new one needs no new format.

use serde::{Deserialize, Serialize};

use super::v3;

/// The number 1 in the fixed point of the sums.
const ONE: f64 = (1u128 << 64) as f64;

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub origin: Origin,
    pub groups: u32,
    pub version: String,
    pub commit: String,
    pub ranks: u32,
    pub threads: u32,
    pub mpi_library: String,
    pub simd_level: String,
    pub simd_levels: Vec<String>,
    pub slurm_job_ids: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub enum Origin {
    Plan { seed: u64 },
    Merge { complete: bool },
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub n: u32,
    pub sampler: String,
    pub stream_version: u32,
    pub seeds: Vec<u64>,
    /// The budget or cap, and any target.
    pub goal: Option<(u64, Option<f64>)>,
    pub finished: bool,
    pub budget: u64,
    pub blocks: u64,
    pub whole: Tally,
    pub short: Tally,
}

#[derive(Serialize, Deserialize)]
pub struct Tally {
    pub core_seconds: i128,
    pub largest_weight: f64,
    pub histogram: Vec<u64>,
    pub measures: Vec<Sums>,
}

#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub name: String,
    pub version: u32,
    pub squared_weight: i128,
    pub groups: Vec<Vec<i128>>,
}

impl Run {
    /// The run in format 3. All its work becomes one entry of the ledger.
    pub fn upgrade(self) -> v3::Run {
        let launches = if self.rows.iter().any(Row::has_attempts) { vec![self.launch()] } else { Vec::new() };
        v3::Run {
            origin: self.origin,
            groups: self.groups,
            version: self.version,
            commit: self.commit,
            ranks: self.ranks,
            threads: self.threads,
            mpi_library: self.mpi_library,
            simd_level: self.simd_level,
            simd_levels: self.simd_levels,
            slurm_job_ids: self.slurm_job_ids,
            core_hours: None,
            launches,
            alarms: Vec::new(),
            rows: self.rows,
        }
    }

    /// What is known of the launches that made this run, as one entry.
    fn launch(&self) -> v3::Launch {
        // A merge names the build that pooled the attempts, and not those that drew them.
        let is_merge = matches!(self.origin, Origin::Merge { .. });
        let slurm_job_id = match self.slurm_job_ids.as_slice() {
            [only] => Some(only.clone()),
            _ => None,
        };
        v3::Launch {
            started: None,
            wall_seconds: None,
            version: (!is_merge).then(|| self.version.clone()),
            commit: (!is_merge).then(|| self.commit.clone()),
            slurm_job_id,
            ranks: None,
            threads: None,
            hosts: None,
            charged_core_seconds: None,
            sampling_core_seconds: self.rows.iter().map(Row::core_seconds).sum(),
            ended: self.is_complete().then_some(v3::Ended::Complete),
            slow_hosts: None,
            suspect_hosts: None,
        }
    }

    fn is_complete(&self) -> bool {
        let has_unfinished_sources = matches!(self.origin, Origin::Merge { complete: false });
        !has_unfinished_sources && self.rows.iter().all(|row| row.finished)
    }
}

impl Row {
    fn has_attempts(&self) -> bool {
        self.whole.has_attempts() || self.short.has_attempts()
    }

    fn core_seconds(&self) -> f64 {
        self.whole.core_seconds as f64 / ONE + self.short.core_seconds as f64 / ONE
    }
}

impl Tally {
    /// The first of each group's sums counts its attempts.
    fn has_attempts(&self) -> bool {
        let mut groups = self.measures.iter().flat_map(|sums| &sums.groups);
        groups.any(|sums| sums.first().is_some_and(|&attempts| attempts > 0))
    }
}
