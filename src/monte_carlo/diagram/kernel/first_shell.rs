//! Measures the first neighbours' cells from their corners.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::links::Corner;
use super::particles::Places;
use crate::math::geometry::{Point, circumcentre, cross, dot, length, minus, plus};
use crate::math::lanes::{Floats, LANES, splat};
use crate::monte_carlo::diagram::Survey;

/// Working memory.
#[derive(Default)]
pub struct FirstShell {
    /// The squared distances between adjacent second neighbours.
    squares: Vec<f64>,
    /// For each first neighbour, the vertex of its cell that has been reached.
    reached: Vec<Point>,
}

/// The sum of the square roots, in an order that is the same at every SIMD level.
#[inline(always)]
fn sum_of_roots<S: Simd>(simd: S, squares: &[[f64; LANES]]) -> f64 {
    let mut sums = splat(simd, 0.0);
    for squares in squares {
        sums += Floats::load_array_ref(simd, squares).sqrt();
    }
    sums.to_array().iter().sum()
}

impl FirstShell {
    /// Fills in the neighbours' sides and the outer spacing.
    pub fn measure(&mut self, level: Level, corners: &[Corner], places: Places, survey: &mut Survey) {
        let n = survey.shape.neighbours.len();
        survey.neighbour_sides.clear();
        // Each has two corners on the central cell.
        survey.neighbour_sides.resize(n, 2);
        self.squares.resize(self.squares.len().max(corners.len() + LANES), 0.0);
        let sides = &mut survey.neighbour_sides[..];
        let squares = &mut self.squares[..];
        let mut pairs = 0;
        for &Corner { particle, from, apex } in corners {
            sides[usize::from(particle)] += 1;
            let step = minus(places.at(from), places.at(apex));
            squares[pairs] = dot(step, step);
            let are_both_outer = usize::from(from.min(apex)) >= n;
            pairs += usize::from(are_both_outer);
        }
        squares[pairs..][..LANES].fill(0.0);
        let (squares, _) = squares[..pairs.next_multiple_of(LANES)].as_chunks();
        survey.outer_spacing = dispatch!(level, simd => sum_of_roots(simd, squares)) / pairs as f64;
    }

    /// Fills in the neighbours' areas and perimeters.
    pub fn measure_sizes(&mut self, corners: &[Corner], places: Places, survey: &mut Survey) {
        let Survey { shape, neighbour_areas: areas, neighbour_perimeters: perimeters, .. } = survey;
        let n = shape.neighbours.len();
        for list in [&mut *areas, &mut *perimeters] {
            list.clear();
            list.resize(n, 0.0);
        }
        self.reached.clone_from(&shape.vertices);
        let mut go_to = |m: usize, vertex: Point| {
            let start = std::mem::replace(&mut self.reached[m], vertex);
            let side = minus(vertex, start);
            areas[m] += 0.5 * cross(minus(start, shape.neighbours[m]), side);
            perimeters[m] += length(side);
        };
        for &Corner { particle, from, apex } in corners {
            let triangle = [particle, from, apex].map(|id| places.at(id));
            go_to(particle.into(), plus(triangle[0], circumcentre(triangle)));
        }
        // The last side of each is the one that it shares with the central cell.
        for m in 0..n {
            go_to(m, shape.vertices[if m + 1 < n { m + 1 } else { 0 }]);
            go_to(m, shape.vertices[m]);
        }
    }
}
