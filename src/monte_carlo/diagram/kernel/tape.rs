//! A ChaCha stream that can be read ahead, and set back to the start of the current cell.

use std::convert::Infallible;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rand::TryRng;
use rand::rand_core::utils::fill_bytes_via_next_word;
use rand_chacha::ChaCha8Rng;

use crate::math::chacha::{BATCH_WORDS, WideChaCha};

const WORDS_PER_REFILL: usize = 4 * BATCH_WORDS;

/// Gives the words of a `ChaCha8Rng`, and keeps those since the last mark.
pub struct Tape {
    level: Level,
    generator: WideChaCha,
    words: Vec<u32>,
    /// The place in `words` of the next one to be read.
    next: usize,
    mark: usize,
}

impl Tape {
    /// `stream` must stand at the start of a block.
    pub fn new(stream: &ChaCha8Rng, level: Level) -> Self {
        Self { level, generator: WideChaCha::new(stream), words: Vec::new(), next: 0, mark: 0 }
    }

    /// Puts these words before those of the stream.
    #[cfg(test)]
    pub fn prepend(&mut self, words: &[u64]) {
        self.words.splice(..0, words.iter().flat_map(|&word| [word as u32, (word >> u32::BITS) as u32]));
    }

    pub fn mark(&mut self) {
        self.mark = self.next;
    }

    /// The number of words that have been read since the mark.
    pub fn place(&self) -> usize {
        self.next - self.mark
    }

    /// Goes back to an earlier [`Self::place`].
    pub fn rewind_to(&mut self, place: usize) {
        self.next = self.mark + place;
    }

    /// The next words, which stay unread.
    #[inline(always)]
    pub fn peek<const COUNT: usize>(&mut self) -> &[u32] {
        const { assert!(COUNT <= WORDS_PER_REFILL) };
        if self.next + COUNT > self.words.len() {
            self.refill();
        }
        &self.words[self.next..][..COUNT]
    }

    /// Reads words that [`Self::peek`] has shown.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.next += count;
    }

    #[cold]
    fn refill(&mut self) {
        let kept = self.words.len() - self.mark;
        self.words.copy_within(self.mark.., 0);
        self.next -= self.mark;
        self.mark = 0;
        self.words.resize(kept + WORDS_PER_REFILL, 0);
        dispatch!(self.level, simd => fill(simd, &mut self.generator, &mut self.words[kept..]));
    }
}

#[inline(always)]
fn fill<S: Simd>(simd: S, generator: &mut WideChaCha, words: &mut [u32]) {
    generator.fill::<S, S::u32s>(simd, words);
}

impl TryRng for Tape {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        let word = self.peek::<1>()[0];
        self.skip(1);
        Ok(word)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let words = self.peek::<2>();
        let joined = u64::from(words[0]) | u64::from(words[1]) << u32::BITS;
        self.skip(2);
        Ok(joined)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u32())
    }
}
