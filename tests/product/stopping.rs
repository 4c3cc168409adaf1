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
    for (ranks, target, name) in [(3, 2, "TERM"), (1, 0, "INT"), (3, 1, "USR1")] {
        let running = site.mpirun(ranks, EAGER);
        wait_for_progress(&site);
        signal(site.rank(target), name);
        running.end().exits(75).says("run the same command to resume");
        assert_eq!(site.json("out/results.json")["complete"], false);
    }
    site.mpirun(5, EAGER).end().exits(0).says("resuming");
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

/// Open MPI kills its ranks a second after it passes TERM on. No other checkpoint falls due here.
#[test]
fn a_signal_to_the_launcher_saves_in_time() {
    let (Some(mpich), true) = (variant("mpich"), need_mpi()) else { return };
    let site = Site::new(job("\"3..200\"", "hilhorst", "1e12"));
    for (case, (launcher, binary, name)) in
        [("mpirun", BINARY, "TERM"), ("mpirun", BINARY, "USR1"), ("mpirun.mpich", &mpich, "TERM")]
            .iter()
            .enumerate()
    {
        let running = site
            .launch(&format!("{launcher} -np 3 '{binary}' plan.toml --output {case} --checkpoint-every 1d"));
        wait_until("a line of progress", || site.read(&format!("command-{case}.err")).contains("% done"));
        assert_eq!(site.attempts(&case.to_string()), 0.0);
        signal(running.child.id(), name);
        running.end();
        assert!(site.attempts(&case.to_string()) > 0.0, "{name} to {launcher}");
    }
}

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

#[test]
fn kills_at_random_moments_leave_a_usable_folder() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let site = Site::new(MIXED_PLAN);
    let (kills, mut in_writes) = (if long_tests() { 100 } else { 12 }, 0);
    let writing = || {
        ["checkpoint.bin", "results.csv", "results.json"]
            .iter()
            .any(|name| site.path(&format!("out/{name}.tmp")).exists())
    };
    site.run("plan.toml --output out --time-limit 1ms").exits(75);
    for kill in 0..kills {
        let mut running = site.start("plan.toml --output out --threads 1 --checkpoint-every 1ms");
        std::thread::sleep(Duration::from_millis(random.random_range(1..130)));
        while kill % 2 == 0 && !writing() && running.child.try_wait().unwrap().is_none() {}
        running.child.kill().unwrap();
        running.end();
        in_writes += usize::from(writing());
        assert!(!site.run("status out").exits(0).stderr.contains("previous checkpoint"));
        assert!(site.json("out/results.json")["rows"].is_array() && site.csv("out").ends_with('\n'));
        succeeds(&format!("rm -f '{}'/*.tmp", site.path("out").display()));
        if site.json("out/results.json")["complete"] == true {
            assert_eq!(site.csv("out"), *UNINTERRUPTED);
            std::fs::remove_dir_all(site.path("out")).unwrap();
            site.run("plan.toml --output out --time-limit 1ms").exits(75);
        }
    }
    println!("{in_writes} of {kills} kills fell in a write");
    site.write("out/checkpoint.bin.tmp", "left by a kill");
    site.run("plan.toml --output out").exits(0);
    assert!(in_writes > 0 && site.csv("out") == *UNINTERRUPTED);
}

#[test]
fn a_second_job_is_refused_and_a_dead_one_blocks_nobody() {
    let site = Site::new(job(10, "hilhorst", "1e15"));
    let mut first = site.start(&format!("{EAGER} --threads 1"));
    wait_for_progress(&site);
    site.run(EAGER).exits(2).says("in use by another running job");
    assert!(site.run("status out").exits(0).stdout.starts_with("out: running"));
    first.child.kill().unwrap();
    first.end();
    assert!(site.run("status out").exits(0).stdout.starts_with("out: stopped"));
    site.run(&format!("{EAGER} --time-limit 0.1s")).exits(75).says("resuming");
}
