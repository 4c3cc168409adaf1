//! The exact values: the command, the solver, and the check of every run against them.

use crate::support::*;

/// Words of the warning about a row that chance cannot explain.
const ALARM: &str = "from its exact value";

#[test]
fn exact_answers_in_the_order_asked_and_in_each_format() {
    let site = Site::new("");
    let csv = site.printed("exact 1600 5..6 1e6 --format csv");
    let header = "n,c_n,log10_p,p_mantissa,p_exponent,perimeter,perimeter2,perimeter_rms,area,area2,area_rms,relative_error\n";
    assert_starts_with(&csv, header);
    let found = rows(&csv);
    let sides: Vec<f64> = found.iter().map(|row| row.get("n")).collect();
    assert_eq!(sides, [1600.0, 5.0, 6.0, 1e6]);
    assert_eq!(found[0].text("p_exponent"), "-6796");

    let json: serde_json::Value = serde_json::from_str(&site.printed("exact 6 --format json")).unwrap();
    assert_eq!(json["rows"][0]["area2"], found[2].get("area2"));
    assert_contains(string(&json["source"]), "exact --solve");
    site.run("exact 3 6").exits(0).prints(" 1.1240013").prints(" 0.3430891").prints(" 2.9473468");

    let series_csv = site.printed("exact --series --format csv");
    let series_text = site.printed("exact --series");
    assert_starts_with(&series_csv, "name,value\nC,0.344347308933");
    assert_contains(&series_csv, "\ne_1,14.033102795142");
    for name in ["e_2", "e_3", "a_1/2", "b_0", "c_0", "c_1", "c_2", "d_-1"] {
        assert_contains(&series_csv, &format!("\n{name},"));
        assert_contains(&series_text, &format!(" {name} "));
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
    let site = Site::new("");
    let accuracy = if long_tests() { 1e-9 } else { 1e-4 };
    let sides = "3..60 100 1600 1000000";
    let solver = site.start(&format!("exact {sides} --solve --accuracy {accuracy} --format csv -o new.json"));
    let solved = rows(&solver.end_however_late().exits(0).stdout);
    let shipped = exact(sides);
    assert_eq!(solved.len(), 61);
    assert_eq!(shipped.len(), 61);
    assert_eq!(site.json("new.json")["accuracy"], accuracy);
    for (solved, shipped) in solved.iter().zip(shipped) {
        let n = solved.get("n");
        let stated = solved.get("relative_error");
        assert!(stated <= accuracy, "{stated:e} at n = {n}");
        // Other processors round the products differently, but by less than any stated error.
        for column in EXACT_COLUMNS {
            let difference = (solved.get(column) / shipped.get(column) - 1.0).abs();
            assert!(
                difference <= stated + shipped.get("relative_error"),
                "{column} at n = {n}: {difference:e}"
            );
        }
    }
}

#[test]
fn the_70_rows_of_the_record_have_a_chi_squared_within_4_sigma() {
    let record = shipped_record();
    assert_eq!(record.len(), 70);
    let truths = exact_for(&record);
    for column in EXACT_COLUMNS {
        let pulls: Vec<f64> =
            record.iter().zip(&truths).map(|(row, truth)| row.sigmas_from_exact(truth, column)).collect();
        assert_chi_squared_within_4_sigma(&pulls, column);
    }
}

#[test]
fn weights_that_are_1_percent_too_large_raise_an_alarm_that_shows_everywhere() {
    let site = Site::new(job(6, "squeeze", 1 << 16) + &job(40, "boost", 1 << 16) + &job(9, "hilhorst", 300));
    site.run("plan.toml -o honest").exits(0).never_says(ALARM).prints("Δp/σ");
    let honest = site.analysis("honest");
    assert_eq!(items(&honest["exact"]).len(), 3);
    for row in items(&honest["exact"]) {
        assert!(field(row, "warning").is_null(), "{row}");
    }

    let spoilt = site.shell("PVMC_TEST_PANIC=weights \"$PVMC\" plan.toml -o out --quiet").end().exits(1);
    let spoilt = spoilt.says("n = 6 (squeeze): p_n is").says("n = 40 (boost): p_n is").says("faulty node");
    // Each is logged when it is raised, and again below the table.
    let spoilt = spoilt.says_times(ALARM, 4);
    site.run("status out").exits(0).says(ALARM);

    let analysis = site.analysis("out");
    let row = site.first_row("out");
    let sigmas = number(&analysis["exact"][0]["sigmas"]["p_n"]);
    let expected = row.sigmas_from_exact(&exact("6")[0], "c_n");
    assert_near(sigmas / expected, 1.0, 1e-6, "the stated deviation over the true one");
    spoilt.prints(&format!(" {sigmas:+.1} "));
    assert_contains(&site.read("out/report.html"), ALARM);
    assert_near(row.get("c_n") / site.first_row("honest").get("c_n"), 1.01, 1e-9, "spoilt over honest");
    assert_contains(row.text("warning"), ALARM);
}
