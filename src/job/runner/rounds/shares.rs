//! Divides each round among the ranks, so that all should finish it at the same moment.

use super::protocol::Report;

/// In a rank's speed, each round counts this many times as much as the one after it.
const MEMORY: f64 = 0.7;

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

pub struct Shares(Vec<Rank>);

impl Shares {
    pub fn new(ranks: usize, threads: u32) -> Self {
        const PRIOR: f64 = 0.02;
        Self(vec![Rank { work: PRIOR * f64::from(threads), seconds: PRIOR, free_at: 0.0 }; ranks])
    }

    /// Core-seconds per second, of all ranks together.
    pub fn speed(&self) -> f64 {
        self.0.iter().map(Rank::speed).sum()
    }

    /// Takes each rank's core-seconds in the round that it reported on, and in the one under way.
    pub fn learn(&mut self, reports: &[Report], done: &[f64], under_way: &[f64]) {
        let now = reports.iter().map(|report| report.late).fold(0.0, f64::max);
        for (((rank, report), &done), under_way) in self.0.iter_mut().zip(reports).zip(done).zip(under_way) {
            if done > 0.0 {
                rank.work = MEMORY * rank.work + done;
                rank.seconds = MEMORY * rank.seconds + report.busy.max(1e-6);
            }
            rank.free_at = now.max(report.late + under_way / rank.speed());
        }
    }

    /// Where each rank's share starts, in units of 2⁻³².
    pub fn divide(&self, core_seconds: f64) -> Vec<u32> {
        let speed = self.speed();
        let length = core_seconds.max(1e-9) / speed;
        let finish = length + self.0.iter().map(|rank| rank.speed() * rank.free_at).sum::<f64>() / speed;
        // Even a late rank gets a little, which keeps its speed known.
        let share = |rank: &Rank| rank.speed() * (finish - rank.free_at).max(0.05 * length);
        let total: f64 = self.0.iter().map(share).sum();
        let mut before = 0.0;
        let start = |rank: &Rank| {
            let start = (before / total * 2f64.powi(32)) as u32;
            before += share(rank);
            start
        };
        self.0.iter().map(start).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The fraction of the ranks' joint speed that 100 pipelined rounds of a second reach, when
    /// each rank's speed varies by ±`noise` from round to round and an exchange takes `latency`.
    fn simulated_efficiency(speeds: &[f64], noise: f64, latency: f64) -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut shares = Shares::new(speeds.len(), 1);
        let mut free = vec![0.0f64; speeds.len()];
        let (mut now, mut total, mut earlier) = (0.0f64, 0.0, None::<(Vec<f64>, Vec<f64>, Vec<f64>)>);
        for _ in 0..100 {
            let size = shares.speed() * (now / 8.0).clamp(0.03, 1.0);
            let edges: Vec<f64> =
                shares.divide(size).into_iter().map(f64::from).chain([2f64.powi(32)]).collect();
            let work: Vec<f64> =
                edges.windows(2).map(|edge| size * (edge[1] - edge[0]) / 2f64.powi(32)).collect();
            let mut time =
                |(work, speed): (&f64, &f64)| work / speed * (1.0 + noise * random.random_range(-1.0..1.0));
            let busy: Vec<f64> = work.iter().zip(speeds).map(&mut time).collect();
            free.iter_mut().zip(&busy).for_each(|(free, busy)| *free = free.max(now) + busy);
            total += size;
            if let Some((done, busy, ended)) = earlier.replace((work.clone(), busy, free.clone())) {
                let report = |(&busy, end): (&f64, &f64)| Report { busy, late: (end - now).max(0.0) };
                shares.learn(&busy.iter().zip(&ended).map(report).collect::<Vec<_>>(), &done, &work);
                now = ended.into_iter().fold(now, f64::max) + latency;
            }
        }
        total / speeds.iter().sum::<f64>() / free.into_iter().fold(0.0, f64::max)
    }

    #[test]
    fn a_slow_rank_holds_nobody_up() {
        assert!(simulated_efficiency(&[1.0, 0.5], 0.1, 0.01) > 0.98);
    }

    /// `docs/reference/performance.md` quotes what this prints.
    #[test]
    fn the_model_keeps_95_percent_at_10000_ranks() {
        for ranks in [64, 1000, 10_000] {
            let speeds: Vec<f64> = (0..ranks).map(|rank| if rank % 10 == 0 { 0.5 } else { 1.0 }).collect();
            let efficiencies = [0.05, 0.2, 0.5].map(|latency| simulated_efficiency(&speeds, 0.1, latency));
            println!("{ranks} ranks, exchanges of 0.05, 0.2 and 0.5 s: {efficiencies:.3?}");
            assert!(efficiencies[1] > 0.95);
        }
    }
}
