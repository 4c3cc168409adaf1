//! What earlier releases stored opens whole.

use serde_json::{Value, json};

use crate::support::*;

/// The folders in `tests/data` that earlier releases wrote.
const FIXTURES: [&str; 7] = [
    "format-1/stopped",
    "format-1/finished",
    "format-1/merged",
    "format-2/stopped",
    "format-3/stopped",
    "format-3/finished",
    "format-4/stopped",
];

/// A site with the fixture in `old`, and a copy in `stored` that stays untouched.
fn site(fixture: &str) -> Site {
    let site = Site::new("");
    for copy in ["old", "stored"] {
        site.shell(&format!("cp -r \"$SOURCE/tests/data/{fixture}\" {copy}")).end().exits(0);
    }
    site
}

/// Asserts that `found` has each field of `stored`, at any depth. Later releases may add fields, but never drop one.
fn assert_has_every_field(found: &Value, stored: &Value, place: &str) {
    if let Value::Object(fields) = stored {
        for (key, stored) in fields {
            let found = found.get(key).unwrap_or_else(|| panic!("{place}.{key} is gone"));
            assert_has_every_field(found, stored, &format!("{place}.{key}"));
        }
    } else if let Value::Array(list) = stored {
        assert!(items(found).len() >= list.len(), "{place} is shorter");
        for (stored, found) in list.iter().zip(items(found)) {
            assert_has_every_field(found, stored, place);
        }
    }
}

#[test]
fn every_fixture_gives_its_stored_results_again() {
    for fixture in FIXTURES {
        let site = site(fixture);
        site.shell("rm old/results.*").end().exits(0);
        match fixture.rsplit('/').next().unwrap() {
            "merged" => site.run("merge stored -o old").exits(0),
            "finished" => site.run("old/plan.toml -o old").exits(0),
            _ => site.run("old/plan.toml -o old --time-limit 0.001ms").exits(75),
        };
        assert_close(&site.csv("old"), &site.csv("stored"), 1e-13);
        let stored = site.results("stored");
        let rebuilt = site.results("old");
        assert_has_every_field(&rebuilt, &stored, fixture);
        assert_eq!(items(&rebuilt["rows"]).len(), site.rows("stored").len(), "{fixture}");
        for (stored, rebuilt) in items(&stored["rows"]).iter().zip(items(&rebuilt["rows"])) {
            for key in ["histogram", "core_seconds", "largest_weight", "seeds"] {
                assert_eq!(field(rebuilt, key), field(stored, key), "{key} of {fixture}");
            }
        }
    }
}

#[test]
fn a_stopped_fixture_resumes_to_the_values_of_an_uninterrupted_run() {
    for fixture in ["format-1/stopped", "format-2/stopped", "format-3/stopped"] {
        let site = site(fixture);
        for folder in ["old", "fresh"] {
            site.run(&format!("old/plan.toml -o {folder}")).exits(0);
        }
        // The fixture may come from a SIMD level that rounds differently.
        assert_close(&site.csv("old"), &site.csv("fresh"), 1e-9);
    }
}

#[test]
fn stored_quantities_are_read_whole_and_resume_to_the_values_of_an_uninterrupted_run() {
    let site = site("format-4/stopped");
    let assert_alike = |folder: &str, other: &str| {
        for file in ["results.csv", "quantities.csv", "histograms.csv"] {
            assert_close(
                &site.read(&format!("{folder}/{file}")),
                &site.read(&format!("{other}/{file}")),
                1e-8,
            );
        }
    };
    site.shell("mkdir finished && for name in results quantities histograms; do cp old/finished-$name.csv finished/$name.csv; done").end().exits(0);
    site.run("merge stored -o read").exits(0);
    assert_alike("read", "stored");
    site.run("status old").exits(0).prints("on index");
    for folder in ["old", "fresh"] {
        site.run(&format!("old/plan.toml -o {folder}")).exits(0);
        assert_alike(folder, "finished");
    }
}

#[test]
fn neighbours_keep_the_bytes_of_version_0_2_but_for_the_outer_spacing() {
    let site = site("neighbours-0.2.0");
    site.shell("mkdir released && cp old/finished.csv released/results.csv").end().exits(0);
    assert_contains(&site.printed("status old"), "rows finished: 0 of 4");
    // The first of these goes on from the stopped run.
    for folder in ["old", "fresh"] {
        site.run(&format!("old/plan.toml -o {folder}")).exits(0);
        assert_close(&site.csv(folder), &site.csv("released"), 1e-9);
        // Other levels round the weights differently.
        if string(&site.provenance(folder)["simd_level"]).starts_with("avx") {
            assert_same_but_for_the_outer_spacing(&site.csv(folder), &site.csv("released"));
        }
    }
}

#[test]
fn status_and_report_rewrite_no_checkpoint() {
    for fixture in FIXTURES {
        let site = site(fixture);
        site.run("status old").exits(0);
        let analysis = site.analysis("old");
        let is_unchanged = site.bytes("old/checkpoint.bin") == site.bytes("stored/checkpoint.bin");
        assert!(is_unchanged, "the checkpoint of {fixture} was rewritten");
        // Only this fixture has a stored analysis.
        if fixture.ends_with("merged") {
            let stored = site.json("stored/analysis.json");
            assert_has_every_field(&analysis["comparisons"], field(&stored, "comparisons"), fixture);
            for key in stored.as_object().unwrap().keys() {
                assert!(analysis.get(key).is_some(), "{key} is gone from analysis.json");
            }
        }
    }
}

#[test]
fn the_work_of_a_release_without_a_ledger_is_one_launch() {
    for fixture in ["format-1/stopped", "format-1/finished", "format-1/merged", "format-2/stopped"] {
        let site = site(fixture);
        let stored = site.results("stored");
        let is_merged = stored["provenance"]["merged"] == true;
        let of_build = |key: &str| if is_merged { Value::Null } else { stored["provenance"][key].clone() };
        let core_seconds: f64 = items(&stored["rows"]).iter().map(|row| number(&row["core_seconds"])).sum();
        let expected = json!([{
            "started": null,
            "wall_seconds": null,
            "version": of_build("version"),
            "commit": of_build("commit"),
            "slurm_job_id": null,
            "ranks": null,
            "threads": null,
            "hosts": null,
            "charged_core_seconds": null,
            "sampling_core_seconds": core_seconds,
            "ended": (stored["complete"] == true).then_some("complete"),
            "slow_hosts": null,
            "suspect_hosts": null,
        }]);
        let status: Value = serde_json::from_str(&site.printed("status old --format json")).unwrap();
        assert_eq!(status["launches"], expected, "{fixture}");
    }
}

#[test]
fn a_stored_ledger_alarm_and_budget_are_read_whole() {
    let site = site("format-3/finished");
    let stored = site.results("stored");
    let status: Value = serde_json::from_str(&site.printed("status old --format json")).unwrap();
    assert_eq!(items(&stored["launches"]).len(), 3);
    assert_eq!(status["launches"], stored["launches"]);
    assert_eq!(string(&status["alarm"]), string(&stored["alarm"]));
    for key in ["core_hours", "jobs"] {
        assert_eq!(status["provenance"]["plan"][key], *field(&stored["provenance"]["plan"], key));
    }
}

#[test]
fn a_long_seed_is_also_given_as_text() {
    let site = site("format-1/finished");
    site.run("old/plan.toml -o old").exits(0);
    let results = site.results("old");
    assert_eq!(results["provenance"]["plan"]["seed_text"], "9007199254740993");
    assert_eq!(results["rows"][0]["seeds_text"][0], "9007199254740993");
}

#[test]
fn an_old_merge_is_judged_by_the_sample_of_its_neighbours() {
    let site = site("format-1/merged");
    site.run("merge stored -o old").exits(0).says("for `neighbours`");
    assert_contains(site.first_row("old").text("warning"), "neighbours");
}
