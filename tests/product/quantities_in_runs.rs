//! Quantities in plans, checkpoints, merges, budgets and reports.

use crate::quantities::lines;
use crate::report::assert_latex_compiles;
use crate::support::*;

const QUANTITIES: &str = "[quantities]
index = 'perimeter / sqrt(area)'
is_round = '(index < 3.9) * (aspect > 0.8)'
side = { formula = 'side_length', from = 0, to = 2, bins = 10 }
lean = 'max(vertex_x^2 * cos(normal)) + exp(-angle)^1.5'
";
const NEXT_DOOR: &str = "next_door = { formula = 'neighbour_sides + neighbour_area / neighbour_perimeter', from = 3, to = 9, bins = 6 }\n";

/// All three tables of a run.
fn tables(site: &Site, folder: &str) -> String {
    ["results", "quantities", "histograms"].map(|name| site.read(&format!("{folder}/{name}.csv"))).concat()
}

#[test]
fn ranks_stops_and_avx_levels_change_no_byte() {
    if !need_mpi() {
        return;
    }
    for (more, attempts) in [("", 400_001), (NEXT_DOOR, 40_001)] {
        let jobs =
            SAMPLERS.map(|sampler| job("[4, 7]", sampler, attempts) + &job(260, sampler, attempts / 100));
        let site = Site::new(format!("{QUANTITIES}{more}{}", jobs.concat()));
        site.run("plan.toml -o alone --threads 1").exits(0);
        site.mpirun(3, "plan.toml -o ranks").end().exits(0);
        assert_eq!(tables(&site, "ranks"), tables(&site, "alone"));

        site.run("plan.toml -o grown --scale 0.3").exits(0);
        site.run("plan.toml -o grown --time-limit 1ms").exits(75);
        site.run("plan.toml -o grown").exits(0);
        assert_eq!(tables(&site, "grown"), tables(&site, "alone"));

        if site.provenance("alone")["simd_level"] == "avx512" {
            site.shell("PVMC_SIMD=avx2 \"$PVMC\" plan.toml -o narrow").end().exits(0);
            assert_eq!(tables(&site, "narrow"), tables(&site, "alone"));
        }
    }
}

#[test]
fn quantities_change_no_column_and_their_neighbours_are_those_of_m_n() {
    let jobs = job(6, "squeeze", 20_000) + "neighbours = true\n" + &job(5, "boost", 20_000) + "shells = 2";
    let site = Site::new(format!("{QUANTITIES}m = 'neighbour_sides'\n{jobs}"));
    site.write("plain.toml", jobs);
    site.run("plan.toml -o with").exits(0);
    site.run("plain.toml -o without").exits(0);
    assert_eq!(site.csv("with"), site.csv("without"));
    site.assert_absent("without/quantities.csv");
    assert_eq!(site.bytes("without/checkpoint.bin")[8], 3);
    let m_n = site.rows("with")[1].get("m_n");
    assert_near(lines(&site, "with/quantities.csv", "m", "6")[0].get("mean"), m_n, 1e-12, "m_n");
    let stored = &site.results("with")["quantities"][2];
    assert_eq!(stored["formula"], "side_length");
    assert_eq!(
        number(&stored["means"][1]["mean"]),
        lines(&site, "with/quantities.csv", "side", "6")[0].get("mean")
    );
    assert_eq!(items(&stored["histograms"]).len(), 24);
}

#[test]
fn a_changed_formula_is_refused_but_a_respelt_one_is_not() {
    let plan = format!("{QUANTITIES}{}", job(6, "squeeze", 5000));
    let site = Site::new(&plan);
    site.run("plan.toml -o out").exits(0).prints("is_round");
    let before = site.bytes("out/checkpoint.bin");
    for (old, new, words) in [
        ("sqrt(area)", "area", "index = \"perimeter / sqrt(area)\""),
        ("bins = 10", "bins = 11", "with 10 bins"),
        ("lean =", "# lean =", "the quantity lean"),
        ("lean =", "more = 'n'\nlean =", "without the quantity `more`"),
    ] {
        site.write("plan.toml", plan.replace(old, new));
        for command in ["", "check"] {
            site.run(&format!("{command} plan.toml -o out")).exits(2).says(words);
        }
    }
    assert!(site.bytes("out/checkpoint.bin") == before, "the checkpoint was changed");
    site.write("plan.toml", plan.replace("x^2", "x ** 2.0"));
    site.run("check plan.toml -o out").exits(0).prints("quantities: index, is_round, side, lean");
    site.run("plan.toml -o out --scale 2").exits(0);
    site.run("status out").exits(0).prints("is_round");
}

#[test]
fn a_merge_pools_equal_formulas_and_refuses_others() {
    let site = Site::new("");
    for (seed, section) in
        ["q = 'area'\nown = 'angle'", "q = '(area)'", "q = 'area^2'"].into_iter().enumerate()
    {
        site.write(
            "plan.toml",
            format!("seed = {seed}\n[quantities]\nfirst = 'n'\n{section}\n{}", job(6, "squeeze", 8192)),
        );
        site.run(&format!("plan.toml -o run{seed}")).exits(0);
    }
    site.run("merge run1 run0 -o both").exits(0);
    let mean = |folder: &str, name: &str| {
        lines(&site, &format!("{folder}/quantities.csv"), name, "6")[0].get("mean")
    };
    assert_near(mean("both", "q"), site.first_row("both").get("area"), 1e-13, "the pooled mean");
    assert_eq!(mean("both", "own"), mean("run0", "own"));
    site.run("status both").exits(0).prints("own");
    site.run("merge run0 run2 -o mixed").exits(2).says("q = \"area^2\"");
    site.assert_absent("mixed");
}

#[test]
fn a_target_may_be_on_a_quantity_or_a_column() {
    let job = |n: u32, target: &str| {
        format!("[[job]]\nn = {n}\ntarget = '{target}'\ntarget_error = 2e-3\nneighbours = true\n")
    };
    let site =
        Site::new(format!("sampler = 'squeeze'\n{QUANTITIES}{}{}", job(5, "lean"), job(6, "five_sided")));
    site.run("plan.toml -o out --time-limit 1ms").exits(75);
    site.run("status out").exits(0).prints("2.0e-3 on five_sided");
    site.run("plan.toml -o out").exits(0);
    let errors = [
        lines(&site, "out/quantities.csv", "lean", "5")[0].relative_error("mean"),
        site.rows("out")[1].relative_error("five_sided"),
    ];
    for error in errors {
        assert_below(error, 2e-3, "the error");
        assert_above(error, 1.3e-3, "the error");
    }
    assert_eq!(site.provenance("out")["plan"]["jobs"][0]["target"], "lean");
}

#[test]
fn all_cells_share_a_budget_and_reproduce_toml_repeats_them() {
    let site = Site::new(format!("core_hours = 0.002\nsampler = 'squeeze'\n{QUANTITIES}[[job]]\nn = 'all'"));
    site.run("plan.toml -o out --threads 1").exits(0);
    let found = site.rows("out");
    assert_eq!(found.len(), 18);
    assert_above(found[3].get("attempts"), 8.0 * found[8].get("attempts"), "the attempts of hexagons");
    site.run("out/reproduce.toml -o again").exits(0);
    assert_eq!(tables(&site, "again"), tables(&site, "out"));
    assert_eq!(lines(&site, "out/histograms.csv", "side", "all").len(), 12);
}

#[test]
fn all_cells_get_a_line_only_if_those_that_are_lacking_do_not_matter() {
    let site = Site::new("");
    for (sides, has_line) in [("'3..17'", true), ("'3..12'", false), ("'4..20'", false)] {
        site.write("plan.toml", format!("[quantities]\nq = 'area'\n{}", job(sides, "squeeze", 8192)));
        site.shell("rm -rf out && \"$PVMC\" plan.toml -o out").end().exits(0);
        assert_eq!(site.read("out/quantities.csv").contains("q,all,"), has_line, "{sides}");
    }
}

#[test]
fn measure_gives_what_a_plan_gives() {
    let site =
        Site::new(format!("seed = 3\n[quantities]\nq = 'max(angle)'\n{}", job("'all'", "squeeze", 100_000)));
    site.run("plan.toml -o out").exits(0);
    assert_eq!(site.rows("out").iter().map(|row| row.get("attempts")).sum::<f64>(), 1e5);
    let found = site.printed_rows("measure 'max(angle)' --attempts 1e5 --seed 3");
    assert_eq!(found.len(), 1);
    for column in ["n", "mean", "mean_sd", "rms"] {
        assert_eq!(found[0].text(column), lines(&site, "out/quantities.csv", "q", "all")[0].text(column));
    }
}

#[test]
fn a_value_that_is_not_finite_is_named_and_loses_nothing() {
    if !need_mpi() {
        return;
    }
    let section = "[quantities]\nroot = 'sqrt(6.5 - n) < 1'\n";
    let site = Site::new(format!("{section}{}", job(6, "squeeze", 5000)));
    site.run("plan.toml -o out").exits(0);
    let before = site.read("out/quantities.csv");
    site.write("plan.toml", format!("{section}{}", job("[6, 7]", "squeeze", 5000)));
    let words = "the quantity `root` is not a number for a cell of n = 7";
    site.run("check plan.toml -o out").exits(2).says(words);
    site.run("plan.toml -o out").exits(2).says(words);
    site.mpirun(2, "plan.toml -o out").end().exits(2).says(words);
    assert_eq!(site.read("out/quantities.csv"), before);
    assert_eq!(site.results("out")["launches"][2]["suspect_hosts"], serde_json::json!([]));
    site.run("measure '1 / (n - 4)'").exits(2).says("is infinite for a cell of n = 4");
}

#[test]
fn a_bad_quantity_is_refused_at_its_line() {
    let site = Site::new("");
    let too_many: String = (0..65).map(|index| format!("q{index} = 'n'\n")).collect();
    for (section, job_keys, words) in [
        ("q = 'sqrt(are)'", "", "plan.toml:2: in `q`: unknown name `are`"),
        ("q = 'later'\nlater = 'n'", "", "unknown name `later`"),
        ("q = 3", "", "is not a formula"),
        ("area = 'n'", "", "has a meaning in formulas"),
        ("'<b>' = 'n'", "", "cannot name a quantity"),
        ("q = 'n'\nQ = 'n'", "", "is defined already"),
        ("sampler = 'squeeze'", "", "move it above"),
        ("q = { formula = 'n', from = 1, to = 2 }", "", "lacks `bins`"),
        ("q = { formula = 'n', from = 1, to = 2, bin = 3 }", "", "did you mean `bins`?"),
        ("q = { formula = 'n', from = 2, to = 1, bins = 3 }", "", "runs from 2 to 1"),
        ("q = { formula = 'n', from = nan, to = 1, bins = 3 }", "", "not a number"),
        ("q = { formula = 'n', from = 1, to = 2, bins = 1001 }", "", "ask for 1 to 1000"),
        (&too_many, "", "more than 64 quantities"),
        ("q = 'neighbour_sides'", "[[job]]\nn = 20_001", "up to n = 20000"),
        ("index = 'n'", "target = 'indx'\ntarget_error = 0.1", "did you mean \"index\"?"),
        ("", "target = 'm_n'\ntarget_error = 0.1", "unknown `target`"),
        ("", "target = 'area'", "needs a `target_error`"),
        ("", "[[job]]\nn = 'all'\ntarget_error = 0.1", "takes no `target_error`"),
    ] {
        site.write("plan.toml", format!("[quantities]\n{section}\n{}{job_keys}", job(30, "squeeze", 10)));
        site.run("plan.toml -o out").exits(2).says(words);
        site.assert_absent("out");
    }
    site.run("measure 'sqrt(are)'").exits(2).says("    sqrt(are)\n         ^\n  help: did you mean `area`?");
    site.run("measure n --bins 0,1").exits(2).says("as in 0,3,60");
    site.run("measure n --sides 3..1000000").exits(2).says("ask for fewer");
}

#[test]
fn the_report_has_each_quantity_as_text_and_a_figure_for_each_histogram() {
    let long = vec!["(area<1)^2"; 30].join(" + ");
    let more = format!(
        "long_one = '{long}'\nwild = '1 / side_length^2'\ntiny = {{ formula = '1e-20 * area', from = 0, to = 3e-20, bins = 9 }}\n"
    );
    let site = Site::new(format!("{QUANTITIES}{more}{}", job("'all'", "squeeze", 100_000)));
    site.run("plan.toml -o out").exits(0);
    site.run("report out").exits(0);
    let page = site.read("out/report.html");
    for words in [
        "(index &lt; 3.9) * (aspect &gt; 0.8)",
        "The histogram of side.",
        "a few attempts decide its error",
        "10<sup>−20</sup>",
    ] {
        assert_contains(&page, words);
    }
    site.assert_exists("out/figures/histogram_side.png");
    site.assert_exists("out/figures/histogram_tiny.svg");
    assert_contains(&page, "in units of");
    assert_contains(&site.read("out/tables.tex"), r"max(vertex\_x\^{}2 * cos(normal))");
    assert_latex_compiles(&site, "out");
}
