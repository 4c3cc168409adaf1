//! Tables for the terminal.

use crate::monte_carlo::measure::{self, Column, Measure, weights};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::deviation::Deviation;
use crate::support::text::notation::{MISSING, scientific, signed, two_digits, with_error};

/// The quantities whose distances from the exact values are shown.
const SHOWN: [&str; 3] = ["p_n", "perimeter", "area"];

/// What the columns of every run mean. The line on the distances follows it.
const LEGEND: &str = "\
p_n is the probability of n sides, and C_n is p_n over a known factor. 1.234(56) means 1.234 ± 0.056.
phi is the share of attempts that gave a cell, eff. size their worth in unweighted cells, max w the top weight.
perimeter (P) and area (A) are means, at one particle per unit area; 2 marks a mean square, and _rms a spread.
";

/// Right-aligned columns under a header.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut lines: Vec<Vec<String>> = vec![header.iter().map(|&name| name.into()).collect()];
    lines.extend(rows);
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let mut text = String::new();
    for line in &lines {
        let cells: Vec<String> =
            line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")).collect();
        text += cells.join("  ").trim_end();
        text.push('\n');
    }
    text
}

/// A line of a table: the row's n and sampler, then `cells`, then a remark if `measure` is not trusted.
fn line(summary: &Summary, measure: &Measure, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    let remark = if summary.first_doubt(measure).is_none() { "" } else { "too few" };
    let mut line = vec![summary.id.n.to_string(), summary.id.sampler.name().into()];
    line.extend(cells);
    line.push(remark.into());
    line
}

/// One measure's estimates, in tables that fit a terminal.
fn measured(summaries: &[Summary], measure: &Measure) -> Vec<String> {
    const MOST_COLUMNS: usize = 6;
    let rows: Vec<&Summary> = summaries.iter().filter(|summary| summary.has(measure)).collect();
    if rows.is_empty() {
        return Vec::new();
    }
    let table_of = |columns: &[Column]| {
        let mut header = vec!["n", "sampler"];
        header.extend(columns.iter().map(|&(name, _)| name));
        header.push("");
        let row = |summary: &&Summary| {
            let cells = columns.iter().map(|&(_, observable)| with_error(summary.estimate(observable)));
            line(summary, measure, cells)
        };
        table(&header, rows.iter().map(row))
    };
    // The columns are divided from the end, so only the first table can be narrower.
    measure.columns.rchunks(MOST_COLUMNS).rev().map(table_of).collect()
}

/// The estimates of a run.
pub fn estimates(summaries: &[Summary]) -> String {
    if summaries.is_empty() {
        return "no attempts have been made yet\n".into();
    }
    let row = |summary: &Summary| {
        let cells = [
            summary.tally.attempts().to_string(),
            summary.p_n().map_or(MISSING.into(), |(mantissa, exponent)| scientific(mantissa, exponent)),
            with_error(summary.estimate(weights::c_n)),
            with_error(summary.estimate(weights::phi)),
            two_digits(summary.effective_sample_size()),
            two_digits(summary.largest_weight()),
        ];
        let deviation = Deviation::of(summary);
        let distances = SHOWN.map(|name| signed(deviation.sigmas[name]));
        line(summary, &weights::MEASURE, cells.into_iter().chain(distances))
    };
    let header =
        ["n", "sampler", "attempts", "p_n", "C_n", "phi", "eff. size", "max w", "Δp/σ", "ΔP/σ", "ΔA/σ", ""];
    let mut tables = vec![table(&header, summaries.iter().map(row))];
    // The first measure is the weights, which that table has shown.
    tables.extend(measure::ALL[1..].iter().flat_map(|measure| measured(summaries, measure)));
    tables.push(format!("{LEGEND}{}", agreement(summaries)));
    tables.join("\n")
}

/// One line on the distances that the first table shows.
fn agreement(summaries: &[Summary]) -> String {
    const KEY: &str = "Δ/σ is the distance from the exact value, in standard errors";
    let trusted = summaries.iter().map(Deviation::of).filter(|row| row.trusted);
    let sizes: Vec<f64> = trusted.flat_map(|row| SHOWN.map(|name| row.sigmas[name].abs())).collect();
    let Some(largest) = sizes.iter().copied().reduce(f64::max) else { return format!("{KEY}.\n") };
    let rms = (sizes.iter().map(|size| size * size).sum::<f64>() / sizes.len() as f64).sqrt();
    format!("{KEY}: rms {rms:.1} (about 1 is right), at most {largest:.1}.\n")
}
