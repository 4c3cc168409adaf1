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

use super::series::{Series, Shortfall};
use super::{Moments, Solution, Solved, largest_difference, prefactor};
use crate::support::parallel;
use line::Line;
use operator::{Side, Turns};
use perturbation::{Weight, level_series};
use settings::Pass;
pub use settings::SHIPPED_ACCURACY;

const PASSES: [Pass; 2] = [Pass::Fine, Pass::Coarse];
/// At these n, what the series misses is far above the errors of both methods.
const SHORTFALL_SIDES: [u32; 2] = [20, 24];

fn solve_series(accuracy: f64, pass: Pass, threads: usize) -> Series {
    let (degree, terms) = settings::series_size(accuracy, pass);
    let levels: Vec<[usize; 2]> =
        (0..=degree).flat_map(|sum| (0..=sum / 2).map(move |k| [sum - k, k])).collect();
    let of_level = |index: usize| {
        [Weight::Perimeter, Weight::Area].map(|weight| level_series(levels[index], weight, terms))
    };
    let mut sums = vec![[0.0; 5]; terms];
    for ([j, k], [perimeter, area]) in levels.iter().zip(parallel::map(levels.len(), threads, of_level)) {
        // The level (k, j) is the complex conjugate of (j, k).
        let count = if j == k { 1.0 } else { 2.0 };
        for (m, sums) in sums.iter_mut().enumerate() {
            let ([plain, alpha, alpha2], [_, beta, beta2]) = (perimeter[m].0, area[m].0);
            let derivatives = [plain, alpha, 2.0 * alpha2, beta, 2.0 * beta2];
            sums.iter_mut().zip(derivatives).for_each(|(sum, term)| *sum += count * term.re);
        }
    }
    Series(sums)
}

/// For each line and each of its n: p_n, and p_n times each moment.
fn solve_lines(lines: &[Line], threads: usize, progress: &(dyn Fn(f64) + Sync)) -> Vec<Vec<Moments<f64>>> {
    let total: f64 = lines.iter().map(|line| line.costs()[0] + line.costs()[1] * line.points() as f64).sum();
    let done = Mutex::new(0.0);
    let report = |cost: f64| {
        let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += cost;
        progress(*done / total);
    };
    let operators = parallel::map(lines.len(), threads, |index| {
        let operator = (Side::new(lines[index].basis), Turns::new(lines[index].basis));
        report(lines[index].costs()[0]);
        operator
    });
    let points: Vec<(usize, usize)> = (0..lines.len())
        .flat_map(|index| (0..lines[index].points()).map(move |point| (index, point)))
        .collect();
    let mut integrands = parallel::map(points.len(), threads, |job| {
        let (index, point) = points[job];
        let integrand = lines[index].integrand(&operators[index].0, &operators[index].1, point);
        report(lines[index].costs()[1]);
        integrand
    })
    .into_iter();
    lines
        .iter()
        .map(|line| line.integrate(&integrands.by_ref().take(line.points()).collect::<Vec<_>>()))
        .collect()
}

/// C_n and the four moments.
fn normalised(n: u32, [p_n, moments @ ..]: Moments<f64>) -> Moments<f64> {
    let ((mantissa, exponent), [a, b, c, d]) =
        (prefactor::times_p0(1.0, n), moments.map(|moment| moment / p_n));
    [p_n / (mantissa * libm::exp10(exponent as f64)), a, b, c, d]
}

/// Aims at this relative error, and tells `progress` what share of the work is done.
pub fn solve(accuracy: f64, threads: usize, progress: &(dyn Fn(f64) + Sync)) -> Solution {
    let [series, coarse_series] = PASSES.map(|pass| solve_series(accuracy, pass, threads));
    let lines = PASSES.map(|pass| settings::lines(accuracy, pass)).concat();
    let found = solve_lines(&lines, threads, progress).concat();
    let (fine, coarse) = found.split_at(found.len() / 2);
    let row = |(n, (&fine, &coarse))| {
        let values = normalised(n, fine);
        Solved { n, values, error: largest_difference(values, normalised(n, coarse)) }
    };
    let rows: Vec<Solved> = (3..).zip(fine.iter().zip(coarse)).map(row).collect();
    let gap = |n: u32| (n, largest_difference(rows[n as usize - 3].values, series.at(n)));
    Solution { accuracy, shortfall: Shortfall(SHORTFALL_SIDES.map(gap)), rows, series, coarse_series }
}
