//! The quantities of a run, for the terminal.

use super::terminal::table;
use crate::job::store::findings::{Findings, Measured};
use crate::monte_carlo::quantity::{Finding, Judged};
use crate::support::text::list_of;

const MARK: &str = "*";
const LEGEND: &str = "* marks an error that cannot be trusted.\n";

fn cell(judged: &Judged) -> String {
    format!("{}{}", judged.estimate, if judged.doubt.is_some() { MARK } else { "" })
}

fn with_legend(tables: &[String]) -> String {
    let has_mark = tables
        .iter()
        .flat_map(|table| table.split_whitespace())
        .any(|word| word.ends_with(")*") || word == "-*");
    tables.join("\n") + if has_mark { LEGEND } else { "" }
}

/// A line for each mean, and then a table for each histogram.
pub fn listed(findings: &Findings) -> String {
    let lines = |measured: &Measured| -> Vec<Vec<String>> {
        let line = |finding: &Finding| {
            vec![measured.name.clone(), finding.cells(), cell(&finding.mean), cell(&finding.rms)]
        };
        measured.findings.iter().map(line).collect()
    };
    let mut tables = vec![table(&["quantity", "n", "mean", "rms"], findings.0.iter().flat_map(lines))];
    for measured in &findings.0 {
        let Some(edges) = measured.bins.map(|bins| bins.edges()) else { continue };
        for finding in &measured.findings {
            let line = |(bin, ends): (&Judged, &[f64])| {
                let [from, to] = [ends[0], ends[1]].map(|edge| format!("{:?}", edge as f32));
                vec![measured.name.clone(), finding.cells(), from, to, cell(bin)]
            };
            tables.push(table(
                &["quantity", "n", "from", "to", "probability"],
                finding.bins.iter().zip(edges.windows(2)).map(line),
            ));
        }
    }
    with_legend(&tables)
}

/// The means of a plan's quantities side by side, with a line for each row.
pub fn side_by_side(findings: &Findings) -> String {
    const MOST_COLUMNS: usize = 5;
    let with_formulas: Vec<&Measured> =
        findings.0.iter().filter(|measured| measured.formula.is_some()).collect();
    let table_of = |columns: &[&Measured]| {
        let all = columns.iter().flat_map(|measured| &measured.findings);
        let mut rows: Vec<&Finding> = all.collect();
        let order = |finding: &Finding| (finding.n.is_none(), finding.n, finding.n.and(finding.sampler));
        rows.sort_by_key(|finding| order(finding));
        rows.dedup_by_key(|finding| order(finding));
        let line = |row: &&Finding| {
            let mean = |measured: &&Measured| {
                let own = measured.findings.iter().find(|finding| order(finding) == order(row));
                own.map(|finding| cell(&finding.mean)).unwrap_or_default()
            };
            let sampler = row.sampler.map_or("", |kind| kind.name()).into();
            [row.cells(), sampler].into_iter().chain(columns.iter().map(mean)).collect()
        };
        let header: Vec<&str> = ["n", "sampler"]
            .into_iter()
            .chain(columns.iter().map(|measured| measured.name.as_str()))
            .collect();
        table(&header, rows.iter().map(line))
    };
    with_legend(&with_formulas.chunks(MOST_COLUMNS).map(table_of).collect::<Vec<String>>())
}

/// For each quantity whose mean or rms has an error that cannot be trusted, one sentence.
pub fn warnings(findings: &Findings) -> Vec<String> {
    let warning = |measured: &Measured| {
        let doubted = || measured.findings.iter().filter(|finding| finding.warning().is_some());
        // The line of all cells comes last, and matters most.
        let last = doubted().next_back()?;
        let alike = doubted().filter(|finding| finding.warning() == last.warning());
        let sides: Vec<u32> = alike.filter_map(|finding| finding.n).collect();
        let cells =
            if last.n.is_none() { "over all cells".into() } else { format!("at n = {}", list_of(&sides)) };
        Some(format!("for `{}` {cells}, {}", measured.name, last.warning()?))
    };
    findings.0.iter().filter(|measured| measured.formula.is_some()).filter_map(warning).collect()
}
