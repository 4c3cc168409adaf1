//! Polygons with holes, in which the rings near some place can be found without looking at the others.

use std::fmt;

use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::bounds::Bounds;
use super::outline::{Outline, signed_area};
use super::{Effort, room};
use crate::error::{Error, Result};
use crate::math::geometry::Point;

/// Which of a window's rings is meant, counted from 0 as in GeoJSON.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RingName {
    pub piece: usize,
    /// The ring's place in its piece. The shell is first, and the holes follow.
    pub ring: usize,
}

impl RingName {
    pub fn is_hole(self) -> bool {
        self.ring > 0
    }
}

impl fmt::Display for RingName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_hole() { "a hole" } else { "the shell" };
        write!(formatter, "ring {} ({kind}) of piece {}", self.ring, self.piece)
    }
}

/// The outer border of a piece, anticlockwise, or that of a hole, clockwise. So signed areas simply add up.
pub struct Ring {
    pub name: RingName,
    pub outline: Outline,
}

/// Some rings that lie near each other.
struct Group {
    bounds: Bounds,
    members: Members,
}

enum Members {
    /// The ring with this number.
    One(usize),
    Halves(Box<[Group; 2]>),
}

impl Group {
    /// Groups the rings with these numbers, of which there must be some.
    fn new(rings: &[Ring], numbers: &mut [usize]) -> Self {
        let bounds_of = |number: usize| rings[number].outline.bounds();
        let bounds = numbers.iter().map(|&number| bounds_of(number)).fold(Bounds::NOTHING, Bounds::join);
        if let [only] = *numbers {
            return Self { bounds, members: Members::One(only) };
        }
        let [width, height] = Bounds::of(numbers.iter().map(|&number| bounds_of(number).low)).size();
        let axis = usize::from(height > width);
        numbers.sort_by(|&a, &b| bounds_of(a).low[axis].total_cmp(&bounds_of(b).low[axis]));
        let (first, second) = numbers.split_at_mut(numbers.len() / 2);
        let halves = [Self::new(rings, first), Self::new(rings, second)];
        Self { bounds, members: Members::Halves(Box::new(halves)) }
    }

    /// Gives `ring` the number of each ring whose bounds are near.
    fn visit(&self, is_near: &impl Fn(Bounds) -> bool, ring: &mut impl FnMut(usize)) {
        if !is_near(self.bounds) {
            return;
        }
        match &self.members {
            Members::One(number) => ring(*number),
            Members::Halves(halves) => halves.iter().for_each(|half| half.visit(is_near, ring)),
        }
    }
}

/// One of the triangles into which some polygons and the gaps between them are cut.
pub struct Face {
    pub corners: [Point; 3],
    pub centre: Point,
}

/// One or more polygons, which may have holes.
pub struct Polygons {
    pub rings: Vec<Ring>,
    all: Group,
    /// Whether there is just one ring, which is the rectangle of its own bounds.
    is_a_box: bool,
}

impl Polygons {
    /// The polygons with these rings, of which there must be some.
    pub fn new(rings: Vec<Ring>) -> Self {
        let mut numbers: Vec<usize> = (0..rings.len()).collect();
        let all = Group::new(&rings, &mut numbers);
        let is_a_box = matches!(&rings[..], [only] if only.outline.corners == all.bounds.corners());
        Self { rings, all, is_a_box }
    }

    /// Whether the polygons are a box that surrounds this rectangle. That spares most windows the search for edges.
    fn is_a_box_around(&self, place: Bounds) -> bool {
        self.is_a_box && self.bounds().surrounds(place)
    }

    pub fn bounds(&self) -> Bounds {
        self.all.bounds
    }

    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| signed_area(&ring.outline.corners)).sum()
    }

    /// Gives `visit` each ring whose bounds are near.
    pub fn for_each_near(&self, is_near: impl Fn(Bounds) -> bool, mut visit: impl FnMut(&Ring)) {
        self.all.visit(&is_near, &mut |number| visit(&self.rings[number]));
    }

    /// Whether `test` holds for any ring whose bounds meet this rectangle.
    fn any_in(&self, place: Bounds, test: impl Fn(&Outline) -> bool) -> bool {
        let mut found = false;
        self.for_each_near(|bounds| bounds.meets(place), |ring| found = found || test(&ring.outline));
        found
    }

    /// Whether the bounds of some edge meet this rectangle. If not, no edge enters it.
    pub fn may_enter(&self, place: Bounds) -> bool {
        !self.is_a_box_around(place) && self.any_in(place, |outline| outline.may_enter(place))
    }

    /// Whether some edge comes within this distance of the point.
    pub fn passes_within(&self, distance: f64, point: Point) -> bool {
        self.any_in(Bounds::around(point, distance), |outline| outline.passes_within(distance, point))
    }

    /// Gives `visit` the name of each ring that goes round the point.
    fn for_each_around(&self, point: Point, mut visit: impl FnMut(RingName)) {
        let place = Bounds { low: point, high: point };
        let visit_if_around = |ring: &Ring| {
            if ring.outline.contains(point) {
                visit(ring.name);
            }
        };
        self.for_each_near(|bounds| bounds.meets(place), visit_if_around);
    }

    /// The names of the rings that go round the point, in order.
    pub fn around(&self, point: Point) -> Vec<RingName> {
        let mut names = Vec::new();
        self.for_each_around(point, |name| names.push(name));
        names.sort_unstable();
        names
    }

    /// Whether a point is inside, by the parity of the rings round it. A point on an edge may get either answer.
    pub fn contains(&self, point: Point) -> bool {
        if self.is_a_box_around(Bounds { low: point, high: point }) {
            return true;
        }
        let mut inside = false;
        self.for_each_around(point, |_| inside = !inside);
        inside
    }

    /// Cuts the convex hull into triangles, each of which is wholly inside or outside of each ring.
    /// No two edges may cross.
    pub fn faces(&self, effort: Effort) -> Result<Vec<Face>> {
        let corners: usize = self.rings.iter().map(|ring| ring.outline.corners.len()).sum();
        // The mesh grows by doubling.
        room::check(2 * room::BYTES_PER_VERTEX * corners)?;
        let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        for ring in &self.rings {
            for [start, end] in ring.outline.edges() {
                effort.check()?;
                mesh.add_constraint_edge(start.into(), end.into())
                    .map_err(|error| Error::failure(format!("cannot triangulate the window: {error}")))?;
            }
        }
        let faces = mesh.inner_faces();
        Ok(faces
            .map(|face| Face { corners: face.positions().map(Point::from), centre: face.center().into() })
            .collect())
    }
}
