//! The errors of the laws' tails, against the shipped record.

use super::{Job, for_seeds, is_within_4_sigma, misses, seed_count};
use crate::law::record::Record;
use crate::law::set::{Laws, samples_of};
use crate::law::{Law, Quantity};
use crate::monte_carlo::measure::{Selection, laws};
use crate::monte_carlo::sampler::Kind;

fn laws_of(job: Job, seed: u64) -> Laws {
    let job = Job { measures: Selection::BASIC.with(&laws::MEASURE), ..job };
    Laws::new(samples_of(&[job.run(seed)]))
}

/// The place where one of the record's tails is 10^−`digits`.
#[derive(Debug)]
struct Point {
    quantity: Quantity,
    is_lower: bool,
    digits: i32,
    x: f64,
}

impl Point {
    fn all(n: u32, quantity: Quantity) -> Vec<Self> {
        let truth = Record::shipped().unwrap().law(quantity, Some(n), 1.0).unwrap();
        let mut points = Vec::new();
        for digits in [3, 6, 12, 25, 50, 100] {
            let chance = 10f64.powi(-digits);
            points.push(Self { quantity, is_lower: true, digits, x: truth.ppf(chance) });
            points.push(Self { quantity, is_lower: false, digits, x: truth.isf(chance) });
        }
        points
    }

    /// The distance from the record in standard errors, or `None` if this law gives no value here.
    fn pull(&self, law: &Law) -> Option<f64> {
        law.check(self.x).ok()?;
        let found = law.cdf(self.x).min(law.sf(self.x));
        Some((found - 10f64.powi(-self.digits)).abs() / (found * law.relative_error(self.x)))
    }
}

/// For each point at this n, the pulls of the runs that give a value there.
fn pulls_by_point(job: Job) -> Vec<(Point, Vec<f64>)> {
    let points: Vec<Point> = Quantity::ALL.into_iter().flat_map(|of| Point::all(job.id.n, of)).collect();
    let runs: Vec<Vec<Option<f64>>> = for_seeds(seed_count(), |seed| {
        let laws = laws_of(job, seed);
        let laws = Quantity::ALL.map(|quantity| laws.law(quantity, Some(job.id.n)).ok());
        points.iter().map(|point| point.pull(laws[point.quantity as usize].as_ref()?)).collect()
    });
    let given = |index: usize| runs.iter().filter_map(|run| run[index]).collect();
    points.into_iter().enumerate().map(|(index, point)| (point, given(index))).collect()
}

/// Only the runs that give a value count. At each point at most 10% of them may lie beyond 2σ, and none beyond 5σ.
/// The record is the truth, and its own error is not allowed for. So that neither silence nor huge errors pass, every
/// lower tail must be given, and every upper one to 1e-6; and a tenth of all values must lie beyond 1σ.
#[test]
fn over_200_seeds_the_errors_of_far_tails_cover_the_record() {
    for (sampler, attempts) in [(Kind::Hilhorst, 40_000), (Kind::Boost, 8192), (Kind::Squeeze, 4096)] {
        let mut all = Vec::new();
        let mut asked = 0;
        let mut worst_share = 0f64;
        for job in [6, 12, 100].map(|n| Job::new(n, sampler, attempts)) {
            for (point, given) in pulls_by_point(job) {
                let misses = given.iter().filter(|&&pull| pull > 2.0).count();
                let place = format!("{}, {point:?}", job.id);
                assert!(given.iter().all(|&pull| pull < 5.0), "{place}: {given:.1?}");
                assert!(10 * misses <= given.len(), "{place}: {misses} beyond 2σ in {given:.1?}");
                let is_needed = point.is_lower || point.digits <= 6;
                if is_needed {
                    assert!(100 * given.len() >= 95 * seed_count(), "{place}: {} values", given.len());
                }
                worst_share = worst_share.max(misses as f64 / given.len().max(1) as f64);
                asked += seed_count();
                all.extend(given);
            }
        }
        let beyond = |limit: f64| all.iter().filter(|&&pull| pull > limit).count() as f64 / all.len() as f64;
        println!(
            "{}: {:.3} given; {:.3} beyond 1σ, {:.3} beyond 2σ, {worst_share:.3} at the worst point; at most {:.1}σ",
            sampler.name(),
            all.len() as f64 / asked as f64,
            beyond(1.0),
            beyond(2.0),
            all.iter().copied().fold(0.0, f64::max)
        );
        // Three n, two quantities, two tails and six depths.
        assert_eq!(asked, 72 * seed_count());
        assert!(beyond(1.0) > 0.1, "{}: {} beyond 1σ", sampler.name(), beyond(1.0));
    }
}

/// Triangles make the lower tail of all cells. They have no rare shapes to miss, so their errors are not cautious.
#[test]
fn over_200_seeds_the_errors_of_small_triangles_are_right_within_4_sigma() {
    let exact = Record::shipped().unwrap().law(Quantity::Area, Some(3), 1.0).unwrap().cdf(1e-6);
    let pulls = for_seeds(200, |seed| {
        let laws = laws_of(Job::new(3, Kind::Squeeze, 1 << 17), seed);
        let own = laws.law(Quantity::Area, Some(3)).unwrap();
        own.check(1e-6).unwrap();
        (1.0 - exact / own.cdf(1e-6)) / own.relative_error(1e-6)
    });
    assert!(is_within_4_sigma(&pulls), "{:?} beyond 1, 2 and 3σ", misses(&pulls));
}
