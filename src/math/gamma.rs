//! Ratios of Gamma functions, and the tails of the Gamma law.

use std::f64::consts::TAU;

use libm::{lgamma, log, log1p};

/// The coefficients of 1/n, 1/n³, … in [`ln_half_step`].
pub const HALF_STEP_SERIES: [f64; 6] =
    [-1.0 / 8.0, 1.0 / 192.0, -1.0 / 640.0, 17.0 / 14336.0, -31.0 / 18432.0, 691.0 / 180224.0];

/// `ln[Γ(n+½) / (Γ(n) √n)]`, to full relative precision although it tends to 0.
pub fn ln_half_step(n: u32) -> f64 {
    // From here on, four terms of the series suffice. A smaller n is reached by the recurrence of Γ.
    const SERIES_FROM: u32 = 100;
    let start = n.max(SERIES_FROM);
    let x = 1.0 / f64::from(start);
    let y = x * x;
    let series = x * (-1.0 / 8.0 + y * (1.0 / 192.0 + y * (-1.0 / 640.0 + y * 17.0 / 14336.0)));
    let step = |k: u32| 0.5 * log1p(0.25 / f64::from(k * (k + 1)));
    series - (n..start).rev().map(step).sum::<f64>()
}

/// `ln[Γ(n + a) / (Γ(n) nᵃ)]`: the mean of (y/n)ᵃ under the Gamma(n, 1) law. It is infinite if n + a is not positive.
pub fn ln_size_moment(n: u32, a: f64) -> f64 {
    // From here on, four terms of Stirling's series suffice. A difference of two `lgamma` would lose digits at large n.
    const SERIES_FROM: f64 = 30.0;
    let n = f64::from(n);
    if n + a <= 0.0 {
        return f64::INFINITY;
    }
    let series = |x: f64| {
        let y = 1.0 / (x * x);
        (1.0 / 12.0 - y * (1.0 / 360.0 - y * (1.0 / 1260.0 - y / 1680.0))) / x
    };
    let steps = (SERIES_FROM - n.min(n + a)).ceil().max(0.0);
    let x = n + steps;
    let at_x = (x + a - 0.5) * log1p(a / x) - a + series(x + a) - series(x);
    let recurrence: f64 = (0..steps as u32).map(|step| log1p(a / (n + f64::from(step)))).sum();
    at_x + a * log(x / n) - recurrence
}

/// The Gamma(n, 1) law for a whole n, in a form that neither underflows nor loses digits at large n.
#[derive(Clone, Copy)]
pub struct GammaLaw {
    n: f64,
    ln_n: f64,
    /// `ln(nⁿ e⁻ⁿ / Γ(n))`, the greatest value of [`Self::ln_density`].
    ln_peak: f64,
}

impl GammaLaw {
    pub fn new(n: u32) -> Self {
        // From here on, the plain formula loses more to cancellation than Stirling's series leaves out.
        const STIRLING_FROM: f64 = 50.0;
        let n = f64::from(n);
        let ln_peak = if n < STIRLING_FROM {
            n * log(n) - n - lgamma(n)
        } else {
            0.5 * log(n / TAU) - (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * n * n)) / (n * n)) / n
        };
        Self { n, ln_n: log(n), ln_peak }
    }

    /// The logarithm of the density of ln y, which is `yⁿ e⁻ʸ / Γ(n)`.
    pub fn ln_density(self, y: f64, ln_y: f64) -> f64 {
        self.ln_peak + self.n * (ln_y - self.ln_n) - (y - self.n)
    }

    /// The lower tail if y < n, and otherwise the upper one, divided by the density of ln y.
    pub fn tail_over_density(self, y: f64) -> f64 {
        const NEGLIGIBLE: f64 = 1e-17;
        let mut term = 1.0;
        let mut sum = 1.0;
        let mut k = 0.0;
        while term > NEGLIGIBLE {
            k += 1.0;
            term *= if y < self.n { y / (self.n + k) } else { (self.n - k) / y };
            sum += term;
        }
        sum / y.max(self.n)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The logarithms come from `mpmath`, at 50 digits.
    #[test]
    fn tails_match_mpmath() {
        for (n, y, expected) in [
            (3, 1e-200, -1383.3428152656554),
            (3, 2.5, -0.7848527198374081),
            (6, 6.0, -0.8081548779624801),
            (17, 260.0, -201.6377069977417),
            (50, 3.0, -96.48660265158422),
            (1600, 1500.0, -5.211574270756891),
            (1600, 5000.0, -1582.2672209576513),
            (1000000, 998000.0, -3.785561558279849),
            (1000000, 1001000.0, -1.8410218990178857),
        ] {
            let law = GammaLaw::new(n);
            let found = law.ln_density(y, log(y)) + log(law.tail_over_density(y));
            assert!((found - expected).abs() < 1e-12 + 3e-15 * f64::from(n), "n = {n} at {y}: {found}");
        }
    }

    #[test]
    fn size_moments_match_the_gamma_function_and_the_half_step() {
        for n in [3, 10, 29, 30, 31, 500] {
            for a in [-2.9, -0.5, 0.0, 0.3, 1.0, 7.5] {
                let x = f64::from(n);
                let error = ln_size_moment(n, a) - (lgamma(x + a) - lgamma(x) - a * x.ln());
                assert!(error.abs() < 2e-12, "n = {n}, a = {a}: {error}");
            }
        }
        for n in [3, 30, 1_000_000] {
            assert!((ln_size_moment(n, 0.5) - ln_half_step(n)).abs() < 1e-15, "n = {n}");
        }
        assert_eq!(ln_size_moment(3, -3.0), f64::INFINITY);
    }

    #[test]
    fn half_step_matches_the_gamma_function() {
        for n in [3, 10, 99, 100, 101, 500] {
            let x = f64::from(n);
            let error = ln_half_step(n) - (lgamma(x + 0.5) - lgamma(x) - 0.5 * x.ln());
            assert!(error.abs() < 1e-12, "n = {n}: {error}");
        }
    }
}
