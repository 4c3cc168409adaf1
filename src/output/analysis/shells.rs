//! How the second and further neighbours depend on n.

use serde::Serialize;

use super::data;
use super::least_squares::Datum;
use super::series::{Form, Series, Term};
use super::sum_rules::{self, SumRule};
use crate::monte_carlo::measure::Means;
use crate::monte_carlo::measure::shells::{MAX_SHELLS, cells, measure, sides};
use crate::monte_carlo::tally::{Estimate, Summary, most_precise};

/// The limits are those of series in 1/√n. Each is `None` where there are too few n.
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
    most_precise(summaries, measure(k), measure(k).columns[0].1)
}

/// Where a line through two successive points falls through 0. They must be close, as curvature is ignored.
fn crossing(data: &[Datum]) -> Option<Estimate> {
    let [(from, above), (to, below)] =
        *data.windows(2).find(|pair| pair[0].1.value > 0.0 && pair[1].1.value <= 0.0)?
    else {
        return None;
    };
    let (slope, share) =
        ((above.value - below.value) / (to - from), above.value / (above.value - below.value));
    let sd = (above.sd * (1.0 - share)).hypot(below.sd * share) / slope;
    (to - from <= 2.0).then_some(Estimate { value: from + share * (to - from), sd })
}

pub fn of(summaries: &[Summary]) -> (Vec<ShellLaws>, Vec<SumRule>) {
    let of_shell = |k: usize| {
        let rows = Some(rows(summaries, k)).filter(|rows| !rows.is_empty())?;
        let limit = |data: Vec<Datum>, first: Option<Term>| {
            Some(Series::fit(&data, Form { first, step: 0.5 }, 1)?.averages[0].estimate)
        };
        let (both_sides, rule) = sum_rules::of_shell(k, &rows);
        let limit_over = |of: fn(&Means, usize) -> f64, unit: fn(f64) -> f64| {
            limit(data(&rows, |means| of(means, k) / unit(means.n())), None)
        };
        let laws = ShellLaws {
            k,
            both_sides: rule.sum.map(|_| both_sides),
            exponent: limit(data(&rows, |means| cells(means, k).ln()), Some(Term::Logarithm)),
            cells_over_sqrt_n: limit_over(cells, f64::sqrt),
            sides: if k > 2 { limit_over(sides, |_| 1.0) } else { None },
            sides_over_sqrt_n: if k == 2 { limit_over(sides, f64::sqrt) } else { None },
            fewer_than_n_from: crossing(&data(&rows, |means| cells(means, k) - means.n())),
        };
        Some((laws, rule))
    };
    (2..=MAX_SHELLS).filter_map(of_shell).unzip()
}
