//! Coordinates that were rounded to a grid, such as the pixels of an image.
//!
//! No two distinct points of a grid are closer than a step, so rounded random points look too regular.
//! The test therefore compares them with random nodes of the same grid.

use super::Window;
use super::cell::Measured;
use super::placing::Placed;
use super::repeats::Repeats;
use crate::error::{Error, Result};
use crate::math::geometry::{Point, minus, scaled};

/// Fewer points than this may lie on a grid by chance.
const FEWEST_TO_DETECT: usize = 10;
/// A point may miss its node by this share of a step, as when pixels were scaled and then printed with few digits.
const MISFIT: f64 = 0.1;
/// Rounding shifts the statistic of N points by about f √N standard deviations, if they take the share f of
/// the nodes. Up to this shift it changes no verdict, and a grid is not detected.
pub const HARMLESS_SHIFT: f64 = 0.2;
/// Of N points, one or this many times √N may miss the grid. Wherever so few lie, they shift the statistic harmlessly.
const STRAYS: f64 = 0.15;
/// A grid with strays is preferred to one with none if its pixels have over this many times the area.
const COARSER: f64 = 1.5;
/// A pixel is at most this many times as long as it is wide. Beyond that, the points were set out in rows.
const MOST_ELONGATION: f64 = 2.5;
/// A crystal takes more than this share of the nodes. A hexagonal one with no vacancy takes half.
const CRYSTAL_FILLING: f64 = 0.4;
/// At least this share of a crystal's nodes hold equally many points. With random points that fill as much
/// of a grid, under 0.8 of them do.
const CRYSTAL_EVENNESS: f64 = 0.9;

/// The column and the row of a node.
pub type Node = [i64; 2];

/// A grid along the axes, in the window's own coordinates.
#[derive(Clone, Copy)]
pub struct Grid {
    /// Any one of the nodes.
    origin: Point,
    pub step: Point,
}

impl Grid {
    /// The grid through a point in the window's own coordinates, with steps in the given units.
    pub fn through(origin: Point, given_step: Point, window: &Window) -> Self {
        Self { origin, step: scaled(given_step, 1.0 / window.unit) }
    }

    /// The steps in x and y, in the given units.
    pub fn given_step(self, window: &Window) -> Point {
        scaled(self.step, window.unit)
    }

    /// The grid that the user states, unless it is too fine for a float. Fails if a point is not on it.
    pub fn stated(step: Point, placed: &[Placed], precision: f64, window: &Window) -> Result<Option<Self>> {
        let first = placed[0];
        let grid = Self::through(first.point, step, window);
        if grid.step.iter().any(|&step| step <= window.rounding(f64::EPSILON)) {
            return Ok(None);
        }
        let slack = window.rounding(precision);
        let strays = placed.iter().filter(|placed| !grid.fits(placed.point, slack));
        match strays.map(|placed| placed.row).min() {
            Some(row) => Err(Error::input(format!(
                "rows {} and {row} of the points are not a whole number of steps apart, so they were not \
                 rounded to this resolution; give the step in full, or leave it out to have it detected",
                first.row
            ))),
            None => Ok(Some(grid)),
        }
    }

    /// The grid on which all but a few of these distinct points lie, however fine it is. They must be sorted by x.
    pub fn detect(points: &[Point], window: &Window) -> Option<Self> {
        let noise = window.rounding(f64::EPSILON);
        // On any grid that matters, some point shares a column with the next, or in a strip a row. So exact points
        // cost only this one pass.
        let are_in_line = |pair: &[Point]| minus(pair[1], pair[0]).iter().any(|gap| gap.abs() <= noise);
        if points.len() < FEWEST_TO_DETECT || !points.windows(2).any(are_in_line) {
            return None;
        }
        let sorted = [0, 1].map(|axis| {
            let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            values.sort_unstable_by(f64::total_cmp);
            values
        });
        let has_strays = |grid: &Self, most: usize| grid.misfits(points, window).nth(most).is_some();
        let of_all = Self::with_lines(&sorted, noise).map(|grid| Self { origin: points[0], ..grid });
        let of_all = of_all.filter(|grid| !has_strays(grid, 0));

        // A stray has a column or a row to itself.
        let shared = sorted.map(|values| {
            let repeated = values.windows(2).filter(|pair| pair[1] - pair[0] <= noise);
            repeated.map(|pair| pair[0]).collect()
        });
        let most_strays = ((STRAYS * (points.len() as f64).sqrt()) as usize).max(1);
        let least_pixel = of_all.map_or(0.0, |grid| COARSER * grid.pixel_area());
        let of_most = Self::with_lines(&shared, noise).filter(|grid| grid.pixel_area() > least_pixel);
        of_most.filter(|grid| !has_strays(grid, most_strays)).or(of_all)
    }

    /// The grid that would have columns at these values of x and rows at these of y. Both must be sorted.
    fn with_lines([columns, rows]: &[Vec<f64>; 2], noise: f64) -> Option<Self> {
        let x_step = common_step(columns, noise)?;
        let y_step = common_step(rows, noise)?;
        let finer = x_step.min(y_step);
        let are_rows = x_step.max(y_step) > MOST_ELONGATION * finer;
        let step = if are_rows { [finer; 2] } else { [x_step, y_step] };
        Some(Self { origin: [columns[0], rows[0]], step })
    }

    /// The numbers of the points that miss a detected grid, in order.
    pub fn misfits(self, points: &[Point], window: &Window) -> impl Iterator<Item = u32> {
        let noise = window.rounding(f64::EPSILON);
        (0..).zip(points).filter(move |&(_, &point)| !self.fits(point, noise)).map(|(number, _)| number)
    }

    /// Whether the grid is coarse enough to change the verdict on this many distinct points.
    pub fn matters(self, count: usize, window: &Window) -> bool {
        self.filling(count, window) * (count as f64).sqrt() > HARMLESS_SHIFT
    }

    /// Whether the grid is the points' own lattice, and so no sign of rounding. `copies` has the number of points
    /// on each node that is taken. Random points that took so many nodes would pile up unevenly.
    pub fn holds_a_crystal(self, copies: Vec<usize>, window: &Window) -> bool {
        self.filling(copies.len(), window) > CRYSTAL_FILLING && are_even(copies)
    }

    /// The share of the window's nodes that this many distinct points take.
    fn filling(self, count: usize, window: &Window) -> f64 {
        count as f64 * self.pixel_area() / window.border.area()
    }

    fn pixel_area(self) -> f64 {
        let [width, height] = self.step;
        width * height
    }

    pub fn nearest_node(self, point: Point) -> Node {
        [0, 1].map(|axis| ((point[axis] - self.origin[axis]) / self.step[axis]).round() as i64)
    }

    pub fn position(self, node: Node) -> Point {
        [0, 1].map(|axis| self.origin[axis] + node[axis] as f64 * self.step[axis])
    }

    /// Whether a point lies on a node, if its coordinates may be off by `slack`.
    fn fits(self, point: Point, slack: f64) -> bool {
        let node = self.position(self.nearest_node(point));
        (0..2).all(|axis| (point[axis] - node[axis]).abs() <= MISFIT * self.step[axis] + slack)
    }
}

/// Whether nearly all of the nodes that are taken hold equally many points. `copies` has the number on each.
fn are_even(mut copies: Vec<usize>) -> bool {
    let taken = copies.len();
    let (_, &mut usual, _) = copies.select_nth_unstable(taken / 2);
    let even = copies.iter().filter(|&&count| count == usual).count();
    even as f64 >= CRYSTAL_EVENNESS * taken as f64
}

/// The rough step, in the given units, of a grid that matters, but is neither the `known` one nor a crystal's own.
/// `copies` gives the number of points that coincide in each distinct one.
pub fn hidden_step(
    points: &[Point],
    cells: &[Measured],
    copies: impl FnOnce() -> Vec<usize>,
    known: Option<Grid>,
    window: &Window,
) -> Option<f64> {
    let repeats = Repeats::find(points, cells, known.map(|grid| grid.step))?;
    let grid = Grid { origin: points[0], step: [repeats.step; 2] };
    let is_a_crystal = repeats.have_equal_cells && are_even(copies());
    (grid.matters(points.len(), window) && !is_a_crystal).then_some(repeats.step * window.unit)
}

/// The step of which the gaps between these sorted values would be multiples, if the least gap is one step.
fn common_step(values: &[f64], noise: f64) -> Option<f64> {
    let mut gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.retain(|&gap| gap > noise);
    gaps.sort_unstable_by(f64::total_cmp);
    // The short gaps refine the step before it has to count the steps in a long one.
    let mut step = *gaps.first()?;
    let mut length = 0.0;
    let mut steps = 0.0;
    for gap in gaps {
        length += gap;
        steps += (gap / step).round();
        step = length / steps;
    }
    Some(step)
}
