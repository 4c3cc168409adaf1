//! A complex number with its first two Taylor coefficients in one variable.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use nalgebra::Complex;

#[derive(Clone, Copy, Default)]
pub struct Jet(pub [Complex<f64>; 3]);

impl Jet {
    pub fn new(value: Complex<f64>, slope: f64) -> Self {
        Self([value, slope.into(), Complex::default()])
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self([0, 1, 2].map(|order| self.0[order] + other.0[order]))
    }
}

impl Sub for Jet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self([0, 1, 2].map(|order| self.0[order] - other.0[order]))
    }
}

impl Mul for Jet {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let ([a, b, c], [d, e, f]) = (self.0, other.0);
        Self([a * d, a * e + b * d, a * f + b * e + c * d])
    }
}

impl Mul<Complex<f64>> for Jet {
    type Output = Self;

    fn mul(self, factor: Complex<f64>) -> Self {
        Self(self.0.map(|term| term * factor))
    }
}

impl Mul<f64> for Jet {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|term| term * factor))
    }
}

impl Sum for Jet {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}
