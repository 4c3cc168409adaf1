//! The solver, and the time to quote its values.

use std::time::Instant;

use crate::support::{Site, rows};
use crate::{MEGABYTES_PER_KIBIBYTE, milliseconds_to_answer};

/// Prints the cost of one solution. Its core time is the processor time of all threads, from GNU time.
fn solve(accuracy: &str) {
    let site = Site::new("");
    let script = format!(
        "env time -f '%U %S %M' -o cost \"$PVMC\" exact 3..50 --solve --accuracy {accuracy} --format csv"
    );
    let start = Instant::now();
    let outcome = site.shell(&script).end_however_late().exits(0);
    let minutes = start.elapsed().as_secs_f64() / 60.0;

    let worst = rows(&outcome.stdout).iter().map(|row| row.get("relative_error")).fold(0.0, f64::max);
    let cost: Vec<f64> = site.read("cost").split_whitespace().map(|word| word.parse().unwrap()).collect();
    let [user_seconds, system_seconds, kibibytes] = cost[..] else { panic!("GNU time wrote {cost:?}") };
    let core_minutes = (user_seconds + system_seconds) / 60.0;
    let megabytes = kibibytes * MEGABYTES_PER_KIBIBYTE;
    println!(
        "--accuracy {accuracy}: {core_minutes:.2} core-minutes in {minutes:.2} minutes, with {megabytes:.0} MB; \
         the largest stated error is {worst:.1e}"
    );
}

/// Prints the time to quote the shipped values.
pub fn quoting() {
    println!("exact 3..1600: {:.1} ms", milliseconds_to_answer("exact 3..1600", 21));
}

/// Prints the cost of solving from scratch, at two accuracies.
pub fn solver() {
    solve("1e-7");
    solve("1e-9");
}
