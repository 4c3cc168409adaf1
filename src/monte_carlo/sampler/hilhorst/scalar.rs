//! One attempt, written to be read: the reference implementation of `kernel.rs` and `shapes.rs`.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use libm::{cos, log, sin, sincos, tan};

use crate::monte_carlo::sampler::shape::{Shape, WeightedShape};

/// The most steps of Newton's method.
pub const MAX_STEPS: usize = 100;
/// The step that follows a mismatch this small leaves about its square.
pub const TOLERANCE: f64 = 1e-8;

/// The two angles into which a vertex divides its turn ξ.
#[derive(Clone, Copy)]
struct Angles {
    beta: f64,
    gamma: f64,
}

/// The shape and weight that the fields ξ and η give, or `None` where Θ = 0.
pub fn attempt(xi: &[f64], eta: &[f64]) -> Option<WeightedShape> {
    // The angles for β_1 = 0.
    let mut angles = Vec::with_capacity(xi.len());
    let mut beta = 0.0;
    for (xi, eta) in xi.iter().zip(eta) {
        angles.push(Angles { beta, gamma: xi - beta });
        beta += eta - xi;
    }
    let rotation = no_spiral_rotation(&angles)?;

    let mut vertices = Vec::new();
    let mut neighbours = Vec::new();
    // The distance to the latest side, and the angle of its normal.
    let mut rho = 1.0;
    let mut phi = 0.0;
    let mut flower_area = 0.0;
    // G'
    let mut slope = 0.0;
    let mut ln_weight = 0.0;
    for (&Angles { beta, gamma }, &xi) in angles.iter().zip(xi) {
        let (sin_beta, cos_beta) = sincos(beta + rotation);
        let (sin_gamma, cos_gamma) = sincos(gamma - rotation);
        let s = rho / cos_beta;
        rho = s * cos_gamma;
        phi += xi;
        let (y, x) = sincos(phi);
        vertices.push([s * (x * cos_gamma + y * sin_gamma), s * (y * cos_gamma - x * sin_gamma)]);
        neighbours.push([2.0 * rho * x, 2.0 * rho * y]);
        flower_area += s * s * (xi + sin_beta * cos_beta + sin_gamma * cos_gamma);
        slope += sin(xi) / (cos_beta * cos_gamma) / TAU;
        ln_weight += log(s * s * sin(xi) / xi);
    }
    ln_weight -= xi.len() as f64 * log(flower_area / (4.0 * PI)) + log(slope);
    let shape = Shape { vertices, neighbours, flower_area };
    ln_weight.is_finite().then_some(WeightedShape { ln_weight, shape })
}

/// Solves `G(β_1) = 0` by Newton's method, bisecting whenever a step leaves the bracket.
fn no_spiral_rotation(angles: &[Angles]) -> Option<f64> {
    let mut low = angles.iter().map(|vertex| vertex.gamma - FRAC_PI_2).fold(f64::MIN, f64::max);
    let mut high = angles.iter().map(|vertex| FRAC_PI_2 - vertex.beta).fold(f64::MAX, f64::min);
    if low >= high {
        return None;
    }
    let mut rotation = 0.5 * (low + high);
    for _ in 0..MAX_STEPS {
        let mut ratio = 1.0;
        let mut slope = 0.0;
        for &Angles { beta, gamma } in angles {
            ratio *= cos(gamma - rotation) / cos(beta + rotation);
            slope += tan(gamma - rotation) + tan(beta + rotation);
        }
        let next = rotation - log(ratio) / slope;
        if log(ratio).abs() < TOLERANCE {
            return Some(next);
        }
        if ratio > 1.0 {
            high = rotation;
        } else {
            low = rotation;
        }
        rotation = if low < next && next < high { next } else { 0.5 * (low + high) };
    }
    Some(rotation)
}
