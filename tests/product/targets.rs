//! Precision targets and their caps.

use crate::support::*;

#[test]
fn a_target_is_reached_and_not_overshot() {
    let site = Site::new(
        "[[job]]\nn = [4, 20]\ntarget_error = 1e-3\n[[job]]\nn = 9\nsampler = 'boost'\ntarget_error = 1e-4",
    );
    site.run("plan.toml --output out").exits(0);
    for (row, target) in site.rows("out").iter().zip([1e-3, 1e-4, 1e-3]) {
        assert!((0.6..=1.0).contains(&(row.relative_error("c_n") / target)));
    }
}

#[test]
fn a_cap_that_comes_first_is_named_and_can_be_raised() {
    let site = Site::new(job(8, "hilhorst", 3_000_017) + "target_error = 1e-3");
    site.run("plan.toml --output out").exits(0).says("reached its cap");
    assert!(
        site.attempts("out") == 3_000_017.0
            && site.json("out/results.json")["rows"][0]["cap_came_first"] == true
    );
    for folder in ["out", "fresh"] {
        assert!(
            !site.run(&format!("plan.toml --output {folder} --scale 100")).exits(0).stderr.contains("cap")
        );
    }
    assert_eq!(site.csv("out"), site.csv("fresh"));
}

#[test]
fn too_few_successes_never_count_as_converged() {
    // The first rung has 20 groups of 512 attempts, of which 6% succeed.
    let site = Site::new("groups = 20\n[[job]]\nn = 3\ntarget_error = 0.5\nneighbours = true");
    site.run("plan.toml --output out").exits(0);
    assert!(number(&site.json("out/results.json")["rows"][0]["effective_sample_size"]) >= 1000.0);
}
