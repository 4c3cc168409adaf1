//! Whole runs under `mpirun`. They need two idle cores, numbered 0 and 1.

use crate::support::{Outcome, Site, job};
use crate::{MEGABYTES_PER_KIBIBYTE, median, seconds_of};

/// The full plan, as a word for the shell.
const FULL: &str = "\"$SOURCE/configs/full.toml\"";

/// The number that follows `label`.
fn after(text: &str, label: &str) -> f64 {
    let (_, rest) = text.split_once(label).unwrap_or_else(|| panic!("no {label:?} in {text}"));
    rest.split_whitespace().next().and_then(|word| word.parse().ok()).expect("a number")
}

/// A named figure from the line that `--verbose` logs at the end of a run.
fn figure(outcome: &Outcome, name: &str) -> f64 {
    after(&outcome.stderr, &format!(" {name}="))
}

/// One trial of two ranks against one.
struct Scaling {
    /// The speed of two ranks over that of one.
    two_ranks: f64,
    /// The joint speed of two separate runs over that of one. It shows what the machine's second core is worth.
    two_runs: f64,
    /// The share of the time in which workers do not sample.
    idle_percent: f64,
    /// The share of the time in which rank 0's main thread runs.
    talking_percent: f64,
}

impl Scaling {
    fn measure() -> Self {
        let site = Site::new("");
        let arguments = |scale: f64, output: &str| {
            format!("{FULL} --scale {scale} --output {output} --threads 1 --verbose")
        };
        let one = site.mpirun(1, &arguments(0.03, "one")).end().exits(0);
        let two = site.mpirun(2, &arguments(0.06, "two")).end().exits(0);
        let separate = ["a", "b"].map(|output| site.start(&arguments(0.03, output)));
        let separate = separate.map(|running| running.end().exits(0));

        let seconds_of_one = figure(&one, "seconds");
        let seconds_of_two = figure(&two, "seconds");
        let talking_seconds = 1e-3 * figure(&two, "processor_ms") * figure(&two, "rounds");
        Self {
            two_ranks: 2.0 * seconds_of_one / seconds_of_two,
            two_runs: separate.iter().map(|run| seconds_of_one / figure(run, "seconds")).sum(),
            idle_percent: 100.0 * (1.0 - figure(&two, "busy")),
            talking_percent: 100.0 * talking_seconds / seconds_of_two,
        }
    }

    fn line(&self) -> String {
        format!("{:.3?}", [self.two_ranks, self.two_runs, self.idle_percent, self.talking_percent])
    }
}

/// Prints how well two ranks use two cores.
pub fn scaling() {
    println!(
        "speed of two ranks, and of two separate runs, over one; % of time that workers idle, and that rank 0's main thread runs"
    );
    let mut trials = Vec::new();
    for _ in 0..7 {
        let trial = Scaling::measure();
        println!("{}", trial.line());
        trials.push(trial);
    }
    let medians = Scaling {
        two_ranks: median(trials.iter().map(|trial| trial.two_ranks)),
        two_runs: median(trials.iter().map(|trial| trial.two_runs)),
        idle_percent: median(trials.iter().map(|trial| trial.idle_percent)),
        talking_percent: median(trials.iter().map(|trial| trial.talking_percent)),
    };
    println!("medians: {}", medians.line());
}

/// Prints the throughput of two ranks, one of which shares its core with a busy loop, against that of two independent runs.
pub fn uneven() {
    const FAST_CORE: u32 = 0;
    const SLOW_CORE: u32 = 1;
    // With these shares of the plan, the two independent runs end at about the same time.
    const FAST_SCALE: f64 = 0.6;
    const SLOW_SCALE: f64 = 0.3;
    let site = Site::new(job(20, "hilhorst", 6e7));
    let _spinner = site.shell(&format!("exec taskset -c {SLOW_CORE} sh -c 'while :; do :; done'"));
    let on_core =
        |core: u32, options: &str| format!("taskset -c {core} \"$PVMC\" plan.toml --verbose {options}");
    let trial = |trial: u32| {
        let fast = site.shell(&on_core(FAST_CORE, &format!("--scale {FAST_SCALE} --output {trial}-fast")));
        let slow = site.shell(&on_core(SLOW_CORE, &format!("--scale {SLOW_SCALE} --output {trial}-slow")));
        let fast_speed = FAST_SCALE / figure(&fast.end().exits(0), "seconds");
        let slow_speed = SLOW_SCALE / figure(&slow.end().exits(0), "seconds");

        let options = format!("--output {trial}");
        let command =
            format!("mpirun -np 1 {} : -np 1 {}", on_core(FAST_CORE, &options), on_core(SLOW_CORE, &options));
        let together = site.launch(&command).end().exits(0);
        let reached = 1.0 / figure(&together, "seconds") / (fast_speed + slow_speed);
        println!(
            "slow rank at {:.2} of the fast one's speed: {:.1}% of their joint throughput; busy {:.1}%",
            slow_speed / fast_speed,
            100.0 * reached,
            100.0 * figure(&together, "busy")
        );
        reached
    };
    println!("median: {:.1}%", 100.0 * median((0..5).map(trial)));
}

/// Prints the share of two ranks' time that goes into spot checks, for the supplied plans and for the costliest rows.
pub fn checks() {
    let supplied = |name: &str, scale: f64| format!("\"$SOURCE/configs/{name}.toml\" --scale {scale}");
    let cases = [
        ("full.toml", String::new(), supplied("full", 0.03)),
        ("neighbours.toml", String::new(), supplied("neighbours", 0.1)),
        ("1000 short rows", job("\"3..1002\"", "boost", 8192), "plan.toml".into()),
        ("laws", job("\"3..30\"", "squeeze", 1 << 21) + "laws = true", "plan.toml".into()),
        ("n = 10⁶", job(1_000_000, "squeeze", 4096), "plan.toml".into()),
        ("8 shells at n = 20,000", job(20_000, "squeeze", 192) + "shells = 8", "plan.toml".into()),
    ];
    for (name, plan, arguments) in cases {
        let outcome = Site::new(plan).mpirun(2, &format!("{arguments} --verbose")).end().exits(0);
        println!(
            "{name}: {:.2}% of {:.0} s",
            100.0 * figure(&outcome, "checks"),
            figure(&outcome, "seconds")
        );
    }
}

/// Prints what the exchange of one round costs, on up to 64 ranks.
pub fn rounds() {
    println!("{:>6} {:>13} {:>20} {:>12}", "ranks", "bytes a rank", "rank 0 processor ms", "latency ms");
    for ranks in [2, 4, 8, 16, 32, 64] {
        let outcome = Site::new("").mpirun(ranks, &format!("{FULL} --scale 0.01 --verbose")).end().exits(0);
        let bytes = figure(&outcome, "bytes");
        let processor = figure(&outcome, "processor_ms");
        let latency = figure(&outcome, "latency_ms");
        println!("{ranks:>6} {bytes:>13} {processor:>20.2} {latency:>12.1}");
    }
}

fn print_memory(name: &str, plan: &str, arguments: &str) {
    let site = Site::new(plan);
    let predicted = after(&site.printed(&format!("check {arguments} --ranks 2")), "memory:");
    let command = format!("mpirun -np 2 /usr/bin/time -a -o peaks -f %M \"$PVMC\" {arguments}");
    site.launch(&command).end().exits(0);
    let peaks = site.read("peaks");
    let kibibytes = peaks.lines().filter_map(|line| line.parse::<f64>().ok()).reduce(f64::max);
    let megabytes = kibibytes.expect("GNU time writes each rank's peak") * MEGABYTES_PER_KIBIBYTE;
    println!("{name}: {megabytes:.0} MB on the largest rank; check predicts {predicted}");
}

/// Prints the peak memory of a rank beside the forecast of `check`. It needs GNU time.
pub fn memory() {
    for scale in [0.002, 0.02] {
        print_memory(&format!("full.toml at scale {scale}"), "", &format!("{FULL} --scale {scale}"));
    }
    for n in [10_000, 100_000, 1_000_000] {
        print_memory(&format!("boost at n = {n}"), &job(n, "boost", 64), "plan.toml");
    }
}

/// Prints the wall time of the supplied plans on two ranks beside the forecast of `check`.
pub fn forecast() {
    const RANKS: u32 = 2;
    for (plan, scale) in [("quick", 1.0), ("neighbours", 0.1), ("precise", 1.0)] {
        let site = Site::new("");
        let arguments = format!("\"$SOURCE/configs/{plan}.toml\" --scale {scale}");
        let core_hours = after(&site.printed(&format!("check {arguments} --ranks {RANKS}")), "core-hours:");
        let predicted = 3600.0 / f64::from(RANKS) * core_hours;
        let took = seconds_of(|| {
            site.mpirun(RANKS, &arguments).end().exits(0);
        });
        println!("{plan}.toml at scale {scale}: predicted {predicted:.1} s, took {took:.1} s");
    }
}
