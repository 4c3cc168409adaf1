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
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Goal, MAX_ATTEMPTS};
use source::PlanText;
pub use values::exact_decimal;

/// With fewer groups an error bar is itself uncertain by more than 16%.
pub const GROUPS: RangeInclusive<u32> = 20..=1024;

/// The most rows with this many groups, which keeps a checkpoint small enough to be saved within a second.
/// Each row counts by its [`Selection::size`].
pub fn most_rows(groups: u32) -> usize {
    64_000 / groups.max(64) as usize
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub seed: u64,
    pub output: PathBuf,
    pub groups: u32,
    /// There is one job for each row, and they are sorted by id.
    pub jobs: Vec<Job>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    pub id: RowId,
    pub attempts: Option<u64>,
    pub target_error: Option<f64>,
    pub measures: Selection,
}

impl Job {
    pub fn goal(&self) -> Goal {
        Goal { attempts: self.attempts.unwrap_or(MAX_ATTEMPTS), target_error: self.target_error }
    }
}

/// What the command line changes in a plan.
#[derive(Default)]
pub struct Overrides {
    pub output: Option<PathBuf>,
    pub seed: Option<u64>,
    pub scale: Option<f64>,
}

impl Plan {
    pub fn load(path: &Path, overrides: &Overrides) -> Result<Self> {
        let mut plan = parse::plan(&PlanText::read(path)?, overrides.output.as_deref())?;
        plan.seed = overrides.seed.unwrap_or(plan.seed);
        if let Some(scale) = overrides.scale.filter(|&scale| scale != 1.0) {
            plan.scale(scale)?;
        }
        Ok(plan)
    }

    /// Budgets are rounded, and stay at least 1.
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
        }
        Ok(())
    }
}
