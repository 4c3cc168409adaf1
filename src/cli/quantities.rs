//! The quantities of a run, for the terminal.

use super::answer::{N, Page, Sheet, Title};
use super::terminal::table;
use crate::job::store::findings::{Findings, Measured};
use crate::monte_carlo::quantity::{Finding, Judged};
use crate::support::text::list_of;

const QUANTITY: Title = Title::word("quantity");
const LEGEND: &str = "* marks an error that cannot be trusted.\n";

/// The legend, if any cell is a marked estimate. No formula ends in a star.
fn legend(rows: &[Vec<String>]) -> &'static str {
    if rows.iter().flatten().any(|cell| cell.ends_with('*')) { LEGEND } else { "" }
}

fn sheet(name: String, subject: &str, titles: Vec<Title>, rows: Vec<Vec<String>>) -> Sheet {
    let caption = format!(
        "{subject}, at unit density. Brackets hold one standard error of the last digits. {}",
        legend(&rows)
    );
    Sheet { name, caption: caption.trim_end().into(), titles, rows }
}

/// The sheet of rows that hold a quantity, n, a mean and an rms.
pub fn sheet_of_means(name: &str, rows: Vec<Vec<String>>) -> Sheet {
    let subject = "The mean and the standard deviation (rms) of each quantity in cells with $n$ sides";
    sheet(name.into(), subject, vec![QUANTITY, N, Title::word("mean"), Title::word("rms")], rows)
}

/// A line for each mean.
fn means(findings: &Findings) -> Sheet {
    let mut rows = Vec::new();
    for Measured { name, findings, .. } in &findings.0 {
        let line = |found: &Finding| {
            vec![name.clone(), found.cells(), found.mean.to_string(), found.rms.to_string()]
        };
        rows.extend(findings.iter().map(line));
    }
    sheet_of_means("quantities", rows)
}

/// The means, and then a table for each histogram.
pub fn listed(findings: &Findings) -> Page {
    let mut sheets = vec![means(findings)];
    for measured in &findings.0 {
        let Some(edges) = measured.bins.map(|bins| bins.edges()) else { continue };
        for finding in &measured.findings {
            let line = |(bin, ends): (&Judged, &[f64])| {
                let [from, to] = [ends[0], ends[1]].map(|edge| format!("{:?}", edge as f32));
                vec![measured.name.clone(), finding.cells(), from, to, bin.to_string()]
            };
            let titles =
                vec![QUANTITY, N, Title::word("from"), Title::word("to"), Title::word("probability")];
            let rows = finding.bins.iter().zip(edges.windows(2)).map(line).collect();
            sheets.push(sheet(format!("histogram-{}", sheets.len()), "A histogram", titles, rows));
        }
    }
    let closing = sheets.iter().map(|sheet| legend(&sheet.rows)).max().unwrap_or_default();
    Page { sheets, closing, ..Page::default() }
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
                own.map(|finding| finding.mean.to_string()).unwrap_or_default()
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
    let tables: Vec<String> = with_formulas.chunks(MOST_COLUMNS).map(table_of).collect();
    let mut all = with_formulas.iter().flat_map(|measured| &measured.findings);
    tables.join("\n") + if all.any(|finding| finding.mean.doubt.is_some()) { LEGEND } else { "" }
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
