//! Rectangles with their sides along the axes.

use crate::math::geometry::{Point, minus};

#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub const EVERYTHING: Self = Self { low: [f64::NEG_INFINITY; 2], high: [f64::INFINITY; 2] };
    pub const NOTHING: Self = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };

    pub fn around([x, y]: Point, radius: f64) -> Self {
        Self { low: [x - radius, y - radius], high: [x + radius, y + radius] }
    }

    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().map(|point| Self { low: point, high: point }).fold(Self::NOTHING, Self::join)
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: [self.low[0].min(other.low[0]), self.low[1].min(other.low[1])],
            high: [self.high[0].max(other.high[0]), self.high[1].max(other.high[1])],
        }
    }

    pub fn size(self) -> Point {
        minus(self.high, self.low)
    }

    /// Anticlockwise.
    pub fn corners(self) -> [Point; 4] {
        [self.low, [self.high[0], self.low[1]], self.high, [self.low[0], self.high[1]]]
    }

    /// The same rectangle, with this point as the origin.
    pub fn seen_from(self, origin: Point) -> Self {
        Self { low: minus(self.low, origin), high: minus(self.high, origin) }
    }

    pub fn meets(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub fn surrounds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] < other.low[axis] && other.high[axis] < self.high[axis])
    }

    pub fn nearest_to(self, point: Point) -> Point {
        [0, 1].map(|axis| point[axis].max(self.low[axis]).min(self.high[axis]))
    }
}
