//! The report's tables as a LaTeX document that needs only the base packages.

use super::document::{Part, Table};
use super::markup::to_latex;

const PREAMBLE: &str = r"% Compile this file as it is, or copy its longtable environments into a paper.
\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{longtable}
\setlength{\LTcapwidth}{0.85\textwidth}
\setlength{\tabcolsep}{4pt}
\renewcommand{\arraystretch}{1.2}
\begin{document}
\small
";

fn longtable(table: &Table) -> String {
    let line = |cells: &Vec<String>| {
        cells.iter().map(|cell| to_latex(cell)).collect::<Vec<String>>().join(" & ") + " \\\\\n"
    };
    let (header, body) = (
        format!("\\hline\n{}\\hline\n", line(&table.header)),
        table.rows.iter().map(line).collect::<String>(),
    );
    format!(
        "\n\\begin{{longtable}}{{{}}}\n\\caption{{{}}}\\\\\n{header}\\endfirsthead\n{header}\\endhead\n\\hline\n\\endfoot\n{body}\\end{{longtable}}\n",
        "l".repeat(table.header.len()),
        to_latex(&table.caption)
    )
}

pub fn document(parts: &[Part]) -> String {
    let text = |part: &Part| match part {
        Part::Table(table) => longtable(table),
        Part::Notice(text) => format!("\n\\noindent {}\n", to_latex(text)),
        _ => String::new(),
    };
    format!("{PREAMBLE}{}\n\\end{{document}}\n", parts.iter().map(text).collect::<String>())
}
