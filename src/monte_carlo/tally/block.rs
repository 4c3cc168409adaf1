//! The floating-point sums of one block, which one thread makes in one fixed order.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::cells::{CellMaker, WholeCell};
use super::{Tally, histogram};
use crate::error::{Error, Result};
use crate::math::fixed::to_fixed;
use crate::math::lanes::Lanes;
use crate::monte_carlo::measure::{Measure, Recorder, Selection};
use crate::monte_carlo::quantity::{self, Quantities};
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

    /// Adds the values of one cell, which `record` writes into `values`.
    fn add(&mut self, weight: f64, values: &mut Vec<f64>, record: impl FnOnce(&mut [f64])) {
        values.clear();
        values.resize(self.sums.len(), 0.0);
        record(values);
        for (sum, value) in self.sums.iter_mut().zip(values.iter()) {
            sum.0[0] += weight * value;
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
    /// There is one if the row has quantities.
    quantities: Option<quantity::Recorder>,
    /// What one measure makes of one cell.
    values: Vec<f64>,
}

impl BlockSums {
    /// Makes a block's attempts, and measures them.
    pub fn measure(
        sampler: &Sampler,
        measures: Selection,
        quantities: &Quantities,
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
            quantities: (!quantities.is_empty())
                .then(|| quantity::Recorder::new(quantities, sampler, block))
                .transpose()?,
            values: Vec::new(),
        };
        let mut maker = CellMaker::new(sampler, measures, quantities, block);
        let mut waiting = Vec::with_capacity(RUN);
        sampler.run(block, scratch, |batch: &Batch| {
            waiting.push(*batch.outcome);
            if waiting.len() == RUN {
                sums.add_outcomes(sampler.level(), &waiting);
                waiting.clear();
            }
            maker.make(batch, |cell| sums.add_cell(cell));
            if let Some(quantities) = &mut sums.quantities {
                quantities.add(batch.outcome, maker.shapes());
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

    /// Records a cell in the measures that look at whole cells. All the measures of one kind see the
    /// same cell, with the same size and surroundings.
    fn add_cell(&mut self, WholeCell { lane, weight, alone, survey }: WholeCell) {
        self.of_cells.weight.0[0] += weight;
        self.of_cells.squared_weight.0[0] += weight * weight;
        for own in &mut self.measures {
            match (&own.measure.record, alone, survey) {
                (Recorder::Cell(record), Some(cell), _) => {
                    own.add(weight, &mut self.values, |values| record(cell, values))
                }
                (Recorder::Surroundings(record), _, Some(survey)) => {
                    own.add(weight, &mut self.values, |values| record(survey, values))
                }
                _ => {}
            }
        }
        if let (Some(quantities), Some(survey)) = (&mut self.quantities, survey) {
            quantities.note_survey(lane, survey);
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

    /// Adds the block to a tally of the same measures and quantities. After an error, that tally is of no use.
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
        if let Some(quantities) = &self.quantities {
            quantities.commit(self.block, &mut tally.quantities)?;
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
