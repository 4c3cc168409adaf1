//! The examples of the README, and of the guides that need no cluster, run and print what their pages show.

use crate::manual_examples::{Checked, follow, furnish, run_here, substituted};
use crate::manual_output::Attempts;
use crate::support::*;

/// Follows a page in a fresh copy of the sources, where this program has been built.
fn follow_with(program: &str, page: &str) -> Checked {
    let site = Site::new("");
    furnish(&site, program);
    follow(&site, page, Attempts::Fixed, |script| run_here(&site, script))
}

fn follow_guide(name: &str) -> Checked {
    follow_with(BINARY, &read_source(&format!("docs/guide/{name}.md")))
}

#[test]
fn the_readme() {
    if !need_mpi() {
        return;
    }
    let smaller = [("attempts = 1_073_741_824", "attempts = 65_536"), ("-np 64", "-np 3")];
    let page = substituted(&read_source("README.md"), &smaller);
    assert_eq!(follow_with(BINARY, &page), Checked { run: 3, compared: 1, lines_not_run: 1 });
}

#[test]
fn the_guide_to_runs() {
    assert_eq!(follow_guide("runs"), Checked { run: 7, compared: 7, lines_not_run: 0 });
}

#[test]
fn the_guide_to_numbers() {
    assert_eq!(follow_guide("numbers"), Checked { run: 5, compared: 5, lines_not_run: 0 });
}

#[test]
fn the_guide_to_quantities() {
    assert_eq!(follow_guide("quantities"), Checked { run: 3, compared: 3, lines_not_run: 0 });
}

#[test]
fn the_page_on_the_atlas() {
    let page = read_source("docs/theory/atlas.md");
    assert_eq!(follow_with(BINARY, &page), Checked { run: 1, compared: 1, lines_not_run: 0 });
}

#[test]
fn the_guide_to_cells() {
    assert_eq!(follow_guide("cells"), Checked { run: 2, compared: 2, lines_not_run: 0 });
}

#[test]
fn the_guide_to_troubleshooting() {
    assert_eq!(follow_guide("troubleshooting"), Checked { run: 2, compared: 1, lines_not_run: 1 });
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn the_guide_to_extending() {
    let Some(program) = variant("extended") else { return };
    let page = read_source("docs/guide/extending.md");
    assert_eq!(follow_with(&program, &page), Checked { run: 1, compared: 1, lines_not_run: 1 });
}

/// `cluster_guides.rs` follows two of these, and the Python package's tests follow the one on patterns.
#[test]
fn no_guide_is_without_a_test() {
    let guides = Site::new("").shell("LC_ALL=C ls \"$SOURCE/docs/guide\"").end().exits(0).stdout;
    let names: Vec<&str> = guides.lines().map(|file| file.trim_end_matches(".md")).collect();
    let tested = [
        "cells",
        "clusters",
        "extending",
        "numbers",
        "patterns",
        "quantities",
        "runs",
        "sick-nodes",
        "troubleshooting",
    ];
    assert_eq!(names, tested);
}
