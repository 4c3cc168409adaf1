//! Sine, cosine, tangent and arctangent on vectors, with the very bits that `libm` gives.
//!
//! The stored sums over neighbours depend on the last bit of each shape, and so on these functions. Each follows the steps and
//! the coefficients of Sun's fdlibm, from which `libm` descends. No step may be fused or reordered.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use fearless_simd::prelude::*;

use super::MANTISSA_MASK;
use crate::math::lanes::{Floats, Mask, splat};
use crate::math::vector::Vector;

const SINE: [f64; 6] = [
    -0.16666666666666632,
    0.00833333333332249,
    -0.0001984126982985795,
    2.7557313707070068e-06,
    -2.5050760253406863e-08,
    1.58969099521155e-10,
];
const COSINE: [f64; 6] = [
    0.0416666666666666,
    -0.001388888888887411,
    2.480158728947673e-05,
    -2.7557314351390663e-07,
    2.087572321298175e-09,
    -1.1359647557788195e-11,
];
const TANGENT: [f64; 13] = [
    0.3333333333333341,
    0.13333333333320124,
    0.05396825397622605,
    0.021869488294859542,
    0.0088632398235993,
    0.0035920791075913124,
    0.0014562094543252903,
    0.0005880412408202641,
    0.0002464631348184699,
    7.817944429395571e-05,
    7.140724913826082e-05,
    -1.8558637485527546e-05,
    2.590730518636337e-05,
];
const ARCTANGENT: [f64; 11] = [
    0.3333333333333293,
    -0.19999999999876483,
    0.14285714272503466,
    -0.11111110405462356,
    0.09090887133436507,
    -0.0769187620504483,
    0.06661073137387531,
    -0.058335701337905735,
    0.049768779946159324,
    -0.036531572744216916,
    0.016285820115365782,
];

/// A number to more than double precision.
#[derive(Clone, Copy)]
struct Extended<T> {
    head: T,
    tail: T,
}

/// π/2 in pieces of 33 bits. Each tail is all that the heads so far leave.
const QUARTER_TURN: [Extended<f64>; 3] = [
    Extended { head: 1.5707963267341256, tail: 6.077100506506192e-11 },
    Extended { head: 6.077100506303966e-11, tail: 2.0222662487959506e-21 },
    Extended { head: 2.0222662487111665e-21, tail: 8.4784276603689e-32 },
];
/// What rounding takes from `FRAC_PI_4`.
const TAIL_OF_PI_4: f64 = 3.061616997868383e-17;

/// `libm` tells cases apart by the upper 32 bits of a float. This is the least float with these bits.
const fn with_upper_bits(bits: u64) -> f64 {
    f64::from_bits(bits << 32)
}

#[inline(always)]
fn cut_to_upper_bits<S: Simd>(x: Floats<S>) -> Floats<S> {
    (x.to_bits() & (u64::MAX << 32)).bitcast()
}

/// A polynomial by Horner's rule.
#[inline(always)]
fn horner<S: Simd, const N: usize>(x: Floats<S>, coefficients: [f64; N]) -> Floats<S> {
    let mut sum = splat(x.simd, coefficients[N - 1]);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        sum = x * sum + coefficient;
    }
    sum
}

/// An angle between −7 and 7, whose size is split into quarter turns and a rest of at most π/4.
#[derive(Clone, Copy)]
pub struct Angle<S: Simd> {
    is_negative: Mask<S>,
    quarter_turns: Floats<S>,
    /// Whether the number of quarter turns is odd.
    is_odd: Mask<S>,
    rest: Extended<Floats<S>>,
}

impl<S: Simd> Angle<S> {
    #[inline(always)]
    pub fn new(angle: Floats<S>) -> Self {
        // The upper bits just beyond π/4, 3π/4, 5π/4 and 7π/4.
        const STEPS: [u64; 4] = [0x3fe9_21fc, 0x4002_d97d, 0x400f_6a7b, 0x4015_fdbd];
        let size = angle.abs();
        let mut quarter_turns = splat(angle.simd, 0.0);
        let mut is_odd = Mask::splat(angle.simd, false);
        for step in STEPS {
            let is_beyond = size.simd_ge(with_upper_bits(step));
            quarter_turns = is_beyond.select(quarter_turns + 1.0, quarter_turns);
            is_odd ^= is_beyond;
        }
        Self { is_negative: angle.simd_lt(0.0), quarter_turns, is_odd, rest: reduce(size, quarter_turns) }
    }

    /// The cosine as `x`, and the sine as `y`.
    #[inline(always)]
    pub fn direction(self) -> Vector<Floats<S>> {
        let Extended { head: x, tail } = self.rest;
        let square = x * x;
        let fourth = square * square;
        let cube = square * x;

        let [s1, s2, s3, s4, s5, s6] = SINE;
        let series = horner(square, [s2, s3, s4]) + square * fourth * horner(square, [s5, s6]);
        let sin_without_tail = x + cube * (square * series + s1);
        let sin_with_tail = x - ((square * (tail * 0.5 - cube * series) - tail) - cube * s1);
        let sin = self.quarter_turns.simd_eq(0.0).select(sin_without_tail, sin_with_tail);

        let [c1, c2, c3, c4, c5, c6] = COSINE;
        let series = square * horner(square, [c1, c2, c3]) + fourth * fourth * horner(square, [c4, c5, c6]);
        let half_square = square * 0.5;
        let rough = 1.0 - half_square;
        let cos = rough + (((1.0 - rough) - half_square) + (square * series - x * tail));

        let turned = Vector::new(self.is_odd.select(-sin, cos), self.is_odd.select(cos, sin));
        let has_half_turn = (self.quarter_turns - 2.5).abs().simd_lt(1.0);
        let is_below = has_half_turn ^ self.is_negative;
        Vector::new(has_half_turn.select(-turned.x, turned.x), is_below.select(-turned.y, turned.y))
    }

    #[inline(always)]
    pub fn tangent(self) -> Floats<S> {
        let Extended { head, tail } = self.rest;
        let zero = splat(head.simd, 0.0);
        // A wide rest is measured from π/4.
        let is_wide = head.abs().simd_ge(with_upper_bits(0x3fe5_9428));
        let sign = splat(head.simd, 1.0).copysign(head);
        let x = is_wide.select((FRAC_PI_4 - head * sign) + (TAIL_OF_PI_4 - tail * sign), head);
        let tail = is_wide.select(zero, tail);

        let [t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11, t12] = TANGENT;
        let square = x * x;
        let fourth = square * square;
        let cube = square * x;
        let odd_terms = horner(fourth, [t1, t3, t5, t7, t9, t11]);
        let even_terms = square * horner(fourth, [t2, t4, t6, t8, t10, t12]);
        let excess = tail + square * (cube * (odd_terms + even_terms) + tail) + cube * t0;
        let of_rest = x + excess;

        let unit = self.is_odd.select(zero - 1.0, zero + 1.0);
        let quotient =
            is_wide.select(of_rest * of_rest, zero - 1.0) / is_wide.select(of_rest + unit, of_rest);
        let of_wide = (unit - (x + (excess - quotient)) * 2.0) * sign;
        // After a quarter turn the tangent is −1/tan, which one step of Newton's method refines.
        let rough_tangent = cut_to_upper_bits(of_rest);
        let rough_quotient = cut_to_upper_bits(quotient);
        let left_out = excess - (rough_tangent - x);
        let of_odd =
            rough_quotient + quotient * (rough_quotient * rough_tangent + 1.0 + rough_quotient * left_out);

        let tangent = is_wide.select(of_wide, self.is_odd.select(of_odd, of_rest));
        self.is_negative.select(-tangent, tangent)
    }
}

/// Takes quarter turns off an angle. The more digits cancel, the more pieces of π/2 are used.
#[inline(always)]
fn reduce<S: Simd>(angle: Floats<S>, quarter_turns: Floats<S>) -> Extended<Floats<S>> {
    let [first, second, third] = QUARTER_TURN;
    let mut minuend = angle - quarter_turns * first.head;
    let mut subtrahend = quarter_turns * first.tail;
    let mut goes_on = cut_to_upper_bits(angle).simd_eq(cut_to_upper_bits(quarter_turns * FRAC_PI_2));
    if goes_on.any_true() {
        let binade: Floats<S> = (angle.to_bits() & !MANTISSA_MASK).bitcast();
        for piece in [second, third] {
            let head = quarter_turns * piece.head;
            let less = minuend - head;
            subtrahend = goes_on.select(quarter_turns * piece.tail - ((minuend - less) - head), subtrahend);
            minuend = goes_on.select(less, minuend);
            goes_on &= (minuend - subtrahend).abs().simd_lt(binade * (8.0 * f64::EPSILON));
        }
    }
    let head = minuend - subtrahend;
    Extended { head, tail: (minuend - head) - subtrahend }
}

/// A ratio from `least` on is measured from the direction whose tangent is `slope`.
struct Pivot {
    least: f64,
    slope: f64,
    angle: Extended<f64>,
}

const PIVOTS: [Pivot; 3] = [
    Pivot {
        least: 0.4375,
        slope: 0.5,
        angle: Extended { head: 0.4636476090008061, tail: 2.2698777452961687e-17 },
    },
    Pivot { least: 0.6875, slope: 1.0, angle: Extended { head: FRAC_PI_4, tail: TAIL_OF_PI_4 } },
    Pivot {
        least: 1.1875,
        slope: 1.5,
        angle: Extended { head: 0.982793723247329, tail: 1.3903311031230998e-17 },
    },
];
/// A ratio from this on is measured from the vertical.
const LEAST_STEEP: f64 = 2.4375;

/// The angle of the point (x, y), which is finite and not the origin. Unless x is 0, `|y/x|` must be below 2⁶⁰.
#[inline(always)]
fn atan2<S: Simd>(y: Floats<S>, x: Floats<S>) -> Floats<S> {
    let zero = splat(x.simd, 0.0);
    let ratio = (y / x).abs();
    let mut slope = zero;
    let mut base = Extended { head: zero, tail: zero };
    for pivot in PIVOTS {
        let applies = ratio.simd_ge(pivot.least);
        slope = applies.select(zero + pivot.slope, slope);
        base.head = applies.select(zero + pivot.angle.head, base.head);
        base.tail = applies.select(zero + pivot.angle.tail, base.tail);
    }
    let is_steep = ratio.simd_ge(LEAST_STEEP);
    base.head = is_steep.select(zero + FRAC_PI_2, base.head);
    base.tail = is_steep.select(zero + 2.0 * TAIL_OF_PI_4, base.tail);
    let rest = is_steep.select(zero - 1.0, ratio - slope) / is_steep.select(ratio, slope * ratio + 1.0);

    let [a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, a10] = ARCTANGENT;
    let square = rest * rest;
    let fourth = square * square;
    let series =
        square * horner(fourth, [a0, a2, a4, a6, a8, a10]) + fourth * horner(fourth, [a1, a3, a5, a7, a9]);
    let acute = base.head - (rest * series - base.tail - rest);
    x.simd_lt(0.0).select(PI - (acute - 4.0 * TAIL_OF_PI_4), acute).copysign(y)
}

/// The angle from `a` to `b`, with the bits of [`crate::math::geometry::angle_between`].
#[inline(always)]
pub fn angle_between<S: Simd>(a: Vector<Floats<S>>, b: Vector<Floats<S>>) -> Floats<S> {
    atan2(a.unfused_cross(b), a.unfused_dot(b))
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use proptest::prelude::*;

    use super::*;
    use crate::math::lanes::{LANES, available_levels};
    use crate::testing::seeded;

    /// Any angle, and those near a multiple of π/4, where the cases change and digits cancel.
    fn angles() -> impl Strategy<Value = f64> {
        let near_an_eighth = (-8..=8, -1.0..1.0f64, 0..17).prop_map(|(eighths, offset, digits)| {
            f64::from(eighths) * FRAC_PI_4 + offset * 0.1f64.powi(digits + 1)
        });
        prop_oneof![-7.0..7.0, near_an_eighth]
    }

    fn coordinates() -> impl Strategy<Value = f64> {
        let any_size = (-1.0..1.0f64, -20..20).prop_map(|(digits, power)| digits * 2f64.powi(power));
        // Sixteenths give the ratios at which the cases change.
        prop_oneof![any_size, -1.0..1.0, (-39..=39).prop_map(|count| f64::from(count) / 16.0), Just(1.0)]
    }

    proptest! {
        #![proptest_config(seeded(20_000))]

        #[test]
        fn cosine_sine_and_tangent_have_the_bits_of_libm(angles in prop::array::uniform8(angles())) {
            for level in available_levels() {
                let found = dispatch!(level, simd => {
                    let angle = Angle::new(Floats::load_array(simd, angles));
                    let direction = angle.direction();
                    [direction.x.to_array(), direction.y.to_array(), angle.tangent().to_array()]
                });
                prop_assert_eq!(found, [libm::cos, libm::sin, libm::tan].map(|function| angles.map(function)));
                prop_assert_eq!(found[1], angles.map(|angle| libm::sincos(angle).0));
            }
        }

        #[test]
        fn the_arctangent_has_the_bits_of_libm(
            y in prop::array::uniform8(coordinates()),
            x in prop::array::uniform8(coordinates()),
        ) {
            prop_assume!((0..LANES).all(|lane| x[lane] != 0.0 || y[lane] != 0.0));
            let expected: [f64; LANES] = std::array::from_fn(|lane| libm::atan2(y[lane], x[lane]));
            for level in available_levels() {
                let found = dispatch!(level, simd => {
                    atan2(Floats::load_array(simd, y), Floats::load_array(simd, x)).to_array()
                });
                prop_assert_eq!(found, expected);
            }
        }
    }
}
