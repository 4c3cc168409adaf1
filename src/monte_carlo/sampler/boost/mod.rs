//! The sampler that closes the cell by a Lorentz boost. It is derived in `docs/theory/boost.md`.

pub mod kernel;
pub mod scalar;

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::draws::Draws;
use super::stream::Purpose;
use super::tilt::{Limit, PANEL, Tilt};
use super::tree::Tree;
use super::variance::VarianceModel;
use super::{Block, Definition, Kernel, Memory, Sampler, Sink};
use crate::math::lanes::{LANES, Lanes, first_lanes, splat};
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

/// `a`: how far the boost moves the particle. Any positive value is exact.
fn reach(n: usize) -> f64 {
    1.0 - 1.2 / n as f64
}

/// The most leaves, and the highest tilted mode, that gave the best figure of merit.
/// A change here needs a new stream version.
fn refinements(n: u32) -> (u32, Option<u32>) {
    match n {
        ..14 => (n, None),
        14..25 => (n, Some(2)),
        25..60 => (n, Some(3)),
        60..400 => (64, Some(7)),
        400..1000 => (128, Some(7)),
        1000..4000 => (256, Some(15)),
        4000..15_000 => (500, Some(23)),
        _ => (500, Some(47)),
    }
}

/// The matrix `M_q` of `docs/theory/boost.md`.
pub fn stiffness(q: f64) -> [f64; 4] {
    let k = 1.0 / (q * q - 1.0);
    let cross = -(k + 3.0 * k * k) * FRAC_1_SQRT_2;
    [k + 1.5 * k * k, cross, cross, 3.0 * k * k]
}

struct Boost {
    tree: Tree,
    tilt: Option<Tilt>,
    normal: &'static NormalScores,
    betas: Vec<Arc<BetaByScore>>,
}

impl Boost {
    fn new(n: u32) -> Self {
        let (leaves, top_mode) = refinements(n);
        let tree = Tree::new(n, leaves);
        let strength = f64::from(n) / f64::from(n + 13);
        let tilt = top_mode.map(|top_mode| {
            Tilt::new(n, &tree, &Limit { modes: 2..=top_mode, stiffness, untilted: 0, strength })
        });
        Self { betas: tree.tables(BetaByScore::shared), tree, tilt, normal: NormalScores::shared() }
    }

    #[inline(always)]
    fn attempt<S: Simd>(
        &self,
        simd: S,
        attempts: usize,
        (mut points, draws): (Sobol, &mut Draws),
        (sides, work): Memory,
        sink: Sink,
    ) {
        let dimensions = self.tree.dimensions();
        let mut scores = vec![Lanes::default(); dimensions.next_multiple_of(PANEL)];
        let mut spare = scores.clone();
        for done in (0..attempts).step_by(LANES) {
            for (dimension, score) in scores[..dimensions].iter_mut().enumerate() {
                score.store(self.normal.score(points.coordinate(simd, dimension)));
            }
            points.advance(simd);
            let ln_ratio = match &self.tilt {
                Some(tilt) => tilt.apply(simd, &mut scores, &mut spare),
                None => splat(simd, 0.0),
            };
            for ((fraction, score), beta) in spare.iter_mut().zip(&scores).zip(&self.betas) {
                fraction.store(beta.fraction(score.load(simd)));
            }
            self.tree.fill(simd, &spare, draws, sides, &mut []);
            let outcome = kernel::evaluate(sides, work, ln_ratio, first_lanes(simd, attempts - done));
            sink(&outcome, sides);
        }
    }
}

impl Kernel for Boost {
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink) {
        let mut draws = Draws::new(sampler.stream(Purpose::Attempts, block.number));
        let mut scramble = sampler.stream(Purpose::Scramble, block.group.into());
        let points = Sobol::new(self.tree.dimensions(), block.first, &mut scramble);
        dispatch!(sampler.level, simd => self.attempt(simd, block.attempts as usize, (points, &mut draws), memory, sink));
    }

    fn table_bytes(&self) -> usize {
        self.tilt.as_ref().map_or(0, Tilt::table_bytes)
    }
}
