//! The Voronoi cells of measured points, and a test of whether they are random. This serves `pvmc.pattern`.

mod bounds;
mod cell;
mod outline;
mod randomness;
mod sites;
#[cfg(test)]
mod tests;
mod tiles;
mod uniform;
mod window;

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};
use crate::math::geometry::Point;
use crate::support::parallel;
pub use randomness::{Verdict, test, threshold};
pub use window::Window;

/// Two points in a periodic box always have equal cells, so they give nothing to test.
const FEWEST_POINTS: usize = 3;

/// What a long call may use, and how it is told to give up.
#[derive(Clone, Copy)]
struct Effort<'a> {
    threads: usize,
    stop: &'a AtomicBool,
}

impl<'a> Effort<'a> {
    fn on_all_cores(stop: &'a AtomicBool) -> Self {
        Self { threads: parallel::allowed_cores(), stop }
    }

    fn check(self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped("interrupted".into())) } else { Ok(()) }
    }

    fn map<T: Send + Sync>(self, count: usize, job: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        parallel::map(count, self.threads, |index| self.check().and_then(|()| job(index)))
            .into_iter()
            .collect()
    }
}

/// The cells of some points, in their order.
pub struct Pattern {
    /// Points that coincide share their cell's area equally.
    pub areas: Vec<f64>,
    pub sides: Vec<i64>,
    /// Whether no point outside the window could change the cell.
    pub inner: Vec<bool>,
    /// The whole area of each cell, once, in an order that does not depend on that of the points.
    pub distinct_areas: Vec<f64>,
}

impl Pattern {
    /// `precision` is the relative rounding of the coordinates, by which a point may miss the border.
    pub fn new(points: &[Point], precision: f64, window: &Window, stop: &AtomicBool) -> Result<Self> {
        let effort = Effort::on_all_cores(stop);
        let mut placed = placed(points, precision, window, effort)?;
        placed.sort_unstable_by(|a, b| a.0[0].total_cmp(&b.0[0]).then(a.0[1].total_cmp(&b.0[1])));
        let coincident = || placed.chunk_by(|a, b| a.0 == b.0);
        let distinct: Vec<Point> = coincident().map(|group| group[0].0).collect();
        if distinct.len() < FEWEST_POINTS {
            return Err(Error::input(format!(
                "too few points: a pattern needs {FEWEST_POINTS} distinct ones, and this has {}",
                distinct.len()
            )));
        }

        let cells = tiles::cells(&distinct, window, tiles::TILE, effort)?;
        let mut pattern = Self {
            areas: vec![0.0; points.len()],
            sides: vec![0; points.len()],
            inner: vec![false; points.len()],
            distinct_areas: cells.iter().map(|cell| window.in_given_units(cell.area)).collect(),
        };
        for (group, cell) in coincident().zip(cells) {
            for &(_, row) in group {
                pattern.areas[row] = window.in_given_units(cell.area) / group.len() as f64;
                pattern.sides[row] = cell.sides.into();
                pattern.inner[row] = cell.inner;
            }
        }
        Ok(pattern)
    }
}

/// Each point in the window's own coordinates, with its row.
fn placed(points: &[Point], precision: f64, window: &Window, effort: Effort) -> Result<Vec<(Point, usize)>> {
    const CHUNK: usize = 1 << 14;
    let place = |row: usize| {
        let [x, y] = points[row];
        if !(x.is_finite() && y.is_finite()) {
            return Err(Error::input(format!("row {row} of the points is NaN or infinite: ({x:?}, {y:?})")));
        }
        let outside =
            || Error::input(format!("row {row} of the points, ({x:?}, {y:?}), is outside {window}"));
        Ok((window.place([x, y], precision).ok_or_else(outside)?, row))
    };
    let chunk = |index: usize| (index * CHUNK..points.len().min((index + 1) * CHUNK)).map(place).collect();
    Ok(effort.map::<Vec<_>>(points.len().div_ceil(CHUNK), chunk)?.concat())
}
