//! What a kernel makes of eight attempts.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use crate::math::elementary::exp;
use crate::math::lanes::{Floats, LANES, Lanes, Mask, splat};

/// The weights and sizes of eight attempts. Lanes without a successful attempt have zero weight and excesses.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub weight: Lanes,
    pub ln_weight: Lanes,
    /// `P̂/√(πF) − 1`, which is 0 for a circle. Centring saves the digits that variances cancel.
    pub perimeter_excess: Lanes,
    /// `4Â/F − 1`, which is 0 for a circle.
    pub area_excess: Lanes,
    /// One bit for each lane, from the lowest, set if its attempt succeeded.
    pub succeeded: u8,
}

/// A shape's perimeter, area and flower area, at any common scale.
pub struct Sizes<S: Simd> {
    pub perimeter: Floats<S>,
    pub area: Floats<S>,
    pub flower: Floats<S>,
}

impl Outcome {
    /// Gathers what a kernel found.
    ///
    /// A success outside `sound` is so near degenerate that rounding has spoilt it. Its true
    /// weight is negligible, and it gets none.
    #[inline(always)]
    pub fn new<S: Simd>(succeeded: Mask<S>, sound: Mask<S>, ln_weight: Floats<S>, sizes: Sizes<S>) -> Self {
        let zero = splat(ln_weight.simd, 0.0);
        let inverse_flower = 1.0 / sizes.flower;
        let perimeter = sizes.perimeter * (inverse_flower * (1.0 / PI)).sqrt();
        let area = sizes.area * inverse_flower * 4.0;
        // The sum is finite only if all three are.
        let kept = succeeded & sound & (perimeter + area + ln_weight).is_finite();
        let mut outcome = Self { succeeded: succeeded.to_bitmask() as u8, ..Self::default() };
        outcome.weight.store(kept.select(exp(ln_weight), zero));
        outcome.ln_weight.store(kept.select(ln_weight, zero - f64::INFINITY));
        outcome.perimeter_excess.store(kept.select(perimeter - 1.0, zero));
        outcome.area_excess.store(kept.select(area - 1.0, zero));
        outcome
    }

    pub fn successful_lanes(&self) -> impl Iterator<Item = usize> {
        (0..LANES).filter(|lane| (self.succeeded >> lane) & 1 == 1)
    }
}
