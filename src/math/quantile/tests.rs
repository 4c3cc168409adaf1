use fearless_simd::{Level, dispatch};

use super::logit_tail::GAUSS_LEGENDRE;
use super::*;
use crate::math::lanes::splat;

#[test]
fn scores_invert_the_normal_distribution() {
    for step in 0..5000 {
        let bits = (63.0 - f64::from(step) * 0.0103).exp2() as u64 - 1;
        let tail = ((bits >> 11) as f64 + 0.5) / 2f64.powi(53);
        let score =
            |bits| dispatch!(Level::new(), simd => NormalScores::shared().score(Bits::splat(simd, bits))[3]);
        let z = score(!bits);
        assert_eq!(z, -score(bits));
        let error = (normal_tail(z) - tail) * sqrt(TAU) * exp(0.5 * z * z);
        assert!(error.abs() < 1e-12, "{z}: {error}");
    }
}

/// For whole a and b, Beta(a, b) lies below f when at least a of a + b − 1 uniforms do.
fn binomial_tail_and_density(a: u32, b: u32, f: f64) -> (f64, f64) {
    let trials = a + b - 1;
    let mut total = 0.0;
    let mut tail = 0.0;
    let mut at_a = 0.0;
    let mut add = |k: u32, term: f64| {
        total += term;
        tail += if k >= a { term } else { 0.0 };
        at_a += if k == a { term } else { 0.0 };
    };
    let ratio = |k: u32| f64::from(trials - k) / f64::from(k + 1) * f / (1.0 - f);
    let mut term = 1.0;
    for k in a..=trials.min(a + 20_000) {
        add(k, term);
        term *= ratio(k);
    }
    term = 1.0;
    for k in (a.saturating_sub(20_000)..a).rev() {
        term /= ratio(k);
        add(k, term);
    }
    (tail / total, at_a / total * f64::from(a) / f)
}

/// Six Gauss-Legendre points on each segment integrate the square of a cubic exactly.
#[test]
fn variates_by_rank_have_the_exact_mean_and_variance_to_1e_11() {
    for (a, b) in [(1, 1), (1, 2), (2, 2), (2, 4), (6, 8), (100, 101)] {
        let table = BetaByRank::shared(a, b);
        let mut mean = 0.0;
        let mut mean_square = 0.0;
        let shift = BetaByRank::PLACE_BITS;
        for bits in (2f64.powi(-45).to_bits() >> shift)..(0.5f64.to_bits() >> shift) {
            let [from, to] = [bits, bits + 1].map(|bits| f64::from_bits(bits << shift));
            for (x, weight) in GAUSS_LEGENDRE.into_iter().flat_map(|(x, weight)| [(x, weight), (-x, weight)])
            {
                let tail = 0.5 * (from + to + x * (to - from));
                for shifted in [1.0 + tail, 2.0 - tail] {
                    let f = dispatch!(Level::new(), simd => table.fraction(splat(simd, shifted))[2]);
                    mean += 0.5 * (to - from) * weight * f;
                    mean_square += 0.5 * (to - from) * weight * f * f;
                }
            }
        }
        let total = f64::from(a + b);
        let a = f64::from(a);
        let errors = [mean - a / total, mean_square - a * (a + 1.0) / (total * (total + 1.0))];
        assert!(errors.iter().all(|error| error.abs() < 1e-11), "Beta({a}, {b}): {errors:?}");
    }
}

#[test]
fn beta_tables_are_good_to_1e_12() {
    for (a, b) in [(1, 1), (1, 2), (2, 4), (3, 4), (24, 26), (800, 800), (999_998, 1_000_000)] {
        let table = BetaByScore::shared(a, b);
        for step in 0..=150 {
            let z = -7.5 + f64::from(step) * 0.0777;
            let f = dispatch!(Level::new(), simd => table.fraction(splat(simd, z))[5]);
            let (below, density) = binomial_tail_and_density(a, b, f);
            let error = (below - normal_tail(-z)) / density;
            assert!(error.abs() < 1e-12, "Beta({a}, {b}) at {z}: {error}");
        }
    }
}
