//! The report's tables that have a line for each row of the run.

use super::cells::{math, number, p_n, ratio, scientific, sigmas, times_ten};
use super::document::CaptionedTable;
use crate::monte_carlo::measure::{Column, Measure, Observable, neighbours, sizes, weights};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::Analysis;
use crate::output::analysis::comparison::{Against, Comparison, area_rms_over_sqrt_n};
use crate::output::analysis::deviation::QUANTITIES;

/// The header of the columns that compare an estimate with Hilhorst's.
pub const BESIDE: [&str; 3] = ["Hilhorst", "$Δ/σ$", "gain"];

/// The published value, the deviation and the gain, or three blanks.
fn beside(against: Option<&Against>) -> [String; 3] {
    let Some(against) = against else { return Default::default() };
    let published = &against.published;
    let mut value = match published.exponent {
        Some(exponent) => scientific(&published.printed, exponent),
        None => math(&published.printed),
    };
    if published.misprinted {
        value += "$^{†}$";
    }
    [value, sigmas(against.sigmas), ratio(against.gain)]
}

/// A table of one measure, with a line for each row that has it and that `cells` accepts.
pub fn by_row(
    summaries: &[Summary],
    analysis: &Analysis,
    measure: &Measure,
    name: &str,
    caption: &str,
    header: &[&str],
    cells: impl Fn(&Summary, &Comparison) -> Option<Vec<String>>,
) -> CaptionedTable {
    let has_several_samplers = summaries.iter().any(|row| row.id.sampler != summaries[0].id.sampler);
    let mut lines = Vec::new();
    let mut has_untrusted = false;
    for (row, comparison) in summaries.iter().zip(&analysis.comparisons).filter(|(row, _)| row.has(measure)) {
        let Some(cells) = cells(row, comparison) else { continue };
        let is_trusted = row.trusts(measure);
        has_untrusted |= !is_trusted;
        let mark = if is_trusted { "" } else { "*" };
        let sampler = if has_several_samplers { row.id.sampler.name() } else { "" };
        let mut line = vec![format!("{}{mark}", row.id.n), sampler.into()];
        line.extend(cells);
        lines.push(line);
    }
    let header = [&["$n$", "sampler"], header].concat();
    let mut table = CaptionedTable::new(name, caption, &header, lines);
    if table.rows.iter().flatten().any(|cell| cell.contains('†')) {
        table.caption +=
            " $†$ marks a misprint; the comparison uses the value that the rest of the paper's row implies.";
    }
    if has_untrusted {
        table.caption += " * marks a row with too few attempts for its errors to be trusted.";
    }
    table.without_blank_columns()
}

/// Each row's p_n, beside Hilhorst's.
pub fn probabilities(summaries: &[Summary], analysis: &Analysis) -> CaptionedTable {
    let caption = "The probability $p_{n}$ that a cell has $n$ sides.";
    let mut header = vec!["attempts", "$φ_{n}$", "$C_{n}$", "$p_{n}$"];
    header.extend(BESIDE);
    by_row(summaries, analysis, &weights::MEASURE, "probabilities", caption, &header, |row, comparison| {
        let mut cells = vec![
            times_ten(row.tally.attempts() as f64),
            number(row.estimate(weights::phi)),
            number(row.estimate(weights::c_n)),
            p_n(row),
        ];
        cells.extend(beside(comparison.hilhorst.get("p_n")));
        Some(cells)
    })
}

/// Each row's distances from the exact values.
pub fn deviations(summaries: &[Summary], analysis: &Analysis) -> CaptionedTable {
    let header = ["$p_{n}$", "$⟨P⟩_{n}$", "$⟨P^{2}⟩_{n}$", "$⟨A⟩_{n}$", "$⟨A^{2}⟩_{n}$"];
    let caption = "Each estimate minus its exact value, in standard errors.";
    by_row(summaries, analysis, &weights::MEASURE, "deviations", caption, &header, |row, _| {
        let deviation = analysis.exact.iter().find(|deviation| deviation.id == row.id)?;
        Some(QUANTITIES.map(|quantity| sigmas(deviation.sigmas[quantity.name])).into())
    })
}

/// Each row's p_n, beside the best value before Hilhorst's.
pub fn earlier_work(summaries: &[Summary], analysis: &Analysis) -> CaptionedTable {
    let caption = "Work before 2007, as Hilhorst quotes it. The value of Hayen and Quine is a quadrature. No deviation is given where \
                   no error is stated. Hilhorst already found the values of Drouffe and Itzykson far too low from $n = 25$ on.";
    let header = ["$p_{n}$", "earlier value", "$Δ/σ$", "gain", "by"];
    by_row(summaries, analysis, &weights::MEASURE, "earlier-work", caption, &header, |row, comparison| {
        let earlier = comparison.earlier.as_ref()?;
        let mut cells = vec![p_n(row)];
        cells.extend(beside(Some(earlier)));
        cells.push(earlier.published.source.clone());
        Some(cells)
    })
}

/// A moment of the sizes that Hilhorst tabulates too.
struct Moment {
    label: &'static str,
    /// The name of its column in the paper's tables.
    name: &'static str,
    observable: Observable,
}

/// The moments of perimeter and area beside Hilhorst's, two to a table.
pub fn moments(summaries: &[Summary], analysis: &Analysis) -> Vec<CaptionedTable> {
    let table = |name: &str, caption: &str, moments: [Moment; 2]| {
        let mut header = Vec::new();
        for moment in &moments {
            header.push(moment.label);
            header.extend(BESIDE);
        }
        by_row(summaries, analysis, &sizes::MEASURE, name, caption, &header, |row, comparison| {
            let mut cells = Vec::new();
            for moment in &moments {
                cells.push(number(row.estimate(moment.observable)));
                cells.extend(beside(comparison.hilhorst.get(moment.name)));
            }
            Some(cells)
        })
    };
    vec![
        table(
            "perimeter",
            "The perimeter's mean and second moment.",
            [
                Moment { label: "$⟨P⟩_{n}$", name: "perimeter", observable: sizes::perimeter },
                Moment { label: "$⟨P^{2}⟩_{n}$", name: "perimeter2", observable: sizes::perimeter2 },
            ],
        ),
        table(
            "area",
            "The area's mean and second moment.",
            [
                Moment { label: "$⟨A⟩_{n}$", name: "area", observable: sizes::area },
                Moment { label: "$⟨A^{2}⟩_{n}$", name: "area2", observable: sizes::area2 },
            ],
        ),
        table(
            "spreads",
            "The standard deviations of perimeter and area. Hilhorst's are good to one unit of their last digit.",
            [
                Moment { label: "$δP_{n}$", name: "perimeter_rms", observable: sizes::perimeter_rms },
                Moment {
                    label: "$δA_{n}/n^{1/2}$",
                    name: "area_rms_over_sqrt_n",
                    observable: area_rms_over_sqrt_n,
                },
            ],
        ),
    ]
}

/// The columns of the first neighbours: a table of their sidedness, and one of their lengths.
pub fn neighbours(summaries: &[Summary], analysis: &Analysis) -> Vec<CaptionedTable> {
    let table = |name: &str, caption: &str, header: &[&str], columns: &[Column]| {
        by_row(summaries, analysis, &neighbours::MEASURE, name, caption, header, |row, _| {
            Some(columns.iter().map(|&(_, observable)| number(row.estimate(observable))).collect())
        })
    };
    let sidedness = ["$m_{n}$", "four-sided fraction", "five-sided fraction"];
    let lengths = ["cell radius", "second spacing", "first spacing", "its spread", "deviation", "its spread"];
    let (sidedness_columns, length_columns) = neighbours::MEASURE.columns.split_at(sidedness.len());
    vec![
        table("sidedness", "The sidedness of first neighbours.", &sidedness, sidedness_columns),
        table("length-scales", "The four length scales.", &lengths, length_columns),
    ]
}
