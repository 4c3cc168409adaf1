//! How often an error bar holds the true value.

use std::sync::Mutex;

use crate::support::*;

const COLUMNS: [&str; 3] = ["c_n", "perimeter", "area"];
/// The chances that Student's t, with the 63 degrees of freedom of 64 groups, is within 1, 2 and 3.
const NOMINAL: [f64; 3] = [0.6789, 0.9502, 0.9961];

/// No count of misses may be further from the expected one than a 4σ event is likely, unless a warning says so.
#[test]
fn over_many_seeds_errors_cover_the_truth_as_often_as_they_should() {
    let seeds: u32 = if long_tests() { 500 } else { 200 };
    let budgets = [
        ("hilhorst", [400_000, 100_000, 40_000]),
        ("boost", [131_072, 65_536, 8192]),
        ("squeeze", [131_072, 65_536, 8192]),
    ];
    let jobs = |(sampler, budgets): (&str, [u32; 3])| {
        [3, 10, 100]
            .into_iter()
            .zip(budgets)
            .map(|(n, attempts)| job(n, sampler, attempts))
            .collect::<String>()
    };
    let (site, runs) = (Site::new(budgets.map(jobs).concat()), Mutex::new(Vec::new()));
    in_parallel(0..4, |part| {
        for seed in (part..seeds).step_by(4) {
            site.run(&format!("plan.toml --seed {seed} -o {seed} --threads 1")).exits(0);
            runs.lock().unwrap().push(site.rows(&seed.to_string()));
        }
    });
    let (runs, truths) = (runs.into_inner().unwrap(), exact("3 10 100"));
    let mut faults = Vec::new();
    for (index, first) in runs[0].iter().enumerate() {
        let truth = truths.iter().find(|row| row.get("n") == first.get("n")).unwrap();
        let warned = runs.iter().all(|rows| rows[index].0["warning"].contains("perimeter and area"));
        let mut line = format!("| `{}` | {} | {} |", first.0["sampler"], first.0["n"], first.0["attempts"]);
        for column in COLUMNS {
            let misses = [1.0, 2.0, 3.0].map(|limit| {
                runs.iter().filter(|rows| rows[index].sigmas_from_exact(truth, column).abs() > limit).count()
            });
            line += &format!(
                " {} |",
                misses
                    .map(|misses| format!("{:.1}", 100.0 - 100.0 * misses as f64 / f64::from(seeds)))
                    .join(", ")
            );
            if !(is_within_4_sigma(misses, seeds) || (warned && column != "c_n")) {
                faults.push(format!("{column} at n = {} ({})", first.0["n"], first.0["sampler"]));
            }
        }
        println!("{line}");
    }
    assert!(faults.is_empty(), "{faults:?}");
}

/// Takes the runs beyond 1, 2 and 3σ. Both binomial tails at each count must exceed 3.2e-5, the chance of a Gaussian beyond +4σ.
pub fn is_within_4_sigma(misses: [usize; 3], runs: u32) -> bool {
    misses.into_iter().zip(NOMINAL).all(|(count, covered)| {
        let mut terms = vec![covered.powi(runs as i32)];
        for k in 0..runs {
            terms
                .push(terms[k as usize] * f64::from(runs - k) / f64::from(k + 1) * (1.0 - covered) / covered);
        }
        [&terms[..=count], &terms[count..]].iter().all(|tail| tail.iter().sum::<f64>() > 3.2e-5)
    })
}
