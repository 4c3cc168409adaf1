//! Eight attempts at once, one in each lane, in many short passes over the sides, which the processor overlaps well.
//!
//! The polygon is held turned by a right angle, so that a side points along its normal, and at whatever
//! scale it comes out. No vector is brought to unit length: those lengths go into one product instead.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fearless_simd::prelude::*;

use super::tuning::Constants;
use crate::math::elementary::{Arctangent, Product, RESCALE_EVERY, direction};
use crate::math::geometry::Point;
use crate::math::lanes::{Floats, Lanes, Mask, Real, by_parts, largest, splat};
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};

/// For each side: a vector along it, the factor x that makes that vector the side, and its offset from the origin.
type Work = [[Lanes; 4]];
type Pair<S> = (Floats<S>, Floats<S>);

#[inline(always)]
fn dot<S: Simd, V: Real<S>>(a: (V, V), b: (V, V)) -> V {
    a.0.mul_add(b.0, a.1 * b.1)
}

#[inline(always)]
fn cross<S: Simd, V: Real<S>>(a: (V, V), b: (V, V)) -> V {
    a.0.mul_sub(b.1, a.1 * b.0)
}

/// `ln_factor` is added to the logarithm of the weight.
#[inline(always)]
pub fn evaluate<S: Simd>(
    sides: &[Side],
    work: &mut Work,
    constants: &Constants,
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> Outcome {
    attempt(sides, work, constants, ln_factor, live).0
}

/// What it takes, with the working space, to walk round the cells.
#[derive(Default)]
pub struct Placement {
    first_vertex: [Lanes; 2],
    pub flower_area: Lanes,
}

impl Placement {
    /// The vertices of the cell in one lane, with its particle at the origin.
    pub fn vertices(&self, work: &Work, lane: usize) -> impl ExactSizeIterator<Item = Point> {
        let mut next = self.first_vertex.map(|coordinate| coordinate.0[lane]);
        work.iter().map(move |[x, y, span, _]| {
            let vertex = next;
            next = [vertex[0] + span.0[lane] * x.0[lane], vertex[1] + span.0[lane] * y.0[lane]];
            vertex
        })
    }
}

/// [`evaluate`] is slow to compile, so callers that can afford a call share this copy of it.
#[inline(never)]
pub fn evaluate_and_place<S: Simd>(
    sides: &[Side],
    work: &mut Work,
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
    work: &mut Work,
    constants: &Constants,
    ln_factor: Floats<S>,
    live: Mask<S>,
) -> (Outcome, Placement) {
    let (simd, &Constants { gamma, kappa, epsilon, a }) = (live.token(), constants);
    let mut product = Product::one(simd);
    let (modes, widest) = lay_out(simd, sides, work);
    let (c, total) = couple(sides, work, modes, gamma, &mut product);
    let speed2 = dot(c, c);
    let inverse_g = (1.0 - speed2).sqrt();
    let Moments { twice_area, t, k } = close(work, c, inverse_g, &mut product);

    // These are b, b' and |τ|² of the derivation, in units of √(T² − |K|²).
    let size = dot(k, k);
    let unit = t.mul_sub(t, size);
    let squeezed_t = size.mul_add(kappa * kappa, unit).sqrt();
    let factor = unit * (kappa * kappa - 1.0)
        / (t.mul_add(kappa, squeezed_t) * t.mul_add(squeezed_t, size.mul_add(-kappa, unit)));
    let mu = (k.0 * factor, k.1 * factor);
    let determinant = 1.0 - dot(mu, mu);
    let arctangent = if sides.len() < 48 {
        // Few batches would qualify for a cheaper one, and the choice would be hard to predict.
        Arctangent::Any
    } else {
        let (boost, squeeze) = ((speed2.sqrt() + 1.0) / inverse_g, (1.0 - determinant).sqrt() + 1.0);
        Arctangent::for_sines_up_to(0.5 * largest(widest * boost * squeeze * squeeze / determinant, live))
    };
    let (perimeter, least_sine) = squeeze(sides, work, mu, arctangent, &mut product);
    let (centre, inertia) = walk(work, mu, arctangent);

    // The particle's shift is a √g (√(1 + |k|²) c + k c̄), with c turned as the polygon is.
    let (c, pull) = ((c.1, -c.0), epsilon * kappa);
    let along = size.mul_add(pull * pull, unit).sqrt();
    let reach = perimeter * (a / TAU) / (unit * inverse_g).sqrt();
    let shift =
        (dot(k, c).mul_add(pull, along * c.0) * reach, cross(c, k).mul_add(pull, along * c.1) * reach);
    let twice_area = twice_area * determinant;
    let flower = (dot(shift, shift) - dot(centre, centre)).mul_add(TAU, inertia + twice_area);
    let particle = (centre.0 + shift.0, centre.1 + shift.1);
    let least = heights(work, particle, determinant * (4.0 * PI) / flower, &mut product);

    let sigma_perimeter = total * inverse_g;
    product.mantissa *= t * speed2.mul_add(-0.5, 1.0) * perimeter * perimeter * (a * a * kappa * kappa)
        / (squeezed_t * determinant * sigma_perimeter * sigma_perimeter);
    let succeeded = live & least.min(least_sine).simd_gt(0.0);
    let sizes = Sizes { perimeter, area: twice_area * 0.5, flower };
    let (mut placement, start) = (Placement::default(), first_corner(mu));
    placement.first_vertex[0].store(start.0 - particle.0);
    placement.first_vertex[1].store(start.1 - particle.1);
    placement.flower_area.store(flower);
    (Outcome::new(succeeded, succeeded, product.ln() + ln_factor, sizes), placement)
}

/// Sums over the drawn normals u, whose angles Φ run from −π to π.
struct Modes<S: Simd> {
    /// `Σ u`
    first: Pair<S>,
    /// `Σ u.x u`
    second: Pair<S>,
    /// `Σ u Φ/2`
    moment: Pair<S>,
}

/// Stores the drawn normals. Also returns the widest turn.
#[inline(always)]
fn lay_out<S: Simd>(simd: S, sides: &[Side], work: &mut Work) -> (Modes<S>, Floats<S>) {
    let (mut half, mut widest) = (splat(simd, -FRAC_PI_2), splat(simd, 0.0));
    for (side, slots) in sides.iter().zip(work.iter_mut()) {
        let turn = side.turn.load(simd);
        (half, widest) = (turn.mul_add(0.5, half), widest.max(turn));
        let (x, y) = direction(half);
        slots[0].store(x);
        slots[1].store(y);
        slots[2].store(half);
    }
    let [mut a, mut b, mut c, mut d, mut e, mut f] = [splat(simd, 0.0); 6];
    for [x, y, half, _] in work {
        let (x, y, half) = (x.load(simd), y.load(simd), half.load(simd));
        (a, b, c, d, e, f) =
            (a + x, b + y, x.mul_add(x, c), x.mul_add(y, d), x.mul_add(half, e), y.mul_add(half, f));
    }
    (Modes { first: (a, b), second: (c, d), moment: (e, f) }, widest)
}

/// Stores `x = e s`, and multiplies by `Π s`. Returns `c` and `Σ x`.
#[inline(always)]
fn couple<S: Simd>(
    sides: &[Side],
    work: &mut Work,
    modes: Modes<S>,
    gamma: f64,
    product: &mut Product<Floats<S>>,
) -> (Pair<S>, Floats<S>) {
    let (Modes { first, second, moment }, share) = (modes, gamma / sides.len() as f64);
    // γh = u.x (w.y + p u.x + q u.y) + u.y w.x + constant, where w changes from side to side.
    let drift = (first.0 * -share, first.1 * share);
    let start = (moment.0.mul_sub(2.0 * share, drift.1 * 0.5), moment.1.mul_add(-2.0 * share, drift.0 * 0.5));
    let (p, q) = (second.0.mul_sub(8.0 / 3.0 * share, 4.0 / 3.0 * gamma), second.1 * (8.0 / 3.0 * share));
    let inputs = [
        drift.0,
        drift.1,
        start.0,
        start.1,
        p,
        q,
        p.mul_sub(-0.5, gamma),
        product.mantissa,
        product.exponent,
    ];
    let [x, y, total, mantissa, exponent] = by_parts(
        p.simd,
        inputs,
        #[inline(always)]
        |part, [drift_x, drift_y, mut w_x, mut w_y, p, q, constant, mantissa, exponent]| {
            let ([mut c_x, mut c_y, mut total], mut product) =
                ([part.splat(0.0); 3], Product { mantissa, exponent });
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
                for (side, slots) in sides.iter().zip(work) {
                    let (u, turn) = ((part.load(&slots[0]), part.load(&slots[1])), part.load(&side.turn));
                    w_x += u.0.mul_add(TAU * share, turn * drift_x);
                    w_y += u.1.mul_add(-TAU * share, turn * drift_y);
                    let h = u.0.mul_add(u.0.mul_add(p, u.1.mul_add(q, w_y)), u.1.mul_add(w_x, constant));
                    let s = h + h.mul_add(h, 1.0).sqrt();
                    let x = part.load(&side.span) * s;
                    (c_x, c_y, total) = (x.mul_add(u.0, c_x), x.mul_add(u.1, c_y), total + x);
                    product.mantissa *= s;
                    part.store(&mut slots[2], x);
                }
                product.rescale();
            }
            [c_x, c_y, total, product.mantissa, product.exponent]
        },
    );
    *product = Product { mantissa, exponent };
    let inverse = 1.0 / total;
    ((x * inverse, y * inverse), total)
}

/// The closed polygon's T and K are both multiplied by the same positive factor.
struct Moments<S: Simd> {
    twice_area: Floats<S>,
    t: Floats<S>,
    k: Pair<S>,
}

/// Stores the boosted normals, and multiplies by their lengths `g (1 − d)`.
#[inline(always)]
fn close<S: Simd>(
    work: &mut Work,
    c: Pair<S>,
    inverse_g: Floats<S>,
    product: &mut Product<Floats<S>>,
) -> Moments<S> {
    let g = 1.0 / inverse_g;
    let inputs = [c.0 * g, c.1 * g, g, inverse_g / (inverse_g + 1.0), product.mantissa, product.exponent];
    let [twice_area, x, y, xx, xy, yy, mantissa, exponent] = by_parts(
        g.simd,
        inputs,
        #[inline(always)]
        |part, [gc_x, gc_y, g, drag, mantissa, exponent]| {
            let [mut twice_area, mut x, mut y, mut xx, mut xy, mut yy] = [part.splat(0.0); 6];
            // Starting here keeps the polygon near the unit circle, and the sums small.
            let (mut corner, mut product) =
                ((part.splat(0.0), part.splat(1.0)), Product { mantissa, exponent });
            for work in work.chunks_mut(RESCALE_EVERY) {
                for slots in work {
                    let (u, span) = ((part.load(&slots[0]), part.load(&slots[1])), part.load(&slots[2]));
                    let gd = dot((gc_x, gc_y), u);
                    let pull = gd.mul_sub(drag, 1.0);
                    let normal = (pull.mul_add(gc_x, u.0), pull.mul_add(gc_y, u.1));
                    product.mantissa *= g - gd;
                    part.store(&mut slots[0], normal.0);
                    part.store(&mut slots[1], normal.1);

                    let side = (normal.0 * span, normal.1 * span);
                    let (fan, middle) =
                        (cross(corner, side), (side.0.mul_add(0.5, corner.0), side.1.mul_add(0.5, corner.1)));
                    corner = (corner.0 + side.0, corner.1 + side.1);
                    let (moment, slender) = ((middle.0 * fan, middle.1 * fan), fan * (1.0 / 12.0));
                    let spread = (side.0 * slender, side.1 * slender);
                    (twice_area, x, y) = (twice_area + fan, x + moment.0, y + moment.1);
                    xx = moment.0.mul_add(middle.0, spread.0.mul_add(side.0, xx));
                    xy = moment.0.mul_add(middle.1, spread.0.mul_add(side.1, xy));
                    yy = moment.1.mul_add(middle.1, spread.1.mul_add(side.1, yy));
                }
                product.rescale();
            }
            [twice_area, x, y, xx, xy, yy, product.mantissa, product.exponent]
        },
    );
    *product = Product { mantissa, exponent };
    let weight = twice_area * (9.0 / 8.0);
    let (xx, xy, yy) = (xx.mul_sub(weight, x * x), xy.mul_sub(weight, x * y), yy.mul_sub(weight, y * y));
    Moments { twice_area, t: xx + yy, k: (xx - yy, xy + xy) }
}

/// Stores the squeezed normals N and the tangents of the turns, and multiplies by `Π sin ξ / (ξ' |N|²)`.
/// Returns the perimeter, and a number that is positive if every ξ is below π.
#[inline(always)]
fn squeeze<S: Simd>(
    sides: &[Side],
    work: &mut Work,
    mu: Pair<S>,
    arctangent: Arctangent,
    product: &mut Product<Floats<S>>,
) -> Pair<S> {
    let simd = mu.0.simd;
    let (xx, xy, yy, mut perimeter) = (mu.0 + 1.0, mu.1, 1.0 - mu.0, splat(simd, 0.0));
    for [x, y, span, length] in work.iter_mut() {
        let boosted = (x.load(simd), y.load(simd));
        let normal = (dot((xx, xy), boosted), dot((xy, yy), boosted));
        let size = dot(normal, normal).sqrt();
        perimeter = span.load(simd).mul_add(size, perimeter);
        x.store(normal.0);
        y.store(normal.1);
        length.store(size);
    }
    let [least_sine, mantissa, exponent] = by_parts(
        simd,
        [product.mantissa, product.exponent],
        #[inline(always)]
        |part, [mantissa, exponent]| {
            let (mut least_sine, mut product, last) =
                (part.splat(1.0), Product { mantissa, exponent }, &work[work.len() - 1]);
            let (mut previous, mut previous_length) =
                ((part.load(&last[0]), part.load(&last[1])), part.load(&last[3]));
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks_mut(RESCALE_EVERY)) {
                let mut divisor = part.splat(1.0);
                for (side, slots) in sides.iter().zip(work) {
                    let (normal, length) =
                        ((part.load(&slots[0]), part.load(&slots[1])), part.load(&slots[3]));
                    let (sine, lengths) = (cross(previous, normal), length * previous_length);
                    part.store(&mut slots[3], arctangent.tangent(sine, lengths + dot(previous, normal)));
                    (previous, previous_length, least_sine) = (normal, length, least_sine.min(sine));
                    product.mantissa *= sine;
                    divisor *= lengths * lengths * part.load(&side.turn);
                }
                product.mantissa /= divisor;
                product.rescale();
            }
            [least_sine, product.mantissa, product.exponent]
        },
    );
    *product = Product { mantissa, exponent };
    (perimeter, least_sine)
}

/// Where the squeeze takes the point from which [`close`] started.
#[inline(always)]
fn first_corner<S: Simd>(mu: Pair<S>) -> Pair<S> {
    (mu.1, 1.0 - mu.0)
}

/// Stores the sides' offsets. Returns `Σ ξ S / 2π` and `Σ ξ |S|²`.
#[inline(always)]
fn walk<S: Simd>(work: &mut Work, mu: Pair<S>, arctangent: Arctangent) -> (Pair<S>, Floats<S>) {
    let simd = mu.0.simd;
    for [.., tangent] in work.iter_mut() {
        tangent.store(arctangent.angle_of_tangent(tangent.load(simd)));
    }
    let (mut corner, [mut x, mut y, mut inertia]) = (first_corner(mu), [splat(simd, 0.0); 3]);
    for slots in work {
        let (normal, span, half_xi) =
            ((slots[0].load(simd), slots[1].load(simd)), slots[2].load(simd), slots[3].load(simd));
        (x, y) = (half_xi.mul_add(corner.0, x), half_xi.mul_add(corner.1, y));
        inertia = half_xi.mul_add(dot(corner, corner), inertia);
        slots[3].store(cross(corner, normal));
        corner = (span.mul_add(normal.0, corner.0), span.mul_add(normal.1, corner.1));
    }
    ((x * (1.0 / PI), y * (1.0 / PI)), inertia + inertia)
}

/// Multiplies by `Π scale ρ |N|`, and returns the least `ρ |N|`.
#[inline(always)]
fn heights<S: Simd>(
    work: &Work,
    particle: Pair<S>,
    scale: Floats<S>,
    product: &mut Product<Floats<S>>,
) -> Floats<S> {
    let simd = scale.simd;
    let mut least = splat(simd, 1.0);
    for work in work.chunks(RESCALE_EVERY) {
        for [x, y, _, offset] in work {
            let height = offset.load(simd) - cross(particle, (x.load(simd), y.load(simd)));
            least = least.min(height);
            product.mantissa *= height * scale;
        }
        product.rescale();
    }
    least
}
