//! A complex number with its first two Taylor coefficients in one variable.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use nalgebra::Complex;

/// `value + linear · x + quadratic · x²`. Arithmetic drops the higher powers of x.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Jet {
    pub value: Complex<f64>,
    pub linear: Complex<f64>,
    pub quadratic: Complex<f64>,
}

impl Jet {
    /// `value + slope · x`
    pub fn new(value: Complex<f64>, slope: f64) -> Self {
        Self { value, linear: slope.into(), quadratic: Complex::default() }
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            linear: self.linear + other.linear,
            quadratic: self.quadratic + other.quadratic,
        }
    }
}

impl Sub for Jet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            linear: self.linear - other.linear,
            quadratic: self.quadratic - other.quadratic,
        }
    }
}

impl Mul for Jet {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            linear: self.value * other.linear + self.linear * other.value,
            quadratic: self.value * other.quadratic
                + self.linear * other.linear
                + self.quadratic * other.value,
        }
    }
}

impl Mul<Complex<f64>> for Jet {
    type Output = Self;

    fn mul(self, factor: Complex<f64>) -> Self {
        Self { value: self.value * factor, linear: self.linear * factor, quadratic: self.quadratic * factor }
    }
}

impl Mul<f64> for Jet {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, linear: self.linear * factor, quadratic: self.quadratic * factor }
    }
}

impl Sum for Jet {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}
