//! Inverse distribution functions: random bits to a normal score, and a score to a Beta variate.

mod logit_tail;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::{Arc, Mutex};

use fearless_simd::prelude::*;
use libm::{erfc, exp, log, sqrt};
use once_cell::race::OnceBox;

use super::elementary::{MANTISSA_BITS, to_floats};
use super::lanes::{Bits, Floats};
use super::piecewise::Piecewise;
use logit_tail::LogitTail;

/// The chance that a standard normal variate exceeds `z`.
fn normal_tail(z: f64) -> f64 {
    0.5 * erfc(z * FRAC_1_SQRT_2)
}

/// The inverse of [`normal_tail`], for a `tail` of at most ½.
fn score_of_tail(tail: f64) -> f64 {
    const STEPS: usize = 8;
    // Newton's method on the logarithm of the tail, which is concave.
    let mut z = sqrt(-2.0 * log(tail));
    for _ in 0..STEPS {
        let found = normal_tail(z);
        z += log(found / tail) * found * sqrt(TAU) * exp(0.5 * z * z);
    }
    z
}

/// Turns 64 uniform bits into a standard normal score, to 1e-12, rising with the bits.
pub struct NormalScores {
    /// The size of the score, by the probability of its tail.
    table: Piecewise<8, 512>,
}

impl NormalScores {
    /// The tail probability is counted in units of 2⁻⁵³, and so spans this many octaves from half a unit.
    const OCTAVES: usize = 53;
    /// The leading bits of the mantissa, which choose a segment within an octave.
    const SEGMENT_BITS: u32 = 3;
    const SEGMENTS_PER_OCTAVE: usize = 1 << Self::SEGMENT_BITS;
    /// The other bits of the mantissa, which give the place within a segment.
    const PLACE_BITS: u32 = MANTISSA_BITS - Self::SEGMENT_BITS;
    const FIRST_SEGMENT: u64 = 0.5f64.to_bits() >> Self::PLACE_BITS;

    /// The one table of the process, which is built on first use.
    pub fn shared() -> &'static Self {
        static TABLE: OnceBox<NormalScores> = OnceBox::new();
        TABLE.get_or_init(|| Box::new(Self::new()))
    }

    fn new() -> Self {
        let table = Piecewise::fit(Self::OCTAVES * Self::SEGMENTS_PER_OCTAVE, |segment, x| {
            let octave = segment / Self::SEGMENTS_PER_OCTAVE;
            let place = (segment % Self::SEGMENTS_PER_OCTAVE) as f64 + 0.5 + x;
            let mantissa = 1.0 + place / Self::SEGMENTS_PER_OCTAVE as f64;
            let exponent = octave as i32 - Self::OCTAVES as i32 - 1;
            score_of_tail(libm::ldexp(mantissa, exponent))
        });
        Self { table }
    }

    /// The score whose rank is `bits` / 2⁶⁴.
    #[inline(always)]
    pub fn score<S: Simd>(&self, bits: Bits<S>) -> Floats<S> {
        const TOP_BIT: u64 = 1 << 63;
        const UNUSED_BITS: u32 = u64::BITS - NormalScores::OCTAVES as u32;
        // All ones in the upper half, so that the XOR measures from the nearer end.
        let upper = Bits::splat(bits.simd, 0) - (bits >> 63);
        let tail: Bits<S> = (to_floats((bits ^ upper) >> UNUSED_BITS) + 0.5).bitcast();
        let segment = (tail >> Self::PLACE_BITS) - Self::FIRST_SEGMENT;
        // The bits of the place become the mantissa of a number between 1 and 2.
        let place = (tail << (u64::BITS - Self::PLACE_BITS)) >> (u64::BITS - MANTISSA_BITS);
        let x = (place | 1f64.to_bits()).bitcast::<Floats<S>>() - 1.5;
        let size = self.table.evaluate(segment, x);
        let sign = !bits & TOP_BIT;
        (size.bitcast::<Bits<S>>() ^ sign).bitcast()
    }
}

/// The tables built so far, by the two parameters of their Beta laws.
type Tables<T> = Mutex<BTreeMap<(u32, u32), Arc<T>>>;

/// Shares each table within the process. It never waits for the lock, which a fork could leave held for ever.
fn shared<T>(tables: &Tables<T>, a: u32, b: u32, build: fn(f64, f64) -> T) -> Arc<T> {
    if let Ok(tables) = tables.try_lock()
        && let Some(table) = tables.get(&(a, b))
    {
        return Arc::clone(table);
    }
    let table = Arc::new(build(a.into(), b.into()));
    match tables.try_lock() {
        Ok(mut tables) => Arc::clone(tables.entry((a, b)).or_insert(table)),
        Err(_) => table,
    }
}

/// The Beta(a, b) variate with the same rank as a uniform one. One value is good to 1e-6, and the mean of a smooth function to 1e-11.
pub struct BetaByRank {
    /// `None` for Beta(1, 1), which is the uniform law itself.
    table: Option<Piecewise<4, 512>>,
}

impl BetaByRank {
    /// The segments of the ranks below ½. As many for those above ½ follow them.
    const SEGMENTS_PER_HALF: usize = 256;
    /// The bits of a tail's mantissa that do not choose its segment. That leaves four segments to an octave.
    const PLACE_BITS: u32 = MANTISSA_BITS - 2;

    /// The table for Beta(a, b), which is shared within the process.
    pub fn shared(a: u32, b: u32) -> Arc<Self> {
        static TABLES: Tables<BetaByRank> = Mutex::new(BTreeMap::new());
        shared(&TABLES, a, b, Self::new)
    }

    /// A segment is named by the half that it is in, and by the leading bits of the distance to that half's end.
    fn new(a: f64, b: f64) -> Self {
        let lower = LogitTail::new(a, b);
        let upper = LogitTail::new(b, a);
        let leading_bits =
            (f64::EPSILON.to_bits() >> Self::PLACE_BITS)..(0.5f64.to_bits() >> Self::PLACE_BITS);
        let ranges = leading_bits.flat_map(|bits| {
            let segment = bits as usize % Self::SEGMENTS_PER_HALF;
            let tails = [bits, bits + 1].map(|bits| f64::from_bits(bits << Self::PLACE_BITS));
            [(segment, tails), (Self::SEGMENTS_PER_HALF + segment, tails)]
        });
        let quantile = |segment: usize, tail: f64| {
            if segment < Self::SEGMENTS_PER_HALF { lower.quantile(tail) } else { 1.0 - upper.quantile(tail) }
        };
        Self { table: (a + b > 2.0).then(|| Piecewise::fit_means(ranges, quantile)) }
    }

    /// The Beta variate. `shifted` is one more than the uniform variate, and is neither 1, 1.5 nor 2.
    #[inline(always)]
    pub fn fraction<S: Simd>(&self, shifted: Floats<S>) -> Floats<S> {
        const HALF: u64 = BetaByRank::SEGMENTS_PER_HALF as u64;
        // The first bit of the mantissa tells the halves apart. This shift takes it to the bit of `HALF`.
        const SHIFT_TO_HALF: u32 = MANTISSA_BITS - 1 - HALF.ilog2();
        let rank = shifted - 1.0;
        let Some(table) = &self.table else { return rank };
        let tail = rank.min(2.0 - shifted);
        let within_half = (tail.to_bits() >> Self::PLACE_BITS) & (HALF - 1);
        let half = (shifted.to_bits() >> SHIFT_TO_HALF) & HALF;
        table.evaluate(within_half | half, tail)
    }
}

/// The Beta(a, b) variate with the same rank as a normal score, to 1e-12.
pub struct BetaByScore {
    table: Piecewise<8, 128>,
}

impl BetaByScore {
    /// Scores are clamped here, beyond which lies a probability of 2e-19.
    const LIMIT: f64 = 9.0;
    const SEGMENTS_PER_UNIT: f64 = 4.0;

    /// The table for Beta(a, b), which is shared within the process.
    pub fn shared(a: u32, b: u32) -> Arc<Self> {
        static TABLES: Tables<BetaByScore> = Mutex::new(BTreeMap::new());
        shared(&TABLES, a, b, Self::new)
    }

    fn new(a: f64, b: f64) -> Self {
        let lower = LogitTail::new(a, b);
        let upper = LogitTail::new(b, a);
        let segments = (2.0 * Self::LIMIT * Self::SEGMENTS_PER_UNIT) as usize + 1;
        let table = Piecewise::fit(segments, |segment, x| {
            let z = (segment as f64 + x) / Self::SEGMENTS_PER_UNIT - Self::LIMIT;
            if z < 0.0 { lower.quantile(normal_tail(-z)) } else { 1.0 - upper.quantile(normal_tail(z)) }
        });
        Self { table }
    }

    /// The Beta variate, which lies strictly between 0 and 1.
    #[inline(always)]
    pub fn fraction<S: Simd>(&self, score: Floats<S>) -> Floats<S> {
        // Adding this rounds to a whole number, and leaves that in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        const MARGIN: f64 = 1e-15;
        let score = score.max(-Self::LIMIT).min(Self::LIMIT);
        let place = score.mul_add(Self::SEGMENTS_PER_UNIT, Self::LIMIT * Self::SEGMENTS_PER_UNIT);
        let rounded = place + ROUNDER;
        let segment = rounded.bitcast::<Bits<S>>() & 0xff;
        let x = place - (rounded - ROUNDER);
        self.table.evaluate(segment, x).max(MARGIN).min(1.0 - MARGIN)
    }
}
