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

/// How the central cell of a scene gets its shape and its size.
#[derive(Clone, Copy, PartialEq)]
pub enum Recipe {
    /// The shape is picked by weight, and the size is drawn.
    TrueLaw,
    /// Hilhorst's recipe: the first successful attempt, with its radius set to √(n/4π).
    Paper,
}

/// The attempts among which [`Recipe::TrueLaw`] picks. A pick among K is biased by about
/// (relative variance of the weight)/K.
const CANDIDATES: u32 = 1024;
/// The attempts that [`Recipe::Paper`] makes at a time: one vector of them.
const PAPER_ATTEMPTS: u32 = 8;
/// The surroundings always grow by this much, so that they do not depend on what is asked for.
const RING_WIDTH: f64 = 2.0;
/// Points are drawn at least this far beyond the disc that a scene must cover.
const LEAST_RIM: f64 = 4.0;

/// Draws one scene after another, each about a new cell with n sides.
pub struct SceneGenerator {
    sampler: Sampler,
    recipe: Recipe,
    random: ChaCha8Rng,
    scratch: Scratch,
    /// How many blocks of attempts have been made.
    blocks: u32,
}

impl SceneGenerator {
    pub fn new(n: u32, seed: u64, recipe: Recipe, level: Level) -> Self {
        let kind = match recipe {
            Recipe::TrueLaw => Kind::Boost,
            Recipe::Paper => Kind::Hilhorst,
        };
        let sampler = Sampler::new(seed, RowId { n, sampler: kind }, level);
        Self {
            random: sampler.stream(Purpose::Picture, 0),
            sampler,
            recipe,
            scratch: Scratch::default(),
            blocks: 0,
        }
    }

    /// The next central cell, at the size that the recipe gives it.
    pub(super) fn shape(&mut self) -> Result<Shape> {
        let mut shape = loop {
            if let Some(shape) = self.pick_from_next_block()? {
                break shape;
            }
        };
        match self.recipe {
            Recipe::TrueLaw => Ok(draw_size(shape, &mut self.random)),
            Recipe::Paper => {
                let radius = (shape.vertices.len() as f64 / (4.0 * PI)).sqrt();
                shape.scale(radius / shape.radius());
                Ok(shape)
            }
        }
    }

    /// Makes a block of attempts and picks one shape, unless none succeeds.
    fn pick_from_next_block(&mut self) -> Result<Option<Shape>> {
        let mut chosen: Option<Shape> = None;
        let mut total_weight = 0.0;
        let pick = |batch: &Batch| {
            for lane in batch.outcome.successful_lanes() {
                let weight = batch.outcome.weight.0[lane];
                total_weight += weight;
                let replace = match self.recipe {
                    // Reservoir sampling: each shape ends up chosen in proportion to its weight.
                    Recipe::TrueLaw => self.random.random::<f64>() * total_weight < weight,
                    Recipe::Paper => chosen.is_none(),
                };
                if replace && let Some(shape) = batch.shape(lane) {
                    chosen = Some(shape);
                }
            }
        };
        let attempts = match self.recipe {
            Recipe::TrueLaw => CANDIDATES,
            Recipe::Paper => PAPER_ATTEMPTS,
        };
        let block = Block { number: self.blocks.into(), group: self.blocks, first: 0, attempts };
        self.sampler.run(block, &mut self.scratch, pick)?;
        self.blocks += 1;
        Ok(chosen)
    }

    /// A diagram with `depth` shells marked, which is certain out to `reach(shape, extent)` from the particle.
    /// Asking for more depth or reach changes nothing within the lesser one.
    pub fn scene(&mut self, depth: usize, reach: impl Fn(&Shape, f64) -> f64) -> Result<Scene> {
        loop {
            let shape = self.shape()?;
            let mut surroundings = Surroundings::new(&shape, 0.0, &mut self.random);
            let central = surroundings.mesh.vertex(surroundings.central);
            let sides = central.out_edges().filter(|edge| edge.to().data().role == Role::First).count();
            // Rounding can hide a side, very rarely; see `MAX_SIDES_IN_DIAGRAM`.
            if sides != shape.vertices.len() {
                continue;
            }
            let shells = find_shells(&mut surroundings, depth, &mut self.random);
            let extent = extent_of(&surroundings, &shells);
            cover_disc(&mut surroundings, reach(&shape, extent), &mut self.random);
            let cells = list_cells(&surroundings, &shells);
            return Ok(Scene { shape, extent, cells });
        }
    }
}

/// One cell of a scene, as a picture needs it.
pub struct SceneCell {
    pub particle: Point,
    pub role: Role,
    /// The number of steps from the central cell, if this cell is in one of the marked shells.
    pub shell: Option<usize>,
    /// The corners, anticlockwise. Empty on the rim, where the cell is not certain.
    pub outline: Vec<Point>,
    /// The role of the particle across the side that ends at each corner.
    pub across: Vec<Role>,
}

/// A central cell, with its particle at the origin, and the cells around it.
pub struct Scene {
    pub shape: Shape,
    /// Half the side of the square about the particle that holds the marked shells.
    pub extent: f64,
    /// The central cell, then its neighbours in order, then the rest.
    pub cells: Vec<SceneCell>,
}

/// The corners of a particle's cell, anticlockwise.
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
    let mut shells = vec![first];
    shells.extend(surroundings.outer_shells(depth, RING_WIDTH, random));
    // At depth 0 not even the first shell is marked.
    shells.truncate(depth);
    shells
}

/// Half the side of the square about the origin that holds the cells of these shells.
fn extent_of(surroundings: &Surroundings, shells: &[Vec<FixedVertexHandle>]) -> f64 {
    let particles = shells.iter().flatten();
    let corners = particles.flat_map(|&particle| outline(surroundings.mesh.vertex(particle)));
    corners.flatten().map(f64::abs).fold(0.0, f64::max)
}

/// Grows the surroundings until certain cells cover the disc of this radius about the origin.
fn cover_disc(surroundings: &mut Surroundings, radius: f64, random: &mut ChaCha8Rng) {
    while surroundings.reach() < radius + LEAST_RIM || !is_covered(surroundings, radius) {
        surroundings.grow_to(surroundings.reach() + RING_WIDTH, random);
    }
}

/// Whether certain cells cover a disc. They do once each that may touch it has only certain neighbours.
fn is_covered(surroundings: &Surroundings, radius: f64) -> bool {
    let mesh = &surroundings.mesh;
    let certain: Vec<bool> = mesh.vertices().map(|vertex| surroundings.is_certain(vertex)).collect();
    let may_touch = |vertex: &Vertex| {
        if vertex.data().role != Role::Outer {
            return true;
        }
        certain[vertex.index()] && length(vertex.data().at) - distance_to_farthest_corner(*vertex) < radius
    };
    let is_enclosed = |vertex: Vertex| vertex.out_edges().all(|edge| certain[edge.to().index()]);
    mesh.vertices().filter(may_touch).all(is_enclosed)
}

fn distance_to_farthest_corner(vertex: Vertex) -> f64 {
    let particle = vertex.data().at;
    outline(vertex).into_iter().map(|corner| length(minus(corner, particle))).fold(0.0, f64::max)
}

/// Every particle's cell, in the order of [`Scene::cells`].
fn list_cells(surroundings: &Surroundings, shells: &[Vec<FixedVertexHandle>]) -> Vec<SceneCell> {
    let mesh = &surroundings.mesh;
    let mut shell_of = HashMap::new();
    for (k, shell) in (1..).zip(shells) {
        for &particle in shell {
            shell_of.insert(particle, k);
        }
    }

    let mut particles = vec![surroundings.central];
    particles.extend(&surroundings.first);
    let outer = mesh.vertices().filter(|vertex| vertex.data().role == Role::Outer);
    particles.extend(outer.map(|vertex| vertex.fix()));

    let cell_of = |particle: FixedVertexHandle| {
        let vertex = mesh.vertex(particle);
        SceneCell {
            particle: vertex.data().at,
            role: vertex.data().role,
            shell: shell_of.get(&particle).copied(),
            outline: if surroundings.is_certain(vertex) { outline(vertex) } else { Vec::new() },
            across: vertex.out_edges().map(|edge| edge.to().data().role).collect(),
        }
    };
    particles.into_iter().map(cell_of).collect()
}
