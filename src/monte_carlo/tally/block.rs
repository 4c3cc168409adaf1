//! The floating-point sums of one block, which one thread makes in one fixed order.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rand_chacha::ChaCha8Rng;

use super::sums::to_fixed;
use super::{Tally, histogram};
use crate::error::{Error, Result};
use crate::math::lanes::Lanes;
use crate::monte_carlo::diagram::{Survey, draw_size};
use crate::monte_carlo::measure::{Measure, Recorder, Selection};
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::{Batch, Block, Outcome, RowId, Sampler, Scratch};

/// Outcomes are recorded in runs of this many, so that a measure's sums stay in registers.
const RUN: usize = 32;

/// Σw and Σw² of some attempts.
#[derive(Clone, Copy, Default)]
struct Sample {
    weight: Lanes,
    squared_weight: Lanes,
}

/// One measure's own sums over a block.
struct OwnSums {
    measure: &'static Measure,
    sums: Vec<Lanes>,
}

impl OwnSums {
    fn new(measure: &'static Measure) -> Self {
        Self { measure, sums: vec![Lanes::default(); measure.sums] }
    }
}

/// The random streams of the measures that look at whole cells.
struct CellStreams {
    /// Draws the size of a cell that is measured alone.
    sizes: ChaCha8Rng,
    /// Draws the size of a surveyed cell, and the points that its first neighbours need.
    near: ChaCha8Rng,
    /// Draws the points that only the outer shells need.
    far: ChaCha8Rng,
}

impl CellStreams {
    fn open(sampler: &Sampler, block: Block) -> Self {
        Self {
            sizes: sampler.stream(Purpose::Sizes, block.number),
            near: sampler.stream(Purpose::Surroundings, block.number),
            far: sampler.stream(Purpose::Shells, block.number),
        }
    }
}

/// What the attempts of one block add up to, before they are rounded into a tally.
pub struct BlockSums {
    row: RowId,
    block: Block,
    measures: Vec<OwnSums>,
    /// The sample of the measures that look at outcomes.
    of_outcomes: Sample,
    /// The sample of the measures that look at whole cells. They use lane 0 only.
    of_cells: Sample,
    largest_weight: Lanes,
    histogram: histogram::Counts,
}

impl BlockSums {
    /// Makes a block's attempts, and measures them.
    pub fn measure(
        sampler: &Sampler,
        measures: Selection,
        block: Block,
        scratch: &mut Scratch,
    ) -> Result<Self> {
        let mut sums = Self {
            row: sampler.row(),
            block,
            measures: measures.iter().map(OwnSums::new).collect(),
            of_outcomes: Sample::default(),
            of_cells: Sample::default(),
            largest_weight: Lanes::default(),
            histogram: histogram::Counts::new(),
        };
        let needs_cells = measures.iter().any(|measure| !matches!(measure.record, Recorder::Outcomes(_)));
        let mut streams = needs_cells.then(|| CellStreams::open(sampler, block));
        let depth = measures.shells();
        let mut waiting = Vec::with_capacity(RUN);
        sampler.run(block, scratch, |batch: &Batch| {
            waiting.push(*batch.outcome);
            if waiting.len() == RUN {
                sums.add_outcomes(sampler.level(), &waiting);
                waiting.clear();
            }
            if let Some(streams) = &mut streams {
                sums.add_cells(batch, depth, streams);
            }
        })?;
        sums.add_outcomes(sampler.level(), &waiting);
        Ok(sums)
    }

    fn add_outcomes(&mut self, level: Level, outcomes: &[Outcome]) {
        dispatch!(level, simd => self.add_weights(simd, outcomes));
        for OwnSums { measure, sums } in &mut self.measures {
            if let Recorder::Outcomes(record) = measure.record {
                record(level, self.row.n, outcomes, sums);
            }
        }
    }

    #[inline(always)]
    fn add_weights<S: Simd>(&mut self, simd: S, outcomes: &[Outcome]) {
        let mut sum = self.of_outcomes.weight.load(simd);
        let mut squares = self.of_outcomes.squared_weight.load(simd);
        let mut largest = self.largest_weight.load(simd);
        for outcome in outcomes {
            let weight = outcome.weight.load(simd);
            sum += weight;
            squares += weight * weight;
            largest = largest.max(weight);
            self.histogram.add(outcome.ln_weight.load(simd), outcome.succeeded);
        }
        self.of_outcomes.weight.store(sum);
        self.of_outcomes.squared_weight.store(squares);
        self.largest_weight.store(largest);
    }

    /// Records a batch in the measures that look at whole cells. All the measures of one kind see the
    /// same cell, with the same size and surroundings.
    fn add_cells(&mut self, batch: &Batch, depth: usize, streams: &mut CellStreams) {
        let CellStreams { sizes, near, far } = streams;
        let mut values = Vec::new();
        let weights = batch.outcome.weight.0.into_iter().enumerate();
        for (lane, weight) in weights.filter(|&(_, weight)| weight > 0.0) {
            let Some(shape) = batch.shape(lane) else { continue };
            self.of_cells.weight.0[0] += weight;
            self.of_cells.squared_weight.0[0] += weight * weight;
            let mut cell = None;
            let mut survey = None;
            for OwnSums { measure, sums } in &mut self.measures {
                values.clear();
                values.resize(measure.sums, 0.0);
                match measure.record {
                    Recorder::Outcomes(_) => continue,
                    Recorder::Cell(record) => {
                        let cell = cell.get_or_insert_with(|| draw_size(shape.clone(), sizes));
                        record(cell, &mut values);
                    }
                    Recorder::Surroundings(record) => {
                        let survey =
                            survey.get_or_insert_with(|| Survey::take(shape.clone(), depth, near, far));
                        record(survey, &mut values);
                    }
                }
                for (sum, value) in sums.iter_mut().zip(&values) {
                    sum.0[0] += weight * value;
                }
            }
        }
    }

    /// Rounds one of a measure's sums to fixed point, or says that it is impossible.
    fn fixed(&self, measure: &Measure, value: f64) -> Result<i128> {
        to_fixed(value).ok_or_else(|| {
            Error::failure(format!(
                "block {} of {} gave `{}` the impossible sum {value:e}; please report this, with the seed",
                self.block.number, self.row, measure.name
            ))
        })
    }

    /// Adds the block to a tally of the same measures. After an error, that tally is of no use.
    pub fn commit(self, core_seconds: f64, tally: &mut Tally) -> Result<()> {
        let total = |lanes: &Lanes| lanes.0.iter().sum::<f64>();
        for (OwnSums { measure, sums }, stored) in self.measures.iter().zip(&mut tally.measures) {
            let sample = match measure.record {
                Recorder::Outcomes(_) => &self.of_outcomes,
                Recorder::Cell(_) | Recorder::Surroundings(_) => &self.of_cells,
            };
            let attempts = f64::from(self.block.attempts);
            let weight = total(&sample.weight);
            let values = [attempts, weight].into_iter().chain(sums.iter().map(total));
            let group = &mut stored.groups[self.block.group as usize];
            for (sum, value) in group.iter_mut().zip(values) {
                *sum += self.fixed(measure, value)?;
            }
            stored.squared_weight += self.fixed(measure, total(&sample.squared_weight))?;
        }
        tally.core_seconds += to_fixed(core_seconds).unwrap_or(0);
        tally.largest_weight = self.largest_weight.0.into_iter().fold(tally.largest_weight, f64::max);
        self.histogram.add_to(&mut tally.histogram);
        Ok(())
    }

    /// Lets tests see what a sum that is not a number does to a real job.
    pub fn spoil(&mut self) {
        self.of_outcomes.weight.0[0] = f64::NAN;
    }

    /// Makes the sums what a sampler with biased weights would have given, for tests of the check
    /// against exact values.
    pub fn scale_weights(&mut self, factor: f64) {
        let scale = |lanes: &mut Lanes| lanes.0.iter_mut().for_each(|sum| *sum *= factor);
        // The first measure counts successes, and has no weights in its own sums.
        for own in &mut self.measures[1..] {
            own.sums.iter_mut().for_each(scale);
        }
        scale(&mut self.of_outcomes.weight);
        scale(&mut self.of_cells.weight);
    }
}
