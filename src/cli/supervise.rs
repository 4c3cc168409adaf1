//! Supervising a batch job.

use std::ffi::OsString;

use clap::Args;

use super::arguments::Arguments;
use super::log::LogFormat;
use crate::error::{Error, Result};
use crate::job::runner::supervisor::{self, LaunchCommand, Options};

#[derive(Args)]
pub struct SuperviseArguments {
    /// Go back into the queue until the plan is done
    #[arg(long)]
    requeue: bool,
    /// What starts the program, such as srun and its options; then the program, --, the plan and its options
    #[arg(value_name = "COMMAND", required = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

impl SuperviseArguments {
    /// The words that start the program, and those that it is given.
    fn halves(&self) -> Option<(&[OsString], &[OsString])> {
        let place = self.words.iter().position(|word| word == "--")?;
        Some((&self.words[..place], &self.words[place + 1..]))
    }

    /// The run's own arguments, if the command has a place for them.
    pub fn run_words(&self) -> Option<&[OsString]> {
        self.halves().map(|(_, run)| run)
    }
}

/// Supervises the job, and returns its exit code. `run` holds what the words after `--` say.
pub fn supervise(arguments: &SuperviseArguments, run: Option<&Arguments>) -> Result<u8> {
    let (Some(([program, options @ ..], words)), Some(run @ Arguments { command: None, .. })) =
        (arguments.halves(), run)
    else {
        return Err(Error::input(
            "give what starts the program, then --, and then a plan, as in `supervise srun pvmc-mpi -- plan.toml`",
        ));
    };
    let settings = run.settings();
    supervisor::supervise(Options {
        command: LaunchCommand { program: program.clone(), arguments: [options, words].concat() },
        requeues: arguments.requeue,
        plan: run.run.plan.clone().unwrap_or_default(),
        overrides: settings.overrides(),
        time_limit: settings.time_limit.unwrap_or(f64::INFINITY),
        stall_limit: settings.stall_limit,
        log_is_json: run.log_format == LogFormat::Json,
    })
}
