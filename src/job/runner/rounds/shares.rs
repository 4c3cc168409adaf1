//! Divides each round among the ranks, so that all should finish it at the same moment.

use super::maxima::Report;

/// In a rank's speed, each round counts this many times as much as the one after it.
const MEMORY: f64 = 0.7;
/// Until it has reported, each thread is taken to have run for this many seconds at the average speed.
const PRIOR_SECONDS: f64 = 0.02;
/// Even a late rank gets work for this share of a round, which keeps its speed known.
const LEAST_SHARE: f64 = 0.05;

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
}

impl Shares {
    pub fn new(ranks: usize, threads: u32) -> Self {
        let rank = Rank { work: PRIOR_SECONDS * f64::from(threads), seconds: PRIOR_SECONDS, free_at: 0.0 };
        Self { ranks: vec![rank; ranks] }
    }

    /// Core-seconds per second, of all ranks together.
    pub fn speed(&self) -> f64 {
        self.ranks.iter().map(Rank::speed).sum()
    }

    /// Takes each rank's core-seconds in the round that it reported on, and in the one under way.
    pub fn learn(&mut self, reports: &[Report], done: &[f64], under_way: &[f64]) {
        let now = reports.iter().map(|report| report.late).fold(0.0, f64::max);
        for (index, rank) in self.ranks.iter_mut().enumerate() {
            let report = reports[index];
            if done[index] > 0.0 {
                rank.work = MEMORY * rank.work + done[index];
                rank.seconds = MEMORY * rank.seconds + report.busy.max(1e-6);
            }
            rank.free_at = now.max(report.late + under_way[index] / rank.speed());
        }
    }

    /// Where each rank's share starts, in units of 2⁻³².
    pub fn divide(&self, core_seconds: f64) -> Vec<u32> {
        let speed = self.speed();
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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::job::runner::health::spot_check::SHARE_OF_TIME;

    /// A simulated round, with an entry for each rank.
    struct Simulated {
        core_seconds: Vec<f64>,
        busy: Vec<f64>,
        ended_at: Vec<f64>,
    }

    fn core_seconds_by_rank(shares: &Shares, core_seconds: f64) -> Vec<f64> {
        let starts = shares.divide(core_seconds).into_iter().map(|start| f64::from(start) / 2f64.powi(32));
        let edges: Vec<f64> = starts.chain([1.0]).collect();
        edges.iter().zip(&edges[1..]).map(|(start, end)| core_seconds * (end - start)).collect()
    }

    /// The fraction of the ranks' joint speed that 100 pipelined rounds of a second reach, when
    /// each rank's speed varies by ±`noise` from round to round and an exchange takes `latency`.
    /// Spot checks take the share `checks` of a round on an average core, and count as lost.
    fn simulated_efficiency(speeds: &[f64], noise: f64, latency: f64, checks: f64) -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut shares = Shares::new(speeds.len(), 1);
        let mut free_at = vec![0.0f64; speeds.len()];
        let mut now = 0.0f64;
        let mut total = 0.0;
        let mut under_way = None;
        for _ in 0..100 {
            let length = (now / 8.0).clamp(0.03, 1.0);
            let check_seconds = checks * length;
            let size = shares.speed() * length;
            total += size;
            let work = core_seconds_by_rank(&shares, size);
            let mut busy = Vec::new();
            for (rank, speed) in speeds.iter().enumerate() {
                busy.push(
                    (work[rank] + check_seconds) / speed * (1.0 + noise * random.random_range(-1.0..1.0)),
                );
                free_at[rank] = free_at[rank].max(now) + busy[rank];
            }
            let round = Simulated { core_seconds: work.clone(), busy, ended_at: free_at.clone() };
            let Some(earlier) = under_way.replace(round) else { continue };
            let report = |rank: usize| Report {
                busy: earlier.busy[rank],
                late: (earlier.ended_at[rank] - now).max(0.0),
            };
            let reports: Vec<Report> = (0..speeds.len()).map(report).collect();
            shares.learn(&reports, &earlier.core_seconds, &work);
            now = earlier.ended_at.into_iter().fold(now, f64::max) + latency;
        }
        total / speeds.iter().sum::<f64>() / free_at.into_iter().fold(0.0, f64::max)
    }

    #[test]
    fn a_slow_rank_holds_nobody_up() {
        assert!(simulated_efficiency(&[1.0, 0.5], 0.1, 0.01, 0.0) > 0.98);
    }

    /// `docs/reference/performance.md` quotes what this prints.
    #[test]
    fn the_model_keeps_95_percent_at_10000_ranks() {
        for ranks in [64, 1000, 10_000] {
            let speeds: Vec<f64> = (0..ranks).map(|rank| if rank % 10 == 0 { 0.5 } else { 1.0 }).collect();
            let efficiencies =
                [0.05, 0.2, 0.5].map(|latency| simulated_efficiency(&speeds, 0.1, latency, SHARE_OF_TIME));
            println!("{ranks} ranks, exchanges of 0.05, 0.2 and 0.5 s: {efficiencies:.3?}");
            assert!(efficiencies[1] > 0.95);
        }
    }
}
