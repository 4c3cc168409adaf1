//! The plain way to the statistics of cells: triangulate random points with the fastest crate, and count.

use delaunator::{Point, Triangulation, triangulate};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

/// The side of a square of points. One that fits the cache is the fastest, though more of it is lost to the margin.
const SIDE: f64 = 60.0;
/// Cells nearer than this to the border are not counted.
const MARGIN: f64 = 5.0;

/// Random points at unit density, and their Delaunay triangles.
pub struct Square {
    pub points: Vec<Point>,
    pub mesh: Triangulation,
}

impl Square {
    /// An endless sequence of independent squares.
    pub fn all() -> impl Iterator<Item = Self> {
        let mut random = SmallRng::seed_from_u64(1);
        std::iter::repeat_with(move || {
            let mut coordinate = || SIDE * random.random::<f64>();
            let point = |_| Point { x: coordinate(), y: coordinate() };
            let points: Vec<Point> = (0..(SIDE * SIDE) as usize).map(point).collect();
            Self { mesh: triangulate(&points), points }
        })
    }

    /// The points whose cells are counted.
    pub fn inner(&self) -> impl Iterator<Item = usize> {
        let is_inner = |point: &Point| point.x.min(point.y) > MARGIN && point.x.max(point.y) < SIDE - MARGIN;
        (0..self.points.len()).filter(move |&index| is_inner(&self.points[index]))
    }
}
