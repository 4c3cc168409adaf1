//! The sampler that also couples side lengths to angles and squeezes the cell. It is derived in `docs/theory/squeeze.md`.

pub mod kernel;
mod mirror;
pub mod scalar;
mod shapes;
pub mod tuning;

use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::stream::Purpose;
use super::tree::Tree;
use super::variance::VarianceModel;
use super::{Block, Definition, Kernel, Memory, Sampler, Sink};
use crate::math::lanes::{LANES, Lanes, first_lanes, splat};
use crate::math::quantile::BetaByRank;
use crate::math::sobol::LinearSobol;
use mirror::Mirrored;
use tuning::{Constants, MIRROR_FROM};

pub(super) const DEFINITION: Definition = Definition {
    name: "squeeze",
    stream_version: 1,
    prepare: |n| if n < MIRROR_FROM { Box::new(Direct::new(n)) } else { Box::new(Mirrored::new(n)) },
    slow_to_prepare_from: 1000,
    heavy_tail_from: u32::MAX,
    least_block: mirror::PAIR as u32,
    reference: |turns, spans| scalar::attempt(turns, spans, Constants::for_sides(turns.len())),
    shapes: |level, sides, shapes| dispatch!(level, simd => shapes::make(simd, sides, shapes)),
    variance: VarianceModel {
        variance: &[
            (3.0, 3.5e-3),
            (4.0, 0.011),
            (6.0, 0.015),
            (12.0, 0.01),
            (50.0, 3.1e-3),
            (249.0, 6e-4),
            (400.0, 3e-4),
            (1600.0, 3e-5),
            (4e3, 8e-6),
            (1e5, 3e-6),
        ],
        decay: &[(3.0, 0.8), (4.0, 0.45), (6.0, 0.28), (20.0, 0.18), (249.0, 0.22), (250.0, 0.0)],
        efficiency: &[(3.0, 0.27), (4.0, 0.4), (6.0, 0.6), (12.0, 0.86), (100.0, 0.97)],
    },
};

/// The draws at small n: the tree goes down to single sides, and each Sobol coordinate gives one of its fractions.
struct Direct {
    constants: Constants,
    tree: Tree,
    /// For each of the tree's dimensions, the table from a Sobol coordinate to its fraction.
    betas: Vec<Arc<BetaByRank>>,
}

impl Direct {
    fn new(n: u32) -> Self {
        let tree = Tree::new(n, n);
        Self { constants: Constants::for_sides(n as usize), betas: tree.tables(BetaByRank::shared), tree }
    }

    #[inline(always)]
    fn attempt<S: Simd>(
        &self,
        simd: S,
        attempts: usize,
        mut points: LinearSobol,
        memory: Memory,
        sink: Sink,
    ) {
        let Memory { sides, work } = memory;
        let mut fractions = vec![Lanes::default(); self.betas.len()];
        for done in (0..attempts).step_by(LANES) {
            for (dimension, (fraction, beta)) in fractions.iter_mut().zip(&self.betas).enumerate() {
                fraction.store(beta.fraction(points.coordinate(simd, dimension)));
            }
            points.advance();
            self.tree.divide(simd, &fractions, sides);
            let live = first_lanes(simd, attempts - done);
            let outcome = kernel::evaluate(sides, work, &self.constants, splat(simd, 0.0), live);
            sink(&outcome, sides);
        }
    }
}

impl Kernel for Direct {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut scramble = sampler.stream(Purpose::Scramble, block.group.into());
        let points = LinearSobol::new(self.betas.len(), block.first, block.attempts.into(), &mut scramble);
        dispatch!(sampler.level, simd => self.attempt(simd, block.attempts as usize, points, memory, sink));
    }

    fn table_bytes(&self) -> usize {
        0
    }
}
