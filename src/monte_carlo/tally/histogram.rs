//! The bins of 𝕍 = −ln w. They are part of the checkpoint format.

use fearless_simd::prelude::*;

use crate::math::lanes::{Bits, Floats};

/// The lower edge of the first bin.
pub const START: f64 = -8.0;
/// The width of a bin.
pub const STEP: f64 = 0.125;
pub const BINS: usize = 384;
/// The bins, with one slot before them and one after for all that falls outside.
pub const SLOTS: usize = BINS + 2;

/// A power of two that holds the slots, so that a remainder picks one with no check of bounds.
const PADDED_SLOTS: usize = SLOTS.next_power_of_two();
/// Adding this to a small whole number puts that number in the lowest bits of the float.
const TWO_52: f64 = (1u64 << 52) as f64;

/// The counts of one block.
pub struct Counts {
    /// Even and odd lanes count apart, so that one need not wait for the other.
    by_parity: [[u32; PADDED_SLOTS]; 2],
}

impl Counts {
    pub fn new() -> Self {
        Self { by_parity: [[0; PADDED_SLOTS]; 2] }
    }

    /// Counts the lanes whose bit is set in `succeeded`.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, ln_weight: Floats<S>, succeeded: u8) {
        let place = (-ln_weight - START) * (1.0 / STEP) + 1.0;
        let place = place.max(0.0).min((SLOTS - 1) as f64);
        let slots: Bits<S> = (place.floor() + TWO_52).bitcast();
        for (lane, slot) in slots.to_array().into_iter().enumerate() {
            self.by_parity[lane % 2][slot as usize % PADDED_SLOTS] += u32::from(succeeded >> lane & 1);
        }
    }

    /// Adds the counts to a histogram of [`SLOTS`] slots.
    pub fn add_to(&self, totals: &mut [u64]) {
        let [even, odd] = &self.by_parity;
        for (slot, total) in totals.iter_mut().enumerate() {
            *total += u64::from(even[slot] + odd[slot]);
        }
    }
}

/// The slot in which [`Counts`] counts one value.
#[cfg(test)]
pub fn slot(ln_weight: f64) -> usize {
    let mut counts = Counts::new();
    fearless_simd::dispatch!(fearless_simd::Level::new(), simd => counts.add(Floats::splat(simd, ln_weight), 1));
    let [even, _] = counts.by_parity;
    even.iter().position(|&count| count == 1).unwrap()
}

/// The value of 𝕍 in the middle of a bin. Bins are counted from 0, so bin k is slot k + 1.
pub fn centre(bin: usize) -> f64 {
    START + STEP * (bin as f64 + 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_fall_in_their_bins() {
        for bin in 0..BINS {
            assert_eq!(slot(-centre(bin)), bin + 1);
        }
        assert_eq!([8.01, 1e9, -40.01, f64::NEG_INFINITY].map(slot), [0, 0, SLOTS - 1, SLOTS - 1]);
    }
}
