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

pub struct BlockSums {
    row: RowId,
    block: Block,
    measures: Vec<(&'static Measure, Vec<Lanes>)>,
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
            measures: measures
                .iter()
                .map(|measure| (measure, vec![Lanes::default(); measure.sums]))
                .collect(),
            of_outcomes: Sample::default(),
            of_cells: Sample::default(),
            largest_weight: Lanes::default(),
            histogram: histogram::Counts::new(),
        };
        let needs_cells = measures.iter().any(|measure| !matches!(measure.record, Recorder::Outcomes(_)));
        let open = |purpose: Purpose| sampler.stream(purpose, block.number);
        let mut streams =
            needs_cells.then(|| [Purpose::Sizes, Purpose::Surroundings, Purpose::Shells].map(open));
        let (mut waiting, depth) = (Vec::with_capacity(RUN), measures.shells());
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
        for (measure, sums) in &mut self.measures {
            if let Recorder::Outcomes(record) = measure.record {
                record(level, self.row.n, outcomes, sums);
            }
        }
    }

    #[inline(always)]
    fn add_weights<S: Simd>(&mut self, simd: S, outcomes: &[Outcome]) {
        let Sample { weight, squared_weight } = &mut self.of_outcomes;
        let (mut sum, mut squares, mut largest) =
            (weight.load(simd), squared_weight.load(simd), self.largest_weight.load(simd));
        for outcome in outcomes {
            let weight = outcome.weight.load(simd);
            (sum, squares, largest) = (sum + weight, squares + weight * weight, largest.max(weight));
            self.histogram.add(outcome.ln_weight.load(simd), outcome.succeeded);
        }
        weight.store(sum);
        squared_weight.store(squares);
        self.largest_weight.store(largest);
    }

    /// All the measures of one kind see the same cell, with the same size and surroundings.
    fn add_cells(&mut self, batch: &Batch, depth: usize, [sizes, near, far]: &mut [ChaCha8Rng; 3]) {
        let mut values = Vec::new();
        for (lane, &weight) in batch.outcome.weight.0.iter().enumerate().filter(|(_, weight)| **weight > 0.0)
        {
            let Some(shape) = batch.shape(lane) else { continue };
            self.of_cells.weight.0[0] += weight;
            self.of_cells.squared_weight.0[0] += weight * weight;
            let (mut cell, mut survey) = (None, None);
            for (measure, sums) in &mut self.measures {
                values.clear();
                values.resize(measure.sums, 0.0);
                match measure.record {
                    Recorder::Outcomes(_) => continue,
                    Recorder::Cell(record) => {
                        record(cell.get_or_insert_with(|| draw_size(shape.clone(), sizes)), &mut values)
                    }
                    Recorder::Surroundings(record) => record(
                        survey.get_or_insert_with(|| Survey::take(shape.clone(), depth, near, far)),
                        &mut values,
                    ),
                }
                sums.iter_mut().zip(&values).for_each(|(sum, value)| sum.0[0] += weight * value);
            }
        }
    }

    /// Adds the block to a tally of the same measures. After an error, that tally is of no use.
    pub fn commit(self, core_seconds: f64, tally: &mut Tally) -> Result<()> {
        let total = |lanes: &Lanes| lanes.0.iter().sum::<f64>();
        for ((measure, own), stored) in self.measures.iter().zip(&mut tally.measures) {
            let fixed = |value: f64| {
                to_fixed(value).ok_or_else(|| {
                    Error::failure(format!(
                        "block {} of {} gave `{}` the impossible sum {value:e}; please report this, with the seed",
                        self.block.number, self.row, measure.name
                    ))
                })
            };
            let sample = if matches!(measure.record, Recorder::Outcomes(_)) {
                self.of_outcomes
            } else {
                self.of_cells
            };
            let values =
                [self.block.attempts.into(), total(&sample.weight)].into_iter().chain(own.iter().map(total));
            for (sum, value) in stored.groups[self.block.group as usize].iter_mut().zip(values) {
                *sum += fixed(value)?;
            }
            stored.squared_weight += fixed(total(&sample.squared_weight))?;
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

    /// What a sampler with biased weights would have given, for tests of the check against exact values.
    pub fn scale_weights(&mut self, factor: f64) {
        let scale = |lanes: &mut Lanes| lanes.0.iter_mut().for_each(|sum| *sum *= factor);
        // The first measure counts successes, and has no weights in its own sums.
        self.measures[1..].iter_mut().flat_map(|measure| &mut measure.1).for_each(scale);
        [&mut self.of_outcomes.weight, &mut self.of_cells.weight].into_iter().for_each(scale);
    }
}
