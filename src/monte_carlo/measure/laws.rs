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
    pub start: f64,
    pub nodes: usize,
    /// The place of its first sum among the measure's.
    pub offset: usize,
}

/// For `t = F/4Â − 1`, which is large in thin triangles.
pub const AREA: Grid = Grid { start: -3.0, nodes: 256, offset: 0 };
/// For `t = πF/P̂² − 1`.
pub const PERIMETER: Grid = Grid { start: -8.0, nodes: 192, offset: AREA.nodes };

impl Grid {
    /// Shares each weight among the four nearest nodes, by a cubic B-spline. `fraction` is `1/(1 + t)`.
    #[inline(always)]
    fn deposit<S: Simd>(self, n: f64, fraction: Floats<S>, weight: Floats<S>, sums: &mut [Lanes]) {
        const TWO_52: f64 = (1u64 << 52) as f64;
        // A failed attempt has t = 0, and no weight.
        let place = (ln(((1.0 - fraction) * n / fraction).max(1e-100)) - self.start).mul_sub(1.0 / STEP, 1.0);
        let place = place.max(0.0).min((self.nodes - 4) as f64);
        let (first, sixth) = (place.floor(), weight * (1.0 / 6.0));
        let (ahead, behind) = (place - first, first + 1.0 - place);
        let mut shares = [Lanes::default(); 4];
        shares[0].store(sixth * behind * behind * behind);
        shares[1].store(sixth * (ahead * ahead).mul_add(ahead.mul_sub(3.0, 6.0), 4.0));
        shares[2].store(sixth * (behind * behind).mul_add(behind.mul_sub(3.0, 6.0), 4.0));
        shares[3].store(sixth * ahead * ahead * ahead);
        for (lane, node) in (first + TWO_52).to_bits().to_array().into_iter().enumerate() {
            for (sum, share) in sums[self.offset + node as u8 as usize..][..4].iter_mut().zip(&shares) {
                sum.0[lane] += share.0[lane];
            }
        }
    }
}

fn record(level: Level, n: u32, outcomes: &[Outcome], sums: &mut [Lanes]) {
    dispatch!(level, simd => for outcome in outcomes {
        let (weight, perimeter) = (outcome.weight.load(simd), outcome.perimeter_excess.load(simd) + 1.0);
        AREA.deposit(n.into(), outcome.area_excess.load(simd) + 1.0, weight, sums);
        PERIMETER.deposit(n.into(), perimeter * perimeter, weight, sums);
    });
}
