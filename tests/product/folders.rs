//! Folders that are shared or on a network file system, and commands that are cut short or short of memory.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGTERM};

use crate::support::*;

/// The arguments of a run in `out` that never ends, saves often, and leaves the cores to others.
const ENDLESS: &str = "endless.toml --threads 1 --checkpoint-every 50ms --output out";
/// The arguments of a short run that continues [`ENDLESS`].
const RESUME: &str = "plan.toml --threads 1 --output out";
/// Settings of `mock.c` for a slow job on another machine.
const ELSEWHERE: &str = "MOCK_NODE=other MOCK_SLOW=1";

fn site() -> Site {
    let site = Site::new(job(6, "boost", 20_000));
    site.write("endless.toml", endless_plan());
    site
}

/// The names in a folder, in order. A missing folder has none.
fn names(site: &Site, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(site.path(folder)).into_iter().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The paths of the jobs' marks in `out`, whether live, dead or retired.
fn marks(site: &Site) -> Vec<String> {
    let marks = names(site, "out").into_iter().filter(|name| name.starts_with(".job-"));
    marks.map(|name| format!("out/{name}")).collect()
}

/// Waits for a beat after this one in the only mark, and returns its count.
fn beat_after(site: &Site, earlier: u64) -> u64 {
    let mut latest = 0;
    wait_until("a heartbeat", || {
        let names = marks(site).first().map(|mark| names(site, mark)).unwrap_or_default();
        latest = names.iter().filter_map(|name| name.strip_prefix("beat-")?.parse().ok()).max().unwrap_or(0);
        latest > earlier
    });
    latest
}

fn kill(mut job: Running) -> Outcome {
    job.child.kill().unwrap();
    job.end()
}

/// Starts a job on another machine, and leaves in `cache` a listing of its mark that is out of date.
fn start_behind_a_cache(site: &Site) -> Running {
    let owner = site.mocked(ELSEWHERE, ENDLESS);
    site.wait_for_results("out");
    let beat = beat_after(site, 0);
    site.write(&format!("cache/beat-{beat}"), "");
    beat_after(site, beat + 1);
    owner
}

#[test]
fn a_second_user_resumes_in_a_groups_folder() {
    const FIRST: &str = "setpriv --reuid 60001 --regid 60001 --groups 60000";
    const SECOND: &str = "setpriv --reuid 60002 --regid 60002 --groups 60000";
    if !need(succeeds(&format!("{FIRST} true")), "the right to act as other users") {
        return;
    }
    for (first_node, second_node) in [("", ""), ("MOCK_NODE=other", "MOCK_HURRY=1")] {
        let site = site();
        // The checkout may be closed to these users.
        let prepare = "cp \"$PVMC\" pvmc && cp \"$MOCK_LIBRARY\" mock.so && chmod -R a+rX . \
                       && mkdir out && chgrp 60000 out && chmod 2775 out";
        site.shell(prepare).end().exits(0);
        let start = |user: &str, node: &str, arguments: &str| {
            site.shell(&format!("umask 022; exec {user} env LD_PRELOAD=./mock.so {node} ./pvmc {arguments}"))
        };

        let first = start(FIRST, &format!("MOCK_SLOW=1 {first_node}"), ENDLESS);
        site.wait_for_results("out");
        beat_after(&site, 0);
        start(SECOND, "", RESUME).end().exits(2).says("in use by another running job");
        kill(first);
        start(SECOND, second_node, RESUME).end().exits(0).says("resuming").never_says("cannot");
        assert_contains(&marks(&site).concat(), "retired");
        start(FIRST, "", &format!("{RESUME} --scale 2")).end().exits(0).says("resuming");
        assert_eq!(marks(&site), [""; 0]);
    }
}

#[test]
fn a_cached_listing_hides_no_live_job() {
    let site = site();
    let owner = start_behind_a_cache(&site);
    site.mocked("MOCK_CACHE=cache", "status out").end().exits(0).prints("out: running");
    site.mocked("MOCK_CACHE=cache", RESUME).end().exits(2).says("in use by another running job");
    owner.signal("TERM");
    owner.end().exits(75).never_says("taken over");
}

#[test]
fn only_a_rename_finds_a_live_job_whose_names_are_all_cached() {
    let site = site();
    let owner = start_behind_a_cache(&site);
    let settings = "MOCK_CACHE=cache MOCK_CACHED_NAMES=1 MOCK_HURRY=1";
    site.mocked(settings, RESUME).end().exits(2).says("in use by another running job");
    owner.signal("TERM");
    owner.end().exits(75).never_says("taken over");
}

#[test]
fn a_cached_listing_revives_no_dead_job() {
    let site = site();
    kill(start_behind_a_cache(&site));
    let mark = marks(&site).remove(0);
    let before = names(&site, &mark);
    site.mocked("MOCK_CACHE=cache", "status out").end().exits(0).prints("out: stopped");
    assert_eq!(names(&site, &mark), before, "`status` changed the mark");
    site.mocked("MOCK_CACHE=cache MOCK_HURRY=1 MOCK_LOST_REPLY=rename", RESUME)
        .end()
        .exits(0)
        .says("resuming");
}

#[test]
fn a_job_goes_on_after_a_rival_has_renamed_its_beat() {
    let site = site();
    let owner = site.mocked(ELSEWHERE, ENDLESS);
    site.wait_for_results("out");
    let mark = site.path(&marks(&site)[0]);
    let mut beat = 0;
    wait_until("a beat to rename", || {
        beat = beat_after(&site, 0);
        fs::rename(mark.join(format!("beat-{beat}")), mark.join("seen")).is_ok()
    });
    beat_after(&site, beat);
    assert_starts_with(&site.printed("status out"), "out: running");
    owner.signal("TERM");
    owner.end().exits(75).never_says("taken over");
}

/// Calls `test` with settings of `mock.c` that make the first reading call fail, then the second, and so on to the last.
fn with_each_call_failing(settings: &str, test: impl Fn(&str) -> Outcome) {
    let mut call = 1;
    while test(&format!("{settings} MOCK_FAIL_AT={call}")).stderr.contains("mock: a call fails") {
        call += 1;
    }
    assert!(call > 1, "no call failed");
}

#[test]
fn one_failed_read_changes_nothing() {
    let site = site();
    site.run("plan.toml -o begun").exits(0);
    site.run("plan.toml -o expected --scale 2").exits(0);
    with_each_call_failing("MOCK_FAIL_PATH=flaky", |settings| {
        site.shell("rm -rf flaky; cp -r begun flaky").end().exits(0);
        let outcome = site.mocked(settings, "plan.toml -o flaky --scale 2").end().exits(0);
        assert_eq!(site.csv("flaky"), site.csv("expected"), "{settings}");
        assert_eq!(names(&site, "flaky"), names(&site, "expected"), "{settings}");
        outcome.never_says("another job").never_says("cannot")
    });
}

#[test]
fn a_checkpoint_that_stays_unreadable_is_neither_damaged_nor_another_jobs() {
    let site = site();
    site.run("plan.toml -o begun").exits(0);
    // The errors outlast the retries of one call.
    with_each_call_failing("MOCK_FAIL_PATH=flaky/checkpoint.bin MOCK_FAIL_MORE=3", |settings| {
        site.shell("rm -rf flaky*; cp -r begun flaky").end().exits(0);
        let outcome = site.mocked(settings, "plan.toml -o flaky --scale 2").end();
        site.assert_absent("flaky/checkpoint.bin.old1");
        outcome.never_says("another job").never_says("damaged")
    });
}

#[test]
fn stale_handles_that_outlast_one_call_do_not_end_a_launch_at_its_start() {
    let site = site();
    let settings = "MOCK_ESTALE=1 MOCK_FAIL_PATH=flaky MOCK_FAIL_AT=1 MOCK_FAIL_MORE=7";
    site.mocked(settings, "plan.toml -o flaky")
        .end()
        .exits(0)
        .says("Stale file handle")
        .says("will try again");
    let for_good = settings.replace("MORE=7", "MORE=1000000");
    site.mocked(&for_good, "plan.toml -o flaky --scale 2")
        .end()
        .exits(1)
        .says("error: cannot write to the output");
}

#[test]
fn one_stale_handle_revives_no_dead_job() {
    let site = site();
    let owner = site.mocked(ELSEWHERE, ENDLESS);
    site.wait_for_results("out");
    beat_after(&site, 0);
    kill(owner);
    // Each look at the mark begins with two calls, and these are the first look's.
    for call in [1, 2] {
        let settings = format!("MOCK_HURRY=1 MOCK_ESTALE=1 MOCK_FAIL_PATH=.job- MOCK_FAIL_AT={call}");
        site.mocked(&settings, "status out").end().says("a call fails").prints("out: stopped");
    }
    let settings = "MOCK_HURRY=1 MOCK_ESTALE=1 MOCK_FAIL_PATH=.job- MOCK_FAIL_AT=1";
    site.mocked(settings, RESUME).end().exits(0).says("resuming");
}

#[test]
fn the_previous_checkpoint_is_a_file_where_hard_links_are_symbolic() {
    let site = site();
    site.mocked("MOCK_SOFT_LINKS=1", RESUME).end().exits(0);
    let previous = fs::symlink_metadata(site.path("out/checkpoint.previous.bin")).unwrap();
    assert!(previous.is_file(), "{previous:?}");
    fs::remove_file(site.path("out/checkpoint.bin")).unwrap();
    site.run("status out").exits(0).says("using the previous checkpoint");
}

/// Whether a temporary file lies in this folder, or in one inside it.
fn holds_temporary_file(site: &Site, folder: &str) -> bool {
    let is_or_holds =
        |name: &String| name.ends_with(".tmp") || holds_temporary_file(site, &format!("{folder}/{name}"));
    names(site, folder).iter().any(is_or_holds)
}

/// Signals a command once it has a temporary file in `folder`. It must die by that signal, and leave none.
fn interrupt(site: &Site, arguments: &str, folder: &str, signal: Signal) {
    // The tests themselves may run with some of these signals ignored. The slow disk keeps the file there.
    let command = "exec env --default-signal LD_PRELOAD=\"$MOCK_LIBRARY\" MOCK_SLOW_DISK=3 \"$PVMC\"";
    let mut running = site.shell(&format!("{command} {arguments}"));
    wait_until("a temporary file", || holds_temporary_file(site, folder) || running.has_ended());
    running.signal(signal.as_str().trim_start_matches("SIG"));
    wait_until("the command to die", || running.has_ended());
    assert_eq!(running.child.wait().unwrap().signal(), Some(signal as i32), "{arguments}");
    assert!(!holds_temporary_file(site, folder), "{signal} to `{arguments}` left {:?}", names(site, folder));
}

#[test]
fn a_signal_to_sample_leaves_the_old_file_and_no_other() {
    let site = site();
    site.write("cells/s.csv", "old");
    for signal in [SIGTERM, SIGINT, SIGHUP] {
        interrupt(&site, "sample 12 --count 1e18 -o cells/s.csv", "cells", signal);
        assert_eq!(names(&site, "cells"), ["s.csv"]);
        assert_eq!(site.read("cells/s.csv"), "old");
    }
}

#[test]
fn a_signal_to_any_other_command_leaves_no_temporary_file() {
    let site = site();
    site.run(RESUME).exits(0);
    let cases = [
        ("cell 6 -o cell/a.svg", "cell", SIGINT),
        ("exact --solve -o exact/a.json", "exact", SIGHUP),
        ("report out -o report", "report", SIGTERM),
        ("merge out -o merge", "merge", SIGTERM),
    ];
    in_parallel(cases, |(arguments, folder, signal)| interrupt(&site, arguments, folder, signal));
    assert_eq!(names(&site, "exact"), [""; 0]);
    assert_eq!(names(&site, "merge"), ["lock"]);
}

#[test]
fn an_ignored_hangup_stays_ignored_while_a_file_is_written() {
    let site = site();
    let command = "exec nohup env LD_PRELOAD=\"$MOCK_LIBRARY\" MOCK_SLOW_DISK=3 \"$PVMC\"";
    let running = site.shell(&format!("{command} sample 3 --count 1 -o cells/s.csv"));
    wait_until("a temporary file", || !names(&site, "cells").is_empty());
    running.signal("HUP");
    running.end().exits(0);
    assert_eq!(names(&site, "cells"), ["s.csv"]);
}

/// The limits cover the size of one stack in small steps, so that under some the last thread gets its stack and no more.
#[test]
fn too_many_threads_for_the_memory_are_a_plain_error() {
    const STACK_KILOBYTES: usize = 2052;
    let site = site();
    site.run("plan.toml -o expected").exits(0);
    let run = |limit: &str, threads: u32| {
        site.shell(&format!(
            "ulimit -c 0; ulimit {limit}; exec \"$PVMC\" plan.toml -o out --threads {threads}"
        ))
        .end()
    };
    for more in (0..STACK_KILOBYTES).step_by(12) {
        let outcome = run(&format!("-v {}", 2_000_000 + more), 1000);
        outcome.exits(1).says("cannot start 1000 threads").never_says("internal fault");
    }
    run("-d 500000", 1000).exits(1).says("ask for fewer with --threads");
    run("-v 2000000", 500).exits(0);
    assert_eq!(site.csv("out"), site.csv("expected"));

    // Here the stacks fit, but the work does not.
    site.write("plan.toml", job(10_000, "hilhorst", "1e9"));
    run("-v 2000000", 500).exits(1).says("cannot start 500 threads");
}
