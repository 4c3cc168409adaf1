//! A smooth function as polynomials on numbered segments.

use std::array::from_fn;
use std::f64::consts::PI;

use fearless_simd::f64x2;
use fearless_simd::prelude::*;

use super::lanes::{Bits, Floats, LANES};

/// One polynomial's coefficients, from the constant up.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Segment<const TERMS: usize>([f64; TERMS]);

/// A table of polynomials with `TERMS` coefficients each.
///
/// `SEGMENTS` is a power of two, so that a mask can take the place of a check of the bounds.
pub struct Piecewise<const TERMS: usize, const SEGMENTS: usize> {
    segments: Box<[Segment<TERMS>; SEGMENTS]>,
}

/// The coefficients, from the constant up, of the polynomial with these values at the nodes (Björck and Pereyra).
pub fn interpolate<const TERMS: usize>(nodes: [f64; TERMS], values: [f64; TERMS]) -> [f64; TERMS] {
    let mut c = values;
    // Divided differences give the coefficients of Newton's form.
    for k in 0..TERMS - 1 {
        for i in (k + 1..TERMS).rev() {
            c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - k - 1]);
        }
    }
    // Multiplying that out gives those of the powers.
    for k in (0..TERMS - 1).rev() {
        for i in k..TERMS - 1 {
            c[i] -= nodes[k] * c[i + 1];
        }
    }
    c
}

/// The Chebyshev points of `-½ ≤ x ≤ ½`.
pub fn chebyshev_points<const TERMS: usize>() -> [f64; TERMS] {
    from_fn(|i| -0.5 * libm::cos(PI * (i as f64 + 0.5) / TERMS as f64))
}

impl<const TERMS: usize, const SEGMENTS: usize> Piecewise<TERMS, SEGMENTS> {
    fn zero() -> Self {
        Self { segments: Box::new([Segment([0.0; TERMS]); SEGMENTS]) }
    }

    /// Each lane's coefficients of `1` and `x`, then of `x²` and `x³`, and so on, joined as lines in `x`.
    /// Loading them in pairs and sorting those beats a gather for each.
    #[inline(always)]
    fn lines<S: Simd, const PAIRS: usize>(&self, segments: Bits<S>, x: Floats<S>) -> [Floats<S>; PAIRS] {
        let mut rows = [&self.segments[0]; LANES];
        for (row, &segment) in rows.iter_mut().zip(segments.as_array()) {
            *row = &self.segments[segment as usize % SEGMENTS];
        }
        let mut lines = [x; PAIRS];
        for (index, line) in lines.iter_mut().enumerate() {
            let mut pairs = [f64x2::splat(x.simd, 0.0); LANES];
            for (pair, row) in pairs.iter_mut().zip(rows) {
                *pair = f64x2::from_slice(x.simd, &row.0[2 * index..][..2]);
            }
            let lower_lanes = pairs[0].combine(pairs[1]).combine(pairs[2].combine(pairs[3]));
            let upper_lanes = pairs[4].combine(pairs[5]).combine(pairs[6].combine(pairs[7]));
            let (constant, slope) = lower_lanes.deinterleave(upper_lanes);
            *line = slope.mul_add(x, constant);
        }
        lines
    }
}

impl<const SEGMENTS: usize> Piecewise<8, SEGMENTS> {
    /// Interpolates `function(segment, x)` at the Chebyshev points of `-½ ≤ x ≤ ½`.
    pub fn fit(segments: usize, mut function: impl FnMut(usize, f64) -> f64) -> Self {
        let nodes = chebyshev_points();
        let mut table = Self::zero();
        for segment in 0..segments {
            let values = nodes.map(|x| function(segment, x));
            table.segments[segment] = Segment(interpolate(nodes, values));
        }
        table
    }

    /// In each lane, the polynomial of that lane's segment at `x`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, segments: Bits<S>, x: Floats<S>) -> Floats<S> {
        let [of_1, of_x2, of_x4, of_x6] = self.lines(segments, x);
        let square = x * x;
        let low = of_x2.mul_add(square, of_1);
        let high = of_x6.mul_add(square, of_x4);
        high.mul_add(square * square, low)
    }
}

impl<const SEGMENTS: usize> Piecewise<4, SEGMENTS> {
    /// Interpolates `function(segment, x)` on each given range of x, at its Gauss-Legendre points. The error then
    /// averages to 0 against any cubic, so a smooth function's mean is as good as with twice the terms.
    pub fn fit_means(
        ranges: impl Iterator<Item = (usize, [f64; 2])>,
        function: impl Fn(usize, f64) -> f64,
    ) -> Self {
        const NODES: [f64; 4] =
            [-0.8611363115940526, -0.3399810435848563, 0.3399810435848563, 0.8611363115940526];
        let mut table = Self::zero();
        for (segment, [from, to]) in ranges {
            let nodes = NODES.map(|node| 0.5 * (from + to + node * (to - from)));
            let values = nodes.map(|x| function(segment, x));
            table.segments[segment] = Segment(interpolate(nodes, values));
        }
        table
    }

    /// In each lane, the polynomial of that lane's segment at `x`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, segments: Bits<S>, x: Floats<S>) -> Floats<S> {
        let [low, high] = self.lines(segments, x);
        high.mul_add(x * x, low)
    }
}
