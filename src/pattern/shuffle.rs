//! Random patterns on the grid of a given one.

use std::collections::HashSet;

use rand::Rng;

use super::grid::{Grid, Node};
use super::uniform::Uniform;
use super::{Effort, Window};
use crate::error::Result;
use crate::math::geometry::Point;

/// A pattern on a grid, whose points can be moved to random nodes.
///
/// Points on the rim stay where they are. The chance of a node there depends on whether the coordinates were
/// rounded up, down or to the nearest, and on whether that came before or after they were cut to the window.
/// All other nodes are equally likely in any case. Strays, which miss the grid, stay where they are too.
pub struct Shuffle<'a> {
    grid: Grid,
    window: &'a Window,
    held: Vec<Point>,
    movable: Vec<Node>,
}

impl<'a> Shuffle<'a> {
    /// `strays` has the numbers of the points that miss the grid, in order. `step` is in the given units.
    pub fn new(points: &[Point], step: Point, strays: &[u32], window: &'a Window) -> Option<Self> {
        let is_stray = |number: u32| strays.binary_search(&number).is_ok();
        let (_, &origin) = (0..).zip(points).find(|&(number, _)| !is_stray(number))?;
        let grid = Grid::through(origin, step, window);
        let mut shuffle = Self { grid, window, held: Vec::new(), movable: Vec::new() };
        let mut taken = HashSet::new();
        for (number, &point) in (0..).zip(points) {
            let node = grid.nearest_node(point);
            if is_stray(number) || grid.is_on_the_rim(node, window) {
                shuffle.held.push(point);
            } else if taken.insert(node) {
                shuffle.movable.push(node);
            }
        }
        Some(shuffle)
    }

    /// The pattern itself, with each movable point exactly on its node.
    pub fn unmoved(&self) -> Vec<Point> {
        let movable = self.movable.iter().map(|&node| self.grid.position(node));
        self.held.iter().copied().chain(movable).collect()
    }

    /// The pattern with its movable points on as many distinct, random nodes.
    pub fn draw(&self, uniform: &Uniform, random: &mut impl Rng, effort: Effort) -> Result<Vec<Point>> {
        let mut points = self.held.clone();
        let mut taken = HashSet::with_capacity(self.movable.len());
        while taken.len() < self.movable.len() {
            effort.check()?;
            let node = self.grid.nearest_node(uniform.draw(random));
            if !self.grid.is_on_the_rim(node, self.window) && taken.insert(node) {
                points.push(self.grid.position(node));
            }
        }
        Ok(points)
    }
}
