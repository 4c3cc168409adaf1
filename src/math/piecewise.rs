//! A smooth function as polynomials of degree 7 on numbered segments.

use std::array::from_fn;
use std::f64::consts::PI;

use fearless_simd::prelude::*;

use super::lanes::{Bits, Floats, LANES, Lanes};

/// One cache line of coefficients for each segment.
pub struct Piecewise(Vec<Lanes>);

impl Piecewise {
    /// Interpolates `function(segment, x)` at the Chebyshev points of `-½ ≤ x ≤ ½`.
    pub fn fit(segments: usize, mut function: impl FnMut(usize, f64) -> f64) -> Self {
        let nodes: [f64; 8] = from_fn(|i| -0.5 * libm::cos(PI * (i as f64 + 0.5) / 8.0));
        let fit_one = |segment: usize| {
            // Björck and Pereyra: divided differences, then powers of x.
            let mut c = nodes.map(|x| function(segment, x));
            for k in 0..7 {
                for i in (k + 1..8).rev() {
                    c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - k - 1]);
                }
            }
            for k in (0..7).rev() {
                for i in k..7 {
                    c[i] -= nodes[k] * c[i + 1];
                }
            }
            Lanes(c)
        };
        Self((0..segments).map(fit_one).collect())
    }

    /// Loads each lane's coefficients whole and transposes them, which beats eight gathers.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, segments: Bits<S>, x: Floats<S>) -> Floats<S> {
        let mut c = [x; LANES];
        for (row, &segment) in c.iter_mut().zip(segments.as_array()) {
            *row = self.0[segment as usize].load(x.simd);
        }
        let c = shuffle(shuffle(shuffle(c)));
        let square = x * x;
        let low = c[3].mul_add(x, c[2]).mul_add(square, c[1].mul_add(x, c[0]));
        let high = c[7].mul_add(x, c[6]).mul_add(square, c[5].mul_add(x, c[4]));
        high.mul_add(square * square, low)
    }
}

/// A perfect shuffle of 64 numbers. Three of them transpose the 8 × 8 matrix.
#[inline(always)]
fn shuffle<S: Simd>(rows: [Floats<S>; 8]) -> [Floats<S>; 8] {
    let (a, b) = rows[0].interleave(rows[4]);
    let (c, d) = rows[1].interleave(rows[5]);
    let (e, f) = rows[2].interleave(rows[6]);
    let (g, h) = rows[3].interleave(rows[7]);
    [a, b, c, d, e, f, g, h]
}
