//! How the second and further neighbours depend on n.

use serde::Serialize;

use super::data;
use super::least_squares::Datum;
use super::series::{Form, Series};
use super::sum_rules::{self, SumRule};
use crate::monte_carlo::measure::shells::{MAX_SHELLS, cells, measure, sides};
use crate::monte_carlo::tally::{Estimate, Summary, most_precise};

/// How shell k behaves at large n. The limits are those of series in 1/√n, and `None` where there are too few n.
#[derive(Serialize)]
pub struct ShellLaws {
    pub k: usize,
    /// `Σ p_n K_k m_k` and `Σ p_n n K_k`, unless a needed n is absent.
    pub both_sides: Option<[Estimate; 2]>,
    /// The power of n with which K_k grows.
    pub exponent: Option<Estimate>,
    /// The limit of `K_k/√n`.
    pub cells_over_sqrt_n: Option<Estimate>,
    /// The limit of m_k, from shell 3 on.
    pub sides: Option<Estimate>,
    /// The limit of `m_2/√n`. The few cells of shell 2 border all n first neighbours, so m_2 has none.
    pub sides_over_sqrt_n: Option<Estimate>,
    /// The n, not a whole number, beyond which this shell has fewer cells than the first.
    pub fewer_than_n_from: Option<Estimate>,
}

/// For each n, the most precise trusted row that has shell k.
pub fn rows(summaries: &[Summary], k: usize) -> Vec<&Summary> {
    let (_, cells_column) = measure(k).columns[0];
    most_precise(summaries, measure(k), cells_column)
}

/// Where a line through two successive points falls through 0. They must be close, as curvature is ignored.
fn crossing(data: &[Datum]) -> Option<Estimate> {
    const WIDEST_GAP: f64 = 2.0;
    let mut pairs = data.iter().zip(data.iter().skip(1));
    let (above, below) = pairs.find(|(first, second)| first.y.value > 0.0 && second.y.value <= 0.0)?;
    let gap = below.x - above.x;
    let fall = above.y.value - below.y.value;
    let slope = fall / gap;
    let share = above.y.value / fall;
    let sd = (above.y.sd * (1.0 - share)).hypot(below.y.sd * share) / slope;
    (gap <= WIDEST_GAP).then_some(Estimate { value: above.x + share * gap, sd })
}

fn of_shell(k: usize, rows: &[&Summary]) -> (ShellLaws, SumRule) {
    let leading = |data: Vec<Datum>, form: Form| Series::fit(&data, form, 1).map(|series| series.leading());
    let limit = |data: Vec<Datum>| leading(data, Form::HALF_POWERS);
    let (both_sides, rule) = sum_rules::of_shell(k, rows);
    let mut laws = ShellLaws {
        k,
        both_sides: rule.sum.is_some().then_some(both_sides),
        exponent: leading(data(rows, |means| cells(means, k).ln()), Form::EXPONENT),
        cells_over_sqrt_n: limit(data(rows, |means| cells(means, k) / means.n().sqrt())),
        sides: None,
        sides_over_sqrt_n: None,
        fewer_than_n_from: crossing(&data(rows, |means| cells(means, k) - means.n())),
    };
    if k == 2 {
        laws.sides_over_sqrt_n = limit(data(rows, |means| sides(means, k) / means.n().sqrt()));
    } else {
        laws.sides = limit(data(rows, |means| sides(means, k)));
    }
    (laws, rule)
}

/// The laws and the sum rule of each shell that was measured, from the second on.
pub fn of(summaries: &[Summary]) -> (Vec<ShellLaws>, Vec<SumRule>) {
    let if_measured = |k: usize| {
        let rows = rows(summaries, k);
        (!rows.is_empty()).then(|| of_shell(k, &rows))
    };
    (2..=MAX_SHELLS).filter_map(if_measured).unzip()
}
