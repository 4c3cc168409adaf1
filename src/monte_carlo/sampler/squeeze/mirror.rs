//! The draws at large n: tilted scores, each used once as it is and once with its sign changed.
//! The pair cancels the odd terms of ln w, which a Gaussian tilt cannot remove.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::kernel;
use super::tuning::{Constants, GAMMA, Refinements};
use crate::math::lanes::{LANES, Lanes, first_lanes};
use crate::math::quantile::{BetaByScore, NormalScores};
use crate::math::sobol::LinearSobol;
use crate::monte_carlo::sampler::draws::Draws;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::tilt::{Limit, Scores, Stiffness, TILTED_TOGETHER, Tilt};
use crate::monte_carlo::sampler::tree::Tree;
use crate::monte_carlo::sampler::{Block, Kernel, Memory, Sampler, Sink, boost};

/// Eight attempts, and their eight mirror images.
pub const PAIR: usize = 2 * LANES;

/// The directions that are not tilted: the cosines and sines of modes 1 and 2.
///
/// The weight hardly depends on modes 1 and 2, but the perimeter and the area do, through one mixture of the two fields.
const UNTILTED: usize = 4;

/// The matrix that takes the place of `M_q` once the spans are coupled to the turns.
fn stiffness(q: f64) -> Stiffness {
    if q < 3.0 {
        // Nearly of rank one, so that it picks out the one mixture that `UNTILTED` speaks of.
        return Stiffness { turns: 0.501 / q, cross: -FRAC_1_SQRT_2 / q, spans: 1.0 / q };
    }
    let uncoupled = boost::stiffness(q);
    // The coupling adds `shear` times the turns' amplitude to the spans'.
    let shear = GAMMA * FRAC_1_SQRT_2 / (q * q - 1.0);
    let cross = uncoupled.cross + shear * (1.0 + uncoupled.spans);
    Stiffness { turns: uncoupled.turns + shear * (uncoupled.cross + cross), cross, spans: uncoupled.spans }
}

/// The kernel with tilted and mirrored draws.
pub struct Mirrored {
    constants: Constants,
    tree: Tree,
    tilt: Tilt,
    betas: Vec<Arc<BetaByScore>>,
}

impl Mirrored {
    pub fn new(n: u32) -> Self {
        let Refinements { leaves, top_mode } = Refinements::for_sides(n);
        let tree = Tree::new(n, leaves);
        let tilt = Tilt::new(n, &tree, &Limit { modes: 1..=top_mode, stiffness, untilted: UNTILTED });
        Self {
            constants: Constants::for_sides(n as usize),
            betas: tree.tables(BetaByScore::shared),
            tree,
            tilt,
        }
    }

    #[inline(always)]
    fn attempt<S: Simd>(
        &self,
        simd: S,
        attempts: usize,
        mut points: LinearSobol,
        draws: &mut Draws,
        memory: Memory,
        sink: Sink,
    ) {
        let Memory { sides, work } = memory;
        let dimensions = self.tree.dimensions();
        let normal = NormalScores::shared();
        let mut scores = vec![Scores::new(dimensions); TILTED_TOGETHER.min(attempts.div_ceil(PAIR))];
        let mut fractions = vec![Lanes::default(); dimensions];
        let mut kept = self.tree.room_to_keep();
        for (pair, first) in (0..attempts).step_by(PAIR).enumerate() {
            if pair % TILTED_TOGETHER == 0 {
                scores.truncate((attempts - first).div_ceil(PAIR));
                for batch in &mut scores {
                    for (dimension, score) in batch.values[..dimensions].iter_mut().enumerate() {
                        score.store(normal.score(points.coordinate_bits(simd, dimension)));
                    }
                    points.advance();
                }
                self.tilt.apply(simd, &mut scores);
            }
            let batch = &scores[pair % TILTED_TOGETHER];
            let ln_ratio = batch.ln_ratio.load(simd);
            for (done, sign) in (first..attempts).step_by(LANES).zip([1.0, -1.0]) {
                for ((fraction, score), beta) in fractions.iter_mut().zip(&batch.values).zip(&self.betas) {
                    fraction.store(beta.fraction(score.load(simd) * sign));
                }
                if done == first {
                    self.tree.fill(simd, &fractions, draws, sides, &mut kept);
                } else {
                    self.tree.refill(simd, &fractions, sides, &kept);
                }
                let live = first_lanes(simd, attempts - done);
                let (outcome, _) = kernel::evaluate_and_place(sides, work, &self.constants, ln_ratio, live);
                sink(&outcome, sides);
            }
        }
    }
}

impl Kernel for Mirrored {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut draws = Draws::new(sampler.stream(Purpose::Attempts, block.number));
        let mut scramble = sampler.stream(Purpose::Scramble, block.group.into());
        // Each point serves two attempts.
        let count = u64::from(block.attempts).div_ceil(PAIR as u64) * LANES as u64;
        let points = LinearSobol::new(self.tree.dimensions(), block.first / 2, count, &mut scramble);
        let attempts = block.attempts as usize;
        dispatch!(sampler.level, simd => self.attempt(simd, attempts, points, &mut draws, memory, sink));
    }

    fn table_bytes(&self) -> usize {
        self.tilt.table_bytes()
    }
}
