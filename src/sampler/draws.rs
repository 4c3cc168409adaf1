//! The two random fields that both samplers start from.

use fearless_simd::prelude::*;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::math::elementary::ln;
use crate::math::lanes::{Bits, Floats, LANES, Lanes, splat};

/// The draws of one side, in eight attempts. Each field sums to 2π over the sides.
#[derive(Clone, Copy, Default)]
pub struct Side {
    /// From Gamma(2) variates: ξ in `hilhorst`, ξ' in `boost`.
    pub turn: Lanes,
    /// From Exp(1) variates: η in `hilhorst`, x in `boost`.
    pub span: Lanes,
}

const SIDES_PER_REFILL: usize = 32;

/// Three 32-bit words for each side and lane, from one ChaCha stream.
pub struct Draws {
    stream: ChaCha8Rng,
    words: [[[u32; LANES]; 3]; SIDES_PER_REFILL],
    used: usize,
}

impl Draws {
    pub fn new(stream: ChaCha8Rng) -> Self {
        Self { stream, words: Default::default(), used: SIDES_PER_REFILL }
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
            for (side, [a, b, c]) in sides[done..done + count].iter_mut().zip(&self.words[self.used..]) {
                // Both come out negative; the scaling turns them round.
                let turn = ln(uniform(simd, a) * uniform(simd, b));
                let span = ln(uniform(simd, c));
                side.turn.store(turn);
                side.span.store(span);
                turn_sum += turn;
                span_sum += span;
            }
            self.used += count;
            done += count;
        }
        let (turn_scale, span_scale) = (turn_total / turn_sum, span_total / span_sum);
        for side in sides {
            side.turn.store(side.turn.load(simd) * turn_scale);
            side.span.store(side.span.load(simd) * span_scale);
        }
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
