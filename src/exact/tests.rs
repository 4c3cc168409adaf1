//! The shipped solution, against what is known without it.

use std::f64::consts::{PI, TAU};

use nalgebra::{Complex, ComplexField};

use super::*;
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, mode_sum};

fn shipped() -> &'static Solution {
    Solution::shipped().unwrap()
}

#[test]
fn the_six_sum_rules_hold_to_1e_9() {
    type Factor = fn(&Exact) -> f64;
    let rules: [(Factor, f64); 6] = [
        (|_| 1.0, 1.0),
        (|row| row.n.into(), 6.0),
        (|row| f64::from(row.n).powi(2), 37.780_811_699_0),
        (|row| row.perimeter, 4.0),
        (|row| row.area, 1.0),
        (|row| row.area2, 1.280_176_040_9),
    ];
    for (factor, exact) in rules {
        let term = |n: u32| shipped().at(n).map(|row| 10f64.powf(row.log10_p) * factor(&row)).unwrap();
        let difference = (3..60).map(term).sum::<f64>() - exact;
        println!("{exact}: {difference:+.1e}");
        assert!(difference.abs() < 1e-9, "the sum misses {exact} by {difference:e}");
    }
}

#[test]
fn the_stated_errors_are_within_their_targets() {
    for n in (3..=10_000).chain([999_999, 1_000_000]) {
        let error = shipped().at(n).unwrap().relative_error;
        let target = if n < 5 { 1e-9 } else { 1e-10 };
        assert!(error > 0.0, "{error:e} at n = {n}");
        assert!(error <= target, "{error:e} at n = {n}");
    }
}

/// Below n = 50 the difference is mostly what the series misses, so there it tests the bound on that.
#[test]
fn the_operator_and_the_series_agree_within_their_errors_from_n_25_to_55() {
    let rows = &shipped().rows[25 - 3..];
    assert_eq!(rows.len(), 31);
    for row in rows {
        let series = shipped().by_series(row.n);
        let difference = row.values.largest_difference(series.values);
        println!(
            "n = {}: {difference:.1e}, with errors of {:.1e} and {:.1e}",
            row.n, row.error, series.error
        );
        assert!(difference <= row.error + series.error, "{difference:e} at n = {}", row.n);
        if row.n >= 50 {
            assert!(difference < 1e-11, "{difference:e} at n = {}", row.n);
        }
    }
}

#[test]
fn the_coefficients_have_their_closed_forms() {
    let nu = ((Complex::new(3f64.sqrt(), 5f64.sqrt()) * PI).exp() - 1.0).inv();
    let rho = Complex::new(0.0, 15f64.sqrt() / 480.0);
    let bracket = 17.0 / 96.0
        + 2.0 * ((3.0 / 32.0 + rho) * nu + (13.0 / 160.0 + rho) * nu * nu).re
        + nu.norm_sqr() / 40.0;
    let coefficients = shipped().coefficients();
    for (name, expected) in [
        ("C", limit_of_c_n()),
        ("e_1", 2.0 * TAU * TAU * bracket),
        ("b_0", -3.0 * PI * mode_sum(0)),
        ("c_0", -0.75 * mode_sum(2)),
    ] {
        let found = coefficients.iter().find(|coefficient| coefficient.name == name).unwrap().value;
        assert!((found / expected - 1.0).abs() < 1e-12, "{name}: {found} for {expected}");
    }
}

#[test]
fn the_coefficients_add_up_to_the_values() {
    let coefficients = shipped().coefficients();
    // At this n the thirteenth order is about 2e-13, and an error of a part in 1000 would show in any of the first eight.
    let row = shipped().at(75).unwrap();
    let n = f64::from(row.n);
    let sum = |letter: &str, x: f64| {
        let terms: Vec<f64> = coefficients
            .iter()
            .filter(|found| found.name.starts_with(letter))
            .map(|found| found.value)
            .collect();
        assert_eq!(terms.len(), 12, "{letter}");
        terms.iter().rev().fold(0.0, |sum, term| (sum + term) * x)
    };
    let found = Moments {
        plain: coefficients[0].value * (1.0 + sum("e", -1.0 / n)),
        perimeter: n.sqrt() * (PI.sqrt() + sum("a", 1.0 / n)),
        perimeter2: n * (PI + sum("b", 1.0 / n)),
        area: n * (0.25 + sum("c", 1.0 / n)),
        area2: n * n * (0.0625 + sum("d", 1.0 / n)),
    };
    let Exact { c_n, perimeter, perimeter2, area, area2, .. } = row;
    let difference = found.largest_difference(Moments { plain: c_n, perimeter, perimeter2, area, area2 });
    assert!(difference < 1e-12, "{difference:e}");
}

#[test]
fn the_fluctuations_join_smoothly_and_keep_their_digits_at_the_largest_n() {
    for row in [55, 56, 1000].map(|n| shipped().at(n).unwrap()) {
        assert!(
            (row.perimeter_rms.powi(2) / (row.perimeter2 - row.perimeter.powi(2)) - 1.0).abs() < 1e-11,
            "{row:?}"
        );
        assert!((row.area_rms.powi(2) / (row.area2 - row.area.powi(2)) - 1.0).abs() < 1e-11, "{row:?}");
    }
    let slope = |n: u32| (shipped().at(n).unwrap().perimeter_rms - PI.sqrt() / 2.0) * f64::from(n);
    let ratio = slope(1_000_000) / slope(900_000);
    assert!((ratio - 1.0).abs() < 1e-5, "{ratio}");
}
