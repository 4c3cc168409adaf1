//! What a picture of a cell shows: its frames, its options and its colours.

use crate::math::geometry::{Point, length};
use crate::monte_carlo::sampler::shape::Shape;

/// The colour of edges, particles and borders.
pub const INK: &str = "#1c2430";
/// The fill of the central cell.
pub const CENTRAL: &str = "#f7d774";
/// The fill of the first neighbours, unless they are coloured by their sides or shell.
pub const FIRST: &str = "#e6eef6";
/// The colour of the boundary between first and second neighbours.
pub const ACCENT: &str = "#c8261b";
/// The colour of the flower.
pub const FLOWER: &str = "#7a3fb0";
/// The label and the fill of a first neighbour with 3, 4, … sides.
pub const BY_SIDES: [(&str, &str); 5] =
    [("3", "#c9b6e4"), ("4", "#dceaf6"), ("5", "#f2a07b"), ("6", "#6cc3a0"), ("7+", "#4f8fc9")];
/// Cells with this many sides or more share the last fill of [`BY_SIDES`].
pub const MOST_SIDES_IN_KEY: usize = 7;
/// The fills of shells 1, 2, …, which differ from one to the next in lightness as well as in hue.
pub const BY_SHELL: [&str; 8] =
    ["#f2a07b", "#dceaf6", "#6cc3a0", "#f6dbe9", "#6fa3d6", "#eef0c6", "#b39ad8", "#dedede"];

/// A rectangle of the plane.
#[derive(Clone, Copy)]
pub struct Frame {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The distance of its farthest corner from the particle.
    pub fn reach(&self) -> f64 {
        length(self.far_corner())
    }

    /// The distances from the particle to its farthest sides, along x and y.
    fn far_corner(&self) -> Point {
        let [x, y] = self.centre;
        [x.abs() + 0.5 * self.width, y.abs() + 0.5 * self.height]
    }

    /// Whether the bounding box of these points reaches into the frame, or nearly does.
    pub fn may_show(&self, points: &[Point]) -> bool {
        // A little over a half, as strokes and dots have a width.
        const REACH: f64 = 0.52;
        let overlaps = |axis: usize, size: f64| {
            let offsets = || points.iter().map(|point| (point[axis] - self.centre[axis]) / size);
            offsets().any(|offset| offset < REACH) && offsets().any(|offset| offset > -REACH)
        };
        overlaps(0, self.width) && overlaps(1, self.height)
    }
}

/// The options of a picture.
#[derive(Default)]
pub struct Style {
    /// A box to mark on the overview.
    pub mark: Option<Frame>,
    /// Whether the marked box is also shown enlarged.
    pub zoom: bool,
    /// Whether the first neighbours are coloured by their number of sides.
    pub colour: bool,
    /// How many shells are coloured.
    pub shells: usize,
    /// Whether only the central cell's edges are drawn.
    pub central_only: bool,
    /// Whether the flower is drawn.
    pub flower: bool,
    /// Whether the boundary between first and second neighbours is stressed.
    pub boundary: bool,
}

impl Style {
    /// The square that holds the flower, some rows of cells round it, the mark, and shells of this extent.
    pub fn overview(&self, shape: &Shape, shells_extent: f64) -> Frame {
        const PADDING: f64 = 1.04;
        // A petal is the disc about a vertex that passes through the particle.
        let petal_extent = |&[x, y]: &Point| x.abs().max(y.abs()) + length([x, y]);
        let flower_extent = shape.vertices.iter().map(petal_extent).fold(0.0, f64::max);
        let with_cells = 1.1 * flower_extent + 1.8;
        let mark_extent = self.mark.map_or(0.0, |mark| mark.far_corner().into_iter().fold(0.0, f64::max));
        let side = 2.0 * with_cells.max(PADDING * mark_extent).max(PADDING * shells_extent);
        Frame { centre: [0.0, 0.0], width: side, height: side }
    }
}
