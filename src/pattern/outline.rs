//! A closed polygon, in which the edges near some place can be found without looking at the others.

use super::Effort;
use super::bounds::Bounds;
use crate::error::Result;
use crate::math::geometry::{Point, cross, dot, length, minus, orientation, scaled};

/// The area of a polygon, which is positive if its corners run anticlockwise.
pub fn signed_area(corners: &[Point]) -> f64 {
    let triangle = |pair: &[Point]| cross(minus(pair[0], corners[0]), minus(pair[1], corners[0]));
    corners.windows(2).map(triangle).sum::<f64>() / 2.0
}

fn distance_to_edge(point: Point, [start, end]: [Point; 2]) -> f64 {
    let along = minus(end, start);
    let offset = minus(point, start);
    let share = (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0);
    length(minus(offset, scaled(along, share)))
}

/// A run of consecutive edges, and the runs that it halves into.
struct Chain {
    /// The number of the first edge, which is also that of the corner where it starts.
    first: usize,
    bounds: Bounds,
    /// The two halves of the run, unless it is a single edge.
    halves: Option<Box<[Chain; 2]>>,
}

impl Chain {
    fn new(corners: &[Point], first: usize, count: usize) -> Self {
        let bounds = Bounds::of((first..=first + count).map(|index| corners[index % corners.len()]));
        let half = count / 2;
        let halves = || [Self::new(corners, first, half), Self::new(corners, first + half, count - half)];
        Self { first, bounds, halves: (count > 1).then(|| Box::new(halves())) }
    }

    /// Whether `test` holds for the number of any edge whose bounds are near.
    fn any(&self, is_near: &impl Fn(Bounds) -> bool, test: &impl Fn(usize) -> bool) -> bool {
        if !is_near(self.bounds) {
            return false;
        }
        match self.halves.as_deref() {
            Some([first, second]) => first.any(is_near, test) || second.any(is_near, test),
            None => test(self.first),
        }
    }

    /// Gives `corner` the first corner of each edge that is near, and of each whole run that is not, in order.
    fn visit(&self, is_near: &impl Fn(Bounds) -> bool, corner: &mut impl FnMut(usize)) {
        match self.halves.as_deref() {
            Some([first, second]) if is_near(self.bounds) => {
                first.visit(is_near, corner);
                second.visit(is_near, corner);
            }
            _ => corner(self.first),
        }
    }
}

/// A closed polygon. Edge k runs from corner k to the next.
pub struct Outline {
    pub corners: Vec<Point>,
    edges: Chain,
}

impl Outline {
    /// The polygon with these corners. It needs at least three, each different from the next.
    pub fn new(corners: Vec<Point>) -> Self {
        Self { edges: Chain::new(&corners, 0, corners.len()), corners }
    }

    pub fn bounds(&self) -> Bounds {
        self.edges.bounds
    }

    fn edge(&self, index: usize) -> [Point; 2] {
        [self.corners[index], self.corners[(index + 1) % self.corners.len()]]
    }

    pub fn edges(&self) -> impl Iterator<Item = [Point; 2]> {
        (0..self.corners.len()).map(|index| self.edge(index))
    }

    /// Whether `test` holds for any edge whose bounds meet this rectangle.
    pub fn any_edge_in(&self, place: Bounds, test: impl Fn([Point; 2]) -> bool) -> bool {
        self.edges.any(&|bounds| bounds.meets(place), &|index| test(self.edge(index)))
    }

    /// Gives the corners of a polygon that is the same as this one near some place. A chain whose bounds are not
    /// near is replaced by its chord, which changes nothing outside those bounds.
    pub fn simplify(&self, is_near: impl Fn(Bounds) -> bool, mut corner: impl FnMut(Point)) {
        self.edges.visit(&is_near, &mut |index| corner(self.corners[index]));
    }

    /// Whether the bounds of some edge meet this rectangle. If not, no edge enters it.
    pub fn may_enter(&self, place: Bounds) -> bool {
        self.edges.any(&|bounds| bounds.meets(place), &|_| true)
    }

    /// Whether some edge comes within this distance of the point.
    pub fn passes_within(&self, distance: f64, point: Point) -> bool {
        let is_near = |bounds: Bounds| length(minus(bounds.nearest_to(point), point)) <= distance;
        self.edges.any(&is_near, &|index| distance_to_edge(point, self.edge(index)) <= distance)
    }

    /// Whether a point is inside, by the parity of the edges to its right. A point on an edge may get either answer.
    pub fn contains(&self, point: Point) -> bool {
        let mut inside = false;
        let mut start = self.corners[0];
        let mut go_to = |end: Point| {
            let starts_above = start[1] > point[1];
            let ends_above = end[1] > point[1];
            if starts_above != ends_above {
                let is_left_of_edge = orientation([start, end, point]) > 0.0;
                inside ^= is_left_of_edge == ends_above;
            }
            start = end;
        };
        self.simplify(|bounds| bounds.nearest_to(point) == point, &mut go_to);
        go_to(self.corners[0]);
        inside
    }

    /// The first edge that crosses or touches another, anywhere but at a corner between the two.
    pub fn first_crossing(&self, effort: Effort) -> Result<Option<usize>> {
        for own in 0..self.corners.len() {
            effort.check()?;
            let own_bounds = Bounds::of(self.edge(own));
            if self.edges.any(&|bounds| bounds.meets(own_bounds), &|other| self.edges_clash(own, other)) {
                return Ok(Some(own));
            }
        }
        Ok(None)
    }

    /// Whether two edges, whose bounds meet, share more than a corner between them.
    fn edges_clash(&self, own: usize, other: usize) -> bool {
        let count = self.corners.len();
        let [a, b] = self.edge(own);
        let [c, d] = self.edge(other);
        // On which side of the other edge each end lies.
        let side_of_a = orientation([c, d, a]);
        let side_of_b = orientation([c, d, b]);
        let side_of_c = orientation([a, b, c]);
        let side_of_d = orientation([a, b, d]);
        let share_a_corner = other == own || (other + 1) % count == own || (own + 1) % count == other;
        if share_a_corner {
            let are_in_line = [side_of_a, side_of_b, side_of_c, side_of_d] == [0.0; 4];
            let turns_back = dot(minus(b, a), minus(d, c)) < 0.0;
            return are_in_line && turns_back;
        }
        side_of_a * side_of_b <= 0.0 && side_of_c * side_of_d <= 0.0
    }
}
