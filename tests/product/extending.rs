//! `scripts/test-installs` adds the measure of `docs/guide/extending.md` to its other builds, by that page's steps.

use std::f64::consts::PI;

use crate::plain::Measured;
use crate::support::*;

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn the_manuals_measure_follows_its_exact_law_within_4_sigma_and_is_stored_like_any_other() {
    let Some(binary) = variant("extended") else { return };
    let site = Site::new(job("\"3..18\"", "boost", 1 << 17) + "nearest_side = true");
    let steps =
        ["plan.toml -o a --scale 0.5", "plan.toml -o a", "plan.toml -o b --seed 1", "merge a b -o out"];
    for step in steps {
        site.shell(&format!("'{binary}' {step}")).end().exits(0);
    }
    let results = site.results("out");
    for (column, exact) in [("nearest_side", 0.25), ("beyond_quarter", (-PI / 4.0).exp())] {
        let sum = sum_over_n(&results, column);
        assert_near(sum.value, exact, 4.0 * sum.sd, column);
        assert_below(sum.sd, 2e-3 * exact, format!("the error of {column}"));
    }

    site.shell(&format!("'{binary}' report out")).end().exits(0);
    assert_contains(&site.read("out/report.html"), "The mean of beyond_quarter");
    assert_eq!(
        crate::quantities::lines(&site, "out/quantities.csv", "nearest_side", "6")[0].text("mean"),
        site.rows("out")[3].text("nearest_side")
    );

    // A build without the measure carries its sums along, but will not add to them.
    site.run("merge a b -o carried").exits(0);
    site.run("plan.toml -o a").exits(2).says("unknown key `nearest_side`");
    site.write("without.toml", job(3, "boost", 1 << 20));
    site.run("without.toml -o a").exits(2).says("does not know");
    site.shell(&format!("'{binary}' merge carried -o back")).end().exits(0);
    assert_eq!(site.csv("back"), site.csv("out"));
}

/// Σ p_n times a column, and its error from the groups.
fn sum_over_n(results: &serde_json::Value, column: &str) -> Measured {
    let mut sum = 0.0;
    let mut variance = 0.0;
    for row in items(&results["rows"]) {
        let p_over_c = 10f64.powf(number(&row["log10_p"])) / number(&row["c_n"]);
        let weights = items(&row["group_means"]["c_n"]);
        let values = items(&row["group_means"][column]);
        let terms: Vec<f64> =
            weights.iter().zip(values).map(|(c_n, value)| p_over_c * number(c_n) * number(value)).collect();
        let count = terms.len() as f64;
        let mean = terms.iter().sum::<f64>() / count;
        sum += mean;
        variance += terms.iter().map(|term| (term - mean).powi(2)).sum::<f64>() / (count * (count - 1.0));
    }
    Measured { value: sum, sd: variance.sqrt() }
}
