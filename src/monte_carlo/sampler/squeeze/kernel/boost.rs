//! Step 2 of `docs/theory/squeeze.md`: the boost that closes the chain of sides.

use fearless_simd::prelude::*;

use super::slot;
use crate::math::elementary::{Product, RESCALE_EVERY};
use crate::math::lanes::{Floats, by_parts};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::Slots;

/// The velocity c of a boost, which lies in the unit disc.
pub struct Velocity<S: Simd> {
    pub c: Vector<Floats<S>>,
    /// `|c|²`
    pub speed_squared: Floats<S>,
    /// `1/g = √(1 − |c|²)`
    pub inverse_g: Floats<S>,
}

impl<S: Simd> Velocity<S> {
    #[inline(always)]
    pub fn new(c: Vector<Floats<S>>) -> Self {
        let speed_squared = c.dot(c);
        Self { c, speed_squared, inverse_g: (1.0 - speed_squared).sqrt() }
    }
}

/// The closed polygon's area and second moments. T and K are both multiplied by the same positive factor.
pub struct Moments<S: Simd> {
    pub twice_area: Floats<S>,
    /// T, the integral of |r|² about the centroid.
    pub t: Floats<S>,
    /// K, the integral of the complex r² about the centroid.
    pub k: Vector<Floats<S>>,
    /// `|K|²`
    pub k_squared: Floats<S>,
    /// `T² − |K|²`. In units of its root, T is b and K is τ.
    pub unit_squared: Floats<S>,
}

/// Step 2: stores the boosted normals, and multiplies the weight by their lengths `g (1 − d)`.
/// The same pass sums the T and K of step 3.
#[inline(always)]
pub fn close<S: Simd>(
    work: &mut [Slots],
    velocity: &Velocity<S>,
    weight: &mut Product<Floats<S>>,
) -> Moments<S> {
    let g = 1.0 / velocity.inverse_g;
    let gc = velocity.c * g;
    // 1/(g + 1)
    let drag = velocity.inverse_g / (velocity.inverse_g + 1.0);
    let [twice_area, first_x, first_y, xx, xy, yy, mantissa, exponent] = by_parts(
        g.simd,
        [gc.x, gc.y, g, drag, weight.mantissa, weight.exponent],
        #[inline(always)]
        |part, [gc_x, gc_y, g, drag, mantissa, exponent]| {
            let gc = Vector::new(gc_x, gc_y);
            let zero = part.splat(0.0);
            let mut twice_area = zero;
            // About the origin: 3 times the polygon's first moment, and 4 times its second moments.
            let mut first = Vector::new(zero, zero);
            let mut xx = zero;
            let mut xy = zero;
            let mut yy = zero;
            // Starting here keeps the polygon near the unit circle, and the sums small.
            let mut corner = Vector::new(zero, part.splat(1.0));
            let mut weight = Product { mantissa, exponent };
            for work in work.chunks_mut(RESCALE_EVERY) {
                for slots in work {
                    // Step 2: boost the normal.
                    let u = slot::load_part_of_normal(part, slots);
                    let span = part.load(&slots[slot::SPAN]);
                    let gd = gc.dot(u);
                    let normal = gc.mul_add(gd.mul_sub(drag, 1.0), u);
                    weight.mantissa *= g - gd;
                    slot::store_part_of_normal(part, slots, normal);

                    // For step 3: add the triangle between the origin and this side.
                    let side = normal * span;
                    let twice_triangle = corner.cross(side);
                    let middle = side.mul_add(part.splat(0.5), corner);
                    corner = corner + side;
                    let moment = middle * twice_triangle;
                    // A segment's variance about its middle is a twelfth of its square.
                    let spread = side * (twice_triangle * (1.0 / 12.0));
                    twice_area += twice_triangle;
                    first = first + moment;
                    xx = moment.x.mul_add(middle.x, spread.x.mul_add(side.x, xx));
                    xy = moment.x.mul_add(middle.y, spread.x.mul_add(side.y, xy));
                    yy = moment.y.mul_add(middle.y, spread.y.mul_add(side.y, yy));
                }
                weight.rescale();
            }
            [twice_area, first.x, first.y, xx, xy, yy, weight.mantissa, weight.exponent]
        },
    );
    *weight = Product { mantissa, exponent };

    // Moves the second moments to the centroid. Multiplying through by the area saves a division.
    let common_factor = twice_area * (9.0 / 8.0);
    let xx = xx.mul_sub(common_factor, first_x * first_x);
    let xy = xy.mul_sub(common_factor, first_x * first_y);
    let yy = yy.mul_sub(common_factor, first_y * first_y);
    let t = xx + yy;
    let k = Vector::new(xx - yy, xy + xy);
    let k_squared = k.dot(k);
    Moments { twice_area, t, k, k_squared, unit_squared: t.mul_sub(t, k_squared) }
}
