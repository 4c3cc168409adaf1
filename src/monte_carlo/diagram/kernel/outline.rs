//! What the kernel needs to know of the central cell.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::particles::Places;
use super::{Doubt, larger};
use crate::math::elementary::like_libm::angle_between;
use crate::math::geometry::dot;
use crate::math::lanes::{Floats, LANES, Mask, first_lanes, splat};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::shape::Shape;

/// A bound on the relative error of the few operations in a test of the first neighbours, which are given exactly.
const ROUNDING: f64 = 1e-14;
/// This limits the size of the grid. The neighbours of a cell with 20,000 sides are about 80 away.
const FARTHEST_NEIGHBOUR: f64 = 300.0;

/// Distances from the central particle.
pub struct Outline {
    pub nearest_neighbour: f64,
    pub farthest_neighbour: f64,
    /// The flower lies within this distance.
    pub flower_reach: f64,
}

/// Whether the first neighbour `here` surely has a side of the cell, between those of `before` and `after`.
#[inline(always)]
fn has_side<S: Simd>(
    before: Vector<Floats<S>>,
    here: Vector<Floats<S>>,
    after: Vector<Floats<S>>,
) -> Mask<S> {
    let back = before - here;
    let ahead = after - here;
    let back_square = back.dot(back);
    let ahead_square = ahead.dot(ahead);
    let square = here.dot(here);
    let turn = back.cross(here);
    let is_anticlockwise = (turn * turn.abs()).simd_gt(back_square * square * (ROUNDING * ROUNDING));
    // This is positive if `after` lies outside the circle through the origin, `before` and `here`.
    let side = back_square * here.cross(ahead) + ahead_square * turn + square * back.cross(ahead);
    let squared_scale = back_square * ahead_square * square * (back_square + ahead_square + square);
    is_anticlockwise & (side * side.abs()).simd_gt(squared_scale * (ROUNDING * ROUNDING))
}

impl Outline {
    /// Checks that the first neighbours, with which the particles have just been started, each have a side of the cell.
    /// Writes the angle from each to the next into `turns`.
    pub fn of(level: Level, shape: &Shape, places: Places, turns: &mut Vec<f64>) -> Result<Self, Doubt> {
        dispatch!(level, simd => Self::in_vectors(simd, shape, places, turns))
    }

    #[inline(always)]
    fn in_vectors<S: Simd>(
        simd: S,
        shape: &Shape,
        places: Places,
        turns: &mut Vec<f64>,
    ) -> Result<Self, Doubt> {
        let n = shape.neighbours.len();
        let mut least_square = splat(simd, f64::MAX);
        let mut largest_square = splat(simd, 0.0);
        let mut is_doubtful = Mask::splat(simd, false);
        turns.clear();
        for first in (0..n).step_by(LANES) {
            let live = first_lanes(simd, n - first);
            let before = places.load(simd, first);
            let here = places.load(simd, first + 1);
            turns.extend_from_slice(angle_between(before, here).as_slice());
            is_doubtful |= live & !has_side(before, here, places.load(simd, first + 2));
            // The rings start and end just where the reference's do.
            let square = here.unfused_dot(here);
            least_square = live.select(least_square.min(square), least_square);
            largest_square = live.select(largest_square.max(square), largest_square);
        }
        turns.truncate(n);

        // The flower is made of discs about the vertices, which pass through the origin.
        let vertex_square = shape.vertices.iter().map(|&vertex| dot(vertex, vertex)).fold(0.0, larger);
        let outline = Self {
            nearest_neighbour: least_square.reduce_min().sqrt(),
            farthest_neighbour: largest_square.reduce_max().sqrt(),
            flower_reach: 2.001 * vertex_square.sqrt(),
        };
        let is_sound = is_doubtful.all_false() && outline.farthest_neighbour < FARTHEST_NEIGHBOUR;
        if is_sound { Ok(outline) } else { Err(Doubt) }
    }
}
