//! The draws at large n: tilted scores, each used once as it is and once with its sign changed.
//! The pair cancels the odd terms of ln w, which a Gaussian tilt cannot remove.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use fearless_simd::prelude::*;

use super::tuning::{Constants, GAMMA};
use super::{kernel, tuning};
use crate::math::lanes::{Bits, LANES, Lanes, first_lanes};
use crate::math::quantile::{BetaByScore, NormalScores};
use crate::math::sobol::LinearSobol;
use crate::monte_carlo::sampler::draws::Draws;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::tilt::{Limit, PANEL, Tilt};
use crate::monte_carlo::sampler::tree::Tree;
use crate::monte_carlo::sampler::{Block, Kernel, Memory, Sampler, Sink, boost};

/// Eight attempts, and their eight mirror images.
pub const PAIR: usize = 2 * LANES;

/// The weight hardly depends on modes 1 and 2, but the perimeter and the area do, through one mixture of the two fields.
const UNTILTED: usize = 4;

fn stiffness(q: f64) -> [f64; 4] {
    if q < 3.0 {
        return [0.501, -FRAC_1_SQRT_2, -FRAC_1_SQRT_2, 1.0].map(|entry| entry / q);
    }
    // The coupling adds `shear` times the turns' amplitude to the spans'.
    let ([turns, cross, _, spans], shear) = (boost::stiffness(q), GAMMA * FRAC_1_SQRT_2 / (q * q - 1.0));
    let left = cross + shear * (1.0 + spans);
    [turns + shear * (cross + left), left, left, spans]
}

pub struct Mirrored {
    constants: Constants,
    tree: Tree,
    tilt: Tilt,
    betas: Vec<Arc<BetaByScore>>,
}

impl Mirrored {
    pub fn new(n: u32) -> Self {
        let (leaves, top_mode) = tuning::mirror(n);
        let (tree, strength) = (Tree::new(n, leaves), f64::from(n) / f64::from(n + 13));
        let tilt =
            Tilt::new(n, &tree, &Limit { modes: 1..=top_mode, stiffness, untilted: UNTILTED, strength });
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
        (mut points, draws): (LinearSobol, &mut Draws),
        (sides, work): Memory,
        sink: Sink,
    ) {
        let (dimensions, normal) = (self.tree.dimensions(), NormalScores::shared());
        let mut scores = vec![Lanes::default(); dimensions.next_multiple_of(PANEL)];
        let (mut spare, mut kept) = (scores.clone(), self.tree.room_to_keep());
        for first in (0..attempts).step_by(PAIR) {
            for (dimension, score) in scores[..dimensions].iter_mut().enumerate() {
                score.store(normal.score(points.coordinate(simd, dimension).bitcast::<Bits<S>>() << 12));
            }
            points.advance();
            let ln_ratio = self.tilt.apply(simd, &mut scores, &mut spare);
            for (done, sign) in (first..attempts).step_by(LANES).zip([1.0, -1.0]) {
                for ((fraction, score), beta) in spare.iter_mut().zip(&scores).zip(&self.betas) {
                    fraction.store(beta.fraction(score.load(simd) * sign));
                }
                if done == first {
                    self.tree.fill(simd, &spare, draws, sides, &mut kept);
                } else {
                    self.tree.refill(simd, &spare, sides, &kept);
                }
                let live = first_lanes(simd, attempts - done);
                sink(&kernel::evaluate_and_place(sides, work, &self.constants, ln_ratio, live).0, sides);
            }
        }
    }
}

impl Kernel for Mirrored {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut draws = Draws::new(sampler.stream(Purpose::Attempts, block.number));
        let mut scramble = sampler.stream(Purpose::Scramble, block.group.into());
        let count = u64::from(block.attempts).div_ceil(PAIR as u64) * LANES as u64;
        let points = LinearSobol::new(self.tree.dimensions(), block.first / 2, count, &mut scramble);
        fearless_simd::dispatch!(sampler.level, simd => self.attempt(simd, block.attempts as usize, (points, &mut draws), memory, sink));
    }

    fn table_bytes(&self) -> usize {
        self.tilt.table_bytes()
    }
}
