//! `scripts/run` and `scripts/test` on a machine with few tools. A real build takes minutes, so cargo is a stand-in.

use crate::support::*;

/// The commands on the path. There is no package manager, and nothing that a Mac lacks.
const TOOLS: &str =
    "sh bash cat cc cut dirname env getconf grep mkdir ln mktemp rm sleep sort tee uname uniq";

/// Notes its arguments. A build puts the program under test in place, unless it has MPI, and then it fails.
const CARGO: &str = r#"#!/bin/sh
echo "$*" >> "${CARGO_TARGET_DIR%/target}/calls"
case "$*" in
    build*--no-default-features) mkdir -p "$CARGO_TARGET_DIR/release" && ln -sf "$BINARY" "$CARGO_TARGET_DIR/release/pvmc-mpi" ;;
    build*) exit 101 ;;
    *"--test product") printf 'the mpi feature\t%s\n' a b >> "$PVMC_SKIPPED" ;;
esac
"#;

fn bare_machine() -> Site {
    let site = Site::new(job(6, "squeeze", 4096));
    site.write("cargo", CARGO);
    let link_tools = format!("for tool in {TOOLS}; do ln -s \"$(command -v $tool)\" bin; done");
    site.shell(&format!("mkdir bin; chmod +x cargo; mv cargo bin; {link_tools}")).end().exits(0);
    site
}

fn run_script(site: &Site, settings: &str, command: &str) -> Outcome {
    let machine = "unset CI PVMC_LONG_TESTS; PATH=\"$PWD/bin\" CARGO_TARGET_DIR=\"$PWD/target\"";
    site.shell(&format!("{machine} {settings} \"$SOURCE\"/scripts/{command}")).end()
}

#[test]
fn without_mpi_the_first_run_ends_in_results_and_says_how_to_get_it() {
    let site = bare_machine();
    let outcome = run_script(&site, "", "run").exits(0).prints("from the exact value").prints("Next:");
    outcome.says("This build has no MPI").says("brew install").never_says("not found");
    assert_eq!(site.rows("results/quick").len(), 7);
    assert_eq!(site.read("calls").lines().count(), 1);
    run_script(&site, "RANKS=3", "run plan.toml").exits(0).says("1 rank of 3 threads");
}

#[test]
fn a_build_with_mpi_that_fails_gives_way_to_one_without() {
    let site = bare_machine();
    site.shell("ln -s \"$(which true)\" bin/mpirun; cp -P bin/mpirun bin/mpicc").end().exits(0);
    run_script(&site, "LIBCLANG_PATH=here", "run plan.toml").exits(0).says("The build with MPI has failed");
    assert_eq!(site.attempts("results/plan"), 4096.0);
}

#[test]
fn without_mpi_the_tests_run_and_what_was_skipped_is_listed() {
    let site = bare_machine();
    run_script(&site, "", "test").exits(0).says("2 the mpi feature").says("This build has no MPI");
    let calls = site.read("calls");
    assert_eq!(calls.lines().count(), 5);
    assert_eq!(calls.matches("--no-default-features").count(), 5);
}
