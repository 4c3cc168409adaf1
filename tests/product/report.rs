//! The report, on whole, partial and tiny runs.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

/// Asserts that a LaTeX file compiles, that no table is too wide for its page, and that each has a label of its own.
pub fn assert_compiles(site: &Site, file: &str) {
    let latex = site.read(file);
    let labels: BTreeSet<&str> = latex.lines().filter(|line| line.starts_with("\\label{tab:")).collect();
    assert_eq!(labels.len(), latex.matches("\\begin{table}").count(), "{latex}");
    if need_tool("pdflatex") {
        let command = format!("pdflatex -halt-on-error -interaction=nonstopmode {file}");
        let log = site.shell(&command).end().exits(0).stdout;
        assert_lacks(&log, "Overfull \\hbox");
    }
}

/// The same for a report's `tables.tex`.
pub fn assert_latex_compiles(site: &Site, folder: &str) {
    assert_compiles(site, &format!("{folder}/tables.tex"));
}

/// The names in a list of the analysis, separated by spaces.
fn names(list: &Value) -> String {
    let names: Vec<&str> = items(list).iter().map(|item| string(&item["name"])).collect();
    names.join(" ")
}

/// Asserts that each claim has the verdict that its deviation calls for, in the analysis and on the page.
/// Finding no difference proves nothing, so the best verdict is "consistent", and a false claim never gets it.
fn assert_verdicts_follow_the_deviations(claims: &[Value], page: &str) {
    for claim in claims {
        let verdict = match number(&claim["sigmas"]).abs() {
            5.0.. => "rejected",
            3.0.. => "in tension",
            _ if claim["solver"]["verdict"] == "false" => "undecided",
            _ => "consistent",
        };
        assert_eq!(claim["verdict"], verdict, "{claim}");
        let in_analysis = claims.iter().filter(|other| other["verdict"] == verdict).count();
        // Other tables of the page give verdicts too.
        let on_page = page.matches(&format!(">{verdict}<")).count();
        assert!(on_page >= in_analysis, "{in_analysis} claims are {verdict}, but the page shows {on_page}");
    }
}

#[test]
fn a_wide_run_gets_every_part() {
    let wide = "[\"3..20\", 30, 50, 100, 200, 600]";
    let site = Site::new(
        job(wide, "boost", 32_768)
            + &job("[7, 50]", "hilhorst", 4e5)
            + &job("[4, 5, 6]", "hilhorst", 4e4)
            + "neighbours = true",
    );
    site.run("plan.toml --output out").exits(0);
    let analysis = site.analysis("out");
    let page = site.read("out/report.html");
    assert_eq!(names(&analysis["coefficients"]), "e_1 e_2 e_3 c_0 c_1 c_2 n_0 a_1/2 b_0 d_-1");
    assert_contains(&names(&analysis["conjectures"]), "area_half perimeter_rms area_rms b_0 a_1/2 e_1");

    let conjectures = items(&analysis["conjectures"]);
    assert_verdicts_follow_the_deviations(conjectures, &page);
    let ruled =
        |verdict: &'static str| conjectures.iter().filter(move |claim| claim["solver"]["verdict"] == verdict);
    let refuted: Vec<&str> = ruled("false").map(|claim| string(&claim["name"])).collect();
    assert_eq!(refuted, ["b_0", "a_1/2", "e_1", "e_1_half_power_free", "e_1_logarithm_free"]);
    assert_eq!(ruled("true").count(), 8);
    assert_contains(&page, ">undecided<");
    assert_contains(&page, "14.033102795</span></td><td>false<");
    // The limits that follow from the Gaussian shape are the ones that a run of any length should meet.
    let is_derived = |name: &str| name.ends_with("_rms") || name.ends_with("_gaussian");
    let derived: Vec<&Value> =
        conjectures.iter().filter(|claim| is_derived(string(&claim["name"]))).collect();
    assert_eq!(derived.len(), 4);
    for claim in derived {
        assert_within_4_sigma(number(&claim["sigmas"]), claim);
    }

    for words in
        ["are a series in", "left free, it is", "4.380000(6)", "marks a misprint", "Brakke", "merit ratio"]
    {
        assert!(page.contains(words), "no {words:?} on the page");
    }
    // The page stands alone, and none of its markup for mathematics is left raw.
    for words in ["NaN", "<script", "src=", "href=\"http", "$", "_{", "^{"] {
        assert!(!page.contains(words), "unwanted {words:?} on the page");
    }
    for figure in [
        "p_n",
        "log_p_n",
        "deviations",
        "exact",
        "correction",
        "fluctuations",
        "lewis",
        "aboav",
        "length_scales",
        "weights",
        "phi",
    ] {
        let svg = site.read(&format!("out/figures/{figure}.svg"));
        assert_contains(&svg, "</svg>");
        assert!(page.contains(&svg), "{figure}.svg is not on the page");
        let png = site.bytes(&format!("out/figures/{figure}.png"));
        assert!(png.starts_with(b"\x89PNG"), "{figure}.png is no PNG");
    }
    assert_latex_compiles(&site, "out");
}

#[test]
fn absent_n_are_named_and_give_no_sum_or_fit() {
    let site = Site::new(job("[3, 4, \"7..20\"]", "boost", 20_000));
    site.run("plan.toml --output out").exits(0);
    let analysis = site.analysis("out");
    let rules = items(&analysis["sum_rules"]);
    assert_eq!(rules.len(), 7);
    for rule in rules {
        // n = 6 adds nothing to μ.
        let missing = if rule["name"] == "mu" { serde_json::json!([5]) } else { serde_json::json!([5, 6]) };
        assert!(field(rule, "sum").is_null(), "{rule}");
        assert_eq!(rule["missing"], missing, "{rule}");
    }
    assert_eq!(analysis["fits"], serde_json::json!([]));
    let page = site.read("out/report.html");
    assert_contains(&page, "<td>5–6</td>");
    assert_contains(&page, "There are too few");
}

#[test]
fn tiny_and_partial_runs_are_reported_and_the_users_text_stays_text() {
    let folder = "'<b>$x_{1}&\\end'";
    for (plan, time_limit, code) in [
        (job(3, "hilhorst", 1), "1h", 0),
        (job(1600, "boost", 2000), "1h", 0),
        (job("[9, 900]", "hilhorst", 1e12), "1s", 75),
    ] {
        let site = Site::new(&plan);
        site.run(&format!("plan.toml --output {folder} --time-limit {time_limit}")).exits(code);
        site.shell(&format!("\"$PVMC\" report {folder} && mv {folder} out")).end().exits(0);
        let page = site.read("out/report.html");
        assert_contains(&page, "&lt;b&gt;$x_{1}&amp;\\end");
        assert_lacks(&page, "NaN");
        assert_eq!(page.contains("not complete"), code == 75, "{plan}");
        assert_latex_compiles(&site, "out");
    }
}

#[test]
fn a_narrow_range_gives_no_fit_and_an_old_report_is_marked() {
    let site = Site::new(job("\"100..107\"", "boost", 3000));
    site.run("plan.toml -o out").exits(0);
    assert_eq!(site.analysis("out")["coefficients"], serde_json::json!([]));
    assert_contains(&site.read("out/report.html"), "after 24000 attempts");
    site.run("status out").exits(0).never_says("out of date");
    site.run("plan.toml -o out --scale 2").exits(0).says("out of date, made after 24000 attempts");
    site.run("status out").exits(0).says("out of date");
}
