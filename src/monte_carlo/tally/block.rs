//! The floating-point sums of one block, which one thread makes in one fixed order.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rand_chacha::ChaCha8Rng;

use super::sums::to_fixed;
use super::{Tally, histogram};
use crate::error::{Error, Result};
use crate::math::lanes::Lanes;
use crate::monte_carlo::diagram::{Request, Surveyor, draw_size};
use crate::monte_carlo::measure::{Measure, Recorder, Selection};
use crate::monte_carlo::sampler::shape::Shape;
use crate::monte_carlo::sampler::shapes::Shapes;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::{Batch, Block, Outcome, RowId, Sampler, Scratch};

/// Outcomes are recorded in runs of this many, so that a measure's sums stay in registers.
const RUN: usize = 32;
/// Larger cells are made one at a time, since eight of them would take several megabytes.
const MOST_SIDES_IN_VECTORS: u32 = 8192;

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

/// Makes whole cells of a block's attempts, for the measures that look at them.
struct CellMaker {
    /// Draws the size of a cell that is measured alone.
    sizes: ChaCha8Rng,
    /// There is one if a measure looks at the surroundings.
    surveyor: Option<Surveyor>,
    shapes: Shapes,
    shape: Shape,
    /// What one measure makes of one cell.
    values: Vec<f64>,
}

impl CellMaker {
    fn new(sampler: &Sampler, measures: Selection, block: Block) -> Self {
        let open = |purpose: Purpose| sampler.stream(purpose, block.number);
        let surveyor = measures.needs_surroundings().then(|| {
            let request = Request { depth: measures.shells(), sizes: false };
            Surveyor::new(
                sampler.row().n,
                request,
                sampler.level(),
                &open(Purpose::Surroundings),
                &open(Purpose::Shells),
            )
        });
        Self {
            sizes: open(Purpose::Sizes),
            surveyor,
            shapes: Shapes::default(),
            shape: Shape::default(),
            values: Vec::new(),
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
        let mut maker = needs_cells.then(|| CellMaker::new(sampler, measures, block));
        let mut waiting = Vec::with_capacity(RUN);
        sampler.run(block, scratch, |batch: &Batch| {
            waiting.push(*batch.outcome);
            if waiting.len() == RUN {
                sums.add_outcomes(sampler.level(), &waiting);
                waiting.clear();
            }
            if let Some(maker) = &mut maker {
                sums.add_cells(batch, maker);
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
    fn add_cells(&mut self, batch: &Batch, maker: &mut CellMaker) {
        let CellMaker { sizes, surveyor, shapes, shape, values } = maker;
        let in_vectors = self.row.n <= MOST_SIDES_IN_VECTORS;
        if in_vectors {
            batch.make_shapes(shapes);
        }
        let weights = batch.outcome.weight.0.into_iter().enumerate();
        for (lane, weight) in weights.filter(|&(_, weight)| weight > 0.0) {
            if in_vectors && shapes.has(lane) {
                shapes.copy(lane, shape);
            } else if let Some(made) = batch.shape(lane) {
                *shape = made;
            } else {
                continue;
            }
            self.of_cells.weight.0[0] += weight;
            self.of_cells.squared_weight.0[0] += weight * weight;
            let mut cell = None;
            let survey = surveyor.as_mut().map(|surveyor| surveyor.take(shape));
            for own in &mut self.measures {
                match (&own.measure.record, survey) {
                    (Recorder::Cell(record), _) => {
                        let cell = cell.get_or_insert_with(|| draw_size(shape.clone(), sizes));
                        own.add(weight, values, |values| record(cell, values));
                    }
                    (Recorder::Surroundings(record), Some(survey)) => {
                        own.add(weight, values, |values| record(survey, values));
                    }
                    _ => {}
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
