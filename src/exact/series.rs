//! The large-n series `p_n ≈ 2 (8π²)ⁿ Σ g_m / Γ(2n + m + 1)`, and its like for p_n times each moment.

use std::array::from_fn;
use std::f64::consts::PI;

use libm::{exp, expm1, log1p, pow};
use serde::{Deserialize, Serialize};

use super::Moments;
use crate::math::gamma::ln_half_step;

/// Each derivative by α or β brings a power of w/8π, which lowers m by this much.
pub const SHIFTS: Moments<f64> = [0.0, 0.5, 1.0, 1.0, 2.0];

/// For each m: g_m, and its first two derivatives by α′ and by β′.
#[derive(Serialize, Deserialize)]
pub struct Series(pub Vec<Moments<f64>>);

impl Series {
    /// For each quantity, the sum of the later terms over the first.
    fn corrections(&self, n: u32) -> Moments<f64> {
        from_fn(|index| {
            let start = 2.0 * f64::from(n) - SHIFTS[index];
            let later = self.0.iter().enumerate().skip(1).rev();
            later.fold(0.0, |sum, (m, terms)| (sum + terms[index]) / (start + m as f64)) / self.0[0][index]
        })
    }

    /// C, and the limits of ⟨P⟩/√n, ⟨P²⟩/n, ⟨A⟩/n and ⟨A²⟩/n².
    pub fn limits(&self) -> Moments<f64> {
        let first = self.0[0];
        from_fn(|index| match index {
            0 => 8.0 * PI * PI * first[0],
            _ => first[index] / first[0] / pow(4.0 * PI, SHIFTS[index]),
        })
    }

    /// C_n and the four moments.
    pub fn at(&self, n: u32) -> Moments<f64> {
        let (sides, limits, corrections) = (f64::from(n), self.limits(), self.corrections(n));
        // Γ(2n + 1) / Γ(2n + 1 − shift), over 2^shift.
        let growth = [1.0, sides.sqrt() * exp(-ln_half_step(2 * n)), sides, sides, sides * (sides - 0.5)];
        from_fn(|index| {
            let normaliser = if index == 0 { 1.0 } else { 1.0 + corrections[0] };
            limits[index] * growth[index] * (1.0 + corrections[index]) / normaliser
        })
    }

    /// The variances of P and of A over their squared means. A difference of moments would lose six digits at n = 10⁶.
    pub fn relative_variances(&self, n: u32) -> [f64; 2] {
        let [norm, perimeter, perimeter2, area, area2] = self.corrections(n).map(log1p);
        [
            expm1(norm + perimeter2 - 2.0 * perimeter + 2.0 * ln_half_step(2 * n)),
            expm1(norm + area2 - 2.0 * area + log1p(-0.5 / f64::from(n))),
        ]
    }
}

/// What no order of the series holds. These are its relative sizes at two n, measured against the operator.
#[derive(Serialize, Deserialize)]
pub struct Shortfall(pub [(u32, f64); 2]);

impl Shortfall {
    /// A bound, on the assumption that it goes on falling by nearly the same factor for each side.
    pub fn at(&self, n: u32) -> f64 {
        /// That factor creeps up, from 0.56 at n = 20 to 0.57 at n = 40.
        const MARGIN: f64 = 1.06;
        let [(first, first_size), (last, last_size)] = self.0;
        let factor = MARGIN * pow(last_size / first_size, 1.0 / f64::from(last - first));
        last_size * pow(factor, f64::from(n) - f64::from(last))
    }
}
