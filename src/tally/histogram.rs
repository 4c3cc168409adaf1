//! The bins of 𝕍 = −ln w. They are part of the checkpoint format.

pub const START: f64 = -8.0;
pub const STEP: f64 = 0.125;
pub const BINS: usize = 384;
/// The bins, with one slot before them and one after for all that falls outside.
pub const SLOTS: usize = BINS + 2;

#[inline]
pub fn slot(ln_weight: f64) -> usize {
    (((-ln_weight - START) / STEP + 1.0) as u32 as usize).min(SLOTS - 1)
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
