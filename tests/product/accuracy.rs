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

#[test]
fn a_small_version_of_the_full_plan_agrees_with_the_paper_within_4_sigma() {
    if !need_mpi() {
        return;
    }
    let site = Site::new(std::fs::read(source("configs/full.toml")).unwrap());
    let printed = site.mpirun(2, "plan.toml --scale 0.02 --output out").end().exits(0).stdout;
    assert!(printed.lines().any(|line| line.starts_with("1600") && line.contains(")e-6796")), "{printed}");
    assert_agreement_within_4_sigma(&site.analysis("out"), 41);
}

#[test]
fn boost_agrees_with_the_paper_within_4_sigma() {
    let large = [150, 200, 300, 400, 600, 800, 1000, 1200, 1400, 1600];
    let site = Site::new(
        job("\"3..25\"", "boost", 1 << 20)
            + &job("[30, 40, 50, 60, 70, 80, 90, 100]", "boost", 1 << 18)
            + &job(format!("{large:?}"), "boost", 1 << 15),
    );
    site.run("plan.toml --output out").exits(0);
    assert_agreement_within_4_sigma(&site.analysis("out"), 41);
}

#[test]
fn the_samplers_agree_within_4_sigma_at_primes_and_around_each_switch() {
    let small = "[5, 13, 14, 24, 25, 31, 59, 60, 67, 127, 399, 400]";
    let large = "[999, 1000, 1009, 3999, 4000]";
    let site = Site::new(
        [
            job(small, "hilhorst", 2e5),
            job(small, "boost", 1 << 16),
            job(large, "hilhorst", 2e4),
            job(large, "boost", 4096),
        ]
        .concat(),
    );
    site.run("plan.toml --output out").exits(0);
    let analysis = site.analysis("out");
    assert_eq!(items(&analysis["samplers"]).len(), 17);
    for pair in items(&analysis["samplers"]) {
        assert!(
            pair["sigmas"].as_object().unwrap().values().all(|sigmas| number(sigmas).abs() < 4.0),
            "{pair}"
        );
    }
}

#[test]
fn very_large_cells_follow_the_large_n_law_within_4_sigma() {
    let site = Site::new(
        job("[3999, 4000, 10007, 14999, 15000]", "boost", 2048)
            + &job("[100000, 1000000]", "boost", 256)
            + &job(1_000_000, "hilhorst", 64),
    );
    site.run("plan.toml --output out --threads 2").exits(0);
    for row in site.rows("out") {
        let n = row.get("n");
        assert!((row.get("area_rms") / n.sqrt() - 0.25).abs() < 1.0 / n, "n = {n}");
        // So few of Hilhorst's attempts give no trustworthy error.
        if row.0["sampler"] == "boost" {
            assert!(
                (row.get("c_n") - 0.344347308933 * (1.0 - 14.0 / n)).abs() < 4.0 * row.sd("c_n"),
                "n = {n}"
            );
        }
    }
}

/// 15% is three standard deviations of a spread of 200 values.
#[test]
fn over_200_seeds_the_spread_matches_the_reported_error_within_15_percent() {
    let jobs = [(3, "hilhorst", 400_000), (10, "hilhorst", 100_000), (100, "hilhorst", 40_000)];
    let more = [(3, "boost", 131_072), (10, "boost", 65_536), (100, "boost", 8192), (1600, "boost", 2048)];
    let site = Site::new(
        jobs.into_iter()
            .chain(more)
            .map(|(n, sampler, attempts)| job(n, sampler, attempts))
            .collect::<String>(),
    );
    let run = |seed: u32| {
        site.run(&format!("plan.toml --seed {seed} --output {seed}")).exits(0);
        site.rows(&seed.to_string())
    };
    let runs: Vec<Vec<Row>> = (0..200).map(run).collect();
    let mut worst: f64 = 0.0;
    for (index, first) in runs[0].iter().enumerate() {
        let mean = |of: &dyn Fn(&Row) -> f64| runs.iter().map(|rows| of(&rows[index])).sum::<f64>() / 200.0;
        let ratio = |column: &str, power: f64| {
            let centre = mean(&|row| row.get(column));
            let spread = (mean(&|row| (row.get(column) - centre).powi(2)) * 200.0 / 199.0).sqrt();
            spread / mean(&|row| row.sd(column).powf(power)).powf(1.0 / power)
        };
        let [over_mean, over_rms] =
            [1.0, 2.0].map(|power| ["c_n", "perimeter", "area"].map(|column| ratio(column, power)));
        println!(
            "n = {} ({}), p_n, P and A: {over_mean:.2?} of the mean error, {over_rms:.2?} of the rms",
            first.0["n"], first.0["sampler"]
        );
        // Rare large weights skew the errors of the moments, so their mean lies below their rms,
        // which is what the spread must equal.
        worst =
            over_rms.iter().chain(&over_mean[..1]).fold(worst, |worst, ratio| worst.max((ratio - 1.0).abs()));
    }
    assert!(worst < 0.15);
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
}

#[test]
fn the_committed_record_beats_the_paper_fourfold_and_agrees_with_it_within_4_sigma() {
    let [record, paper] = ["docs/record/results.csv", "data/hilhorst-2007-tables.csv"]
        .map(|path| rows(&std::fs::read_to_string(source(path)).unwrap()));
    assert_eq!(paper.len(), 41);
    for theirs in paper {
        let ours = record.iter().find(|row| row.get("n") == theirs.get("n")).unwrap();
        assert_eq!(ours.get("p_exponent"), theirs.get("p_exponent"));
        assert!(
            4.0 * ours.sd("p_mantissa") <= theirs.sd("p_mantissa")
                && ours.sigmas_from(&theirs, "p_mantissa").abs() < 4.0
        );
    }
}
