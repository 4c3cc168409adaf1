//! The report's tables and figures of second and further neighbours.

use super::chart::Scale::{Linear, Log};
use super::document::Table;
use super::figures::{Draft, N, chart, curve, sides_of};
use super::tables::{by_row, number};
use crate::monte_carlo::measure::Means;
use crate::monte_carlo::measure::shells::{MAX_SHELLS, cells, measure, sides};
use crate::monte_carlo::tally::{Estimate, Summary};
use crate::output::analysis::least_squares::Datum;
use crate::output::analysis::shells::{ShellLaws, rows};
use crate::output::analysis::{Analysis, data};

/// A table for every three shells.
pub fn values(run: (&[Summary], &Analysis)) -> Vec<Table> {
    let table = |shells: &[usize]| {
        let header: Vec<String> =
            shells.iter().flat_map(|k| [format!("$K_{{{k}}}$"), format!("$m_{{{k}}}$")]).collect();
        let header: Vec<&str> = header.iter().map(String::as_str).collect();
        by_row(
            run,
            measure(shells[0]),
            "The cells in each shell, and their mean number of sides.",
            &header,
            |row, _| {
                let cell = |k: usize, column: usize| {
                    let mark = if row.trusts(measure(k)) { "" } else { "*" };
                    if row.has(measure(k)) {
                        number(row.estimate(measure(k).columns[column].1)) + mark
                    } else {
                        String::new()
                    }
                };
                Some(shells.iter().flat_map(|&k| [cell(k, 0), cell(k, 1)]).collect())
            },
        )
    };
    Vec::from_iter(2..=MAX_SHELLS).chunks(3).map(table).collect()
}

pub fn laws(analysis: &Analysis) -> [Table; 2] {
    let table = |caption: &str, header: &[&str], cells: fn(&ShellLaws) -> Vec<Option<Estimate>>| {
        let known = analysis.shells.iter().filter(|laws| cells(laws).iter().any(Option::is_some));
        let line = |laws: &ShellLaws| {
            [laws.k.to_string()]
                .into_iter()
                .chain(cells(laws).into_iter().map(|cell| cell.map(number).unwrap_or_default()))
                .collect()
        };
        Table::new(caption, header, known.map(line)).without_blank_columns()
    };
    [
        table(
            "The two sides of each shell's sum rule. Their ratio, which has a smaller error, is among the checks above.",
            &["$k$", "$Σ p_{n} K_{k} m_{k}$", "$Σ p_{n} n K_{k}$"],
            |laws| laws.both_sides.into_iter().flatten().map(Some).collect(),
        ),
        table(
            "The shells at large $n$, assuming corrections in powers of $n^{−1/2}$. Each limit also assumes the power of $n$ that it is divided by.",
            &[
                "$k$",
                "exponent of $K_{k}$",
                "limit of $K_{k}/n^{1/2}$",
                "of $m_{k}/n^{1/2}$",
                "of $m_{k}$",
                "$K_{k} = n$ at",
            ],
            |laws| {
                vec![
                    laws.exponent,
                    laws.cells_over_sqrt_n,
                    laws.sides_over_sqrt_n,
                    laws.sides,
                    laws.fewer_than_n_from,
                ]
            },
        ),
    ]
}

fn by_shell(summaries: &[Summary], of: fn(&Means, usize) -> f64) -> Vec<(String, Vec<Datum>)> {
    (2..=MAX_SHELLS).map(|k| (format!("k = {k}"), data(&rows(summaries, k), |means| of(means, k)))).collect()
}

pub fn cells_figure(summaries: &[Summary]) -> Draft {
    let sets = by_shell(summaries, cells);
    let first = curve("first shell, K_{1} = n", true, sides_of(&sets[0].1), |n| n);
    let mut chart = chart(N, ("cells in shell k, K_{k}", Log), sets, (0.02, 0.02));
    chart.curves.push(first);
    ("shell_cells", "The mean number of cells in each shell.", chart)
}

pub fn sides_figure(summaries: &[Summary]) -> Draft {
    let sets = by_shell(summaries, sides);
    let usual = curve("any cell", true, sides_of(&sets[0].1), |_| 6.0);
    let mut chart = chart(N, ("mean sides in shell k, m_{k}", Linear), sets, (0.02, 0.02));
    chart.include.extend(usual.points.first());
    chart.curves.push(usual);
    ("shell_sides", "The mean number of sides of the cells in each shell.", chart)
}
