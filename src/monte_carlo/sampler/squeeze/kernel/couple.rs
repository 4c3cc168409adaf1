//! Step 1 of `docs/theory/squeeze.md`: sides are made shorter where the normals crowd.

use std::f64::consts::{FRAC_PI_2, TAU};

use fearless_simd::prelude::*;

use super::slot;
use crate::math::elementary::{Product, RESCALE_EVERY, direction};
use crate::math::lanes::{Floats, by_parts, splat};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::Slots;
use crate::monte_carlo::sampler::draws::Side;

/// Before step 1: stores the drawn normals u' and half their angles Φ. Returns the widest turn ξ'.
#[inline(always)]
pub fn draw_normals<S: Simd>(simd: S, sides: &[Side], work: &mut [Slots]) -> Floats<S> {
    // Φ runs from −π to π, which is the range of `direction`.
    let mut half_phi = splat(simd, -FRAC_PI_2);
    let mut widest_turn = splat(simd, 0.0);
    for (side, slots) in sides.iter().zip(work) {
        let turn = side.turn.load(simd);
        half_phi = turn.mul_add(0.5, half_phi);
        widest_turn = widest_turn.max(turn);
        slot::store_normal(slots, direction(half_phi));
        slots[slot::HALF_PHI].store(half_phi);
    }
    widest_turn
}

/// Sums over the drawn normals u', whose angles Φ run from −π to π.
pub struct Modes<S: Simd> {
    /// `Σ u'`, which gives A_1.
    first: Vector<Floats<S>>,
    /// `Σ u'.x u'`, which gives A_2.
    second: Vector<Floats<S>>,
    /// `Σ u' Φ/2`, which gives mean(Φ ū').
    moment: Vector<Floats<S>>,
}

/// Step 1, first pass: the three means that the closed form of h needs.
#[inline(always)]
pub fn sum_modes<S: Simd>(simd: S, work: &[Slots]) -> Modes<S> {
    let zero = Vector::<Floats<S>>::splat(simd, 0.0, 0.0);
    let mut modes = Modes { first: zero, second: zero, moment: zero };
    for slots in work {
        let u = slot::load_normal(simd, slots);
        let half_phi = slots[slot::HALF_PHI].load(simd);
        modes.first = modes.first + u;
        modes.second = u.mul_add(u.x, modes.second);
        modes.moment = u.mul_add(half_phi, modes.moment);
    }
    modes
}

/// The open chain of the sides `x u'`.
pub struct Chain<S: Simd> {
    /// `Σ x u' / Σ x`, the velocity of the boost that closes the chain.
    pub c: Vector<Floats<S>>,
    /// `Σ x`, which is not scaled to 2π.
    pub total_span: Floats<S>,
}

/// Step 1, second pass: finds h and s, stores the spans `x = e s`, and multiplies the weight by `Π s`.
#[inline(always)]
pub fn couple_spans<S: Simd>(
    sides: &[Side],
    work: &mut [Slots],
    modes: Modes<S>,
    gamma: f64,
    weight: &mut Product<Floats<S>>,
) -> Chain<S> {
    let Modes { first, second, moment } = modes;
    let share = gamma / sides.len() as f64;

    // γh = u.x (w.y + p u.x + q u.y) + u.y w.x + constant, where only w changes from side to side.
    // It gains `drift` for each radian of Φ. The terms in p and q are those of A_2.
    let drift = Vector::new(first.x * -share, first.y * share);
    let start_x = moment.x.mul_sub(2.0 * share, drift.y * 0.5);
    let start_y = moment.y.mul_add(-2.0 * share, drift.x * 0.5);
    let p = second.x.mul_sub(8.0 / 3.0 * share, 4.0 / 3.0 * gamma);
    let q = second.y * (8.0 / 3.0 * share);
    let constant = p.mul_sub(-0.5, gamma);

    let [gap_x, gap_y, total_span, mantissa, exponent] = by_parts(
        p.simd,
        [drift.x, drift.y, start_x, start_y, p, q, constant, weight.mantissa, weight.exponent],
        #[inline(always)]
        |part, [drift_x, drift_y, start_x, start_y, p, q, constant, mantissa, exponent]| {
            let mut w = Vector::new(start_x, start_y);
            // From the chain's start to its end.
            let mut gap = Vector::new(part.splat(0.0), part.splat(0.0));
            let mut total_span = part.splat(0.0);
            let mut weight = Product { mantissa, exponent };
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
                for (side, slots) in sides.iter().zip(work) {
                    let u = slot::load_part_of_normal(part, slots);
                    let turn = part.load(&side.turn);
                    w.x += u.x.mul_add(TAU * share, turn * drift_x);
                    w.y += u.y.mul_add(-TAU * share, turn * drift_y);
                    let factor_of_x = u.x.mul_add(p, u.y.mul_add(q, w.y));
                    let gamma_h = u.x.mul_add(factor_of_x, u.y.mul_add(w.x, constant));
                    let s = gamma_h + gamma_h.mul_add(gamma_h, 1.0).sqrt();
                    let span = part.load(&side.span) * s;
                    gap = u.mul_add(span, gap);
                    total_span += span;
                    weight.mantissa *= s;
                    part.store(&mut slots[slot::SPAN], span);
                }
                weight.rescale();
            }
            [gap.x, gap.y, total_span, weight.mantissa, weight.exponent]
        },
    );
    *weight = Product { mantissa, exponent };
    Chain { c: Vector::new(gap_x, gap_y) * (1.0 / total_span), total_span }
}
