//! Checkpoint format 1, which is only read. These types are frozen: never change them.

use std::ops::Range;

use serde::Deserialize;

use super::v2;

// The places of the sums in each of a tally's groups.
const ATTEMPTS: usize = 0;
const SUCCESSES: usize = 1;
const WEIGHT: usize = 2;
const SIZES: Range<usize> = 3..7;
const SURVEYED_WEIGHT: usize = 7;
const NEIGHBOURS: Range<usize> = 8..17;

/// The number 1 in the fixed point of the sums.
const ONE_ATTEMPT: i128 = 1 << 64;

#[derive(Deserialize)]
pub struct Run {
    origin: Origin,
    groups: u32,
    version: String,
    commit: String,
    ranks: u32,
    threads: u32,
    mpi_library: String,
    simd_level: String,
    slurm_job_ids: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Deserialize)]
enum Origin {
    Plan { seed: u64 },
    Merge { complete: bool },
}

#[derive(Deserialize)]
enum Sampler {
    Hilhorst,
    Boost,
}

#[derive(Deserialize)]
struct Row {
    n: u32,
    sampler: Sampler,
    stream_version: u32,
    seeds: Vec<u64>,
    neighbours: bool,
    /// The budget or cap, and any target.
    goal: Option<(u64, Option<f64>)>,
    finished: bool,
    budget: u64,
    blocks: u64,
    whole: Tally,
    short: Tally,
}

#[derive(Deserialize)]
struct Tally {
    /// For each group: attempts, successes, Σw and four sums of sizes. With neighbours, the Σw of
    /// the attempts that were surveyed follows, and then nine sums.
    groups: Vec<Vec<i128>>,
    squared_weight: i128,
    core_seconds: i128,
    largest_weight: f64,
    histogram: Vec<u64>,
}

impl Run {
    /// The run in format 2, or `None` if its contents are inconsistent.
    pub fn upgrade(self) -> Option<v2::Run> {
        let is_merge = matches!(self.origin, Origin::Merge { .. });
        let origin = match self.origin {
            Origin::Plan { seed } => v2::Origin::Plan { seed },
            Origin::Merge { complete } => v2::Origin::Merge { complete },
        };
        let simd_levels = if self.simd_level == "none" { Vec::new() } else { vec![self.simd_level.clone()] };
        Some(v2::Run {
            origin,
            groups: self.groups,
            version: self.version,
            commit: self.commit,
            ranks: self.ranks,
            threads: self.threads,
            mpi_library: self.mpi_library,
            simd_level: self.simd_level,
            simd_levels,
            slurm_job_ids: self.slurm_job_ids,
            rows: self.rows.into_iter().map(|row| row.upgrade(is_merge)).collect::<Option<_>>()?,
        })
    }
}

impl Row {
    fn upgrade(self, is_merge: bool) -> Option<v2::Row> {
        let sampler = match self.sampler {
            Sampler::Hilhorst => "hilhorst",
            Sampler::Boost => "boost",
        };
        Some(v2::Row {
            n: self.n,
            sampler: sampler.into(),
            stream_version: self.stream_version,
            seeds: self.seeds,
            goal: self.goal,
            finished: self.finished,
            budget: self.budget,
            blocks: self.blocks,
            whole: self.whole.upgrade(self.neighbours, is_merge)?,
            short: self.short.upgrade(self.neighbours, is_merge)?,
        })
    }
}

impl Tally {
    /// Divides the sums among the measures of format 2, or returns `None` if a group has the wrong length.
    fn upgrade(self, neighbours: bool, is_merge: bool) -> Option<v2::Tally> {
        let length = if neighbours { NEIGHBOURS.end } else { SIZES.end };
        if self.groups.iter().any(|sums| sums.len() != length) {
            return None;
        }
        let mut measures = vec![self.weights(), self.sizes()];
        if neighbours {
            measures.push(self.neighbours(is_merge));
        }
        let Self { core_seconds, largest_weight, histogram, .. } = self;
        Some(v2::Tally { core_seconds, largest_weight, histogram, measures })
    }

    /// A measure of format 2, each of whose groups `of_group` makes from one of this tally's.
    fn measure(&self, name: &str, squared_weight: i128, of_group: impl Fn(&[i128]) -> Vec<i128>) -> v2::Sums {
        let groups = self.groups.iter().map(|sums| of_group(sums)).collect();
        v2::Sums { name: name.into(), version: 1, squared_weight, groups }
    }

    fn weights(&self) -> v2::Sums {
        self.measure("weights", self.squared_weight, |sums| {
            vec![sums[ATTEMPTS], sums[WEIGHT], sums[SUCCESSES]]
        })
    }

    fn sizes(&self) -> v2::Sums {
        self.measure("sizes", self.squared_weight, |sums| {
            let mut group = vec![sums[ATTEMPTS], sums[WEIGHT]];
            group.extend(&sums[SIZES]);
            group
        })
    }

    fn neighbours(&self, is_merge: bool) -> v2::Sums {
        // A merge did not store how many of its attempts were surveyed, but their share of the weight tells.
        let share = |surveyed: f64, all: f64| if is_merge { (surveyed / all).clamp(0.0, 1.0) } else { 1.0 };
        let total = |place: usize| self.groups.iter().map(|sums| sums[place] as f64).sum::<f64>();
        let squared_weight = self.squared_weight as f64 * share(total(SURVEYED_WEIGHT), total(WEIGHT));
        self.measure("neighbours", squared_weight as i128, |sums| {
            let attempts = (sums[ATTEMPTS] / ONE_ATTEMPT) as f64;
            let surveyed_share = share(sums[SURVEYED_WEIGHT] as f64, sums[WEIGHT] as f64);
            let surveyed = (attempts * surveyed_share).round() as i128;
            let mut group = vec![surveyed.saturating_mul(ONE_ATTEMPT), sums[SURVEYED_WEIGHT]];
            group.extend(&sums[NEIGHBOURS]);
            group
        })
    }
}
