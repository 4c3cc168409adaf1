//! ChaCha8 with one block in each SIMD lane. It gives the words of `ChaCha8Rng`, which makes only four blocks at a time.

use fearless_simd::prelude::*;
use rand_chacha::ChaCha8Rng;

/// The words of a block, and of the state from which it is made.
const BLOCK_WORDS: usize = 16;
/// The words of 16 blocks, which fill the widest vectors. Narrower vectors make them in several turns.
pub const BATCH_WORDS: usize = 16 * BLOCK_WORDS;
const DOUBLE_ROUNDS: usize = 4;

// The state is four constant words, eight of the key, two of the block's number and two of the stream's.
const CONSTANT: &[u8; 16] = b"expand 32-byte k";
const BLOCK_LOW: usize = 12;
const BLOCK_HIGH: usize = 13;

/// A place in a ChaCha8 stream.
pub struct WideChaCha {
    /// The state of block 0.
    state: [u32; BLOCK_WORDS],
    next_block: u64,
}

impl WideChaCha {
    /// Goes on from where `stream` stands, which must be the start of a block.
    pub fn new(stream: &ChaCha8Rng) -> Self {
        let parts: [&[u8]; 4] = [CONSTANT, &stream.get_seed(), &[0; 8], &stream.get_stream().to_le_bytes()];
        let bytes = parts.concat();
        let (words, _) = bytes.as_chunks();
        Self {
            state: std::array::from_fn(|index| u32::from_le_bytes(words[index])),
            next_block: (stream.get_word_pos() / BLOCK_WORDS as u128) as u64,
        }
    }

    /// Writes the stream's next words, with vectors of the type `V`. Their number must be a multiple of [`BATCH_WORDS`].
    #[inline(always)]
    pub fn fill<S: Simd, V: SimdInt<S, Element = u32>>(&mut self, simd: S, words: &mut [u32]) {
        debug_assert!(words.len().is_multiple_of(BATCH_WORDS));
        let rotations = ByteRotations::<S, V>::new(simd);
        for words in words.chunks_exact_mut(V::LEN * BLOCK_WORDS) {
            let start = self.next_states::<S, V>(simd);
            let mut x = start;
            for _ in 0..DOUBLE_ROUNDS {
                double_round(&mut x, &rotations);
            }
            for index in 0..BLOCK_WORDS {
                x[index] += start[index];
            }
            store_blocks(x, words);
        }
    }

    /// The states of the next blocks, one in each lane.
    #[inline(always)]
    fn next_states<S: Simd, V: SimdInt<S, Element = u32>>(&mut self, simd: S) -> [V; BLOCK_WORDS] {
        let lanes = V::from_fn(simd, |lane| lane as u32);
        let mut states = [lanes; BLOCK_WORDS];
        for (vector, &word) in states.iter_mut().zip(&self.state) {
            *vector = V::splat(simd, word);
        }
        let low = lanes + self.next_block as u32;
        let high = V::splat(simd, (self.next_block >> u32::BITS) as u32);
        let has_wrapped = low.simd_lt(lanes);
        states[BLOCK_LOW] = low;
        states[BLOCK_HIGH] = has_wrapped.select(high + 1, high);
        self.next_block = self.next_block.wrapping_add(V::LEN as u64);
        states
    }
}

/// The shuffles of bytes that rotate every word to the left by 8 bits and by 16.
struct ByteRotations<S: Simd, V: SimdBase<S>> {
    by_8: V::ByteVector,
    by_16: V::ByteVector,
}

impl<S: Simd, V: SimdInt<S, Element = u32>> ByteRotations<S, V> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        // A shuffle picks each byte from its own run of 16.
        let identity: V = V::ByteVector::from_fn(simd, |byte| byte as u8 % 16).bitcast();
        // A compiler that knows the shuffles moves them through the XORs, and with AVX2 needs nearly twice as many.
        std::hint::black_box(Self {
            by_8: rotate_left(identity, 8).bitcast(),
            by_16: rotate_left(identity, 16).bitcast(),
        })
    }
}

/// Mixes the columns of the 4 × 4 state, and then its diagonals.
#[inline(always)]
fn double_round<S: Simd, V: SimdInt<S, Element = u32>>(
    x: &mut [V; BLOCK_WORDS],
    rotations: &ByteRotations<S, V>,
) {
    quarter_round(x, [0, 4, 8, 12], rotations);
    quarter_round(x, [1, 5, 9, 13], rotations);
    quarter_round(x, [2, 6, 10, 14], rotations);
    quarter_round(x, [3, 7, 11, 15], rotations);
    quarter_round(x, [0, 5, 10, 15], rotations);
    quarter_round(x, [1, 6, 11, 12], rotations);
    quarter_round(x, [2, 7, 8, 13], rotations);
    quarter_round(x, [3, 4, 9, 14], rotations);
}

#[inline(always)]
fn quarter_round<S: Simd, V: SimdInt<S, Element = u32>>(
    x: &mut [V; BLOCK_WORDS],
    [a, b, c, d]: [usize; 4],
    rotations: &ByteRotations<S, V>,
) {
    x[a] += x[b];
    x[d] = (x[d] ^ x[a]).swizzle_dyn_within_blocks(rotations.by_16);
    x[c] += x[d];
    x[b] = rotate_left(x[b] ^ x[c], 12);
    x[a] += x[b];
    x[d] = (x[d] ^ x[a]).swizzle_dyn_within_blocks(rotations.by_8);
    x[c] += x[d];
    x[b] = rotate_left(x[b] ^ x[c], 7);
}

/// The compiler makes this one rotation, or one shuffle of bytes, where the processor has such an instruction.
#[inline(always)]
fn rotate_left<S: Simd, V: SimdInt<S, Element = u32>>(x: V, bits: u32) -> V {
    (x << bits) | (x >> (u32::BITS - bits))
}

/// Writes one block after another, from vectors that each hold one word of every block.
#[inline(always)]
fn store_blocks<S: Simd, V: SimdInt<S, Element = u32>>(x: [V; BLOCK_WORDS], words: &mut [u32]) {
    // As many vectors as lanes make a square, which log₂(lanes) shuffles transpose.
    let mut x = shuffle(shuffle(x));
    if V::LEN >= 8 {
        x = shuffle(x);
    }
    if V::LEN >= 16 {
        x = shuffle(x);
    }
    for (index, row) in x.iter().enumerate() {
        let block = index % V::LEN;
        let first_word = index - block;
        row.store_slice(&mut words[block * BLOCK_WORDS + first_word..][..V::LEN]);
    }
}

/// Within each square, interleaves the first half of the vectors with the second half.
#[inline(always)]
fn shuffle<S: Simd, V: SimdInt<S, Element = u32>>(x: [V; BLOCK_WORDS]) -> [V; BLOCK_WORDS] {
    let half = V::LEN / 2;
    let mut shuffled = x;
    for pair in 0..BLOCK_WORDS / 2 {
        let source = pair / half * V::LEN + pair % half;
        (shuffled[2 * pair], shuffled[2 * pair + 1]) = x[source].interleave(x[source + half]);
    }
    shuffled
}

#[cfg(test)]
mod tests {
    use fearless_simd::{dispatch, u32x4, u32x8, u32x16};
    use proptest::prelude::*;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::math::lanes::{available_levels, level_name};
    use crate::testing::seeded;

    /// The words that refills of so many batches give, with vectors of this many lanes.
    #[inline(always)]
    fn wide_words<S: Simd>(simd: S, lanes: usize, stream: &ChaCha8Rng, refills: &[usize]) -> Vec<u32> {
        let mut generator = WideChaCha::new(stream);
        let mut all = Vec::new();
        for batches in refills {
            let mut words = vec![0; batches * BATCH_WORDS];
            match lanes {
                4 => generator.fill::<S, u32x4<S>>(simd, &mut words),
                8 => generator.fill::<S, u32x8<S>>(simd, &mut words),
                _ => generator.fill::<S, u32x16<S>>(simd, &mut words),
            }
            all.extend(words);
        }
        all
    }

    /// The stream's start, any block, and blocks shortly before the counter carries at 2³² or wraps at 2⁶⁴.
    fn first_blocks() -> impl Strategy<Value = u64> {
        let before_carry = (1..=40u64).prop_map(|gap| (1 << 32) - gap);
        let before_wrap = (1..=40u64).prop_map(u64::wrapping_neg);
        prop_oneof![Just(0), any::<u64>(), before_carry, before_wrap]
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_words_equal_those_of_rand_chacha(
            key: [u8; 32],
            number: u64,
            first_block in first_blocks(),
            refills in prop::collection::vec(0..5usize, 1..6),
        ) {
            let mut stream = ChaCha8Rng::from_seed(key);
            stream.set_stream(number);
            stream.set_word_pos(u128::from(first_block) * BLOCK_WORDS as u128);
            let mut reference = stream.clone();
            let count = refills.iter().sum::<usize>() * BATCH_WORDS;
            let expected: Vec<u32> = (0..count).map(|_| reference.next_u32()).collect();

            for level in available_levels().into_iter().chain([fearless_simd::Level::baseline()]) {
                for lanes in [4, 8, 16] {
                    let found = dispatch!(level, simd => wide_words(simd, lanes, &stream, &refills));
                    prop_assert!(found == expected, "{} with {lanes} lanes", level_name(level));
                }
            }
        }
    }
}
