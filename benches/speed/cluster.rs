//! Whole runs under `mpirun`. They need two idle cores, numbered 0 and 1.

use std::time::Instant;

use crate::median;
use crate::support::{Outcome, Site, job};

const FULL: &str = "\"$SOURCE/configs/full.toml\"";

/// The number that follows `label`.
fn after(text: &str, label: &str) -> f64 {
    let rest = text.split_once(label).unwrap_or_else(|| panic!("no {label:?} in {text}")).1;
    rest.split_whitespace().next().and_then(|word| word.parse().ok()).expect("a number")
}

/// From the line that `--verbose` logs.
fn figure(outcome: &Outcome, name: &str) -> f64 {
    after(&outcome.stderr, &format!(" {name}="))
}

/// Two separate runs at once show what the machine's second core is worth.
pub fn scaling() {
    let trial = |_| {
        let site = Site::new("");
        let arguments = |scale: f64, output: &str| {
            format!("{FULL} --scale {scale} --output {output} --threads 1 --verbose")
        };
        let one = figure(&site.mpirun(1, &arguments(0.01, "one")).end().exits(0), "seconds");
        let two = site.mpirun(2, &arguments(0.02, "two")).end().exits(0);
        let separate = ["a", "b"].map(|output| site.start(&arguments(0.01, output)));
        let ceiling: f64 =
            separate.map(|running| one / figure(&running.end().exits(0), "seconds")).iter().sum();
        let seconds = figure(&two, "seconds");
        let talking = 0.1 * figure(&two, "processor_ms") * figure(&two, "rounds") / seconds;
        let found = [2.0 * one / seconds, ceiling, 100.0 * (1.0 - figure(&two, "busy")), talking];
        println!("{found:.3?}");
        found
    };
    println!(
        "speed of two ranks, and of two separate runs, over one; % of time that workers idle, and that rank 0's main thread runs"
    );
    let trials: Vec<[f64; 4]> = (0..7).map(trial).collect();
    println!(
        "medians: {:.3?}",
        [0, 1, 2, 3].map(|column| median(trials.iter().map(|trial| trial[column]).collect()))
    );
}

/// A busy loop shares core 1. The joint throughput is that of two independent runs.
pub fn uneven() {
    let site = Site::new(job(20, "hilhorst", 6e7));
    let _spinner = site.shell("exec taskset -c 1 sh -c 'while :; do :; done'");
    let rank =
        |core: u32, options: &str| format!("taskset -c {core} \"$PVMC\" plan.toml --verbose {options}");
    let trial = |trial: u32| {
        let alone = [0, 1].map(|core| {
            site.shell(&rank(core, &format!("--scale 0.{} --output {trial}-{core}", 6 - 3 * core)))
        });
        let [fast, slow] = alone.map(|running| figure(&running.end().exits(0), "seconds"));
        let options = format!("--output {trial}");
        let together = site
            .launch(&format!("mpirun -np 1 {} : -np 1 {}", rank(0, &options), rank(1, &options)))
            .end()
            .exits(0);
        let reached = 1.0 / figure(&together, "seconds") / (0.6 / fast + 0.3 / slow);
        let (speed, busy) = (0.5 * fast / slow, 100.0 * figure(&together, "busy"));
        println!(
            "slow rank at {speed:.2} of the fast one's speed: {:.1}% of their joint throughput; busy {busy:.1}%",
            100.0 * reached
        );
        reached
    };
    println!("median: {:.1}%", 100.0 * median((0..5).map(trial).collect()));
}

pub fn rounds() {
    println!("{:>6} {:>13} {:>20} {:>12}", "ranks", "bytes a rank", "rank 0 processor ms", "latency ms");
    for ranks in [2, 4, 8, 16, 32, 64] {
        let outcome = Site::new("").mpirun(ranks, &format!("{FULL} --scale 0.01 --verbose")).end().exits(0);
        let [bytes, processor, latency] =
            ["bytes", "processor_ms", "latency_ms"].map(|name| figure(&outcome, name));
        println!("{ranks:>6} {bytes:>13} {processor:>20.2} {latency:>12.1}");
    }
}

/// Needs GNU time.
pub fn memory() {
    let full = [0.002, 0.02].map(|scale| {
        (format!("full.toml at scale {scale}"), String::new(), format!("{FULL} --scale {scale}"))
    });
    let large = [10_000, 100_000, 1_000_000]
        .map(|n| (format!("boost at n = {n}"), job(n, "boost", 64), "plan.toml".to_owned()));
    for (name, plan, arguments) in full.into_iter().chain(large) {
        let site = Site::new(plan);
        let predicted = after(&site.run(&format!("check {arguments} --ranks 2")).exits(0).stdout, "memory:");
        site.launch(&format!("mpirun -np 2 /usr/bin/time -a -o peaks -f %M \"$PVMC\" {arguments}"))
            .end()
            .exits(0);
        let peak = site.read("peaks").lines().filter_map(|line| line.parse::<f64>().ok()).fold(0.0, f64::max);
        println!("{name}: {:.0} MB on the largest rank; check predicts {predicted}", peak * 1024.0 / 1e6);
    }
}

pub fn forecast() {
    for (plan, scale) in [("quick", 1.0), ("neighbours", 0.1), ("precise", 1.0)] {
        let (site, arguments) = (Site::new(""), format!("\"$SOURCE/configs/{plan}.toml\" --scale {scale}"));
        let predicted = 3600.0 / 2.0
            * after(&site.run(&format!("check {arguments} --ranks 2")).exits(0).stdout, "core-hours:");
        let start = Instant::now();
        site.mpirun(2, &arguments).end().exits(0);
        println!(
            "{plan}.toml at scale {scale}: predicted {predicted:.1} s, took {:.1} s",
            start.elapsed().as_secs_f64()
        );
    }
}
