//! This build against another, which `PVMC_BASELINE` names.

use std::time::Instant;

use crate::median;
use crate::support::{SAMPLERS, Site, job, number};

const TRIALS: usize = 15;

/// Prints this build's time over the baseline's. The two take turns to go first.
fn print_ratio(name: &str, seconds: impl Fn(&str) -> f64) {
    let trial = |index: usize| {
        if index.is_multiple_of(2) {
            seconds("$PVMC") / seconds("$PVMC_BASELINE")
        } else {
            let baseline = seconds("$PVMC_BASELINE");
            seconds("$PVMC") / baseline
        }
    };
    println!("| {name} | {:.2} |", median((0..TRIALS).map(trial).collect()));
}

fn core_seconds(program: &str, plan: &str) -> f64 {
    let site = Site::new(plan);
    site.shell(&format!("\"{program}\" plan.toml -o out --threads 1")).end().exits(0);
    number(&site.json("out/results.json")["rows"][0]["core_seconds"])
}

pub fn compare() {
    if std::env::var_os("PVMC_BASELINE").is_none() {
        return println!("set PVMC_BASELINE to the full path of another build of the program");
    }
    println!("| this build's time over the baseline's | median of {TRIALS} interleaved trials |");
    for sampler in SAMPLERS {
        for n in [3, 20, 1600] {
            let plan = job(n, sampler, 20_000_000 / n);
            print_ratio(&format!("{sampler}, n = {n}"), |program| core_seconds(program, &plan));
        }
    }
    for (setting, attempts) in [("laws = true", 2_000_000), ("shells = 4", 2000)] {
        let plan = job(6, "squeeze", attempts) + setting;
        print_ratio(setting, |program| core_seconds(program, &plan));
    }

    let site = Site::new(job("[\"3..20\", 30, 50, 100, 200]", "boost", 32_768));
    site.shell("\"$PVMC_BASELINE\" plan.toml -o out").end().exits(0);
    for command in ["report out", "cell 1536 -o cell.png", "cell 1536 -o cell.svg"] {
        print_ratio(command, |program| {
            let start = Instant::now();
            site.shell(&format!("\"{program}\" {command}")).end().exits(0);
            start.elapsed().as_secs_f64()
        });
    }
}
