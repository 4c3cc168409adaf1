//! Sick hosts, on real MPI over TCP between the network namespaces of `scripts/mini-hosts`.
//! Rank 0 is on h1, rank 1 on h2, and so on round the hosts.

use serde_json::{Value, json};

use crate::support::*;

/// Long enough for MPI to start on a busy machine.
const STALL_LIMIT: &str = "--stall-limit 16s";

/// What every scenario starts with. A rank runs slowly, after the commands in its host's file `HOST.env`.
const PRELUDE: &str = r#"
launch() { # launch RANKS ARGUMENTS
    hosts-mpirun -np "$1" bash -c '[ ! -e $HOSTNAME.env ] || . ./$HOSTNAME.env; exec "$SLOW" "$@"' rank "${@:2}" 2> >(tee log >&2)
}
await() { until "$@" 2>/dev/null; do sleep 0.1; done; }
has_results() { (($(wc -l < out/results.csv) > 1)); }
"#;

fn need_hosts() -> bool {
    need_mpi()
        && need_tool("ip")
        && need(succeeds("unshare --net --mount --pid --fork true"), "root, for scripts/mini-hosts")
}

/// Runs a bash script beside so many hosts.
fn scenario(site: &Site, hosts: u32, script: &str) -> Outcome {
    site.write("scenario.sh", format!("{PRELUDE}{script}"));
    site.shell(&format!("exec \"$SOURCE/scripts/mini-hosts\" {hosts} bash scenario.sh")).end()
}

fn last_launch(site: &Site) -> Value {
    site.launches("out").pop().unwrap()
}

#[track_caller]
fn assert_blames(site: &Site, ended: &str, hosts: &[&str]) {
    let launch = last_launch(site);
    assert_eq!(launch["ended"], ended, "{launch}");
    assert_eq!(launch["suspect_hosts"], json!(hosts), "{launch}");
}

#[track_caller]
fn assert_resumes_to_healthy_bytes(site: &Site) {
    site.mocked("MOCK_HURRY=1", "plan.toml -o out").end().exits(0);
    assert_eq!(site.csv("out"), *UNINTERRUPTED);
}

#[test]
fn a_frozen_host_shows_in_status_and_ends_the_job_at_the_stall_limit() {
    if !need_hosts() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    let script = format!(
        "launch 6 plan.toml -o out --checkpoint-every 0.1s {STALL_LIMIT} &
         await has_results
         kill -STOP $(rank-pid 2) $(rank-pid 5)
         await grep -q '\"h3\"' out/results.json
         \"$PVMC\" status out
         wait $!"
    );
    let outcome = scenario(&site, 3, &script).exits(75).says("6 ranks on 3 hosts");
    outcome.prints("held up by h3").says("error: no word from ranks 2, 5 on h3 for 16 s, so the job ends");
    assert_blames(&site, "stalled", &["h3"]);
    assert_resumes_to_healthy_bytes(&site);
}

#[test]
fn when_the_host_of_rank_0_freezes_a_rank_on_another_names_it() {
    if !need_hosts() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    // Rank 1 is on the frozen host too.
    let script = format!(
        "printf 'h1 slots=2\\nh2 slots=2\\n' > $HOSTS_DIR/hostfile
         launch 4 plan.toml -o out --checkpoint-every 0.1s {STALL_LIMIT} &
         await has_results
         kill -STOP $(rank-pid 0) $(rank-pid 1)
         on h1 \"$PVMC\" status out
         wait $!"
    );
    let by_slot =
        format!("hosts-mpirun() {{ on h1 mpirun --hostfile $HOSTS_DIR/hostfile \"$@\"; }}\n{script}");
    scenario(&site, 2, &by_slot)
        .exits(75)
        .prints("held up")
        .says_times("error: no word from rank 0 on h1", 1);
    assert_resumes_to_healthy_bytes(&site);
    assert_above(number(&site.launches("out")[0]["wall_seconds"]), 16.0, "the time on the deputy's receipt");
}

/// The launcher may hang for minutes, so this waits only for the ranks.
#[test]
fn a_pulled_cable_ends_every_rank_and_blames_that_host_alone() {
    if !need_hosts() {
        return;
    }
    in_parallel(["h1", "h2"], |host| {
        let site = Site::new(endless_plan());
        site.write("verdict", "");
        let script = format!(
            "export PVMC_VERDICT=$PWD/verdict
             launch 3 plan.toml -o out --checkpoint-every 0.1s {STALL_LIMIT} &
             await has_results
             cable {host} down
             for rank in 0 1 2; do while rank-pid $rank; do sleep 0.5; done; done"
        );
        let outcome =
            scenario(&site, 3, &script).exits(0).says(&format!(" on {host} ")).says("so the job ends");
        if host != "h1" {
            outcome.never_says("rank 0 on h1");
        }
        assert_blames(&site, "stalled", &[host]);
        assert_starts_with(&site.read("verdict"), "75 again ");
        assert_eq!(site.read("excluded"), format!("{host}\n"));
    });
}

#[test]
fn a_rank_that_is_stuck_before_mpi_starts_brings_a_warning_and_then_the_end() {
    if !need_hosts() {
        return;
    }
    let cases = [
        ("h3", "[ $OMPI_COMM_WORLD_RANK = 2 ]", "no word from rank 2 on h3"),
        ("h1", "true", "no word from ranks 0, 3, on a host other than h2, h3"),
    ];
    in_parallel(cases, |(host, is_stuck, blame)| {
        let site = Site::new(endless_plan());
        site.write(&format!("{host}.env"), format!("{is_stuck} && exec sleep 1000"));
        let outcome = scenario(&site, 3, &format!("launch 6 plan.toml {STALL_LIMIT}; s=$?; ls -A; exit $s"));
        let outcome = outcome.exits(75).says("warning: MPI has not started after");
        let outcome = outcome.says_times(&format!("error: MPI has not started after 16 s: {blame};"), 1);
        assert_lacks(&outcome.stdout, ".pvmc-start");
        site.run("plan.toml --time-limit 1ms").exits(75);
        assert_above(number(&site.launches("results/plan")[0]["wall_seconds"]), 16.0, "the stalled start");
    });
}

#[test]
fn a_host_that_computes_wrongly_is_named_before_any_work_is_kept() {
    if !need_hosts() {
        return;
    }
    let cases = [
        (3, "h2", "PVMC_TEST_PANIC=weights", "the sums of rank 1 on h2 differ", vec!["h2"]),
        (3, "h3", "MOCK_ROUND_UP_IF=plan.toml", "the sums of rank 2 on h3 differ", vec!["h3"]),
        (3, "h1", "MOCK_ROUND_UP_IF=plan.toml", "the sums of rank 0 on h1 differ", vec!["h1"]),
        (
            2,
            "h2",
            "MOCK_ROUND_UP_IF=plan.toml",
            "no majority among rank 0 on h1; rank 1 on h2",
            vec!["h1", "h2"],
        ),
    ];
    in_parallel(cases, |(hosts, sick, fault, blame, suspects)| {
        let site = Site::new(job(10, "hilhorst", "1e15"));
        site.write(&format!("{sick}.env"), format!("export {fault}"));
        let outcome =
            scenario(&site, hosts, &format!("launch {hosts} plan.toml -o out --checkpoint-every 1ms"));
        let log = outcome.exits(1).says(blame).stderr;
        assert_eq!(log.contains("a test fault for rank 1 on h2"), fault.contains("TEST"), "{log}");
        assert_blames(&site, "faulty", &suspects);
        assert_eq!(site.attempts_so_far("out"), 0.0);
    });
}

#[test]
fn a_host_that_goes_wrong_later_spoils_none_of_the_saved_work() {
    if !need_hosts() {
        return;
    }
    let site = Site::new(MIXED_PLAN);
    site.write("h2.env", "export MOCK_ROUND_UP_IF=$PWD/sick");
    let script = "launch 3 plan.toml -o out --checkpoint-every 1ms & await has_results; touch sick; wait $!";
    scenario(&site, 3, script).exits(1).says("the sums of rank 1 on h2 differ");
    assert_blames(&site, "faulty", &["h2"]);
    assert_above(site.attempts("out"), 0.0, "the work from before the fault");
    assert_resumes_to_healthy_bytes(&site);
}

/// Without a word from rank 0, the others would warn after ten seconds.
#[test]
fn rank_0_takes_notes_while_it_waits_for_its_disk() {
    if !need_hosts() {
        return;
    }
    let site = Site::new(job(6, "boost", 100_000));
    site.write("h1.env", "export MOCK_SLOW_DISK=12");
    let script = format!("launch 3 plan.toml -o out {STALL_LIMIT}");
    scenario(&site, 3, &script).exits(0).never_says("no word from");
    assert_all_well(&site, "out");
}
