//! Rectangles with their sides along the axes.

use crate::math::geometry::{Point, minus};

/// A rectangle, given by its lower left and upper right corners.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    /// The whole plane.
    pub const EVERYTHING: Self = Self { low: [f64::NEG_INFINITY; 2], high: [f64::INFINITY; 2] };
    /// The empty rectangle. Joining it to another changes nothing.
    pub const NOTHING: Self = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };

    /// The smallest square that holds a disc.
    pub fn around([x, y]: Point, radius: f64) -> Self {
        Self { low: [x - radius, y - radius], high: [x + radius, y + radius] }
    }

    /// The smallest rectangle that holds these points.
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().map(|point| Self { low: point, high: point }).fold(Self::NOTHING, Self::join)
    }

    /// The smallest rectangle that holds both of these.
    pub fn join(self, other: Self) -> Self {
        Self {
            low: [self.low[0].min(other.low[0]), self.low[1].min(other.low[1])],
            high: [self.high[0].max(other.high[0]), self.high[1].max(other.high[1])],
        }
    }

    /// The width and the height.
    pub fn size(self) -> Point {
        minus(self.high, self.low)
    }

    /// The corners, anticlockwise from the lower left.
    pub fn corners(self) -> [Point; 4] {
        let [left, bottom] = self.low;
        let [right, top] = self.high;
        [[left, bottom], [right, bottom], [right, top], [left, top]]
    }

    /// This rectangle in coordinates that have another origin.
    pub fn seen_from(self, origin: Point) -> Self {
        Self { low: minus(self.low, origin), high: minus(self.high, origin) }
    }

    /// Whether the rectangles overlap or touch.
    pub fn meets(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// Whether the other rectangle lies within this one, and does not touch its border.
    pub fn surrounds(self, other: Self) -> bool {
        (0..2).all(|axis| self.low[axis] < other.low[axis] && other.high[axis] < self.high[axis])
    }

    /// The point of the rectangle that is nearest to this one, which is itself if it lies within.
    pub fn nearest_to(self, point: Point) -> Point {
        [0, 1].map(|axis| point[axis].max(self.low[axis]).min(self.high[axis]))
    }
}
