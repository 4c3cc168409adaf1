//! The figures in `docs/reference/performance.md`. Run it with nothing else running:
//!
//!     cargo bench --bench speed -- [PART...]
//!
//! It drives the built program, so every figure includes what a user pays for.

mod baseline;
mod cluster;
mod count;
mod exact;
mod floor;
mod neighbours;
#[path = "../../tests/product/plain.rs"]
mod plain;
mod quantities;
mod samplers;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/product/support/mod.rs"]
mod support;

use std::time::Instant;

use serde_json::Value;

use support::{BINARY, Site};

/// GNU time gives memory in KiB.
const MEGABYTES_PER_KIBIBYTE: f64 = 1024e-6;

/// The middle value, or the upper of the two middle ones.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The wall time of a piece of work, in seconds.
fn seconds_of(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The median wall time of a quick command, in milliseconds. It starts no shell, which would take as long.
fn milliseconds_to_answer(arguments: &str, trials: usize) -> f64 {
    let answer = || {
        let output = std::process::Command::new(BINARY).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "`{arguments}` failed: {}", String::from_utf8_lossy(&output.stderr));
    };
    1e3 * median((0..trials).map(|_| seconds_of(answer)))
}

/// Runs a plan on one thread, and returns the first row of its `results.json`. The shell expands `program`.
fn row_from_one_thread(program: &str, plan: &str) -> Value {
    let site = Site::new(plan);
    site.shell(&format!("\"{program}\" plan.toml --output out --threads 1")).end().exits(0);
    site.results("out")["rows"][0].take()
}

fn main() {
    let parts: [(&str, fn()); _] = [
        ("kernel", samplers::kernel),
        ("floor", floor::compare),
        ("merit", samplers::merit),
        ("precise", samplers::precise),
        ("shells", neighbours::speed),
        ("count", neighbours::merit),
        ("quantities", quantities::costs),
        ("laws", samplers::laws),
        ("exact", exact::quoting),
        ("solver", exact::solver),
        ("scaling", cluster::scaling),
        ("uneven", cluster::uneven),
        ("rounds", cluster::rounds),
        ("checks", cluster::checks),
        ("memory", cluster::memory),
        ("forecast", cluster::forecast),
        ("baseline", baseline::compare),
        ("runs", baseline::compare_runs),
    ];
    // Cargo adds `--bench`.
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n== {name}");
            part();
        }
    }
}
