//! The simulator's findings hold only if the decisions go by nothing but what they are told.

use std::fs;
use std::path::Path;

/// The ways to a clock, a file, a thread, the environment, the log or MPI.
const FORBIDDEN: [&str; 11] = [
    "std::time",
    "jiff",
    "std::fs",
    "std::io",
    "std::thread",
    "std::env",
    "tracing",
    "mpi::",
    "driver::",
    "site::",
    "folder::",
];

/// Returns the number of files that it has read.
fn check(path: &Path) -> usize {
    if let Ok(entries) = fs::read_dir(path) {
        return entries.map(|entry| check(&entry.unwrap().path())).sum();
    }
    let text = fs::read_to_string(path).unwrap();
    for word in FORBIDDEN {
        assert!(!text.contains(word), "{} uses {word}", path.display());
    }
    1
}

#[test]
fn the_decisions_read_no_clock_and_do_no_input_or_output() {
    let files = check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/job/runner/decisions"));
    assert!(files > 20, "{files}");
}
