//! This build against another, which `PVMC_BASELINE` names.

use crate::support::{SAMPLERS, Site, assert_same_but_for_the_outer_spacing, items, job, number};
use crate::{median, row_from_one_thread, seconds_of};

const TRIALS: usize = 15;

fn has_baseline() -> bool {
    let is_set = std::env::var_os("PVMC_BASELINE").is_some();
    if !is_set {
        println!("set PVMC_BASELINE to the full path of another build of the program");
    }
    is_set
}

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
    println!("| {name} | {:.3} |", median((0..TRIALS).map(trial)));
}

/// The core time of a row's attempts. Version 0.1.0 also counts its tables, so the time of one attempt is taken off.
fn core_seconds(program: &str, plan_for: impl Fn(u32) -> String, attempts: u32) -> f64 {
    let seconds = |attempts: u32| number(&row_from_one_thread(program, &plan_for(attempts))["core_seconds"]);
    seconds(attempts) - seconds(1)
}

/// The core time of all the rows of a supplied plan, on one thread.
fn core_seconds_of_supplied(program: &str, plan: &str, scale: f64) -> f64 {
    let site = Site::new("");
    let command =
        format!("\"{program}\" \"$SOURCE/configs/{plan}\" --scale {scale} --output out --threads 1");
    site.shell(&command).end().exits(0);
    items(&site.results("out")["rows"]).iter().map(|row| number(&row["core_seconds"])).sum()
}

/// Prints this build's time over the baseline's, for the paper's plans and for each sampler, measure and slow command.
pub fn compare() {
    if !has_baseline() {
        return;
    }
    println!("| this build's time over the baseline's | median of {TRIALS} interleaved trials |");
    for (plan, scale) in [("full.toml", 0.001), ("n1600.toml", 0.005)] {
        print_ratio(&format!("{plan} at scale {scale}"), |program| {
            core_seconds_of_supplied(program, plan, scale)
        });
    }
    for sampler in SAMPLERS {
        for n in [3, 20, 1600] {
            let plan_for = |attempts: u32| job(n, sampler, attempts);
            print_ratio(&format!("{sampler}, n = {n}"), |program| {
                core_seconds(program, plan_for, 20_000_000 / n)
            });
        }
    }
    for (setting, attempts) in [("laws = true", 2_000_000), ("shells = 4", 2000)] {
        let plan_for = |attempts: u32| job(6, "squeeze", attempts) + setting;
        print_ratio(setting, |program| core_seconds(program, plan_for, attempts));
    }

    let site = Site::new(job("[\"3..20\", 30, 50, 100, 200]", "boost", 32_768));
    site.shell("\"$PVMC_BASELINE\" plan.toml -o out").end().exits(0);
    for command in ["report out", "cell 1536 -o cell.png", "cell 1536 -o cell.svg"] {
        print_ratio(command, |program| {
            seconds_of(|| {
                site.shell(&format!("\"{program}\" {command}")).end().exits(0);
            })
        });
    }
}

/// Prints this build's wall time over the baseline's on two ranks, and checks that the supplied plans give the same bytes.
pub fn compare_runs() {
    if !has_baseline() {
        return;
    }
    let site = Site::new("");
    let run = |program: &str, arguments: &str| {
        site.shell("rm -rf out").end().exits(0);
        let command = format!("mpirun -np 2 \"{program}\" {arguments} -o out");
        seconds_of(|| _ = site.launch(&command).end().exits(0))
    };
    let supplied = |plan: &str, scale: f64| format!("\"$SOURCE/configs/{plan}.toml\" --scale {scale}");
    let plans = [
        ("quick", 0.5),
        ("full", 0.01),
        ("n1600", 0.01),
        ("neighbours", 0.01),
        ("precise", 1.0),
        ("record", 0.0005),
    ];
    for (plan, scale) in plans {
        let [own, other] = ["$PVMC", "$PVMC_BASELINE"].map(|program| {
            run(program, &supplied(plan, scale));
            site.csv("out")
        });
        assert_eq!(own.lines().next(), other.lines().next(), "the columns of {plan}.toml");
        assert_same_but_for_the_outer_spacing(&own, &other);
        println!(
            "{plan}.toml at scale {scale}: the same bytes, but for the last digits of any outer_spacing"
        );
    }
    // How far a budget gets depends on the clock, so the baseline repeats the attempts that this build has reached.
    run("$PVMC", "\"$SOURCE/configs/allocation.toml\" --core-hours 0.002");
    let own = site.csv("out");
    site.write("plan.toml", site.read("out/reproduce.toml"));
    run("$PVMC_BASELINE", "plan.toml");
    println!("allocation.toml: {} bytes", if own == site.csv("out") { "the same" } else { "OTHER" });

    println!(
        "| this build's time over the baseline's, on two ranks | median of {TRIALS} interleaved trials |"
    );
    for (plan, scale) in [("full", 0.02), ("n1600", 0.05)] {
        print_ratio(&format!("{plan}.toml at scale {scale}"), |program| run(program, &supplied(plan, scale)));
    }
}
