//! Logarithm, exponential, sine, cosine and arctangent on vectors, each good to a few
//! units in the last place over its stated range.

mod arctangent;
pub mod like_libm;
#[cfg(test)]
mod tests;
mod trig;

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;

use super::lanes::{Bits, Floats, Real};
pub use arctangent::Arctangent;
pub use trig::{SincCos, Trig, direction};

/// The bits of an `f64` that lie below its exponent.
pub const MANTISSA_BITS: u32 = 52;
const MANTISSA_MASK: u64 = (1 << MANTISSA_BITS) - 1;
const EXPONENT_BIAS: f64 = 1023.0;
const BITS_OF_ONE: u64 = 1f64.to_bits();
/// From 2⁵² to 2⁵³ the floats are the whole numbers, so a mantissa there can be read as an integer.
const TWO_52: f64 = (1u64 << MANTISSA_BITS) as f64;

/// `1/k!`
const INVERSE_FACTORIALS: [f64; 32] = {
    let mut table = [1.0; 32];
    let mut k = 1;
    let mut factorial = 1.0;
    while k < 32 {
        factorial *= k as f64;
        table[k] = 1.0 / factorial;
        k += 1;
    }
    table
};

/// Chebyshev fit of `2 atanh(s)/s` in `s²`, for `|s| ≤ 0.1716`; error 3e-18.
const ATANH: [f64; 8] = [
    2.0,
    0.6666666666666765,
    0.3999999999930099,
    0.2857142876094728,
    0.22222197024076099,
    0.1818363345582516,
    0.15312480604109374,
    0.14810207493127892,
];

/// A polynomial with an even number of coefficients, as two short chains of multiply-adds.
#[inline(always)]
fn polynomial<S: Simd, V: Real<S>>(x: V, coefficients: &[f64]) -> V {
    let (pairs, _) = coefficients.as_chunks::<2>();
    let last = pairs.len() - 1;
    let [last_even, last_odd] = pairs[last];
    let square = x * x;
    let mut even = V::splat(x.token(), last_even);
    let mut odd = V::splat(x.token(), last_odd);
    for &[even_coefficient, odd_coefficient] in pairs[..last].iter().rev() {
        even = even.mul_add(square, even_coefficient);
        odd = odd.mul_add(square, odd_coefficient);
    }
    odd.mul_add(x, even)
}

/// Whole numbers below 2⁵² as floats.
#[inline(always)]
pub fn to_floats<S: Simd>(integers: Bits<S>) -> Floats<S> {
    (integers | TWO_52.to_bits()).bitcast::<Floats<S>>() - TWO_52
}

/// Splits a positive normal `x` into a mantissa in [1/√2, √2) and a power of two.
#[inline(always)]
fn split<S: Simd, V: Real<S>>(x: V) -> Product<V> {
    const LEAST_MANTISSA: u64 = FRAC_1_SQRT_2.to_bits();
    // The offset carries into the exponent just where the mantissa reaches √2.
    let bits = x.to_bits() + (BITS_OF_ONE - LEAST_MANTISSA);
    let exponent = ((bits >> MANTISSA_BITS) | TWO_52.to_bits()).bitcast::<V>() - (TWO_52 + EXPONENT_BIAS);
    let mantissa = ((bits & MANTISSA_MASK) + LEAST_MANTISSA).bitcast();
    Product { mantissa, exponent }
}

/// The logarithm of a positive normal number.
#[inline(always)]
pub fn ln<S: Simd, V: Real<S>>(x: V) -> V {
    finish_ln(begin_ln(x))
}

/// A logarithm that is half computed. Its value is `2 atanh(ratio) + of_power`.
#[derive(Clone, Copy)]
pub struct PartialLn<V> {
    /// `(m − 1)/(m + 1)`, for the mantissa m.
    pub ratio: V,
    /// The logarithm of the power of two.
    pub of_power: V,
}

/// The first half of [`ln`], which holds its division.
#[inline(always)]
pub fn begin_ln<S: Simd, V: Real<S>>(x: V) -> PartialLn<V> {
    let Product { mantissa, exponent } = split(x);
    PartialLn { ratio: (mantissa - 1.0) / (mantissa + 1.0), of_power: exponent * LN_2 }
}

/// The second half of [`ln`], which holds its polynomial.
#[inline(always)]
pub fn finish_ln<S: Simd, V: Real<S>>(partial: PartialLn<V>) -> V {
    let PartialLn { ratio, of_power } = partial;
    ratio.mul_add(polynomial(ratio * ratio, &ATANH), of_power)
}

/// The exponential, with the argument clamped to ±700.
#[inline(always)]
pub fn exp<S: Simd, V: Real<S>>(x: V) -> V {
    const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xfffff);
    // What the high part leaves of ln 2; the last term is the rounding error of `LN_2`.
    const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.3190468138462996e-17;
    // Adding this rounds to a whole number, and leaves that in the low bits as a biased exponent.
    const ROUNDER: f64 = 1.5 * TWO_52 + EXPONENT_BIAS;
    const LIMIT: f64 = 700.0;
    const TERMS: usize = 14;
    let x = x.max(-LIMIT).min(LIMIT);
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let exponent = shifted - ROUNDER;
    let rest = exponent.mul_add(-LN_2_LOW, exponent.mul_add(-LN_2_HIGH, x));
    let power: V = (shifted.to_bits() << MANTISSA_BITS).bitcast();
    polynomial(rest, &INVERSE_FACTORIALS[..TERMS]) * power
}

/// A long product of positive factors. Rescaled now and then, it replaces a sum of logarithms.
#[derive(Clone, Copy)]
pub struct Product<V> {
    pub mantissa: V,
    /// The power of two by which the mantissa is multiplied.
    pub exponent: V,
}

/// Factors between rescalings. Only cells of negligible weight could overflow in so few.
pub const RESCALE_EVERY: usize = 16;

impl<V> Product<V> {
    #[inline(always)]
    pub fn one<S: Simd>(simd: S) -> Self
    where
        V: Real<S>,
    {
        Self { mantissa: V::splat(simd, 1.0), exponent: V::splat(simd, 0.0) }
    }

    /// Brings the mantissa, which must be positive, back into [1/√2, √2).
    #[inline(always)]
    pub fn rescale<S: Simd>(&mut self)
    where
        V: Real<S>,
    {
        let Self { mantissa, exponent } = split(self.mantissa);
        self.mantissa = mantissa;
        self.exponent += exponent;
    }

    #[inline(always)]
    pub fn ln<S: Simd>(self) -> V
    where
        V: Real<S>,
    {
        self.exponent.mul_add(LN_2, ln(self.mantissa))
    }
}
