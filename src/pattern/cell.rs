//! One point's Voronoi cell, and what is left of it within the window.

use super::bounds::Bounds;
use super::outline::{Outline, orientation, signed_area};
use super::window::Window;
use crate::math::geometry::{Point, cross, dot, length, minus, plus};

#[derive(Clone, Copy, Debug, Default)]
pub struct Measured {
    pub area: f64,
    pub sides: u32,
    pub inner: bool,
}

/// A cell, with its point as the origin. Its buffers serve for one cell after another.
#[derive(Default)]
pub struct Cell {
    point: Point,
    /// Anticlockwise. The side of each runs from the vertex of the same number to the next.
    neighbours: Vec<Point>,
    vertices: Vec<Point>,
    /// The bounds of the flower, a little widened.
    pub reach: Bounds,
    piece: Vec<Point>,
    uncut: Vec<Point>,
}

/// The points x with `normal · x ≤ limit`.
#[derive(Clone, Copy)]
struct HalfPlane {
    normal: Point,
    limit: f64,
}

impl HalfPlane {
    fn excess(self, point: Point) -> f64 {
        dot(self.normal, point) - self.limit
    }

    fn meets(self, bounds: Bounds) -> bool {
        let deepest =
            |axis: usize| if self.normal[axis] > 0.0 { bounds.low[axis] } else { bounds.high[axis] };
        self.excess([0, 1].map(deepest)) <= 0.0
    }

    /// Sutherland and Hodgman's step. Returns the length of the cut, times that of the normal.
    /// Where a polygon is not convex, the cut runs out and back between its parts, which cancels.
    fn cut(self, polygon: &[Point], kept: &mut Vec<Point>) -> f64 {
        kept.clear();
        let Some(&(mut start)) = polygon.last() else { return 0.0 };
        let mut cut = 0.0;
        for &end in polygon {
            let (from, to) = (self.excess(start), self.excess(end));
            if (from > 0.0) != (to > 0.0) {
                // A step from the nearer end rounds less.
                let (near, excess) = if from.abs() < to.abs() { (start, from) } else { (end, to) };
                let crossing = plus(near, minus(end, start).map(|step| step * (excess / (from - to))));
                cut += (from - to).signum() * cross(self.normal, crossing);
                kept.push(crossing);
            }
            if to <= 0.0 {
                kept.push(end);
            }
            start = end;
        }
        cut
    }
}

/// The centre of the circle through three points in anticlockwise order, as seen from the first.
fn circumcentre([origin, second, third]: [Point; 3]) -> Point {
    let square = |a: Point, b: Point| dot(minus(a, b), minus(a, b));
    let [first_side, far_side, last_side] =
        [square(origin, second), square(second, third), square(third, origin)];
    // Rounding is least from the corner that faces the longest side.
    let [corner, b, c] = if far_side >= first_side.max(last_side) {
        [origin, second, third]
    } else if last_side >= first_side {
        [second, third, origin]
    } else {
        [third, origin, second]
    };
    let (u, v, factor) = (minus(b, corner), minus(c, corner), 0.5 / orientation([b, c, corner]));
    let centre = [v[1] * dot(u, u) - u[1] * dot(v, v), u[0] * dot(v, v) - v[0] * dot(u, u)];
    plus(minus(corner, origin), centre.map(|value| value * factor))
}

impl Cell {
    /// Takes the point's neighbours in the triangulation, anticlockwise.
    pub fn set(&mut self, point: Point, neighbours: &[Point]) {
        const MARGIN: f64 = 1.001;
        self.point = point;
        self.neighbours.clear();
        self.vertices.clear();
        self.reach = Bounds::NOTHING;
        let mut before = neighbours[neighbours.len() - 1];
        for &neighbour in neighbours {
            let vertex = circumcentre([point, before, neighbour]);
            self.neighbours.push(minus(neighbour, point));
            self.vertices.push(vertex);
            self.reach = self.reach.join(Bounds::around(plus(point, vertex), MARGIN * length(vertex)));
            before = neighbour;
        }
        self.vertices.push(self.vertices[0]);
    }

    fn is_inner(&self, window: &Window) -> bool {
        // A disc that only touches the border has no room for a point outside.
        let leaves_the_window = |&vertex: &Point| {
            window.outline.passes_within((1.0 - 1e-12) * length(vertex), plus(self.point, vertex))
        };
        window.periodic
            || !window.outline.may_enter(self.reach)
            || !self.vertices.iter().any(leaves_the_window)
    }

    /// What lies within the outline, of the triangle between the point and one side: its area, and four times the
    /// area of a triangle on as much of the side.
    fn clipped(&mut self, side: usize, outline: &Outline) -> (f64, f64) {
        let (point, neighbour) = (self.point, self.neighbours[side]);
        let (start, end) = (self.vertices[side], self.vertices[side + 1]);
        if cross(start, end) <= 0.0 {
            return (0.0, 0.0);
        }
        let triangle = Bounds::of([[0.0; 2], start, end]);
        let planes = [
            HalfPlane { normal: [start[1], -start[0]], limit: 0.0 },
            HalfPlane { normal: [-end[1], end[0]], limit: 0.0 },
            HalfPlane { normal: neighbour, limit: dot(neighbour, neighbour) / 2.0 },
        ];
        let is_near = |bounds: Bounds| {
            let bounds = bounds.seen_from(point);
            bounds.meets(triangle) && planes.iter().all(|plane| plane.meets(bounds))
        };
        self.piece.clear();
        outline.simplify(is_near, |corner| self.piece.push(minus(corner, point)));
        let mut last_cut = 0.0;
        for plane in planes {
            std::mem::swap(&mut self.piece, &mut self.uncut);
            last_cut = plane.cut(&self.uncut, &mut self.piece);
        }
        (signed_area(&self.piece), last_cut)
    }

    /// `rounding` is that of the coordinates.
    pub fn measure(&mut self, window: &Window, rounding: f64) -> Measured {
        let mut found = Measured { area: 0.0, sides: 0, inner: self.is_inner(window) };
        for side in 0..self.neighbours.len() {
            let neighbour = self.neighbours[side];
            let whole = cross(neighbour, minus(self.vertices[side + 1], self.vertices[side]));
            let (area, kept) =
                if found.inner { (whole / 4.0, whole) } else { self.clipped(side, &window.outline) };
            // Rounding turns a vertex of four cells, as in a square lattice, into a very short side.
            let distance = length(neighbour);
            let shortest = rounding.max(1e-9 * distance).min(1e-3 * distance);
            found.area += area;
            found.sides += u32::from(kept > shortest * distance);
        }
        // A point that rounding put just outside may have nothing left, but the test takes a logarithm.
        Measured { area: found.area.max(1e-100), ..found }
    }
}
