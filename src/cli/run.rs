//! Running a plan, and showing the outcome.

use tracing::info;

use super::arguments::RunArguments;
use super::log::LogFormat;
use super::show::show;
use crate::error::Result;
use crate::job::runner::decisions::Results;
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::{self, Finished, Options};
use crate::output::analysis::deviation;
use crate::support::cores::default_threads;

/// Runs or resumes a plan, and returns the exit code.
pub fn run(arguments: RunArguments, log_format: LogFormat, launcher: Option<Launcher>) -> Result<u8> {
    let options = Options {
        plan: arguments.plan.unwrap_or_default(),
        overrides: arguments.settings.overrides(),
        launcher,
        threads: arguments.settings.threads.unwrap_or_else(|| default_threads(launcher.is_some())),
        time_limit: arguments.settings.time_limit.unwrap_or(f64::INFINITY),
        checkpoint_every: arguments.settings.checkpoint_every,
        stall_limit: arguments.settings.stall_limit,
        judge: deviation::judge,
        log_is_json: log_format == LogFormat::Json,
    };
    let Finished { exit_code, results } = runner::run(&options)?;
    let Some(Results { run, folder }) = results else { return Ok(exit_code) };
    show(&run, &folder)?;
    if exit_code == 0 {
        let table = folder.join("results.csv");
        let beside = if run.quantities.is_empty() { "" } else { ", and in quantities.csv beside it" };
        info!(
            "the estimates are in {}{beside}; for figures, run `pvmc-mpi report` on that folder",
            table.display()
        );
    }
    Ok(exit_code)
}
