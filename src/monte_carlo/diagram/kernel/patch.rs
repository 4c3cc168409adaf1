//! Nearby particles in single precision, where a vector holds twice as many.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;

use super::particles::Particles;
use crate::math::geometry::{Point, dot};
use crate::math::lanes::Native;
use crate::math::vector::Vector;

/// The points in the widest vector.
const WIDEST: usize = 16;
/// The square of a place that holds no point, which puts it far outside every circle.
const FAR_AWAY: f32 = 1e12;
/// Rounding changes a point's squared distance from a centre by less than this times the sum of that and the centre's own square.
const ROUNDING: f64 = 16.0 * f32::EPSILON as f64;

/// Points, which are measured from somewhere among them. Each has a place, counted from 0.
#[derive(Default)]
pub struct Patch {
    x: Vec<f32>,
    y: Vec<f32>,
    /// x² + y². From the last point to the end of a vector, it is [`FAR_AWAY`].
    squares: Vec<f32>,
    count: usize,
}

impl Patch {
    pub fn clear(&mut self) {
        self.count = 0;
    }

    #[inline(always)]
    fn make_room(&mut self, count: usize) {
        if self.squares.len() < count {
            for list in [&mut self.x, &mut self.y, &mut self.squares] {
                list.resize(count.next_multiple_of(WIDEST), 0.0);
            }
        }
    }

    #[inline(always)]
    pub fn add(&mut self, point: Point) {
        if self.count.is_multiple_of(WIDEST) {
            self.make_room(self.count + WIDEST);
            self.squares[self.count..][..WIDEST].fill(FAR_AWAY);
        }
        [self.x[self.count], self.y[self.count]] = point.map(|coordinate| coordinate as f32);
        self.squares[self.count] = dot(point, point) as f32;
        self.count += 1;
    }

    /// Makes this a copy of all the particles, measured from the origin.
    #[inline(always)]
    pub fn copy<S: Simd>(&mut self, simd: S, particles: &Particles) {
        let width = S::f32s::LEN;
        self.count = particles.count();
        self.make_room(self.count + WIDEST);
        let places = particles.places();
        let end = self.count.next_multiple_of(width);
        let sources = places.x[..end].chunks_exact(width).zip(places.y[..end].chunks_exact(width));
        let targets = self.x[..end].chunks_exact_mut(width).zip(self.y[..end].chunks_exact_mut(width));
        for (((wide_x, wide_y), (x, y)), squares) in
            sources.zip(targets).zip(self.squares[..end].chunks_exact_mut(width))
        {
            let points = Vector::new(narrow(simd, wide_x), narrow(simd, wide_y));
            points.x.store_slice(x);
            points.y.store_slice(y);
            points.x.mul_add(points.x, points.y * points.y).store_slice(squares);
        }
        self.squares[self.count..][..WIDEST].fill(FAR_AWAY);
    }

    /// Prepares to search among the points, if the edges lie within `extent` of where they are measured from.
    #[inline(always)]
    pub fn view<S: Simd>(&self, simd: S, extent: f64) -> View<'_, S> {
        let end = self.count.next_multiple_of(S::f32s::LEN);
        View {
            simd,
            x: &self.x[..end],
            y: &self.y[..end],
            squares: &self.squares[..end],
            count: self.count,
            place_bits: u32::MAX >> ((self.count | WIDEST) as u32).leading_zeros(),
            noise: (0.25 * ROUNDING * extent) as f32,
        }
    }
}

#[inline(always)]
fn narrow<S: Simd>(simd: S, values: &[f64]) -> S::f32s {
    let (low, high) = values.split_at(Native::<S>::LEN);
    Native::<S>::from_slice(simd, low).narrow(Native::<S>::from_slice(simd, high))
}

/// The points where `x² + y² + per_x x + per_y y ≤ limit`.
#[derive(Clone, Copy)]
pub struct Disc<T> {
    pub per_x: T,
    pub per_y: T,
    pub limit: T,
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Mul<f64, Output = T>> Disc<T> {
    /// A disc that holds, even in single precision, every point whose squared distance from a centre is at most `square`.
    #[inline(always)]
    pub fn around(x: T, y: T, square: T) -> Self {
        Self {
            per_x: x * -2.0,
            per_y: y * -2.0,
            limit: square * (1.0 + ROUNDING) - (x * x + y * y) * (1.0 - ROUNDING),
        }
    }
}

/// A patch, as a loop holds it in registers.
#[derive(Clone, Copy)]
pub struct View<'a, S: Simd> {
    simd: S,
    x: &'a [f32],
    y: &'a [f32],
    squares: &'a [f32],
    count: usize,
    /// Enough low bits for any place, and for one beyond the last.
    place_bits: u32,
    /// A point nearer than this to an edge's line may be on either side.
    noise: f32,
}

impl<'a, S: Simd> View<'a, S> {
    #[inline(always)]
    pub fn at(self, place: usize) -> [f32; 2] {
        [self.x[place], self.y[place]]
    }

    /// The x, the y and the squares, one vector at a time.
    #[inline(always)]
    fn lists(self) -> impl Iterator<Item = ((&'a [f32], &'a [f32]), &'a [f32])> {
        let width = S::f32s::LEN;
        self.x.chunks_exact(width).zip(self.y.chunks_exact(width)).zip(self.squares.chunks_exact(width))
    }

    /// The place of the point that seems to be the apex to the left of an edge. Every SIMD level that fuses guesses alike.
    #[inline(always)]
    pub fn guess_place(self, start: [f32; 2], end: [f32; 2]) -> Option<usize> {
        let simd = self.simd;
        let start = Vector::new(S::f32s::splat(simd, start[0]), S::f32s::splat(simd, start[1]));
        let end = Vector::new(S::f32s::splat(simd, end[0]), S::f32s::splat(simd, end[1]));
        // For a point c, the cotangent is (c − start)·(c − end) over (end − start) × (c − start).
        let sum = start + end;
        let along = end - start;
        let product = start.x.mul_add(end.x, start.y * end.y);
        let shift = start.x.mul_sub(along.y, start.y * along.x);
        // Keeps the edge's own ends from counting as to its left.
        let noise = (along.x.abs() + along.y.abs()) * self.noise;

        // The last bits of each cotangent give way to the point's place, so that the least one names its point.
        let none = S::f32s::splat(simd, f32::MAX);
        let mut places = S::u32s::from_fn(simd, |lane| lane as u32);
        let mut least = none;
        for ((x, y), squares) in self.lists() {
            let x = S::f32s::from_slice(simd, x);
            let y = S::f32s::from_slice(simd, y);
            let dot = (-x).mul_add(sum.x, (-y).mul_add(sum.y, S::f32s::from_slice(simd, squares) + product));
            let cross = (-x).mul_add(along.y, y.mul_add(along.x, shift));
            let marked = S::f32s::from_bits((dot / cross).to_bits() & !self.place_bits | places);
            least = least.min(cross.simd_gt(noise).select(marked, none));
            places += S::f32s::LEN as u32;
        }
        let place = (least.reduce_min().to_bits() & self.place_bits) as usize;
        (place < self.count).then_some(place)
    }

    #[inline(always)]
    pub fn count_in(self, disc: Disc<f32>) -> u32 {
        let mut count = 0;
        for ((x, y), squares) in self.lists() {
            let rest = S::f32s::from_slice(self.simd, y)
                .mul_add(disc.per_y, S::f32s::from_slice(self.simd, squares));
            let is_inside = S::f32s::from_slice(self.simd, x).mul_add(disc.per_x, rest).simd_le(disc.limit);
            count += is_inside.to_bitmask().count_ones();
        }
        count
    }
}
