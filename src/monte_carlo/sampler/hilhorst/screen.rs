//! Tests the condition Θ in single precision, on 16 attempts at once, and says where it cannot be sure.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x8, u32x16};

use crate::monte_carlo::sampler::words::SideWords;

/// Up to this n, enough attempts fail that screening them pays.
pub const MOST_SIDES: usize = 12;
/// A bound on the error of [`rough_variate`].
const VARIATE_ERROR: f32 = 1.5e-4;

/// What is known of two batches of attempts, with one bit for each attempt.
pub struct Verdict {
    /// The attempts that may have Θ = 1. All the others fail.
    pub possible: u16,
    /// Those of them that certainly have Θ = 1.
    pub certain: u16,
}

/// The rough variates of one side, in 16 attempts.
#[derive(Default)]
#[repr(align(64))]
struct RoughSide {
    turn: [f32; 16],
    span: [f32; 16],
}

/// The working space of the test.
#[derive(Default)]
pub struct Screen {
    sides: [RoughSide; MOST_SIDES],
}

impl Screen {
    /// Judges the attempts that these words stand for. The first batch has the low bits.
    #[inline(always)]
    pub fn judge<S: Simd>(&mut self, simd: S, first: &[SideWords], second: &[SideWords]) -> Verdict {
        let n = first.len();
        let zero = f32x16::splat(simd, 0.0);
        let mut turn_sum = zero;
        let mut span_sum = zero;
        for ((first, second), side) in first.iter().zip(second).zip(&mut self.sides) {
            let first_of_turn = uniform(simd, &first[0], &second[0]);
            let second_of_turn = uniform(simd, &first[1], &second[1]);
            let turn = rough_variate(first_of_turn * second_of_turn);
            let span = rough_variate(uniform(simd, &first[2], &second[2]));
            turn.store_array(&mut side.turn);
            span.store_array(&mut side.span);
            turn_sum += turn;
            span_sum += span;
        }

        // The recurrence of `Survey::take`, in units that need no division: a full turn is `turn_sum · span_sum`.
        let mut beta = zero;
        let mut max_beta = zero;
        let mut max_gamma = zero;
        for RoughSide { turn, span } in &self.sides[..n] {
            let gamma = f32x16::load_array_ref(simd, turn).mul_sub(span_sum, beta);
            max_beta = max_beta.max(beta);
            max_gamma = max_gamma.max(gamma);
            beta = f32x16::load_array_ref(simd, span).mul_sub(turn_sum, gamma);
        }
        let excess = (turn_sum * span_sum).mul_add(-0.5, max_beta + max_gamma);

        // The excess is the largest of some sums of turn × span, whose coefficients are at most 1.5 in size. So the
        // variates' errors move it by at most half this margin, and the other half covers rounding.
        let margin = (turn_sum + span_sum + 1.0) * (3.0 * VARIATE_ERROR * n as f32);
        Verdict {
            possible: excess.simd_lt(margin).to_bitmask() as u16,
            certain: excess.simd_lt(-margin).to_bitmask() as u16,
        }
    }
}

/// The uniform variates `(word + ½) / 2³²` of two batches.
#[inline(always)]
fn uniform<S: Simd>(simd: S, first: &[u32; 8], second: &[u32; 8]) -> f32x16<S> {
    const STEP: f32 = 1.0 / (1u64 << 32) as f32;
    let words = u32x8::load_array_ref(simd, first).combine(u32x8::load_array_ref(simd, second));
    words.to_float::<f32x16<S>>().mul_add(STEP, 0.5 * STEP)
}

/// `−log₂ x`, for x from 2⁻⁶⁶ to 1. The base does not matter, as each field is scaled to its sum.
#[inline(always)]
fn rough_variate<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    const MANTISSA_BITS: u32 = 23;
    const EXPONENT_BIAS: f32 = 127.0;
    // Minimax fit of `m − 1 − log₂ m` for m from 1 to 2, from the constant up; error 9e-5.
    const FIT: [f32; 5] = [1.512855, -3.070091, 2.120675, -0.645142, 0.081616];
    let bits: u32x16<S> = x.to_bits();
    let m: f32x16<S> = ((bits & ((1 << MANTISSA_BITS) - 1)) | 1f32.to_bits()).bitcast();
    let fit = m.mul_add(FIT[4], FIT[3]).mul_add(m, FIT[2]).mul_add(m, FIT[1]);
    // Read as an integer, a float is its biased exponent plus m − 1, in units of its last bit.
    let integer: f32x16<S> = bits.cast_signed().to_float();
    let line = integer.mul_add(-1.0 / (1 << MANTISSA_BITS) as f32, EXPONENT_BIAS + FIT[0]);
    fit.mul_add(m, line)
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::math::lanes::available_levels;

    #[test]
    fn rough_variates_keep_their_bound() {
        // The rounding of the uniform variates needs a little of the bound.
        const LIMIT: f64 = VARIATE_ERROR as f64 - 1e-6;
        let least = 2f32.powi(-66);
        for level in available_levels() {
            for x in (least.to_bits()..=1f32.to_bits()).step_by(1009).map(f32::from_bits) {
                let found = dispatch!(level, simd => rough_variate(f32x16::splat(simd, x))[0]);
                let error = f64::from(found) + f64::from(x).log2();
                assert!(error.abs() < LIMIT, "the variate of {x:e} is off by {error:e}");
            }
        }
    }
}
