//! The operators and functions of formulas, on vectors. A value that is not a number stays so, and is never hidden.

use std::f64::consts::{FRAC_1_PI, PI};

use fearless_simd::prelude::*;

use super::expression::{Function, Operator, Reduction};
use crate::math::elementary::{direction, exp, ln};
use crate::math::lanes::{Floats, LANES, Lanes, Mask, splat};

/// What rounding takes from `PI`.
const TAIL_OF_PI: f64 = 1.2246467991473532e-16;
/// The vector exponential holds up to here.
const LARGEST_EXPONENT: f64 = 700.0;
/// Larger angles lose too much in their reduction, where multiply-adds are not fused.
const LARGEST_ANGLE: f64 = 1000.0;
/// A whole power up to this is made by multiplying.
const LARGEST_WHOLE_POWER: f64 = 64.0;

/// Replaces the values in the `odd` lanes, for which the vector code does not hold.
#[inline(always)]
fn mended<S: Simd>(values: Floats<S>, odd: Mask<S>, in_lane: impl Fn(usize) -> f64) -> Floats<S> {
    if odd.all_false() {
        return values;
    }
    let mut lanes = values.to_array();
    for lane in (0..LANES).filter(|&lane| odd.test(lane)) {
        lanes[lane] = in_lane(lane);
    }
    Floats::load_array(values.simd, lanes)
}

#[inline(always)]
fn has_logarithm<S: Simd>(x: Floats<S>) -> Mask<S> {
    x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX)
}

/// Only the `live` lanes are sure to be right.
#[inline(always)]
pub fn apply<S: Simd>(function: Function, x: Floats<S>, live: Mask<S>) -> Floats<S> {
    let (values, holds) = match function {
        Function::Negative => return -x,
        Function::Abs => return x.abs(),
        Function::Sqrt => return x.sqrt(),
        Function::Exp => (exp(x), x.abs().simd_le(LARGEST_EXPONENT)),
        Function::Ln => (ln(x), has_logarithm(x)),
        Function::Sin | Function::Cos => {
            let half = x * 0.5;
            let turns = (half * FRAC_1_PI).round_ties_even();
            let unit = direction(turns.mul_add(-TAIL_OF_PI, turns.mul_add(-PI, half)));
            (if function == Function::Sin { unit.y } else { unit.x }, x.abs().simd_le(LARGEST_ANGLE))
        }
    };
    mended(values, live & !holds, |lane| function.apply(x[lane]))
}

/// The exponent as a whole number, if [`whole_power`] should be used for it.
pub fn as_whole(exponent: f64) -> Option<i32> {
    (exponent.fract() == 0.0 && exponent.abs() <= LARGEST_WHOLE_POWER).then_some(exponent as i32)
}

#[inline(always)]
pub fn whole_power<S: Simd>(x: Floats<S>, exponent: i32) -> Floats<S> {
    let mut power = splat(x.simd, 1.0);
    let mut square = if exponent < 0 { 1.0 / x } else { x };
    let mut bits = exponent.unsigned_abs();
    while bits > 0 {
        if bits & 1 == 1 {
            power *= square;
        }
        square *= square;
        bits >>= 1;
    }
    power
}

/// Only the `live` lanes are sure to be right.
#[inline(always)]
pub fn combine<S: Simd>(operator: Operator, a: Floats<S>, b: Floats<S>, live: Mask<S>) -> Floats<S> {
    let holds = match operator {
        Operator::Plus => return a + b,
        Operator::Minus => return a - b,
        Operator::Times => return a * b,
        Operator::Over => return a / b,
        Operator::Power => {
            let exponent = b * ln(a);
            // Whole powers of whole numbers must come out exactly, since they may be compared.
            let is_whole = a.simd_eq(a.floor()) & b.simd_eq(b.floor());
            let holds = has_logarithm(a) & exponent.abs().simd_le(LARGEST_EXPONENT) & !is_whole;
            return mended(exp(exponent), live & !holds, |lane| operator.apply(a[lane], b[lane]));
        }
        Operator::Below => a.simd_lt(b),
        Operator::AtMost => a.simd_le(b),
        Operator::Above => a.simd_gt(b),
        Operator::AtLeast => a.simd_ge(b),
        Operator::Equal => a.simd_eq(b),
        Operator::Unequal => !a.simd_eq(b),
    };
    let truth = holds.select(splat(a.simd, 1.0), splat(a.simd, 0.0));
    (a.is_nan() | b.is_nan()).select(splat(a.simd, f64::NAN), truth)
}

#[inline(always)]
pub fn reduce<S: Simd>(simd: S, reduction: Reduction, list: &[Lanes]) -> Floats<S> {
    let mut result = list[0].load(simd);
    for value in &list[1..] {
        let value = value.load(simd);
        result = match reduction {
            Reduction::Sum | Reduction::Mean => result + value,
            Reduction::Min => (value.simd_lt(result) | value.is_nan()).select(value, result),
            Reduction::Max => (value.simd_gt(result) | value.is_nan()).select(value, result),
        };
    }
    if reduction == Reduction::Mean { result / list.len() as f64 } else { result }
}
