//! The solver, and the time to quote its values.

use std::time::Instant;

use crate::median;
use crate::support::{BINARY, Site, rows};

/// The cost is the processor time of all threads, from GNU time.
fn solve(accuracy: &str) {
    let (site, start) = (Site::new(""), Instant::now());
    let script = format!(
        "env time -f '%U %S %M' -o cost \"$PVMC\" exact 3..50 --solve --accuracy {accuracy} --format csv"
    );
    let mut solver = site.shell(&script);
    solver.child.wait().unwrap();
    let found = rows(&solver.end().exits(0).stdout);
    let worst = found.iter().map(|row| row.get("relative_error")).fold(0.0, f64::max);
    let cost: Vec<f64> = site.read("cost").split_whitespace().map(|word| word.parse().unwrap()).collect();
    println!(
        "--accuracy {accuracy}: {:.2} core-minutes in {:.2} minutes, with {:.0} MB; the largest stated error is {worst:.1e}",
        (cost[0] + cost[1]) / 60.0,
        start.elapsed().as_secs_f64() / 60.0,
        cost[2] * 1024e-6
    );
}

pub fn quoting() {
    let trial = |_| {
        let start = Instant::now();
        assert!(
            std::process::Command::new(BINARY).args(["exact", "3..1600"]).output().unwrap().status.success()
        );
        1e3 * start.elapsed().as_secs_f64()
    };
    println!("exact 3..1600: {:.1} ms", median((0..21).map(trial).collect()));
}

pub fn solver() {
    solve("1e-7");
    solve("1e-9");
}
