//! The Delaunay triangulation of a cell's particle, its first neighbours, and Poisson points
//! outside its flower, which are drawn outwards in rings for as long as they are needed.

use std::f64::consts::{PI, TAU};

use libm::{atan2, log1p, sincos};
use rand::{Rng, RngExt};
use spade::handles::{FaceHandle, FixedVertexHandle, InnerTag, VertexHandle};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::math::geometry::{Point, dot, length};
use crate::monte_carlo::sampler::shape::Shape;

/// What a particle is to the central cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The cell's own particle, at the origin.
    Central,
    /// A first neighbour, which lies across one of the cell's sides.
    First,
    /// A Poisson point outside the cell's flower.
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

/// The direction in which one side of the cell faces.
struct Normal {
    /// The polar angle, from −π to π.
    angle: f64,
    side: usize,
}

/// Unit-density Poisson points outside a flower, nearest first.
struct Rings<'a> {
    shape: &'a Shape,
    /// One for each side, sorted by angle.
    normals: Vec<Normal>,
    /// Every point within this distance has been drawn.
    reach: f64,
}

impl<'a> Rings<'a> {
    fn new(shape: &'a Shape) -> Self {
        let normal = |(side, &[x, y]): (usize, &Point)| Normal { angle: atan2(y, x), side };
        let mut normals: Vec<Normal> = shape.neighbours.iter().enumerate().map(normal).collect();
        normals.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        // The flower covers the disc out to the nearest first neighbour.
        let reach = shape.neighbours.iter().map(|&point| length(point)).fold(f64::MAX, f64::min);
        Self { shape, normals, reach }
    }

    /// Whether a point, which has this polar angle, lies in the cell's flower.
    fn in_flower(&self, point: Point, angle: f64) -> bool {
        // In any direction the flower ends on the disc of the vertex that sticks out furthest.
        let passed = self.normals.partition_point(|normal| normal.angle < angle);
        let next_side = self.normals[passed % self.normals.len()].side;
        dot(point, point) <= 2.0 * dot(point, self.shape.vertices[next_side])
    }

    /// Draws the points out to a new reach, and returns them in order of angle.
    fn extend(&mut self, reach: f64, random: &mut impl Rng) -> Vec<Particle> {
        let mut ring: Vec<(f64, Point)> = Vec::with_capacity(64);
        let mut square = self.reach * self.reach;
        loop {
            // The area between one point's circle and the next is an exponential variate.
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
        ring.sort_unstable_by(|(angle, _), (other, _)| angle.total_cmp(other));
        ring.into_iter().map(|(_, at)| Particle::new(at, Role::Outer)).collect()
    }
}

/// A cell among as many of the Poisson points around it as have been drawn so far.
pub struct Surroundings<'a> {
    pub mesh: DelaunayTriangulation<Particle>,
    pub central: FixedVertexHandle,
    /// The first neighbours, in the order of the sides.
    pub first: Vec<FixedVertexHandle>,
    rings: Rings<'a>,
}

/// Why the triangulation cannot refuse a point.
const FINITE: &str = "a sampled cell has finite coordinates";

impl<'a> Surroundings<'a> {
    /// Starts with the points up to `margin` beyond the farthest first neighbour.
    pub fn new(shape: &'a Shape, margin: f64, random: &mut impl Rng) -> Self {
        let mut rings = Rings::new(shape);
        let farthest = shape.neighbours.iter().map(|&point| length(point)).fold(0.0, f64::max);
        let outer = rings.extend(farthest + margin, random);
        let mut mesh = DelaunayTriangulation::bulk_load(outer).expect(FINITE);
        // In this order each insertion flips few edges, nearly cocircular though the points are.
        let mut insert = |at: Point, role: Role| mesh.insert(Particle::new(at, role)).expect(FINITE);
        let central = insert([0.0, 0.0], Role::Central);
        let first = shape.neighbours.iter().map(|&at| insert(at, Role::First)).collect();
        Self { mesh, central, first, rings }
    }

    /// Whether no unknown point can change this particle's cell: the circles of its triangles lie within the reach.
    pub fn is_certain(&self, vertex: Vertex) -> bool {
        let is_inside = |face: Face| {
            let (centre, squared_radius) = face.circumcircle();
            length(centre.into()) + squared_radius.sqrt() <= self.rings.reach
        };
        vertex.out_edges().all(|edge| edge.face().as_inner().is_some_and(is_inside))
    }

    /// The distance from the origin within which every point has been drawn.
    pub fn reach(&self) -> f64 {
        self.rings.reach
    }

    /// Draws the points out to this distance from the origin, and adds them to the triangulation.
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
        let mut shells: Vec<Vec<FixedVertexHandle>> = Vec::new();
        let mut is_counted = Vec::new();
        for _ in 1..depth {
            is_counted.resize(self.mesh.num_vertices(), false);
            let mut shell = Vec::new();
            for &particle in shells.last().unwrap_or(&self.first) {
                for edge in self.mesh.vertex(particle).out_edges() {
                    let beside = edge.to();
                    if beside.data().role == Role::Outer && !is_counted[beside.index()] {
                        is_counted[beside.index()] = true;
                        shell.push(beside.fix());
                    }
                }
            }
            self.settle(&shell, ring_width, random);
            shells.push(shell);
        }
        shells
    }
}
