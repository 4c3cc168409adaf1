//! The weighted laws of two ratios of a shape, from which the laws of area and perimeter follow. See `docs/theory/laws.md`.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{Measure, Recorder};
use crate::math::elementary::ln;
use crate::math::lanes::{Floats, Lanes};
use crate::monte_carlo::sampler::Outcome;

pub const MEASURE: Measure = Measure {
    name: "laws",
    version: 1,
    sums: AREA.nodes + PERIMETER.nodes,
    record: Recorder::Outcomes(record),
    columns: &[],
};

/// The nodes are this far apart in `ln(n t)`.
pub const STEP: f64 = 1.0 / 16.0;

/// Equally spaced values of `ln(n t)`, with one sum for each.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The value of `ln(n t)` at the first node.
    pub start: f64,
    /// The number of nodes, at most 256.
    pub nodes: usize,
    /// The place of the grid's first sum among the measure's own sums.
    pub offset: usize,
}

/// The grid for the area's ratio `t = F/4Â − 1`, which is large in thin triangles.
pub const AREA: Grid = Grid { start: -3.0, nodes: 256, offset: 0 };
/// The grid for the perimeter's ratio `t = πF/P̂² − 1`.
pub const PERIMETER: Grid = Grid { start: -8.0, nodes: 192, offset: AREA.nodes };

/// A cubic B-spline touches this many nodes.
const SPLINE_NODES: usize = 4;
/// Adding this to a small whole number puts that number in the lowest bits of the float.
const TWO_52: f64 = (1u64 << 52) as f64;
/// A failed attempt has t = 0 and no weight. Raising `n t` to this keeps its logarithm finite.
const LEAST_SCALED_RATIO: f64 = 1e-100;

impl Grid {
    /// Shares each weight among the four nearest nodes, by a cubic B-spline. `fraction` is `1/(1 + t)`.
    #[inline(always)]
    fn deposit<S: Simd>(self, n: f64, fraction: Floats<S>, weight: Floats<S>, sums: &mut [Lanes]) {
        let scaled_ratio = ((1.0 - fraction) * n / fraction).max(LEAST_SCALED_RATIO);
        // One step is taken off, because the spline starts a node before the one below the value.
        let place = (ln(scaled_ratio) - self.start).mul_sub(1.0 / STEP, 1.0);
        let place = place.max(0.0).min((self.nodes - SPLINE_NODES) as f64);
        let first = place.floor();
        let sixth = weight * (1.0 / 6.0);
        let ahead = place - first;
        let behind = first + 1.0 - place;
        let mut shares = [Lanes::default(); SPLINE_NODES];
        shares[0].store(sixth * behind * behind * behind);
        shares[1].store(sixth * (ahead * ahead).mul_add(ahead.mul_sub(3.0, 6.0), 4.0));
        shares[2].store(sixth * (behind * behind).mul_add(behind.mul_sub(3.0, 6.0), 4.0));
        shares[3].store(sixth * ahead * ahead * ahead);
        let first_bits = (first + TWO_52).to_bits().to_array();
        for (lane, bits) in first_bits.into_iter().enumerate() {
            let first_node = usize::from(bits as u8);
            let touched = &mut sums[self.offset + first_node..][..SPLINE_NODES];
            for (sum, share) in touched.iter_mut().zip(&shares) {
                sum.0[lane] += share.0[lane];
            }
        }
    }
}

fn record(level: Level, n: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    dispatch!(level, simd => for outcome in outcomes {
        let weight = outcome.weight.load(simd);
        let perimeter = outcome.perimeter_excess.load(simd) + 1.0;
        let area = outcome.area_excess.load(simd) + 1.0;
        AREA.deposit(n.into(), area, weight, sums);
        PERIMETER.deposit(n.into(), perimeter * perimeter, weight, sums);
    });
}
