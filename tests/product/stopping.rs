//! A stopped run loses nothing, and ends with the bytes of one that never stopped.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

/// The arguments of a run that saves to `out` very often.
const EAGER: &str = "plan.toml --output out --checkpoint-every 10ms";

/// Waits until `out` holds more work than it does now.
#[track_caller]
fn wait_for_progress(site: &Site) {
    site.wait_for_attempts_above("out", site.attempts_so_far("out"));
}

/// Waits for three more saves, which a job that is about to stop would not make.
#[track_caller]
fn wait_for_steady_progress(site: &Site) {
    for _ in 0..3 {
        wait_for_progress(site);
    }
}

#[test]
fn stopped_on_3_ranks_and_resumed_on_1_then_5() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    for (ranks, target, name) in [(3, 2, "TERM"), (1, 0, "INT"), (3, 1, "USR1"), (2, 0, "HUP")] {
        let running = site.launch_ranks("mpirun", SLOW, ranks, EAGER);
        wait_for_progress(&site);
        signal(site.rank(target), name);
        running.end().exits(75).says("run the same command to resume");
        assert_eq!(site.results("out")["complete"], false);
    }
    site.mpirun(5, EAGER).end().exits(0).says("resuming");
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

/// Open MPI kills its ranks soon after it passes TERM on. No other checkpoint falls due here.
fn a_signal_to_the_launcher_saves_in_time(launcher: &str, binary: &str) {
    let site = Site::new(job("\"3..200\"", "hilhorst", "1e12"));
    for name in ["TERM", "USR1"] {
        let output = name.to_lowercase();
        let arguments = format!("plan.toml --output {output} --checkpoint-every 1d");
        let running = site.launch(&format!("{launcher} -np 3 '{binary}' {arguments}"));
        wait_until("a line of progress", || running.has_said("% done"));
        assert_eq!(site.attempts_so_far(&output), 0.0);
        running.signal(name);
        // The exit code is then the launcher's own, and differs between libraries.
        let log = running.end().stderr;
        assert!(site.attempts_so_far(&output) > 0.0, "{name} to {launcher} saved nothing:\n{log}");
    }
}

crate::under_both_libraries!(a_signal_to_the_launcher_saves_in_time);

#[test]
fn a_time_limit_leaves_every_row_at_about_the_same_fraction() {
    let site = Site::new(job(3, "hilhorst", 1e11) + &job(50, "hilhorst", 1e9) + &job(8, "boost", 2e10));
    site.run("plan.toml --output out --time-limit 3s").exits(75).says("the time limit");
    let rows = site.rows("out");
    let [n_3, n_8, n_50] = &rows[..] else { panic!("not three rows: {rows:?}") };
    let fraction = n_3.get("attempts") / 1e11;
    for (row, budget) in [(n_8, 2e10), (n_50, 1e9)] {
        let what = format!("the fraction done at {}, over that at n = 3", row.name());
        assert_near(row.get("attempts") / budget / fraction, 1.0, 0.2, what);
    }
    assert_near(n_3.get("p_mantissa"), 1.124001, 4.0 * n_3.sd("p_mantissa"), "100 p_3");
}

/// A round holds only one such row, and the first has a sixteenth of the work of the last.
#[test]
fn rows_with_laws_advance_together_too() {
    let site = Site::new(job("\"3..50\"", "boost", 1e9) + "laws = true");
    let running = site.start("plan.toml --output out --checkpoint-every 2s");
    site.wait_for_attempts_above("out", 1.2e7);
    running.signal("TERM");
    running.end().exits(75);
    let done: Vec<f64> = site.rows("out").iter().map(|row| row.get("attempts")).collect();
    assert_eq!(done.len(), 48);
    let least = done.iter().copied().fold(f64::MAX, f64::min);
    let most = done.iter().copied().fold(0.0, f64::max);
    assert!(most < 1.5 * least, "{done:?}");
}

/// UCX, which the MPICH build links, has a handler of its own.
fn hup_saves_unless_it_is_ignored(_launcher: &str, binary: &str) {
    let site = Site::new(endless_plan());
    for (prefix, words) in
        [("env --default-signal=HUP", "stopped by SIGHUP"), ("nohup", "stopped by SIGUSR2")]
    {
        let running = site.shell(&format!("exec {prefix} '{binary}' {EAGER} --threads 1"));
        wait_for_progress(&site);
        running.signal("HUP");
        if prefix == "nohup" {
            wait_for_steady_progress(&site);
            running.signal("USR2");
        }
        running.end().exits(75).says(words);
    }
}

crate::under_both_libraries!(hup_saves_unless_it_is_ignored);

#[test]
fn a_suspension_does_not_count_against_the_time_limit() {
    let site = Site::new(endless_plan());
    let running = site.start(&format!("{EAGER} --threads 1 --time-limit 4s"));
    wait_for_progress(&site);
    running.signal("STOP");
    std::thread::sleep(Duration::from_secs(5));
    running.signal("CONT");
    wait_for_steady_progress(&site);
    running.end().exits(75).says("the time limit");
}

#[test]
fn a_disk_that_is_full_for_a_while_costs_nothing() {
    if !need_small_disk() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    site.write(
        "fill.sh",
        "mkdir disk && mount -t tmpfs -o size=4m none disk && cd disk || exit 9
         \"$PVMC\" ../plan.toml -o out --threads 1 --checkpoint-every 10ms 2> ../log &
         until [ -s out/results.json ]; do sleep 0.01; done
         until grep -q 'will try again' ../log; do cat /dev/zero >> filler; kill -0 $! || exit 8; done
         sleep 1; rm filler; wait $! && cp -r . ../after",
    );
    site.shell("unshare -m sh fill.sh").end().exits(0);
    let log = site.read("log");
    assert_contains(&log, "No space left");
    assert_contains(&log, "works again");
    assert_eq!(site.csv("after/out"), *UNINTERRUPTED);
    site.assert_absent("after/out.rescued-1");
}

#[test]
fn the_checkpoint_is_saved_before_the_results() {
    let site = Site::new(job(6, "boost", 1000));
    site.run("plan.toml -o out").exits(0);
    let first = site.bytes("out/checkpoint.bin");
    // A lower goal needs only one save.
    site.run("plan.toml -o out --scale 0.5").exits(0);
    assert!(site.bytes("out/checkpoint.previous.bin") == first, "the previous checkpoint was not kept");
    let before = site.bytes("out/checkpoint.bin");
    // A folder in its place makes the write of the results fail.
    site.shell("rm out/results.csv && mkdir out/results.csv").end().exits(0);
    site.run("plan.toml -o out --scale 2").exits(1);
    assert!(site.bytes("out/checkpoint.bin") != before, "the checkpoint was not saved");
}

#[test]
fn kills_and_signals_at_random_moments_change_no_byte() {
    const NAMES: [&str; 10] = ["KILL", "KILL", "TERM", "INT", "KILL", "HUP", "USR1", "KILL", "USR2", "XCPU"];
    // The job stays on its node, or moves to one whose clock is ten minutes off.
    const ROUTE: [&str; 7] = [THIS_NODE, THIS_NODE, EARLY_NODE, EARLY_NODE, THIS_NODE, LATE_NODE, LATE_NODE];
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let site = Site::new(MIXED_PLAN);
    let begin_a_run = || site.run("plan.toml --output out --time-limit 1ms").exits(75);
    let wanted = if long_tests() { 1000 } else { 20 };
    let mut sent = 0;
    let mut kills_in_writes = 0;
    let mut runs = 1;
    begin_a_run();
    while sent < wanted {
        let name = NAMES[sent % NAMES.len()];
        let node = format!("MOCK_HURRY=1 {}", ROUTE[sent % ROUTE.len()]);
        let mut running = site.mocked(&node, "plan.toml --output out --threads 1 --checkpoint-every 1ms");
        std::thread::sleep(Duration::from_millis(random.random_range(1..130)));
        // Every other signal is aimed at a write. Those are so brief that the wait must spin.
        if sent % 2 == 0 {
            while !site.is_being_written("out") && !running.has_ended() {}
        }
        if !running.has_ended() {
            running.signal(name);
            sent += 1;
        }
        let outcome = running.end();
        // A signal that comes before the handlers ends the process, before it has done anything.
        assert!(matches!(outcome.code, None | Some(0 | 75)), "{name}: {}", outcome.stderr);
        if name == "KILL" && site.is_being_written("out") {
            kills_in_writes += 1;
        }

        site.mocked(&node, "status out").end().exits(0).never_says("previous checkpoint");
        let results = site.results("out");
        assert!(results["rows"].is_array(), "{results}");
        assert_ends_with(&site.csv("out"), "\n");
        if results["complete"] == true {
            assert_eq!(site.csv("out"), *UNINTERRUPTED);
            std::fs::remove_dir_all(site.path("out")).unwrap();
            begin_a_run();
            runs += 1;
        }
    }
    println!("{sent} kills and signals in {runs} runs; {kills_in_writes} kills left a write half done");
    assert!(kills_in_writes > 0, "no kill hit a write");
    site.mocked("MOCK_HURRY=1", "plan.toml --output out").end().exits(0);
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
    assert!(!site.is_being_written("out"), "a half-written file is left");
}
