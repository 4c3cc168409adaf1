//! From a TOML file to a valid plan.

pub mod all_cells;
mod correction;
mod keys;
mod parse;
mod quantities;
mod source;
#[cfg(test)]
mod tests;
mod values;

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Goal, MAX_ATTEMPTS, Target};
use source::PlanText;
pub use values::{check_core_hours, exact_decimal};

/// The numbers of groups that a plan may ask for. With fewer, an error bar is itself uncertain by more than 16%.
pub const GROUPS: RangeInclusive<u32> = 20..=1024;
pub const DEFAULT_GROUPS: u32 = 64;

/// The budgets that a plan may have, in core-hours. No ledger could tell a smaller one from none.
pub const CORE_HOURS: RangeInclusive<f64> = 1e-12..=1e12;

/// The most rows with this many groups, which keeps a checkpoint small enough to be saved within a second.
/// Each row counts by its [`Selection::size`].
pub fn most_rows(groups: u32) -> usize {
    /// The limit on rows times groups.
    const MOST_ROW_GROUPS: usize = 64_000;
    /// Fewer groups than this allow no more rows.
    const LEAST_COUNTED_GROUPS: u32 = 64;
    MOST_ROW_GROUPS / groups.max(LEAST_COUNTED_GROUPS) as usize
}

/// What to compute and where to put it, checked and with every default filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub seed: u64,
    pub output: PathBuf,
    pub groups: u32,
    /// The limit on what all launches together are charged.
    pub core_hours: Option<f64>,
    /// There is one job for each row, and they are sorted by id.
    pub jobs: Vec<Job>,
    /// What every row measures by formulas.
    pub quantities: Quantities,
}

/// What a plan asks of one row. With neither `attempts` nor `target_error`, it shares the plan's core-hours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    pub id: RowId,
    /// The quota, or the cap if there is a target.
    pub attempts: Option<u64>,
    /// A larger quota, of whose blocks the row takes only the first. That repeats a row which was stopped on its way.
    pub part_of: Option<u64>,
    /// The relative error wanted, between 0 and 1.
    pub target_error: Option<f64>,
    pub target: Target,
    /// Whether it is one of the rows of `n = "all"`.
    pub is_of_all: bool,
    pub measures: Selection,
}

impl Job {
    /// A job without a goal of its own.
    pub fn new(id: RowId, measures: Selection) -> Self {
        Self {
            id,
            attempts: None,
            part_of: None,
            target_error: None,
            target: Target::Probability,
            is_of_all: false,
            measures,
        }
    }

    /// When the row is finished. A target without a cap gets the largest quota.
    pub fn goal(&self) -> Goal {
        if self.attempts.is_none() && self.target_error.is_none() {
            return Goal::SHARED;
        }
        Goal {
            attempts: self.attempts.unwrap_or(MAX_ATTEMPTS),
            target_error: self.target_error,
            target: self.target,
            is_shared: false,
        }
    }
}

/// What the command line changes in a plan.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub output: Option<PathBuf>,
    pub seed: Option<u64>,
    /// A factor on the attempts of every job.
    pub scale: Option<f64>,
    pub core_hours: Option<f64>,
    /// The sampler of the jobs that name none.
    pub sampler: Option<Kind>,
}

impl Plan {
    /// Reads and checks the plan in a file, and applies the overrides.
    pub fn load(path: &Path, overrides: &Overrides) -> Result<Self> {
        parse::plan(&PlanText::read(path)?, overrides)
    }
}

impl Overrides {
    /// A job's attempts times `--scale`. They are rounded, and stay at least 1.
    fn scaled(&self, attempts: u64, owner: impl Display) -> Result<u64> {
        let Some(scale) = self.scale.filter(|&scale| scale != 1.0) else { return Ok(attempts) };
        let scaled = (attempts as f64 * scale).round().max(1.0);
        if scaled > MAX_ATTEMPTS as f64 {
            return Err(Error::input(format!(
                "--scale {scale:e} gives {owner} {scaled:.1e} attempts, above the limit of {MAX_ATTEMPTS:e}; use a smaller scale"
            )));
        }
        Ok(scaled as u64)
    }
}
