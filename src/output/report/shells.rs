//! The report's tables and figures of second and further neighbours.

use super::cells::number;
use super::chart::{Chart, Curve, DataSet, Legend, Variable};
use super::document::CaptionedTable;
use super::figures::{Draft, N, sides_of};
use super::row_tables::by_row;
use crate::monte_carlo::measure::Means;
use crate::monte_carlo::measure::shells::{MAX_SHELLS, cells, measure, sides};
use crate::monte_carlo::tally::{Estimate, Summary};
use crate::output::analysis::shells::{ShellLaws, rows};
use crate::output::analysis::{Analysis, data};

const SHELLS_IN_A_TABLE: usize = 3;
const LEGEND: Legend = Legend { left: 0.02, top: 0.02 };

/// A row's K_k and m_k, marked if they are not trusted, and blank if it lacks shell k.
fn estimates_of_shell(row: &Summary, k: usize) -> [String; 2] {
    if !row.has(measure(k)) {
        return Default::default();
    }
    let mark = if row.trusts(measure(k)) { "" } else { "*" };
    std::array::from_fn(|column| {
        let (_, observable) = measure(k).columns[column];
        number(row.estimate(observable)) + mark
    })
}

/// Each row's K_k and m_k, in a table for every few shells.
pub fn values(summaries: &[Summary], analysis: &Analysis) -> Vec<CaptionedTable> {
    let caption = "The cells in each shell, and their mean number of sides.";
    let table = |shells: &[usize]| {
        let header: Vec<String> =
            shells.iter().flat_map(|k| [format!("$K_{{{k}}}$"), format!("$m_{{{k}}}$")]).collect();
        let header: Vec<&str> = header.iter().map(String::as_str).collect();
        let name = format!("shells-from-{}", shells[0]);
        by_row(summaries, analysis, measure(shells[0]), &name, caption, &header, |row, _| {
            Some(shells.iter().flat_map(|&k| estimates_of_shell(row, k)).collect())
        })
    };
    let shells: Vec<usize> = (2..=MAX_SHELLS).collect();
    shells.chunks(SHELLS_IN_A_TABLE).map(table).collect()
}

fn sum_rule_table(shells: &[ShellLaws]) -> CaptionedTable {
    let caption = "The two sides of each shell's sum rule. Their ratio, which has a smaller error, is among the checks above.";
    let header = ["$k$", "$Σ p_{n} K_{k} m_{k}$", "$Σ p_{n} n K_{k}$"];
    let line = |laws: &ShellLaws| {
        let [left, right] = laws.both_sides?;
        Some(vec![laws.k.to_string(), number(left), number(right)])
    };
    CaptionedTable::new("shell-sum-rules", caption, &header, shells.iter().filter_map(line))
        .without_blank_columns()
}

fn large_n_table(shells: &[ShellLaws]) -> CaptionedTable {
    let caption = "The shells at large $n$, assuming corrections in powers of $n^{−1/2}$. Each limit also assumes the power of $n$ that it is divided by.";
    let header = [
        "$k$",
        "exponent of $K_{k}$",
        "limit of $K_{k}/n^{1/2}$",
        "of $m_{k}/n^{1/2}$",
        "of $m_{k}$",
        "$K_{k} = n$ at",
    ];
    let mut lines = Vec::new();
    for laws in shells {
        let estimates: [Option<Estimate>; 5] = [
            laws.exponent,
            laws.cells_over_sqrt_n,
            laws.sides_over_sqrt_n,
            laws.sides,
            laws.fewer_than_n_from,
        ];
        if estimates.iter().any(Option::is_some) {
            let mut line = vec![laws.k.to_string()];
            line.extend(estimates.map(|estimate| estimate.map(number).unwrap_or_default()));
            lines.push(line);
        }
    }
    CaptionedTable::new("shell-limits", caption, &header, lines).without_blank_columns()
}

/// The table of the shells' sum rules, and that of their behaviour at large n.
pub fn laws(analysis: &Analysis) -> [CaptionedTable; 2] {
    [sum_rule_table(&analysis.shells), large_n_table(&analysis.shells)]
}

/// A set for each shell from the second on, of `observable(means, k)` against n.
fn by_shell(summaries: &[Summary], observable: fn(&Means, usize) -> f64) -> Vec<DataSet> {
    let set = |k: usize| {
        let data = data(&rows(summaries, k), |means| observable(means, k));
        DataSet::new(format!("k = {k}"), data)
    };
    (2..=MAX_SHELLS).map(set).collect()
}

/// The number of cells in each shell, against n.
pub fn cells_figure(summaries: &[Summary]) -> Draft {
    let sets = by_shell(summaries, cells);
    let first_shell = Curve::dashed("first shell, K_{1} = n", sides_of(&sets[0].data), |n| n);
    let mut chart = Chart::new(N, Variable::log("cells in shell k, K_{k}"), sets, LEGEND);
    chart.curves.push(first_shell);
    Draft { name: "shell_cells", caption: "The mean number of cells in each shell.", chart }
}

/// The mean number of sides in each shell, against n.
pub fn sides_figure(summaries: &[Summary]) -> Draft {
    let sets = by_shell(summaries, sides);
    let any_cell = Curve::dashed("any cell", sides_of(&sets[0].data), |_| 6.0);
    let mut chart = Chart::new(N, Variable::linear("mean sides in shell k, m_{k}"), sets, LEGEND);
    chart.include.extend(any_cell.points.first());
    chart.curves.push(any_cell);
    Draft { name: "shell_sides", caption: "The mean number of sides of the cells in each shell.", chart }
}
