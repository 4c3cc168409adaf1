//! From a TOML file to a valid plan.

mod correction;
mod keys;
mod parse;
mod source;
#[cfg(test)]
mod tests;
mod values;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Goal, MAX_ATTEMPTS};
use source::PlanText;
pub use values::{check_core_hours, exact_decimal};

/// The numbers of groups that a plan may ask for. With fewer, an error bar is itself uncertain by more than 16%.
pub const GROUPS: RangeInclusive<u32> = 20..=1024;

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
}

/// What a plan asks of one row. With neither `attempts` nor `target_error`, it shares the plan's core-hours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    pub id: RowId,
    /// The quota, or the cap if there is a target.
    pub attempts: Option<u64>,
    /// A larger quota, of whose blocks the row takes only the first. That repeats a row which was stopped on its way.
    pub part_of: Option<u64>,
    /// The relative error wanted on p_n, between 0 and 1.
    pub target_error: Option<f64>,
    pub measures: Selection,
}

impl Job {
    /// A job without a goal of its own.
    pub fn new(id: RowId, measures: Selection) -> Self {
        Self { id, attempts: None, part_of: None, target_error: None, measures }
    }

    /// When the row is finished. A target without a cap gets the largest quota.
    pub fn goal(&self) -> Goal {
        if self.attempts.is_none() && self.target_error.is_none() {
            return Goal::SHARED;
        }
        Goal {
            attempts: self.attempts.unwrap_or(MAX_ATTEMPTS),
            target_error: self.target_error,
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
        let source = PlanText::read(path)?;
        let mut plan = parse::plan(&source, overrides)?;
        if let Some(scale) = overrides.scale.filter(|&scale| scale != 1.0) {
            plan.scale(scale)?;
        }
        Ok(plan)
    }

    /// Multiplies every quota by `scale`. Quotas are rounded, and stay at least 1.
    fn scale(&mut self, scale: f64) -> Result<()> {
        for job in &mut self.jobs {
            let Some(attempts) = &mut job.attempts else { continue };
            let scaled = (*attempts as f64 * scale).round().max(1.0);
            if scaled > MAX_ATTEMPTS as f64 {
                return Err(Error::input(format!(
                    "--scale {scale:e} gives {} {scaled:.1e} attempts, above the limit of {MAX_ATTEMPTS:e}; use a smaller scale",
                    job.id
                )));
            }
            *attempts = scaled as u64;
            job.part_of = None;
        }
        Ok(())
    }
}
