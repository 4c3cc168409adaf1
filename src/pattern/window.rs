//! The region in which points were looked for.

use std::f64::consts::TAU;

use super::bounds::Bounds;
use super::disc::Disc;
use super::outline::{Outline, signed_area};
use super::polygons::{Polygons, Ring, RingName};
use super::{Effort, overlaps, room};
use crate::error::{Error, Result};
use crate::math::geometry::{Point, length, minus, scaled};

/// The widths and heights that a window may have. Within them, no area overflows or underflows.
const SIZES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// How many roundings of a coordinate may add up.
const ROUNDINGS: f64 = 4.0;
/// The farthest outside that rounding excuses a point, in the window's own units. With float32 far from the
/// origin, it could otherwise excuse a window that is plainly wrong.
const MOST_EXCUSED: f64 = 1e-4;
/// The most pairs of edges whose bounds may meet. Each costs time, both to check the window and to test in it.
const MOST_CLOSE_PAIRS: usize = 400_000_000;
/// The number of those pairs is estimated from about this many edges.
const SAMPLED_EDGES: usize = 128;

/// The border of a window, in the window's own coordinates.
pub enum Border {
    Polygons(Polygons),
    Disc(Disc),
}

impl Border {
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Polygons(polygons) => polygons.bounds(),
            Self::Disc(disc) => disc.bounds(),
        }
    }

    /// The area within the border.
    pub fn area(&self) -> f64 {
        match self {
            Self::Polygons(polygons) => polygons.area(),
            Self::Disc(disc) => disc.area(),
        }
    }

    /// The length of the border, with that of any holes.
    pub fn length(&self) -> f64 {
        match self {
            Self::Polygons(polygons) => {
                let edges = polygons.rings.iter().flat_map(|ring| ring.outline.edges());
                edges.map(|[start, end]| length(minus(end, start))).sum()
            }
            Self::Disc(disc) => TAU * disc.radius,
        }
    }

    /// Whether a point is inside. One on the border may get either answer.
    pub fn contains(&self, point: Point) -> bool {
        match self {
            Self::Polygons(polygons) => polygons.contains(point),
            Self::Disc(disc) => disc.contains(point),
        }
    }

    /// Whether the border may enter this rectangle. If not, it certainly does not.
    pub fn may_enter(&self, place: Bounds) -> bool {
        match self {
            Self::Polygons(polygons) => polygons.may_enter(place),
            Self::Disc(disc) => !place.corners().into_iter().all(|corner| disc.contains(corner)),
        }
    }

    /// Whether the border comes within this distance of the point.
    pub fn passes_within(&self, distance: f64, point: Point) -> bool {
        match self {
            Self::Polygons(polygons) => polygons.passes_within(distance, point),
            Self::Disc(disc) => disc.passes_within(distance, point),
        }
    }
}

/// A rectangle, a periodic box, a disc, or polygons with holes.
///
/// It has coordinates of its own, in which its size is about 1 and the origin is near.
pub struct Window {
    pub(super) border: Border,
    /// Whether opposite sides are joined.
    pub(super) periodic: bool,
    /// The bounds as they were given.
    given: Bounds,
    /// The origin of the window's own coordinates, in the given ones.
    origin: Point,
    /// The window's own unit of length. It is a power of two, so that dividing by it is exact.
    pub(super) unit: f64,
}

/// The corners of one ring as they were given.
struct GivenRing<'a> {
    name: RingName,
    /// What an error calls the ring.
    subject: String,
    corners: &'a [Point],
}

impl Window {
    /// Two rows are a rectangle, `[[x0, x1], [y0, y1]]`. More are the corners of a polygon, in either direction.
    pub fn new(rows: &[Point], periodic: bool, effort: Effort) -> Result<Self> {
        let subject = "the window";
        check_finite(rows, subject)?;
        let with_corners = |corners: &[Point]| {
            let name = RingName { piece: 0, ring: 0 };
            Self::with_rings(&[GivenRing { name, subject: subject.into(), corners }], periodic, effort)
        };
        match *rows {
            [[x0, x1], [y0, y1]] if x0 < x1 && y0 < y1 => {
                with_corners(&Bounds { low: [x0, y0], high: [x1, y1] }.corners())
            }
            [[x0, x1], _] => Err(Error::input(format!(
                "row {} of the window is an empty range: write ((x0, x1), (y0, y1)), with x0 < x1 and y0 < y1",
                u8::from(x0 < x1)
            ))),
            _ if periodic => Err(Error::input("a periodic window must be a box: ((x0, x1), (y0, y1))")),
            _ if !spans_an_area(rows) => {
                Err(Error::input("the window needs three corners that span an area, or ((x0, x1), (y0, y1))"))
            }
            _ => with_corners(rows),
        }
    }

    /// A window of one or more pieces. Each is a list of rings: its shell, and then its holes, in either direction.
    pub fn with_pieces(pieces: &[Vec<&[Point]>], effort: Effort) -> Result<Self> {
        let mut rings = Vec::new();
        for (piece, rings_of_piece) in pieces.iter().enumerate() {
            for (ring, &corners) in rings_of_piece.iter().enumerate() {
                let name = RingName { piece, ring };
                let subject = format!("{name} of the window");
                check_finite(corners, &subject)?;
                if !spans_an_area(corners) {
                    return Err(too_few_corners(&subject));
                }
                rings.push(GivenRing { name, subject, corners });
            }
        }
        if rings.is_empty() {
            return Err(Error::input("the window is empty"));
        }
        Self::with_rings(&rings, false, effort)
    }

    /// The points within `radius` of `centre`. Both must be finite.
    pub fn disc(centre: Point, radius: f64) -> Result<Self> {
        let unit = unit_for([2.0 * radius; 2])?;
        let border = Border::Disc(Disc { radius: radius / unit });
        Ok(Self { border, periodic: false, given: Bounds::around(centre, radius), origin: centre, unit })
    }

    fn with_rings(given_rings: &[GivenRing], periodic: bool, effort: Effort) -> Result<Self> {
        let given = Bounds::of(given_rings.iter().flat_map(|ring| ring.corners).copied());
        let unit = unit_for(given.size())?;
        check_not_tangled(given_rings, effort)?;
        let corners: usize = given_rings.iter().map(|ring| ring.corners.len()).sum();
        room::check(room::BYTES_PER_VERTEX * corners)?;
        // Far from the origin, subtracting a corner is exact.
        let origin = [0, 1].map(|axis| {
            let distance = given.nearest_to([0.0; 2])[axis].abs();
            if periodic || distance > given.size()[axis] { given.low[axis] } else { 0.0 }
        });
        let rings: Result<Vec<Ring>> =
            given_rings.iter().map(|ring| ring.to_ring(origin, unit, effort)).collect();
        let polygons = Polygons::new(rings?);
        overlaps::check(&polygons, effort)?;
        Ok(Self { border: Border::Polygons(polygons), periodic, given, origin, unit })
    }

    /// The area, in the given units.
    pub fn area(&self) -> f64 {
        self.in_given_units(self.border.area())
    }

    /// Converts an area from the window's own units.
    pub(super) fn in_given_units(&self, area: f64) -> f64 {
        area * self.unit * self.unit
    }

    /// The most that the last digit of a coordinate is worth, if it has this relative precision.
    pub(super) fn last_digit(&self, precision: f64) -> f64 {
        let coordinates = self.given.corners().into_iter().flatten();
        let largest = coordinates.map(f64::abs).fold(0.0, f64::max);
        precision * largest / self.unit
    }

    /// How far a point may be from where it was meant to be, if its coordinates have this relative precision.
    pub(super) fn rounding(&self, precision: f64) -> f64 {
        ROUNDINGS * self.last_digit(precision)
    }

    /// The point in the window's own coordinates, unless it is outside by more than rounding.
    pub(super) fn place(&self, given: Point, precision: f64) -> Option<Point> {
        let point = moved(given, self.origin, self.unit);
        let excused = |precision: f64| self.rounding(precision).min(MOST_EXCUSED);
        if !(self.border.contains(point) || self.border.passes_within(excused(precision), point)) {
            return None;
        }
        let bounds = self.border.bounds();
        let mut placed = bounds.nearest_to(point);
        if self.periodic {
            // The high side of a periodic box is its low side, which is at 0.
            let on_the_side = excused(f64::EPSILON);
            for (value, high) in placed.iter_mut().zip(bounds.high) {
                if high - *value <= on_the_side {
                    *value = 0.0;
                }
            }
        }
        Some(placed)
    }

    /// Ends the sentence "the point is outside …", for a given point that is.
    pub(super) fn describe_missed(&self, given: Point) -> String {
        let Bounds { low: [x0, y0], high: [x1, y1] } = self.given;
        match &self.border {
            Border::Disc(disc) => {
                let [x, y] = self.origin;
                format!("the window, a disc of radius {:?} around ({x:?}, {y:?})", disc.radius * self.unit)
            }
            Border::Polygons(_) if self.given.nearest_to(given) != given => {
                format!("the window, whose x runs from {x0:?} to {x1:?} and y from {y0:?} to {y1:?}")
            }
            Border::Polygons(polygons) => {
                let around = polygons.around(moved(given, self.origin, self.unit));
                let is_hole_around = |ring: &&Ring| ring.name.is_hole() && around.contains(&ring.name);
                let area = |ring: &Ring| signed_area(&ring.outline.corners).abs();
                // A hole may lie on an island within a larger hole.
                match polygons.rings.iter().filter(is_hole_around).min_by(|a, b| area(a).total_cmp(&area(b)))
                {
                    Some(hole) => format!("the window's polygon: it lies in {}", hole.name),
                    None => "the window's polygon".into(),
                }
            }
        }
    }
}

impl GivenRing<'_> {
    /// The ring in the coordinates that have this origin and unit, unless it is no simple polygon.
    fn to_ring(&self, origin: Point, unit: f64, effort: Effort) -> Result<Ring> {
        // Many formats repeat the first corner at the end.
        let all: Vec<Point> = self.corners.iter().map(|&corner| moved(corner, origin, unit)).collect();
        let rows: Vec<usize> = (0..all.len()).filter(|&row| all[row] != all[(row + 1) % all.len()]).collect();
        if rows.len() < 3 {
            return Err(too_few_corners(&self.subject));
        }
        let mut outline = Outline::new(rows.iter().map(|&row| all[row]).collect());
        if let Some(edge) = outline.first_crossing(effort)? {
            return Err(Error::input(format!(
                "{} crosses or touches itself, at the edge that starts at row {}; list its corners in order, \
                 or if they are, as in the outline of a mask, repair it with shapely.make_valid(polygon).buffer(0)",
                self.subject, rows[edge]
            )));
        }
        let is_clockwise = signed_area(&outline.corners) < 0.0;
        if is_clockwise != self.name.is_hole() {
            outline = Outline::new(outline.corners.into_iter().rev().collect());
        }
        Ok(Ring { name: self.name, outline })
    }
}

/// Fails if too many edges lie within each other's bounds, as in a star with many long spikes.
fn check_not_tangled(rings: &[GivenRing], effort: Effort) -> Result<()> {
    let edges =
        || rings.iter().flat_map(|ring| ring.corners.windows(2)).map(|ends| Bounds::of([ends[0], ends[1]]));
    let count = edges().count();
    if count.saturating_mul(count) <= 2 * MOST_CLOSE_PAIRS {
        return Ok(());
    }
    // An odd stride takes both sides of a spike.
    let stride = (count / SAMPLED_EDGES) | 1;
    let mut meetings = 0;
    for sampled in edges().step_by(stride) {
        effort.check()?;
        meetings += edges().filter(|edge| edge.meets(sampled)).count();
    }
    let pairs = meetings * stride / 2;
    if pairs > MOST_CLOSE_PAIRS {
        return Err(Error::input(
            "the window is too intricate: its edges are so many, so long and so close together that it would be \
             very slow; give it fewer corners, as shapely.simplify does, or smooth it with buffer",
        ));
    }
    Ok(())
}

fn check_finite(rows: &[Point], subject: &str) -> Result<()> {
    match rows.iter().position(|row| !row.iter().all(|value| value.is_finite())) {
        Some(row) => Err(Error::input(format!("row {row} of {subject} is NaN or infinite"))),
        None => Ok(()),
    }
}

/// Whether the corners have both a width and a height.
fn spans_an_area(corners: &[Point]) -> bool {
    Bounds::of(corners.iter().copied()).size().iter().all(|&extent| extent > 0.0)
}

fn too_few_corners(subject: &str) -> Error {
    Error::input(format!("{subject} needs three corners that span an area"))
}

/// The unit of length for a window of this width and height.
fn unit_for([width, height]: Point) -> Result<f64> {
    if !(SIZES.contains(&width) && SIZES.contains(&height)) {
        return Err(Error::input(format!("the window is {width:e} by {height:e}; use other units")));
    }
    Ok(libm::exp2(libm::log2(width.max(height)).ceil()))
}

/// A given point in the coordinates that have this origin and unit.
fn moved(point: Point, origin: Point, unit: f64) -> Point {
    // The triangulation refuses smaller values. This also makes −0 and 0 the same.
    let flushed = |value: f64| if value.abs() < spade::MIN_ALLOWED_VALUE { 0.0 } else { value };
    scaled(minus(point, origin), 1.0 / unit).map(flushed)
}
