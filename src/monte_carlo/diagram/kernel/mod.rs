//! Surveys a cell without a triangulation, by wrapping the particles round each neighbour.
//! The method is in `docs/theory/neighbours.md`.
//!
//! The kernel takes the words that the reference takes, and gives its counts. Its Poisson points differ by rounding,
//! so wherever rounding could decide anything, it hands the cell to the reference.

mod circles;
mod field;
mod first_shell;
mod flower;
mod grid;
mod links;
mod nearby;
mod outline;
mod particles;
mod patch;
mod rings;
mod search;
mod sketch;
mod tape;
#[cfg(test)]
mod tests;
mod walk;

use fearless_simd::Level;
use rand_chacha::ChaCha8Rng;

use super::SizeLaw;
use super::survey::{MARGIN, RING_WIDTH, Request, Shell, Survey};
use crate::monte_carlo::sampler::shape::Shape;
use field::Field;
use first_shell::FirstShell;
use outline::Outline;
use particles::Id;
use rings::Source;
use sketch::Sketch;
use tape::Tape;
use walk::Walk;

/// A Poisson point lies at most this far from the reference's, relative to its distance from the origin.
const ROUNDING: f64 = 1e-13;

/// Rounding could decide the result, or the shape is not that of a cell.
#[derive(Debug)]
struct Doubt;

/// The larger of two numbers. This is one instruction, where `f64::max` takes three.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Surveys the cells of one block, one after another.
pub struct Surveyor {
    level: Level,
    request: Request,
    size_law: SizeLaw,
    /// Draws the size of a cell, and the points that its first neighbours need.
    near: Tape,
    /// Draws the points that only the outer shells need.
    far: Tape,
    field: Field,
    sketch: Sketch,
    walk: Walk,
    first_shell: FirstShell,
    survey: Survey,
}

impl Surveyor {
    pub fn new(n: u32, request: Request, level: Level, near: &ChaCha8Rng, far: &ChaCha8Rng) -> Self {
        Self {
            level,
            request,
            size_law: SizeLaw::new(n as usize),
            near: Tape::new(near, level),
            far: Tape::new(far, level),
            field: Field::new(level),
            sketch: Sketch::default(),
            walk: Walk::default(),
            first_shell: FirstShell::default(),
            survey: Survey::default(),
        }
    }

    /// Gives a shape with n sides its size and its surroundings.
    pub fn take(&mut self, shape: &Shape) -> &Survey {
        self.survey.shape.vertices.clone_from(&shape.vertices);
        self.survey.shape.neighbours.clone_from(&shape.neighbours);
        self.survey.shape.flower_area = shape.flower_area;
        self.size_law.apply(&mut self.survey.shape, &mut self.near);
        self.surround();
        &self.survey
    }

    /// Fills in the survey of the shape that it holds. Returns whether the kernel could do so alone.
    fn surround(&mut self) -> bool {
        self.near.mark();
        self.far.mark();
        if self.wrap_first_shell().is_err() {
            self.survey = self.by_triangulation();
            return false;
        }
        if self.wrap_outer_shells().is_err() {
            // The first neighbours' values must not depend on the depth, even in their last digits.
            self.survey.outer_shells = self.by_triangulation().outer_shells;
            return false;
        }
        true
    }

    #[cold]
    fn by_triangulation(&mut self) -> Survey {
        // At large n, the triangulation needs the memory.
        self.field = Field::new(self.level);
        self.walk = Walk::default();
        self.first_shell = FirstShell::default();
        self.near.rewind_to(0);
        self.far.rewind_to(0);
        Survey::by_triangulation(self.survey.shape.clone(), self.request, &mut self.near, &mut self.far)
    }

    fn wrap_first_shell(&mut self) -> Result<(), Doubt> {
        let Self { level, request, near, field, sketch, walk, first_shell, survey, .. } = self;
        let shape = &survey.shape;
        field.particles.start(&shape.neighbours)?;
        let outline = Outline::of(*level, shape, field.particles.places(), &mut survey.turns)?;
        field.rings.start(&outline);
        let mut source = Source { shape, tape: near };
        let n = shape.neighbours.len();
        // Nearly every cell needs a second ring. Many need a third, which a sketch cannot draw later.
        let ahead = if n <= sketch::MOST_SIDES { RING_WIDTH } else { 0.0 };
        field.start_drawing(outline.farthest_neighbour + MARGIN + ahead, 1, &mut source)?;
        let corners = if let Some(corners) = sketch.make(n, field) {
            if request.depth > 1 {
                walk.adopt(corners, field.particles.count());
            }
            corners
        } else {
            walk.start(n as Id);
            walk.complete(field, &mut source)?;
            walk.corners()
        };
        field.rings.take_back(near)?;

        first_shell.measure(*level, corners, field.particles.places(), survey);
        if request.sizes {
            first_shell.measure_sizes(corners, field.particles.places(), survey);
        }
        Ok(())
    }

    fn wrap_outer_shells(&mut self) -> Result<(), Doubt> {
        let Self { request, far, field, walk, survey, .. } = self;
        survey.outer_shells.clear();
        let count = request.depth.saturating_sub(1);
        if count == 0 {
            return Ok(());
        }
        let reach = field.rings.reach();
        field.particles.drop_beyond(reach);
        let mut source = Source { shape: &survey.shape, tape: far };
        // A shell is thicker than a ring.
        field.start_drawing(reach + (count as f64 - 0.5) * RING_WIDTH, count, &mut source)?;
        for _ in 0..count {
            let cells = walk.start_next_shell(field.particles.count());
            walk.complete(field, &mut source)?;
            survey.outer_shells.push(Shell { cells: cells as u32, sides: walk.corners().len() as u32 });
        }
        field.rings.take_back(far)
    }
}
