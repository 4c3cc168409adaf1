//! The shapes of eight attempts, side by side.
//!
//! Stored sums depend on the last bit of a shape. So each sampler's file `shapes.rs` takes the steps of its `scalar.rs` in the
//! same order, and fuses none of them.

use fearless_simd::prelude::*;

use super::shape::Shape;
use crate::math::lanes::{Floats, Lanes, Mask};
use crate::math::vector::Vector;

/// One side of eight shapes. Until they are finished, a sampler uses both fields as working space.
#[derive(Clone, Copy, Default)]
pub struct ShapeSide {
    /// The vertex at which the side starts.
    pub vertex: Vector<Lanes>,
    /// The first neighbour across the side.
    pub neighbour: Vector<Lanes>,
}

/// Up to eight shapes, at arbitrary scales.
#[derive(Default)]
pub struct Shapes {
    pub(super) sides: Vec<ShapeSide>,
    flower_area: Lanes,
    made: u8,
}

impl Shapes {
    /// Completes the shapes whose sides have been stored. The lanes outside `sound` have none.
    #[inline(always)]
    pub(super) fn finish<S: Simd>(&mut self, flower_area: Floats<S>, sound: Mask<S>) {
        self.flower_area.store(flower_area);
        self.made = (sound & flower_area.simd_gt(0.0) & flower_area.is_finite()).to_bitmask() as u8;
    }

    pub fn sides(&self) -> &[ShapeSide] {
        &self.sides
    }

    pub fn flower_area(&self) -> &Lanes {
        &self.flower_area
    }

    /// One bit for each lane, from the lowest, set if it holds a shape.
    pub fn made(&self) -> u8 {
        self.made
    }

    pub fn has(&self, lane: usize) -> bool {
        (self.made >> lane) & 1 == 1
    }

    /// Overwrites `shape` with the one in this lane.
    pub fn copy(&self, lane: usize, shape: &mut Shape) {
        let point = |vector: &Vector<Lanes>| [vector.x.0[lane], vector.y.0[lane]];
        shape.vertices.clear();
        shape.vertices.extend(self.sides.iter().map(|side| point(&side.vertex)));
        shape.neighbours.clear();
        shape.neighbours.extend(self.sides.iter().map(|side| point(&side.neighbour)));
        shape.flower_area = self.flower_area.0[lane];
    }
}
