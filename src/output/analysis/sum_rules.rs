//! Sums over n whose values are known exactly.

use std::f64::consts::PI;

use serde::Serialize;

use crate::monte_carlo::measure::{Means, Observable, neighbours, shells, sizes, weights};
use crate::monte_carlo::sampler::MIN_SIDES;
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, p0};
use crate::monte_carlo::tally::{Estimate, Summary};

/// Terms beyond this n are below 10⁻⁸⁰.
const LAST_TERM: u32 = 60;
/// ⟨A²⟩ over all cells, at unit density.
pub const MEAN_SQUARED_AREA: f64 = 1.280_176_040_9;
/// ⟨n²⟩ over all cells.
const SECOND_MOMENT: f64 = 37.780_811_7;
/// Stands in for the error of a sum that has too few of its terms to have a meaningful one.
const NOMINAL_ERROR: f64 = 1e-5;

/// A measured sum over n, beside its exact value.
#[derive(Serialize)]
pub struct SumRule {
    pub name: &'static str,
    pub label: String,
    pub exact: f64,
    /// The measured sum, or `None` if a needed n is absent.
    pub sum: Option<Estimate>,
    pub sigmas: Option<f64>,
    /// The most that the absent n can add, given that C_n < C.
    pub tail_bound: f64,
    /// The n that must be added for `tail_bound` to fall below the error.
    pub missing: Vec<u32>,
}

/// The claim that `Σ p_n · factor` is `exact`.
struct Rule {
    name: &'static str,
    label: &'static str,
    exact: f64,
    /// What multiplies p_n.
    factor: Observable,
    /// An upper bound on the factor, given n.
    bound: fn(f64) -> f64,
}

const RULES: [Rule; 7] = [
    Rule { name: "norm", label: "$Σ p_{n}$", exact: 1.0, factor: |_| 1.0, bound: |_| 1.0 },
    Rule { name: "sides", label: "$Σ n p_{n}$", exact: 6.0, factor: Means::n, bound: |n| n },
    Rule {
        name: "sides2",
        label: "$Σ n^{2} p_{n}$",
        exact: SECOND_MOMENT,
        factor: |means| means.n().powi(2),
        bound: |n| n * n,
    },
    Rule {
        name: "mu",
        label: "$μ = Σ (n − 6)^{2} p_{n}$",
        exact: 1.780_811_7,
        factor: |means| (means.n() - 6.0).powi(2),
        bound: |n| (n - 6.0).powi(2),
    },
    Rule {
        name: "perimeter",
        label: "$Σ p_{n} ⟨P⟩_{n}$",
        exact: 4.0,
        factor: sizes::perimeter,
        bound: |n| (PI * n).sqrt(),
    },
    Rule {
        name: "area", label: "$Σ p_{n} ⟨A⟩_{n}$", exact: 1.0, factor: sizes::area, bound: |n| n / 4.0
    },
    Rule {
        name: "area2",
        label: "$Σ p_{n} ⟨A^{2}⟩_{n}$",
        exact: MEAN_SQUARED_AREA,
        factor: sizes::area2,
        bound: |n| n * (n + 1.0) / 16.0,
    },
];

const NEIGHBOUR_RULE: Rule = Rule {
    name: "neighbour_sides",
    label: "$Σ n m_{n} p_{n}$",
    exact: SECOND_MOMENT,
    factor: |means| means.n() * neighbours::m_n(means),
    // m_n falls from m_3 ≈ 7.01.
    bound: |n| 7.1 * n,
};

/// An n that has no row, and the most that it could add to a sum.
struct AbsentTerm {
    n: u32,
    bound: f64,
}

/// A sum over n, and what the absent n could add to it.
struct Total {
    sum: Estimate,
    tail_bound: f64,
    absent: Vec<AbsentTerm>,
}

impl Total {
    /// `Σ p_n · factor`, where `bound(n)` is at least the factor's size.
    fn of(rows: &[&Summary], factor: impl Fn(&Means) -> f64, bound: impl Fn(f64) -> f64) -> Self {
        let mut sum = Estimate::exact(0.0);
        // A term that is exactly 0 has no error to add.
        for row in rows.iter().filter(|row| row.id.n <= LAST_TERM && bound(row.n()) > 0.0) {
            // One jackknife for the product keeps the correlation of its factors.
            let term = row.estimate(|means| weights::c_n(means) * factor(means)).times(p0(row.id.n));
            sum = Estimate { value: sum.value + term.value, sd: sum.sd.hypot(term.sd) };
        }
        let absent: Vec<AbsentTerm> = (MIN_SIDES..=LAST_TERM)
            .filter(|&n| rows.iter().all(|row| row.id.n != n))
            .map(|n| AbsentTerm { n, bound: limit_of_c_n() * p0(n) * bound(n.into()) })
            .collect();
        // An empty `sum()` would be −0.
        let tail_bound = absent.iter().fold(0.0, |sum, term| sum + term.bound);
        Self { sum, tail_bound, absent }
    }

    /// The lowest absent n, up to where the rest could add no more than `allowed`.
    fn missing(&self, allowed: f64) -> Vec<u32> {
        let bound_from = |first: usize| self.absent[first..].iter().map(|term| term.bound).sum::<f64>();
        let needed = (0..self.absent.len()).take_while(|&first| bound_from(first) > allowed);
        needed.map(|index| self.absent[index].n).collect()
    }

    /// Compares the sum with `exact`. `has_bulk` tells whether enough of it is there for its error to mean something.
    fn judge(self, name: &'static str, label: String, exact: f64, has_bulk: bool) -> SumRule {
        let missing = self.missing(if has_bulk { self.sum.sd } else { NOMINAL_ERROR });
        let sum = missing.is_empty().then_some(self.sum);
        let sigmas = sum.map(|sum| sum.sigmas_from(Estimate::exact(exact)));
        SumRule { name, label, exact, sum, sigmas, tail_bound: self.tail_bound, missing }
    }
}

fn apply(rule: &Rule, rows: &[&Summary]) -> SumRule {
    let total = Total::of(rows, rule.factor, rule.bound);
    let has_bulk = total.sum.value > 0.01 * rule.exact;
    total.judge(rule.name, rule.label.into(), rule.exact, has_bulk)
}

/// Being k steps apart is mutual, so `Σ p_n K_k m_k = Σ p_n n K_k`. This gives the two sides, and the rule for their ratio.
pub fn of_shell(k: usize, rows: &[&Summary]) -> ([Estimate; 2], SumRule) {
    // K_k(n) < n + 10k, and m_k(n) is below n or 12, at every n measured.
    let bound = |n: f64| (n + 10.0 * k as f64) * n.max(12.0);
    let total = |factor: &dyn Fn(&Means) -> f64, scale: f64| {
        Total::of(rows, |means| shells::cells(means, k) * factor(means) * scale, |n| bound(n) * scale)
    };
    let left = total(&|means| shells::sides(means, k), 1.0).sum;
    let right = total(&Means::n, 1.0).sum;
    // The difference has a far smaller error than either side.
    let mut ratio = total(&|means| shells::sides(means, k) - means.n(), 1.0 / right.value.max(1.0));
    ratio.sum.value += 1.0;
    let label = format!("$Σ p_{{n}} K_{{{k}}} m_{{{k}}} / Σ p_{{n}} n K_{{{k}}}$");
    let has_bulk = right.value > 1.0;
    let rule = ratio.judge(shells::measure(k).name, label, 1.0, has_bulk);
    ([left, right], rule)
}

/// Every sum rule but those of the shells. `surveyed` are the rows that measured neighbours, if any did.
pub fn all(rows: &[&Summary], surveyed: &[&Summary]) -> Vec<SumRule> {
    let mut rules: Vec<SumRule> = RULES.iter().map(|rule| apply(rule, rows)).collect();
    if !surveyed.is_empty() {
        rules.push(apply(&NEIGHBOUR_RULE, surveyed));
    }
    rules
}
