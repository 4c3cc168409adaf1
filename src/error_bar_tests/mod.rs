//! Tests of how often an error bar holds the true value, over hundreds of seeds.
//! They sample within this process, because a short run of the program spends most of its time on tables and files.

mod alarms;
mod estimates;
mod quantities;
mod tails;

use fearless_simd::Level;

use crate::monte_carlo::measure::{Selection, weights};
use crate::monte_carlo::sampler::{Kind, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{BlockSums, Layout, Summary, Tally};
use crate::support::cores::allowed_cores;
use crate::support::parallel;
use crate::support::table::{self, Table};

/// The number of groups that a plan has by default.
const GROUPS: u32 = 64;
/// The chances that Student's t, with the 63 degrees of freedom of those groups, is within 1, 2 and 3.
const NOMINAL: [f64; 3] = [0.6789, 0.9502, 0.9961];
/// The chance that a Gaussian lies beyond +4σ.
const BEYOND_4_SIGMA: f64 = 3.2e-5;

#[derive(Clone, Copy)]
struct Job {
    id: RowId,
    attempts: u64,
    groups: u32,
    measures: Selection,
}

impl Job {
    fn new(n: u32, sampler: Kind, attempts: u64) -> Self {
        Self { id: RowId { n, sampler }, attempts, groups: GROUPS, measures: Selection::BASIC }
    }

    /// The row that the program gives for this seed.
    fn run(self, seed: u64) -> Summary {
        Summary::new(self.id, self.grow(seed, 1.0, |_| {}))
    }

    /// Draws the row's blocks in order, with all weights times a factor, and shows `watch` the tally after each.
    fn grow(self, seed: u64, weight_factor: f64, mut watch: impl FnMut(&Tally)) -> Tally {
        let sampler = Sampler::new(seed, self.id, Level::new());
        let layout = Layout::new(self.id, self.measures.needs_surroundings(), self.groups, self.attempts);
        let mut tally = Tally::new(self.groups, self.measures);
        let mut scratch = Scratch::default();
        for number in 0..layout.blocks() {
            let block = layout.block(number);
            let mut sums =
                BlockSums::measure(&sampler, self.measures, &Default::default(), block, &mut scratch)
                    .unwrap();
            sums.scale_weights(weight_factor);
            sums.commit(0.0, &mut tally).unwrap();
            watch(&tally);
        }
        tally
    }
}

fn seed_count() -> usize {
    if std::env::var_os("PVMC_LONG_TESTS").is_some() { 500 } else { 200 }
}

fn for_seeds<T: Send + Sync>(count: usize, run: impl Fn(u64) -> T + Sync) -> Vec<T> {
    parallel::map(count, allowed_cores() as usize, |seed| run(seed as u64))
}

/// How many of the pulls lie beyond 1, 2 and 3σ.
fn misses(pulls: &[f64]) -> [usize; 3] {
    assert!(!pulls.is_empty(), "there are no pulls");
    assert!(pulls.iter().all(|pull| pull.is_finite()), "{pulls:?}");
    [1.0, 2.0, 3.0].map(|limit| pulls.iter().filter(|pull| pull.abs() > limit).count())
}

/// Whether the numbers of pulls beyond 1, 2 and 3σ are each no less likely than a 4σ event, in either direction.
fn is_within_4_sigma(pulls: &[f64]) -> bool {
    let runs = pulls.len();
    misses(pulls).into_iter().zip(NOMINAL).all(|(count, covered)| {
        // The binomial chances of 0, 1, 2, … misses.
        let mut chances = vec![covered.powi(runs as i32)];
        for k in 0..runs {
            chances.push(chances[k] * (runs - k) as f64 / (k + 1) as f64 * (1.0 - covered) / covered);
        }
        let of_so_few: f64 = chances[..=count].iter().sum();
        let of_so_many: f64 = chances[count..].iter().sum();
        of_so_few > BEYOND_4_SIGMA && of_so_many > BEYOND_4_SIGMA
    })
}

#[test]
fn a_job_here_gives_the_row_that_the_program_wrote() {
    let stored = Table::from_csv(include_str!("../../tests/data/streams-squeeze-1.csv"));
    let stored = table::estimate(&stored.rows[0], "c_n").unwrap();
    let job = Job { groups: 20, ..Job::new(3, Kind::Squeeze, 731) };
    let found = job.run(1).estimate(weights::c_n);
    assert!((found.value / stored.value - 1.0).abs() < 1e-8, "{found:?} for {stored:?}");
    assert!((found.sd / stored.sd - 1.0).abs() < 1e-6, "{found:?} for {stored:?}");
}
