//! Alarms, builds and the ledger's figures, and what must raise no alarm. `hosts.rs` has the cases with several hosts.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::*;

const BIASED: &str = "PVMC_TEST_PANIC=weights \"$PVMC\"";

#[test]
fn an_alarm_ends_the_launch_early_and_is_stored_and_the_same_command_then_goes_on() {
    let site = Site::new(job(20, "squeeze", "1e15"));
    let command = format!("exec env {BIASED} plan.toml -o out --threads 1 --checkpoint-every 10ms");
    let first = site.shell(&command).end().exits(1).says("switches on a test fault");
    first.says("error: n = 20 (squeeze): p_n is").says("run the same command again");
    let results = site.results("out");
    let alarm = string(&results["alarm"]);
    assert_contains(alarm, "do not publish");
    assert_contains(site.first_row("out").text("warning"), alarm.lines().last().unwrap());
    assert_eq!(results["launches"][0]["ended"], "faulty");

    let before = site.attempts("out");
    let second = site.shell(&command);
    site.wait_for_attempts_above("out", 2.0 * before);
    second.signal("TERM");
    second.end().exits(75).says("going on in spite of a stored alarm");
    assert_eq!(site.results("out")["alarm"], alarm);
}

#[test]
fn an_alarm_at_the_last_checkpoint_counts_too() {
    let site = Site::new(job(20, "squeeze", 100_000));
    site.shell(&format!("{BIASED} plan.toml -o out --checkpoint-every 1d")).end().exits(1);
    assert_contains(string(&site.results("out")["alarm"]), "do not publish");
    assert_eq!(site.launches("out")[0]["ended"], "faulty");
}

#[test]
fn spoilt_weights_mark_even_a_run_that_is_too_short_for_an_alarm() {
    const MARK: &str = "PVMC_TEST_PANIC=weights has spoilt this run";
    let site = Site::new(job(20, "squeeze", 100));
    site.shell(&format!("{BIASED} plan.toml -o out")).end().exits(0);
    site.run("plan.toml -o out --scale 2").exits(0).says(MARK);
    assert_contains(site.first_row("out").text("warning"), MARK);
    site.run("merge out -o merged").exits(2).says(MARK);
}

#[test]
fn a_rank_of_another_build_is_refused_before_the_folder_is_touched() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(endless_plan());
    // This copy differs only in the checksum of its sources.
    let patch =
        format!("LC_ALL=C sed 's/ {}/ modified/' \"$PVMC\" > other && chmod +x other", env!("PVMC_SOURCES"));
    site.shell(&patch).end().exits(0);
    let command = "mpirun -np 2 \"$PVMC\" plan.toml -o out : -np 1 ./other plan.toml -o out";
    site.launch(command).end().exits(2).says("the build of rank 2 on ");
    site.assert_absent("out");
}

#[test]
fn ranks_with_another_seed_or_output_are_refused_but_their_threads_may_differ() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(6, "boost", 1000));
    let launch = |options: &str| {
        let options = options.replace("RANK", "$OMPI_COMM_WORLD_RANK");
        site.launch(&format!("mpirun -np 2 sh -c '\"$PVMC\" plan.toml {options}'")).end()
    };
    for options in ["--seed RANK -o out0", "-o outRANK"] {
        launch(options).exits(2).says("output or budget of rank 1 on ").says("add --no-mpi");
        site.assert_absent("out0");
    }
    launch("-o out --threads $((RANK + 1))").exits(0);
}

#[test]
fn the_ledger_keeps_every_launch_with_its_commit_and_its_charge() {
    let site = Site::new(job(10, "hilhorst", 2e6));
    let before = Timestamp::now().as_second();
    site.run("plan.toml -o out --threads 3").exits(0);
    let killed = site.start("plan.toml -o out --scale 1e9 --threads 1 --checkpoint-every 10ms");
    site.wait_for_attempts_above("out", 2e6);
    killed.signal("KILL");
    killed.end();
    site.run("plan.toml -o out --scale 1e9 --threads 1 --time-limit 0.5s").exits(75);

    let launches = site.launches("out");
    let column = |name: &str| json!(launches.iter().map(|launch| field(launch, name)).collect::<Vec<_>>());
    assert_eq!(column("commit"), json!(vec![env!("PVMC_COMMIT"); 3]));
    assert_eq!(column("ended"), json!(["complete", null, "stopped"]));
    assert_eq!(column("threads"), json!([3, 1, 1]));
    assert_above(number(&launches[2]["wall_seconds"]), 0.5, "the wall time up to a limit of 0.5 s");
    let mut sampling = 0.0;
    for launch in &launches {
        let started: Timestamp = string(&launch["started"]).parse().unwrap();
        assert!((before..=Timestamp::now().as_second()).contains(&started.as_second()), "{launch}");
        let charged = number(&launch["charged_core_seconds"]);
        let cores =
            number(&launch["threads"]).min(std::thread::available_parallelism().unwrap().get() as f64);
        assert_eq!(charged, cores * number(&launch["wall_seconds"]));
        assert_below(number(&launch["sampling_core_seconds"]), charged, "sampling, beside the charge");
        sampling += number(&launch["sampling_core_seconds"]);
    }
    // Raising the budget drew the first launch's short blocks again, which are less than half of its work.
    let held = number(&site.results("out")["rows"][0]["core_seconds"]);
    let redrawn = sampling - held;
    assert!((0.0..number(&launches[0]["sampling_core_seconds"]) / 2.0).contains(&redrawn), "{redrawn}");
}

#[test]
fn a_run_that_another_build_began_names_both_commits() {
    let site = Site::new("");
    site.shell("cp -r \"$SOURCE/tests/data/format-2/stopped\" out").end().exits(0);
    let earlier = site.provenance("out")["commit"].take();
    site.run("out/plan.toml -o out").exits(0);
    site.run("merge out -o merged").exits(0);
    for output in ["out", "merged"] {
        let commits: Vec<_> = site.launches(output).iter().map(|launch| launch["commit"].clone()).collect();
        assert_eq!(commits, [earlier.clone(), env!("PVMC_COMMIT").into()]);
    }
}

#[test]
fn ranks_that_share_a_core_are_charged_for_that_one() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(job(10, "hilhorst", 5e6));
    let one_core = "taskset -c $(taskset -cp $$ | sed 's/.*[ ,-]//') mpirun";
    let running = site.launch_ranks(one_core, BINARY, 2, "plan.toml -o out --threads 2 --verbose");
    let log = running.end().exits(0).stderr;
    let (_, busy) = log.split_once(" busy=").unwrap();
    assert_below(busy.lines().next().unwrap().parse().unwrap(), 0.26, "the share that --verbose gives");
    let launch = &site.launches("out")[0];
    assert_eq!(launch["charged_core_seconds"], launch["wall_seconds"]);
}

/// The wall time of the first launch, with any receipts.
fn shown_wall_seconds(site: &Site) -> f64 {
    let status: Value = serde_json::from_str(&site.printed("status out --format json")).unwrap();
    number(&status["launches"][0]["wall_seconds"])
}

#[test]
fn a_pause_of_rank_0_alone_is_charged() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(endless_plan());
    let running = site.launch_ranks("mpirun", SLOW, 2, "plan.toml -o out --checkpoint-every 0.1s");
    site.wait_for_results("out");
    signal(site.rank(0), "STOP");
    let before = number(&site.launches("out")[0]["wall_seconds"]);
    wait_until("the other rank to warn", || running.has_said("no word from rank 0"));
    signal(site.rank(0), "CONT");
    signal(site.rank(0), "USR1");
    running.end().exits(75);
    assert_above(shown_wall_seconds(&site), before + 10.0, "the wall time");
}

#[test]
fn a_killed_launch_is_charged_beyond_its_last_checkpoint_and_leaves_no_receipt_for_good() {
    let site = Site::new(endless_plan());
    let killed = site.shell("exec \"$SLOW\" plan.toml -o out --checkpoint-every 1d");
    wait_until("the start", || killed.has_said("writing to"));
    let saved = number(&site.launches("out")[0]["wall_seconds"]);
    wait_until("a receipt", || shown_wall_seconds(&site) > saved + 1.0);
    killed.signal("KILL");
    killed.end();
    let charged = shown_wall_seconds(&site);
    let receipt = site.shell("echo out/.charge-*").end().stdout;
    site.assert_exists(receipt.trim());
    site.run("plan.toml -o out --time-limit 1ms").exits(75);
    assert_eq!(number(&site.launches("out")[0]["wall_seconds"]), charged);
    site.assert_absent(receipt.trim());
}

#[test]
fn long_blocks_and_a_mix_of_simd_levels_raise_no_alarm() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(format!("groups = 20\n{}{}", job(1_000_000, "boost", 160), job(8, "hilhorst", 1e6)));
    // A silence is named after 10 s all the same. A short limit would rightly end the job on a starved machine.
    let rank = "\"$PVMC\" plan.toml -o out --stall-limit 2m";
    let command = format!("mpirun -np 2 {rank} : -np 2 env PVMC_SIMD=sse4.2 {rank}");
    site.launch(&command).end().exits(0).never_says("no word from");
    assert_all_well(&site, "out");
}

#[test]
fn a_stall_limit_that_no_job_could_meet_is_refused() {
    Site::new(endless_plan()).run("plan.toml --stall-limit 1s").exits(2).says("at least 2s");
}
