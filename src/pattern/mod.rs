//! The Voronoi cells of measured points, and a test of whether they are random. This serves `pvmc.pattern`.

mod bounds;
mod cell;
mod disc;
mod fitted;
mod grid;
mod neighbours;
mod outline;
mod overlaps;
mod placing;
mod polygons;
mod randomness;
mod repeats;
mod room;
mod shuffle;
mod sites;
#[cfg(test)]
mod tests;
mod tiles;
mod uniform;
mod window;

use std::env;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};
use crate::math::geometry::Point;
use crate::support::cores::default_threads;
use crate::support::parallel;
use grid::Grid;
pub use neighbours::{connected, neighbours};
pub use randomness::{Observed, Verdict, test, threshold};
pub use window::Window;

/// The fewest distinct points of a pattern. Two in a periodic box always have equal cells, so they give nothing to test.
const FEWEST_POINTS: usize = 3;

/// What a long call may use, and how it is told to give up.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    threads: usize,
    stop: &'a AtomicBool,
}

impl<'a> Effort<'a> {
    /// Uses `workers` threads until `stop` is raised. By default it uses as many as the command would,
    /// but no more than `OMP_NUM_THREADS`.
    pub fn new(workers: Option<usize>, stop: &'a AtomicBool) -> Self {
        let by_default = || {
            let granted = default_threads(false) as usize;
            open_mp_threads().map_or(granted, |limit| granted.min(limit))
        };
        Self { threads: workers.unwrap_or_else(by_default).max(1), stop }
    }

    /// Fails once the caller has asked to stop.
    fn check(self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped("interrupted".into())) } else { Ok(()) }
    }

    /// Does the jobs numbered below `count` on the threads. Returns their results in order, or the first error.
    fn map<T: Send + Sync>(self, count: usize, job: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let unless_stopped = |index: usize| {
            self.check()?;
            job(index)
        };
        parallel::map(count, self.threads, unless_stopped).into_iter().collect()
    }
}

/// The threads that `OMP_NUM_THREADS` asks for. It may be a list, whose first number is for the outermost loop.
fn open_mp_threads() -> Option<usize> {
    let list = env::var("OMP_NUM_THREADS").ok()?;
    let first = list.split(',').next()?;
    first.trim().parse().ok().filter(|&threads| threads > 0)
}

/// What is known of how the coordinates were rounded.
#[derive(Clone, Copy)]
pub struct Rounding {
    /// The relative precision of the type in which the points came.
    pub points_precision: f64,
    /// The relative precision of the type in which the window came.
    pub window_precision: f64,
    /// The steps to which x and y were rounded, or zeros if they are exact. `None` has them detected.
    pub step: Option<Point>,
}

/// The cells of some points. Points that coincide have one cell between them.
pub struct Pattern {
    /// The area of each point's cell within the window. Points that coincide share it equally.
    pub areas: Vec<f64>,
    /// The number of each point's neighbours within the window.
    pub sides: Vec<i64>,
    /// For each point, whether no point outside the window could change its cell.
    pub inner: Vec<bool>,
    /// The number of each point's cell. The order of the cells does not depend on that of the points.
    pub cell_numbers: Vec<u32>,
    /// The whole area of each cell.
    pub distinct_areas: Vec<f64>,
    /// The point of each cell, in the window's own coordinates.
    pub distinct_points: Vec<Point>,
    /// The steps in x and y that a test must allow for, in the given units, if there are any.
    pub step: Option<Point>,
    /// The numbers of the few cells whose points miss the grid of those steps, in order.
    pub strays: Vec<u32>,
    /// The rough step, in the given units, of a grid for which a test cannot allow, if there are signs of one.
    pub hidden_step: Option<f64>,
}

impl Pattern {
    /// Finds the cells. An error names the first bad row of the points.
    pub fn new(points: &[Point], rounding: Rounding, window: &Window, effort: Effort) -> Result<Self> {
        let effort = room::fit(effort, |_| room::BYTES_PER_POINT * points.len())?;
        let placed = placing::place_in_order(points, rounding, window, effort)?;
        let coincident = || placed.chunk_by(|a, b| a.point == b.point);
        let distinct: Vec<Point> = coincident().map(|group| group[0].point).collect();
        if distinct.len() < FEWEST_POINTS {
            return Err(Error::input(format!(
                "too few points: a pattern needs {FEWEST_POINTS} distinct ones, and this has {}",
                distinct.len()
            )));
        }

        let is_stated = rounding.step.is_some();
        let known = match rounding.step {
            Some(step) => Grid::stated(step, &placed, rounding.points_precision, window)?,
            None => Grid::detect(&distinct, window),
        };
        let copies = || coincident().map(<[_]>::len).collect();
        let grid = known.filter(|grid| is_stated || grid.matters(distinct.len(), window));
        let grid = grid.filter(|grid| !grid.holds_a_crystal(copies(), window));
        let detected = grid.filter(|_| !is_stated);
        let strays = detected.iter().flat_map(|grid| grid.misfits(&distinct, window)).collect();

        let cells = tiles::cells(&distinct, window, tiles::TILE, effort)?;
        let hidden_step =
            if is_stated { None } else { grid::hidden_step(&distinct, &cells, copies, known, window) };
        let mut pattern = Self {
            areas: vec![0.0; points.len()],
            sides: vec![0; points.len()],
            inner: vec![false; points.len()],
            cell_numbers: vec![0; points.len()],
            distinct_areas: cells.iter().map(|cell| window.in_given_units(cell.area)).collect(),
            distinct_points: distinct,
            step: grid.map(|grid| grid.given_step(window)),
            strays,
            hidden_step,
        };
        for (number, (group, cell)) in (0..).zip(coincident().zip(cells)) {
            for &placing::Placed { row, .. } in group {
                pattern.areas[row] = window.in_given_units(cell.area) / group.len() as f64;
                pattern.sides[row] = cell.sides.into();
                pattern.inner[row] = cell.inner;
                pattern.cell_numbers[row] = number;
            }
        }
        Ok(pattern)
    }
}
