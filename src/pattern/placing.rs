//! From the points as they were given to a sorted list, in which those that coincide are equal.

use std::cmp::Ordering;

use super::{Effort, Rounding, Window};
use crate::error::{Error, Result};
use crate::math::geometry::Point;

/// Points coincide only if they are so close that at most this share of random patterns would have such a pair.
/// Otherwise float32 far from the origin would join points that are plainly different.
const CHANCE_OF_COINCIDING: f64 = 1e-3;

/// A point in the window's own coordinates.
#[derive(Clone, Copy)]
pub struct Placed {
    pub point: Point,
    /// The point's place among those that were given.
    pub row: usize,
}

impl Placed {
    fn by_x_then_y(&self, other: &Self) -> Ordering {
        let [x, y] = self.point;
        let [other_x, other_y] = other.point;
        x.total_cmp(&other_x).then(y.total_cmp(&other_y))
    }
}

/// The points in the window's own coordinates, sorted by x and then y. Those within rounding of each other are
/// made equal. An error names the first row that is not in the window.
pub fn place_in_order(
    points: &[Point],
    rounding: Rounding,
    window: &Window,
    effort: Effort,
) -> Result<Vec<Placed>> {
    let precision = rounding.points_precision.max(rounding.window_precision);
    let mut placed = place_all(points, precision, window, effort)?;
    placed.sort_unstable_by(Placed::by_x_then_y);

    let by_rounding = window.rounding(f64::EPSILON).max(window.last_digit(rounding.points_precision));
    // Of N random points, N²/2 pairs each have the chance (2 d)² / area to be within d in both x and y.
    let by_chance = (CHANCE_OF_COINCIDING * window.border.area() / 2.0).sqrt() / points.len() as f64;
    join_close_points(&mut placed, by_rounding.min(by_chance));
    Ok(placed)
}

/// Takes each point into the window's own coordinates. An error names the first row that is not in the window.
fn place_all(points: &[Point], precision: f64, window: &Window, effort: Effort) -> Result<Vec<Placed>> {
    /// The points that a thread takes at a time.
    const CHUNK: usize = 1 << 14;
    let place = |row: usize| {
        effort.check()?;
        let [x, y] = points[row];
        if !(x.is_finite() && y.is_finite()) {
            return Err(Error::input(format!("row {row} of the points is NaN or infinite: ({x:?}, {y:?})")));
        }
        match window.place([x, y], precision) {
            Some(point) => Ok(Placed { point, row }),
            None => Err(Error::input(format!(
                "row {row} of the points, ({x:?}, {y:?}), is outside {}",
                window.describe_missed([x, y])
            ))),
        }
    };
    let place_chunk = |index: usize| {
        let start = index * CHUNK;
        let end = points.len().min(start + CHUNK);
        (start..end).map(place).collect()
    };
    let chunks: Vec<Vec<Placed>> = effort.map(points.len().div_ceil(CHUNK), place_chunk)?;
    Ok(chunks.concat())
}

/// Moves points that are within `distance` in both x and y onto the first of them. The list stays sorted.
fn join_close_points(sorted: &mut [Placed], distance: f64) {
    let are_close = |axis: usize| move |a: &Placed, b: &Placed| b.point[axis] - a.point[axis] <= distance;
    for column in sorted.chunk_by_mut(are_close(0)).filter(|column| column.len() > 1) {
        column.sort_unstable_by(|a, b| a.point[1].total_cmp(&b.point[1]));
        for group in column.chunk_by_mut(are_close(1)) {
            group.sort_unstable_by(Placed::by_x_then_y);
            let first = group[0].point;
            for member in group {
                member.point = first;
            }
        }
        column.sort_unstable_by(Placed::by_x_then_y);
    }
}
