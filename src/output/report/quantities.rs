//! The report's section on the plan's own quantities.

use super::cells::{math, printed};
use super::chart::{Chart, DataSet, Legend, Variable};
use super::document::{CaptionedTable, Figure, Part};
use super::markup::from_plain;
use crate::error::Result;
use crate::job::store::findings::{Findings, Measured};
use crate::monte_carlo::quantity::{Bins, Finding, Judged};
use crate::output::analysis::least_squares::Datum;

/// The characters of a formula on one line of a table.
const FORMULA_WIDTH: usize = 90;
/// A histogram's figure shows at most this many rows.
const MOST_SETS: usize = 5;

/// An estimate, marked if its error is not trusted.
fn cell(judged: &Judged) -> String {
    printed(&judged.to_string())
}

/// The formulas. Their characters have been checked by the parser, and none of them starts any markup.
fn formulas(findings: &Findings) -> CaptionedTable {
    let mut lines = Vec::new();
    for measured in &findings.0 {
        let formula: Vec<char> = measured.formula.as_deref().unwrap_or("(written in Rust)").chars().collect();
        for (index, piece) in formula.chunks(FORMULA_WIDTH).enumerate() {
            let name = if index == 0 { measured.name.clone() } else { String::new() };
            lines.push(vec![name, piece.iter().collect()]);
        }
    }
    CaptionedTable::new("formulas", "The quantities, and their formulas.", &["quantity", "formula"], lines)
}

fn means(measured: &Measured) -> CaptionedTable {
    let line = |finding: &Finding| {
        let rms = if measured.formula.is_some() { cell(&finding.rms) } else { String::new() };
        let sampler = finding.sampler.map_or("", |kind| kind.name()).into();
        vec![finding.cells(), sampler, cell(&finding.mean), rms, from_plain(finding.warning().unwrap_or(""))]
    };
    let caption = format!("The mean of {}, and its standard deviation.", measured.name);
    CaptionedTable::new(
        format!("quantity-{}", measured.name),
        caption,
        &["$n$", "sampler", "mean", "rms", "warning"],
        measured.findings.iter().map(line),
    )
    .without_blank_columns()
}

/// The power of ten that is the unit of a histogram's axis. It is 0 unless the ticks would be too long.
fn unit_exponent(bins: Bins) -> i32 {
    let exponent = bins.from.abs().max(bins.to.abs()).log10().floor() as i32;
    if (-2..=3).contains(&exponent) { 0 } else { exponent }
}

/// The histogram of all cells if there is one, or else those of a few rows.
fn chart(measured: &Measured, bins: Bins) -> Chart {
    let edges = bins.edges();
    let exponent = unit_exponent(bins);
    let unit = 10f64.powi(exponent);
    let width = (bins.to - bins.from) / f64::from(bins.count) / unit;
    let set = |finding: &Finding| {
        let with_ends = finding.bins.iter().zip(edges.windows(2));
        let shown = with_ends.filter(|(bin, ends)| bin.doubt.is_none() && (ends[1] - ends[0]).is_finite());
        let datum = |(bin, ends): (&Judged, &[f64])| Datum {
            x: 0.5 * (ends[0] + ends[1]) / unit,
            y: bin.estimate.times(1.0 / width),
        };
        DataSet::new(finding.n.map_or("all cells".into(), |n| format!("n = {n}")), shown.map(datum).collect())
    };
    let sets: Vec<DataSet> = match measured.findings.iter().find(|finding| finding.n.is_none()) {
        Some(all) => vec![set(all)],
        None => measured
            .findings
            .iter()
            .step_by(measured.findings.len().div_ceil(MOST_SETS).max(1))
            .map(set)
            .collect(),
    };
    let label = match exponent {
        0 => measured.name.clone(),
        _ => format!("{}, in units of {}", measured.name, math(&format!("10^{{{exponent}}}"))),
    };
    let peak = sets.iter().flat_map(|set| &set.data).map(|datum| datum.y.value).fold(0.0, f64::max);
    let legend = Legend { left: 0.76, top: 0.02 };
    let mut chart = Chart::new(Variable::named(label), Variable::linear("probability density"), sets, legend);
    // The room above the peak keeps the legend's marker from looking like a bin.
    chart.include.extend([(bins.from / unit, 0.0), (bins.to / unit, 1.15 * peak)]);
    chart
}

/// The section, or nothing if the run has no quantities.
pub fn parts(findings: &Findings) -> Result<Vec<Part>> {
    if findings.0.is_empty() {
        return Ok(Vec::new());
    }
    let opening = "The plan asked for these quantities. One that has a value for each side is averaged over sides. \
                   Its rms is the standard deviation of the quantity itself. A star marks an error that cannot be trusted.";
    let mut parts =
        vec![Part::Heading("Quantities"), Part::Paragraph(opening.into()), Part::Table(formulas(findings))];
    for measured in findings.0.iter().filter(|measured| !measured.findings.is_empty()) {
        parts.push(Part::Table(means(measured)));
        let Some(chart) = measured.bins.map(|bins| chart(measured, bins)) else { continue };
        if chart.is_empty() {
            parts.push(Part::Notice(format!(
                "Too few attempts fell into the bins of {} for a figure.",
                measured.name
            )));
        } else {
            let caption = format!(
                "The histogram of {}. Bins whose errors cannot be trusted are left out.",
                measured.name
            );
            parts.push(Part::Figure(Figure {
                name: format!("histogram_{}", measured.name),
                caption,
                svg: chart.to_svg()?,
            }));
        }
    }
    Ok(parts)
}
