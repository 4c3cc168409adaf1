//! No job overwrites a state that it did not write, and its own work survives.

use std::fs;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

const ENDLESS: &str = "endless.toml --threads 1 --checkpoint-every 50ms --output";
const STATE: [&str; 4] = ["checkpoint.bin", "checkpoint.previous.bin", "results.csv", "results.json"];

fn site() -> Site {
    let site = Site::new(format!("seed = 2\n{}", job(6, "boost", 50_000)));
    site.write("endless.toml", job(10, "hilhorst", "1e15"));
    site
}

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
        wait_until("the first results", || site.attempts(output) > 0.0);
        let before = site.attempts(output);
        site.pause_between_saves(first.child.id(), output);
        site.shell(replace).end().exits(0);
        let finished = state(&site, output);
        signal(first.child.id(), "CONT");
        wait_until("rescued work", || site.attempts(rescued) > before);
        signal(first.child.id(), "TERM");
        first.end().exits(1).says(&format!("use --output {rescued}"));
        assert!(state(&site, output) == finished, "{replace}");
        site.run(&format!("{ENDLESS} {rescued} --time-limit 0.1s")).exits(75).says("resuming");
    }
}

#[test]
fn a_folder_that_comes_back_is_used_again() {
    let site = site();
    let running = site.start(&format!("{ENDLESS} disk/out"));
    wait_until("the first results", || site.attempts("disk/out") > 0.0);
    fs::rename(site.path("disk"), site.path("away")).unwrap();
    wait_until("rescued work", || site.attempts("out.rescued-1") > site.attempts("away/out"));
    let rescued = site.attempts("out.rescued-1");
    fs::rename(site.path("away"), site.path("disk")).unwrap();
    wait_until("the folder to be used", || site.attempts("disk/out") > rescued);
    signal(running.child.id(), "TERM");
    running.end().exits(75).says("works again");
    assert!(!site.path("out.rescued-1").exists());
}

#[test]
fn without_a_lock_a_second_job_is_refused_and_a_dead_one_blocks_nobody() {
    let site = site();
    let mut first = site.start(&format!("{ENDLESS} out"));
    wait_until("the first results", || site.attempts("out") > 0.0);
    fs::remove_file(site.path("out/lock")).unwrap();
    assert!(site.run("status out").exits(0).stdout.starts_with("out: running"));
    site.run(&format!("{ENDLESS} out")).exits(2).says("in use by another running job");
    site.shell("cp -r out copy").end();
    assert!(site.run("status copy").exits(0).stdout.starts_with("copy: stopped"));
    first.child.kill().unwrap();
    first.end();
    assert!(site.run("status out").exits(0).stdout.starts_with("out: stopped"));
    assert!(
        !site
            .run(&format!("{ENDLESS} out --time-limit 0.1s"))
            .exits(75)
            .says("resuming")
            .stderr
            .contains("waiting")
    );
}

#[test]
fn a_job_on_another_machine_holds_its_folder_while_its_heart_beats() {
    if !need(succeeds("unshare -u hostname elsewhere"), "the right to change the host's name") {
        return;
    }
    let site = site();
    let first =
        site.shell(&format!("exec unshare -u sh -c 'hostname elsewhere; exec \"$PVMC\" {ENDLESS} out'"));
    wait_until("the first results", || site.attempts("out") > 0.0);
    fs::remove_file(site.path("out/lock")).unwrap();
    assert!(site.run("status out").exits(0).stdout.starts_with("out: running"));
    site.run("plan.toml --seed 0 -o out").exits(2).says("in use by another running job");

    signal(first.child.id(), "STOP");
    site.run("plan.toml --seed 0 -o out --time-limit 2s").exits(75).says("stopped while waiting");
    site.run("plan.toml --seed 0 -o out").exits(0).says("waiting up to 20 s");
    let finished = state(&site, "out");
    signal(first.child.id(), "CONT");
    signal(first.child.id(), "TERM");
    wait_until("the first job to end", || {
        site.read("command-0.err").contains("help:") || site.read("command-0.err").contains("and saved")
    });
    first.end();
    assert!(state(&site, "out") == finished);
}

/// Each case gives the settings of the owner and of a second job.
#[test]
fn whatever_the_clocks_inodes_and_locks_a_live_owner_keeps_its_folder_and_a_dead_one_loses_it() {
    let cases = [
        (NODES[1], "MOCK_LOCKS=1"),
        (NODES[2], "MOCK_LOCKS=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=1 MOCK_STALE_TIMES=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=1 MOCK_INODES=1"),
        ("MOCK_NODE=other", "MOCK_LOCKS=-1"),
    ];
    in_parallel(cases, |(of_owner, of_second)| {
        let site = site();
        let state = |settings: &str| site.mocked(settings, "status out").end().exits(0).stdout;
        let mut owner = site.mocked(of_owner, &format!("{ENDLESS} out"));
        wait_until("the first results", || site.attempts("out") > 0.0);
        let second = || site.mocked(of_second, "plan.toml --seed 0 -o out").end();
        second().exits(2).says("in use by another running job");
        assert!(state(of_second).starts_with("out: running"), "{of_owner}, {of_second}");
        owner.child.kill().unwrap();
        assert!(!owner.end().stderr.contains("warning"));
        assert!(state(of_second).starts_with("out: stopped"), "{of_owner}, {of_second}");
        second().exits(0).says("resuming");
    });
}

/// Every `flock` succeeds, and at a random moment the claims are deleted or the folder is moved.
/// In two races of three, the jobs are on nodes whose clocks are ten minutes apart.
#[test]
fn racing_jobs_lose_no_finished_result() {
    let site = Site::new("");
    let expected = [6, 7].map(|n| {
        site.write(&format!("{n}.toml"), job(n, "boost", 1_500_000));
        site.run(&format!("{n}.toml -o alone-{n}")).exits(0);
        site.csv(&format!("alone-{n}")).lines().nth(1).unwrap().to_owned()
    });
    let (mut random, mut endings) = (ChaCha8Rng::seed_from_u64(3), [0; 3]);
    for race in 0..if long_tests() { 150 } else { 12 } {
        let mut pause = || std::thread::sleep(Duration::from_millis(random.random_range(0..12u64).pow(2)));
        let start = |n: u32| {
            let node = NODES[if n == 6 { 0 } else { race % 3 }];
            site.mocked(
                &format!("MOCK_LOCKS=1 {node}"),
                &format!("{n}.toml -o {race}/out --threads 1 --checkpoint-every 1ms"),
            )
        };
        let first = start(6);
        pause();
        let sabotage = ["true", "rm -rf out/.job-* out/lock", "mv out moved", "rm -rf out/.job-*"][race % 4];
        let early = (race % 8 == 3).then(|| start(7));
        site.shell(&format!("cd {race} && {sabotage}")).end();
        pause();
        let second = early.unwrap_or_else(|| start(7));
        for (outcome, row) in [first.end(), second.end()].iter().zip(&expected) {
            let holds = |folder: &str| site.read(&format!("{race}/{folder}/results.csv")).contains(row);
            let code = outcome.code.unwrap();
            // A job that has not begun has nothing to lose.
            let kept = match code {
                0 => holds("out") || holds("moved"),
                _ => {
                    holds("out.rescued-1") || holds("out.rescued-2") || !outcome.stderr.contains("writing to")
                }
            };
            assert!(kept, "race {race}, {sabotage}: exit code {code}\n{}", outcome.stderr);
            endings[code as usize] += 1;
        }
    }
    println!("jobs that ended in their folder, in a rescue folder, and refused: {endings:?}");
    assert!(endings[0] > 0 && endings[1] > 0);
}
