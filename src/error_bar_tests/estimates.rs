//! The errors of p_n and of the mean sizes, and the warning that rests on them.

use super::{Job, for_seeds, is_within_4_sigma, misses, seed_count};
use crate::exact::Exact;
use crate::monte_carlo::measure::{Observable, sizes, weights};
use crate::monte_carlo::sampler::Kind::{Boost, Hilhorst, Squeeze};
use crate::output::analysis::deviation::Deviation;

/// No count of misses may be further from the expected one than a 4σ event is likely, unless a warning says so.
#[test]
fn over_many_seeds_errors_cover_the_truth_as_often_as_they_should() {
    let quotas = [
        (Hilhorst, [400_000, 100_000, 40_000]),
        (Boost, [131_072, 65_536, 8192]),
        (Squeeze, [131_072, 65_536, 8192]),
    ];
    let mut faults = Vec::new();
    for (sampler, quotas) in quotas {
        for (n, attempts) in [3, 10, 100].into_iter().zip(quotas) {
            let job = Job::new(n, sampler, attempts);
            let exact = Exact::new(n).unwrap();
            let runs = for_seeds(seed_count(), |seed| job.run(seed));
            let warned =
                runs.iter().all(|run| run.warning().is_some_and(|text| text.contains("perimeter and area")));
            let mut line = format!("| `{}` | {n} | {attempts} |", sampler.name());
            for (name, observable, truth) in [
                ("c_n", weights::c_n as Observable, exact.c_n),
                ("perimeter", sizes::perimeter, exact.perimeter),
                ("area", sizes::area, exact.area),
            ] {
                let estimates = runs.iter().map(|run| run.estimate(observable));
                let pulls: Vec<f64> = estimates.map(|found| (found.value - truth) / found.sd).collect();
                let covered = |misses| format!("{:.1}", 100.0 - 100.0 * misses as f64 / runs.len() as f64);
                line += &format!(" {} |", misses(&pulls).map(covered).join(", "));
                let is_excused = warned && name != "c_n";
                if !is_within_4_sigma(&pulls) && !is_excused {
                    faults.push(format!("{name} at {}", job.id));
                }
            }
            println!("{line}");
        }
    }
    assert!(faults.is_empty(), "{faults:?}");
}

/// The quotas are on both sides of the least that is trusted.
#[test]
fn five_hundred_honest_short_runs_get_no_warning() {
    let jobs = [
        Job::new(3, Hilhorst, 20_000),
        Job::new(8, Hilhorst, 20_000),
        Job::new(4, Boost, 4096),
        Job::new(30, Boost, 4096),
        Job::new(3, Squeeze, 4096),
        Job::new(6, Squeeze, 2048),
        Job::new(100, Squeeze, 2048),
    ];
    let is_trusted = |job: Job, seed| {
        let row = job.run(seed);
        assert_eq!(Deviation::of(&row).warning, None, "seed {seed}");
        row.warning().is_none()
    };
    let by_seed = for_seeds(500, |seed| jobs.into_iter().filter(|&job| is_trusted(job, seed)).count());
    let trusted: usize = by_seed.iter().sum();
    println!("{trusted} of 3500 rows are trusted");
    assert!(trusted >= 2500, "only {trusted} rows are trusted");
}
