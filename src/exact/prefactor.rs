//! `p0_n = (8π²)ⁿ / (4π² (2n)!)` to fifteen digits at any n. Its logarithm would hold only eight at n = 10⁶.

use std::f64::consts::{PI, TAU};

use libm::fma;

/// From here on, three terms of Stirling's series are exact to rounding.
const STIRLING_FROM: u32 = 50;
/// 2π²e². By Stirling's formula, p0_n is about the n-th power of this over n².
const BASE: Wide = Wide { high: 145.85412118780422, low: 7.016249655055355e-16, exponent: 0 };

/// A mantissa from 1 to 10, times ten to the power `exponent`.
#[derive(Debug)]
pub struct Scientific {
    pub mantissa: f64,
    pub exponent: i64,
}

/// `high + low`, times ten to the power `exponent`. It has about 31 digits.
#[derive(Clone, Copy)]
struct Wide {
    high: f64,
    /// What the rounding of `high` left out.
    low: f64,
    exponent: i64,
}

impl Wide {
    fn new(value: f64) -> Self {
        Self { high: value, low: 0.0, exponent: 0 }
    }

    fn over(self, divisor: f64) -> Self {
        let high = self.high / divisor;
        let remainder = fma(-high, divisor, self.high) + self.low;
        Self { high, low: remainder / divisor, exponent: self.exponent }
    }

    fn times(self, other: Self) -> Self {
        let product = self.high * other.high;
        let rounding = fma(self.high, other.high, -product);
        let rest = rounding + self.high * other.low + self.low * other.high;
        let high = product + rest;
        Self { high, low: rest - (high - product), exponent: self.exponent + other.exponent }
    }

    /// An equal number whose `high` is from 1 to 10.
    fn normalised(mut self) -> Self {
        while self.high < 1.0 {
            self = self.times(Self::new(10.0));
            self.exponent -= 1;
        }
        while self.high >= 10.0 {
            self = self.over(10.0);
            self.exponent += 1;
        }
        self
    }

    /// This number to a power of at least 1, by repeated squaring.
    fn power(self, order: u32) -> Self {
        if order == 1 {
            return self.normalised();
        }
        let half = self.power(order / 2);
        let square = half.times(half);
        let whole = if order % 2 == 1 { square.times(self) } else { square };
        whole.normalised()
    }
}

/// `(8π²)ⁿ / (2n)!`
fn power_over_factorial(n: u32) -> Wide {
    if n < STIRLING_FROM {
        let factors = (1..=n).map(|k| 8.0 * PI * PI / f64::from(2 * k * (2 * k - 1)));
        return Wide::new(factors.product());
    }
    let sides = f64::from(n);
    let x = 0.5 / sides;
    let stirling_series = x * (1.0 / 12.0 - x * x * (1.0 / 360.0 - x * x / 1260.0));
    let correction = libm::exp(-stirling_series) / (2.0 * TAU * sides).sqrt();
    let base = BASE.over(sides * sides).normalised();
    base.power(n).times(Wide::new(correction))
}

/// `factor · p0_n`. The factor must be positive.
pub fn times_p0(factor: f64, n: u32) -> Scientific {
    let found = power_over_factorial(n).times(Wide::new(factor / (TAU * TAU))).normalised();
    Scientific { mantissa: found.high, exponent: found.exponent }
}

#[cfg(test)]
mod tests {
    /// The values come from `mpmath`, at 60 digits.
    #[test]
    fn the_mantissa_has_fourteen_digits_at_any_n() {
        for (n, mantissa, exponent) in [
            (3, 1.7317171739378212, 1),
            (49, 2.5198151909729574, -63),
            (50, 2.0096629574754363, -65),
            (1600, 2.1774455577646368, -6795),
            (10000, 1.0992136409743511, -58365),
            (999983, 3.4527620337372893, -9835905),
            (1000000, 3.621546499178197, -9836087),
        ] {
            let found = super::times_p0(1.0, n);
            assert!((found.mantissa / mantissa - 1.0).abs() < 1e-14, "n = {n}: {found:?}");
            assert_eq!(found.exponent, exponent, "n = {n}");
        }
    }
}
