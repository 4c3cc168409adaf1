//! One cell, with its particle at the origin.

use crate::math::geometry::{Point, cross, length, minus, scaled};

/// A convex polygon, anticlockwise. Side `m` runs from vertex `m` to vertex `m + 1`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub vertices: Vec<Point>,
    /// The first neighbours: the particle's reflections in the sides.
    pub neighbours: Vec<Point>,
    /// Area of the union of the discs about the vertices that pass through the particle.
    pub flower_area: f64,
}

impl Shape {
    /// Multiplies every length by `factor`.
    pub fn scale(&mut self, factor: f64) {
        for point in self.vertices.iter_mut().chain(&mut self.neighbours) {
            *point = scaled(*point, factor);
        }
        self.flower_area *= factor * factor;
    }

    /// The two ends of each side.
    fn sides(&self) -> impl Iterator<Item = (Point, Point)> {
        let starts = self.vertices.iter().copied();
        let ends = starts.clone().cycle().skip(1);
        starts.zip(ends)
    }

    pub fn perimeter(&self) -> f64 {
        self.sides().map(|(from, to)| length(minus(to, from))).sum()
    }

    pub fn area(&self) -> f64 {
        0.5 * self.sides().map(|(a, b)| cross(a, b)).sum::<f64>()
    }

    /// The mean distance from the particle to the sides.
    pub fn radius(&self) -> f64 {
        let total: f64 = self.neighbours.iter().map(|&point| length(point)).sum();
        // A side lies halfway to its neighbour.
        0.5 * total / self.neighbours.len() as f64
    }
}

/// A shape with the logarithm of its weight, as a sampler's reference implementation returns it.
pub struct WeightedShape {
    #[cfg_attr(not(test), expect(dead_code, reason = "the kernels are tested against it"))]
    pub ln_weight: f64,
    pub shape: Shape,
}
