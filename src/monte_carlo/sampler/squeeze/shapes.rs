//! The shapes of `scalar.rs`, eight at a time and with the same bits. That file explains the steps.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::tuning::Constants;
use crate::math::lanes::splat;
use crate::monte_carlo::sampler::boost::shapes::{Boost, Draft, Points, close, lay_out, place};
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::shapes::{ShapeSide, Shapes};

/// Step 1: multiplies the lengths by the factors s.
#[inline(always)]
fn couple<S: Simd>(simd: S, sides: &[Side], drafts: &mut [ShapeSide], gamma: f64) {
    let n = sides.len() as f64;
    let zero = Points::splat(simd, 0.0, 0.0);

    let mut first = zero;
    let mut second = zero;
    let mut moment = zero;
    let mut phi = splat(simd, 0.0);
    for (side, draft) in sides.iter().zip(drafts.iter_mut()) {
        let u = Draft::of(draft).normal.load(simd);
        phi += side.turn.load(simd);
        first = first + u / n;
        second = second + u.times(u) / n;
        moment = moment + u.conjugate() * phi / n;
    }

    let mut phi = splat(simd, 0.0);
    let mut passed = zero;
    let mut total = splat(simd, 0.0);
    for (side, draft) in sides.iter().zip(drafts.iter_mut()) {
        let draft = Draft::of(draft);
        let u = draft.normal.load(simd);
        phi += side.turn.load(simd);
        passed = passed + u.conjugate();
        let all_modes = u.times(moment - first.conjugate() * (phi + PI) + passed * TAU / n).y;
        let h = all_modes - first.unfused_dot(u) * 0.5 + second.unfused_dot(u.times(u)) * (2.0 / 3.0) - 1.0;
        let factor = h * gamma + (h * gamma * gamma * h + 1.0).sqrt();
        draft.spare.store(factor);
        total += factor * draft.length.load(simd);
    }

    for draft in drafts {
        let draft = Draft::of(draft);
        draft.length.store(draft.length.load(simd) * (draft.spare.load(simd) * TAU / total));
    }
}

/// The polygon's τ.
#[inline(always)]
fn elongation<S: Simd>(simd: S, drafts: &mut [ShapeSide]) -> Points<S> {
    let zero = Points::splat(simd, 0.0, 0.0);
    let mut area = splat(simd, 0.0);
    let mut first = zero;
    let mut t = splat(simd, 0.0);
    let mut k = zero;
    // The first side starts at the origin and the last one ends there, so their triangles are empty.
    let last = drafts.len() - 1;
    let mut a = Draft::of(&mut drafts[0]).end(zero);
    for draft in &mut drafts[1..last] {
        let b = Draft::of(draft).end(a);
        let triangle = a.unfused_cross(b) * 0.5;
        area += triangle;
        first = first + (a + b) * triangle / 3.0;
        t += (a.unfused_dot(a) + a.unfused_dot(b) + b.unfused_dot(b)) * triangle / 6.0;
        k = k + (a.times(a) + a.times(b) + b.times(b)) * triangle / 6.0;
        a = b;
    }
    t -= first.unfused_dot(first) / area;
    k = k - first.times(first) / area;
    k / (t * t - k.unfused_dot(k)).sqrt()
}

/// Step 3: squeezes the polygon from the elongation τ to κτ.
#[inline(always)]
fn squeeze<S: Simd>(drafts: &mut [ShapeSide], tau: Points<S>, kappa: f64) {
    let simd = tau.x.simd;
    let tau_squared = tau.unfused_dot(tau);
    let b = (tau_squared + 1.0).sqrt();
    let squeezed_b = (tau_squared * (kappa * kappa) + 1.0).sqrt();
    let denominator = (b * kappa + squeezed_b) * (b * squeezed_b + 1.0 - tau_squared * kappa);
    let mu = tau * -(1.0 - kappa * kappa) / denominator;

    let mut perimeter = splat(simd, 0.0);
    for draft in drafts.iter_mut() {
        let draft = Draft::of(draft);
        let u = draft.normal.load(simd);
        let image = u - mu.times(u.conjugate());
        let stretch = image.unfused_dot(image).sqrt();
        draft.normal.store(image / stretch);
        draft.spare.store(stretch);
        perimeter += stretch * draft.length.load(simd);
    }
    let sigma = TAU / perimeter;
    for draft in drafts {
        let draft = Draft::of(draft);
        draft.length.store(sigma * draft.spare.load(simd) * draft.length.load(simd));
    }
}

#[inline(always)]
pub fn make<S: Simd>(simd: S, sides: &[Side], shapes: &mut Shapes) {
    let Constants { gamma, kappa, epsilon, a } = Constants::for_sides(sides.len());
    let drafts = &mut shapes.sides[..];
    lay_out(simd, sides, drafts);
    couple(simd, sides, drafts, gamma);
    let Boost { c, g } = close(simd, drafts);
    let tau = elongation(simd, drafts);
    squeeze(drafts, tau, kappa);

    let k = tau * epsilon * kappa;
    let shift = (c * (k.unfused_dot(k) + 1.0).sqrt() + k.times(c.conjugate())) * a * g.sqrt();
    let last_normal = Draft::of(&mut drafts[sides.len() - 1]).normal.load(simd);
    place(last_normal, shift, shapes);
}
