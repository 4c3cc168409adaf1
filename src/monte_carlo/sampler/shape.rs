//! One cell, with its particle at the origin.

use crate::math::geometry::{Point, cross, length, minus, scaled};

/// A convex polygon, anticlockwise. Side `m` runs from vertex `m` to vertex `m + 1`.
#[derive(Clone, Debug)]
pub struct Shape {
    pub vertices: Vec<Point>,
    /// The first neighbours: the particle's reflections in the sides.
    pub neighbours: Vec<Point>,
    /// Area of the union of the discs about the vertices that pass through the particle.
    pub flower_area: f64,
}

impl Shape {
    pub fn scale(&mut self, factor: f64) {
        for point in self.vertices.iter_mut().chain(&mut self.neighbours) {
            *point = scaled(*point, factor);
        }
        self.flower_area *= factor * factor;
    }

    fn sides(&self) -> impl Iterator<Item = (Point, Point)> {
        self.vertices.iter().copied().zip(self.vertices.iter().copied().cycle().skip(1))
    }

    pub fn perimeter(&self) -> f64 {
        self.sides().map(|(from, to)| length(minus(to, from))).sum()
    }

    pub fn area(&self) -> f64 {
        0.5 * self.sides().map(|(a, b)| cross(a, b)).sum::<f64>()
    }

    /// The mean distance from the particle to the sides.
    pub fn radius(&self) -> f64 {
        0.5 * self.neighbours.iter().map(|&point| length(point)).sum::<f64>() / self.neighbours.len() as f64
    }
}

/// What the reference implementations return.
pub struct WeightedShape {
    #[cfg_attr(not(test), expect(dead_code, reason = "the kernels are tested against it"))]
    pub ln_weight: f64,
    pub shape: Shape,
}
