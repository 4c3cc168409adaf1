//! Step 4 of `docs/theory/squeeze.md`: the particle's place in the squeezed polygon.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::boost::{Moments, Velocity};
use super::slot;
use crate::math::elementary::{Product, RESCALE_EVERY};
use crate::math::lanes::{Floats, splat};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::Slots;

/// Sums over the corners S, each weighted by its turn ξ.
pub struct Corners<S: Simd> {
    /// `Σ ξ S / 2π`
    pub centre: Vector<Floats<S>>,
    /// `Σ ξ |S|²`
    pub inertia: Floats<S>,
}

/// Step 4, first pass: walks round the polygon for the first term of O, and stores the sides' offsets.
#[inline(always)]
pub fn walk<S: Simd>(work: &mut [Slots], first_corner: Vector<Floats<S>>) -> Corners<S> {
    let simd = first_corner.x.simd;
    let mut corner = first_corner;
    let mut half_moment = Vector::<Floats<S>>::splat(simd, 0.0, 0.0);
    let mut half_inertia = splat(simd, 0.0);
    for slots in work {
        let normal = slot::load_normal(simd, slots);
        let span = slots[slot::SPAN].load(simd);
        let half_xi = slots[slot::HALF_XI].load(simd);
        half_moment = corner.mul_add(half_xi, half_moment);
        half_inertia = half_xi.mul_add(corner.dot(corner), half_inertia);
        slots[slot::OFFSET].store(corner.cross(normal));
        corner = normal.mul_add(span, corner);
    }
    Corners { centre: half_moment * (1.0 / PI), inertia: half_inertia + half_inertia }
}

/// The second term of O, which is `a √g (√(1 + |k|²) c + k c̄)` with `k = εκτ`.
/// `scaled_a` is a, times the polygon's perimeter over 2π.
#[inline(always)]
pub fn shift<S: Simd>(
    velocity: &Velocity<S>,
    moments: &Moments<S>,
    epsilon_kappa: f64,
    scaled_a: Floats<S>,
) -> Vector<Floats<S>> {
    // c is turned by a right angle, as the polygon is.
    let c = Vector::new(velocity.c.y, -velocity.c.x);
    // Both terms are multiplied by √(T² − |K|²), which `reach` divides out.
    let along_c = moments.k_squared.mul_add(epsilon_kappa * epsilon_kappa, moments.unit_squared).sqrt();
    let reach = scaled_a / (moments.unit_squared * velocity.inverse_g).sqrt();
    let k_conjugate_c = Vector::new(moments.k.dot(c), c.cross(moments.k));
    k_conjugate_c.mul_add(splat(reach.simd, epsilon_kappa), c * along_c) * reach
}

/// Step 4, second pass: multiplies the weight by `factor_per_side · ρ |N|` for each side.
/// Returns a number that is positive if the particle lies inside the polygon.
#[inline(always)]
pub fn measure_heights<S: Simd>(
    work: &[Slots],
    particle: Vector<Floats<S>>,
    factor_per_side: Floats<S>,
    weight: &mut Product<Floats<S>>,
) -> Floats<S> {
    let simd = factor_per_side.simd;
    let mut least_height = splat(simd, 1.0);
    for work in work.chunks(RESCALE_EVERY) {
        for slots in work {
            let height = slots[slot::OFFSET].load(simd) - particle.cross(slot::load_normal(simd, slots));
            least_height = least_height.min(height);
            weight.mantissa *= height * factor_per_side;
        }
        weight.rescale();
    }
    least_height
}
