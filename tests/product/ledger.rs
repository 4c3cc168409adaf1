//! The ledger and the alarms, as `results.json`, `status`, `merge` and the report give them.

use serde_json::Value;

use crate::support::*;

/// Words that only the text of an alarm has.
const ALARM: &str = "standard errors from its exact value";

/// Copies a folder that an earlier release wrote into the site, under a new name.
fn copy_fixture(site: &Site, fixture: &str, name: &str) {
    site.shell(&format!("cp -r \"$SOURCE/tests/data/{fixture}\" {name}")).end().exits(0);
}

fn status_json(site: &Site, folder: &str) -> Value {
    serde_json::from_str(&site.printed(&format!("status {folder} --format json"))).unwrap()
}

#[test]
fn merge_refuses_each_bad_run_by_name() {
    let site = Site::new(job(6, "squeeze", 1 << 16));
    for seed in [1, 2] {
        site.run(&format!("plan.toml --seed {seed} -o good-{seed}")).exits(0);
    }
    for seed in [3, 4] {
        copy_fixture(&site, &format!("biased/alarmed-{seed}"), &format!("bad-{seed}"));
    }
    let refused = site.run("merge good-1 bad-3 good-2 bad-4 -o all").exits(2);
    let refused = refused.says("bad-3: n = 6 (squeeze): p_n is").says("bad-4: n = 6 (squeeze): p_n is");
    refused.says("help: leave out").never_says("good-");
    site.assert_absent("all");

    site.run("merge good-1 good-2 -o all").exits(0).never_says(ALARM);
    assert_eq!(field(&site.results("all"), "alarm"), &Value::Null);
    let before = site.bytes("all/checkpoint.bin");
    site.run("merge good-1 good-2 bad-3 -o all").exits(2).says("nothing was changed");
    assert!(site.bytes("all/checkpoint.bin") == before, "the earlier merge was changed");
}

#[test]
fn a_fault_that_shows_only_in_the_pool_is_stored_and_shown() {
    // Each run has too few attempts to be judged.
    let site = Site::new("");
    for seed in 1..=3 {
        copy_fixture(&site, &format!("biased/quiet-{seed}"), &format!("seed-{seed}"));
    }
    site.run("merge seed-* -o all").exits(1).says("error: these runs pass the check");
    let results = site.results("all");
    let alarm = string(&results["alarm"]);
    assert_contains(alarm, ALARM);
    assert_eq!(site.first_row("all").text("warning"), alarm);
    assert_eq!(results["rows"][0]["warning"], alarm);

    site.run("status all").exits(0).prints("it has an alarm").says_times(ALARM, 1);
    site.run("report all").exits(0);
    assert_eq!(site.read("all/report.html").matches(ALARM).count(), 1);
    assert_contains(pvmc_mpi::Record::load(site.path("all")).unwrap().csv(), alarm);
    site.run("merge all -o again").exits(2).says(&format!("all: {alarm}"));
}

#[test]
fn a_merge_keeps_the_launches_of_all_its_inputs() {
    let site = Site::new("");
    let mut launches = Vec::new();
    for (fixture, name) in [("format-1/finished", "a"), ("format-2/stopped", "b")] {
        copy_fixture(&site, fixture, name);
        launches.extend_from_slice(items(&status_json(&site, name)["launches"]));
    }
    site.run("merge a b -o both").exits(0);
    assert_eq!(launches.len(), 2);
    assert_eq!(items(&site.results("both")["launches"]), launches);
}

#[test]
fn status_and_the_report_show_the_ledger() {
    let site = Site::new("");
    copy_fixture(&site, "format-2/stopped", "old");
    let status = site.printed("status old");
    let mut lines = status.lines().skip_while(|line| !line.contains("started (UTC)"));
    let entry: Vec<&str> = lines.nth(1).unwrap().split_whitespace().collect();
    assert_eq!(entry[..3], ["1", "-", "3fd8334"]);
    assert_eq!(entry.last(), Some(&"unknown"));
    assert_eq!(lines.next(), Some("launches: 1"));

    site.run("report old").exits(0);
    assert_contains(&site.read("old/report.html"), "<td>3fd8334</td>");
}

#[test]
fn status_as_json_is_the_results_and_whether_the_job_runs() {
    let site = Site::new(endless_plan());
    let job = site.start("plan.toml -o out --threads 1 --checkpoint-every 0.1s");
    site.wait_for_results("out");
    assert_eq!(status_json(&site, "out")["running"], true);
    job.signal("TERM");
    job.end().exits(75);

    // A slow last save leaves a receipt, which only `status` would show.
    site.shell("rm -f out/.charge-*").end().exits(0);
    let mut expected = site.results("out");
    expected["running"] = false.into();
    assert_eq!(status_json(&site, "out"), expected);
    site.run("status out --format csv").exits(2).says("text, json");
}

#[test]
fn status_and_the_report_agree_on_an_alarm_that_was_never_stored() {
    let site = Site::new("");
    copy_fixture(&site, "biased/unmarked", "old");
    let status = status_json(&site, "old");
    let alarm = string(&status["alarm"]);
    assert_contains(alarm, ALARM);
    assert_eq!(status["rows"][0]["warning"], alarm);
    site.run("status old").exits(0).prints("it has an alarm").says_times(ALARM, 1);
    site.run("report old").exits(0);
    assert_eq!(site.read("old/report.html").matches(ALARM).count(), 1);
}

#[test]
fn merging_20_runs_takes_at_most_half_as_much_memory_again_as_merging_4() {
    if !need(succeeds("env time --version"), "GNU time") {
        return;
    }
    let site = Site::new(job("\"3..8\"", "squeeze", 64) + "laws = true");
    site.shell("for seed in $(seq 10 29); do \"$PVMC\" plan.toml --seed $seed -o run-$seed || exit; done")
        .end()
        .exits(0);
    let kilobytes = |folders: &str, output: &str| {
        site.shell(&format!("env time -f %M -o peak \"$PVMC\" merge {folders} -o {output}")).end().exits(0);
        site.read("peak").trim().parse::<f64>().unwrap()
    };
    assert_below(kilobytes("run-*", "many") / kilobytes("run-1[0-3]", "few"), 1.5, "the ratio of the peaks");
    assert_eq!(site.attempts("many"), 20.0 * 6.0 * 64.0);
}

#[test]
fn a_merge_has_the_groups_of_the_run_with_the_fewest_wherever_that_comes() {
    let site = Site::new("");
    for groups in [20, 30, 64] {
        site.write("plan.toml", format!("groups = {groups}\nseed = {groups}\n{}", job(6, "squeeze", 20_000)));
        site.run(&format!("plan.toml -o run-{groups}")).exits(0);
    }
    site.run("merge run-20 run-30 run-64 -o rising").exits(0);
    site.run("merge run-64 run-30 run-20 -o falling").exits(0);
    assert_eq!(site.csv("falling"), site.csv("rising"));
    assert_eq!(items(&site.results("falling")["rows"][0]["group_means"]["attempts"]).len(), 20);
}
