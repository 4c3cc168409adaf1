//! Computes a [`Solution`] from scratch. `docs/theory/solver.md` has the derivation.
//!
//! Everything is done twice, the second time with every setting refined, and the difference is the error.

mod jet;
mod legendre;
mod line;
mod matrix;
mod operator;
mod oscillator;
mod perturbation;
mod settings;
#[cfg(test)]
mod tests;
mod traces;

use std::sync::{Mutex, PoisonError};

use super::moments::Moments;
use super::series::{Series, Shortfall};
use super::{Solution, Solved, prefactor};
use crate::monte_carlo::sampler::MIN_SIDES;
use crate::support::parallel;
use line::Line;
use operator::Operator;
use oscillator::Level;
use perturbation::{Weight, level_series};
use settings::Pass;
pub use settings::SHIPPED_ACCURACY;

/// At these n, what the series misses is far above the errors of both methods.
const SHORTFALL_SIDES: [u32; 2] = [20, 24];

/// What one level of the oscillator gives to each of the first terms of the series.
fn terms_of_level(level: Level, terms: usize) -> Vec<Moments<f64>> {
    let by_alpha = level_series(level, Weight::Perimeter, terms);
    let by_beta = level_series(level, Weight::Area, terms);
    // A second derivative is twice the Taylor coefficient.
    let derivatives = |m: usize| Moments {
        plain: by_alpha[m].value.re,
        perimeter: by_alpha[m].linear.re,
        perimeter2: 2.0 * by_alpha[m].quadratic.re,
        area: by_beta[m].linear.re,
        area2: 2.0 * by_beta[m].quadratic.re,
    };
    (0..terms).map(derivatives).collect()
}

fn solve_series(accuracy: f64, pass: Pass, threads: usize) -> Series {
    let size = settings::series_size(accuracy, pass);
    // The level (k, j) is the complex conjugate of (j, k), so those with k < j count for both.
    let levels: Vec<Level> = Level::all()
        .take_while(|level| level.degree() <= size.degree)
        .filter(|level| level.k <= level.j)
        .collect();
    let by_level = parallel::map(levels.len(), threads, |index| terms_of_level(levels[index], size.terms));
    let mut sums = vec![Moments::<f64>::default(); size.terms];
    for (level, terms) in levels.iter().zip(by_level) {
        let count = if level.j == level.k { 1.0 } else { 2.0 };
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = Moments::from_fn(|moment| sum[moment] + count * term[moment]);
        }
    }
    Series { terms: sums }
}

/// For each n of each line in turn: p_n, and p_n times each moment.
fn solve_lines(lines: &[Line], threads: usize, progress: &(dyn Fn(f64) + Sync)) -> Vec<Moments<f64>> {
    let total: f64 = lines.iter().map(Line::total_cost).sum();
    let done = Mutex::new(0.0);
    let report = |cost: f64| {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += cost;
        progress(*done / total);
    };
    let operators = parallel::map(lines.len(), threads, |index| {
        let operator = Operator::new(lines[index].basis);
        report(lines[index].operator_cost());
        operator
    });

    // The points of all lines share one queue, so that no thread idles at the end of a line.
    let mut jobs = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        jobs.extend((0..line.points()).map(|point| (index, point)));
    }
    let integrands = parallel::map(jobs.len(), threads, |job| {
        let (index, point) = jobs[job];
        let integrand = lines[index].integrand(&operators[index], point);
        report(lines[index].point_cost());
        integrand
    });

    let mut integrals = Vec::new();
    let mut remaining = integrands.as_slice();
    for line in lines {
        let (own, later) = remaining.split_at(line.points());
        integrals.extend(line.integrate(own));
        remaining = later;
    }
    integrals
}

/// Takes p_n and p_n times each moment to C_n and the four moments.
fn normalised(n: u32, integrals: Moments<f64>) -> Moments<f64> {
    let p_n = integrals.plain;
    let p0 = prefactor::times_p0(1.0, n);
    let c_n = p_n / (p0.mantissa * libm::exp10(p0.exponent as f64));
    Moments { plain: c_n, ..integrals.map(|integral| integral / p_n) }
}

/// Solves from scratch. It aims at this relative error, and tells `progress` what share of the work is done.
pub fn solve(accuracy: f64, threads: usize, progress: &(dyn Fn(f64) + Sync)) -> Solution {
    let series = solve_series(accuracy, Pass::Fine, threads);
    let coarse_series = solve_series(accuracy, Pass::Coarse, threads);

    let mut lines = settings::lines(accuracy, Pass::Fine);
    lines.extend(settings::lines(accuracy, Pass::Coarse));
    let integrals = solve_lines(&lines, threads, progress);
    let (fine, coarse) = integrals.split_at(integrals.len() / 2);
    let mut rows = Vec::new();
    for (n, (&fine, &coarse)) in (MIN_SIDES..).zip(fine.iter().zip(coarse)) {
        let values = normalised(n, fine);
        let error = values.largest_difference(normalised(n, coarse));
        rows.push(Solved { n, values, error });
    }

    let shortfall = Shortfall(SHORTFALL_SIDES.map(|n| {
        let by_operator = rows[(n - MIN_SIDES) as usize].values;
        (n, by_operator.largest_difference(series.at(n)))
    }));
    Solution { accuracy, rows, series, coarse_series, shortfall }
}
