//! Precision targets and their caps.

use crate::support::*;

#[test]
fn a_target_is_reached_and_not_overshot() {
    let site = Site::new(
        "[[job]]\nn = [4, 20]\ntarget_error = 1e-3\n[[job]]\nn = 9\nsampler = 'boost'\ntarget_error = 1e-4",
    );
    site.run("plan.toml --output out").exits(0);
    let rows = site.rows("out");
    let sides: Vec<&str> = rows.iter().map(|row| row.text("n")).collect();
    assert_eq!(sides, ["4", "9", "20"]);
    for (row, target) in rows.iter().zip([1e-3, 1e-4, 1e-3]) {
        let error = row.relative_error("c_n");
        assert!((0.6..=1.0).contains(&(error / target)), "{}: {error:e} for {target:e}", row.name());
    }
}

#[test]
fn a_cap_that_comes_first_is_named_and_can_be_raised() {
    let site = Site::new(job(8, "hilhorst", 3_000_017) + "target_error = 1e-3");
    site.run("plan.toml --output out").exits(0).says("reached its cap");
    assert_eq!(site.attempts("out"), 3_000_017.0);
    assert_eq!(site.results("out")["rows"][0]["cap_came_first"], true);
    for folder in ["out", "fresh"] {
        site.run(&format!("plan.toml --output {folder} --scale 100")).exits(0).never_says("cap");
    }
    assert_eq!(site.csv("out"), site.csv("fresh"));
}

#[test]
fn too_few_successes_never_count_as_converged() {
    // The first rung has 20 groups of 512 attempts, of which 6% succeed.
    let site = Site::new("groups = 20\n[[job]]\nn = 3\ntarget_error = 0.5\nneighbours = true");
    site.run("plan.toml --output out").exits(0);
    let sample_size = number(&site.results("out")["rows"][0]["effective_sample_size"]);
    assert!(sample_size >= 1000.0, "the run ended with an effective sample of {sample_size}");
}

#[test]
fn many_rows_that_fall_short_share_one_warning_of_each_kind() {
    let site = Site::new(job("[\"3..8\", 20]", "squeeze", 640) + "target_error = 1e-9");
    let outcome = site.run("plan.toml -o out").exits(0).says_times("warning", 2);
    let outcome = outcome.says("7 rows (n = 3–8, 20) reached their cap of attempts before their goals");
    outcome.says("7 rows (n = 3–8, 20) have too few attempts");
    site.run("plan.toml -o out --scale 0.5").exits(0).says_times("asked for", 1);
}
