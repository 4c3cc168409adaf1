//! Running a plan or merging runs, and showing the outcome.

use std::path::{Path, PathBuf};

use log::{info, warn};

use super::arguments::RunArguments;
use super::print;
use super::terminal;
use crate::error::{EXIT_STOPPED, Result};
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::{self, Options};
use crate::job::store::{self, Run};
use crate::output::analysis::deviation::Deviation;
use crate::support::text::notation::two_digits;

/// Returns the exit code.
pub fn run(arguments: RunArguments, launcher: Option<Launcher>) -> Result<u8> {
    let options = Options {
        plan: arguments.plan.unwrap_or_default(),
        overrides: arguments.settings.overrides(),
        launcher,
        threads: arguments.settings.threads,
        time_limit: arguments.time_limit.unwrap_or(f64::INFINITY),
        checkpoint_every: arguments.checkpoint_every,
        quiet: arguments.quiet,
    };
    let Some((run, folder)) = runner::run(&options)? else { return Ok(0) };
    show(&run, &folder)?;
    Ok(if run.complete() { 0 } else { EXIT_STOPPED })
}

pub fn merge(folders: &[PathBuf], output: &Path) -> Result<()> {
    let run = store::merge::merge(folders, output)?;
    info!("pooled {} run(s) in {}", folders.len(), output.display());
    if !run.complete() {
        warn!("some of these runs are unfinished; merge again when they have ended");
    }
    show(&run, output)
}

/// Prints the estimates, and warns of those that fall short.
pub fn show(run: &Run, folder: &Path) -> Result<()> {
    const MOST_WARNINGS: usize = 5;
    let summaries = run.summaries();
    print(&terminal::estimates(&summaries))?;
    super::report::warn_if_stale(folder, &summaries);
    for fault in summaries.iter().filter_map(|summary| Deviation::of(summary).warning) {
        warn!("{fault}");
    }
    let warnings: Vec<_> =
        summaries.iter().filter_map(|summary| Some((summary.id, summary.warning()?))).collect();
    for (id, warning) in warnings.iter().take(MOST_WARNINGS) {
        warn!("{id} has too few attempts for all its error bars to be trusted: {warning}");
    }
    if warnings.len() > MOST_WARNINGS {
        warn!(
            "{} more rows have such a warning, in the last column of results.csv",
            warnings.len() - MOST_WARNINGS
        );
    }
    for (row, summary) in run.begun().zip(&summaries) {
        if let Some(target) = row.target_error().filter(|_| row.capped()) {
            let error = two_digits(summary.relative_error());
            warn!(
                "{} reached its cap of attempts before its target_error of {target:e}; its error is {error}",
                row.id
            );
        }
        if let Some(goal) = row.goal.filter(|goal| goal.attempts < row.attempts()) {
            info!(
                "{} keeps its {} attempts, more than the {} asked for",
                row.id,
                row.attempts(),
                goal.attempts
            );
        }
    }
    Ok(())
}
