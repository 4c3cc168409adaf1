//! Tables for the terminal.

use crate::monte_carlo::measure::{self, Column, Measure, weights};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::deviation::Deviation;
use crate::support::text::notation::{MISSING, scientific, signed, two_digits, with_error};

/// The quantities whose distances from the exact values are shown.
const SHOWN: [&str; 3] = ["p_n", "perimeter", "area"];

/// Right-aligned columns under a header.
pub fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let lines: Vec<Vec<String>> =
        std::iter::once(header.iter().map(|&name| name.into()).collect()).chain(rows).collect();
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let align = |line: &Vec<String>| {
        let cells: Vec<String> =
            line.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")).collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    lines.iter().map(align).collect()
}

fn named(summary: &Summary, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [summary.id.n.to_string(), summary.id.sampler.name().into()].into_iter().chain(cells).collect()
}

fn remark(summary: &Summary, measure: &Measure) -> String {
    if summary.trusts(measure) { String::new() } else { "too few".into() }
}

/// One measure's estimates, in tables that fit a terminal.
fn measured(summaries: &[Summary], measure: &Measure) -> Vec<String> {
    const MOST_COLUMNS: usize = 6;
    let rows: Vec<&Summary> = summaries.iter().filter(|summary| summary.has(measure)).collect();
    let part = |columns: &[Column]| {
        let header: Vec<&str> =
            ["n", "sampler"].into_iter().chain(columns.iter().map(|column| column.0)).chain([""]).collect();
        let row = |summary: &&Summary| {
            let cells = columns.iter().map(|column| with_error(summary.estimate(column.1)));
            named(summary, cells.chain([remark(summary, measure)]))
        };
        table(&header, rows.iter().map(row))
    };
    measure.columns.rchunks(MOST_COLUMNS).rev().filter(|_| !rows.is_empty()).map(part).collect()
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
            format!("{:.2}", summary.largest_weight()),
        ];
        let deviation = Deviation::of(summary);
        let distances = SHOWN.map(|name| signed(deviation.sigmas[name]));
        named(summary, cells.into_iter().chain(distances).chain([remark(summary, &weights::MEASURE)]))
    };
    let header =
        ["n", "sampler", "attempts", "p_n", "C_n", "phi", "eff. size", "max w", "Δp/σ", "ΔP/σ", "ΔA/σ", ""];
    let mut tables = vec![table(&header, summaries.iter().map(row))];
    tables.extend(measure::ALL[1..].iter().flat_map(|measure| measured(summaries, measure)));
    tables.push(agreement(summaries));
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
