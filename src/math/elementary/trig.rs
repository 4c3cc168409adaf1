//! Sines and cosines on vectors.

use fearless_simd::prelude::*;

use super::{INVERSE_FACTORIALS, polynomial};
use crate::math::lanes::{LANES, Native, Real};
use crate::math::vector::Vector;

/// The Taylor coefficients of `cos x + sin x`, so that those of the cosine and the sine alternate.
const SERIES: [f64; 32] = {
    let mut table = INVERSE_FACTORIALS;
    let mut k = 0;
    while k < table.len() {
        if k % 4 >= 2 {
            table[k] = -table[k];
        }
        k += 1;
    }
    table
};

/// The cosine of an angle x, and its sine divided by x.
#[derive(Clone, Copy)]
pub struct SincCos<V> {
    pub sinc: V,
    pub cos: V,
}

/// Taylor series of sine and cosine, as short as the largest angle allows.
#[derive(Clone, Copy)]
pub struct Trig {
    terms: usize,
    /// Always [`SERIES`], which [`Self::unrolled`] may hide from the compiler.
    series: &'static [f64; 32],
}

impl Trig {
    /// The series for angles up to `limit`, which is at most π. The absolute error is below 1e-15.
    #[inline(always)]
    pub fn up_to(limit: f64) -> Self {
        // The angle at which the first term left out, x^2k / (2k)!, reaches 3e-17.
        const REACH: [f64; 11] = [0.032, 0.1, 0.22, 0.39, 0.62, 0.9, 1.22, 1.58, 1.97, 2.4, 2.85];
        const LEAST_TERMS: usize = 4;
        let terms = LEAST_TERMS + REACH.partition_point(|&reach| reach < limit);
        Self { terms, series: &SERIES }
    }

    /// Runs a copy of `pass` that was compiled for this number of terms, and so has no loop over them.
    /// Mark the closure `#[inline(always)]`. The long series of angles beyond π/2 share one copy.
    #[inline(always)]
    pub fn unrolled<S: Simd, R>(self, _: S, pass: impl FnOnce(Self) -> R) -> R {
        // With narrow registers, a compiler that knows the coefficients loads each anew for every use.
        let is_narrow = Native::<S>::LEN < LANES;
        let series = if is_narrow { std::hint::black_box(&SERIES) } else { &SERIES };
        match self.terms {
            4 => pass(Self { terms: 4, series }),
            5 => pass(Self { terms: 5, series }),
            6 => pass(Self { terms: 6, series }),
            7 => pass(Self { terms: 7, series }),
            8 => pass(Self { terms: 8, series }),
            9 => pass(Self { terms: 9, series }),
            10 => pass(Self { terms: 10, series }),
            11 => pass(Self { terms: 11, series }),
            _ => pass(self),
        }
    }

    /// `sin x / x` and `cos x` of several angles at once, to keep the pipeline full.
    #[inline(always)]
    pub fn sinc_cos<S: Simd, V: Real<S>, const N: usize>(self, x: [V; N]) -> [SincCos<V>; N] {
        let (pairs, _) = self.series.as_chunks::<2>();
        let simd = x[0].token();
        let last = self.terms - 1;
        let mut squares = x;
        for value in &mut squares {
            *value = *value * *value;
        }
        let [last_of_cos, last_of_sinc] = pairs[last];
        let mut sums = [SincCos { sinc: V::splat(simd, last_of_sinc), cos: V::splat(simd, last_of_cos) }; N];
        for &[of_cos, of_sinc] in pairs[..last].iter().rev() {
            for (sum, &factor) in sums.iter_mut().zip(&squares) {
                sum.sinc = sum.sinc.mul_add(factor, of_sinc);
                sum.cos = sum.cos.mul_add(factor, of_cos);
            }
        }
        sums
    }
}

/// The unit vector at twice the angle `half`, which lies between −π/2 and π/2. The absolute error is below 1e-14.
#[inline(always)]
pub fn direction<S: Simd, V: Real<S>>(half: V) -> Vector<V> {
    // Chebyshev fits of `sin x / x` and `cos x`, in `x²`.
    const SINC: [f64; 8] = [
        0.9999999999999999,
        -0.16666666666666072,
        0.008333333333282752,
        -0.0001984126982486108,
        2.7557316608969785e-06,
        -2.5051881939977032e-08,
        1.6048168103125068e-10,
        -7.37438482262908e-13,
    ];
    const COS: [f64; 8] = [
        0.9999999999999981,
        -0.49999999999989936,
        0.041666666665809676,
        -0.0013888888861085802,
        2.4801582870197073e-05,
        -2.755693542017751e-07,
        2.0858317658802967e-09,
        -1.1007952033347505e-11,
    ];
    let square = half * half;
    let sin = half * polynomial(square, &SINC);
    let cos = polynomial(square, &COS);
    let twice_sin = sin + sin;
    Vector::new((-twice_sin).mul_add(sin, 1.0), twice_sin * cos)
}
