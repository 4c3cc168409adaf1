//! Following a page of the manual, as a reader would.
//!
//! The `sh` blocks are run in order, in one folder. A `text` block right after one is what it must print. A `toml`
//! block is a plan, whose first line names its file. The Python package's tests run the `python` blocks.

use std::os::unix::fs::symlink;

use crate::manual_output::{Attempts, is_as_shown};
use crate::support::*;

/// The only commands of the manual that are not run here.
const NOT_RUN: [&str; 4] = [
    // Only a cluster has modules.
    "module load gcc openmpi llvm rust",
    // The program under test is built already.
    "cargo build --release",
    // `scripts/test-offline` runs this.
    "cargo vendor --locked",
    // This builds too. The Python package's tests run it.
    "scripts/run",
];

/// What comes before each example. The batch scripts must find the program without `PVMC`.
pub const PREAMBLE: &str = "set -e; exec 2>&1; unset PVMC; PATH=\"$PWD/target/release:$PATH\"";

/// How many of a page's examples were checked.
#[derive(Debug, Default, PartialEq)]
pub struct Checked {
    /// The `sh` blocks that were run.
    pub run: usize,
    /// Those of them whose output was compared with the page's.
    pub compared: usize,
    /// The lines that were left out, all of which are in [`NOT_RUN`].
    pub lines_not_run: usize,
}

/// The text between two fences.
struct Block<'a> {
    language: &'a str,
    text: &'a str,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let fenced = page.split("```").skip(1).step_by(2);
    let parts = fenced.map(|block| block.split_once('\n').expect("a fence on a line of its own"));
    parts.map(|(language, text)| Block { language, text }).collect()
}

/// Gives a folder what the examples use of the sources, with this program as the one that was built there.
pub fn furnish(site: &Site, program: &str) {
    site.shell("cp -r \"$SOURCE/configs\" \"$SOURCE/slurm\" . && mkdir -p target/release").end().exits(0);
    symlink(program, site.path("target/release/pvmc-mpi")).unwrap();
}

/// Runs an example on this machine. Its stderr goes into its stdout, as on a terminal.
pub fn run_here(site: &Site, script: &str) -> Outcome {
    site.write("example.sh", format!("{PREAMBLE}\n{script}"));
    site.launch("sh example.sh").end()
}

/// A text in which each of the pairs' first parts, all of which must be there, is replaced by the second.
#[track_caller]
pub fn substituted(text: &str, pairs: &[(&str, &str)]) -> String {
    let mut text = text.to_owned();
    for (old, new) in pairs {
        assert_contains(&text, old);
        text = text.replace(old, new);
    }
    text
}

/// Writes a plan that a page shows. If it is a supplied one, it must have that file's keys instead.
fn take_plan(site: &Site, plan: &str) {
    let first_line = plan.lines().next().unwrap_or_default();
    let name = first_line.strip_prefix("# ").expect("a first line that names the plan's file");
    if name.starts_with("configs/") {
        let keys = |text: &str| text.parse::<toml::Table>().unwrap();
        assert_eq!(keys(plan), keys(&read_source(name)), "the page misquotes {name}");
    } else {
        site.write(name, plan);
    }
}

/// Runs a page's examples by `run`, and asserts their exit codes and their output.
pub fn follow(site: &Site, page: &str, attempts: Attempts, run: impl Fn(&str) -> Outcome) -> Checked {
    let mut checked = Checked::default();
    let blocks = blocks(page);
    for (place, block) in blocks.iter().enumerate() {
        let before = place.checked_sub(1).map(|before| blocks[before].language);
        match block.language {
            "toml" => take_plan(site, block.text),
            "sh" => {
                let next = blocks.get(place + 1).filter(|next| next.language == "text");
                check_example(block.text, next.map(|next| next.text), attempts, &run, &mut checked);
            }
            "text" => assert!(matches!(before, Some("sh" | "python")), "nothing prints:\n{}", block.text),
            "python" | "rust" => {}
            other => panic!("no test reads a block in the language {other:?}"),
        }
    }
    checked
}

fn check_example(
    example: &str,
    shown: Option<&str>,
    attempts: Attempts,
    run: impl Fn(&str) -> Outcome,
    checked: &mut Checked,
) {
    let is_run = |line: &&str| !NOT_RUN.iter().any(|command| line.starts_with(command));
    let lines: Vec<&str> = example.lines().filter(is_run).collect();
    checked.lines_not_run += example.lines().count() - lines.len();

    let stops_early = shown.is_some_and(|shown| shown.contains("stopped by"));
    let printed = run(&lines.join("\n")).exits(if stops_early { 75 } else { 0 }).stdout;
    checked.run += 1;
    if let Some(shown) = shown {
        let is_alike = is_as_shown(shown, &printed, attempts);
        assert!(is_alike, "for\n{example}the manual shows\n{shown}but the program prints\n{printed}");
        checked.compared += 1;
    }
}
