//! The large-n series `p_n ≈ 2 (8π²)ⁿ Σ g_m / Γ(2n + m + 1)`, and its like for p_n times each moment.

use std::f64::consts::PI;

use libm::{exp, expm1, log1p, pow};
use serde::{Deserialize, Serialize};

use super::moments::{Moment, Moments, RelativeVariances};
use crate::math::gamma::ln_half_step;

/// Each derivative by α or β brings a power of w/8π, which lowers m by this much.
pub const SHIFTS: Moments<f64> =
    Moments { plain: 0.0, perimeter: 0.5, perimeter2: 1.0, area: 1.0, area2: 2.0 };

/// The large-n series of p_n, and of p_n times each moment.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct Series {
    /// For each m: g_m, and its first two derivatives by α′ (the perimeter) and by β′ (the area).
    pub terms: Vec<Moments<f64>>,
}

impl Series {
    /// For each quantity, the sum of the later terms over the first.
    fn corrections(&self, n: u32) -> Moments<f64> {
        Moments::from_fn(|moment| {
            let start = 2.0 * f64::from(n) - SHIFTS[moment];
            // Horner's rule, as each Gamma function is the one before times `start + m`.
            let mut sum = 0.0;
            for (m, term) in self.terms.iter().enumerate().skip(1).rev() {
                sum = (sum + term[moment]) / (start + m as f64);
            }
            sum / self.terms[0][moment]
        })
    }

    /// C, and the limits of ⟨P⟩/√n, ⟨P²⟩/n, ⟨A⟩/n and ⟨A²⟩/n².
    pub fn limits(&self) -> Moments<f64> {
        let first = self.terms[0];
        Moments::from_fn(|moment| match moment {
            Moment::Plain => 8.0 * PI * PI * first.plain,
            _ => first[moment] / first.plain / pow(4.0 * PI, SHIFTS[moment]),
        })
    }

    /// C_n and the four moments.
    pub fn at(&self, n: u32) -> Moments<f64> {
        let sides = f64::from(n);
        let limits = self.limits();
        let corrections = self.corrections(n);
        // Γ(2n + 1) / Γ(2n + 1 − shift), over 2^shift.
        let growth = Moments {
            plain: 1.0,
            perimeter: sides.sqrt() * exp(-ln_half_step(2 * n)),
            perimeter2: sides,
            area: sides,
            area2: sides * (sides - 0.5),
        };
        Moments::from_fn(|moment| {
            let normaliser = if moment == Moment::Plain { 1.0 } else { 1.0 + corrections.plain };
            limits[moment] * growth[moment] * (1.0 + corrections[moment]) / normaliser
        })
    }

    /// The variances of P and of A over their squared means. A difference of moments would lose six digits at n = 10⁶.
    pub fn relative_variances(&self, n: u32) -> RelativeVariances {
        let ln = self.corrections(n).map(log1p);
        RelativeVariances {
            perimeter: expm1(ln.plain + ln.perimeter2 - 2.0 * ln.perimeter + 2.0 * ln_half_step(2 * n)),
            area: expm1(ln.plain + ln.area2 - 2.0 * ln.area + log1p(-0.5 / f64::from(n))),
        }
    }
}

/// The part of the values that no order of the series holds.
/// It is stored as two pairs of an n and its relative size there, measured against the operator.
#[derive(Serialize, Deserialize)]
pub struct Shortfall(pub [(u32, f64); 2]);

impl Shortfall {
    /// A bound on the relative shortfall at n, if it goes on falling by nearly the same factor for each side.
    pub fn at(&self, n: u32) -> f64 {
        /// Allows for the factor per side creeping up, from 0.56 at n = 20 to 0.57 at n = 40.
        const MARGIN: f64 = 1.06;
        let Self([(first_n, first_size), (last_n, last_size)]) = *self;
        let factor = MARGIN * pow(last_size / first_size, 1.0 / f64::from(last_n - first_n));
        last_size * pow(factor, f64::from(n) - f64::from(last_n))
    }
}
