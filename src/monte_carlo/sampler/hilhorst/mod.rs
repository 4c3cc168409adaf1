//! The sampler of Hilhorst (2007). The formulas are in `docs/theory/method.md`.

pub mod kernel;
pub mod scalar;

use std::f64::consts::TAU;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::draws::{Draws, Side};
use super::stream::Purpose;
use super::variance::VarianceModel;
use super::{Block, Definition, Kernel, Memory, Sampler, Sink};
use crate::math::lanes::{Floats, LANES, Mask, first_lanes, splat};
use kernel::Survey;

/// Up to this n, enough attempts fail that packing the survivors pays.
const PACK_UP_TO: usize = 12;

pub(super) const DEFINITION: Definition = Definition {
    name: "hilhorst",
    stream_version: 1,
    prepare: |_| Box::new(Hilhorst),
    slow_to_prepare_from: u32::MAX,
    heavy_tail_from: 50,
    least_block: LANES as u32,
    reference: scalar::attempt,
    variance: VarianceModel {
        variance: &[
            (3.0, 71.0),
            (4.0, 26.4),
            (5.0, 16.3),
            (6.0, 12.4),
            (8.0, 9.5),
            (12.0, 8.2),
            (25.0, 7.9),
            (200.0, 6.8),
        ],
        decay: &[(3.0, 0.0), (200.0, 0.0)],
        efficiency: &[(3.0, 0.007), (4.0, 0.018), (6.0, 0.037), (12.0, 0.054), (100.0, 0.062)],
    },
};

struct Hilhorst;

impl Kernel for Hilhorst {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut draws = Draws::new(sampler.stream(Purpose::Attempts, block.number));
        dispatch!(sampler.level, simd => run(simd, block.attempts as usize, &mut draws, memory, sink));
    }

    fn table_bytes(&self) -> usize {
        0
    }
}

#[inline(always)]
fn run<S: Simd>(simd: S, attempts: usize, draws: &mut Draws, (sides, work): Memory, sink: Sink) {
    let mut survivors = Survivors::default();
    let mut left = attempts;
    while left > 0 || survivors.count > 0 {
        let mut live = first_lanes(simd, left);
        if left > 0 {
            draws.fill(sides, splat(simd, TAU), splat(simd, TAU));
            left = left.saturating_sub(LANES);
        }
        if sides.len() <= PACK_UP_TO {
            survivors.push(sides, live & Survey::of(simd, sides).solvable());
            if left > 0 && survivors.count < LANES {
                continue;
            }
            live = survivors.pop(simd, sides);
        }
        let outcome = kernel::evaluate(simd, sides, work, live);
        sink(&outcome, sides);
    }
}

/// A queue of attempts with Θ = 1, waiting to fill a vector.
#[derive(Default)]
struct Survivors {
    fields: [[[f64; 2 * LANES]; 2]; PACK_UP_TO],
    count: usize,
}

impl Survivors {
    #[inline(always)]
    fn push<S: Simd>(&mut self, sides: &[Side], keep: Mask<S>) {
        let (simd, at) = (keep.token(), self.count);
        for (side, [turns, spans]) in sides.iter().zip(&mut self.fields) {
            side.turn.load(simd).compress(keep).store_slice(&mut turns[at..at + LANES]);
            side.span.load(simd).compress(keep).store_slice(&mut spans[at..at + LANES]);
        }
        self.count += keep.to_bitmask().count_ones() as usize;
    }

    /// Moves up to eight attempts into `sides`, and returns their lanes.
    #[inline(always)]
    fn pop<S: Simd>(&mut self, simd: S, sides: &mut [Side]) -> Mask<S> {
        for (side, [turns, spans]) in sides.iter_mut().zip(&mut self.fields) {
            side.turn.store(Floats::from_slice(simd, &turns[..LANES]));
            side.span.store(Floats::from_slice(simd, &spans[..LANES]));
            turns.copy_within(LANES.., 0);
            spans.copy_within(LANES.., 0);
        }
        let live = first_lanes(simd, self.count);
        self.count = self.count.saturating_sub(LANES);
        live
    }
}
