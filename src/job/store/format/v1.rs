//! Checkpoint format 1, which is only read. These types are frozen: never change them.

use serde::Deserialize;

use super::v2;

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
    /// `None` if the contents are inconsistent.
    pub fn upgrade(self) -> Option<v2::Run> {
        let is_merge = matches!(self.origin, Origin::Merge { .. });
        Some(v2::Run {
            origin: match self.origin {
                Origin::Plan { seed } => v2::Origin::Plan { seed },
                Origin::Merge { complete } => v2::Origin::Merge { complete },
            },
            groups: self.groups,
            version: self.version,
            commit: self.commit,
            ranks: self.ranks,
            threads: self.threads,
            mpi_library: self.mpi_library,
            simd_levels: (self.simd_level != "none").then(|| self.simd_level.clone()).into_iter().collect(),
            simd_level: self.simd_level,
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
    fn upgrade(self, neighbours: bool, is_merge: bool) -> Option<v2::Tally> {
        const ONE_ATTEMPT: i128 = 1 << 64;
        self.groups.iter().all(|sums| sums.len() == if neighbours { 17 } else { 7 }).then_some(())?;
        let measure = |name: &str, squared_weight: i128, of_group: &dyn Fn(&[i128]) -> Vec<i128>| v2::Sums {
            name: name.into(),
            version: 1,
            squared_weight,
            groups: self.groups.iter().map(|sums| of_group(sums)).collect(),
        };
        let mut measures = vec![
            measure("weights", self.squared_weight, &|sums| vec![sums[0], sums[2], sums[1]]),
            measure("sizes", self.squared_weight, &|sums| [&sums[..1], &sums[2..7]].concat()),
        ];
        if neighbours {
            // A merge did not store how many of its attempts were surveyed, but their share of the weight tells.
            let share =
                |surveyed: f64, all: f64| if is_merge { (surveyed / all).clamp(0.0, 1.0) } else { 1.0 };
            let total = |index: usize| self.groups.iter().map(|sums| sums[index] as f64).sum::<f64>();
            let of_group = |sums: &[i128]| {
                let attempts =
                    ((sums[0] / ONE_ATTEMPT) as f64 * share(sums[7] as f64, sums[2] as f64)).round();
                [&[(attempts as i128).saturating_mul(ONE_ATTEMPT)], &sums[7..]].concat()
            };
            let squared_weight = self.squared_weight as f64 * share(total(7), total(2));
            measures.push(measure("neighbours", squared_weight as i128, &of_group));
        }
        let Self { core_seconds, largest_weight, histogram, .. } = self;
        Some(v2::Tally { core_seconds, largest_weight, histogram, measures })
    }
}
