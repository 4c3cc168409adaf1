//! Which points lie in a cell's flower.

use fearless_simd::prelude::*;

use crate::math::geometry::{Point, cross};
use crate::math::lanes::{LANES, Native};
use crate::math::vector::Vector;
use crate::monte_carlo::sampler::shape::Shape;

/// Up to this n, it is quicker to try every vertex than to search for the right one.
const MOST_VERTICES_TRIED: usize = 200;

/// The vertex that sticks out furthest towards a point. It lies between the normals on either side of the point.
fn furthest_vertex(shape: &Shape, point: Point) -> Point {
    let is_in_second_half = |other: Point| cross(shape.neighbours[0], other) < 0.0;
    let half = is_in_second_half(point);
    let is_passed = |&normal: &Point| {
        if is_in_second_half(normal) == half { cross(normal, point) > 0.0 } else { half }
    };
    shape.vertices[shape.neighbours.partition_point(is_passed) % shape.vertices.len()]
}

/// The largest product of each point with a vertex. A point is in the flower if its square is at most twice that.
#[inline(always)]
pub fn support<S: Simd>(simd: S, shape: &Shape, points: Vector<Native<S>>) -> Native<S> {
    if shape.vertices.len() > MOST_VERTICES_TRIED {
        let mut vertices = [[0.0; 2]; LANES];
        for (lane, vertex) in vertices[..Native::<S>::LEN].iter_mut().enumerate() {
            *vertex = furthest_vertex(shape, [points.x[lane], points.y[lane]]);
        }
        let coordinate = |axis: usize| Native::<S>::from_fn(simd, |lane| vertices[lane][axis]);
        return points.dot(Vector::new(coordinate(0), coordinate(1)));
    }
    let mut largest = Native::<S>::splat(simd, 0.0);
    for &[x, y] in &shape.vertices {
        largest = largest.max(points.dot(Vector::splat(simd, x, y)));
    }
    largest
}
