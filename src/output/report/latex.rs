//! The report's tables as a LaTeX document that needs one pass and only the base packages.

use super::document::{Part, Table};
use super::markup::to_latex;

const ROWS_ON_A_PAGE: usize = 30;

const PREAMBLE: &str = r"% Compile this file as it is, or copy its table environments into a paper.
\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\setlength{\belowcaptionskip}{6pt}
\renewcommand{\arraystretch}{1.2}
\begin{document}
";

fn pages(table: &Table) -> String {
    let line = |cells: &Vec<String>| {
        cells.iter().map(|cell| to_latex(cell)).collect::<Vec<String>>().join(" & ") + " \\\\\n"
    };
    let page = |(index, rows): (usize, &[Vec<String>])| {
        let caption = match index {
            0 => format!("\\caption{{{}}}", to_latex(&table.caption)),
            _ => "\\addtocounter{table}{-1}\\caption{Continued.}".into(),
        };
        format!(
            "\n\\begin{{table}}[!htp]\n{caption}\n\\centering\\small\n\\begin{{tabular}}{{{}}}\n\
             \\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n\\end{{table}}\n{}",
            "l".repeat(table.header.len()),
            line(&table.header),
            rows.iter().map(line).collect::<String>(),
            // LaTeX can hold only so many tables back.
            if rows.len() == ROWS_ON_A_PAGE { "\\clearpage\n" } else { "" }
        )
    };
    table.rows.chunks(ROWS_ON_A_PAGE).enumerate().map(page).collect()
}

pub fn document(parts: &[Part]) -> String {
    let text = |part: &Part| match part {
        Part::Table(table) => pages(table),
        Part::Notice(text) => format!("\n\\noindent {}\n", to_latex(text)),
        _ => String::new(),
    };
    format!("{PREAMBLE}{}\n\\end{{document}}\n", parts.iter().map(text).collect::<String>())
}
