//! One cell and enough of the diagram around it to fill a picture.

use std::collections::HashMap;
use std::f64::consts::PI;

use fearless_simd::Level;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use spade::Triangulation;
use spade::handles::FixedVertexHandle;

use super::draw_size;
pub use super::surroundings::Role;
use super::surroundings::{Surroundings, Vertex};
use crate::error::Result;
use crate::math::geometry::{Point, length, minus};
use crate::monte_carlo::sampler::shape::Shape;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::{Batch, Block, Kind, RowId, Sampler, Scratch};

#[derive(Clone, Copy, PartialEq)]
pub enum Recipe {
    /// The shape is picked by weight, and the size is drawn.
    TrueLaw,
    /// Hilhorst's: the first successful attempt, with its radius set to √(n/4π).
    Paper,
}

/// A pick among K candidates is biased by about (relative variance of the weight)/K.
const CANDIDATES: u32 = 1024;

pub struct SceneGenerator {
    sampler: Sampler,
    recipe: Recipe,
    random: ChaCha8Rng,
    scratch: Scratch,
    blocks: u32,
}

impl SceneGenerator {
    pub fn new(n: u32, seed: u64, recipe: Recipe, level: Level) -> Self {
        let sampler = if recipe == Recipe::Paper { Kind::Hilhorst } else { Kind::Boost };
        let sampler = Sampler::new(seed, RowId { n, sampler }, level);
        Self {
            random: sampler.stream(Purpose::Picture, 0),
            sampler,
            recipe,
            scratch: Scratch::default(),
            blocks: 0,
        }
    }

    pub(super) fn shape(&mut self) -> Result<Shape> {
        let mut chosen: Option<Shape> = None;
        loop {
            let mut total = 0.0;
            let pick = |batch: &Batch| {
                for lane in batch.outcome.successful_lanes() {
                    let weight = batch.outcome.weight.0[lane];
                    total += weight;
                    let replace = match self.recipe {
                        Recipe::TrueLaw => self.random.random::<f64>() * total < weight,
                        Recipe::Paper => chosen.is_none(),
                    };
                    if replace && let Some(shape) = batch.shape(lane) {
                        chosen = Some(shape);
                    }
                }
            };
            let attempts = if self.recipe == Recipe::Paper { 8 } else { CANDIDATES };
            let block = Block { number: self.blocks.into(), group: self.blocks, first: 0, attempts };
            self.sampler.run(block, &mut self.scratch, pick)?;
            self.blocks += 1;
            if let Some(mut shape) = chosen {
                match self.recipe {
                    Recipe::TrueLaw => shape = draw_size(shape, &mut self.random),
                    Recipe::Paper => {
                        shape.scale((shape.vertices.len() as f64 / (4.0 * PI)).sqrt() / shape.radius())
                    }
                }
                return Ok(shape);
            }
        }
    }

    /// A diagram with `depth` shells marked, which is certain out to `reach(shape, extent)` from the particle.
    /// Asking for more depth or reach changes nothing within the lesser one.
    pub fn scene(&mut self, depth: usize, reach: impl Fn(&Shape, f64) -> f64) -> Result<Scene> {
        loop {
            let shape = self.shape()?;
            let mut surroundings = Surroundings::new(&shape, 0.0, &mut self.random);
            let central = surroundings.mesh.vertex(surroundings.central);
            // Rounding can hide a side, very rarely; see `MAX_SIDES_IN_DIAGRAM`.
            if central.out_edges().filter(|edge| edge.to().data().role == Role::First).count()
                == shape.vertices.len()
            {
                let shells = find_shells(&mut surroundings, depth, &mut self.random);
                let corners =
                    shells.iter().flatten().flat_map(|&particle| outline(surroundings.mesh.vertex(particle)));
                let extent = corners.flatten().map(f64::abs).fold(0.0, f64::max);
                let cells = fill(&mut surroundings, &shells, reach(&shape, extent), &mut self.random);
                return Ok(Scene { shape, extent, cells });
            }
        }
    }
}

pub struct Cell {
    pub particle: Point,
    pub role: Role,
    /// Its number of steps from the central cell, if it is in one of the marked shells.
    pub shell: Option<usize>,
    /// Anticlockwise. Empty on the rim, where the cell is not certain.
    pub outline: Vec<Point>,
    /// The role of the particle across the side that ends at each corner.
    pub across: Vec<Role>,
}

pub struct Scene {
    pub shape: Shape,
    /// Half the side of the square about the particle that holds the marked shells.
    pub extent: f64,
    /// The central one, then its neighbours in order, then the rest.
    pub cells: Vec<Cell>,
}

/// The surroundings always grow by this much, so that they do not depend on what is asked for.
const RING_WIDTH: f64 = 2.0;

fn outline(vertex: Vertex) -> Vec<Point> {
    vertex.out_edges().filter_map(|edge| Some(edge.face().as_inner()?.circumcenter().into())).collect()
}

/// The particles of shells 1 to `depth`.
fn find_shells(
    surroundings: &mut Surroundings,
    depth: usize,
    random: &mut ChaCha8Rng,
) -> Vec<Vec<FixedVertexHandle>> {
    let first = surroundings.first.clone();
    surroundings.settle(&first, RING_WIDTH, random);
    [first].into_iter().chain(surroundings.outer_shells(depth, RING_WIDTH, random)).take(depth).collect()
}

/// Grows the surroundings until certain cells cover the disc of radius `reach`.
fn fill(
    surroundings: &mut Surroundings,
    shells: &[Vec<FixedVertexHandle>],
    reach: f64,
    random: &mut ChaCha8Rng,
) -> Vec<Cell> {
    // Certain cells cover the disc once each that may touch it has only certain neighbours.
    let covered = |surroundings: &Surroundings| {
        let certain: Vec<bool> =
            surroundings.mesh.vertices().map(|vertex| surroundings.is_certain(vertex)).collect();
        let may_touch = |vertex: &Vertex| {
            let own = vertex.data().at;
            let extent =
                || outline(*vertex).into_iter().map(|corner| length(minus(corner, own))).fold(0.0, f64::max);
            vertex.data().role != Role::Outer || (certain[vertex.index()] && length(own) - extent() < reach)
        };
        let enclosed = |vertex: Vertex| vertex.out_edges().all(|edge| certain[edge.to().index()]);
        surroundings.mesh.vertices().filter(may_touch).all(enclosed)
    };
    while surroundings.reach() < reach + 4.0 || !covered(surroundings) {
        surroundings.grow_to(surroundings.reach() + RING_WIDTH, random);
    }
    let mesh = &surroundings.mesh;
    let shell_of: HashMap<FixedVertexHandle, usize> = shells
        .iter()
        .zip(1..)
        .flat_map(|(shell, k)| shell.iter().map(move |&particle| (particle, k)))
        .collect();
    let cell = |particle: FixedVertexHandle| {
        let vertex = mesh.vertex(particle);
        let across = vertex.out_edges().map(|edge| edge.to().data().role).collect();
        let outline = if surroundings.is_certain(vertex) { outline(vertex) } else { Vec::new() };
        Cell {
            particle: vertex.data().at,
            role: vertex.data().role,
            shell: shell_of.get(&particle).copied(),
            outline,
            across,
        }
    };
    let outer = mesh.vertices().filter(|vertex| vertex.data().role == Role::Outer).map(|vertex| vertex.fix());
    [surroundings.central]
        .into_iter()
        .chain(surroundings.first.iter().copied())
        .chain(outer)
        .map(cell)
        .collect()
}
