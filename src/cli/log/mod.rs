//! The log on stderr: which events it shows, and in which style.

mod fields;
mod lines;

use clap::ValueEnum;
use tracing::warn;
use tracing_subscriber::filter::{EnvFilter, ParseError};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry;

use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::site::{host, terminal};
use lines::{Lines, Style};

/// The values of `--log-format`.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    /// Sentences, which start with the time in a batch job's log
    Text,
    /// One JSON object a line
    Json,
}

/// What the command line asks of the log.
pub struct Wishes {
    pub format: LogFormat,
    pub is_quiet: bool,
    pub is_verbose: bool,
    pub is_for_a_run: bool,
}

/// The filter in `RUST_LOG`, unless an option overrides it.
fn filter(wishes: &Wishes) -> Result<EnvFilter, ParseError> {
    if wishes.is_quiet {
        return Ok(EnvFilter::new("warn"));
    }
    if wishes.is_verbose {
        return Ok(EnvFilter::new("debug"));
    }
    // A later level replaces this one. Without it, a filter that was meant for another program would hide even errors.
    let wanted = std::env::var(EnvFilter::DEFAULT_ENV).unwrap_or_default();
    EnvFilter::try_new(format!("info,{wanted}"))
}

fn style(wishes: &Wishes) -> Style {
    match wishes.format {
        LogFormat::Json => Style::Json,
        LogFormat::Text if wishes.is_for_a_run && !terminal::shows_stderr() => Style::Timed,
        LogFormat::Text => Style::Plain,
    }
}

/// Sends this process's events to stderr from now on.
pub fn start(wishes: &Wishes, launcher: Option<&Launcher>) {
    let rank = launcher.map_or(0, |launcher| launcher.rank);
    let lines = Lines::new(style(wishes), rank, host::name(launcher));
    let filter = filter(wishes);
    let mistake = filter.as_ref().err().map(ToString::to_string);
    let filter = filter.unwrap_or_else(|_| EnvFilter::new("info"));
    // A program that calls `main` may have a subscriber of its own, which then gets the events.
    _ = tracing::subscriber::set_global_default(registry().with(filter).with(lines));
    if let Some(mistake) = mistake
        && rank == 0
    {
        warn!("RUST_LOG is not a filter, and is ignored: {mistake}");
    }
}
