//! The shapes of `scalar.rs`, eight at a time and with the same bits. That file explains the steps.

use std::f64::consts::{FRAC_PI_2, PI};

use fearless_simd::prelude::*;

use super::scalar::{MAX_STEPS, TOLERANCE};
use crate::math::elementary::like_libm::Angle;
use crate::math::lanes::{Floats, Lanes, Mask, splat};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::shapes::{ShapeSide, Shapes};

/// What a side holds while its shape is being made: the two angles into which its vertex divides the turn.
struct Draft<'a> {
    beta: &'a mut Lanes,
    gamma: &'a mut Lanes,
}

impl<'a> Draft<'a> {
    #[inline(always)]
    fn of(side: &'a mut ShapeSide) -> Self {
        Self { beta: &mut side.vertex.x, gamma: &mut side.vertex.y }
    }
}

/// The rotations between which the root of G lies.
struct Bracket<S: Simd> {
    low: Floats<S>,
    high: Floats<S>,
}

/// Stores the angles for β_1 = 0.
#[inline(always)]
fn lay_out<S: Simd>(simd: S, sides: &[Side], drafts: &mut [ShapeSide]) -> Bracket<S> {
    let mut bracket = Bracket { low: splat(simd, f64::MIN), high: splat(simd, f64::MAX) };
    let mut beta = splat(simd, 0.0);
    for (side, draft) in sides.iter().zip(drafts) {
        let draft = Draft::of(draft);
        let xi = side.turn.load(simd);
        let gamma = xi - beta;
        draft.beta.store(beta);
        draft.gamma.store(gamma);
        bracket.low = bracket.low.max(gamma - FRAC_PI_2);
        bracket.high = bracket.high.min(FRAC_PI_2 - beta);
        beta += side.span.load(simd) - xi;
    }
    bracket
}

/// Solves `G(β_1) = 0` in the lanes whose bracket is not empty. A lane keeps its rotation once it is done.
#[inline(always)]
fn no_spiral_rotation<S: Simd>(drafts: &mut [ShapeSide], bracket: Bracket<S>) -> Floats<S> {
    let Bracket { mut low, mut high } = bracket;
    let simd = low.simd;
    let mut unsolved = low.simd_lt(high);
    let mut rotation = (low + high) * 0.5;
    for _ in 0..MAX_STEPS {
        if unsolved.all_false() {
            break;
        }
        let mut ratio = splat(simd, 1.0);
        let mut slope = splat(simd, 0.0);
        for draft in drafts.iter_mut() {
            let draft = Draft::of(draft);
            let gamma = Angle::new(draft.gamma.load(simd) - rotation);
            let beta = Angle::new(draft.beta.load(simd) + rotation);
            ratio *= gamma.direction().x / beta.direction().x;
            slope += gamma.tangent() + beta.tangent();
        }
        let mismatch = Floats::load_array(simd, ratio.to_array().map(libm::log));
        let next = rotation - mismatch / slope;
        let is_solved = mismatch.abs().simd_lt(TOLERANCE);
        let is_too_high = ratio.simd_gt(1.0);
        high = is_too_high.select(rotation, high);
        low = is_too_high.select(low, rotation);
        let is_taken = is_solved | (low.simd_lt(next) & next.simd_lt(high));
        rotation = unsolved.select(is_taken.select(next, (low + high) * 0.5), rotation);
        unsolved &= !is_solved;
    }
    rotation
}

#[inline(always)]
pub fn make<S: Simd>(simd: S, sides: &[Side], shapes: &mut Shapes) {
    let bracket = lay_out(simd, sides, &mut shapes.sides);
    let mut sound: Mask<S> = bracket.low.simd_lt(bracket.high);
    let rotation = no_spiral_rotation(&mut shapes.sides, bracket);

    let mut rho = splat(simd, 1.0);
    let mut phi = splat(simd, 0.0);
    let mut flower_area = splat(simd, 0.0);
    for (side, made) in sides.iter().zip(&mut shapes.sides) {
        let draft = Draft::of(made);
        let xi = side.turn.load(simd);
        let beta = Angle::new(draft.beta.load(simd) + rotation).direction();
        let gamma = Angle::new(draft.gamma.load(simd) - rotation).direction();
        let s = rho / beta.x;
        rho = s * gamma.x;
        phi += xi;
        let normal = Angle::new(phi).direction();
        made.vertex.store(Vector::new(normal.unfused_dot(gamma), gamma.unfused_cross(normal)) * s);
        made.neighbour.store(normal * (rho * 2.0));
        flower_area += s * s * (xi + beta.y * beta.x + gamma.y * gamma.x);
        sound &= xi.simd_gt(0.0) & xi.simd_le(PI);
    }
    shapes.finish(flower_area, sound);
}
