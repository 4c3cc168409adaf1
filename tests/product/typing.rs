//! Paths, letter case and numbers, as people type them.

use crate::support::*;

#[test]
fn variables_and_homes_in_paths_are_expanded_or_refused() {
    let site = Site::new(format!("output = \"$SCRATCH/run\"\n{}", job(5, "Boost", 1000)));
    let run = |arguments: &str| site.shell(&format!("unset SCRATCH; HOME=$PWD/home; {arguments}")).end();
    run("\"$PVMC\" plan.toml").exits(2).says("plan.toml:1: the variable $SCRATCH is not set");
    run("\"$PVMC\" plan.toml -o '$SCRATCH/run'").exits(2).says("$SCRATCH is not set");
    run("SCRATCH=$PWD/scratch \"$PVMC\" plan.toml").exits(0);
    run("\"$PVMC\" plan.toml --output=~/run --seed 1").exits(0);
    run("A=scratch \"$PVMC\" merge '~/run' '${A}/run' --output=~/both").exits(0);
    assert_eq!(site.attempts("home/both"), 2000.0);
    site.assert_absent("~");
    site.assert_absent("$SCRATCH");

    // A run that an earlier release put into a folder of this very name goes on there.
    run("mv scratch '$SCRATCH'; \"$PVMC\" plan.toml --scale 2").exits(0);
    assert_eq!(site.attempts("$SCRATCH/run"), 2000.0);
}

#[test]
fn options_take_any_case_and_offer_a_respelling() {
    let site = Site::new(job(5, "boost", 1000));
    site.run("plan.toml --Output Out --seed 1e3 --time_limit '2 Hours'").exits(0);
    assert_eq!(site.provenance("Out")["plan"]["seed"], 1000);
    site.run("STATUS Out").exits(0);
    for (arguments, offer) in [
        ("plan.toml --scale 0,5", "write 0.5"),
        ("plan.toml --scale 10^3", "write 1000"),
        ("plan.toml --time-limit 1,5h", "write 1.5h"),
        ("cell 1,536 -o a.svg", "write 1536"),
    ] {
        site.run(arguments).exits(2).says(offer);
    }
}

#[test]
fn a_report_on_a_folder_that_cannot_be_written_goes_elsewhere() {
    let site = Site::new(job(5, "boost", 1000));
    site.run("plan.toml -o theirs").exits(0);
    // Root ignores permissions, but not a read-only mount.
    let protected = |command: &str| match succeeds("unshare -m true") {
        true => format!("unshare -m sh -c 'mount --bind -o ro theirs theirs && \"$PVMC\" {command}'"),
        false => format!("chmod a-w theirs; \"$PVMC\" {command}; code=$?; chmod u+w theirs; exit $code"),
    };
    site.shell(&protected("report theirs")).end().exits(1).says("add --output");
    site.shell(&protected("report theirs --output mine")).end().exits(0);
    assert_contains(&site.read("mine/report.html"), "theirs");
    site.assert_absent("theirs/report.html");
}

#[test]
fn a_link_to_an_output_file_is_followed() {
    let site = Site::new("");
    site.shell("mkdir a b; ln -s ../b/real.svg a/link.svg; ln -s loop.svg loop.svg").end().exits(0);
    for n in [7, 8] {
        site.run(&format!("cell {n} -o a/link.svg")).exits(0);
        assert!(site.path("a/link.svg").is_symlink(), "the link was replaced");
        assert_contains(&site.read("b/real.svg"), &format!("n = {n}"));
    }
    site.run("cell 7 -o loop.svg").exits(2).says("loop");
}

#[test]
fn a_picture_too_large_for_memory_is_refused() {
    let site = Site::new("");
    for limit in [300_000, 900_000] {
        let script = format!("ulimit -v {limit}; \"$PVMC\" cell 6 --pixels 10000 -o a.png");
        site.shell(&script).end().exits(1).says("out of memory").says("--pixels");
    }
}

#[test]
fn a_path_in_a_message_cannot_steer_the_terminal() {
    let outcome = Site::new("").run("status 'a\x1b[2J\x07b\u{9b}'").exits(2).says("a\\x1b[2J\\x07b\\u{9b}");
    outcome.never_says("\x1b").never_says("\x07").never_says("\u{9b}");
}
