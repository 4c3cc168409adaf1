//! Independent weighted cells at their true size, for use in other programs.

use std::f64::consts::TAU;
use std::fmt;

use fearless_simd::{Level, dispatch};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma};

use super::draws::Draws;
use super::squeeze::kernel::{Placement, evaluate_and_place};
use super::squeeze::tuning::Constants;
use super::stream::{self, Purpose};
use super::{Kind, Outcome, RowId, Scratch, check_sides};
use crate::error::{Error, Result};
use crate::math::lanes::{LANES, chosen_level, first_lanes, splat};

// The numbers of the two streams of `Purpose::Cells`.
const STREAM_OF_SHAPES: u64 = 0;
const STREAM_OF_SIZES: u64 = 1;

/// One cell of a diagram with one particle per unit area.
///
/// ```
/// let cell = pvmc_mpi::Cells::new(12, 1)?.next().unwrap();
/// assert!(cell.weight > 0.0);
/// assert_eq!(cell.vertices.len(), 12);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// A positive number, by which the cell counts in any mean. Only its ratio to those of other cells with as many sides matters.
    pub weight: f64,
    /// The corners as `[x, y]`, anticlockwise, with the particle at the origin.
    pub vertices: Vec<[f64; 2]>,
}

/// An endless sequence of independent cells with a given number of sides, each turned at random.
///
/// The mean of a quantity f is `m = Σ w f / Σ w`, and its standard error is `√(Σ w² (f − m)²) / Σ w`.
/// A seed gives the same cells in every release: to the last bit on processors with AVX2 or AVX-512, and to rounding on others.
///
/// ```
/// let mut weight = 0.0;
/// let mut sum = 0.0;
/// for cell in pvmc_mpi::Cells::new(6, 1)?.take(20_000) {
///     let ahead = cell.vertices.iter().cycle().skip(1);
///     let perimeter: f64 = cell.vertices.iter().zip(ahead).map(|(a, b)| (b[0] - a[0]).hypot(b[1] - a[1])).sum();
///     weight += cell.weight;
///     sum += cell.weight * perimeter;
/// }
/// assert!((sum / weight - 4.026).abs() < 0.03);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
pub struct Cells {
    level: Level,
    draws: Box<Draws>,
    /// The stream of sizes and orientations.
    random: ChaCha8Rng,
    flower_law: Gamma<f64>,
    scratch: Scratch,
    /// The weights of the current eight attempts.
    outcome: Outcome,
    placement: Placement,
    /// The first of the current attempts that has not been looked at.
    next_lane: usize,
}

impl fmt::Debug for Cells {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cells").field("sides", &self.scratch.sides.len()).finish_non_exhaustive()
    }
}

impl Cells {
    /// Starts the sequence of this seed. `sides` may be from 3 to 1,000,000. The sequence holds 384 bytes for each side.
    ///
    /// ```
    /// assert_eq!(pvmc_mpi::Cells::new(5, 7)?.next(), pvmc_mpi::Cells::new(5, 7)?.next());
    /// assert!(pvmc_mpi::Cells::new(2, 7).is_err());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn new(sides: u32, seed: u64) -> Result<Self> {
        check_sides(sides)?;
        let open = |number: u64| {
            stream::open(seed, RowId { n: sides, sampler: Kind::Squeeze }, Purpose::Cells, number)
        };
        let mut scratch = Scratch::default();
        scratch.for_sides(sides as usize)?;
        Ok(Self {
            level: chosen_level()?,
            draws: Box::new(Draws::new(open(STREAM_OF_SHAPES))),
            random: open(STREAM_OF_SIZES),
            flower_law: Gamma::new(sides.into(), 1.0).map_err(|error| Error::failure(error.to_string()))?,
            scratch,
            outcome: Outcome::default(),
            placement: Placement::default(),
            next_lane: LANES,
        })
    }

    /// The attempts of `squeeze`, from plain random draws in place of Sobol points.
    fn draw_batch(&mut self) {
        let Scratch { sides, work } = &mut self.scratch;
        let constants = Constants::for_sides(sides.len());
        let draws = &mut self.draws;
        (self.outcome, self.placement) = dispatch!(self.level, simd => {
            draws.fill(sides, splat(simd, TAU), splat(simd, TAU));
            evaluate_and_place(sides, work, &constants, splat(simd, 0.0), first_lanes(simd, LANES))
        });
        self.next_lane = 0;
    }

    /// Moves on to the next attempt that has a weight, and returns its lane.
    fn next_success(&mut self) -> usize {
        loop {
            if let Some(lane) = (self.next_lane..LANES).find(|&lane| self.outcome.weight.0[lane] > 0.0) {
                self.next_lane = lane + 1;
                return lane;
            }
            self.draw_batch();
        }
    }
}

impl Iterator for Cells {
    type Item = Cell;

    fn next(&mut self) -> Option<Cell> {
        let lane = self.next_success();
        let flower_area = self.flower_law.sample(&mut self.random);
        let scale = (flower_area / self.placement.flower_area.0[lane]).sqrt();
        let (sin, cos) = libm::sincos(TAU * self.random.random::<f64>());
        let vertices = self
            .placement
            .vertices(&self.scratch.work, lane)
            .map(|[x, y]| [scale * (x * cos - y * sin), scale * (x * sin + y * cos)]);
        Some(Cell { weight: self.outcome.weight.0[lane], vertices: vertices.collect() })
    }
}
