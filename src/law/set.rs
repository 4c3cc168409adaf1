//! All the laws of one run.

use std::sync::Arc;

use super::curve::Curve;
use super::mixture::Mixture;
use super::part::{Part, Sample};
use super::{Law, Quantity};
use crate::error::{Error, Result};
use crate::monte_carlo::measure::laws::{AREA, MEASURE, PERIMETER};
use crate::monte_carlo::sampler::check_sides;
use crate::monte_carlo::tally::{Summary, most_precise};
use crate::support::text::list_of;

/// The mean number of sides.
const TYPICAL_SIDES: u32 = 6;
/// A run that starts at a larger n has nothing to say about all cells.
const LARGEST_FIRST_SIDES: u32 = 50;

/// For each quantity, the samples in order of n.
pub type Samples = [Vec<Sample>; 2];

/// The row whose laws are used, for each n.
pub fn rows_with_laws(summaries: &[Summary]) -> Vec<&Summary> {
    most_precise(summaries, &MEASURE, |means| means.weight(&MEASURE) / means.attempts(&MEASURE))
}

pub fn samples_of(summaries: &[Summary]) -> Samples {
    let rows = rows_with_laws(summaries);
    [AREA, PERIMETER].map(|grid| {
        let sample = |row: &&Summary| {
            let sums = row.tally.sums(&MEASURE)?;
            Some(Sample {
                part: Part::new(row.id.n, grid, sums),
                shapes: row.id.effective_shapes(sums.attempts().sum()),
                warning: row.heavy_tail_warning().map(|warning| format!("{}: {warning}", row.id)),
            })
        };
        rows.iter().filter_map(sample).collect()
    })
}

pub struct Laws {
    samples: [Vec<Arc<Sample>>; 2],
    of_all_cells: [Arc<Curve>; 2],
}

impl Laws {
    pub fn new(samples: Samples) -> Self {
        let samples: [Vec<Arc<Sample>>; 2] =
            samples.map(|samples| samples.into_iter().map(Arc::new).collect());
        let curve =
            |samples: &Vec<Arc<Sample>>| Arc::new(Curve::new(Mixture::of_all_cells(samples), TYPICAL_SIDES));
        Self { of_all_cells: samples.each_ref().map(curve), samples }
    }

    pub fn samples(&self) -> Samples {
        self.samples.each_ref().map(|samples| samples.iter().map(|sample| Sample::clone(sample)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.samples[0].is_empty()
    }

    /// The law over all cells, or over those with this many sides, at unit density.
    pub fn law(&self, quantity: Quantity, sides: Option<u32>) -> Result<Law> {
        let samples = &self.samples[quantity as usize];
        let held = || list_of(&samples.iter().map(|sample| sample.part.n).collect::<Vec<u32>>());
        let Some(n) = sides else {
            if samples.first().is_none_or(|first| first.part.n > LARGEST_FIRST_SIDES) {
                return Err(Error::input(format!(
                    "the law of all cells needs n from 3 on, but this run has laws only for n = {}",
                    held()
                )));
            }
            return Ok(Law::new(quantity, sides, Arc::clone(&self.of_all_cells[quantity as usize])));
        };
        check_sides(n)?;
        match samples.iter().find(|sample| sample.part.n == n) {
            Some(sample) => Ok(Law::new(quantity, sides, Arc::new(Curve::new(Mixture::of_one(sample), n)))),
            None => Err(Error::input(format!(
                "this run has laws for n = {}, but not for n = {n}\n  help: run a plan with laws = true for that n",
                held()
            ))),
        }
    }
}
