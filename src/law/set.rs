//! All the laws of one run.

use std::sync::Arc;

use super::curve::Curve;
use super::mixture::Mixture;
use super::part::{Part, Sample};
use super::quantity::ByQuantity;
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
pub type Samples = ByQuantity<Vec<Sample>>;

/// The row whose laws are used, for each n.
pub fn rows_with_laws(summaries: &[Summary]) -> Vec<&Summary> {
    most_precise(summaries, &MEASURE, |means| means.weight(&MEASURE) / means.attempts(&MEASURE))
}

/// The samples of a run's rows that have laws, one for each n.
pub fn samples_of(summaries: &[Summary]) -> Samples {
    let rows = rows_with_laws(summaries);
    let grids = ByQuantity { area: AREA, perimeter: PERIMETER };
    grids.map(|grid| {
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

/// The laws of both quantities that one run gives.
pub struct Laws {
    samples: ByQuantity<Vec<Arc<Sample>>>,
    /// Every law of all cells shares these curves, so each segment is fitted only once.
    of_all_cells: ByQuantity<Arc<Curve>>,
}

impl Laws {
    pub fn new(samples: Samples) -> Self {
        let samples: ByQuantity<Vec<Arc<Sample>>> =
            samples.map(|samples| samples.into_iter().map(Arc::new).collect());
        let of_all_cells = ByQuantity::from_fn(|quantity| {
            let mixture = Mixture::of_all_cells(&samples[quantity]);
            Arc::new(Curve::new(mixture, TYPICAL_SIDES))
        });
        Self { samples, of_all_cells }
    }

    /// A copy of the samples that the laws are made from.
    pub fn samples(&self) -> Samples {
        Samples::from_fn(|quantity| {
            self.samples[quantity].iter().map(|sample| Sample::clone(sample)).collect()
        })
    }

    pub fn is_empty(&self) -> bool {
        self.samples.area.is_empty()
    }

    /// The law over all cells, or over those with this many sides, at unit density.
    pub fn law(&self, quantity: Quantity, sides: Option<u32>) -> Result<Law> {
        let samples = &self.samples[quantity];
        let held = || list_of(&samples.iter().map(|sample| sample.part.n).collect::<Vec<u32>>());
        let Some(n) = sides else {
            if samples.first().is_none_or(|first| first.part.n > LARGEST_FIRST_SIDES) {
                return Err(Error::input(format!(
                    "the law of all cells needs n from 3 on, but this run has laws only for n = {}",
                    held()
                )));
            }
            return Ok(Law::new(quantity, sides, Arc::clone(&self.of_all_cells[quantity])));
        };
        check_sides(n)?;
        match samples.iter().find(|sample| sample.part.n == n) {
            Some(sample) => {
                let curve = Curve::new(Mixture::of_one(sample), n);
                Ok(Law::new(quantity, sides, Arc::new(curve)))
            }
            None => Err(Error::input(format!(
                "this run has laws for n = {}, but not for n = {n}\n  help: run a plan with laws = true for that n",
                held()
            ))),
        }
    }
}
