//! Writing one file destroys no other.

use crate::support::*;

#[test]
fn an_open_descriptor_is_written_to_and_never_replaced() {
    let site = Site::new("");
    let cells = site.printed("sample 3 --count 1 -o -");
    assert_eq!(rows(&cells).len(), 3, "the vertices of one triangle");
    for script in [
        "echo before > log; { $SAMPLE /dev/stdout; echo after; } >> log",
        "{ echo before; $SAMPLE /dev/stdout; echo after; } > log",
        "{ echo before; $SAMPLE log; echo after; } > log",
        "{ echo before >&7; $SAMPLE /dev/fd/7; echo after >&7; } 7> log",
        "ln -s /proc/self/fd/1 link; { echo before; $SAMPLE link; echo after; } > log",
        // Another process's descriptor, as in a container's /proc/1/fd/1.
        "echo before > log; exec 7>> log; ($SAMPLE /proc/$$/fd/7 7>&-); echo after >&7",
    ] {
        site.shell(&script.replace("$SAMPLE", "\"$PVMC\" sample 3 --count 1 -o")).end().exits(0);
        assert_eq!(site.read("log"), format!("before\n{cells}after\n"), "{script}");
    }
    let script = "ln -s /dev/stderr cell.svg; echo before > log; \"$PVMC\" cell 6 -o cell.svg 2>> log";
    site.shell(script).end().exits(0);
    assert_starts_with(&site.read("log"), "before\n<");
    assert_contains(&site.read("log"), "</svg>");
    site.shell("\"$PVMC\" sample 3 --count 1 -o /dev/stdin < log").end().exits(2).says("cannot write");
    assert_starts_with(&site.read("log"), "before\n<");
}

#[test]
fn a_call_that_does_its_work_but_reports_failure_loses_nothing() {
    let site = Site::new(job(6, "boost", 100_000));
    site.run("plan.toml -o expected --scale 2").exits(0);
    for call in ["link", "rename", "mkdir"] {
        site.run(&format!("plan.toml -o {call}")).exits(0);
        let settings = format!("MOCK_LOST_REPLY={call}");
        site.mocked(&settings, &format!("plan.toml -o {call} --scale 2")).end().exits(0);
        assert_eq!(site.csv(call), site.csv("expected"));
        site.write("previous/checkpoint.bin", site.bytes(&format!("{call}/checkpoint.previous.bin")));
        assert_starts_with(&site.printed("status previous"), "previous: stopped");
    }
}

#[test]
fn a_merge_never_overwrites_work_that_it_lacks() {
    let site = Site::new("");
    for (name, seed, attempts, more) in [
        ("rich", 1, 4000, "laws = true\nshells = 2"),
        ("no-laws", 1, 4000, "shells = 2"),
        ("no-shells", 1, 4000, "laws = true\nneighbours = true"),
        ("short", 1, 2000, "laws = true\nshells = 2"),
        ("other", 2, 3000, "laws = true\nshells = 2"),
        ("other-long", 2, 6000, "laws = true\nshells = 2"),
    ] {
        site.write("plan.toml", job(5, "squeeze", attempts) + more);
        site.run(&format!("plan.toml --seed {seed} -o {name}")).exits(0);
    }
    site.run("merge rich -o m").exits(0);
    let before = site.bytes("m/checkpoint.bin");
    for inputs in ["no-laws", "no-shells", "short other", "no-laws other-long"] {
        site.run(&format!("merge {inputs} -o m")).exits(2).says("would overwrite");
        assert!(site.bytes("m/checkpoint.bin") == before, "merging {inputs} changed the checkpoint");
    }
    site.run("merge rich -o m").exits(0);
    site.assert_absent("m/earlier-1");

    // With two seeds in the old merge, nothing shows that the first has lost attempts.
    site.run("merge rich other -o m").exits(0).says("earlier-1");
    let both = site.csv("m");
    site.run("merge short other-long -o m").exits(0).says("earlier-2");
    site.run("merge m/earlier-2 -o restored").exits(0);
    assert_eq!(site.csv("restored"), both);
}

#[test]
fn a_disk_without_space_or_inodes_is_a_failure_and_no_bad_input() {
    if !need_small_disk() {
        return;
    }
    let site = Site::new(job(6, "squeeze", 4096));
    let sample = "sample 6 --count 1000 -o disk/cells.csv";
    for (limit, command) in [
        ("size=8k", sample),
        ("size=8k", "cell 96 -o disk/cell.svg"),
        ("nr_inodes=1", sample),
        ("nr_inodes=1", "cell 6 -o disk/folder/cell.svg"),
        ("nr_inodes=1", "plan.toml -o disk/out"),
        ("nr_inodes=3", "plan.toml -o disk/out"),
    ] {
        site.write(
            "fill.sh",
            format!("mkdir -p disk && mount -t tmpfs -o {limit} none disk && \"$PVMC\" {command}"),
        );
        site.shell("unshare -m sh fill.sh").end().exits(1).says("No space left");
    }
    site.run("sample 6 --count 1 -o plan.toml/cells.csv").exits(2);
}
