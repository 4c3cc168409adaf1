//! The random words from which the sides' variates are made.

use fearless_simd::prelude::*;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::math::chacha::WideChaCha;
use crate::math::lanes::{LANES, out_of_line};

/// The sides whose words are a whole number of the generator's batches.
pub const SIDES_PER_REFILL: usize = 32;
/// Two uniform variates make a turn, and one a span.
pub const WORDS_PER_SIDE: usize = 3;

/// The random words of one side, in eight attempts.
pub type SideWords = [[u32; LANES]; WORDS_PER_SIDE];

/// The words of one ChaCha stream, from the faster generator for the SIMD level. Use each at one level only.
pub struct Words {
    wide: WideChaCha,
    narrow: ChaCha8Rng,
}

impl Words {
    pub fn new(stream: ChaCha8Rng) -> Self {
        Self { wide: WideChaCha::new(&stream), narrow: stream }
    }

    /// Draws the words of a multiple of [`SIDES_PER_REFILL`] sides.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, sides: &mut [SideWords]) {
        // `rand_chacha` makes this many blocks at a time, so vectors that are no wider gain nothing.
        const NARROW_BLOCKS: usize = 4;
        let words = sides.as_flattened_mut().as_flattened_mut();
        if S::u32s::LEN > NARROW_BLOCKS {
            out_of_line(
                simd,
                #[inline(always)]
                || self.wide.fill::<S, S::u32s>(simd, words),
            );
        } else {
            self.narrow.fill(words);
        }
    }
}
