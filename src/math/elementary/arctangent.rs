//! The arctangent on vectors.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

use fearless_simd::prelude::*;

use super::polynomial;
use crate::math::lanes::Real;

/// Chebyshev fit of `atan(r)/r` in `r²`, for `|r| ≤ tan(π/8)`; error 2e-18.
const ATAN: [f64; 12] = [
    1.0,
    -0.3333333333333312,
    0.19999999999940665,
    -0.14285714279228195,
    0.1111111074382268,
    -0.09090896777352739,
    0.07692044761447499,
    -0.06662945267303778,
    0.05846830092407492,
    -0.05034882610993903,
    0.03795960457309466,
    -0.017799133747822573,
];

/// Chebyshev fit of `atan(r)/r` in `r²`, for `|r| ≤ 1`; error 6e-14.
const WIDE_ATAN: [f64; 16] = [
    0.9999999999999531,
    -0.33333333330931053,
    0.19999999793953496,
    -0.14285707246678706,
    0.11110983774962185,
    -0.0908950250900279,
    0.07681984916045911,
    -0.06613494495894422,
    0.056826465091119466,
    -0.047005235904944216,
    0.0354478304883713,
    -0.02279206378279654,
    0.011594726016119614,
    -0.0042695010966784085,
    0.0009961348991062624,
    -0.00010950133737292665,
];

/// The Taylor series of `atan(r)/r` in `r²`, for `|r| ≤ 0.05`.
const TAYLOR_ATAN: [f64; 6] = [1.0, -1.0 / 3.0, 0.2, -1.0 / 7.0, 1.0 / 9.0, -1.0 / 11.0];

/// The angle of a point in the first quadrant, as cheaply as the largest angle allows.
#[derive(Clone, Copy)]
pub enum Arctangent {
    /// For sines below 0.05.
    Tiny,
    /// For sines below 0.38, and so for angles below π/8.
    Small,
    /// For the whole quadrant.
    Any,
}

impl Arctangent {
    /// The cheapest kind that serves for angles whose sines are at most `limit`.
    #[inline(always)]
    pub fn for_sines_up_to(limit: f64) -> Self {
        match limit {
            ..0.05 => Self::Tiny,
            0.05..0.38 => Self::Small,
            _ => Self::Any,
        }
    }

    /// The angle of the point (x, y), to a few units in the last place.
    #[inline(always)]
    pub fn angle<S: Simd, V: Real<S>>(self, y: V, x: V) -> V {
        match self {
            Self::Tiny => odd_polynomial(y / x, &TAYLOR_ATAN),
            Self::Small => odd_polynomial(y / x, &ATAN),
            Self::Any => {
                // Reflects the angle to below π/4, then takes π/4 off one that is above π/8.
                let short = y.min(x);
                let long = y.max(x);
                let wide = short.simd_gt(long * (SQRT_2 - 1.0));
                let ratio = wide.select(short - long, short) / wide.select(short + long, long);
                let angle = odd_polynomial(ratio, &ATAN);
                let angle = wide.select(angle + FRAC_PI_4, angle);
                y.simd_gt(x).select(-angle + FRAC_PI_2, angle)
            }
        }
    }

    /// The first half of a quicker [`Self::angle`], which is good to 1e-13. Two short loops overlap better than a long one.
    #[inline(always)]
    pub fn tangent<S: Simd, V: Real<S>>(self, y: V, x: V) -> V {
        match self {
            Self::Tiny | Self::Small => y / x,
            // Measured from the diagonal, so that it lies between −1 and 1.
            Self::Any => (y - x) / (y + x),
        }
    }

    /// The angle of the point that [`Self::tangent`] was given, to 1e-13.
    #[inline(always)]
    pub fn angle_of_tangent<S: Simd, V: Real<S>>(self, tangent: V) -> V {
        match self {
            Self::Tiny => odd_polynomial(tangent, &TAYLOR_ATAN),
            Self::Small => odd_polynomial(tangent, &ATAN),
            Self::Any => tangent.mul_add(polynomial(tangent * tangent, &WIDE_ATAN), FRAC_PI_4),
        }
    }
}

/// x times a polynomial in x².
#[inline(always)]
fn odd_polynomial<S: Simd, V: Real<S>>(x: V, coefficients: &[f64]) -> V {
    x * polynomial(x * x, coefficients)
}
