//! The solver's parts, against what is known without it.

use nalgebra::Complex;

use super::legendre::Rule;
use super::line::Taper;
use super::operator::{Basis, Operator};
use super::oscillator::Level;
use super::perturbation::{Weight, level_series};
use super::traces::{Projection, traces};

const BASIS: Basis = Basis { radial: 16, radius: 3.4, angular: 20, quadrature: 60 };

/// The value at s = 5 is from an independent prototype.
#[test]
fn the_largest_eigenvalue_is_1_at_s_0() {
    let Operator { side, turns } = Operator::new(BASIS);
    for (s, expected) in [(0.0, 1.0), (5.0, 0.055_754_680_4)] {
        let found = traces(&side, &turns.at(s.into()), 79..=80, Some(Projection { modes: 4, steps: 80 }));
        let ratio = (80.0 * found[1].plain) / (79.0 * found[0].plain);
        assert!((ratio.re / expected - 1.0).abs() < 1e-7, "{ratio} at s = {s}");
    }
}

#[test]
fn a_projection_gives_the_traces_of_the_whole_matrix() {
    let Operator { side, turns } = Operator::new(BASIS);
    let vertex = turns.at(Complex::new(3.0, 2.0));
    let all_traces = |projection| -> Vec<Complex<f64>> {
        let by_n = traces(&side, &vertex, 13..=14, projection);
        by_n.into_iter().flat_map(|moments| moments.into_array()).collect()
    };
    let whole = all_traces(None);
    let projected = all_traces(Some(Projection { modes: 80, steps: 14 }));
    assert_eq!(projected.len(), 10);
    assert_eq!(whole.len(), 10);
    for (whole, projected) in whole.iter().zip(projected) {
        assert!((projected / whole - 1.0).norm_sqr() < 1e-20, "{projected} for {whole}");
    }
}

#[test]
fn a_taper_restores_a_tail_of_powers() {
    // ∫ (1 + k²)⁻³ dk = 3π/16 over k > 0, of which 5e-9 lies beyond the end.
    let rule = Rule::standard(300).on(0.0, 36.0);
    let error = |tail: &'static [i32]| {
        let taper = Taper { end: 36.0, flatness: 12, softness: 30, tail }.at(rule.nodes.iter().copied());
        let sum: f64 =
            rule.points().zip(taper).map(|((k, weight), taper)| weight * taper / (1.0 + k * k).powi(3)).sum();
        (sum - 3.0 * std::f64::consts::PI / 16.0).abs()
    };
    let unrestored = error(&[]);
    assert!(unrestored > 1e-8, "{unrestored:e}");
    let restored = error(&[6, 8, 10]);
    assert!(restored < 1e-13, "{restored:e}");
}

#[test]
fn the_first_correction_to_each_level_is_the_rational_number_of_the_closed_form() {
    let rho = Complex::new(0.0, 15f64.sqrt() / 480.0);
    for (level, expected) in [
        (Level { j: 0, k: 0 }, Complex::from(-17.0 / 96.0)),
        (Level { j: 1, k: 0 }, -13.0 / 48.0 - rho),
        (Level { j: 2, k: 0 }, -107.0 / 240.0 - 3.0 * rho),
        (Level { j: 1, k: 1 }, Complex::from(-187.0 / 480.0)),
    ] {
        let series = level_series(level, Weight::Area, 2);
        let found = series[1].value / series[0].value / (16.0 * std::f64::consts::PI.powi(2));
        assert!((found - expected).norm_sqr() < 1e-28, "{found} at σ = {}", level.eigenvalue());
    }
}
