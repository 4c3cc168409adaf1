//! Checkpoint format 2. These types are frozen: never change them.
//!
//! Samplers and measures are stored by name, so a new one needs no new format.

use serde::{Deserialize, Serialize};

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
