//! Ranks that fail or stall.

use std::time::{Duration, Instant};

use crate::support::*;

fn a_panic_on_one_rank_ends_the_job(launcher: &str, binary: &str) {
    let site = Site::new(endless_plan());
    for thread in ["main", "worker"] {
        let rank = format!("'{binary}' plan.toml");
        let command = format!("{launcher} -np 2 {rank} : -np 1 env PVMC_TEST_PANIC={thread} {rank}");
        site.launch(&command).end().exits(1).says("internal fault");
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
    let outcome = site.launch(&format!("mpirun -np 1 \"$PVMC\" plan.toml : -np 1 {starved}")).end();
    outcome.exits(1).says("rank 1 on ").says(": out of memory");
    site.run("status results/plan").exits(0);
}

/// The processor time that a process has used, in ticks of 10 ms.
fn processor_ticks(process: u32) -> u64 {
    // The places of `utime` and `stime` among the fields that follow the command's name.
    const USER: usize = 11;
    const SYSTEM: usize = 12;
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let (_, after_name) = stat.rsplit_once(") ").unwrap();
    let fields: Vec<&str> = after_name.split(' ').collect();
    let ticks = |place: usize| fields[place].parse::<u64>().unwrap();
    ticks(USER) + ticks(SYSTEM)
}

#[test]
fn ranks_wait_for_a_stalled_one_without_spinning_and_rank_0_still_saves() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(endless_plan());
    let running = site.mpirun(3, "plan.toml --output out --checkpoint-every 20ms");
    site.wait_for_results("out");
    signal(site.rank(2), "STOP");
    // A spinning rank would take 100 ticks a second.
    wait_until("the other ranks to fall quiet", || {
        let ticks = || processor_ticks(site.rank(0)) + processor_ticks(site.rank(1));
        let before = ticks();
        std::thread::sleep(Duration::from_secs(1));
        ticks() - before < 8
    });
    signal(site.rank(0), "USR1");
    wait_until("rank 0 to save", || running.has_said("stopped by SIGUSR1, and saved"));
    signal(site.rank(2), "CONT");
    running.end().exits(75);
}

/// No periodic save falls due, so any work in the folder was saved because of the stall.
fn a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds(launcher: &str, binary: &str) {
    let site = Site::new(endless_plan());
    let running = site.launch_ranks(launcher, binary, 3, "plan.toml -o out --checkpoint-every 1d");
    wait_until("a line of progress", || running.has_said("% done"));
    signal(site.rank(1), "STOP");
    signal(site.rank(0), "TERM");
    let start = Instant::now();
    let outcome = running.end().exits(75).says("no word from rank 1");
    assert!(
        start.elapsed().as_secs() < 30,
        "the job was held for {:?}:\n{}",
        start.elapsed(),
        outcome.stderr
    );
    assert!(site.attempts_so_far("out") > 0.0, "no work was saved:\n{}", outcome.stderr);
}

crate::under_both_libraries!(a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds);

/// Rank 8 passes on the notes of the ranks above it.
#[test]
fn a_stalled_relay_is_named_alone_under_a_low_limit_on_open_files() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(endless_plan());
    site.write("limited", "ulimit -Sn 32; exec \"$SLOW\" \"$@\"");
    let over_tcp = "mpirun --mca btl self,tcp --mca btl_tcp_if_include lo";
    let running = site.launch_ranks(over_tcp, "sh", 12, "limited plan.toml -o out --checkpoint-every 0.1s");
    site.wait_for_results("out");
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", site.rank(0))).unwrap();
    let line = limits.lines().find_map(|line| line.strip_prefix("Max open files")).unwrap();
    assert_ne!(line.split_whitespace().next(), Some("32"));
    signal(site.rank(8), "STOP");
    wait_until("the warning", || running.has_said("the job is waiting"));
    signal(site.rank(8), "CONT");
    signal(site.rank(0), "USR1");
    running.end().exits(75).says("warning: no word from rank 8 on ");
}

#[test]
fn a_sum_that_is_not_a_number_names_its_block_and_spoils_no_checkpoint() {
    let site = Site::new(job(10, "hilhorst", 2e7));
    let spoilt = site.shell("PVMC_TEST_PANIC=sum \"$PVMC\" plan.toml -o out --checkpoint-every 1ms").end();
    spoilt.exits(1).says("block 1000 of n = 10 (hilhorst)");
    assert_above(site.attempts("out"), 0.0, "the attempts before the bad block");
    for folder in ["out", "fresh"] {
        site.run(&format!("plan.toml -o {folder}")).exits(0);
    }
    assert_eq!(site.csv("out"), site.csv("fresh"));
}
