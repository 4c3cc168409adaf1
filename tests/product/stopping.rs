//! A stopped run loses nothing, and ends with the bytes of one that never stopped.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const EAGER: &str = "plan.toml --output out --checkpoint-every 10ms";

fn wait_for_progress(site: &Site) {
    let before = site.attempts("out");
    wait_until("more results", || site.attempts("out") > before);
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
        assert_eq!(site.json("out/results.json")["complete"], false);
    }
    site.mpirun(5, EAGER).end().exits(0).says("resuming");
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

/// Open MPI kills its ranks soon after it passes TERM on. No other checkpoint falls due here.
fn a_signal_to_the_launcher_saves_in_time(launcher: &str, binary: &str) {
    let site = Site::new(job("\"3..200\"", "hilhorst", "1e12"));
    for (case, name) in ["TERM", "USR1"].into_iter().enumerate() {
        let running = site
            .launch(&format!("{launcher} -np 3 '{binary}' plan.toml --output {case} --checkpoint-every 1d"));
        wait_until("a line of progress", || site.read(&format!("command-{case}.err")).contains("% done"));
        assert_eq!(site.attempts(&case.to_string()), 0.0);
        signal(running.child.id(), name);
        running.end();
        assert!(site.attempts(&case.to_string()) > 0.0, "{name} to {launcher}");
    }
}

crate::under_both_libraries!(a_signal_to_the_launcher_saves_in_time);

#[test]
fn a_time_limit_leaves_every_row_at_about_the_same_fraction() {
    let site = Site::new(job(3, "hilhorst", 1e11) + &job(50, "hilhorst", 1e9) + &job(8, "boost", 2e10));
    site.run("plan.toml --output out --time-limit 3s").exits(75).says("the time limit");
    let rows = site.rows("out");
    let fractions: Vec<f64> =
        rows.iter().zip([1e11, 2e10, 1e9]).map(|(row, budget)| row.get("attempts") / budget).collect();
    assert!(
        fractions.len() == 3 && fractions.iter().all(|fraction| (fraction / fractions[0] - 1.0).abs() < 0.2),
        "{fractions:?}"
    );
    assert!((rows[0].get("p_mantissa") - 1.124001).abs() < 4.0 * rows[0].sd("p_mantissa"));
}

/// A round holds only one such row, and the first has a sixteenth of the work of the last.
#[test]
fn rows_with_laws_advance_together_too() {
    let site = Site::new(job("\"3..50\"", "boost", 1e9) + "laws = true");
    let running = site.start("plan.toml --output out --checkpoint-every 2s");
    let done = || site.rows("out").iter().map(|row| row.get("attempts")).collect::<Vec<f64>>();
    wait_until("some work", || done().iter().sum::<f64>() > 1.2e7);
    signal(running.child.id(), "TERM");
    running.end().exits(75);
    let (least, most) = (done().into_iter().fold(f64::MAX, f64::min), done().into_iter().fold(0.0, f64::max));
    assert!(done().len() == 48 && most < 1.5 * least, "{:?}", done());
}

/// UCX, which the MPICH build links, has a handler of its own.
fn hup_saves_unless_it_is_ignored(_launcher: &str, binary: &str) {
    let site = Site::new(job(10, "hilhorst", "1e15"));
    for (prefix, words) in
        [("env --default-signal=HUP", "stopped by SIGHUP"), ("nohup", "stopped by SIGUSR2")]
    {
        let running = site.shell(&format!("exec {prefix} '{binary}' {EAGER} --threads 1"));
        wait_for_progress(&site);
        signal(running.child.id(), "HUP");
        if prefix == "nohup" {
            (0..3).for_each(|_| wait_for_progress(&site));
            signal(running.child.id(), "USR2");
        }
        running.end().exits(75).says(words);
    }
}

crate::under_both_libraries!(hup_saves_unless_it_is_ignored);

#[test]
fn a_suspension_does_not_count_against_the_time_limit() {
    let site = Site::new(job(10, "hilhorst", "1e15"));
    let running = site.start(&format!("{EAGER} --threads 1 --time-limit 4s"));
    wait_for_progress(&site);
    signal(running.child.id(), "STOP");
    std::thread::sleep(Duration::from_secs(5));
    signal(running.child.id(), "CONT");
    (0..3).for_each(|_| wait_for_progress(&site));
    running.end().exits(75).says("the time limit");
}

#[test]
fn a_disk_that_is_full_for_a_while_costs_nothing() {
    if !need(succeeds("unshare -m mount -t tmpfs none /tmp"), "the right to mount a small file system") {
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
    assert!(log.contains("No space left") && log.contains("works again"), "{log}");
    assert!(site.csv("after/out") == *UNINTERRUPTED && !site.path("after/out.rescued-1").exists());
}

#[test]
fn the_checkpoint_is_saved_before_the_results() {
    let site = Site::new(job(6, "boost", 1000));
    site.run("plan.toml -o out").exits(0);
    let before = site.bytes("out/checkpoint.bin");
    site.shell("rm out/results.csv; mkdir out/results.csv; \"$PVMC\" plan.toml -o out --scale 2")
        .end()
        .exits(1);
    assert!(
        site.bytes("out/checkpoint.bin") != before && site.bytes("out/checkpoint.previous.bin") == before
    );
}

#[test]
fn kills_and_signals_at_random_moments_change_no_byte() {
    const NAMES: [&str; 10] = ["KILL", "KILL", "TERM", "INT", "KILL", "HUP", "USR1", "KILL", "USR2", "XCPU"];
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let site = Site::new(MIXED_PLAN);
    let (wanted, mut sent, mut in_writes, mut runs) = (if long_tests() { 1000 } else { 20 }, 0, 0, 0);
    site.run("plan.toml --output out --time-limit 1ms").exits(75);
    while sent < wanted {
        let name = NAMES[sent % NAMES.len()];
        // The job stays on its node, or moves to one whose clock is ten minutes off.
        let node = format!("MOCK_HURRY=1 {}", NODES[[0, 0, 1, 1, 0, 2, 2][sent % 7]]);
        let mut running = site.mocked(&node, "plan.toml --output out --threads 1 --checkpoint-every 1ms");
        std::thread::sleep(Duration::from_millis(random.random_range(1..130)));
        while sent % 2 == 0 && !site.is_being_written("out") && running.child.try_wait().unwrap().is_none() {}
        if running.child.try_wait().unwrap().is_none() {
            if name == "KILL" {
                running.child.kill().unwrap()
            } else {
                signal(running.child.id(), name)
            }
            sent += 1;
        }
        let outcome = running.end();
        // A signal that comes before the handlers ends the process, before it has done anything.
        assert!(matches!(outcome.code, None | Some(0 | 75)), "{name}: {}", outcome.stderr);
        in_writes += usize::from(name == "KILL" && site.is_being_written("out"));
        assert!(!site.mocked(&node, "status out").end().exits(0).stderr.contains("previous checkpoint"));
        assert!(site.json("out/results.json")["rows"].is_array() && site.csv("out").ends_with('\n'));
        if site.json("out/results.json")["complete"] == true {
            assert_eq!(site.csv("out"), *UNINTERRUPTED);
            runs += 1;
            std::fs::remove_dir_all(site.path("out")).unwrap();
            site.run("plan.toml --output out --time-limit 1ms").exits(75);
        }
    }
    println!("{sent} kills and signals in {} runs; {in_writes} kills left a write half done", runs + 1);
    site.mocked("MOCK_HURRY=1", "plan.toml --output out").end().exits(0);
    assert!(in_writes > 0 && site.csv("out") == *UNINTERRUPTED && !site.is_being_written("out"));
}
