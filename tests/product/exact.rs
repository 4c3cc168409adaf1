//! The exact values: the command, the solver, and the check of every run against them.

use crate::support::*;

const QUANTITIES: [&str; 5] = ["c_n", "perimeter", "perimeter2", "area", "area2"];
const ALARM: &str = "from its exact value";

#[test]
fn exact_answers_in_the_order_asked_and_in_each_format() {
    let site = Site::new("");
    let printed = |arguments: &str| site.run(&format!("exact {arguments}")).exits(0).stdout;
    let csv = printed("1600 5..6 1e6 --format csv");
    let header = "n,c_n,log10_p,p_mantissa,p_exponent,perimeter,perimeter2,perimeter_rms,area,area2,area_rms,relative_error\n";
    assert!(csv.starts_with(header));
    let found = rows(&csv);
    assert_eq!(found.iter().map(|row| row.get("n")).collect::<Vec<_>>(), [1600.0, 5.0, 6.0, 1e6]);
    assert_eq!(found[0].0["p_exponent"], "-6796");

    let json: serde_json::Value = serde_json::from_str(&printed("6 --format json")).unwrap();
    assert_eq!(json["rows"][0]["area2"], found[2].get("area2"));
    assert!(json["source"].as_str().unwrap().contains("exact --solve"));
    let text = printed("3 6");
    assert!(
        text.contains(" 1.1240013") && text.contains(" 0.3430891") && text.contains(" 2.9473468"),
        "{text}"
    );

    let series = printed("--series --format csv");
    assert!(series.starts_with("name,value\nC,0.344347308933") && series.contains("\ne_1,14.033102795142"));
    for name in ["e_2", "e_3", "a_1/2", "b_0", "c_0", "c_1", "c_2", "d_-1"] {
        assert!(series.contains(&format!("\n{name},")) && printed("--series").contains(&format!(" {name} ")));
    }
}

#[test]
fn bad_questions_are_refused_before_any_work() {
    let site = Site::new("");
    for (arguments, cause) in [
        ("exact 2", "from 3 to 1000000"),
        ("exact 1000001", "from 3 to 1000000"),
        ("exact 9..5", "5..9"),
        ("exact 6 --series", "cannot be used with"),
        ("exact --accuracy 1e-3", "--solve"),
        ("exact --solve --accuracy 0", "from 1e-11 to 1e-3"),
        ("exact --solve --output .", "is a folder"),
        ("exact --solve --output plan.toml/exact.json", "plan.toml"),
        ("table 55", "pvmc-mpi exact 55"),
    ] {
        site.run(arguments).exits(2).says(cause);
    }
}

#[test]
fn a_solution_from_scratch_agrees_with_the_shipped_one_within_the_errors_that_it_states() {
    let (site, accuracy) = (Site::new(""), if long_tests() { 1e-9 } else { 1e-4 });
    let sides = "3..60 100 1600 1000000";
    let mut solver =
        site.start(&format!("exact {sides} --solve --accuracy {accuracy} --format csv -o new.json"));
    solver.child.wait().unwrap();
    let (solved, shipped) = (rows(&solver.end().exits(0).stdout), exact(sides));
    assert!(solved.len() == 61 && site.json("new.json")["accuracy"] == accuracy);
    for (solved, shipped) in solved.iter().zip(shipped) {
        let (n, stated) = (solved.get("n"), solved.get("relative_error"));
        assert!(stated <= accuracy, "{stated:e} at n = {n}");
        // Other processors round the products differently, but by less than any stated error.
        for column in QUANTITIES {
            let difference = (solved.get(column) / shipped.get(column) - 1.0).abs();
            assert!(
                difference <= stated + shipped.get("relative_error"),
                "{column} at n = {n}: {difference:e}"
            );
        }
    }
}

/// The χ² of k rows has the standard deviation √(2k).
#[test]
fn the_70_rows_of_the_record_have_a_chi_squared_within_4_sigma() {
    let record = rows(&Site::new("").run("table --format csv").exits(0).stdout);
    let truths = exact(&record.iter().map(|row| row.0["n"].clone()).collect::<Vec<_>>().join(" "));
    assert_eq!(truths.len(), 70);
    for column in QUANTITIES {
        let pulls = || record.iter().zip(&truths).map(|(row, truth)| row.sigmas_from_exact(truth, column));
        let chi2: f64 = pulls().map(|pull| pull * pull).sum();
        let largest = pulls().map(f64::abs).fold(0.0, f64::max);
        println!("{column}: χ² = {chi2:.1} for 70 rows, and at most {largest:.1}σ");
        assert!((chi2 - 70.0).abs() < 4.0 * 140f64.sqrt() && largest < 4.0);
    }
}

#[test]
fn weights_that_are_1_percent_too_large_get_a_warning_everywhere_but_in_the_csv() {
    let site = Site::new(job(6, "squeeze", 1 << 16) + &job(40, "boost", 1 << 16) + &job(9, "hilhorst", 300));
    let honest = site.run("plan.toml -o honest").exits(0);
    assert!(!honest.stderr.contains(ALARM) && honest.stdout.contains("Δp/σ"));
    assert!(items(&site.analysis("honest")["exact"]).iter().all(|row| row["warning"].is_null()));

    let spoilt = site.shell("PVMC_TEST_PANIC=weights \"$PVMC\" plan.toml -o out --quiet").end().exits(0);
    let spoilt = spoilt.says("n = 6 (squeeze): p_n is").says("n = 40 (boost): p_n is").says("faulty node");
    assert_eq!(spoilt.stderr.matches(ALARM).count(), 2);
    site.run("status out").exits(0).says(ALARM);
    let (analysis, rows) = (site.analysis("out"), site.rows("out"));
    let sigmas = number(&analysis["exact"][0]["sigmas"]["p_n"]);
    assert!((sigmas / rows[0].sigmas_from_exact(&exact("6")[0], "c_n") - 1.0).abs() < 1e-6);
    assert!(
        spoilt.stdout.contains(&format!(" {sigmas:+.1} ")) && site.read("out/report.html").contains(ALARM)
    );
    assert!((rows[0].get("c_n") / site.rows("honest")[0].get("c_n") - 1.01).abs() < 1e-9);
    assert!(rows[0].0["warning"].is_empty());
}
