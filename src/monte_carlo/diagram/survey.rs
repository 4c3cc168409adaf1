//! One cell at its true size, and what its Poisson surroundings show.

use rand::Rng;
use spade::Triangulation;

use super::draw_size;
use super::surroundings::{Role, Surroundings};
use crate::monte_carlo::sampler::shape::Shape;

pub struct Survey {
    pub shape: Shape,
    /// The number of sides of each first neighbour, in the order of the cell's own sides.
    pub neighbour_sides: Vec<u32>,
    /// The mean distance between two adjacent second neighbours that share a first neighbour.
    pub outer_spacing: f64,
    /// Shells 2 and up, as far as they were asked for.
    pub outer_shells: Vec<Shell>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shell {
    pub cells: u32,
    /// The sides of all those cells together.
    pub sides: u32,
}

impl Survey {
    /// Gives the shape a size, and surroundings out to shell `depth`. What lies beyond the
    /// first neighbours' needs is drawn from `far`, so that their values do not depend on the depth.
    pub fn take(shape: Shape, depth: usize, near: &mut impl Rng, far: &mut impl Rng) -> Self {
        const MARGIN: f64 = 1.0;
        let shape = draw_size(shape, near);
        let mut surroundings = Surroundings::new(&shape, MARGIN, near);
        surroundings.settle(&surroundings.first.clone(), RING_WIDTH, near);
        let (neighbour_sides, outer_spacing) = look_around(&surroundings);
        let outer_shells = count_shells(&mut surroundings, depth, far);
        Self { shape, neighbour_sides, outer_spacing, outer_shells }
    }
}

pub(super) const RING_WIDTH: f64 = 0.7;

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

pub(super) fn look_around(surroundings: &Surroundings) -> (Vec<u32>, f64) {
    let (mut outer_length, mut outer_pairs) = (0.0, 0u32);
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
    (neighbour_sides, outer_length / f64::from(outer_pairs))
}
