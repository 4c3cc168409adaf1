//! The bins of 𝕍 = −ln w. They are part of the checkpoint format.

use fearless_simd::prelude::*;

use crate::math::lanes::{Bits, Floats};

pub const START: f64 = -8.0;
pub const STEP: f64 = 0.125;
pub const BINS: usize = 384;
/// The bins, with one slot before them and one after for all that falls outside.
pub const SLOTS: usize = BINS + 2;

/// The counts of one block. Odd and even lanes count apart, so that one need not wait for the other.
pub struct Counts([[u32; 512]; 2]);

impl Counts {
    pub fn new() -> Self {
        Self([[0; 512]; 2])
    }

    /// Counts the lanes whose bit is set in `succeeded`.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, ln_weight: Floats<S>, succeeded: u8) {
        const TWO_52: f64 = (1u64 << 52) as f64;
        let place = ((-ln_weight - START) * (1.0 / STEP) + 1.0).max(0.0).min((SLOTS - 1) as f64);
        let slots: Bits<S> = (place.floor() + TWO_52).bitcast();
        for (lane, slot) in slots.to_array().into_iter().enumerate() {
            self.0[lane % 2][slot as usize % 512] += u32::from(succeeded >> lane & 1);
        }
    }

    pub fn add_to(&self, totals: &mut [u64]) {
        let [even, odd] = &self.0;
        totals.iter_mut().zip(even).zip(odd).for_each(|((total, even), odd)| *total += u64::from(even + odd));
    }
}

/// The slot in which [`Counts`] counts one value.
#[cfg(test)]
pub fn slot(ln_weight: f64) -> usize {
    let mut counts = Counts::new();
    fearless_simd::dispatch!(fearless_simd::Level::new(), simd => counts.add(Floats::splat(simd, ln_weight), 1));
    counts.0[0].iter().position(|&count| count == 1).unwrap()
}

pub fn centre(bin: usize) -> f64 {
    START + STEP * (bin as f64 + 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_fall_in_their_bins() {
        assert!((0..BINS).all(|bin| slot(-centre(bin)) == bin + 1));
        assert_eq!([8.01, 1e9, -40.01, f64::NEG_INFINITY].map(slot), [0, 0, SLOTS - 1, SLOTS - 1]);
    }
}
