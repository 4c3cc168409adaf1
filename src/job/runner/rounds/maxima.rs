//! The part of a round's outcome that the ranks combine by taking maxima.
//!
//! Each rank fills only its own report, so that the reduction also gathers the reports.
//! Open MPI's own gather would make rank 0 receive from every rank in turn.

use crate::job::runner::health::spot_check::Digest;

/// What a rank says of its part in a round.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Report {
    /// The seconds that its share took.
    pub busy: f64,
    /// The seconds that it still needed when the next round was handed out.
    pub late: f64,
}

/// What a rank adds in a round with a spot check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CheckReport {
    pub digest: Digest,
    /// The seconds since the first round, by its own awake clock.
    pub awake: f64,
}

/// For each cause, the highest rank that it kept from finishing its share.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interrupted {
    pub by_failure: Option<usize>,
    pub by_signal: Option<usize>,
    pub by_time_limit: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Maxima {
    pub interrupted: Interrupted,
    /// One for each slice of the round.
    pub largest_weights: Vec<f64>,
    /// One for each rank.
    pub reports: Vec<Report>,
    /// One for each rank if the round has a spot check, and otherwise none.
    pub checks: Vec<CheckReport>,
}

/// Stands for no rank, and loses to every rank.
const NOBODY: f64 = -1.0;
/// Stands for threads that differ, and is above every checksum.
const SPLIT: f64 = (1u64 << 32) as f64;

fn pack_rank(rank: Option<usize>) -> f64 {
    rank.map_or(NOBODY, |rank| rank as f64)
}

fn unpack_rank(value: f64) -> Option<usize> {
    (value != NOBODY).then_some(value as usize)
}

fn pack_digest(digest: Digest) -> f64 {
    match digest {
        Digest::Agreed(checksum) => checksum.into(),
        Digest::Split => SPLIT,
    }
}

fn unpack_digest(value: f64) -> Digest {
    if value == SPLIT { Digest::Split } else { Digest::Agreed(value as u32) }
}

impl Maxima {
    /// What leaves any other maxima unchanged.
    pub fn new(slices: usize, ranks: usize, has_check: bool) -> Self {
        let blank = CheckReport { digest: Digest::Agreed(0), awake: 0.0 };
        Self {
            interrupted: Interrupted::default(),
            largest_weights: vec![0.0; slices],
            reports: vec![Report::default(); ranks],
            checks: vec![blank; if has_check { ranks } else { 0 }],
        }
    }

    pub fn pack(&self) -> Vec<f64> {
        let Interrupted { by_failure, by_signal, by_time_limit } = self.interrupted;
        let mut values = vec![pack_rank(by_failure), pack_rank(by_signal), pack_rank(by_time_limit)];
        values.extend(&self.largest_weights);
        for report in &self.reports {
            values.extend([report.busy, report.late]);
        }
        for check in &self.checks {
            values.extend([pack_digest(check.digest), check.awake]);
        }
        values
    }

    /// Replaces the contents with reduced values, which were packed from maxima of the same sizes.
    pub fn unpack(&mut self, values: &[f64]) {
        let mut values = values.iter().copied();
        let mut next = || values.next().unwrap_or_default();
        self.interrupted.by_failure = unpack_rank(next());
        self.interrupted.by_signal = unpack_rank(next());
        self.interrupted.by_time_limit = unpack_rank(next());
        self.largest_weights.fill_with(&mut next);
        for report in &mut self.reports {
            report.busy = next();
            report.late = next();
        }
        for check in &mut self.checks {
            check.digest = unpack_digest(next());
            check.awake = next();
        }
    }
}
