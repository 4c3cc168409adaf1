//! The report, on whole, partial and tiny runs.

use serde_json::Value;

use crate::support::*;

pub fn assert_latex_compiles(site: &Site, folder: &str) {
    if need_tool("pdflatex") {
        let log = site
            .shell(&format!("pdflatex -halt-on-error -interaction=nonstopmode {folder}/tables.tex"))
            .end()
            .exits(0)
            .stdout;
        assert!(!log.contains("Overfull \\hbox"), "{log}");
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
    let (analysis, page) = (site.analysis("out"), site.read("out/report.html"));
    let names = |part: &str| {
        items(&analysis[part]).iter().map(|item| item["name"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(names("coefficients"), "e_1 e_2 e_3 c_0 c_1 c_2 n_0 a_1/2 b_0 d_-1");
    assert!(names("conjectures").contains("area_half perimeter_rms area_rms b_0 a_1/2 e_1"));
    // The limits that follow from the Gaussian shape are the ones that a run of any length should meet.
    let is_derived = |claim: &&Value| {
        ["_rms", "_gaussian"].iter().any(|end| claim["name"].as_str().unwrap().ends_with(end))
    };
    let derived: Vec<&Value> = items(&analysis["conjectures"]).iter().filter(is_derived).collect();
    assert!(derived.len() == 4 && derived.iter().all(|claim| number(&claim["sigmas"]).abs() < 4.0));
    assert!(
        page.contains("are a series in") && page.contains("left free, it is") && !page.contains(">holds<")
    );
    assert!(
        ["4.380000(6)", "marks a misprint", "Brakke", "merit ratio"].iter().all(|words| page.contains(words))
    );
    assert!(
        !["NaN", "<script", "src=", "href=\"http", "$", "_{", "^{"].iter().any(|words| page.contains(words))
    );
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
        assert!(page.contains(&site.read(&format!("out/figures/{figure}.svg"))));
        assert!(site.bytes(&format!("out/figures/{figure}.png")).starts_with(b"\x89PNG"));
    }
    assert_latex_compiles(&site, "out");
}

#[test]
fn absent_n_are_named_and_give_no_sum_or_fit() {
    let site = Site::new(job("[3, 4, \"7..20\"]", "boost", 20_000));
    site.run("plan.toml --output out").exits(0);
    let analysis = site.analysis("out");
    for rule in items(&analysis["sum_rules"]) {
        // n = 6 adds nothing to μ.
        let missing = if rule["name"] == "mu" { serde_json::json!([5]) } else { serde_json::json!([5, 6]) };
        assert!(rule["sum"].is_null() && rule["missing"] == missing, "{rule}");
    }
    let page = site.read("out/report.html");
    assert!(
        page.contains("<td>5–6</td>")
            && page.contains("There are too few")
            && items(&analysis["fits"]).is_empty()
    );
}

#[test]
fn tiny_and_partial_runs_are_reported_and_the_users_text_stays_text() {
    for (plan, code) in
        [(job(3, "hilhorst", 1), 0), (job(1600, "boost", 2000), 0), (job("[9, 900]", "hilhorst", 1e12), 75)]
    {
        let (site, folder) = (Site::new(plan), "'<b>$x_{1}&\\end'");
        site.run(&format!(
            "plan.toml --output {folder} --time-limit {}",
            if code == 0 { "1h" } else { "1s" }
        ))
        .exits(code);
        site.shell(&format!("\"$PVMC\" report {folder} && mv {folder} out")).end().exits(0);
        let page = site.read("out/report.html");
        assert!(page.contains("&lt;b&gt;$x_{1}&amp;\\end") && !page.contains("NaN"));
        assert_eq!(page.contains("not complete"), code == 75);
        assert_latex_compiles(&site, "out");
    }
}

#[test]
fn a_narrow_range_gives_no_fit_and_an_old_report_is_marked() {
    let site = Site::new(job("\"100..107\"", "boost", 3000));
    site.run("plan.toml -o out").exits(0);
    assert!(items(&site.analysis("out")["coefficients"]).is_empty());
    assert!(site.read("out/report.html").contains("after 24000 attempts"));
    assert!(!site.run("status out").exits(0).stderr.contains("out of date"));
    site.run("plan.toml -o out --scale 2").exits(0).says("out of date, made after 24000 attempts");
    site.run("status out").exits(0).says("out of date");
}
