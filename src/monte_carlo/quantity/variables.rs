//! The variables of formulas, and their values in eight cells at once.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use crate::math::elementary::like_libm::angle_between;
use crate::math::lanes::{Floats, Lanes, splat};
use crate::math::vector::{Symmetric, Vector};
use crate::monte_carlo::sampler::Outcome;
use crate::monte_carlo::sampler::shapes::{ShapeSide, Shapes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Variable {
    Sides,
    Area,
    Perimeter,
    FlowerArea,
    CentroidDistance,
    Aspect,
    SideLength,
    SideDistance,
    Normal,
    VertexX,
    VertexY,
    VertexDistance,
    Angle,
    NeighbourSides,
    NeighbourArea,
    NeighbourPerimeter,
    /// The cell's drawn size, as a factor on the lengths of the others. No formula can name it.
    Size,
}

pub const NAMES: [(&str, Variable); 16] = [
    ("n", Variable::Sides),
    ("area", Variable::Area),
    ("perimeter", Variable::Perimeter),
    ("flower_area", Variable::FlowerArea),
    ("centroid_distance", Variable::CentroidDistance),
    ("aspect", Variable::Aspect),
    ("side_length", Variable::SideLength),
    ("side_distance", Variable::SideDistance),
    ("normal", Variable::Normal),
    ("vertex_x", Variable::VertexX),
    ("vertex_y", Variable::VertexY),
    ("vertex_distance", Variable::VertexDistance),
    ("angle", Variable::Angle),
    ("neighbour_sides", Variable::NeighbourSides),
    ("neighbour_area", Variable::NeighbourArea),
    ("neighbour_perimeter", Variable::NeighbourPerimeter),
];

/// What a variable is computed from, in order of cost.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Outcome,
    Shape,
    Survey,
}

impl Variable {
    pub fn source(self) -> Source {
        match self {
            Self::Sides | Self::Area | Self::Perimeter | Self::FlowerArea | Self::Size => Source::Outcome,
            Self::NeighbourSides | Self::NeighbourArea | Self::NeighbourPerimeter => Source::Survey,
            _ => Source::Shape,
        }
    }

    pub fn is_list(self) -> bool {
        self.source() != Source::Outcome && !matches!(self, Self::CentroidDistance | Self::Aspect)
    }

    /// The power of length that it is.
    pub fn dimension(self) -> u32 {
        match self {
            Self::Sides | Self::Aspect | Self::Normal | Self::Angle | Self::NeighbourSides | Self::Size => 0,
            Self::Area | Self::FlowerArea | Self::NeighbourArea => 2,
            _ => 1,
        }
    }

    /// Whether it depends on which way the cell is turned.
    pub fn is_oriented(self) -> bool {
        matches!(self, Self::Normal | Self::VertexX | Self::VertexY)
    }
}

/// The cell across one side, in eight attempts.
#[derive(Clone, Copy, Default)]
pub struct Across {
    pub sides: Lanes,
    pub area: Lanes,
    pub perimeter: Lanes,
}

/// What is drawn for eight cells, beyond their shapes. Only what the formulas need is filled in.
#[derive(Default)]
pub struct Drawn {
    /// The factor by which each cell is larger than one whose flower area is n.
    pub size: Lanes,
    /// The unit vector of the x axis.
    pub axis: Vector<Lanes>,
    pub across: Vec<Across>,
}

/// Eight cells with n sides. All the variables but the neighbours' are given for a flower area of n.
pub struct Cells<'a> {
    pub n: f64,
    pub outcome: &'a Outcome,
    pub shapes: &'a Shapes,
    pub drawn: &'a Drawn,
}

/// The centre of a polygon's area, and its second moments about that.
struct Moments<S: Simd> {
    centroid: Vector<Floats<S>>,
    spread: Symmetric<Floats<S>>,
}

#[inline(always)]
fn moments<S: Simd>(simd: S, sides: &[ShapeSide]) -> Moments<S> {
    let zero = splat(simd, 0.0);
    let mut twice_area = zero;
    let mut first = Vector::new(zero, zero);
    let mut second = Symmetric { xx: zero, xy: zero, yy: zero };
    let mut a = sides[sides.len() - 1].vertex.load(simd);
    for side in sides {
        let b = side.vertex.load(simd);
        let triangle = a.cross(b);
        let sum = a + b;
        twice_area += triangle;
        first = sum.mul_add(triangle, first);
        second.xx += triangle * (sum.x * sum.x - a.x * b.x);
        second.yy += triangle * (sum.y * sum.y - a.y * b.y);
        second.xy += triangle * (sum.x * sum.y + a.x * a.y + b.x * b.y) * 0.5;
        a = b;
    }
    let sixth = 1.0 / (twice_area * 6.0);
    let centroid = first * (sixth * 2.0);
    let spread = Symmetric {
        xx: second.xx * sixth - centroid.x * centroid.x,
        xy: second.xy * sixth - centroid.x * centroid.y,
        yy: second.yy * sixth - centroid.y * centroid.y,
    };
    Moments { centroid, spread }
}

#[inline(always)]
fn length<S: Simd>(vector: Vector<Floats<S>>) -> Floats<S> {
    vector.dot(vector).sqrt()
}

impl Cells<'_> {
    /// The factor that brings the shapes to a flower area of n.
    #[inline(always)]
    fn scale<S: Simd>(&self, simd: S) -> Floats<S> {
        (self.n / self.shapes.flower_area().load(simd)).sqrt()
    }

    /// Writes a variable's value, or its value for each side.
    #[inline(always)]
    pub fn fill<S: Simd>(&self, simd: S, variable: Variable, values: &mut [Lanes]) {
        let value = match variable {
            Variable::Sides | Variable::FlowerArea => splat(simd, self.n),
            Variable::Area => (self.outcome.area_excess.load(simd) + 1.0) * (0.25 * self.n),
            Variable::Perimeter => (self.outcome.perimeter_excess.load(simd) + 1.0) * (PI * self.n).sqrt(),
            Variable::Size => self.drawn.size.load(simd),
            Variable::CentroidDistance | Variable::Aspect => {
                let Moments { centroid, spread } = moments(simd, self.shapes.sides());
                let half_gap = length(Vector::new((spread.xx - spread.yy) * 0.5, spread.xy));
                let longer = (spread.xx + spread.yy).mul_add(0.5, half_gap);
                // Rounding must not make a very thin cell flat.
                let product =
                    (spread.xx * spread.yy - spread.xy * spread.xy).max(longer * longer * f64::EPSILON);
                if variable == Variable::Aspect {
                    product.sqrt() / longer
                } else {
                    length(centroid) * self.scale(simd)
                }
            }
            _ => return self.fill_list(simd, variable, values),
        };
        values[0].store(value);
    }

    #[inline(always)]
    fn fill_list<S: Simd>(&self, simd: S, variable: Variable, values: &mut [Lanes]) {
        let sides = self.shapes.sides();
        let last = sides.len() - 1;
        let scale = self.scale(simd);
        let axis = self.drawn.axis.load(simd);
        for (k, (side, value)) in sides.iter().zip(values).enumerate() {
            let vertex = side.vertex.load(simd);
            let neighbour = side.neighbour.load(simd);
            value.store(match variable {
                Variable::SideLength => {
                    let end = sides[if k == last { 0 } else { k + 1 }].vertex.load(simd);
                    // Rounding must not make a very short side vanish.
                    (length(end - vertex) * scale).max(0.25 * f64::EPSILON)
                }
                Variable::SideDistance => length(neighbour) * (scale * 0.5),
                Variable::VertexDistance => length(vertex) * scale,
                Variable::VertexX => axis.dot(vertex) * scale,
                Variable::VertexY => axis.cross(vertex) * scale,
                Variable::Normal | Variable::Angle => {
                    let before = sides[if k == 0 { last } else { k - 1 }].neighbour.load(simd);
                    let [from, to] = if variable == Variable::Normal {
                        [axis, neighbour]
                    } else {
                        [neighbour, before * -1.0]
                    };
                    angle_between(from, to)
                }
                Variable::NeighbourSides => self.drawn.across[k].sides.load(simd),
                Variable::NeighbourArea => self.drawn.across[k].area.load(simd),
                _ => self.drawn.across[k].perimeter.load(simd),
            });
        }
    }
}
