//! The draws at small n, where many attempts fail. Only those with Θ = 1 are worked out in full, and they are packed into full vectors.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{u32x4, u32x8};
use rand_chacha::ChaCha8Rng;

use super::MOST_BATCHES;
use super::kernel::Survey;
use super::screen::{MOST_SIDES, Screen};
use crate::math::lanes::{LANES, out_of_line};
use crate::monte_carlo::sampler::draws::{Side, Sums};
use crate::monte_carlo::sampler::words::{SIDES_PER_REFILL, SideWords, WORDS_PER_SIDE, Words};

/// The attempts that are screened at once: two batches.
const PAIR: usize = 2 * LANES;
/// The queue's length. A pair is screened only while the queue cannot fill all the batches.
const CAPACITY: usize = MOST_BATCHES * LANES + PAIR;

/// The attempts of one block that have Θ = 1, in their order.
// The order of the fields keeps the words on whole cache lines.
#[repr(C, align(64))]
pub struct Survivors {
    queue: Queue,
    /// The words of a refill, behind any that were too few for a pair.
    words: [SideWords; 2 * MOST_SIDES + SIDES_PER_REFILL],
    /// The part of `words` that has not been screened.
    unused: Range<usize>,
    /// The block's attempts that have not been screened.
    left: usize,
    n: usize,
    screen: Screen,
    source: Words,
}

impl Survivors {
    /// Starts on so many attempts with n sides, where n is at most [`MOST_SIDES`].
    pub fn new(n: usize, attempts: usize, stream: ChaCha8Rng) -> Self {
        Self {
            queue: Queue { words: [[[0; CAPACITY]; WORDS_PER_SIDE]; MOST_SIDES], len: 0 },
            words: [SideWords::default(); 2 * MOST_SIDES + SIDES_PER_REFILL],
            unused: 0..0,
            left: attempts,
            n,
            screen: Screen::default(),
            source: Words::new(stream),
        }
    }

    /// Fills the batches of `sides` with the variates of the next survivors, and notes each batch's `sums`.
    /// Returns the number of survivors.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, sides: &mut [Side], sums: &mut [Sums<S>]) -> usize {
        let n = self.n;
        let room = sides.len() / n * LANES;
        while self.queue.len < room && self.left > 0 {
            self.screen_pair(simd);
        }
        let count = self.queue.len.min(room);
        for batch in 0..count.div_ceil(LANES) {
            sums[batch] = self.queue.draw(simd, batch * LANES, &mut sides[batch * n..][..n]);
        }
        self.queue.remove(n, count);
        count
    }

    /// Queues the survivors among the next two batches.
    #[inline(always)]
    fn screen_pair<S: Simd>(&mut self, simd: S) {
        let n = self.n;
        if self.unused.len() < 2 * n {
            let kept = self.unused.len();
            self.words.copy_within(self.unused.clone(), 0);
            self.unused = 0..kept + SIDES_PER_REFILL;
            self.source.fill(simd, &mut self.words[kept..self.unused.end]);
        }
        let (first, second) = self.words[self.unused.start..][..2 * n].split_at(n);
        self.unused.start += 2 * n;
        let verdict = self.screen.judge(simd, first, second);
        let is_sure = verdict.possible == verdict.certain;

        for (batch, certain) in [first, second].into_iter().zip(verdict.certain.to_le_bytes()) {
            let solvable = if is_sure { certain } else { solvable_exactly(simd, batch) };
            let attempts = self.left.min(LANES);
            let kept = u64::from(solvable) & ((1 << attempts) - 1);
            // Packing across two registers is slow, so narrow ones take half a batch at a time.
            if S::u32s::LEN >= LANES {
                self.queue.push::<S, u32x8<S>>(simd, batch, kept);
            } else {
                self.queue.push::<S, u32x4<S>>(simd, batch, kept);
            }
            self.left -= attempts;
        }
    }
}

/// The words of the survivors that wait for a place in a batch.
#[repr(C, align(64))]
struct Queue {
    /// For each word of each side, its value in each survivor.
    words: [[[u32; CAPACITY]; WORDS_PER_SIDE]; MOST_SIDES],
    len: usize,
}

impl Queue {
    /// Appends the attempts of a batch that have a bit in `kept`, with vectors of the type `V`.
    #[inline(always)]
    fn push<S: Simd, V: SimdInt<S, Element = u32>>(&mut self, simd: S, batch: &[SideWords], kept: u64) {
        for first in (0..LANES).step_by(V::LEN) {
            let kept = (kept >> first) % (1 << V::LEN);
            let mask = V::Mask::from_bitmask(simd, kept);
            let end = self.len;
            // One check here spares one for each word.
            assert!(end <= CAPACITY - V::LEN);
            for (words, queued) in batch.iter().zip(&mut self.words) {
                for (word, queued) in words.iter().zip(queued) {
                    let packed = V::from_slice(simd, &word[first..][..V::LEN]).compress(mask);
                    packed.store_slice(&mut queued[end..][..V::LEN]);
                }
            }
            self.len += kept.count_ones() as usize;
        }
    }

    /// Stores the variates of the eight attempts from `first` on, and returns their sums.
    #[inline(always)]
    fn draw<S: Simd>(&self, simd: S, first: usize, sides: &mut [Side]) -> Sums<S> {
        let mut sums = Sums::zero(simd);
        for (side, queued) in sides.iter_mut().zip(&self.words) {
            let mut words = SideWords::default();
            for (word, queued) in words.iter_mut().zip(queued) {
                word.copy_from_slice(&queued[first..][..LANES]);
            }
            side.draw(simd, &words);
            sums.add(side);
        }
        sums
    }

    /// Removes the first `count` attempts, which have n sides. At most a pair may stay.
    #[inline(always)]
    fn remove(&mut self, n: usize, count: usize) {
        for queued in self.words[..n].as_flattened_mut() {
            queued.copy_within(count..count + PAIR, 0);
        }
        self.len -= count;
    }
}

/// One bit for each attempt of a batch, which is set if the kernel finds Θ = 1.
#[cold]
fn solvable_exactly<S: Simd>(simd: S, words: &[SideWords]) -> u8 {
    out_of_line(
        simd,
        #[inline(always)]
        || {
            let mut sides = [Side::default(); MOST_SIDES];
            let mut sums = Sums::zero(simd);
            for (side, words) in sides.iter_mut().zip(words) {
                side.draw(simd, words);
                sums.add(side);
            }
            Survey::take(&mut sides[..words.len()], sums).solvable().to_bitmask() as u8
        },
    )
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use proptest::prelude::*;
    use rand::SeedableRng;

    use super::*;
    use crate::math::lanes::{available_levels, level_name};
    use crate::monte_carlo::sampler::draws::Draws;
    use crate::testing::seeded;

    /// The turn and the span of each side of one attempt.
    type Attempt = Vec<[f64; 2]>;

    fn attempt(sides: &[Side], lane: usize) -> Attempt {
        sides.iter().map(|side| [side.turn.0[lane], side.span.0[lane]]).collect()
    }

    /// Works out every attempt in full, and keeps those with Θ = 1.
    #[inline(always)]
    fn unscreened<S: Simd>(simd: S, n: usize, attempts: usize, seed: u64) -> Vec<Attempt> {
        let mut draws = Draws::new(ChaCha8Rng::seed_from_u64(seed));
        let mut sides = vec![Side::default(); n];
        let mut kept = Vec::new();
        for done in (0..attempts).step_by(LANES) {
            let sums = draws.take(simd, &mut sides);
            let solvable = Survey::take(&mut sides.clone(), sums).solvable();
            let lanes = (0..LANES.min(attempts - done)).filter(|&lane| solvable.test(lane));
            kept.extend(lanes.map(|lane| attempt(&sides, lane)));
        }
        kept
    }

    #[inline(always)]
    fn screened<S: Simd>(simd: S, n: usize, attempts: usize, batches: usize, seed: u64) -> Vec<Attempt> {
        let mut survivors = Survivors::new(n, attempts, ChaCha8Rng::seed_from_u64(seed));
        let mut sides = vec![Side::default(); batches * n];
        let mut kept = Vec::new();
        loop {
            let count = survivors.fill(simd, &mut sides, &mut [Sums::zero(simd); MOST_BATCHES]);
            if count == 0 {
                return kept;
            }
            kept.extend((0..count).map(|index| attempt(&sides[index / LANES * n..][..n], index % LANES)));
        }
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_survivors_are_just_the_attempts_with_theta(
            n in 3..=MOST_SIDES,
            attempts in prop_oneof![1..200usize, 200..40_000usize],
            batches in 1..=MOST_BATCHES,
            seed: u64,
        ) {
            for level in available_levels() {
                let expected = dispatch!(level, simd => unscreened(simd, n, attempts, seed));
                let found = dispatch!(level, simd => screened(simd, n, attempts, batches, seed));
                prop_assert!(found == expected, "{}", level_name(level));
            }
        }
    }
}
