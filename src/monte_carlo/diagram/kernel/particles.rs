//! The particles around one cell, with a list for each coordinate.

use fearless_simd::prelude::*;

use super::Doubt;
use crate::math::geometry::{Point, length};
use crate::math::lanes::{LANES, Native, Real};
use crate::math::vector::Vector;

/// A particle's place in [`Particles`].
pub type Id = u16;

/// The lists are this much longer than needed, so that whole vectors can be read and written at their ends.
const SPARE: usize = 2 * LANES;

/// All the particles but the central one: the first neighbours in the order of the sides, and then the others, nearest first.
#[derive(Default)]
pub struct Particles {
    x: Vec<f64>,
    y: Vec<f64>,
    count: usize,
    first_neighbours: usize,
}

impl Particles {
    /// Starts afresh with a cell's first neighbours. Until more are added, the first two also follow the last one.
    #[inline(always)]
    pub fn start(&mut self, neighbours: &[Point]) -> Result<(), Doubt> {
        self.count = 0;
        let Room { x, y, .. } = self.room_for(neighbours.len())?;
        for ((x, y), point) in x.iter_mut().zip(y.iter_mut()).zip(neighbours) {
            [*x, *y] = *point;
        }
        x.copy_within(..2, neighbours.len());
        y.copy_within(..2, neighbours.len());
        self.first_neighbours = neighbours.len();
        self.count = neighbours.len();
        Ok(())
    }

    /// Makes room for so many more.
    #[inline(always)]
    pub fn room_for(&mut self, more: usize) -> Result<Room<'_>, Doubt> {
        let length = self.count + more + SPARE;
        if length > Id::MAX.into() {
            return Err(Doubt);
        }
        if self.x.len() < length {
            self.x.resize(length, 0.0);
            self.y.resize(length, 0.0);
        }
        Ok(Room { x: &mut self.x[..length], y: &mut self.y[..length], count: &mut self.count })
    }

    pub fn drop_beyond(&mut self, reach: f64) {
        while self.count > self.first_neighbours && length(self.places().at(self.count as Id - 1)) > reach {
            self.count -= 1;
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn places(&self) -> Places<'_> {
        Places { x: &self.x, y: &self.y[..self.x.len()] }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Id, Point)> {
        let points = self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y]);
        (0..self.count as Id).zip(points)
    }
}

/// The particles, with room for more.
pub struct Room<'a> {
    x: &'a mut [f64],
    y: &'a mut [f64],
    count: &'a mut usize,
}

impl Room<'_> {
    /// Adds the points in the `kept` lanes.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, points: Vector<Native<S>>, kept: S::mask64s) {
        let lanes = *self.count..*self.count + Native::<S>::LEN;
        points.x.compress(kept).store_slice(&mut self.x[lanes.clone()]);
        points.y.compress(kept).store_slice(&mut self.y[lanes.clone()]);
        *self.count = lanes.start + kept.to_bitmask().count_ones() as usize;
    }
}

/// Where the particles are. A loop holds this in registers, and checks the bounds of both lists at once.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub x: &'a [f64],
    pub y: &'a [f64],
}

impl Places<'_> {
    #[inline(always)]
    pub fn at(self, id: Id) -> Point {
        [self.x[usize::from(id)], self.y[usize::from(id)]]
    }

    /// Particles in a row. Beyond the last particle, the lanes mean nothing.
    #[inline(always)]
    pub fn load<S: Simd, V: Real<S>>(self, simd: S, first: usize) -> Vector<V> {
        let lanes = first..first + V::LEN;
        Vector::new(V::from_slice(simd, &self.x[lanes.clone()]), V::from_slice(simd, &self.y[lanes]))
    }

    /// Any particles, one in each lane.
    #[inline(always)]
    pub fn gather<S: Simd>(self, simd: S, id_in_lane: impl Fn(usize) -> Id) -> Vector<Native<S>> {
        let mut x = [0.0; LANES];
        let mut y = [0.0; LANES];
        for lane in 0..Native::<S>::LEN {
            [x[lane], y[lane]] = self.at(id_in_lane(lane));
        }
        Places { x: &x, y: &y }.load(simd, 0)
    }
}
