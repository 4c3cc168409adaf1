//! One point's Voronoi cell, and what is left of it within the window.

use super::bounds::Bounds;
use super::disc::Disc;
use super::outline::signed_area;
use super::polygons::{Polygons, Ring};
use super::window::{Border, Window};
use crate::math::geometry::{Point, circumcentre, cross, dot, length, minus, plus, scaled};

/// The discs of a flower are widened by this factor, so that rounding cannot leave a part outside its bounds.
const FLOWER_MARGIN: f64 = 1.001;
/// A disc is shrunk by this factor, because one that only touches the border has no room for a point outside.
const TOUCHING: f64 = 1.0 - 1e-12;
/// A side never counts if it is shorter than this, relative to the distance between its two points.
const NEGLIGIBLE_SIDE: f64 = 1e-9;
/// A side always counts if it is longer than this, relative to the distance between its two points.
const CERTAIN_SIDE: f64 = 1e-3;
/// A point that rounding put just outside may have no area left, but the test takes a logarithm.
const LEAST_AREA: f64 = 1e-100;

/// What is found of one cell within the window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measured {
    /// The area, in the window's own units. It is never 0.
    pub area: f64,
    pub sides: u32,
    /// Whether no point outside the window could change the cell.
    pub inner: bool,
    /// The offset from the cell's point to the nearest other one.
    pub to_nearest: [f32; 2],
}

/// A cell, with its point as the origin. Its buffers serve for one cell after another.
#[derive(Default)]
pub struct LocalCell {
    point: Point,
    /// The neighbouring points, anticlockwise. The side of each runs from the vertex of the same number to the next.
    neighbours: Vec<Point>,
    /// The corners, anticlockwise, with the first repeated at the end.
    vertices: Vec<Point>,
    /// The bounds of the flower, a little widened.
    pub reach: Bounds,
    /// What is left of the window after the latest cut.
    piece: Vec<Point>,
    /// What was left of the window before the latest cut.
    uncut: Vec<Point>,
}

/// What lies within the window, of the triangle between a cell's point and one of its sides.
#[derive(Default)]
struct Sector {
    area: f64,
    /// The length that is left of the side, times the distance to the neighbour across it.
    scaled_side: f64,
}

/// The points x with `normal · x ≤ limit`.
#[derive(Clone, Copy)]
struct HalfPlane {
    normal: Point,
    limit: f64,
}

impl HalfPlane {
    /// How far outside a point is, times the length of the normal. It is negative within.
    fn excess(self, point: Point) -> f64 {
        dot(self.normal, point) - self.limit
    }

    fn meets(self, bounds: Bounds) -> bool {
        let deepest =
            |axis: usize| if self.normal[axis] > 0.0 { bounds.low[axis] } else { bounds.high[axis] };
        self.excess([0, 1].map(deepest)) <= 0.0
    }

    /// Keeps the part of a polygon that is in the half-plane, by Sutherland and Hodgman's step.
    /// Returns the length of the cut, times that of the normal.
    /// Where a polygon is not convex, the cut runs out and back between its parts, which cancels.
    fn cut(self, polygon: &[Point], kept: &mut Vec<Point>) -> f64 {
        kept.clear();
        let Some(&(mut start)) = polygon.last() else { return 0.0 };
        let mut cut = 0.0;
        for &end in polygon {
            let from = self.excess(start);
            let to = self.excess(end);
            if (from > 0.0) != (to > 0.0) {
                // A step from the nearer end rounds less.
                let (near, excess) = if from.abs() < to.abs() { (start, from) } else { (end, to) };
                let crossing = plus(near, scaled(minus(end, start), excess / (from - to)));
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

impl LocalCell {
    /// Makes this the cell of a point, from its neighbours in the triangulation, which run anticlockwise.
    pub fn set(&mut self, point: Point, neighbours: &[Point]) {
        self.point = point;
        self.neighbours.clear();
        self.vertices.clear();
        self.reach = Bounds::NOTHING;
        let mut before = neighbours[neighbours.len() - 1];
        for &neighbour in neighbours {
            let vertex = circumcentre([point, before, neighbour]);
            self.neighbours.push(minus(neighbour, point));
            self.vertices.push(vertex);
            let disc = Bounds::around(plus(point, vertex), FLOWER_MARGIN * length(vertex));
            self.reach = self.reach.join(disc);
            before = neighbour;
        }
        self.vertices.push(self.vertices[0]);
    }

    /// Whether the flower stays within the window, so that no point outside could change the cell.
    fn is_inner(&self, window: &Window) -> bool {
        let leaves_the_window = |&vertex: &Point| {
            let centre = plus(self.point, vertex);
            // The disc of a point on the border may also touch that from outside.
            window.border.passes_within(TOUCHING * length(vertex), centre) || !window.border.contains(centre)
        };
        window.periodic
            || !window.border.may_enter(self.reach)
            || !self.vertices.iter().any(leaves_the_window)
    }

    /// The sector of one side, where the window cuts nothing off.
    fn whole_sector(&self, side: usize) -> Sector {
        let along = minus(self.vertices[side + 1], self.vertices[side]);
        let scaled_side = cross(self.neighbours[side], along);
        // The triangle's height is half the distance to the neighbour.
        Sector { area: scaled_side / 4.0, scaled_side }
    }

    /// What a disc leaves of one side, and that side's term in the area of the cell.
    fn sector_in_disc(&self, side: usize, disc: Disc) -> Sector {
        let neighbour = self.neighbours[side];
        let clipped = disc.clip(self.point, neighbour, [self.vertices[side], self.vertices[side + 1]]);
        Sector { area: clipped.area, scaled_side: clipped.length * length(neighbour) }
    }

    /// The part of one side's sector that lies within the polygons.
    fn sector_in_polygons(&mut self, side: usize, polygons: &Polygons) -> Sector {
        let point = self.point;
        let neighbour = self.neighbours[side];
        let start = self.vertices[side];
        let end = self.vertices[side + 1];
        if cross(start, end) <= 0.0 {
            return Sector::default();
        }
        let triangle = Bounds::of([[0.0; 2], start, end]);
        // The side itself comes last, so that the last cut gives its length.
        let planes = [
            HalfPlane { normal: [start[1], -start[0]], limit: 0.0 },
            HalfPlane { normal: [-end[1], end[0]], limit: 0.0 },
            HalfPlane { normal: neighbour, limit: dot(neighbour, neighbour) / 2.0 },
        ];
        let is_near = |bounds: Bounds| {
            let bounds = bounds.seen_from(point);
            bounds.meets(triangle) && planes.iter().all(|plane| plane.meets(bounds))
        };
        let mut sector = Sector::default();
        // A hole runs clockwise, so it takes its part away from both sums.
        let add_ring = |ring: &Ring| {
            self.piece.clear();
            ring.outline.simplify(is_near, |corner| self.piece.push(minus(corner, point)));
            let mut last_cut = 0.0;
            for plane in planes {
                std::mem::swap(&mut self.piece, &mut self.uncut);
                last_cut = plane.cut(&self.uncut, &mut self.piece);
            }
            sector.area += signed_area(&self.piece);
            sector.scaled_side += last_cut;
        };
        polygons.for_each_near(is_near, add_ring);
        sector
    }

    /// Measures the part of the cell within the window. `rounding` is how far a coordinate may be off.
    /// `on_side` is given the place among the neighbours of each one that has a side there.
    pub fn measure(&mut self, window: &Window, rounding: f64, mut on_side: impl FnMut(usize)) -> Measured {
        let inner = self.is_inner(window);
        let mut area = 0.0;
        let mut sides = 0;
        let mut nearest = 0;
        let mut least_distance = f64::INFINITY;
        for side in 0..self.neighbours.len() {
            let sector = match &window.border {
                _ if inner => self.whole_sector(side),
                Border::Polygons(polygons) => self.sector_in_polygons(side, polygons),
                Border::Disc(disc) => self.sector_in_disc(side, *disc),
            };
            area += sector.area;
            // Rounding turns a vertex of four cells, as in a square lattice, into a very short side.
            let distance = length(self.neighbours[side]);
            let shortest = rounding.max(NEGLIGIBLE_SIDE * distance).min(CERTAIN_SIDE * distance);
            if sector.scaled_side > shortest * distance {
                sides += 1;
                on_side(side);
            }
            if distance < least_distance {
                nearest = side;
                least_distance = distance;
            }
        }
        let to_nearest = self.neighbours[nearest].map(|value| value as f32);
        Measured { area: area.max(LEAST_AREA), sides, inner, to_nearest }
    }
}
