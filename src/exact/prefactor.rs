//! `p0_n = (8π²)ⁿ / (4π² (2n)!)` to fifteen digits at any n. Its logarithm would hold only eight at n = 10⁶.

use std::f64::consts::{PI, TAU};

use libm::fma;

/// From here on, three terms of Stirling's series are exact to rounding.
const STIRLING_FROM: u32 = 50;
/// 2π²e², as the sum of two floats.
const BASE: [f64; 2] = [145.85412118780422, 7.016249655055355e-16];

/// The sum of two floats, times a power of ten. It has about 31 digits.
#[derive(Clone, Copy)]
struct Wide {
    parts: [f64; 2],
    exponent: i64,
}

impl Wide {
    fn over(self, divisor: f64) -> Self {
        let high = self.parts[0] / divisor;
        Self { parts: [high, (fma(-high, divisor, self.parts[0]) + self.parts[1]) / divisor], ..self }
    }

    fn times(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.parts, other.parts);
        let (high, low) = (a * c, fma(a, c, -(a * c)) + a * d + b * c);
        Self { parts: [high + low, low - (high + low - high)], exponent: self.exponent + other.exponent }
    }

    /// The same number, with a mantissa from 1 to 10.
    fn normalised(mut self) -> Self {
        while self.parts[0] < 1.0 {
            self = self.times(Self { parts: [10.0, 0.0], exponent: -1 });
        }
        while self.parts[0] >= 10.0 {
            self = Self { exponent: self.exponent + 1, ..self.over(10.0) };
        }
        self
    }

    fn power(self, order: u32) -> Self {
        if order == 1 {
            return self.normalised();
        }
        let half = self.power(order / 2);
        if order % 2 == 1 { half.times(half).times(self) } else { half.times(half) }.normalised()
    }
}

fn wide(value: f64) -> Wide {
    Wide { parts: [value, 0.0], exponent: 0 }
}

/// `factor · p0_n`, as a mantissa from 1 to 10 and a power of ten. The factor must be positive.
pub fn times_p0(factor: f64, n: u32) -> (f64, i64) {
    let sides = f64::from(n);
    let product = if n < STIRLING_FROM {
        wide((1..=n).map(|k| 8.0 * PI * PI / f64::from(2 * k * (2 * k - 1))).product())
    } else {
        let x = 0.5 / sides;
        let correction = x * (1.0 / 12.0 - x * x * (1.0 / 360.0 - x * x / 1260.0));
        let base = Wide { parts: BASE, exponent: 0 }.over(sides * sides).normalised();
        base.power(n).times(wide(libm::exp(-correction) / (2.0 * TAU * sides).sqrt()))
    };
    let found = product.times(wide(factor / (TAU * TAU))).normalised();
    (found.parts[0], found.exponent)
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
            assert!((found.0 / mantissa - 1.0).abs() < 1e-14 && found.1 == exponent, "n = {n}: {found:?}");
        }
    }
}
