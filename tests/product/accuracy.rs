//! Right values, with honest error bars.

use serde_json::Value;

use crate::support::*;

/// Every comparison with the paper, every sum rule, and p_3 of Hayen and Quine.
fn assert_agreement_within_4_sigma(analysis: &Value, rows: usize) {
    let comparisons = items(&analysis["comparisons"]);
    assert_eq!(comparisons.len(), rows);
    for row in comparisons {
        let columns = row["hilhorst"].as_object().unwrap();
        assert!(columns.len() >= 7 && row["trusted"] == true, "{row}");
        for (column, against) in columns {
            assert!(number(&against["sigmas"]).abs() < 4.0, "{column} at n = {}: {against}", row["n"]);
        }
    }
    assert_eq!(items(&analysis["sum_rules"]).len(), 7);
    for rule in items(&analysis["sum_rules"]).iter().chain([&comparisons[0]["earlier"]]) {
        assert!(number(&rule["sigmas"]).abs() < 4.0, "{rule}");
    }
}

/// p_n and the four moments of each of so many rows. Returns those rows.
fn assert_exact_within_4_sigma(site: &Site, count: usize) -> Vec<Row> {
    let rows = site.rows("out");
    assert_eq!(rows.len(), count);
    let truths = exact(&rows.iter().map(|row| row.0["n"].clone()).collect::<Vec<_>>().join(" "));
    for (row, truth) in rows.iter().zip(&truths) {
        for column in ["c_n", "perimeter", "perimeter2", "area", "area2"] {
            let sigmas = row.sigmas_from_exact(truth, column);
            assert!(sigmas.abs() < 4.0, "{column} at n = {} ({}): {sigmas}", row.0["n"], row.0["sampler"]);
        }
    }
    rows
}

#[test]
fn a_small_version_of_the_full_plan_agrees_with_the_paper_and_the_exact_values_within_4_sigma() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(std::fs::read(source("configs/full.toml")).unwrap());
    let printed = site.mpirun(2, "plan.toml --scale 0.02 --output out").end().exits(0).stdout;
    assert!(printed.lines().any(|line| line.starts_with("1600") && line.contains(")e-6796")), "{printed}");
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

/// The shipped record is of `squeeze`. The χ² of k rows has the standard deviation √(2k).
#[test]
fn the_shipped_record_agrees_with_a_long_run_of_boost_within_4_sigma() {
    let shipped = rows(&Site::new("").run("table --format csv").exits(0).stdout);
    let pairs: Vec<(Row, Row)> = shipped.into_iter().zip(record()).collect();
    assert!(pairs.len() == 70 && pairs.iter().all(|(new, old)| new.0["n"] == old.0["n"]));
    let is_sharp =
        |(new, old): &(Row, Row)| new.relative_error("c_n").hypot(old.relative_error("c_n")) <= 2e-5;
    assert!(
        pairs[..48].iter().all(is_sharp) && pairs[48..].iter().filter(|pair| is_sharp(pair)).count() >= 10
    );
    for column in ["c_n", "perimeter", "area"] {
        let pulls = || pairs.iter().map(|(new, old)| new.sigmas_from(old, column));
        let (chi2, largest) =
            (pulls().map(|pull| pull * pull).sum::<f64>(), pulls().map(f64::abs).fold(0.0, f64::max));
        println!("{column}: χ² = {chi2:.1} for 70 rows, and at most {largest:.1}σ");
        assert!((chi2 - 70.0).abs() < 4.0 * 140f64.sqrt() && largest < 4.0);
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
        assert!(
            pair["sigmas"].as_object().unwrap().values().all(|sigmas| number(sigmas).abs() < 4.0),
            "{pair}"
        );
    }
}

#[test]
fn boost_and_hilhorst_are_exact_on_both_sides_of_each_switch_at_large_n_within_4_sigma() {
    let sides = "[399, 400, 999, 1000, 3999, 4000, 14999, 15000]";
    let site = Site::new(job(sides, "boost", 8192) + &job(400, "hilhorst", 2e6));
    site.run("plan.toml --output out").exits(0);
    // A bias of 1% would show.
    assert!(assert_exact_within_4_sigma(&site, 9).iter().all(|row| row.relative_error("c_n") < 0.0025));
}

#[test]
fn squeeze_is_exact_on_both_sides_of_each_switch_at_large_n_within_4_sigma() {
    let site = Site::new(job("[249, 250, 999, 1000, 3999, 4000]", "squeeze", 1 << 13));
    site.run("plan.toml --output out").exits(0);
    assert!(assert_exact_within_4_sigma(&site, 6).iter().all(|row| row.relative_error("c_n") < 1.5e-3));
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
    for row in site.rows("out") {
        let n = row.get("n");
        assert!((row.get("area_rms") / n.sqrt() - 0.25).abs() < 1.0 / n, "n = {n}");
        // So few of Hilhorst's attempts give no trustworthy error.
        if row.0["sampler"] != "hilhorst" {
            assert!(row.sigmas_from_exact(&exact(&row.0["n"])[0], "c_n").abs() < 4.0, "n = {n}");
        }
    }
}

#[test]
fn a_budget_too_small_is_flagged() {
    let site = Site::new(job(3, "hilhorst", 2) + &job(10, "hilhorst", 500) + &job(11, "hilhorst", 1e5));
    let outcome =
        site.run("plan.toml --output out --quiet").exits(0).says("n = 10 (hilhorst) has too few attempts");
    assert!(!outcome.stderr.contains("n = 11") && !site.csv("out").to_lowercase().contains("nan"));
    let results = site.json("out/results.json");
    assert_eq!(
        items(&results["rows"]).iter().map(|row| row["warning"].is_string()).collect::<Vec<_>>(),
        [true, true, false]
    );
    // Neither attempt at n = 3 succeeds, which says nothing of the error.
    let rows = site.rows("out");
    assert!(rows[0].get("c_n") == 0.0 && rows[0].0["c_n_sd"].is_empty() && !rows[0].0["warning"].is_empty());
    assert!(site.csv("out").lines().next().unwrap().ends_with(",warning") && rows[2].0["warning"].is_empty());
}
