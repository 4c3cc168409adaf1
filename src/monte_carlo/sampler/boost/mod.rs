//! The sampler that closes the cell by a Lorentz boost. It is derived in `docs/theory/boost.md`.

pub mod kernel;
pub mod scalar;
pub mod shapes;

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::draws::Draws;
use super::stream::Purpose;
use super::tilt::{Limit, Scores, Stiffness, TILTED_TOGETHER, Tilt};
use super::tree::Tree;
use super::variance::VarianceModel;
use super::{Block, Definition, Kernel, Memory, Sampler, Sink};
use crate::math::lanes::{Floats, LANES, Lanes, first_lanes};
use crate::math::quantile::{BetaByScore, NormalScores};
use crate::math::sobol::Sobol;

pub(super) const DEFINITION: Definition = Definition {
    name: "boost",
    stream_version: 1,
    prepare: |n| Box::new(Boost::new(n)),
    slow_to_prepare_from: 1000,
    heavy_tail_from: u32::MAX,
    least_block: LANES as u32,
    reference: scalar::attempt,
    shapes: |level, sides, shapes| dispatch!(level, simd => shapes::make(simd, sides, shapes)),
    variance: VarianceModel {
        variance: &[
            (3.0, 0.062),
            (8.0, 0.1),
            (14.0, 0.07),
            (40.0, 0.027),
            (100.0, 0.017),
            (400.0, 4e-3),
            (4e3, 6e-4),
            (1e5, 1e-4),
        ],
        decay: &[(3.0, 0.59), (5.0, 0.3), (14.0, 0.2), (400.0, 0.15), (4e3, 0.06)],
        efficiency: &[(3.0, 0.15), (4.0, 0.26), (6.0, 0.43), (12.0, 0.63), (100.0, 0.95)],
    },
};

/// The constant a, which says how far the boost moves the particle. Any positive value is exact.
fn reach(n: usize) -> f64 {
    1.0 - 1.2 / n as f64
}

/// How finely the fields are drawn.
struct Refinements {
    /// The most leaves of the tree.
    leaves: u32,
    /// The highest tilted mode, or `None` for no tilt.
    top_mode: Option<u32>,
}

/// The refinements that gave the best figure of merit. A change here needs a new stream version.
fn refinements(n: u32) -> Refinements {
    match n {
        ..14 => Refinements { leaves: n, top_mode: None },
        14..25 => Refinements { leaves: n, top_mode: Some(2) },
        25..60 => Refinements { leaves: n, top_mode: Some(3) },
        60..400 => Refinements { leaves: 64, top_mode: Some(7) },
        400..1000 => Refinements { leaves: 128, top_mode: Some(7) },
        1000..4000 => Refinements { leaves: 256, top_mode: Some(15) },
        4000..15_000 => Refinements { leaves: 500, top_mode: Some(23) },
        _ => Refinements { leaves: 500, top_mode: Some(47) },
    }
}

/// The matrix `M_q` of `docs/theory/boost.md`.
pub fn stiffness(q: f64) -> Stiffness {
    let k = 1.0 / (q * q - 1.0);
    let cross = -(k + 3.0 * k * k) * FRAC_1_SQRT_2;
    Stiffness { turns: k + 1.5 * k * k, cross, spans: 3.0 * k * k }
}

struct Boost {
    tree: Tree,
    tilt: Option<Tilt>,
    normal: &'static NormalScores,
    /// For each of the tree's dimensions, the table from a score to its fraction.
    betas: Vec<Arc<BetaByScore>>,
}

impl Boost {
    fn new(n: u32) -> Self {
        let Refinements { leaves, top_mode } = refinements(n);
        let tree = Tree::new(n, leaves);
        let tilt = top_mode
            .map(|top_mode| Tilt::new(n, &tree, &Limit { modes: 2..=top_mode, stiffness, untilted: 0 }));
        Self { betas: tree.tables(BetaByScore::shared), tree, tilt, normal: NormalScores::shared() }
    }

    #[inline(always)]
    fn attempt<S: Simd>(
        &self,
        simd: S,
        attempts: usize,
        mut points: Sobol,
        draws: &mut Draws,
        memory: Memory,
        sink: Sink,
    ) {
        let Memory { sides, work } = memory;
        let dimensions = self.tree.dimensions();
        let mut scores = vec![Scores::new(dimensions); TILTED_TOGETHER.min(attempts.div_ceil(LANES))];
        let mut fractions = vec![Lanes::default(); dimensions];
        for first in (0..attempts).step_by(TILTED_TOGETHER * LANES) {
            scores.truncate((attempts - first).div_ceil(LANES));
            for batch in &mut scores {
                // Two short loops overlap better than a long one. Between them, a score's place holds the bits of its rank.
                let values = &mut batch.values[..dimensions];
                for (dimension, value) in values.iter_mut().enumerate() {
                    value.store(points.coordinate(simd, dimension).bitcast::<Floats<S>>());
                }
                points.advance(simd);
                for value in values {
                    value.store(self.normal.score(value.load(simd).to_bits()));
                }
            }
            if let Some(tilt) = &self.tilt {
                tilt.apply(simd, &mut scores);
            }
            for (batch, done) in scores.iter().zip((first..).step_by(LANES)) {
                for ((fraction, score), beta) in fractions.iter_mut().zip(&batch.values).zip(&self.betas) {
                    fraction.store(beta.fraction(score.load(simd)));
                }
                self.tree.fill(simd, &fractions, draws, sides, &mut []);
                let live = first_lanes(simd, attempts - done);
                let outcome = kernel::evaluate(sides, work, batch.ln_ratio.load(simd), live);
                sink(&outcome, sides);
            }
        }
    }
}

impl Kernel for Boost {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut draws = Draws::new(sampler.stream(Purpose::Attempts, block.number));
        let mut scramble = sampler.stream(Purpose::Scramble, block.group.into());
        let points = Sobol::new(self.tree.dimensions(), block.first, &mut scramble);
        let attempts = block.attempts as usize;
        dispatch!(sampler.level, simd => self.attempt(simd, attempts, points, &mut draws, memory, sink));
    }

    fn table_bytes(&self) -> usize {
        self.tilt.as_ref().map_or(0, Tilt::table_bytes)
    }
}
