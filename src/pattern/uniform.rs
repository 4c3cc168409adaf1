//! Uniform points in a polygon, however little of its bounds it fills.

use rand::{Rng, RngExt};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::outline::{Outline, signed_area};
use crate::error::{Error, Result};
use crate::math::geometry::{Point, minus, plus, scaled};

pub struct Uniform {
    /// The polygon's triangles, each with the sum of the areas up to and including its own.
    triangles: Vec<([Point; 3], f64)>,
    area: f64,
}

impl Uniform {
    pub fn new(outline: &Outline) -> Result<Self> {
        let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        mesh.add_constraint_edges(outline.corners.iter().map(|&corner| corner.into()), true)
            .map_err(|error| Error::failure(format!("cannot triangulate the window: {error}")))?;
        let (mut triangles, mut area) = (Vec::new(), 0.0);
        for face in mesh.inner_faces().filter(|face| outline.contains(face.center().into())) {
            let corners = face.positions().map(Point::from);
            area += signed_area(&corners);
            triangles.push((corners, area));
        }
        if area > 0.0 { Ok(Self { triangles, area }) } else { Err(Error::input("the window has no area")) }
    }

    pub fn draw(&self, random: &mut impl Rng) -> Point {
        let [share, mut u, mut v]: [f64; 3] = [(); 3].map(|()| random.random());
        let [a, b, c] =
            self.triangles[self.triangles.partition_point(|triangle| triangle.1 < share * self.area)].0;
        if u + v > 1.0 {
            (u, v) = (1.0 - u, 1.0 - v);
        }
        plus(a, plus(scaled(minus(b, a), u), scaled(minus(c, a), v)))
    }
}
