//! Eight attempts at once, one in each lane.
//!
//! A normal is held as its complex square root `z`. The boost is then the linear map
//! `ζ = αz − βz̄`, with `|ζ|² = g(1 − d)`; it keeps the cross product of two roots,
//! `sin(ξ'/2)`.

use std::f64::consts::{PI, TAU};

use fearless_simd::prelude::*;

use super::reach;
use crate::math::elementary::{Arctangent, Product, RESCALE_EVERY, Trig};
use crate::math::lanes::{Floats, Lanes, Mask, largest, splat};
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};

type Pair<S> = (Floats<S>, Floats<S>);

#[inline(always)]
fn dot<S: Simd>(a: Pair<S>, b: Pair<S>) -> Floats<S> {
    a.0.mul_add(b.0, a.1 * b.1)
}

/// `ln_factor` is added to the logarithm of the weight.
#[inline(always)]
pub fn evaluate<S: Simd>(
    sides: &[Side],
    work: &mut [[Lanes; 4]],
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> Outcome {
    let simd = live.token();
    let mut widest = splat(simd, 0.0);
    for side in sides {
        widest = widest.max(side.turn.load(simd));
    }
    let half_turn = widest * 0.5;
    let c = lay_out(simd, sides, work, Trig::up_to(largest(half_turn, live)));
    let speed2 = dot(c, c);
    let g = 1.0 / (1.0 - speed2).sqrt();
    let arctangent = Arctangent::for_sines_up_to(largest(half_turn * g * (speed2.sqrt() + 1.0), live));
    let polygon = close(sides, work, c, g, arctangent);

    let a = reach(sides.len());
    let centre = (polygon.moment.0 * (1.0 / TAU), polygon.moment.1 * (1.0 / TAU));
    let shift = (c.0 * g * a, c.1 * g * a);
    let particle = (centre.0 + shift.0, centre.1 + shift.1);
    let flower = (dot(shift, shift) - dot(centre, centre)).mul_add(TAU, polygon.inertia + polygon.twice_area);

    let scale = g * (4.0 * PI) / flower;
    let (mut product, mut least) = (polygon.product, polygon.least_cosine);
    for work in work.chunks(RESCALE_EVERY) {
        for [normal_x, normal_y, offset, _] in work {
            let height = offset.load(simd) - dot(particle, (normal_x.load(simd), normal_y.load(simd)));
            least = least.min(height);
            product.mantissa *= height * scale;
        }
        product.rescale();
    }
    product.mantissa *= g * (a * a);
    let succeeded = live & least.simd_gt(0.0);
    let sizes = Sizes { perimeter: splat(simd, TAU), area: polygon.twice_area * 0.5, flower };
    Outcome::new(succeeded, succeeded, product.ln() + ln_factor, sizes)
}

/// Stores `[z.x, z.y, sin(ξ'/2), sin(ξ'/2)/(ξ'/2)]` for each side, and returns `c`.
#[inline(always)]
fn lay_out<S: Simd>(simd: S, sides: &[Side], work: &mut [[Lanes; 4]], trig: Trig) -> Pair<S> {
    let zero = splat(simd, 0.0);
    let (mut z, mut c) = ((splat(simd, 1.0), zero), (zero, zero));
    for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
        for (side, slots) in sides.iter().zip(work) {
            let half = side.turn.load(simd) * 0.5;
            let [(sinc, cos)] = trig.sinc_cos([half]);
            let sin = sinc * half;
            z = (z.0.mul_sub(cos, z.1 * sin), z.1.mul_add(cos, z.0 * sin));
            let x = side.span.load(simd);
            c = (x.mul_add(z.0.mul_sub(z.0, z.1 * z.1), c.0), x.mul_add(z.0 * z.1, c.1));
            slots[0].store(z.0);
            slots[1].store(z.1);
            slots[2].store(sin);
            slots[3].store(sinc);
        }
        // Keeps |z| = 1 over a million rotations.
        let correction = dot(z, z).mul_add(-0.5, 1.5);
        z = (z.0 * correction, z.1 * correction);
    }
    (c.0 * (1.0 / TAU), c.1 * (1.0 / PI))
}

/// Sums over the closed polygon, before the particle is placed.
struct Polygon<S: Simd> {
    /// `Σ ξ S`
    moment: Pair<S>,
    /// `Σ ξ |S|²`
    inertia: Floats<S>,
    twice_area: Floats<S>,
    /// `Π sin ξ / (ξ' |ζ|²)`
    product: Product<Floats<S>>,
    /// Positive if every ξ is below π.
    least_cosine: Floats<S>,
}

/// Boosts the sides and walks round them. Stores `[ζ².x, ζ².y, S·ζ²]` for each.
#[inline(always)]
fn close<S: Simd>(
    sides: &[Side],
    work: &mut [[Lanes; 4]],
    c: Pair<S>,
    g: Floats<S>,
    arctangent: Arctangent,
) -> Polygon<S> {
    let simd = g.simd;
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let alpha = g.mul_add(0.5, 0.5).sqrt();
    let minus_beta = g * -0.5 / alpha;
    let (xx, yy, xy) = (minus_beta.mul_add(c.0, alpha), alpha - minus_beta * c.0, minus_beta * c.1);

    let mut previous = (xx, xy);
    // Starting here keeps the polygon near the unit circle, and the sums small.
    let mut vertex = (one, zero);
    let (mut moment, mut inertia, mut area, mut least_cosine) = ((zero, zero), zero, zero, one);
    let (mut product, mut norms) = (Product::<Floats<S>>::one(simd), Product::<Floats<S>>::one(simd));
    for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
        for (side, slots) in sides.iter().zip(work) {
            let z = (slots[0].load(simd), slots[1].load(simd));
            let root = (dot((xx, xy), z), dot((xy, yy), z));
            let y2 = root.1 * root.1;
            let normal = (root.0.mul_sub(root.0, y2), root.0 * (root.1 + root.1));
            let cosine = dot(root, previous);
            previous = root;
            least_cosine = least_cosine.min(cosine);
            product.mantissa *= cosine * slots[3].load(simd);
            norms.mantissa *= root.0.mul_add(root.0, y2);

            let half_xi = arctangent.angle(slots[2].load(simd), cosine);
            moment = (half_xi.mul_add(vertex.0, moment.0), half_xi.mul_add(vertex.1, moment.1));
            inertia = half_xi.mul_add(dot(vertex, vertex), inertia);
            let (offset, step) = (dot(vertex, normal), side.span.load(simd) * g);
            area = step.mul_add(offset, area);
            vertex = ((-step).mul_add(normal.1, vertex.0), step.mul_add(normal.0, vertex.1));
            slots[0].store(normal.0);
            slots[1].store(normal.1);
            slots[2].store(offset);
        }
        product.rescale();
        norms.rescale();
    }
    product.mantissa /= norms.mantissa * norms.mantissa * norms.mantissa;
    product.exponent -= norms.exponent * 3.0;
    Polygon {
        moment: (moment.0 * 2.0, moment.1 * 2.0),
        inertia: inertia * 2.0,
        twice_area: area,
        product,
        least_cosine,
    }
}
