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
    signal(site.rank(0), "TERM");
    wait_until("rank 0 to save", || running.has_said("stopped by SIGTERM, and saved"));
    signal(site.rank(2), "CONT");
    running.end().exits(75);
}

/// What tells a job to end.
enum Ending {
    TimeLimit,
    TermToRank(u32),
}

/// No periodic save falls due, so any work in the folder was saved because of the stall.
fn a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds(launcher: &str, binary: &str) {
    const LIMIT_SECONDS: u64 = 12;
    let cases = match launcher {
        "mpirun" => vec![(2, Ending::TimeLimit), (0, Ending::TimeLimit), (1, Ending::TermToRank(0))],
        _ => vec![(1, Ending::TermToRank(2))],
    };
    in_parallel(cases, |(stalled, ending)| {
        let site = Site::new(endless_plan());
        let mut arguments = "plan.toml -o out --checkpoint-every 1d".to_owned();
        if let Ending::TimeLimit = ending {
            arguments += &format!(" --time-limit {LIMIT_SECONDS}s");
        }
        let running = site.launch_ranks(launcher, binary, 3, &arguments);
        wait_until("the start", || running.has_said("writing to"));
        let start = Instant::now();
        wait_until("a line of progress", || running.has_said("% done"));
        signal(site.rank(stalled), "STOP");
        let due = match ending {
            Ending::TimeLimit => start + Duration::from_secs(LIMIT_SECONDS),
            Ending::TermToRank(rank) => {
                signal(site.rank(rank), "TERM");
                Instant::now()
            }
        };

        let outcome = running.end().exits(75).says(&format!("no word from rank {stalled}"));
        let overdue = due.elapsed();
        assert!(overdue.as_secs() < 30, "the job was held for {overdue:?}:\n{}", outcome.stderr);
        // Only rank 0 can save.
        if stalled != 0 {
            assert!(site.attempts_so_far("out") > 0.0, "no work was saved:\n{}", outcome.stderr);
        }
    });
}

crate::under_both_libraries!(a_stalled_rank_is_named_and_holds_the_job_for_less_than_30_seconds);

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
