//! The report's tables as a LaTeX document that needs one pass and only the base packages.

use super::document::{CaptionedTable, Part};
use super::markup::to_latex;

const ROWS_ON_A_PAGE: usize = 30;

const PREAMBLE: &str = r"% Compile this file as it is, or copy its table environments into a paper.
\documentclass[10pt]{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\setlength{\belowcaptionskip}{6pt}
\renewcommand{\arraystretch}{1.2}
\begin{document}
";

fn line(cells: &[String]) -> String {
    let cells: Vec<String> = cells.iter().map(|cell| to_latex(cell)).collect();
    cells.join(" & ") + " \\\\\n"
}

/// A table as one `table` environment for each page that it fills.
fn pages(table: &CaptionedTable) -> String {
    let alignment = "l".repeat(table.header.len());
    let header = line(&table.header);
    let name = table.name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let mut latex = String::new();
    for (page, rows) in table.rows.chunks(ROWS_ON_A_PAGE).enumerate() {
        let caption = match page {
            0 => format!("\\caption{{{}}}\n\\label{{tab:{name}}}", to_latex(&table.caption)),
            _ => format!(
                "\\addtocounter{{table}}{{-1}}\\caption{{Continued.}}\n\\label{{tab:{name}:{}}}",
                page + 1
            ),
        };
        let body: String = rows.iter().map(|row| line(row)).collect();
        latex += &format!(
            "\n\\begin{{table}}[!htp]\n{caption}\n\\centering\\small\n\\begin{{tabular}}{{{alignment}}}\n\
             \\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n\\end{{table}}\n"
        );
        // LaTeX can hold only so many tables back.
        if rows.len() == ROWS_ON_A_PAGE {
            latex += "\\clearpage\n";
        }
    }
    latex
}

/// A whole document of the tables and notices among `parts`.
pub fn document(parts: &[Part]) -> String {
    let mut latex = String::from(PREAMBLE);
    for part in parts {
        match part {
            Part::Table(table) => latex += &pages(table),
            Part::Notice(text) => latex += &format!("\n\\noindent {}\n", to_latex(text)),
            _ => {}
        }
    }
    latex + "\n\\end{document}\n"
}
