//! The density of 𝕍 = −ln w under the `hilhorst` sampler, and the decay rates of its tails.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::least_squares::{Datum, Fit};
use crate::monte_carlo::sampler::Kind;
use crate::monte_carlo::tally::{Estimate, Summary, histogram};

/// The values of 𝕍 over which Hilhorst (2007) fits κ₊.
pub const UPPER_WINDOW: RangeInclusive<f64> = 3.0..=30.0;
/// The values of 𝕍 over which Hilhorst (2007) fits κ₋.
pub const LOWER_WINDOW: RangeInclusive<f64> = -3.0..=-1.5;

/// κ₊ and κ₋ as n → ∞ and |𝕍| → ∞.
pub fn exact_rates() -> [f64; 2] {
    [5.0, -5.0].map(|shift| 2.0 / (33f64.sqrt() + shift))
}

/// The density of 𝕍 in one row, and its decay rates where enough bins are filled.
#[derive(Serialize)]
pub struct Tails {
    pub n: u32,
    pub kappa_plus: Option<Estimate>,
    pub kappa_minus: Option<Estimate>,
    /// ln P against 𝕍.
    #[serde(skip)]
    pub density: Vec<Datum>,
}

/// The run of well-filled bins round the peak. Picking single bins by their counts would bias a fit.
fn ln_density(counts: &[u64]) -> Vec<Datum> {
    const LEAST_COUNT: u64 = 20;
    let norm = histogram::STEP * counts.iter().map(|&count| count as f64).sum::<f64>();
    // The first and last slots count what falls outside the bins.
    let bins: Vec<(usize, u64)> = counts[1..=histogram::BINS].iter().copied().enumerate().collect();
    let runs = bins.split(|&(_, count)| count < LEAST_COUNT);
    let longest = runs.max_by_key(|run| run.len()).unwrap_or_default();
    let datum = |&(bin, count): &(usize, u64)| {
        let count = count as f64;
        Datum {
            x: histogram::centre(bin),
            y: Estimate { value: (count / norm).ln(), sd: 1.0 / count.sqrt() },
        }
    };
    longest.iter().map(datum).collect()
}

/// The slope of ln P within a window. The tails are not quite straight, so the error is scaled up to match χ².
fn slope(density: &[Datum], window: RangeInclusive<f64>) -> Option<Estimate> {
    let data: Vec<Datum> = density.iter().copied().filter(|datum| window.contains(&datum.x)).collect();
    let fit = Fit::line(&data).filter(|fit| fit.degrees_of_freedom >= 3)?;
    let slope = fit.estimate(1);
    let inflation = (fit.chi2 / fit.degrees_of_freedom as f64).sqrt().max(1.0);
    Some(Estimate { sd: slope.sd * inflation, ..slope })
}

/// The tails of the trusted `hilhorst` rows nearest to n = 20, 50, 200 and 1600.
pub fn of(summaries: &[Summary]) -> Vec<Tails> {
    let usable = || summaries.iter().filter(|row| row.id.sampler == Kind::Hilhorst && row.is_trusted());
    let nearest = |n: f64| {
        let distance = |row: &Summary| (row.n() / n).ln().abs();
        usable().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    let mut rows: Vec<&Summary> = [20.0, 50.0, 200.0, 1600.0].into_iter().filter_map(nearest).collect();
    rows.dedup_by_key(|row| row.id);
    let tails = |row: &Summary| {
        let density = ln_density(row.histogram());
        let kappa_plus = slope(&density, UPPER_WINDOW).map(|slope| slope.times(-1.0));
        Tails { n: row.id.n, kappa_plus, kappa_minus: slope(&density, LOWER_WINDOW), density }
    };
    rows.into_iter().map(tails).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn known_rates_are_recovered_within_4_sigma() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut counts = vec![0; histogram::SLOTS];
        for _ in 0..2_000_000 {
            let [up, down] = [0.2, 2.0].map(|rate| -random.random::<f64>().ln() / rate);
            counts[histogram::slot(down - up)] += 1;
        }
        for (window, exact) in [(UPPER_WINDOW, -0.2), (LOWER_WINDOW, 2.0)] {
            let found = slope(&ln_density(&counts), window).unwrap();
            assert!(found.sigmas_from(Estimate::exact(exact)).abs() < 4.0, "{found:?}, not {exact}");
            assert!(found.relative_error() < 0.03, "{found:?} is too rough");
        }
    }
}
