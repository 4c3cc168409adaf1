//! The Delaunay triangulation of a cell's particle, its first neighbours, and Poisson points
//! outside its flower, which are drawn outwards in rings for as long as they are needed.

use std::f64::consts::{PI, TAU};

use libm::{atan2, log1p, sincos};
use rand::{Rng, RngExt};
use spade::handles::{FaceHandle, FixedVertexHandle, InnerTag, VertexHandle};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::math::geometry::{Point, dot, length};
use crate::monte_carlo::sampler::shape::Shape;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Central,
    First,
    Outer,
}

#[derive(Clone, Copy)]
pub struct Particle {
    pub at: Point,
    pub role: Role,
}

impl HasPosition for Particle {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.at.into()
    }
}

impl Particle {
    fn new(at: Point, role: Role) -> Self {
        // The predicates refuse tiny coordinates other than 0.
        Self { at: spade::mitigate_underflow(at.into()).into(), role }
    }
}

pub type Vertex<'a> = VertexHandle<'a, Particle>;
pub type Face<'a> = FaceHandle<'a, InnerTag, Particle, (), (), ()>;

/// Unit-density Poisson points outside a flower, nearest first.
struct Rings<'a> {
    shape: &'a Shape,
    /// The sides' polar angles, sorted, each with its index.
    normals: Vec<(f64, usize)>,
    /// Every point within this distance has been drawn.
    reach: f64,
}

impl<'a> Rings<'a> {
    fn new(shape: &'a Shape) -> Self {
        let mut normals: Vec<(f64, usize)> =
            shape.neighbours.iter().map(|p| atan2(p[1], p[0])).zip(0..).collect();
        normals.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The flower covers the disc out to the nearest first neighbour.
        Self {
            shape,
            normals,
            reach: shape.neighbours.iter().map(|&point| length(point)).fold(f64::MAX, f64::min),
        }
    }

    /// In any direction the flower ends on the disc of the vertex that sticks out furthest.
    fn in_flower(&self, point: Point, angle: f64) -> bool {
        let next_side =
            self.normals[self.normals.partition_point(|normal| normal.0 < angle) % self.normals.len()].1;
        dot(point, point) <= 2.0 * dot(point, self.shape.vertices[next_side])
    }

    /// The points of the next ring, by angle.
    fn extend(&mut self, reach: f64, random: &mut impl Rng) -> Vec<Particle> {
        let mut ring: Vec<(f64, Point)> = Vec::with_capacity(64);
        let mut square = self.reach * self.reach;
        loop {
            square -= log1p(-random.random::<f64>()) / PI;
            if square > reach * reach {
                break;
            }
            let angle = TAU * random.random::<f64>() - PI;
            let (sin, cos) = sincos(angle);
            let point = [square.sqrt() * cos, square.sqrt() * sin];
            if !self.in_flower(point, angle) {
                ring.push((angle, point));
            }
        }
        self.reach = self.reach.max(reach);
        ring.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ring.into_iter().map(|(_, at)| Particle::new(at, Role::Outer)).collect()
    }
}

pub struct Surroundings<'a> {
    pub mesh: DelaunayTriangulation<Particle>,
    pub central: FixedVertexHandle,
    /// The first neighbours, in the order of the sides.
    pub first: Vec<FixedVertexHandle>,
    rings: Rings<'a>,
}

const FINITE: &str = "a sampled cell has finite coordinates";

impl<'a> Surroundings<'a> {
    /// Starts with the points up to `margin` beyond the farthest first neighbour.
    pub fn new(shape: &'a Shape, margin: f64, random: &mut impl Rng) -> Self {
        let mut rings = Rings::new(shape);
        let farthest = shape.neighbours.iter().map(|&point| length(point)).fold(0.0, f64::max);
        let mut mesh =
            DelaunayTriangulation::bulk_load(rings.extend(farthest + margin, random)).expect(FINITE);
        // In this order each insertion flips few edges, nearly cocircular though the points are.
        let mut insert = |at: Point, role: Role| mesh.insert(Particle::new(at, role)).expect(FINITE);
        let central = insert([0.0, 0.0], Role::Central);
        let first = shape.neighbours.iter().map(|&at| insert(at, Role::First)).collect();
        Self { mesh, central, first, rings }
    }

    /// Whether no unknown point can change this particle's cell: the circles of its triangles lie within the reach.
    pub fn is_certain(&self, vertex: Vertex) -> bool {
        let is_inside = |face: Face| {
            let (centre, radius2) = face.circumcircle();
            length(centre.into()) + radius2.sqrt() <= self.rings.reach
        };
        vertex.out_edges().all(|edge| edge.face().as_inner().is_some_and(is_inside))
    }

    pub fn reach(&self) -> f64 {
        self.rings.reach
    }

    pub fn grow_to(&mut self, reach: f64, random: &mut impl Rng) {
        for particle in self.rings.extend(reach, random) {
            self.mesh.insert(particle).expect(FINITE);
        }
    }

    /// Adds rings of this width until the cells of these particles are certain.
    pub fn settle(&mut self, particles: &[FixedVertexHandle], ring_width: f64, random: &mut impl Rng) {
        for &particle in particles {
            while !self.is_certain(self.mesh.vertex(particle)) {
                self.grow_to(self.reach() + ring_width, random);
            }
        }
    }

    /// The particles of shells 2 to `depth`, all settled. The first neighbours must be settled already.
    /// A certain cell keeps its neighbours whatever is drawn later, so each shell fixes the next.
    pub fn outer_shells(
        &mut self,
        depth: usize,
        ring_width: f64,
        random: &mut impl Rng,
    ) -> Vec<Vec<FixedVertexHandle>> {
        let (mut shells, mut counted) = (Vec::new(), Vec::new());
        for _ in 1..depth {
            counted.resize(self.mesh.num_vertices(), false);
            let inner = shells.last().unwrap_or(&self.first);
            let beside = inner
                .iter()
                .flat_map(|&particle| self.mesh.vertex(particle).out_edges().map(|edge| edge.to()));
            let is_new = |vertex: &Vertex| {
                vertex.data().role == Role::Outer && !std::mem::replace(&mut counted[vertex.index()], true)
            };
            let shell: Vec<FixedVertexHandle> = beside.filter(is_new).map(|vertex| vertex.fix()).collect();
            self.settle(&shell, ring_width, random);
            shells.push(shell);
        }
        shells
    }
}
