//! The slow but sure way to a triangle, in double precision.

use super::field::Field;
use super::particles::Id;
use super::rings::{Rings, Source};
use super::{Doubt, ROUNDING};
use crate::math::geometry::{Point, circumcentre, cross, dot, length, minus, plus, scaled};

/// A triangle that is the best among some of the particles.
struct Candidate {
    apex: Id,
    start: Point,
    /// The centre of its circle, as seen from `start`.
    to_centre: Point,
    radius: f64,
    longest_side: f64,
    twice_area: f64,
    /// The most by which rounding moves one particle.
    shift: f64,
}

impl Candidate {
    /// The triangle to the left of an edge whose circle reaches least far that way, if that circle fits into the rings.
    /// Its apex sees the edge at the angle with the least cotangent.
    fn find(
        start: Point,
        end: Point,
        particles: impl Iterator<Item = (Id, Point)>,
        rings: &Rings,
    ) -> Option<Self> {
        let along = minus(end, start);
        let mut least = f64::INFINITY;
        let mut best = None;
        for (id, point) in particles {
            let twice_area = cross(along, minus(point, start));
            let product = dot(minus(point, start), minus(point, end));
            // One branch, which is rarely taken, is quicker than two.
            if (twice_area > 0.0) & (product < least * twice_area) {
                least = product / twice_area;
                best = Some((id, point));
            }
        }
        let (apex, point) = best?;
        let to_centre = circumcentre([start, end, point]);
        let found = Self {
            apex,
            start,
            to_centre,
            radius: length(to_centre),
            longest_side: [along, minus(point, start), minus(point, end)]
                .map(length)
                .into_iter()
                .fold(0.0, f64::max),
            twice_area: cross(along, minus(point, start)),
            shift: ROUNDING * rings.reach(),
        };
        (length(found.centre()) + found.radius < rings.reach()).then_some(found)
    }

    fn centre(&self) -> Point {
        plus(self.start, self.to_centre)
    }

    /// The most by which rounding can move the circle past a point that is this far from `start`.
    fn slack_at(&self, distance: f64) -> f64 {
        self.shift * self.longest_side * (4.0 * self.longest_side + 3.0 * distance) / self.twice_area
    }

    fn safe_radius(&self) -> f64 {
        self.radius + self.slack_at(2.0 * self.radius)
    }

    /// Returns the apex, if the origin, all other particles and the end of the rings are surely outside the circle.
    fn confirm(self, particles: impl Iterator<Item = (Id, Point)>, rings: &mut Rings) -> Result<Id, Doubt> {
        let slack = self.safe_radius() - self.radius;
        let widest = 2.0 * slack * self.safe_radius();
        let is_near = |point: Point| {
            let offset = minus(point, self.start);
            // The squared distance from the centre, less the squared radius.
            let power = dot(offset, minus(offset, scaled(self.to_centre, 2.0)));
            power <= widest && power <= 2.0 * self.radius * self.slack_at(length(offset))
        };
        let is_at_the_end = length(self.centre()) + self.safe_radius() >= rings.reach();
        if is_at_the_end || is_near([0.0, 0.0]) || particles.filter(|&(_, point)| is_near(point)).count() != 3
        {
            return Err(Doubt);
        }
        rings.need.add(length(self.centre()) + self.radius, slack);
        Ok(self.apex)
    }
}

/// Finds the apex to the left of a Delaunay edge, and draws the rings that it needs.
pub fn find_apex(start: Id, end: Id, field: &mut Field, source: &mut Source) -> Result<Id, Doubt> {
    let places = field.particles.places();
    let start = places.at(start);
    let end = places.at(end);
    if let Some(tile) = field.grid.tile_at(scaled(plus(start, end), 0.5)) {
        let nearby = || tile.ids.iter().map(|&id| (id, places.at(id)));
        let is_covered = |found: &Candidate| tile.covers(found.centre(), found.safe_radius().powi(2));
        if let Some(found) = Candidate::find(start, end, nearby(), &field.rings).filter(is_covered) {
            return found.confirm(nearby(), &mut field.rings);
        }
    }
    loop {
        match Candidate::find(start, end, field.particles.iter(), &field.rings) {
            Some(found) => return found.confirm(field.particles.iter(), &mut field.rings),
            None => field.draw_ring(source)?,
        }
    }
}
