//! One attempt, written to be read: the reference implementation of `kernel.rs` and `shapes.rs`.

use std::f64::consts::{PI, TAU};

use libm::{log, sin, sincos};

use super::reach;
use crate::math::geometry::{Point, angle_between, dot, minus, scaled};
use crate::monte_carlo::sampler::shape::{Shape, WeightedShape};

/// The weighted mean of points whose weights sum to 2π.
fn mean(points: &[Point], weights: &[f64]) -> Point {
    let sum =
        |axis: usize| points.iter().zip(weights).map(|(point, weight)| point[axis] * weight).sum::<f64>();
    [sum(0) / TAU, sum(1) / TAU]
}

/// The unit vectors at the running sums of some angles.
pub fn directions(turns: &[f64]) -> Vec<Point> {
    let mut phi = 0.0;
    let direction = |turn: &f64| {
        phi += turn;
        let (sin, cos) = sincos(phi);
        [cos, sin]
    };
    turns.iter().map(direction).collect()
}

/// A closed convex polygon. Side `m` starts at corner `m`, where the normal turns by `xi[m]`.
#[derive(Default)]
pub struct Polygon {
    pub normals: Vec<Point>,
    pub lengths: Vec<f64>,
    pub corners: Vec<Point>,
    xi: Vec<f64>,
}

impl Polygon {
    /// Walks along sides, each given by its normal and its length. `previous` is the last side's normal.
    pub fn walk(mut previous: Point, sides: impl Iterator<Item = (Point, f64)>) -> Self {
        let mut polygon = Self::default();
        let mut corner = [0.0, 0.0];
        for (normal, length) in sides {
            polygon.normals.push(normal);
            polygon.lengths.push(length);
            polygon.corners.push(corner);
            polygon.xi.push(angle_between(previous, normal));
            let [x, y] = corner;
            let [normal_x, normal_y] = normal;
            corner = [x - length * normal_y, y + length * normal_x];
            previous = normal;
        }
        polygon
    }

    /// Puts the particle at `shift` from `Σ ξ S / 2π`. The weight is `Π (ρ sin ξ / ξ') · (F/4π)⁻ⁿ · exp(ln_factor)`.
    pub fn weigh(self, xi_prime: &[f64], shift: Point, ln_factor: f64) -> Option<WeightedShape> {
        let Self { normals, lengths, corners, xi } = self;
        let particle = minus(mean(&corners, &xi), scaled(shift, -1.0));
        let vertices: Vec<Point> = corners.iter().map(|&corner| minus(corner, particle)).collect();
        let mut neighbours = Vec::new();
        let mut flower_area = 0.0;
        let mut ln_weight = 0.0;
        for m in 0..xi.len() {
            let rho = dot(vertices[m], normals[m]);
            // A turn beyond π shows as a negative angle.
            if xi[m] <= 0.0 || rho <= 0.0 {
                return None;
            }
            neighbours.push(scaled(normals[m], 2.0 * rho));
            flower_area += xi[m] * dot(vertices[m], vertices[m]) + rho * lengths[m];
            ln_weight += log(rho * sin(xi[m]) / xi_prime[m]);
        }
        ln_weight += ln_factor + xi.len() as f64 * log(4.0 * PI / flower_area);
        let shape = Shape { vertices, neighbours, flower_area };
        ln_weight.is_finite().then_some(WeightedShape { ln_weight, shape })
    }
}

/// What the boost makes of a chain of sides.
pub struct Boosted {
    pub polygon: Polygon,
    /// The boost's velocity.
    pub c: Point,
    /// `1/√(1 − |c|²)`
    pub g: f64,
}

/// Closes the chain whose sides have the normals `drawn` and the lengths `x`.
pub fn close(drawn: &[Point], x: &[f64]) -> Boosted {
    let c = mean(drawn, x);
    let g = 1.0 / (1.0 - dot(c, c)).sqrt();
    let boosted = |u: Point| {
        let d = dot(c, u);
        let normal = minus(u, scaled(c, g - g * g * d / (g + 1.0)));
        scaled(normal, 1.0 / (g * (1.0 - d)))
    };
    let sides = drawn.iter().zip(x).map(|(&u, x)| (boosted(u), g * g * x * (1.0 - dot(c, u))));
    Boosted { polygon: Polygon::walk(boosted([1.0, 0.0]), sides), c, g }
}

/// The shape and weight that the fields ξ' and x give, or `None` where the weight is 0.
pub fn attempt(xi_prime: &[f64], x: &[f64]) -> Option<WeightedShape> {
    let Boosted { polygon, c, g } = close(&directions(xi_prime), x);
    let a = reach(x.len());
    let ln_factor = log(a * a * g) + x.len() as f64 * log(g);
    polygon.weigh(xi_prime, scaled(c, a * g), ln_factor)
}
