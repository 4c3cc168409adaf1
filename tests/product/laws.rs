//! The laws of area and perimeter, and the shipped record.

use pvmc_mpi::{Quantity, Record};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::plain::*;
use crate::support::*;

/// The rows that the `law` command prints, of which there is at least one.
#[track_caller]
fn law(site: &Site, arguments: &str) -> Vec<Row> {
    site.printed_rows(&format!("law {arguments}"))
}

/// Asserts that the record's upper tail at each point is the share of counted cells whose `size` is larger.
fn assert_tails_match_the_count(
    quantity: &str,
    points: &str,
    patches: &[Vec<Sizes>],
    size: fn(&Sizes) -> f64,
) {
    let rows = law(&Site::new(""), &format!("{quantity} {points}"));
    assert_eq!(rows.len(), points.split(' ').count());
    for row in rows {
        let x = row.get("x");
        let counted = ratio_of_sums(patches.iter().map(|cells| Fraction {
            numerator: cells.iter().filter(|cell| size(cell) > x).count() as f64,
            denominator: cells.len() as f64,
        }));
        let sigmas = (row.get("sf") - counted.value) / counted.sd;
        println!("{quantity} at {x}: {sigmas:+.1}σ");
        assert_within_4_sigma(sigmas, format!("{quantity} at {x}"));
    }
}

/// Asserts that the density and the smaller tail from a folder agree with the record's.
fn assert_law_matches_the_record(site: &Site, output: &str, arguments: &str) {
    let own = law(site, &format!("{arguments} --from {output}"));
    let shipped = law(site, arguments);
    assert_eq!(own.len(), shipped.len());
    for (own, shipped) in own.iter().zip(&shipped) {
        let tail = if own.get("cdf") < 0.5 { "cdf" } else { "sf" };
        for column in ["pdf", tail] {
            let what = format!("{output}, {arguments}: {column} at {}", own.text("x"));
            assert_within_4_sigma(own.sigmas_from(shipped, column), what);
        }
    }
}

#[test]
fn the_record_matches_a_count_of_3_million_cells_within_4_sigma() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let patches: Vec<Vec<Sizes>> = (0..90).map(|_| plain_sizes(&mut random)).collect();
    assert_tails_match_the_count("area", "0.05 0.2 0.5 1 2 3 4", &patches, |cell| cell.area);
    assert_tails_match_the_count("perimeter", "1 2 3 4 5 6.5 8", &patches, |cell| cell.perimeter);
}

#[test]
fn every_sampler_gives_the_records_laws_within_4_sigma() {
    let site = Site::new("");
    for sampler in SAMPLERS {
        let attempts = if sampler == "hilhorst" { 1 << 21 } else { 1 << 17 };
        site.write("plan.toml", job("\"3..26\"", sampler, attempts) + "laws = true");
        site.run(&format!("plan.toml -o {sampler}")).exits(0);
        for arguments in ["area 0.001 0.3 1 4 8", "perimeter 0.1 4 10", "area 0.5 6 --sides 7 --density 0.7"]
        {
            assert_law_matches_the_record(&site, sampler, arguments);
        }
    }

    let laws = &site.analysis("squeeze")["laws"];
    let checks = items(&laws["checks"]);
    assert_eq!(checks.len(), 5);
    for check in checks {
        assert_within_4_sigma(number(&check["sigmas"]), check);
    }
    assert_below(number(&laws["largest_moment_difference"]), 0.01, "the largest difference of a moment");
    assert!(laws["area_moments"][3]["value"].is_number(), "{}", laws["area_moments"]);
    let tail = &laws["area_tails"][3];
    assert_near(number(&tail["fits_over_truth"][0]), 1.27, 0.01, tail);
    for figure in ["area_law", "perimeter_law_log", "area_fits"] {
        site.assert_exists(&format!("squeeze/figures/{figure}.png"));
    }
    crate::report::assert_latex_compiles(&site, "squeeze");
}

#[test]
fn a_short_run_that_missed_the_elongated_cells_is_within_3_sigma_and_passes_on_its_rows_warning() {
    let site = Site::new(job(100, "hilhorst", 40_000) + "laws = true");
    site.run("plan.toml --seed 13 -o out").exits(0);
    let outcome = site.run("law area 1 --sides 100 --from out --format csv").exits(0).says("heavy tail");
    let own = rows(&outcome.stdout).remove(0);
    let shipped = law(&site, "area 1 --sides 100").remove(0);
    assert_below(own.sigmas_from(&shipped, "cdf").abs(), 3.0, "the distance from the record, in σ");
}

#[test]
fn extreme_values_are_written_so_that_any_reader_takes_them() {
    let site = Site::new("");
    let mut checked = 0;
    for arguments in [
        "area 1e-106 1e-102 1e-156 186 190",
        "area --density 1e-80",
        "area --density 1e80",
        "perimeter --density 1e200",
    ] {
        let text = site.printed(&format!("law {arguments}"));
        for fault in ["?", "-e0", "not trusted"] {
            assert_lacks(&text, fault);
        }
        for row in law(&site, arguments) {
            for column in row.columns() {
                assert!(!row.get(column).is_subnormal(), "{column} is subnormal in {row:?}");
            }
            for (value, sd) in [("pdf", "pdf_sd"), ("cdf", "cdf_sd"), ("sf", "sf_sd"), ("value", "sd")] {
                let has_column = row.columns().any(|column| column == value);
                if has_column && row.get(value) != 1.0 {
                    // A value and its error underflow together.
                    assert_eq!(row.get(value) == 0.0, row.get(sd) == 0.0, "{value} in {row:?}");
                    checked += 1;
                }
            }
        }
    }
    // Five points have a density and one tail that is not 1, and three summaries have 17 lines.
    assert_eq!(checked, 5 * 2 + 3 * 17);
    site.run("law area --density 1e-80").exits(0).prints("1.99296305(6").prints(")e240").prints(")e320");
}

#[test]
fn the_csv_of_quantiles_names_them_and_gives_their_errors() {
    let site = Site::new("");
    let printed = site.printed("law area 1 --sides 3 --quantile 0.5 --format csv");
    assert_starts_with(&printed, "x,pdf,pdf_sd,cdf,cdf_sd,sf,sf_sd,log10_cdf,log10_sf,quantile,x_sd\n");
    let median = &rows(&printed)[1];
    assert_eq!(median.get("quantile"), 0.5);
    assert_near(median.sd("x") * median.get("pdf") / median.sd("cdf"), 1.0, 1e-9, "x_sd × pdf / cdf_sd");
}

#[test]
fn the_record_gives_every_numeric_column() {
    let record = Record::shipped().unwrap();
    let row = rows(record.csv()).into_iter().find(|row| row.text("n") == "6").unwrap();
    let numeric: Vec<&str> = row.columns().filter(|column| row.get(column).is_finite()).collect();
    assert_eq!(numeric.len(), 23, "{numeric:?}");
    for column in numeric {
        assert_eq!(record.estimate(6, column).unwrap().value, row.get(column), "{column}");
    }
}

#[test]
fn what_the_data_cannot_support_gets_no_number() {
    let site =
        Site::new(job("\"4..16\"", "squeeze", 1 << 15) + "laws = true\n" + &job(3, "squeeze", 1 << 15));
    site.run("plan.toml -o out").exits(0);
    for (arguments, words) in [
        ("area 1 --from out", "n = 3"),
        ("area 60 --sides 5 --from out", "too few"),
        ("area 1e300", "too few"),
        ("area 1e4", "no value"),
    ] {
        let outcome = site.run(&format!("law {arguments} --format csv")).exits(0).says(words);
        assert_ends_with(&outcome.stdout, ",,,,,,,,\n");
        site.run(&format!("law {arguments}")).exits(0).prints("not trusted");
    }
    assert_eq!(law(&site, "area --quantile 0.25 --from out")[0].get("quantile"), 0.25);
    assert_above(law(&site, "area 1 --sides 5 --from out")[0].get("cdf"), 0.5, "the cdf of a row with laws");
    for row in law(&site, "area --from out") {
        assert_eq!(row.text("value"), "", "{row:?}");
    }
    assert_eq!(site.analysis("out")["laws"]["checks"], serde_json::json!([]));
    assert_contains(&site.read("out/report.html"), "need more of the common");
}

#[test]
fn bad_arguments_are_refused_by_name() {
    let site = Site::new(job(5, "boost", 10_000));
    site.run("plan.toml -o out").exits(0);
    for (arguments, words) in [
        ("law area -1", "not negative"),
        ("law area -1e-3", "not negative"),
        ("law area -.5", "not negative"),
        ("law area 1 --density -1E-3", "positive"),
        ("law area nan", "finite"),
        ("law area inf", "finite"),
        ("law area 1,5", "write 1.5"),
        ("law volume 1", "area or perimeter"),
        ("law area 1 --density 0", "positive"),
        ("law area --quantile 1", "between 0 and 1"),
        ("law area 1 --sides 2", "from 3"),
        ("law area 1 --sides 777", "not for n = 777"),
        ("law area 1 --from out", "laws = true"),
        ("law area 1 --from nowhere", "nowhere"),
        ("table 777", "no row for n = 777"),
    ] {
        site.run(arguments).exits(2).says(words);
    }
}

#[test]
fn the_commands_quote_the_record_in_every_format() {
    let site = Site::new("");
    let printed = site.run("law area 4 --format csv").exits(0).says("shipped record").stdout;
    assert_starts_with(&printed, "x,pdf,pdf_sd,cdf,cdf_sd,sf,sf_sd,log10_cdf,log10_sf\n");

    let area = |arguments: &str| law(&site, &format!("area {arguments}")).remove(0);
    let usual = area("4");
    let record = Record::shipped().unwrap();
    assert_eq!(usual.get("sf"), record.law(Quantity::Area, None, 1.0).unwrap().sf(4.0));
    let dense = area("2 --density 2");
    assert_near(dense.get("pdf") / usual.get("pdf"), 2.0, 1e-12, "the pdf at twice the density");
    assert_near(area("--quantile 0.25").get("cdf"), 0.25, 1e-12, "the cdf at the first quartile");
    let tiny = area("1e-200");
    assert_eq!(tiny.get("cdf"), 0.0);
    assert_near(tiny.get("log10_cdf"), -599.7558, 1e-4, "log10_cdf at 1e-200");

    for command in ["law perimeter", "table 6 1600"] {
        site.run(command).exits(0).prints("from the shipped record");
        let printed = site.printed(&format!("{command} --format JSON"));
        let json: serde_json::Value = serde_json::from_str(&printed).unwrap();
        assert_contains(string(&json["source"]), "seed 2027");
        assert!(items(&json["rows"]).len() >= 2, "{printed}");
    }
}

/// `scripts/record` writes all of these from one run.
#[test]
fn the_committed_tables_are_those_of_the_shipped_record() {
    let site = Site::new("");
    assert_eq!(site.printed("table --format csv"), read_source("docs/record/results.csv"));
    for quantity in ["area", "perimeter"] {
        let committed = read_source(&format!("docs/record/{quantity}.csv"));
        let points: Vec<String> = rows(&committed).iter().map(|row| row.text("x").to_owned()).collect();
        let printed = site.printed(&format!("law {quantity} {} --format csv", points.join(" ")));
        assert_close(&printed, &committed, 1e-10);
    }
    let bytes = source("data/record.bin").metadata().unwrap().len();
    assert!(bytes <= 2_000_000, "the record has {bytes} bytes");
}
