//! The sampler of Hilhorst (2007). The formulas are in `docs/theory/method.md`.

pub mod kernel;
pub mod scalar;
mod screen;
mod shapes;
mod survivors;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::draws::{Draws, Side, Sums};
use super::stream::Purpose;
use super::variance::VarianceModel;
use super::{Block, Definition, Kernel, Memory, Sampler, Sink};
use crate::math::lanes::{LANES, first_lanes};
use kernel::Batch;
use survivors::Survivors;

/// The most batches of eight attempts that are weighed together.
const MOST_BATCHES: usize = 8;
/// The most sides of several batches together, so that they stay in the fastest cache.
const MOST_SIDES_TOGETHER: usize = 64;

pub(super) const DEFINITION: Definition = Definition {
    name: "hilhorst",
    stream_version: 1,
    prepare: |_| Box::new(Hilhorst),
    slow_to_prepare_from: u32::MAX,
    heavy_tail_from: 50,
    least_block: LANES as u32,
    reference: scalar::attempt,
    shapes: |level, sides, shapes| dispatch!(level, simd => shapes::make(simd, sides, shapes)),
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
        let source = Source::open(sampler, block);
        dispatch!(sampler.level, simd => run(simd, sampler.row.n as usize, source, memory, sink));
    }

    fn batches_at_once(&self, n: usize) -> usize {
        (MOST_SIDES_TOGETHER / n).clamp(1, MOST_BATCHES)
    }

    fn table_bytes(&self) -> usize {
        0
    }
}

/// Where the attempts of a block come from.
enum Source {
    /// At small n, only those that have Θ = 1.
    Survivors(Box<Survivors>),
    /// All of them, of which so many are left.
    All { draws: Box<Draws>, left: usize },
}

impl Source {
    fn open(sampler: &Sampler, block: Block) -> Self {
        let n = sampler.row.n as usize;
        let attempts = block.attempts as usize;
        let stream = sampler.stream(Purpose::Attempts, block.number);
        if n <= screen::MOST_SIDES {
            Self::Survivors(Box::new(Survivors::new(n, attempts, stream)))
        } else {
            Self::All { draws: Box::new(Draws::new(stream)), left: attempts }
        }
    }

    /// Draws the next attempts into as many batches of n `sides` as there are, and notes each batch's `sums`.
    /// Returns the number of attempts. Only the block's end leaves any lanes empty.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, n: usize, sides: &mut [Side], sums: &mut [Sums<S>]) -> usize {
        match self {
            Self::Survivors(survivors) => survivors.fill(simd, sides, sums),
            Self::All { draws, left } => {
                let count = (sides.len() / n * LANES).min(*left);
                for batch in 0..count.div_ceil(LANES) {
                    sums[batch] = draws.take(simd, &mut sides[batch * n..][..n]);
                }
                *left -= count;
                count
            }
        }
    }
}

#[inline(always)]
fn run<S: Simd>(simd: S, n: usize, mut source: Source, memory: Memory, sink: Sink) {
    let Memory { sides, work } = memory;
    let mut sums = [Sums::zero(simd); MOST_BATCHES];
    let mut batches = [Batch::empty(simd); MOST_BATCHES];
    loop {
        let count = source.fill(simd, n, sides, &mut sums);
        if count == 0 {
            return;
        }
        let batches = &mut batches[..count.div_ceil(LANES)];
        for (index, batch) in batches.iter_mut().enumerate() {
            let live = first_lanes(simd, count - index * LANES);
            batch.begin(&mut sides[index * n..][..n], sums[index], live);
        }
        kernel::evaluate(batches, n, Memory { sides, work }, sink);
    }
}
