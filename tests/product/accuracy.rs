//! Right values, with honest error bars.

use serde_json::Value;

use crate::support::*;

/// Asserts every comparison with the paper in so many rows, every sum rule, and p_3 of Hayen and Quine.
fn assert_agreement_within_4_sigma(analysis: &Value, rows: usize) {
    let comparisons = items(&analysis["comparisons"]);
    assert_eq!(comparisons.len(), rows);
    for row in comparisons {
        let columns = row["hilhorst"].as_object().unwrap();
        assert!(columns.len() >= 7, "too few columns in {row}");
        assert_eq!(row["trusted"], true, "{row}");
        for (column, against) in columns {
            assert_within_4_sigma(number(&against["sigmas"]), format!("{column} at n = {}", row["n"]));
        }
    }
    let rules = items(&analysis["sum_rules"]);
    assert_eq!(rules.len(), 7);
    for rule in rules {
        assert_within_4_sigma(number(&rule["sigmas"]), rule);
    }
    let p_3 = &comparisons[0]["earlier"];
    assert_within_4_sigma(number(&p_3["sigmas"]), p_3);
}

/// Asserts that `out` has so many rows, and that each has the exact p_n and moments.
fn assert_exact_within_4_sigma(site: &Site, count: usize) {
    let rows = site.rows("out");
    assert_eq!(rows.len(), count);
    for (row, truth) in rows.iter().zip(&exact_for(&rows)) {
        for column in EXACT_COLUMNS {
            assert_within_4_sigma(
                row.sigmas_from_exact(truth, column),
                format!("{column} at {}", row.name()),
            );
        }
    }
}

/// Asserts that every row of `out` has a relative error of c_n below `limit`.
fn assert_errors_below(site: &Site, limit: f64) {
    for row in site.rows("out") {
        assert_below(row.relative_error("c_n"), limit, format!("the error at {}", row.name()));
    }
}

#[test]
fn a_small_version_of_the_full_plan_agrees_with_the_paper_and_the_exact_values_within_4_sigma() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(read_source("configs/full.toml"));
    let printed = site.mpirun(2, "plan.toml --scale 0.02 --output out").end().exits(0).stdout;
    let last_row = printed.lines().find(|line| line.starts_with("1600")).expect("a line for n = 1600");
    assert_contains(last_row, ")e-6796");
    assert_agreement_within_4_sigma(&site.analysis("out"), 41);
    assert_exact_within_4_sigma(&site, 41);
}

#[test]
fn boost_and_squeeze_agree_with_the_paper_and_the_exact_values_within_4_sigma() {
    for sampler in ["boost", "squeeze"] {
        let large = [150, 200, 300, 400, 600, 800, 1000, 1200, 1400, 1600];
        let site = Site::new(
            job("\"3..25\"", sampler, 1 << 20)
                + &job("[30, 40, 50, 60, 70, 80, 90, 100]", sampler, 1 << 18)
                + &job(format!("{large:?}"), sampler, 1 << 15),
        );
        site.run("plan.toml --output out").exits(0);
        assert_agreement_within_4_sigma(&site.analysis("out"), 41);
        assert_exact_within_4_sigma(&site, 41);
    }
}

/// The shipped record is of `squeeze`, so the two are independent.
#[test]
fn the_shipped_record_agrees_with_a_long_run_of_boost_within_4_sigma() {
    let shipped = shipped_record();
    let boost = boost_record();
    assert_eq!(shipped.len(), 70);
    assert_eq!(boost.len(), 70);
    let pairs = || shipped.iter().zip(&boost);

    // The rows are n = 3 to 50, and then 22 larger n.
    let mut sharp_rows_above_50 = 0;
    for (new, old) in pairs() {
        assert_eq!(new.text("n"), old.text("n"));
        let joint_error = new.relative_error("c_n").hypot(old.relative_error("c_n"));
        let is_sharp = joint_error <= 2e-5;
        if new.get("n") <= 50.0 {
            assert!(is_sharp, "an error of {joint_error:e} at n = {}", new.text("n"));
        } else if is_sharp {
            sharp_rows_above_50 += 1;
        }
    }
    assert!(sharp_rows_above_50 >= 10, "only {sharp_rows_above_50} sharp rows above n = 50");

    for column in ["c_n", "perimeter", "area"] {
        let pulls: Vec<f64> = pairs().map(|(new, old)| new.sigmas_from(old, column)).collect();
        assert_chi_squared_within_4_sigma(&pulls, column);
    }
}

#[test]
fn the_samplers_agree_within_4_sigma_at_primes_and_around_each_switch() {
    let sides = "[5, 6, 7, 13, 14, 24, 25, 47, 48, 59, 60, 127]";
    let site = Site::new(
        job(sides, "hilhorst", 1e6) + &job(sides, "boost", 1 << 18) + &job(sides, "squeeze", 1 << 18),
    );
    site.run("plan.toml --output out").exits(0);
    assert_exact_within_4_sigma(&site, 36);
    let analysis = site.analysis("out");
    assert_eq!(items(&analysis["samplers"]).len(), 36);
    for pair in items(&analysis["samplers"]) {
        let columns = pair["sigmas"].as_object().unwrap();
        assert!(!columns.is_empty(), "nothing is compared in {pair}");
        for sigmas in columns.values() {
            assert_within_4_sigma(number(sigmas), pair);
        }
    }
}

#[test]
fn boost_and_hilhorst_are_exact_on_both_sides_of_each_switch_at_large_n_within_4_sigma() {
    let sides = "[399, 400, 999, 1000, 3999, 4000, 14999, 15000]";
    let site = Site::new(job(sides, "boost", 8192) + &job(400, "hilhorst", 2e6));
    site.run("plan.toml --output out").exits(0);
    assert_exact_within_4_sigma(&site, 9);
    // A bias of 1% would show.
    assert_errors_below(&site, 0.0025);
}

#[test]
fn squeeze_is_exact_on_both_sides_of_each_switch_at_large_n_within_4_sigma() {
    let site = Site::new(job("[249, 250, 999, 1000, 3999, 4000]", "squeeze", 1 << 13));
    site.run("plan.toml --output out").exits(0);
    assert_exact_within_4_sigma(&site, 6);
    assert_errors_below(&site, 1.5e-3);
}

#[test]
fn very_large_cells_have_the_exact_c_n_within_4_sigma() {
    // A kernel makes eight attempts of a group at once, so with more groups half of its work would be wasted.
    let site = Site::new(
        "groups = 32\n".to_owned()
            + &job("[4000, 10007, 15000]", "boost", 2048)
            + &job("[100000, 1000000]", "boost", 256)
            + &job("[10007, 1000000]", "squeeze", 256)
            + &job(1_000_000, "hilhorst", 64),
    );
    site.run("plan.toml --output out --threads 2").exits(0);
    let rows = site.rows("out");
    assert_eq!(rows.len(), 8);
    for (row, truth) in rows.iter().zip(&exact_for(&rows)) {
        let n = row.get("n");
        assert_near(
            row.get("area_rms") / n.sqrt(),
            0.25,
            1.0 / n,
            format!("area_rms / √n at {}", row.name()),
        );
        // So few of Hilhorst's attempts give no trustworthy error.
        if row.text("sampler") != "hilhorst" {
            assert_within_4_sigma(row.sigmas_from_exact(truth, "c_n"), row.name());
        }
    }
}

#[test]
fn a_budget_too_small_is_flagged() {
    let site = Site::new(job(3, "hilhorst", 2) + &job(10, "hilhorst", 500) + &job(11, "hilhorst", 1e5));
    let outcome = site.run("plan.toml --output out --quiet").exits(0);
    outcome.says("n = 10 (hilhorst) has too few attempts").never_says("n = 11");

    let results = site.results("out");
    let flagged: Vec<bool> = items(&results["rows"]).iter().map(|row| row["warning"].is_string()).collect();
    assert_eq!(flagged, [true, true, false]);

    let csv = site.csv("out");
    assert_lacks(&csv.to_lowercase(), "nan");
    assert_ends_with(csv.lines().next().unwrap(), ",warning");
    let [hopeless, _, ample] = &site.rows("out")[..] else { panic!("not three rows:\n{csv}") };
    // Neither attempt at n = 3 succeeds, which says nothing of the error.
    assert_eq!(hopeless.get("c_n"), 0.0);
    assert_eq!(hopeless.text("c_n_sd"), "");
    assert_ne!(hopeless.text("warning"), "");
    assert_eq!(ample.text("warning"), "");
}
