//! A round window.

use std::f64::consts::PI;

use super::bounds::Bounds;
use crate::math::geometry::{Point, angle_between, cross, dot, length, minus, plus, scaled};

/// A disc around the origin.
#[derive(Clone, Copy)]
pub struct Disc {
    pub radius: f64,
}

/// What a disc leaves of one side of a cell.
pub struct ClippedSide {
    /// The length that lies within the disc.
    pub length: f64,
    /// The side's term in the area of the clipped cell. Only the sum over all the sides is an area.
    pub area: f64,
}

impl Disc {
    pub fn bounds(self) -> Bounds {
        Bounds::around([0.0; 2], self.radius)
    }

    pub fn area(self) -> f64 {
        PI * self.radius * self.radius
    }

    pub fn contains(self, point: Point) -> bool {
        length(point) <= self.radius
    }

    /// Whether the circle comes within this distance of the point.
    pub fn passes_within(self, distance: f64, point: Point) -> bool {
        (length(point) - self.radius).abs() <= distance
    }

    /// Clips the side that a point's cell has towards a neighbour. The neighbour and the side's two ends,
    /// anticlockwise, are as seen from the point.
    ///
    /// Moving each part of a cell's outline that is outside the disc onto the circle, towards the centre, gives
    /// the outline of the clipped cell. The area is what that path sweeps, as seen from the point.
    pub fn clip(self, point: Point, neighbour: Point, [start, end]: [Point; 2]) -> ClippedSide {
        let centre = scaled(point, -1.0);
        let height = length(neighbour) / 2.0;
        let outwards = scaled(neighbour, 0.5 / height);
        let along = [-outwards[1], outwards[0]];
        // A place on the side is its distance from the midpoint between the two points.
        let at = |place: f64| plus(scaled(neighbour, 0.5), scaled(along, place));
        let first = dot(start, along);
        let last = dot(end, along);

        let from_centre = height - dot(centre, outwards);
        let half_chord = ((self.radius - from_centre) * (self.radius + from_centre)).max(0.0).sqrt();
        let entry = (dot(centre, along) - half_chord).max(first).min(last);
        let exit = (dot(centre, along) + half_chord).max(first).min(last);

        let mut area = (exit - entry) * height / 2.0;
        if first < entry {
            area += self.swept_by_arc(centre, [start, at(entry)]);
        }
        if exit < last {
            area += self.swept_by_arc(centre, [at(exit), end]);
        }
        ClippedSide { length: exit - entry, area }
    }

    /// The signed area between the origin and the arc onto which a line outside the disc is moved.
    fn swept_by_arc(self, centre: Point, ends: [Point; 2]) -> f64 {
        let [from, to] = ends.map(|end| minus(end, centre));
        let angle = angle_between(from, to);
        let on_the_circle = |ray: Point| plus(centre, scaled(ray, self.radius / length(ray)));
        let up_to_the_chord = cross(on_the_circle(from), on_the_circle(to)) / 2.0;
        let beyond_the_chord = self.radius * self.radius * (angle - libm::sin(angle)) / 2.0;
        up_to_the_chord + beyond_the_chord
    }
}
