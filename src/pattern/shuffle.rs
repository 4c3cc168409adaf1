//! Random patterns on the grid of a given one.

use std::collections::HashSet;

use rand::Rng;

use super::bounds::Bounds;
use super::grid::{Grid, Node};
use super::uniform::Uniform;
use super::{Effort, Window};
use crate::error::{Error, Result};
use crate::math::geometry::Point;

/// A node is on the rim if it is within this many steps of the border. One that is a whole step away is not.
const RIM: f64 = 0.99;
/// A window is a rectangle if it fills this share of its bounds.
const RECTANGLE: f64 = 1.0 - 1e-12;
/// A rectangle is a strip if it is at most this many steps wide.
const WIDEST_STRIP: f64 = 8.0;

/// A pattern on a grid, whose points can be moved to random nodes.
///
/// Points on the rim stay where they are. The chance of a node there depends on whether the coordinates were
/// rounded up, down or to the nearest, and on whether that came before or after they were cut to the window.
/// All other nodes are equally likely in any case. Strays, which miss the grid, stay where they are too.
///
/// If that would hold most of the points of a strip, each keeps only its distance from the strip's long sides.
pub struct Shuffle<'a> {
    grid: Grid,
    window: &'a Window,
    /// The axis along which alone the points move, if the window is a strip.
    lengthwise: Option<usize>,
    pub held: Vec<Point>,
    movable: Vec<Node>,
}

impl<'a> Shuffle<'a> {
    /// `strays` has the numbers of the points that miss the grid, in order. `step` is in the given units.
    pub fn new(
        points: &[Point],
        step: Point,
        strays: &[u32],
        window: &'a Window,
        effort: Effort,
    ) -> Result<Self> {
        let is_stray = |number: u32| strays.binary_search(&number).is_ok();
        let on_the_grid = (0..).zip(points).find(|&(number, _)| !is_stray(number));
        let (_, &origin) = on_the_grid.ok_or_else(|| Error::failure("no point lies on the grid"))?;
        let grid = Grid::through(origin, step, window);
        let moving_along = |lengthwise: Option<usize>| {
            let mut shuffle = Self { grid, window, lengthwise, held: Vec::new(), movable: Vec::new() };
            let mut taken = HashSet::new();
            for (number, &point) in (0..).zip(points) {
                effort.check()?;
                let node = grid.nearest_node(point);
                if is_stray(number) || !shuffle.is_free(node) {
                    shuffle.held.push(point);
                } else if taken.insert(node) {
                    shuffle.movable.push(node);
                }
            }
            Ok(shuffle)
        };
        let freely = moving_along(None)?;
        match length_of_a_strip(grid, window) {
            Some(axis) if 2 * freely.held.len() > points.len() => moving_along(Some(axis)),
            _ => Ok(freely),
        }
    }

    /// Whether a point may move from or to this node.
    fn is_free(&self, node: Node) -> bool {
        let position = self.grid.position(node);
        let [width, height] = self.grid.step;
        let Some(axis) = self.lengthwise else {
            return !self.window.border.passes_within(RIM * width.max(height), position);
        };
        let Bounds { low, high } = self.window.border.bounds();
        let to_the_end = (position[axis] - low[axis]).min(high[axis] - position[axis]);
        to_the_end > RIM * self.grid.step[axis]
    }

    /// Where a point on this node lies. Rounding may put a node of a strip's outer row just outside the window.
    fn position(&self, node: Node) -> Point {
        self.window.border.bounds().nearest_to(self.grid.position(node))
    }

    /// The pattern itself, with each movable point exactly on its node.
    pub fn unmoved(&self) -> Vec<Point> {
        let movable = self.movable.iter().map(|&node| self.position(node));
        self.held.iter().copied().chain(movable).collect()
    }

    /// The pattern with its movable points on as many distinct, random nodes.
    pub fn draw(&self, uniform: &Uniform, random: &mut impl Rng, effort: Effort) -> Result<Vec<Point>> {
        let mut points = self.held.clone();
        let mut taken = HashSet::with_capacity(self.movable.len());
        while let Some(own) = self.movable.get(taken.len()) {
            effort.check()?;
            let mut node = self.grid.nearest_node(uniform.draw(random));
            if let Some(axis) = self.lengthwise {
                node[1 - axis] = own[1 - axis];
            }
            if self.is_free(node) && taken.insert(node) {
                points.push(self.position(node));
            }
        }
        Ok(points)
    }
}

/// The axis along which the window runs, if it is a strip.
fn length_of_a_strip(grid: Grid, window: &Window) -> Option<usize> {
    let [width, height] = window.border.bounds().size();
    let columns = width / grid.step[0];
    let rows = height / grid.step[1];
    let is_a_rectangle = window.border.area() >= RECTANGLE * width * height;
    (is_a_rectangle && columns.min(rows) <= WIDEST_STRIP).then_some(usize::from(rows > columns))
}
