//! The two random fields that every sampler starts from.

use fearless_simd::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::words::{SIDES_PER_REFILL, SideWords, Words};
use crate::math::elementary::{PartialLn, begin_ln, finish_ln};
use crate::math::lanes::{Bits, Floats, LANES, Lanes, splat};

/// The draws of one side, in eight attempts. Once it is scaled, each field sums to 2π over the sides.
#[derive(Clone, Copy, Default)]
pub struct Side {
    /// From Gamma(2) variates: ξ in `hilhorst`, ξ' in the others.
    pub turn: Lanes,
    /// From Exp(1) variates: η in `hilhorst`, x in `boost`, e in `squeeze`.
    pub span: Lanes,
}

impl Side {
    /// Stores the variates that [`Draws::take`] makes of these words.
    #[inline(always)]
    pub fn draw<S: Simd>(&mut self, simd: S, words: &SideWords) {
        let mut partial = PartialSide::default();
        partial.begin(simd, words);
        partial.finish(simd, self);
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, turn: Floats<S>, span: Floats<S>) {
        self.turn.store(turn);
        self.span.store(span);
    }
}

/// The sums of the two fields over some sides.
#[derive(Clone, Copy)]
pub struct Sums<S: Simd> {
    pub turn: Floats<S>,
    pub span: Floats<S>,
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { turn: splat(simd, 0.0), span: splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, side: &Side) {
        self.turn += side.turn.load(self.turn.simd);
        self.span += side.span.load(self.span.simd);
    }
}

/// The Gamma variates of one side after another. Each side finishes its own logarithms and begins those
/// of a later side, so that the divisions of one half overlap with the polynomials of the other.
// The order of the fields keeps the words on whole cache lines.
#[repr(C)]
pub struct Draws {
    /// From `used` on, the next sides. Before it, those that follow them.
    partial: [PartialSide; SIDES_PER_REFILL],
    /// From `used` on, the words of the sides that will take the same places in `partial`.
    words: [SideWords; SIDES_PER_REFILL],
    /// How many sides have been taken since the last refill.
    used: usize,
    /// Whether `partial` has been filled.
    has_begun: bool,
    source: Words,
}

impl Draws {
    pub fn new(stream: ChaCha8Rng) -> Self {
        Self {
            partial: Default::default(),
            words: Default::default(),
            used: SIDES_PER_REFILL,
            has_begun: false,
            source: Words::new(stream),
        }
    }

    #[inline(always)]
    fn refill<S: Simd>(&mut self, simd: S) {
        if !self.has_begun {
            self.source.fill(simd, &mut self.words);
            for (partial, words) in self.partial.iter_mut().zip(&self.words) {
                partial.begin(simd, words);
            }
            self.has_begun = true;
        }
        self.source.fill(simd, &mut self.words);
        self.used = 0;
    }

    /// Fills `sides` with variates, scaled so that the fields have the two given sums.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, sides: &mut [Side], turn_total: Floats<S>, span_total: Floats<S>) {
        let sums = self.take(turn_total.simd, sides);
        scale(sides, turn_total / sums.turn, span_total / sums.span);
    }

    /// Fills `sides` with variates that are not scaled, and returns their sums.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, simd: S, sides: &mut [Side]) -> Sums<S> {
        let mut turn_sum = splat(simd, 0.0);
        let mut span_sum = splat(simd, 0.0);
        let mut done = 0;
        while done < sides.len() {
            if self.used == SIDES_PER_REFILL {
                self.refill(simd);
            }
            let count = (sides.len() - done).min(SIDES_PER_REFILL - self.used);
            let unused = self.partial[self.used..].iter_mut().zip(&self.words[self.used..]);
            for (side, (partial, words)) in sides[done..][..count].iter_mut().zip(unused) {
                partial.finish(simd, side);
                turn_sum += side.turn.load(simd);
                span_sum += side.span.load(simd);
                partial.begin(simd, words);
            }
            self.used += count;
            done += count;
        }
        Sums { turn: turn_sum, span: span_sum }
    }
}

/// The two logarithms of one side, each half computed.
#[derive(Clone, Copy, Default)]
struct PartialSide {
    ratios: Side,
    of_powers: Side,
}

impl PartialSide {
    #[inline(always)]
    fn begin<S: Simd>(&mut self, simd: S, words: &SideWords) {
        let [first_of_turn, second_of_turn, of_span] = words;
        let turn = begin_ln(uniform(simd, first_of_turn) * uniform(simd, second_of_turn));
        let span = begin_ln(uniform(simd, of_span));
        self.ratios.store(turn.ratio, span.ratio);
        self.of_powers.store(turn.of_power, span.of_power);
    }

    /// Stores the Gamma(2) and Exp(1) variates. Both come out negative, and scaling turns them round.
    #[inline(always)]
    fn finish<S: Simd>(&self, simd: S, side: &mut Side) {
        let Self { ratios, of_powers } = self;
        let turn = PartialLn { ratio: ratios.turn.load(simd), of_power: of_powers.turn.load(simd) };
        let span = PartialLn { ratio: ratios.span.load(simd), of_power: of_powers.span.load(simd) };
        side.store(finish_ln(turn), finish_ln(span));
    }
}

/// Multiplies every turn by one factor, and every span by another.
#[inline(always)]
pub fn scale<S: Simd>(sides: &mut [Side], turn_factor: Floats<S>, span_factor: Floats<S>) {
    for side in sides {
        side.turn.store(side.turn.load(turn_factor.simd) * turn_factor);
        side.span.store(side.span.load(span_factor.simd) * span_factor);
    }
}

/// The uniform variates `(word + ½) / 2³²`, which lie strictly between 0 and 1.
#[inline(always)]
fn uniform<S: Simd>(simd: S, words: &[u32; LANES]) -> Floats<S> {
    // The last bit of 2²⁰ is worth 2⁻³², so a word in its mantissa adds word / 2³².
    const SHIFTER: f64 = (1 << 20) as f64;
    const HALF_STEP: f64 = 0.5 / (1u64 << 32) as f64;
    let mut wide = [0u64; LANES];
    for (wide, &word) in wide.iter_mut().zip(words) {
        *wide = word.into();
    }
    (Bits::load_array(simd, wide) | SHIFTER.to_bits()).bitcast::<Floats<S>>() - (SHIFTER - HALF_STEP)
}
