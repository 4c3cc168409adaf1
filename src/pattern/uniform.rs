//! Uniform points in a window, however little of its bounds it fills.

use rand::{Rng, RngExt};

use super::Effort;
use super::disc::Disc;
use super::outline::signed_area;
use super::polygons::Polygons;
use super::window::Border;
use crate::error::{Error, Result};
use crate::math::geometry::{Point, minus, plus, scaled};

/// A window, in a form from which points can be drawn.
pub enum Uniform {
    Triangles(Triangles),
    Disc(Disc),
}

impl Uniform {
    pub fn new(border: &Border, effort: Effort) -> Result<Self> {
        match border {
            Border::Polygons(polygons) => Triangles::new(polygons, effort).map(Self::Triangles),
            Border::Disc(disc) => Ok(Self::Disc(*disc)),
        }
    }

    pub fn draw(&self, random: &mut impl Rng) -> Point {
        match self {
            Self::Triangles(triangles) => triangles.draw(random),
            Self::Disc(disc) => loop {
                let in_the_square = [(); 2].map(|()| (2.0 * random.random::<f64>() - 1.0) * disc.radius);
                if disc.contains(in_the_square) {
                    return in_the_square;
                }
            },
        }
    }
}

struct Triangle {
    corners: [Point; 3],
    /// The sum of the triangles' areas, up to and including this one's.
    area_so_far: f64,
}

/// Polygons, cut into triangles.
pub struct Triangles {
    triangles: Vec<Triangle>,
    area: f64,
}

impl Triangles {
    fn new(polygons: &Polygons, effort: Effort) -> Result<Self> {
        let mut triangles = Vec::new();
        let mut area = 0.0;
        for face in polygons.faces(effort)? {
            effort.check()?;
            if polygons.contains(face.centre) {
                area += signed_area(&face.corners);
                triangles.push(Triangle { corners: face.corners, area_so_far: area });
            }
        }
        if area > 0.0 { Ok(Self { triangles, area }) } else { Err(Error::input("the window has no area")) }
    }

    /// Draws one point, from exactly three random numbers.
    fn draw(&self, random: &mut impl Rng) -> Point {
        let area_before = random.random::<f64>() * self.area;
        let chosen = self.triangles.partition_point(|triangle| triangle.area_so_far < area_before);
        let [a, b, c] = self.triangles[chosen].corners;
        let mut u: f64 = random.random();
        let mut v: f64 = random.random();
        // The point is uniform in a parallelogram, whose far half folds back onto the triangle.
        if u + v > 1.0 {
            u = 1.0 - u;
            v = 1.0 - v;
        }
        plus(a, plus(scaled(minus(b, a), u), scaled(minus(c, a), v)))
    }
}
