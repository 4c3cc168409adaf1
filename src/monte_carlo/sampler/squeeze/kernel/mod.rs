//! Eight attempts at once, one in each lane, in many short passes over the sides, which the processor overlaps well.
//! The steps and the symbols are those of "An attempt" in `docs/theory/squeeze.md`, with a module for each step.
//!
//! The polygon is held turned by a right angle, so that a side points along its normal, and at whatever
//! scale it comes out. No vector is brought to unit length: those lengths go into one product instead.

mod boost;
mod couple;
mod place;
mod slot;
mod squeeze;

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::tuning::Constants;
use crate::math::elementary::Product;
use crate::math::geometry::Point;
use crate::math::lanes::{Floats, Lanes, Mask};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::Slots;
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};
use boost::Velocity;
use squeeze::Squeeze;

/// Weighs the attempts in the `live` lanes. `ln_factor` is added to the logarithm of the weight.
#[inline(always)]
pub fn evaluate<S: Simd>(
    sides: &[Side],
    work: &mut [Slots],
    constants: &Constants,
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> Outcome {
    let (outcome, _) = attempt(sides, work, constants, ln_factor, live);
    outcome
}

/// What it takes, with the working space, to walk round the cells.
#[derive(Default)]
pub struct Placement {
    /// Seen from the particle.
    first_vertex: Vector<Lanes>,
    pub flower_area: Lanes,
}

impl Placement {
    /// The vertices of the cell in one lane, with its particle at the origin.
    pub fn vertices(&self, work: &[Slots], lane: usize) -> impl ExactSizeIterator<Item = Point> {
        let mut x = self.first_vertex.x.0[lane];
        let mut y = self.first_vertex.y.0[lane];
        work.iter().map(move |slots| {
            let vertex = [x, y];
            let span = slots[slot::SPAN].0[lane];
            x += span * slots[slot::NORMAL_X].0[lane];
            y += span * slots[slot::NORMAL_Y].0[lane];
            vertex
        })
    }
}

/// Does what [`evaluate`] does, and also says where the cells lie.
///
/// [`evaluate`] is slow to compile, so callers that can afford a call share this copy of it.
#[inline(never)]
pub fn evaluate_and_place<S: Simd>(
    sides: &[Side],
    work: &mut [Slots],
    constants: &Constants,
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> (Outcome, Placement) {
    live.token().vectorize(
        #[inline(always)]
        || attempt(sides, work, constants, ln_factor, live),
    )
}

#[inline(always)]
fn attempt<S: Simd>(
    sides: &[Side],
    work: &mut [Slots],
    constants: &Constants,
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> (Outcome, Placement) {
    let simd = live.token();
    let Constants { gamma, kappa, epsilon, a } = *constants;
    // Each pass multiplies this by its own factors of w.
    let mut weight = Product::one(simd);

    // Step 1: couple.
    let widest_turn = couple::draw_normals(simd, sides, work);
    let modes = couple::sum_modes(simd, work);
    let chain = couple::couple_spans(sides, work, modes, gamma, &mut weight);

    // Step 2: boost.
    let velocity = Velocity::new(chain.c);
    let moments = boost::close(work, &velocity, &mut weight);

    // Step 3: squeeze.
    let map = Squeeze::new(&moments, kappa);
    let arctangent = map.arctangent(sides.len(), widest_turn, &velocity, live);
    let perimeter = map.apply(work);
    let least_sine = squeeze::measure_turns(simd, sides, work, arctangent, &mut weight);
    squeeze::finish_angles(simd, work, arctangent);
    let twice_area = moments.twice_area * map.determinant;

    // Step 4: place the particle.
    let first_corner = map.first_corner();
    let place::Corners { centre, inertia } = place::walk(work, first_corner);
    let shift = place::shift(&velocity, &moments, epsilon * kappa, perimeter * (a / TAU));
    let particle = centre + shift;
    // F = Σ ξ |S − O|² + 2Â, by the parallel axis theorem.
    let flower = (shift.dot(shift) - centre.dot(centre)).mul_add(TAU, inertia + twice_area);
    let factor_per_side = map.determinant * (4.0 * PI) / flower;
    let least_height = place::measure_heights(work, particle, factor_per_side, &mut weight);

    // The factors of w that come once, not once for each side. T over the squeezed T is b/b'.
    let boosted_perimeter = chain.total_span * velocity.inverse_g;
    let particle_jacobian = velocity.speed_squared.mul_add(-0.5, 1.0);
    let numerator = moments.t * particle_jacobian * perimeter * perimeter * (a * a * kappa * kappa);
    let denominator = map.squeezed_t * map.determinant * boosted_perimeter * boosted_perimeter;
    weight.mantissa *= numerator / denominator;

    let succeeded = live & least_height.min(least_sine).simd_gt(0.0);
    let sizes = Sizes { perimeter, area: twice_area * 0.5, flower };
    let first_vertex = first_corner - particle;
    let mut placement = Placement::default();
    placement.first_vertex.x.store(first_vertex.x);
    placement.first_vertex.y.store(first_vertex.y);
    placement.flower_area.store(flower);
    (Outcome::new(succeeded, succeeded, weight.ln() + ln_factor, sizes), placement)
}
