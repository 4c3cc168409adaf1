//! Ranks that fail or stall.

use std::time::{Duration, Instant};

use crate::support::*;

fn a_panic_on_one_rank_ends_the_job(launcher: &str, binary: &str) {
    let site = Site::new(job(10, "hilhorst", "1e15"));
    for thread in ["main", "worker"] {
        let rank = format!("'{binary}' plan.toml");
        let outcome = site
            .launch(&format!("{launcher} -np 2 {rank} : -np 1 env PVMC_TEST_PANIC={thread} {rank}"))
            .end();
        assert_ne!(outcome.says("internal fault").code, Some(0));
    }
}

crate::under_both_libraries!(a_panic_on_one_rank_ends_the_job);

#[test]
fn a_rank_out_of_memory_ends_the_job() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(1_000_000, "hilhorst", "1e9"));
    let starved = "sh -c 'ulimit -d 300000; exec \"$PVMC\" plan.toml'";
    site.launch(&format!("mpirun -np 1 \"$PVMC\" plan.toml : -np 1 {starved}"))
        .end()
        .exits(1)
        .says("rank 1: out of memory");
    site.run("status results/plan").exits(0);
}

fn processor_ticks(process: u32) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    stat.rsplit_once(") ")
        .unwrap()
        .1
        .split(' ')
        .skip(11)
        .take(2)
        .map(|ticks| ticks.parse::<u64>().unwrap())
        .sum()
}

#[test]
fn ranks_wait_for_a_stalled_one_without_spinning_and_rank_0_still_saves() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(10, "hilhorst", "1e15"));
    let running = site.mpirun(3, "plan.toml --output out --checkpoint-every 20ms");
    wait_until("the first results", || site.attempts("out") > 0.0);
    signal(site.rank(2), "STOP");
    // A tick is 10 ms. A spinning rank would never pass this.
    wait_until("the other ranks to fall quiet", || {
        let ticks = || processor_ticks(site.rank(0)) + processor_ticks(site.rank(1));
        let before = ticks();
        std::thread::sleep(Duration::from_secs(1));
        ticks() - before < 8
    });
    signal(site.rank(0), "TERM");
    wait_until("rank 0 to save", || site.read("command-0.err").contains("stopped by SIGTERM, and saved"));
    signal(site.rank(2), "CONT");
    running.end().exits(75);
}

/// No periodic save falls due, so any work in the folder was saved because of the stall.
fn a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds(launcher: &str, binary: &str) {
    // (the stalled rank, the rank that gets TERM in place of a time limit)
    let cases =
        if launcher == "mpirun" { vec![(2, None), (0, None), (1, Some(0))] } else { vec![(1, Some(2))] };
    in_parallel(cases, |(stalled, signalled)| {
        const LIMIT: Duration = Duration::from_secs(12);
        let site = Site::new(job(10, "hilhorst", "1e15"));
        let limit = if signalled.is_none() { "--time-limit 12s" } else { "" };
        let running = site.launch_ranks(
            launcher,
            binary,
            3,
            &format!("plan.toml -o out --checkpoint-every 1d {limit}"),
        );
        wait_until("the start", || site.read("command-0.err").contains("writing to"));
        let mut due = Instant::now() + LIMIT;
        wait_until("a line of progress", || site.read("command-0.err").contains("% done"));
        signal(site.rank(stalled), "STOP");
        if let Some(rank) = signalled {
            signal(site.rank(rank), "TERM");
            due = Instant::now();
        }
        let outcome = running.end().says(&format!("no word from rank {stalled}"));
        assert!(due.elapsed().as_secs() < 30 && outcome.code != Some(0), "{}", outcome.stderr);
        assert!(stalled == 0 || site.attempts("out") > 0.0, "{}", outcome.stderr);
    });
}

crate::under_both_libraries!(a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds);

#[test]
fn a_sum_that_is_not_a_number_names_its_block_and_spoils_no_checkpoint() {
    let site = Site::new(job(10, "hilhorst", 2e7));
    let spoilt = site.shell("PVMC_TEST_PANIC=sum \"$PVMC\" plan.toml -o out --checkpoint-every 1ms").end();
    spoilt.exits(1).says("block 1000 of n = 10 (hilhorst)");
    assert!(site.attempts("out") > 0.0);
    for folder in ["out", "fresh"] {
        site.run(&format!("plan.toml -o {folder}")).exits(0);
    }
    assert_eq!(site.csv("out"), site.csv("fresh"));
}
