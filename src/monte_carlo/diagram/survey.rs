//! One cell at its true size, what its Poisson surroundings show, and the plain way to find that out.

use rand::Rng;
use spade::Triangulation;

use super::surroundings::{Role, Surroundings, Vertex};
use crate::math::geometry::{angle_between, minus};
use crate::monte_carlo::sampler::shape::Shape;

/// The first ring of points reaches this far beyond the farthest first neighbour.
pub(super) const MARGIN: f64 = 1.0;
/// The width of each later ring. A change to either number changes what a block draws.
pub(super) const RING_WIDTH: f64 = 0.7;

/// How much of a cell's surroundings is to be measured.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The outermost shell. The first is always measured.
    pub depth: usize,
    /// Whether the first neighbours' areas and perimeters are wanted.
    pub sizes: bool,
}

/// What a measure of the surroundings is told about one cell.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// The cell at its true size, with its particle at the origin.
    pub shape: Shape,
    /// The angle from each first neighbour to the next, as seen from the origin.
    pub turns: Vec<f64>,
    /// The number of sides of each first neighbour, in the order of the cell's own sides.
    pub neighbour_sides: Vec<u32>,
    /// Their areas, if [`Request::sizes`] asks for them.
    pub neighbour_areas: Vec<f64>,
    /// Their perimeters, if [`Request::sizes`] asks for them.
    pub neighbour_perimeters: Vec<f64>,
    /// The mean distance between two adjacent second neighbours that share a first neighbour.
    pub outer_spacing: f64,
    /// Shells 2 and up, as far as they were asked for.
    pub outer_shells: Vec<Shell>,
}

/// The cells that are a given number of steps from the central one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shell {
    pub cells: u32,
    /// The sides of all the shell's cells together.
    pub sides: u32,
}

impl Survey {
    /// The reference implementation, for a shape at its true size. What lies beyond the first neighbours' needs
    /// is drawn from `far`, so that their values do not depend on the depth.
    pub(super) fn by_triangulation(
        shape: Shape,
        request: Request,
        near: &mut impl Rng,
        far: &mut impl Rng,
    ) -> Self {
        let mut surroundings = Surroundings::new(&shape, MARGIN, near);
        let first = surroundings.first.clone();
        surroundings.settle(&first, RING_WIDTH, near);
        let FirstShell { neighbour_sides, outer_spacing } = look_around(&surroundings);
        let sized = if request.sizes { &first[..] } else { &[] };
        let outlines: Vec<Shape> =
            sized.iter().map(|&particle| outline(surroundings.mesh.vertex(particle))).collect();
        let following = shape.neighbours.iter().cycle().skip(1);
        Self {
            turns: shape
                .neighbours
                .iter()
                .zip(following)
                .map(|(&here, &next)| angle_between(here, next))
                .collect(),
            neighbour_sides,
            neighbour_areas: outlines.iter().map(Shape::area).collect(),
            neighbour_perimeters: outlines.iter().map(Shape::perimeter).collect(),
            outer_spacing,
            outer_shells: count_shells(&mut surroundings, request.depth, far),
            shape,
        }
    }
}

/// The vertices of a settled particle's cell, as seen from that particle.
fn outline(particle: Vertex) -> Shape {
    let faces = particle.out_edges().filter_map(|edge| edge.face().as_inner());
    let vertices = faces.map(|face| minus(face.circumcenter().into(), particle.data().at)).collect();
    Shape { vertices, ..Shape::default() }
}

/// Counts the cells and sides of shells 2 to `depth`. The first neighbours must be settled.
pub(super) fn count_shells(
    surroundings: &mut Surroundings,
    depth: usize,
    random: &mut impl Rng,
) -> Vec<Shell> {
    let shells = surroundings.outer_shells(depth, RING_WIDTH, random);
    let sides = |&particle| surroundings.mesh.vertex(particle).out_edges().count() as u32;
    shells
        .iter()
        .map(|shell| Shell { cells: shell.len() as u32, sides: shell.iter().map(sides).sum() })
        .collect()
}

/// The fields of a [`Survey`] that the first neighbours' cells decide.
pub(super) struct FirstShell {
    pub neighbour_sides: Vec<u32>,
    pub outer_spacing: f64,
}

/// Measures the cells of the first neighbours, which must be settled.
pub(super) fn look_around(surroundings: &Surroundings) -> FirstShell {
    let mut outer_length = 0.0;
    let mut outer_pairs = 0u32;
    let mut neighbour_sides = vec![0; surroundings.first.len()];
    for (sides, &particle) in neighbour_sides.iter_mut().zip(&surroundings.first) {
        for edge in surroundings.mesh.vertex(particle).out_edges() {
            *sides += 1;
            let opposite = edge.next();
            if opposite.vertices().iter().all(|end| end.data().role == Role::Outer) {
                outer_length += opposite.length_2().sqrt();
                outer_pairs += 1;
            }
        }
    }
    FirstShell { neighbour_sides, outer_spacing: outer_length / f64::from(outer_pairs) }
}
