//! Eight attempts at once, one in each lane. The symbols are those of "An attempt" in `docs/theory/boost.md`.
//!
//! A normal is held as its complex square root `z`. The boost is then the linear map
//! `ζ = αz − βz̄`, with `|ζ|² = g(1 − d)`; it keeps the cross product of two roots,
//! `sin(ξ'/2)`.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::reach;
use crate::math::elementary::{Arctangent, Product, RESCALE_EVERY, SincCos, Trig};
use crate::math::lanes::{Floats, Mask, largest, splat};
use crate::math::vector::{Symmetric, Vector};
use crate::monte_carlo::sampler::Slots;
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};

/// What a side's four [`Slots`] hold. [`lay_out`] stores the first four values, and [`close`] overwrites them with the rest.
mod slot {
    /// The x of z, the square root of the drawn normal u'.
    pub const ROOT_X: usize = 0;
    /// The y of z, the square root of the drawn normal u'.
    pub const ROOT_Y: usize = 1;
    /// `sin(ξ'/2)`
    pub const HALF_TURN_SINE: usize = 2;
    /// `sin(ξ'/2) / (ξ'/2)`
    pub const HALF_TURN_SINC: usize = 3;

    /// The x of ζ², the boosted normal at the length `g (1 − d)`.
    pub const NORMAL_X: usize = 0;
    /// The y of ζ², the boosted normal at the length `g (1 − d)`.
    pub const NORMAL_Y: usize = 1;
    /// `S·ζ²`: the side's distance from the origin, times |ζ|².
    pub const OFFSET: usize = 2;
}

/// Weighs the attempts in the `live` lanes. `ln_factor` is added to the logarithm of the weight.
#[inline(always)]
pub fn evaluate<S: Simd>(sides: &[Side], work: &mut [Slots], ln_factor: Floats<S>, live: Mask<S>) -> Outcome {
    let simd = live.token();
    let widest_half_turn = widest_turn(simd, sides) * 0.5;
    let c = lay_out(simd, sides, work, Trig::up_to(largest(widest_half_turn, live)));
    let speed_squared = c.dot(c);
    let g = 1.0 / (1.0 - speed_squared).sqrt();

    // The boost widens an angle by at most g (1 + |c|).
    let widest_half_xi = widest_half_turn * g * (speed_squared.sqrt() + 1.0);
    let arctangent = Arctangent::for_sines_up_to(largest(widest_half_xi, live));
    let polygon = close(sides, work, c, g, arctangent);

    // O = Σ ξ S / 2π + a g c
    let a = reach(sides.len());
    let centre = polygon.moment * (1.0 / TAU);
    let shift = c * g * a;
    let particle = centre + shift;
    // F = Σ ξ |S − O|² + 2Â, by the parallel axis theorem.
    let flower = (shift.dot(shift) - centre.dot(centre)).mul_add(TAU, polygon.inertia + polygon.twice_area);

    // The last pass finds each height ρ |ζ|², and gives w its factor g (F/4π)⁻¹ for each side.
    let factor_per_side = g * (4.0 * PI) / flower;
    let mut weight = polygon.weight;
    // Stays positive if every ξ is below π and every ρ above 0.
    let mut least = polygon.least_cosine;
    for work in work.chunks(RESCALE_EVERY) {
        for slots in work {
            let normal = Vector::new(slots[slot::NORMAL_X].load(simd), slots[slot::NORMAL_Y].load(simd));
            let height = slots[slot::OFFSET].load(simd) - particle.dot(normal);
            least = least.min(height);
            weight.mantissa *= height * factor_per_side;
        }
        weight.rescale();
    }
    weight.mantissa *= g * (a * a);

    let succeeded = live & least.simd_gt(0.0);
    let sizes = Sizes { perimeter: splat(simd, TAU), area: polygon.twice_area * 0.5, flower };
    Outcome::new(succeeded, succeeded, weight.ln() + ln_factor, sizes)
}

#[inline(always)]
fn widest_turn<S: Simd>(simd: S, sides: &[Side]) -> Floats<S> {
    let mut widest = splat(simd, 0.0);
    for side in sides {
        widest = widest.max(side.turn.load(simd));
    }
    widest
}

/// The pass for u' and c: stores each side's root z and the sine and sinc of its half turn. Returns c.
#[inline(always)]
fn lay_out<S: Simd>(simd: S, sides: &[Side], work: &mut [Slots], trig: Trig) -> Vector<Floats<S>> {
    let mut z = Vector::<Floats<S>>::splat(simd, 1.0, 0.0);
    // The gap between the ends of the chain, Σ x z².
    let mut gap_x = splat(simd, 0.0);
    let mut half_gap_y = splat(simd, 0.0);
    for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
        for (side, slots) in sides.iter().zip(work) {
            let half_turn = side.turn.load(simd) * 0.5;
            let [SincCos { sinc, cos }] = trig.sinc_cos([half_turn]);
            let sin = sinc * half_turn;
            z = Vector::new(z.x.mul_sub(cos, z.y * sin), z.y.mul_add(cos, z.x * sin));
            let span = side.span.load(simd);
            gap_x = span.mul_add(z.x.mul_sub(z.x, z.y * z.y), gap_x);
            half_gap_y = span.mul_add(z.x * z.y, half_gap_y);
            slots[slot::ROOT_X].store(z.x);
            slots[slot::ROOT_Y].store(z.y);
            slots[slot::HALF_TURN_SINE].store(sin);
            slots[slot::HALF_TURN_SINC].store(sinc);
        }
        // A step of Newton's method keeps |z| = 1 over a million rotations.
        z = z * z.dot(z).mul_add(-0.5, 1.5);
    }
    Vector::new(gap_x * (1.0 / TAU), half_gap_y * (1.0 / PI))
}

/// Sums over the closed polygon, before the particle is placed.
struct Polygon<S: Simd> {
    /// `Σ ξ S`
    moment: Vector<Floats<S>>,
    /// `Σ ξ |S|²`
    inertia: Floats<S>,
    twice_area: Floats<S>,
    /// `Π sin ξ / (ξ' |ζ|²)`
    weight: Product<Floats<S>>,
    /// Positive if every ξ is below π.
    least_cosine: Floats<S>,
}

/// The map `z ↦ αz − βz̄` that boosts the roots.
#[inline(always)]
fn boost_matrix<S: Simd>(c: Vector<Floats<S>>, g: Floats<S>) -> Symmetric<Floats<S>> {
    let alpha = g.mul_add(0.5, 0.5).sqrt();
    // −β is c times this.
    let factor = g * -0.5 / alpha;
    Symmetric { xx: factor.mul_add(c.x, alpha), xy: factor * c.y, yy: alpha - factor * c.x }
}

/// The pass for u, ξ, ℓ and S: boosts the sides and walks round them. Stores each side's normal and offset.
#[inline(always)]
fn close<S: Simd>(
    sides: &[Side],
    work: &mut [Slots],
    c: Vector<Floats<S>>,
    g: Floats<S>,
    arctangent: Arctangent,
) -> Polygon<S> {
    let simd = g.simd;
    let matrix = boost_matrix(c, g);

    // The image of z = 1, from which `lay_out` started.
    let mut previous_root = Vector::new(matrix.xx, matrix.xy);
    // Starting here keeps the polygon near the unit circle, and the sums small.
    let mut vertex = Vector::<Floats<S>>::splat(simd, 1.0, 0.0);
    let mut half_moment = Vector::<Floats<S>>::splat(simd, 0.0, 0.0);
    let mut half_inertia = splat(simd, 0.0);
    let mut twice_area = splat(simd, 0.0);
    let mut least_cosine = splat(simd, 1.0);
    let mut weight = Product::<Floats<S>>::one(simd);
    // Π |ζ|²
    let mut norms = Product::<Floats<S>>::one(simd);
    for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
        for (side, slots) in sides.iter().zip(work) {
            // The normal u.
            let z = Vector::new(slots[slot::ROOT_X].load(simd), slots[slot::ROOT_Y].load(simd));
            let root = matrix.times(z);
            let y_squared = root.y * root.y;
            let normal = Vector::new(root.x.mul_sub(root.x, y_squared), root.x * (root.y + root.y));

            // The turn ξ. The sine and cosine of its half are both multiplied by the two roots' lengths.
            let cosine = root.dot(previous_root);
            previous_root = root;
            least_cosine = least_cosine.min(cosine);
            weight.mantissa *= cosine * slots[slot::HALF_TURN_SINC].load(simd);
            norms.mantissa *= root.x.mul_add(root.x, y_squared);
            let half_xi = arctangent.angle(slots[slot::HALF_TURN_SINE].load(simd), cosine);

            // The vertex S, and the side that leads to the next one. Its length ℓ is `step` |ζ|².
            half_moment = vertex.mul_add(half_xi, half_moment);
            half_inertia = half_xi.mul_add(vertex.dot(vertex), half_inertia);
            let offset = vertex.dot(normal);
            let step = side.span.load(simd) * g;
            twice_area = step.mul_add(offset, twice_area);
            vertex.x = (-step).mul_add(normal.y, vertex.x);
            vertex.y = step.mul_add(normal.x, vertex.y);
            slots[slot::NORMAL_X].store(normal.x);
            slots[slot::NORMAL_Y].store(normal.y);
            slots[slot::OFFSET].store(offset);
        }
        weight.rescale();
        norms.rescale();
    }
    // Each |ζ|² is divided out three times: for the turns at both ends of its side, and for its height.
    weight.mantissa /= norms.mantissa * norms.mantissa * norms.mantissa;
    weight.exponent -= norms.exponent * 3.0;
    Polygon { moment: half_moment * 2.0, inertia: half_inertia * 2.0, twice_area, weight, least_cosine }
}
