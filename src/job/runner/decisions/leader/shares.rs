//! Divides each round among the ranks, so that all should finish it at the same moment.

use crate::job::runner::decisions::protocol::Report;

/// In a rank's speed, each round counts this many times as much as the one after it.
const MEMORY: f64 = 0.7;
/// Until it has reported, each thread is taken to have run for this many seconds at the average speed.
const PRIOR_SECONDS: f64 = 0.02;
/// Even a late rank gets work for this share of a round, which keeps its speed known.
const LEAST_SHARE: f64 = 0.05;

/// No core is taken to be more than this many times as fast as those on which the rows' costs were measured.
const MOST_SPEED: f64 = 2.0;

#[derive(Clone, Copy)]
struct Rank {
    /// The work that the rank has done lately, as the seconds that an average core would need for it.
    work: f64,
    /// The seconds that the rank took for that work.
    seconds: f64,
    /// When it can start on the next round, counted from when the last was handed out.
    free_at: f64,
}

impl Rank {
    fn speed(&self) -> f64 {
        self.work / self.seconds
    }
}

pub struct Shares {
    ranks: Vec<Rank>,
    /// Those of all ranks together.
    threads: f64,
}

impl Shares {
    pub fn new(ranks: usize, threads: u64) -> Self {
        let threads = threads as f64;
        let rank =
            Rank { work: PRIOR_SECONDS * threads / ranks as f64, seconds: PRIOR_SECONDS, free_at: 0.0 };
        Self { ranks: vec![rank; ranks], threads }
    }

    /// Core-seconds per second, of all ranks together. While costs are overestimated the ranks seem very fast, and
    /// without a bound the first round at the true costs would be far too long.
    pub fn speed(&self) -> f64 {
        self.apparent_speed().min(MOST_SPEED * self.threads)
    }

    fn apparent_speed(&self) -> f64 {
        self.ranks.iter().map(Rank::speed).sum()
    }

    /// Takes each rank's core-seconds in the round that it reported on, and in the one under way.
    pub fn learn(&mut self, reports: &[Report], done: &[f64], under_way: &[f64]) {
        let now = reports.iter().map(|report| report.late).fold(0.0, f64::max);
        for (index, rank) in self.ranks.iter_mut().enumerate() {
            let report = reports[index];
            if done[index] > 0.0 {
                rank.work = MEMORY * rank.work + done[index];
                rank.seconds = MEMORY * rank.seconds + (report.busy + report.paused).max(1e-6);
            }
            rank.free_at = now.max(report.late + under_way[index] / rank.speed());
        }
    }

    /// Where each rank's share starts, in units of 2⁻³².
    pub fn divide(&self, core_seconds: f64) -> Vec<u32> {
        let speed = self.apparent_speed();
        let length = core_seconds.max(1e-9) / speed;
        let mean_start = self.ranks.iter().map(|rank| rank.speed() * rank.free_at).sum::<f64>() / speed;
        let finish = mean_start + length;
        let share = |rank: &Rank| rank.speed() * (finish - rank.free_at).max(LEAST_SHARE * length);
        let total: f64 = self.ranks.iter().map(share).sum();
        let mut starts = Vec::new();
        let mut before = 0.0;
        for rank in &self.ranks {
            starts.push((before / total * 2f64.powi(32)) as u32);
            before += share(rank);
        }
        starts
    }
}
