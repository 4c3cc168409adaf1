//! The laws of area and perimeter, and the shipped record.

use pvmc_mpi::{Quantity, Record};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::plain::*;
use crate::support::*;

fn law(site: &Site, arguments: &str) -> Vec<Row> {
    rows(&site.run(&format!("law {arguments} --format csv")).exits(0).stdout)
}

#[test]
fn the_record_matches_a_count_of_3_million_cells_within_4_sigma() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let patches: Vec<Vec<[f64; 2]>> = (0..90).map(|_| plain_sizes(&mut random)).collect();
    for (index, arguments) in
        ["area 0.05 0.2 0.5 1 2 3 4", "perimeter 1 2 3 4 5 6.5 8"].into_iter().enumerate()
    {
        for row in law(&Site::new(""), arguments) {
            let above = |cells: &Vec<[f64; 2]>| {
                [cells.iter().filter(|sizes| sizes[index] > row.get("x")).count() as f64, cells.len() as f64]
            };
            let (counted, sd) = ratio_of_sums(&patches.iter().map(above).collect::<Vec<_>>());
            println!("{arguments:.4} at {}: {:+.1}σ", row.get("x"), (row.get("sf") - counted) / sd);
            assert!((row.get("sf") - counted).abs() < 4.0 * sd);
        }
    }
}

#[test]
fn every_sampler_gives_the_records_laws_within_4_sigma() {
    let site = Site::new("");
    for sampler in SAMPLERS {
        site.write(
            "plan.toml",
            job("\"3..26\"", sampler, 1 << if sampler == "hilhorst" { 21 } else { 17 }) + "laws = true",
        );
        site.run(&format!("plan.toml -o {sampler}")).exits(0);
        for arguments in ["area 0.001 0.3 1 4 8", "perimeter 0.1 4 10", "area 0.5 6 --sides 7 --density 0.7"]
        {
            for (own, shipped) in
                law(&site, &format!("{arguments} --from {sampler}")).iter().zip(law(&site, arguments))
            {
                let tail = if own.get("cdf") < 0.5 { "cdf" } else { "sf" };
                assert!(
                    ["pdf", tail].iter().all(|column| own.sigmas_from(&shipped, column).abs() < 4.0),
                    "{sampler}, {arguments}: {}",
                    own.0["x"]
                );
            }
        }
    }
    let laws = &site.analysis("squeeze")["laws"];
    assert!(
        items(&laws["checks"]).len() == 5
            && items(&laws["checks"]).iter().all(|check| number(&check["sigmas"]).abs() < 4.0)
    );
    assert!(
        number(&laws["largest_moment_difference"]) < 0.01 && laws["area_moments"][3]["value"].is_number()
    );
    assert!((number(&laws["area_tails"][3]["fits_over_truth"][0]) - 1.27).abs() < 0.01);
    assert!(
        ["area_law", "perimeter_law_log", "area_fits"]
            .iter()
            .all(|name| site.path(&format!("squeeze/figures/{name}.png")).exists())
    );
    crate::report::assert_latex_compiles(&site, "squeeze");
}

#[test]
fn a_short_run_that_missed_the_elongated_cells_is_within_3_sigma_and_passes_on_its_rows_warning() {
    let site = Site::new(job(100, "hilhorst", 40_000) + "laws = true");
    site.run("plan.toml --seed 13 -o out").exits(0);
    let printed =
        site.run("law area 1 --sides 100 --from out --format csv").exits(0).says("heavy tail").stdout;
    assert!(rows(&printed)[0].sigmas_from(&law(&site, "area 1 --sides 100")[0], "cdf").abs() < 3.0);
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
        let text = site.run(&format!("law {arguments}")).exits(0).stdout;
        assert!(!["?", "-e0", "not trusted"].iter().any(|fault| text.contains(fault)), "{text}");
        for row in law(&site, arguments) {
            assert!(row.0.keys().all(|column| !row.get(column).is_subnormal()), "{:?}", row.0);
            for (value, sd) in [("pdf", "pdf_sd"), ("cdf", "cdf_sd"), ("sf", "sf_sd"), ("value", "sd")] {
                if row.0.contains_key(value) && row.get(value) != 1.0 {
                    assert_eq!(row.get(value) == 0.0, row.get(sd) == 0.0, "{:?}", row.0);
                    checked += 1;
                }
            }
        }
    }
    assert_eq!(checked, 5 * 2 + 3 * 17);
    let text = site.run("law area --density 1e-80").stdout;
    assert!(text.contains("1.99296305(6") && text.contains(")e240") && text.contains(")e320"), "{text}");
}

#[test]
fn the_csv_of_quantiles_names_them_and_gives_their_errors() {
    let site = Site::new("");
    let printed = site.run("law area 1 --sides 3 --quantile 0.5 --format csv").exits(0).stdout;
    assert!(printed.starts_with("x,pdf,pdf_sd,cdf,cdf_sd,sf,sf_sd,log10_cdf,log10_sf,quantile,x_sd\n"));
    let median = &rows(&printed)[1];
    assert!(
        median.get("quantile") == 0.5
            && (median.sd("x") * median.get("pdf") / median.sd("cdf") - 1.0).abs() < 1e-9
    );
}

#[test]
fn the_record_gives_every_numeric_column() {
    let record = Record::shipped().unwrap();
    let row = rows(record.csv()).remove(3);
    let numeric: Vec<&String> = row.0.keys().filter(|column| row.get(column).is_finite()).collect();
    assert!(
        numeric.len() == 23
            && numeric.iter().all(|column| record.estimate(6, column).unwrap().value == row.get(column))
    );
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
        assert!(outcome.stdout.ends_with(",,,,,,,,\n"), "{}", outcome.stdout);
        assert!(site.run(&format!("law {arguments}")).exits(0).stdout.contains("not trusted"));
    }
    assert_eq!(law(&site, "area --quantile 0.25 --from out")[0].get("quantile"), 0.25);
    assert!(law(&site, "area 1 --sides 5 --from out")[0].get("cdf") > 0.5);
    assert!(law(&site, "area --from out").iter().all(|row| row.0["value"].is_empty()));
    assert!(
        items(&site.analysis("out")["laws"]["checks"]).is_empty()
            && site.read("out/report.html").contains("need more of the common")
    );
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
    assert!(printed.starts_with("x,pdf,pdf_sd,cdf,cdf_sd,sf,sf_sd,log10_cdf,log10_sf\n"));
    let [usual, dense, tiny, quantile] = ["4", "2 --density 2", "1e-200", "--quantile 0.25"]
        .map(|arguments| law(&site, &format!("area {arguments}")).remove(0));
    assert_eq!(usual.get("sf"), Record::shipped().unwrap().law(Quantity::Area, None, 1.0).unwrap().sf(4.0));
    assert!(
        (dense.get("pdf") / usual.get("pdf") - 2.0).abs() < 1e-12
            && (quantile.get("cdf") - 0.25).abs() < 1e-12
    );
    assert!(tiny.get("cdf") == 0.0 && (tiny.get("log10_cdf") + 599.7558).abs() < 1e-4);
    for command in ["law perimeter", "table 6 1600"] {
        assert!(site.run(command).exits(0).stdout.contains("from the shipped record"));
        let json: serde_json::Value =
            serde_json::from_str(&site.run(&format!("{command} --format JSON")).exits(0).stdout).unwrap();
        assert!(json["source"].as_str().unwrap().contains("seed 2027") && items(&json["rows"]).len() >= 2);
    }
}

/// `scripts/record` writes all of these from one run.
#[test]
fn the_committed_tables_are_those_of_the_shipped_record() {
    let (site, stored) = (Site::new(""), |name: &str| std::fs::read_to_string(source(name)).unwrap());
    assert_eq!(site.run("table --format csv").exits(0).stdout, stored("docs/record/results.csv"));
    for quantity in ["area", "perimeter"] {
        let committed = stored(&format!("docs/record/{quantity}.csv"));
        let points: Vec<String> = rows(&committed).iter().map(|row| row.0["x"].clone()).collect();
        assert_close(
            &site.run(&format!("law {quantity} {} --format csv", points.join(" "))).exits(0).stdout,
            &committed,
            1e-10,
        );
    }
    assert!(source("data/record.bin").metadata().unwrap().len() <= 2_000_000);
}
