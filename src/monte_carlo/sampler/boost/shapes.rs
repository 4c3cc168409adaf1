//! The shapes of `scalar.rs`, eight at a time and with the same bits.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::reach;
use crate::math::elementary::like_libm::{Angle, angle_between};
use crate::math::lanes::{Floats, Lanes, Mask, splat};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::shapes::{ShapeSide, Shapes};

pub type Points<S> = Vector<Floats<S>>;

/// What a side holds while its shape is being made.
pub struct Draft<'a> {
    pub normal: &'a mut Vector<Lanes>,
    pub length: &'a mut Lanes,
    /// Carries a value from one pass to the next.
    pub spare: &'a mut Lanes,
}

impl<'a> Draft<'a> {
    #[inline(always)]
    pub fn of(side: &'a mut ShapeSide) -> Self {
        Self { normal: &mut side.neighbour, length: &mut side.vertex.x, spare: &mut side.vertex.y }
    }

    /// The corner at which this side ends, if it starts at `corner`.
    #[inline(always)]
    pub fn end<S: Simd>(&self, corner: Points<S>) -> Points<S> {
        let step = self.normal.load(corner.x.simd) * self.length.load(corner.x.simd);
        Vector::new(corner.x - step.y, corner.y + step.x)
    }
}

/// Stores as normals the unit vectors at the running sums of the turns, and as lengths the spans.
#[inline(always)]
pub fn lay_out<S: Simd>(simd: S, sides: &[Side], drafts: &mut [ShapeSide]) {
    let mut phi = splat(simd, 0.0);
    for (side, draft) in sides.iter().zip(drafts) {
        let draft = Draft::of(draft);
        phi += side.turn.load(simd);
        draft.normal.store(Angle::new(phi).direction());
        *draft.length = side.span;
    }
}

/// A Lorentz boost.
#[derive(Clone, Copy)]
pub struct Boost<S: Simd> {
    /// The velocity.
    pub c: Points<S>,
    /// `1/√(1 − |c|²)`
    pub g: Floats<S>,
}

impl<S: Simd> Boost<S> {
    #[inline(always)]
    fn normal(self, u: Points<S>) -> Points<S> {
        let Self { c, g } = self;
        let d = c.unfused_dot(u);
        (u - c * (g - g * g * d / (g + 1.0))) * (1.0 / (g * (1.0 - d)))
    }
}

/// Closes the chain of sides, and returns the boost that did so.
#[inline(always)]
pub fn close<S: Simd>(simd: S, drafts: &mut [ShapeSide]) -> Boost<S> {
    let mut gap = Points::splat(simd, 0.0, 0.0);
    for draft in drafts.iter_mut() {
        let draft = Draft::of(draft);
        gap = gap + draft.normal.load(simd) * draft.length.load(simd);
    }
    let c = gap / TAU;
    let g = 1.0 / (1.0 - c.unfused_dot(c)).sqrt();
    let boost = Boost { c, g };
    for draft in drafts {
        let draft = Draft::of(draft);
        let u = draft.normal.load(simd);
        draft.normal.store(boost.normal(u));
        draft.length.store(g * g * draft.length.load(simd) * (1.0 - c.unfused_dot(u)));
    }
    boost
}

/// Puts the particle at `shift` from `Σ ξ S / 2π`, and finishes the shapes. `previous` is the last side's normal.
#[inline(always)]
pub fn place<S: Simd>(mut previous: Points<S>, shift: Points<S>, shapes: &mut Shapes) {
    let simd = shift.x.simd;
    let origin = Points::splat(simd, 0.0, 0.0);
    let mut corner = origin;
    let mut moment = origin;
    for draft in &mut shapes.sides {
        let draft = Draft::of(draft);
        let normal = draft.normal.load(simd);
        let xi = angle_between(previous, normal);
        draft.spare.store(xi);
        moment = moment + corner * xi;
        corner = draft.end(corner);
        previous = normal;
    }
    let particle = moment / TAU + shift;

    let mut corner = origin;
    let mut flower_area = splat(simd, 0.0);
    let mut sound = Mask::splat(simd, true);
    for side in &mut shapes.sides {
        let draft = Draft::of(side);
        let normal = draft.normal.load(simd);
        let xi = draft.spare.load(simd);
        let vertex = corner - particle;
        let rho = vertex.unfused_dot(normal);
        sound &= xi.simd_gt(0.0) & rho.simd_gt(0.0);
        flower_area += xi * vertex.unfused_dot(vertex) + rho * draft.length.load(simd);
        corner = draft.end(corner);
        side.vertex.store(vertex);
        side.neighbour.store(normal * (rho * 2.0));
    }
    shapes.finish(flower_area, sound);
}

#[inline(always)]
pub fn make<S: Simd>(simd: S, sides: &[Side], shapes: &mut Shapes) {
    lay_out(simd, sides, &mut shapes.sides);
    let boost = close(simd, &mut shapes.sides);
    let last_normal = boost.normal(Points::splat(simd, 1.0, 0.0));
    place(last_normal, boost.c * (boost.g * reach(sides.len())), shapes);
}
