//! The quantities that a row can measure. `docs/guide/extending.md` shows how to add one.
//!
//! A measure is a named set of sums over attempts, and the estimates that follow from those sums.
//! Plans, reductions, checkpoints, merging and the result files treat all measures alike.

pub mod laws;
mod means;
pub mod neighbours;
pub mod shells;
pub mod sizes;
pub mod weights;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::math::lanes::Lanes;
use crate::monte_carlo::diagram::{MAX_SIDES_IN_DIAGRAM, Survey};
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::shape::Shape;
use crate::monte_carlo::sampler::{MAX_SIDES, Outcome};
pub use means::{Means, SAMPLE_SUMS, Totals};

/// Every measure, in the order of its columns in `results.csv`. Add new ones at the end.
pub const ALL: &[&Measure] = &[
    // Every row has the first two.
    &weights::MEASURE,
    &sizes::MEASURE,
    &neighbours::MEASURE,
    &shells::MEASURES[0],
    &shells::MEASURES[1],
    &shells::MEASURES[2],
    &shells::MEASURES[3],
    &shells::MEASURES[4],
    &shells::MEASURES[5],
    &shells::MEASURES[6],
    &laws::MEASURE,
];

/// How many of [`ALL`] are measured without being asked for.
const ALWAYS: usize = 2;

/// The sums in each group of what counts as one row, where memory and messages limit the rows.
/// A row with neighbours and every shell has 48, so among the measures only `laws` makes a row count as more: nine.
const SUMS_OF_ORDINARY_ROW: usize = 50;

/// A named set of sums over attempts, and the estimates that follow from them.
pub struct Measure {
    /// The measure's key in a plan, and its name in checkpoints and results.
    pub name: &'static str,
    /// Raise this with any change to what the sums mean. Sums of different versions are never added.
    pub version: u32,
    /// How many sums of its own the measure keeps for each group.
    pub sums: usize,
    /// How attempts add to the sums.
    pub record: Recorder,
    /// The estimates that the measure adds to the result files.
    pub columns: &'static [Column],
}

/// The name of a column in the result files, and the estimate in it.
pub type Column = (&'static str, Observable);
/// A function of a row's sums. Its error comes from evaluating it with each group left out.
pub type Observable = fn(&Means) -> f64;

/// How attempts add to a measure's sums. The kinds are in order of cost.
pub enum Recorder {
    /// Adds many attempts at cells with n sides to the sums, eight at a time, and applies their weights itself.
    Outcomes(fn(Level, u32, &[Outcome], &mut [Lanes])),
    /// Gives one value for each sum, from one cell at its true size. The weight is applied to them.
    #[allow(dead_code, reason = "it is there for measures that users add")]
    Cell(fn(&Shape, &mut [f64])),
    /// Gives one value for each sum, from one cell in its Poisson surroundings. The weight is applied to them.
    Surroundings(fn(&Survey, &mut [f64])),
}

#[allow(unused_imports, reason = "measures that users wrote for earlier releases know it by this name")]
use Recorder as Record;

impl Measure {
    pub fn needs_surroundings(&self) -> bool {
        matches!(self.record, Recorder::Surroundings(_))
    }

    /// The largest n for which the measure works.
    pub fn max_sides(&self) -> u32 {
        if self.needs_surroundings() { MAX_SIDES_IN_DIAGRAM } else { MAX_SIDES }
    }
}

/// The measures that a plan turns on with a key of their own name. The others come with `shells`.
pub fn switches() -> impl Iterator<Item = &'static Measure> + Clone {
    let is_shell = |measure: &Measure| shells::MEASURES.iter().any(|shell| shell.name == measure.name);
    ALL[ALWAYS..].iter().copied().filter(move |measure| !is_shell(measure))
}

/// The measures that users have added to [`ALL`].
pub fn added() -> &'static [&'static Measure] {
    position(laws::MEASURE.name).map_or(&[], |last| &ALL[last + 1..])
}

/// The place in [`ALL`] of the measure with this name.
pub fn position(name: &str) -> Option<usize> {
    ALL.iter().position(|measure| measure.name == name)
}

/// Some of [`ALL`], as one bit for each. It passes between ranks, but is never stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Selection(u64);

impl Selection {
    /// The measures that every row has.
    pub const BASIC: Self = Self((1 << ALWAYS) - 1);

    fn bits(self) -> u64 {
        self.0
    }

    /// This selection and one more measure. A measure that is not in [`ALL`] adds nothing.
    pub fn with(self, measure: &Measure) -> Self {
        match position(measure.name) {
            Some(place) => Self(self.bits() | 1 << place),
            None => self,
        }
    }

    pub fn contains(self, measure: &Measure) -> bool {
        self.with(measure) == self
    }

    /// The selected measures, in the order of [`ALL`].
    pub fn iter(self) -> impl Iterator<Item = &'static Measure> {
        let is_selected = move |place: &usize| self.bits() & (1 << place) != 0;
        (0..ALL.len()).filter(is_selected).map(|place| ALL[place])
    }

    pub fn needs_surroundings(self) -> bool {
        self.iter().any(Measure::needs_surroundings)
    }

    /// How many ordinary rows a row with these measures and quantities counts as, where their size is limited.
    pub fn size(self, quantities: &Quantities) -> usize {
        let sums = self.iter().map(|measure| SAMPLE_SUMS + measure.sums);
        let sums: usize = sums.chain(quantities.iter().map(|quantity| quantity.sums())).sum();
        (sums / SUMS_OF_ORDINARY_ROW).max(1)
    }

    /// This selection and the measures of shells 1 to `depth`.
    pub fn with_shells(self, depth: usize) -> Self {
        (1..=depth).map(shells::measure).fold(self, Self::with)
    }

    /// The outermost shell that is measured, or 0.
    pub fn shells(self) -> usize {
        (1..=shells::MAX_SHELLS).rfind(|&k| self.contains(shells::measure(k))).unwrap_or(0)
    }

    /// The keys of a plan that ask for these measures, with their values.
    pub fn settings(self) -> impl Iterator<Item = (&'static str, Value)> {
        let depth = Some(self.shells()).filter(|&depth| depth > 0);
        let switched = switches().map(move |measure| (measure.name, self.contains(measure).into()));
        switched.chain([("shells", depth.into())])
    }
}
