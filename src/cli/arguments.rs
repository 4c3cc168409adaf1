//! The command line. The doc comments are its help text.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, CommandFactory, Parser, Subcommand};

use super::cell::CellArguments;
use super::exact::ExactArguments;
use super::law::LawArguments;
use super::sample::SampleArguments;
use super::table::TableArguments;
use super::values::{self, path, positive, seconds, whole};
use crate::job::plan::Overrides;

/// Monte Carlo statistics of the n-sided planar Poisson-Voronoi cell.
///
/// Runs or resumes a plan, alone or under mpirun or srun.
#[derive(Parser)]
#[command(name = "pvmc-mpi", version, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(arg_required_else_help = true, allow_negative_numbers = true)]
#[command(after_help = "Exit codes: 0 done, 1 failure, 2 bad input, 75 stopped early and resumable.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArguments,
}

/// A negative number that clap would take for flags, such as -1e-3 or -.5, in a form that it knows.
fn plain_negative(word: &str) -> Option<String> {
    let number = word.parse::<f64>().ok().filter(|number| word.starts_with('-') && number.is_finite())?;
    (word.contains(['e', 'E']) || word.starts_with("-.")).then(|| number.to_string())
}

/// Puts the command and the names of long options in lower case, with - for _.
fn normalised(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut past_options = false;
    let normalise = |(place, word): (usize, OsString)| {
        past_options |= word == "--";
        let Some(text) = word.to_str().filter(|_| place > 0 && !past_options) else { return word };
        let lower = text.to_lowercase();
        if text.starts_with("--") {
            let (name, value) = text.split_at(text.find('=').unwrap_or(text.len()));
            (name.to_lowercase().replace('_', "-") + value).into()
        } else if place == 1 && Command::has_subcommand(&lower) && !Path::new(text).is_file() {
            lower.into()
        } else {
            plain_negative(text).map_or(word, OsString::from)
        }
    };
    words.enumerate().map(normalise).collect()
}

impl Arguments {
    pub fn read() -> Result<Self, clap::Error> {
        Self::try_parse_from(normalised(std::env::args_os())).map_err(|error| {
            match error.get(ContextKind::InvalidSubcommand) {
            // A misspelt command is taken for a plan, and clap then blames the word after it.
            Some(word) if error.kind() == ErrorKind::ArgumentConflict => Self::command().error(
                ErrorKind::UnknownArgument,
                format!(
                    "unexpected '{word}': give one plan, or start with check, status, merge, report, cell, exact, law, table or sample"
                ),
            ),
            _ => error,
        }
        })
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Validate a plan, and predict its time, memory and errors
    Check(CheckArguments),
    /// Show the progress and estimates of a running or stopped job
    Status {
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
    },
    /// Pool independent runs
    Merge {
        #[arg(value_name = "DIR", required = true, value_parser = path())]
        folders: Vec<PathBuf>,
        /// The folder for the pooled results
        #[arg(long, short, value_name = "DIR", value_parser = path())]
        output: PathBuf,
    },
    /// Write report.html, analysis.json, figures/ and tables.tex into a run's folder
    Report {
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
        /// Write them into this folder instead
        #[arg(long, short, value_name = "DIR", value_parser = path())]
        output: Option<PathBuf>,
    },
    /// Draw one N-sided cell in its surroundings
    Cell(CellArguments),
    /// Give p_n and the moments for any n to about ten digits, with no sampling
    Exact(ExactArguments),
    /// Give the distribution of a cell's area or perimeter, with no run needed
    Law(LawArguments),
    /// Show the shipped record's p_n, perimeters and areas
    Table(TableArguments),
    /// Write weighted N-sided cells to a CSV file
    Sample(SampleArguments),
    /// Pack a run into the file that a build ships as its record
    #[command(hide = true)]
    Pack {
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
        #[arg(long, short, value_name = "FILE", value_parser = path())]
        output: PathBuf,
    },
}

#[derive(Args)]
pub struct RunArguments {
    /// The plan, a TOML file
    #[arg(required = true, value_parser = path())]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
    /// Stop and save after T: 90s, 2h, or as in SLURM, where a bare number is minutes
    #[arg(long, value_name = "T", value_parser = seconds)]
    pub time_limit: Option<f64>,
    /// Time between checkpoints
    #[arg(long, value_name = "T", value_parser = seconds, default_value = "60s")]
    pub checkpoint_every: f64,
    /// Run on this machine alone, whatever launcher's variables are in the environment
    #[arg(long)]
    pub no_mpi: bool,
    /// Log only warnings and errors
    #[arg(long, short, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Also log what checkpoints and coordination cost
    #[arg(long, short)]
    pub verbose: bool,
}

/// What a run and its check have in common.
#[derive(Args)]
pub struct Settings {
    /// The output folder, in place of the plan's
    #[arg(long, short, value_name = "DIR", value_parser = path())]
    output: Option<PathBuf>,
    /// The seed, in place of the plan's
    #[arg(long, value_name = "N", value_parser = values::seed)]
    seed: Option<u64>,
    /// Multiply every `attempts` by X
    #[arg(long, value_name = "X", value_parser = positive)]
    scale: Option<f64>,
    /// Threads for each rank [default: 1 under a launcher, otherwise all allowed cores]
    #[arg(long, value_name = "N", value_parser = |text: &str| whole(text, 1..=4096u32))]
    pub threads: Option<u32>,
}

impl Settings {
    pub fn overrides(&self) -> Overrides {
        Overrides { output: self.output.clone(), seed: self.seed, scale: self.scale }
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct CheckArguments {
    /// The plan, a TOML file
    #[arg(value_parser = path())]
    pub plan: PathBuf,
    /// Predict for N ranks [default: a run here, without a launcher]
    #[arg(long, value_name = "N", value_parser = |text: &str| whole(text, 1..=1u32 << 20))]
    pub ranks: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
}
