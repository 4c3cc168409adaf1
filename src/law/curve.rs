//! A mixture's density and tails as polynomials on segments, each fitted when it is first needed.
//! They err far less than the sampling does, and are thousands of times quicker than the sum over shapes.

use std::f64::consts::LN_2;

use once_cell::race::OnceBox;

use super::mixture::Mixture;
use super::tail::Tail;
use crate::math::piecewise::{chebyshev_points, interpolate};

/// The coefficients of each polynomial. They are taken in pairs, so the number is even.
const TERMS: usize = 12;
/// Half of the segments lie on each side of the centre. Beyond them, the mixture is summed directly.
const SEGMENTS: usize = 256;
/// The width of a segment, in units of the spread of ln z, which is about 1/√n.
const WIDTH: f64 = 0.6;
/// Beyond this, ln z has an upper tail whose very logarithm nearly overflows.
pub const LARGEST: f64 = 600.0;
/// A quantile is found to this share of a segment's width.
const TOLERANCE: f64 = 1e-11;
/// The search for a quantile ends after this many steps.
const MOST_STEPS: usize = 200;

/// The logarithms of the smaller tail and of the density, as polynomials in the place within the segment, which runs from −½ to ½.
struct Segment {
    smaller_tail: Tail,
    tail: [f64; TERMS],
    density: [f64; TERMS],
}

/// A mixture, with the polynomials that stand in for it.
pub struct Curve {
    pub mixture: Mixture,
    /// A typical ln z, round which the segments lie.
    centre: f64,
    width: f64,
    /// No thread waits for another's fit: after a fork, that other thread would be gone.
    segments: Vec<OnceBox<Segment>>,
}

fn polynomial(coefficients: &[f64; TERMS], x: f64) -> f64 {
    // Horner's rule in x² halves the chain of operations that wait for one another.
    let (pairs, _) = coefficients.as_chunks::<2>();
    pairs.iter().rev().fold(0.0, |sum, [constant, slope]| sum * (x * x) + (constant + slope * x))
}

/// Whether the density and the smaller tail are 0 here, even as logarithms.
fn is_beyond_all(ln_z: f64) -> bool {
    ln_z > LARGEST || ln_z == f64::NEG_INFINITY
}

impl Curve {
    /// `n` is the number of sides, or a typical one.
    pub fn new(mixture: Mixture, n: u32) -> Self {
        let n = f64::from(n);
        let segments = (0..SEGMENTS).map(|_| OnceBox::new()).collect();
        Self { mixture, centre: (n * n / (n + 2.0)).ln(), width: WIDTH / n.sqrt(), segments }
    }

    fn fit(&self, index: usize) -> Segment {
        let middle = self.centre + self.width * (index as f64 + 0.5 - 0.5 * SEGMENTS as f64);
        // Stretched to take in both ends, so that the segments join.
        let points = chebyshev_points::<TERMS>();
        let nodes = points.map(|point| 0.5 * point / points[TERMS - 1]);
        let values = nodes.map(|node| self.mixture.at(middle + node * self.width).ln_values);
        let smaller_tail = if values[TERMS / 2].lower < -LN_2 { Tail::Lower } else { Tail::Upper };
        Segment {
            smaller_tail,
            tail: interpolate(nodes, values.map(|value| *value.tail(smaller_tail))),
            density: interpolate(nodes, values.map(|value| value.density)),
        }
    }

    /// The segment of this point, and the place within it, unless it lies outside them all.
    fn segment(&self, ln_z: f64) -> Option<(&Segment, f64)> {
        let place = (ln_z - self.centre) / self.width + 0.5 * SEGMENTS as f64;
        if !(0.0..SEGMENTS as f64).contains(&place) {
            return None;
        }
        let index = place as usize;
        let segment = self.segments[index].get_or_init(|| Box::new(self.fit(index)));
        Some((segment, place - index as f64 - 0.5))
    }

    /// The logarithm of the density of ln z.
    pub fn ln_density(&self, ln_z: f64) -> f64 {
        match self.segment(ln_z) {
            Some((segment, place)) => polynomial(&segment.density, place),
            None if is_beyond_all(ln_z) => f64::NEG_INFINITY,
            None => self.mixture.at(ln_z).ln_values.density,
        }
    }

    /// Which tail is the smaller, or nearly so, and its logarithm.
    pub fn smaller_tail(&self, ln_z: f64) -> (Tail, f64) {
        let outer = if ln_z < self.centre { Tail::Lower } else { Tail::Upper };
        match self.segment(ln_z) {
            Some((segment, place)) => (segment.smaller_tail, polynomial(&segment.tail, place)),
            None if is_beyond_all(ln_z) => (outer, f64::NEG_INFINITY),
            None => (outer, *self.mixture.at(ln_z).ln_values.tail(outer)),
        }
    }

    /// The logarithm of the probability in this tail.
    pub fn ln_tail(&self, tail: Tail, ln_z: f64) -> f64 {
        let (smaller, ln_smaller) = self.smaller_tail(ln_z);
        // Adding 0 turns −0 into 0.
        if smaller == tail { ln_smaller } else { (-ln_smaller.exp()).ln_1p() + 0.0 }
    }

    /// The ln z at which this tail has the probability, which lies strictly between 0 and 1.
    pub fn invert(&self, tail: Tail, probability: f64) -> f64 {
        if probability > 0.5 {
            return self.invert(tail.other(), 1.0 - probability);
        }
        let wanted = probability.ln();
        let mut low = -2.0 * LARGEST;
        let mut high = LARGEST;
        let mut ln_z = self.centre;
        for _ in 0..MOST_STEPS {
            let found = self.ln_tail(tail, ln_z);
            let slope = (self.ln_density(ln_z) - found).exp();
            // Newton's method, on what is nearly straight in ln z: ln(lower tail), or ln(−ln(upper tail)).
            let step = match tail {
                Tail::Lower => (wanted - found) / slope,
                Tail::Upper => (wanted / found).ln() * -found / slope,
            };
            if step.abs() < TOLERANCE * self.width {
                return ln_z + step;
            }
            let is_too_small = match tail {
                Tail::Lower => found < wanted,
                Tail::Upper => found >= wanted,
            };
            if is_too_small {
                low = ln_z;
            } else {
                high = ln_z;
            }
            // A step that leaves the bracket gives way to bisection.
            let next = ln_z + step;
            ln_z = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        ln_z
    }
}
