//! A run and a launch for unit tests to start from.

use super::ledger::{Ended, Launch};
use super::{Run, format};

/// An unfinished run from a release without a ledger.
pub fn old_run() -> Run {
    format::decode(include_bytes!("../../../tests/data/format-2/stopped/checkpoint.bin")).unwrap()
}

/// A launch of which everything is known.
pub fn launch() -> Launch {
    Launch {
        started: Some(1_000_000_000),
        wall_seconds: Some(10.0),
        version: Some("0.2.0".into()),
        commit: Some("0123456789abcdef".into()),
        slurm_job_id: Some("4711".into()),
        ranks: Some(4),
        threads: Some(2),
        hosts: Some(3),
        charged_core_seconds: Some(80.0),
        sampling_core_seconds: 60.0,
        ended: Some(Ended::Stopped),
        slow_hosts: Some(Vec::new()),
        suspect_hosts: Some(Vec::new()),
    }
}
