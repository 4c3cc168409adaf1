//! The closed forms that p_n is measured against: `p_n = C_n · p0_n`, where C_n is a sampler's mean weight.

use std::f64::consts::{LN_10, PI, TAU};

use libm::{cos, cosh, exp, lgamma, log, sqrt};

/// The limit C of C_n at large n.
pub fn limit_of_c_n() -> f64 {
    TAU * TAU / (cosh(PI * sqrt(3.0)) - cos(PI * sqrt(5.0)))
}

/// `Σ qᵖ / (q⁴ − q² + 4)` over q ≥ 1, for a `power` p below 3, which `docs/theory/results.md` derives.
pub fn mode_sum(power: i32) -> f64 {
    const MODES: u32 = 10_000;
    // The integral of qᵖ⁻⁴ stands for the higher modes.
    let tail = (f64::from(MODES) + 0.5).powi(power - 3) / f64::from(3 - power);
    let term = |q: f64| q.powi(power) / (q.powi(4) - q * q + 4.0);
    // The smallest terms come first, to save digits.
    (1..=MODES).rev().fold(tail, |sum, q| sum + term(q.into()))
}

/// `log10` of `p0_n = (8π²)ⁿ / (4π² (2n)!)`. Its rounding error is about `n·1e-15`.
pub fn log10_p0(n: u32) -> f64 {
    let n = f64::from(n);
    (n * log(8.0 * PI * PI) - log(TAU * TAU) - lgamma(2.0 * n + 1.0)) / LN_10
}

/// `p0_n = (8π²)ⁿ / (4π² (2n)!)`, which underflows from about n = 150 on.
pub fn p0(n: u32) -> f64 {
    10f64.powf(log10_p0(n))
}

/// p_n to within a fifth. It serves to plan runs and to judge what they lack, and enters no estimate.
pub fn rough_probability(n: u32) -> f64 {
    let x = 1.0 / f64::from(n);
    limit_of_c_n() * exp(log10_p0(n) * LN_10 - 14.0 * x - 13.0 * x * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limit_equals_its_infinite_product() {
        let terms = 1_000_000;
        let ln_product: f64 =
            (1..=terms).rev().map(|q| f64::from(q).powi(-2)).map(|x| (4.0 * x * x - x).ln_1p()).sum();
        let tail = 1.0 / f64::from(terms);
        let ratio = (tail - ln_product).exp() / limit_of_c_n();
        assert!((ratio - 1.0).abs() < 1e-11, "the ratio is {ratio}");
    }

    #[test]
    fn p0_of_a_triangle() {
        let ratio = p0(3) / (128.0 * PI.powi(4) / 720.0);
        assert!((ratio - 1.0).abs() < 1e-14, "the ratio is {ratio}");
    }
}
