//! No job overwrites a state that it did not write, and its own work survives.

use std::fs;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

/// The arguments of a run that never ends and saves often, up to the name of its folder.
const ENDLESS: &str = "endless.toml --threads 1 --checkpoint-every 50ms --output";

/// The files that hold a folder's work.
const STATE: [&str; 4] = ["checkpoint.bin", "checkpoint.previous.bin", "results.csv", "results.json"];

/// A site with a short `plan.toml`, and with `endless.toml`.
fn site() -> Site {
    let site = Site::new(format!("seed = 2\n{}", job(6, "boost", 50_000)));
    site.write("endless.toml", endless_plan());
    site
}

/// The contents of each file of [`STATE`].
fn state(site: &Site, folder: &str) -> [Vec<u8>; 4] {
    STATE.map(|name| site.bytes(&format!("{folder}/{name}")))
}

#[test]
fn a_job_whose_folder_is_replaced_saves_beside_it() {
    for (output, replace, rescued) in [
        ("out", "rm -r out; \"$PVMC\" plan.toml -o out", "out.rescued-1"),
        ("out", "mv out moved; \"$PVMC\" plan.toml -o out", "out.rescued-1"),
        ("out", "\"$PVMC\" plan.toml -o other; cp other/*.* out", "out.rescued-1"),
        ("a/out", "rm -r a; \"$PVMC\" plan.toml -o a/out", "a/out.rescued-1"),
    ] {
        let site = site();
        let first = site.start(&format!("{ENDLESS} {output}"));
        site.wait_for_results(output);
        let before = site.attempts(output);
        site.pause_between_saves(first.child.id(), output);
        site.shell(replace).end().exits(0);
        let finished = state(&site, output);
        first.signal("CONT");
        site.wait_for_attempts_above(rescued, before);
        first.signal("TERM");
        first.end().exits(1).says(&format!("use --output {rescued}"));
        assert!(state(&site, output) == finished, "the job overwrote the work of `{replace}`");
        site.run(&format!("{ENDLESS} {rescued} --time-limit 0.1s")).exits(75).says("resuming");
    }
}

#[test]
fn a_folder_that_comes_back_is_used_again() {
    let site = site();
    let running = site.start(&format!("{ENDLESS} disk/out"));
    site.wait_for_results("disk/out");
    fs::rename(site.path("disk"), site.path("away")).unwrap();
    site.wait_for_attempts_above("out.rescued-1", site.attempts("away/out"));
    let rescued = site.attempts("out.rescued-1");
    fs::rename(site.path("away"), site.path("disk")).unwrap();
    site.wait_for_attempts_above("disk/out", rescued);
    running.signal("TERM");
    running.end().exits(75).says("works again");
    site.assert_absent("out.rescued-1");
}

#[test]
fn without_a_lock_a_second_job_is_refused_and_a_dead_one_blocks_nobody() {
    let site = site();
    let mut first = site.start(&format!("{ENDLESS} out"));
    site.wait_for_results("out");
    fs::remove_file(site.path("out/lock")).unwrap();
    assert_starts_with(&site.printed("status out"), "out: running");
    site.run(&format!("{ENDLESS} out")).exits(2).says("in use by another running job");
    // The job renames files meanwhile, so `cp` may complain.
    site.shell("cp -r out copy").end();
    assert_starts_with(&site.printed("status copy"), "copy: stopped");

    first.child.kill().unwrap();
    first.end();
    assert_starts_with(&site.printed("status out"), "out: stopped");
    site.run(&format!("{ENDLESS} out --time-limit 0.1s")).exits(75).says("resuming").never_says("waiting");
}

#[test]
fn a_job_on_another_machine_holds_its_folder_while_its_heart_beats() {
    if !need(succeeds("unshare -u hostname elsewhere"), "the right to change the host's name") {
        return;
    }
    let site = site();
    let first =
        site.shell(&format!("exec unshare -u sh -c 'hostname elsewhere; exec \"$PVMC\" {ENDLESS} out'"));
    site.wait_for_results("out");
    fs::remove_file(site.path("out/lock")).unwrap();
    assert_starts_with(&site.printed("status out"), "out: running");
    site.run("plan.toml --seed 0 -o out").exits(2).says("in use by another running job");

    first.signal("STOP");
    site.run("plan.toml --seed 0 -o out --time-limit 2s").exits(75).says("stopped while waiting");
    site.run("plan.toml --seed 0 -o out").exits(0).says("waiting up to 20 s");
    let finished = state(&site, "out");
    first.signal("CONT");
    first.signal("TERM");
    wait_until("the first job to end", || first.has_said("help:") || first.has_said("and saved"));
    first.end();
    assert!(state(&site, "out") == finished, "the first job overwrote the work of the second");
}

/// Each case gives the settings of the owner and of a second job.
#[test]
fn whatever_the_clocks_inodes_and_locks_a_live_owner_keeps_its_folder_and_a_dead_one_loses_it() {
    let cases = [
        (EARLY_NODE, "MOCK_LOCKS=1"),
        (LATE_NODE, "MOCK_LOCKS=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=1 MOCK_STALE_TIMES=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=1 MOCK_INODES=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=-1"),
    ];
    in_parallel(cases, |(of_owner, of_second)| {
        let site = site();
        let status = || site.mocked(of_second, "status out").end().exits(0).stdout;
        let second = || site.mocked(of_second, "plan.toml --seed 0 -o out").end();

        let mut owner = site.mocked(of_owner, &format!("{ENDLESS} out"));
        site.wait_for_results("out");
        second().exits(2).says("in use by another running job");
        let alive = status();
        assert!(alive.starts_with("out: running"), "{of_owner}, {of_second}: {alive}");

        owner.child.kill().unwrap();
        owner.end().never_says("warning");
        let dead = status();
        assert!(dead.starts_with("out: stopped"), "{of_owner}, {of_second}: {dead}");
        second().exits(0).says("resuming");
    });
}

/// Every `flock` succeeds, and at a random moment the claims are deleted or the folder is moved.
/// In two races of three, the jobs are on nodes whose clocks are ten minutes apart.
#[test]
fn racing_jobs_lose_no_finished_result() {
    let site = Site::new("");
    const SABOTAGES: [&str; 4] = ["true", "rm -rf out/.job-* out/lock", "mv out moved", "rm -rf out/.job-*"];
    let expected_rows = [6, 7].map(|n| {
        site.write(&format!("{n}.toml"), job(n, "boost", 1_500_000));
        site.run(&format!("{n}.toml -o alone-{n}")).exits(0);
        site.csv(&format!("alone-{n}")).lines().nth(1).unwrap().to_owned()
    });
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut pause = || std::thread::sleep(Duration::from_millis(random.random_range(0..12u64).pow(2)));
    let mut finished = 0;
    let mut rescued = 0;
    let mut refused = 0;
    let races = if long_tests() { 150 } else { 12 };
    for race in 0..races {
        let start = |n: u32, node: &str| {
            let arguments = format!("{n}.toml -o {race}/out --threads 1 --checkpoint-every 1ms");
            site.mocked(&format!("MOCK_LOCKS=1 {node}"), &arguments)
        };
        let start_second = || start(7, NODES[race % NODES.len()]);
        let sabotage = SABOTAGES[race % SABOTAGES.len()];

        let first = start(6, THIS_NODE);
        pause();
        // In one race of eight, the second job starts before the sabotage.
        let early = (race % 8 == 3).then(start_second);
        site.shell(&format!("cd {race} && {sabotage}")).end();
        pause();
        let second = early.unwrap_or_else(start_second);

        for (outcome, row) in [first.end(), second.end()].iter().zip(&expected_rows) {
            let holds =
                |folder: &str| site.read_or_empty(&format!("{race}/{folder}/results.csv")).contains(row);
            let story = format!("race {race}, {sabotage}: exit code {:?}\n{}", outcome.code, outcome.stderr);
            match outcome.code {
                Some(0) => finished += 1,
                Some(1) => rescued += 1,
                Some(2) => refused += 1,
                _ => panic!("{story}"),
            }
            // A job that has not begun has nothing to lose.
            let has_begun = outcome.stderr.contains("writing to");
            if outcome.code == Some(0) {
                assert!(holds("out") || holds("moved"), "{story}");
            } else if has_begun {
                assert!(holds("out.rescued-1") || holds("out.rescued-2"), "{story}");
            }
        }
    }
    println!(
        "{finished} jobs ended in their folder, {rescued} in a rescue folder, and {refused} were refused"
    );
    assert!(finished > 0, "no job ended in its folder");
    assert!(rescued > 0, "no job ended in a rescue folder");
}
