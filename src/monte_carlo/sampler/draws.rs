//! The two random fields that every sampler starts from.

use fearless_simd::prelude::*;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::math::elementary::{begin_ln, finish_ln};
use crate::math::lanes::{Bits, Floats, LANES, Lanes, splat};

/// The draws of one side, in eight attempts. Each field sums to 2π over the sides.
#[derive(Clone, Copy, Default)]
pub struct Side {
    /// From Gamma(2) variates: ξ in `hilhorst`, ξ' in the others.
    pub turn: Lanes,
    /// From Exp(1) variates: η in `hilhorst`, x in `boost`, e in `squeeze`.
    pub span: Lanes,
}

const SIDES_PER_REFILL: usize = 32;

/// Three 32-bit words for each side and lane, from one ChaCha stream.
pub struct Draws {
    stream: ChaCha8Rng,
    words: [[[u32; LANES]; 3]; SIDES_PER_REFILL],
    used: usize,
    /// Holds half of each logarithm between two short loops, which overlap better than a long one.
    powers: [Side; SIDES_PER_REFILL],
}

impl Draws {
    pub fn new(stream: ChaCha8Rng) -> Self {
        Self { stream, words: Default::default(), used: SIDES_PER_REFILL, powers: Default::default() }
    }

    #[inline(never)]
    fn refill(&mut self) {
        self.stream.fill(self.words.as_flattened_mut().as_flattened_mut());
        self.used = 0;
    }

    /// Fills `sides` with variates, scaled so that the fields have the two given sums.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, sides: &mut [Side], turn_total: Floats<S>, span_total: Floats<S>) {
        let simd = turn_total.simd;
        let (mut turn_sum, mut span_sum) = (splat(simd, 0.0), splat(simd, 0.0));
        let mut done = 0;
        while done < sides.len() {
            if self.used == SIDES_PER_REFILL {
                self.refill();
            }
            let count = (sides.len() - done).min(SIDES_PER_REFILL - self.used);
            let sides = &mut sides[done..done + count];
            for ((side, power), [a, b, c]) in
                sides.iter_mut().zip(&mut self.powers).zip(&self.words[self.used..])
            {
                let (turn, span) =
                    (begin_ln(uniform(simd, a) * uniform(simd, b)), begin_ln(uniform(simd, c)));
                side.turn.store(turn.0);
                power.turn.store(turn.1);
                side.span.store(span.0);
                power.span.store(span.1);
            }
            for (side, power) in sides.iter_mut().zip(&self.powers) {
                // Both come out negative; the scaling turns them round.
                let turn = finish_ln((side.turn.load(simd), power.turn.load(simd)));
                let span = finish_ln((side.span.load(simd), power.span.load(simd)));
                side.turn.store(turn);
                side.span.store(span);
                turn_sum += turn;
                span_sum += span;
            }
            self.used += count;
            done += count;
        }
        scale(sides, turn_total / turn_sum, span_total / span_sum);
    }
}

#[inline(always)]
pub fn scale<S: Simd>(sides: &mut [Side], turn_factor: Floats<S>, span_factor: Floats<S>) {
    for side in sides {
        side.turn.store(side.turn.load(turn_factor.simd) * turn_factor);
        side.span.store(side.span.load(span_factor.simd) * span_factor);
    }
}

/// `(word + ½) / 2³²`
#[inline(always)]
fn uniform<S: Simd>(simd: S, words: &[u32; LANES]) -> Floats<S> {
    const SHIFTER: f64 = (1 << 20) as f64;
    const HALF_STEP: f64 = 0.5 / (1u64 << 32) as f64;
    let mut wide = [0u64; LANES];
    for (wide, &word) in wide.iter_mut().zip(words) {
        *wide = word.into();
    }
    (Bits::load_array(simd, wide) | SHIFTER.to_bits()).bitcast::<Floats<S>>() - (SHIFTER - HALF_STEP)
}
