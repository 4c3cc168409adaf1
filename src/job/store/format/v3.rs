//! Checkpoint format 3. These types are frozen: never change them.
//!
//! It adds the budget, the ledger and the alarms to format 2, whose rows it keeps.
//! A goal of 0 attempts, which format 2 never has, marks a row that shares the budget.

use serde::{Deserialize, Serialize};

pub use super::v2::{Origin, Row, Sums, Tally};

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
    pub core_hours: Option<f64>,
    pub launches: Vec<Launch>,
    pub alarms: Vec<Alarm>,
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub struct Launch {
    /// In seconds since the start of 1970, in UTC.
    pub started: Option<i64>,
    pub wall_seconds: Option<f64>,
    pub version: Option<String>,
    pub commit: Option<String>,
    pub slurm_job_id: Option<String>,
    pub ranks: Option<u32>,
    pub threads: Option<u32>,
    pub hosts: Option<u32>,
    pub charged_core_seconds: Option<f64>,
    pub sampling_core_seconds: f64,
    pub ended: Option<Ended>,
    pub slow_hosts: Option<Vec<String>>,
    pub suspect_hosts: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
pub enum Ended {
    Complete,
    Stopped,
    Stalled,
    Faulty,
    Failed,
}

#[derive(Serialize, Deserialize)]
pub struct Alarm {
    pub n: u32,
    pub sampler: String,
    pub text: String,
}
