//! The region in which points were looked for.

use std::fmt;

use super::bounds::Bounds;
use super::outline::{Outline, signed_area};
use crate::error::{Error, Result};
use crate::math::geometry::{Point, minus, scaled};

/// Within these, no area overflows or underflows.
const SIZES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// How many roundings of a coordinate may add up.
const ROUNDINGS: f64 = 4.0;

/// A rectangle, a simple polygon or a periodic box.
///
/// It has coordinates of its own, in which its size is about 1 and the origin is near.
pub struct Window {
    /// Anticlockwise.
    pub(super) outline: Outline,
    pub(super) periodic: bool,
    /// The bounds as they were given.
    given: Bounds,
    origin: Point,
    /// A power of two, so that dividing by it is exact.
    unit: f64,
}

impl Window {
    /// Two rows are a rectangle, `[[x0, x1], [y0, y1]]`. More are the corners of a polygon, in either direction.
    pub fn new(rows: &[Point], periodic: bool) -> Result<Self> {
        if let Some(row) = rows.iter().position(|row| !row.iter().all(|value| value.is_finite())) {
            return Err(Error::input(format!("row {row} of the window is NaN or infinite")));
        }
        match *rows {
            [[x0, x1], [y0, y1]] if x0 < x1 && y0 < y1 => {
                Self::with_corners(&Bounds { low: [x0, y0], high: [x1, y1] }.corners(), periodic)
            }
            [[x0, x1], _] => Err(Error::input(format!(
                "row {} of the window is an empty range: write ((x0, x1), (y0, y1)), with x0 < x1 and y0 < y1",
                u8::from(x0 < x1)
            ))),
            _ if periodic => Err(Error::input("a periodic window must be a box: ((x0, x1), (y0, y1))")),
            _ => Self::with_corners(rows, false),
        }
    }

    fn with_corners(given_corners: &[Point], periodic: bool) -> Result<Self> {
        let too_few =
            || Error::input("the window needs three corners that span an area, or ((x0, x1), (y0, y1))");
        let given = Bounds::of(given_corners.iter().copied());
        let [width, height] = given.size();
        if !(width > 0.0 && height > 0.0) {
            return Err(too_few());
        } else if !(SIZES.contains(&width) && SIZES.contains(&height)) {
            return Err(Error::input(format!("the window is {width:e} by {height:e}; use other units")));
        }
        // Far from the origin, subtracting a corner is exact.
        let origin = [0, 1].map(|axis| {
            let distance = given.nearest_to([0.0; 2])[axis].abs();
            if periodic || distance > given.size()[axis] { given.low[axis] } else { 0.0 }
        });
        let unit = libm::exp2(libm::log2(width.max(height)).ceil());

        // Many formats repeat the first corner at the end.
        let all: Vec<Point> = given_corners.iter().map(|&corner| moved(corner, origin, unit)).collect();
        let rows: Vec<usize> = (0..all.len()).filter(|&row| all[row] != all[(row + 1) % all.len()]).collect();
        if rows.len() < 3 {
            return Err(too_few());
        }
        let mut outline = Outline::new(rows.iter().map(|&row| all[row]).collect());
        if let Some(edge) = outline.first_crossing() {
            return Err(Error::input(format!(
                "the window crosses or touches itself, at the edge that starts at row {}; list its corners in order",
                rows[edge]
            )));
        }
        if signed_area(&outline.corners) < 0.0 {
            outline = Outline::new(outline.corners.into_iter().rev().collect());
        }
        Ok(Self { outline, periodic, given, origin, unit })
    }

    pub fn area(&self) -> f64 {
        self.in_given_units(signed_area(&self.outline.corners))
    }

    pub(super) fn in_given_units(&self, area: f64) -> f64 {
        area * self.unit * self.unit
    }

    /// How far a point may be from where it was meant to be, if its coordinates have this relative precision.
    pub(super) fn rounding(&self, precision: f64) -> f64 {
        let largest =
            self.given.corners().into_iter().flatten().fold(0.0, |most, value| value.abs().max(most));
        ROUNDINGS * precision * largest / self.unit
    }

    /// The point in the window's own coordinates, unless it is outside by more than rounding.
    pub(super) fn place(&self, given: Point, precision: f64) -> Option<Point> {
        // With float32 far from the origin, rounding could excuse a window that is plainly wrong.
        const MOST_EXCUSED: f64 = 1e-4;
        let (point, bounds) = (moved(given, self.origin, self.unit), self.outline.bounds());
        let is_on_the_border =
            || self.outline.passes_within(self.rounding(precision).min(MOST_EXCUSED), point);
        let wrapped = |axis: usize| match bounds.nearest_to(point)[axis] {
            value if self.periodic && value == bounds.high[axis] => 0.0,
            value => value,
        };
        (self.outline.contains(point) || is_on_the_border()).then(|| [0, 1].map(wrapped))
    }
}

fn moved(point: Point, origin: Point, unit: f64) -> Point {
    // The triangulation refuses smaller values. This also makes −0 and 0 the same.
    let flushed = |value: f64| if value.abs() < spade::MIN_ALLOWED_VALUE { 0.0 } else { value };
    scaled(minus(point, origin), 1.0 / unit).map(flushed)
}

impl fmt::Display for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bounds { low: [x0, y0], high: [x1, y1] } = self.given;
        write!(formatter, "the window, whose x runs from {x0:?} to {x1:?} and y from {y0:?} to {y1:?}")
    }
}
