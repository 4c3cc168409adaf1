//! `--format latex`, on each command that has it.

use crate::report::assert_compiles;
use crate::support::*;

/// What a command prints as LaTeX, which must compile.
fn latex_of(site: &Site, command: &str) -> String {
    let latex = site.printed(&format!("{command} --format latex"));
    site.write("answer.tex", &latex);
    assert_compiles(site, "answer.tex");
    latex
}

#[test]
fn each_command_sets_its_values_as_mathematics() {
    let cases = [
        ("exact 3..70 1600", "$6$ & $2.9473468284 \\times  10^{-1}$ & $4.0263101149$"),
        ("exact --series", "$e_{1}$ & $14.033102"),
        ("table", "$6$ & $2.9473484(27) \\times  10^{-1}$"),
        ("table --atlas", "shape\\_index & all & $4.18"),
        ("law area", "mode & $0.72591020(23)$"),
        ("law area 4 1e9 --quantile 0.5", "$1.7249486(42) \\times  10^{-4}$"),
        ("measure 'n^2' 'angle < 1' --sides 6 --attempts 1e4 --bins 0,2,40", "n\\^{}2 & $6$ & $36$ & $0$"),
        (
            "measure side_length --sides 6 --attempts 1e4 --bins 0,2,4",
            "side\\_length & $6$ & $-\\infty $ & $0.0$ & $0.000(?)$*",
        ),
    ];
    for (command, words) in cases {
        assert_contains(&latex_of(&Site::new(""), command), words);
    }
}

#[test]
fn the_name_of_a_folder_stays_text() {
    let site = Site::new(job(6, "squeeze", 4096) + "laws = true");
    let folder = "'$$x_{1}%&#\\input|雪}'";
    site.run(&format!("plan.toml -o {folder}")).exits(0);
    let latex = latex_of(&site, &format!("law area 1 8 --sides 6 --from {folder}"));
    assert_contains(&latex, "x\\_\\{1\\}\\%\\&\\# input\\textbar{}?\\}");
    assert_contains(&latex, "not trusted");
}
