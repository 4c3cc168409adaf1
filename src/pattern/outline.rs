//! A closed polygon, in which the edges near some place can be found without looking at the others.

use super::bounds::Bounds;
use crate::math::geometry::{Point, cross, dot, length, minus, scaled};

/// Twice the signed area of a triangle. Its sign is exact.
pub fn orientation(corners: [Point; 3]) -> f64 {
    let [a, b, c] = corners.map(|[x, y]| robust::Coord { x, y });
    robust::orient2d(a, b, c)
}

/// Positive if the corners run anticlockwise.
pub fn signed_area(corners: &[Point]) -> f64 {
    let triangle = |pair: &[Point]| cross(minus(pair[0], corners[0]), minus(pair[1], corners[0]));
    corners.windows(2).map(triangle).sum::<f64>() / 2.0
}

fn distance_to_edge(point: Point, [start, end]: [Point; 2]) -> f64 {
    let (along, offset) = (minus(end, start), minus(point, start));
    length(minus(offset, scaled(along, (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0))))
}

/// A run of consecutive edges, and the runs that it halves into.
struct Chain {
    first: usize,
    bounds: Bounds,
    halves: Option<Box<[Chain; 2]>>,
}

impl Chain {
    fn new(corners: &[Point], first: usize, count: usize) -> Self {
        let bounds = Bounds::of((first..=first + count).map(|index| corners[index % corners.len()]));
        let half = count / 2;
        let halves = || [Self::new(corners, first, half), Self::new(corners, first + half, count - half)];
        Self { first, bounds, halves: (count > 1).then(|| Box::new(halves())) }
    }

    fn any(&self, is_near: &impl Fn(Bounds) -> bool, test: &impl Fn(usize) -> bool) -> bool {
        is_near(self.bounds)
            && match &self.halves {
                Some(halves) => halves[0].any(is_near, test) || halves[1].any(is_near, test),
                None => test(self.first),
            }
    }

    fn visit(&self, is_near: &impl Fn(Bounds) -> bool, corner: &mut impl FnMut(usize)) {
        match &self.halves {
            Some(halves) if is_near(self.bounds) => {
                halves.iter().for_each(|half| half.visit(is_near, corner))
            }
            _ => corner(self.first),
        }
    }
}

pub struct Outline {
    pub corners: Vec<Point>,
    edges: Chain,
}

impl Outline {
    /// Needs at least three corners, each different from the next.
    pub fn new(corners: Vec<Point>) -> Self {
        Self { edges: Chain::new(&corners, 0, corners.len()), corners }
    }

    pub fn bounds(&self) -> Bounds {
        self.edges.bounds
    }

    fn edge(&self, index: usize) -> [Point; 2] {
        [self.corners[index], self.corners[(index + 1) % self.corners.len()]]
    }

    /// Gives the corners of a polygon that is the same as this one near some place. A chain whose bounds are not
    /// near is replaced by its chord, which changes nothing outside those bounds.
    pub fn simplify(&self, is_near: impl Fn(Bounds) -> bool, mut corner: impl FnMut(Point)) {
        self.edges.visit(&is_near, &mut |index| corner(self.corners[index]));
    }

    /// False if no edge enters this rectangle.
    pub fn may_enter(&self, place: Bounds) -> bool {
        self.edges.any(&|bounds| bounds.meets(place), &|_| true)
    }

    pub fn passes_within(&self, distance: f64, point: Point) -> bool {
        let is_near = |bounds: Bounds| length(minus(bounds.nearest_to(point), point)) <= distance;
        self.edges.any(&is_near, &|index| distance_to_edge(point, self.edge(index)) <= distance)
    }

    /// By the parity of the edges to its right. A point on an edge may get either answer.
    pub fn contains(&self, point: Point) -> bool {
        let (mut inside, mut start) = (false, self.corners[0]);
        let mut go_to = |end: Point| {
            let (starts_above, ends_above) = (start[1] > point[1], end[1] > point[1]);
            inside ^= starts_above != ends_above && (orientation([start, end, point]) > 0.0) == ends_above;
            start = end;
        };
        self.simplify(|bounds| bounds.nearest_to(point) == point, &mut go_to);
        go_to(self.corners[0]);
        inside
    }

    /// The first edge that crosses or touches another, anywhere but at a corner between the two.
    pub fn first_crossing(&self) -> Option<usize> {
        let count = self.corners.len();
        (0..count).find(|&own| {
            let [a, b] = self.edge(own);
            let meets = |other: usize| {
                let [c, d] = self.edge(other);
                let sides = [[a, b, c], [a, b, d], [c, d, a], [c, d, b]].map(orientation);
                if other == own || (other + 1) % count == own || (own + 1) % count == other {
                    let turns_back = dot(minus(b, a), minus(d, c)) < 0.0;
                    return turns_back && sides == [0.0; 4];
                }
                sides[0] * sides[1] <= 0.0 && sides[2] * sides[3] <= 0.0
            };
            self.edges.any(&|bounds| bounds.meets(Bounds::of([a, b])), &meets)
        })
    }
}
