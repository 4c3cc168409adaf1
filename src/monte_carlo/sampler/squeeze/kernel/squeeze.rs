//! Step 3 of `docs/theory/squeeze.md`: the linear map that takes the elongation τ to κτ.

use fearless_simd::prelude::*;

use super::boost::{Moments, Velocity};
use super::slot;
use crate::math::elementary::{Arctangent, Product, RESCALE_EVERY};
use crate::math::lanes::{Floats, Mask, by_parts, largest, splat};
use crate::math::vector::{Symmetric, Vector};
use crate::monte_carlo::sampler::Slots;
use crate::monte_carlo::sampler::draws::Side;

/// With fewer sides, few batches would qualify for a cheaper arctangent, and the choice would be hard to predict.
const CHEAP_ARCTANGENT_FROM: usize = 48;

/// The map `z ↦ z + μ z̄`.
pub struct Squeeze<S: Simd> {
    mu: Vector<Floats<S>>,
    /// `1 − |μ|²`
    pub determinant: Floats<S>,
    /// `b' √(T² − |K|²)`, which is to b' as T is to b.
    pub squeezed_t: Floats<S>,
}

impl<S: Simd> Squeeze<S> {
    #[inline(always)]
    pub fn new(moments: &Moments<S>, kappa: f64) -> Self {
        let Moments { t, k, k_squared, unit_squared, .. } = *moments;
        let squeezed_t = k_squared.mul_add(kappa * kappa, unit_squared).sqrt();
        // (κb + b')(1 + bb' − κ|τ|²), times the cube of the unit.
        let denominator =
            t.mul_add(kappa, squeezed_t) * t.mul_add(squeezed_t, k_squared.mul_add(-kappa, unit_squared));
        let mu = k * (unit_squared * (kappa * kappa - 1.0) / denominator);
        Self { mu, determinant: 1.0 - mu.dot(mu), squeezed_t }
    }

    /// The cheapest arctangent that serves for every ξ/2 in the `live` lanes.
    #[inline(always)]
    pub fn arctangent(
        &self,
        n: usize,
        widest_turn: Floats<S>,
        velocity: &Velocity<S>,
        live: Mask<S>,
    ) -> Arctangent {
        if n < CHEAP_ARCTANGENT_FROM {
            return Arctangent::Any;
        }
        // The boost widens an angle by at most g (1 + |c|), and the squeeze by (1 + |μ|)² / (1 − |μ|²).
        let boost_widening = (velocity.speed_squared.sqrt() + 1.0) / velocity.inverse_g;
        let stretch = (1.0 - self.determinant).sqrt() + 1.0;
        let widest_xi = widest_turn * boost_widening * stretch * stretch / self.determinant;
        Arctangent::for_sines_up_to(0.5 * largest(widest_xi, live))
    }

    /// Step 3, first pass: stores the squeezed normals N and their lengths. Returns the perimeter.
    #[inline(always)]
    pub fn apply(&self, work: &mut [Slots]) -> Floats<S> {
        let simd = self.determinant.simd;
        let matrix = Symmetric { xx: self.mu.x + 1.0, xy: self.mu.y, yy: 1.0 - self.mu.x };
        let mut perimeter = splat(simd, 0.0);
        for slots in work {
            let normal = matrix.times(slot::load_normal(simd, slots));
            let length = normal.dot(normal).sqrt();
            perimeter = slots[slot::SPAN].load(simd).mul_add(length, perimeter);
            slot::store_normal(slots, normal);
            slots[slot::NORMAL_LENGTH].store(length);
        }
        perimeter
    }

    /// The image of (0, 1), the corner from which step 2 walked round the polygon.
    #[inline(always)]
    pub fn first_corner(&self) -> Vector<Floats<S>> {
        Vector::new(self.mu.y, 1.0 - self.mu.x)
    }
}

/// Step 3, second pass: stores the tangents of the squeezed polygon's turns ξ, and multiplies the weight by
/// `Π sin ξ / (ξ' |N|²)`. Returns a number that is positive if every ξ is below π.
#[inline(always)]
pub fn measure_turns<S: Simd>(
    simd: S,
    sides: &[Side],
    work: &mut [Slots],
    arctangent: Arctangent,
    weight: &mut Product<Floats<S>>,
) -> Floats<S> {
    let [least_sine, mantissa, exponent] = by_parts(
        simd,
        [weight.mantissa, weight.exponent],
        #[inline(always)]
        |part, [mantissa, exponent]| {
            let mut least_sine = part.splat(1.0);
            let mut weight = Product { mantissa, exponent };
            let last = &work[work.len() - 1];
            let mut previous = slot::load_part_of_normal(part, last);
            let mut previous_length = part.load(&last[slot::NORMAL_LENGTH]);
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
                // One division serves the whole chunk.
                let mut divisor = part.splat(1.0);
                for (side, slots) in sides.iter().zip(work) {
                    let normal = slot::load_part_of_normal(part, slots);
                    let length = part.load(&slots[slot::NORMAL_LENGTH]);
                    // The sine and cosine of ξ are both multiplied by `lengths`.
                    let sine = previous.cross(normal);
                    let lengths = length * previous_length;
                    let cosine = previous.dot(normal);
                    // tan(ξ/2) = sin ξ / (1 + cos ξ)
                    part.store(&mut slots[slot::TANGENT], arctangent.tangent(sine, lengths + cosine));
                    previous = normal;
                    previous_length = length;
                    least_sine = least_sine.min(sine);
                    weight.mantissa *= sine;
                    divisor *= lengths * lengths * part.load(&side.turn);
                }
                weight.mantissa /= divisor;
                weight.rescale();
            }
            [least_sine, weight.mantissa, weight.exponent]
        },
    );
    *weight = Product { mantissa, exponent };
    least_sine
}

/// Step 3, third pass: replaces each tangent by the angle ξ/2.
#[inline(always)]
pub fn finish_angles<S: Simd>(simd: S, work: &mut [Slots], arctangent: Arctangent) {
    for slots in work {
        let tangent = slots[slot::TANGENT].load(simd);
        slots[slot::HALF_XI].store(arctangent.angle_of_tangent(tangent));
    }
}
