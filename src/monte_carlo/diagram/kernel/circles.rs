//! The circles of triangles, in double precision.

use fearless_simd::prelude::*;

use super::ROUNDING;
use crate::math::lanes::Native;
use crate::math::vector::Vector;

/// The circle of one triangle in each lane.
pub struct Circles<S: Simd> {
    pub centre: Vector<Native<S>>,
    /// A point whose squared distance from the centre is above this lies outside the circle, whatever the rounding.
    pub safe_square: Native<S>,
    /// How far the circle reaches from the origin.
    pub reach: Native<S>,
    /// The most by which rounding in the three points can move any part of the circle.
    pub slack: Native<S>,
    /// Whether the triangle is anticlockwise, and its circle lies safely within the rings and leaves out the origin.
    /// Only then do the other fields hold.
    pub fits: S::mask64s,
}

impl<S: Simd> Circles<S> {
    #[inline(always)]
    pub fn through(
        start: Vector<Native<S>>,
        end: Vector<Native<S>>,
        apex: Vector<Native<S>>,
        reach_of_rings: f64,
    ) -> Self {
        let along = end - start;
        let to_apex = apex - start;
        let twice_area = along.unfused_cross(to_apex);
        let inverse = twice_area.recip();
        let cotangent = to_apex.dot(apex - end) * inverse;
        let offset = Vector::new(-along.y, along.x).mul_add(cotangent, along) * 0.5;
        let centre = start + offset;
        let square = offset.dot(offset);
        // `docs/theory/neighbours.md` derives the factor.
        let slack = square * (inverse * (12.0 * ROUNDING * reach_of_rings));
        // This is above (radius + slack)², and need not wait for a root.
        let safe_square = slack.mul_add(square + slack + 1.0, square);
        let squared_distance = centre.dot(centre);
        let reach = squared_distance.sqrt() + square.sqrt();
        let fits = twice_area.simd_gt(0.0)
            & (reach + slack).simd_lt(reach_of_rings)
            & safe_square.simd_lt(squared_distance);
        Self { centre, safe_square, reach, slack, fits }
    }
}
