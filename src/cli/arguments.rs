//! The command line. The doc comments are its help text.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, CommandFactory, Parser, Subcommand};

use super::cell::CellArguments;
use super::exact::ExactArguments;
use super::examples;
use super::law::LawArguments;
use super::log::{LogFormat, Wishes};
use super::measure::MeasureArguments;
use super::sample::SampleArguments;
use super::status::StatusFormat;
use super::supervise::SuperviseArguments;
use super::table::TableArguments;
use super::values::{self, path, positive, seconds, whole};
use crate::job::plan::Overrides;
use crate::job::runner::mpi_library;
use crate::monte_carlo::sampler::Kind;
use crate::support::text::spelling;

/// What `--version` prints after the program's name. The library is the one that was loaded, whatever the build asked for.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{} (commit {}, MPI library {})", env!("CARGO_PKG_VERSION"), env!("PVMC_COMMIT"), mpi_library())
});

/// Monte Carlo statistics of the n-sided planar Poisson-Voronoi cell.
///
/// Runs or resumes a plan, alone or under mpirun or srun. A run needs no command word.
#[derive(Parser)]
#[command(name = "pvmc-mpi", version = VERSION.as_str())]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(arg_required_else_help = true, allow_negative_numbers = true)]
#[command(after_help = examples::RUN)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArguments,
    /// The form of the log on stderr
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", ignore_case = true)]
    #[arg(display_order = 100)]
    pub log_format: LogFormat,
    /// The arguments of the run that `supervise` launches.
    #[arg(skip)]
    pub supervised: Option<Box<Arguments>>,
}

/// Healthy ranks can be silent for a second, so a shorter limit would only end healthy jobs.
fn stall_limit(text: &str) -> Result<f64, String> {
    let limit = seconds(text)?;
    if limit < 2.0 { Err("it must be at least 2s".into()) } else { Ok(limit) }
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
    /// The options of a run or of its check. Other commands have the defaults.
    pub fn settings(&self) -> &Settings {
        match &self.command {
            Some(Command::Check(check)) => &check.settings,
            _ => &self.run.settings,
        }
    }

    pub fn log_wishes(&self) -> Wishes {
        if let Some(run) = &self.supervised {
            return run.log_wishes();
        }
        Wishes {
            format: self.log_format,
            is_quiet: self.settings().quiet,
            is_verbose: self.settings().verbose,
            is_for_a_run: self.command.is_none(),
        }
    }

    pub fn read() -> Result<Self, clap::Error> {
        let mut arguments = Self::of(std::env::args_os())?;
        if let Some(Command::Supervise(supervise)) = &arguments.command
            && let Some(words) = supervise.run_words()
        {
            let program = OsString::from("pvmc-mpi");
            arguments.supervised = Some(Box::new(Self::of([program].into_iter().chain(words.to_vec()))?));
        }
        Ok(arguments)
    }

    fn of(words: impl Iterator<Item = OsString>) -> Result<Self, clap::Error> {
        let words = normalised(words);
        let first_word = words.get(1).and_then(|word| word.to_str());
        if let Some(advice) = first_word.and_then(Self::advice_on_first_word) {
            return Err(Self::command().error(ErrorKind::InvalidSubcommand, advice));
        }
        Self::try_parse_from(words).map_err(Self::reworded)
    }

    /// What to write in place of a first word that was meant as a command. Clap would take it for a plan.
    fn advice_on_first_word(word: &str) -> Option<String> {
        let is_plain_word = word.chars().all(|letter| letter.is_ascii_alphabetic());
        if !is_plain_word || word == "help" || Command::has_subcommand(word) || Path::new(word).is_file() {
            return None;
        }
        if ["run", "resume"].contains(&word.to_lowercase().as_str()) {
            return Some(format!(
                "a run needs no command word; leave out '{word}', as in `pvmc-mpi plan.toml`"
            ));
        }
        let program = Self::command();
        let listed = program.get_subcommands().filter(|command| !command.is_hide_set());
        let names = listed.map(|command| command.get_name()).chain(["help"]);
        let meant = spelling::nearest(word, names)?;
        Some(format!("there is no command or plan '{word}'; did you mean '{meant}'?"))
    }

    /// An unknown command is taken for a plan, and clap then blames the word after it.
    fn reworded(error: clap::Error) -> clap::Error {
        let Some(word) = error.get(ContextKind::InvalidSubcommand) else { return error };
        if error.kind() != ErrorKind::ArgumentConflict {
            return error;
        }
        let message = format!(
            "unexpected '{word}': give one plan, or start with check, status, merge, report, cell, exact, law, table, measure or sample"
        );
        Self::command().error(ErrorKind::UnknownArgument, message)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Validate a plan, and predict its time, memory and errors
    ///
    /// Use it before you queue a job. It takes a few seconds, accepts every option of a run, and writes nothing.
    #[command(after_help = examples::CHECK)]
    Check(CheckArguments),
    /// Show the progress, cost and estimates of a run
    ///
    /// It reads the last checkpoint and changes nothing, so it is safe while the run goes on.
    #[command(after_help = examples::STATUS)]
    Status {
        /// The run's output folder
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
        /// Text for people, or the fields of results.json and `running`
        #[arg(long, value_name = "FORMAT", default_value = "text", ignore_case = true)]
        format: StatusFormat,
    },
    /// Pool independent runs, to get smaller errors
    ///
    /// The runs need different seeds. They may be unfinished, and are left as they are.
    #[command(after_help = examples::MERGE)]
    Merge {
        /// The output folders of the runs
        #[arg(value_name = "DIR", required = true, value_parser = path())]
        folders: Vec<PathBuf>,
        /// The folder for the pooled results
        #[arg(long, short, value_name = "DIR", value_parser = path())]
        output: PathBuf,
    },
    /// Make a run's tables, fits and figures, for reading and for publication
    ///
    /// It writes report.html, analysis.json, figures/ and tables.tex into the run's folder.
    #[command(after_help = examples::REPORT)]
    Report {
        /// The run's output folder
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
        /// Write them into this folder instead
        #[arg(long, short, value_name = "DIR", value_parser = path())]
        output: Option<PathBuf>,
    },
    /// Draw one N-sided cell in its surroundings
    ///
    /// The cell is a random one among those with N sides. Each seed gives another.
    #[command(after_help = examples::CELL)]
    Cell(CellArguments),
    /// Give p_n and the mean perimeter and area to about ten digits, with no run needed
    ///
    /// p_n is the probability that a cell has n sides. The values come from a solver, and not from sampling.
    #[command(after_help = examples::EXACT)]
    Exact(ExactArguments),
    /// Give the distribution of a cell's area or perimeter, with no run needed
    ///
    /// Use it to tell how rare a size is. The values come from the record, a Monte Carlo run that is built in.
    #[command(after_help = examples::LAW)]
    Law(LawArguments),
    /// Show p_n, perimeters and areas from the record, a Monte Carlo run that is built in
    ///
    /// Use it to compare with a run of your own. For more digits, and for any n, use `exact`.
    /// With --atlas, it shows the means of shapes and neighbours instead.
    #[command(after_help = examples::TABLE)]
    Table(TableArguments),
    /// Give the mean of any formula, such as the shape index, in about a second
    ///
    /// Its names include n, area, perimeter, aspect, side_length, angle and neighbour_sides; an unknown name lists them all.
    /// For more digits, put the formula into the [quantities] of a plan.
    #[command(after_help = examples::MEASURE)]
    Measure(MeasureArguments),
    /// Write random N-sided cells to a CSV file, to measure what you like on them
    ///
    /// Each cell has a weight, which every mean must use.
    #[command(after_help = examples::SAMPLE)]
    Sample(SampleArguments),
    /// Look after a SLURM job: launch the run, leave sick hosts out, and charge what SLURM bills
    ///
    /// The supplied batch scripts call it. It adds to srun the options that choose the hosts.
    #[command(after_help = examples::SUPERVISE)]
    Supervise(SuperviseArguments),
    /// End a supervised job if it loses its first host
    #[command(hide = true)]
    Standby {
        /// What the supervisor tells it
        watchword: String,
    },
    /// Pack a run into the file that a build ships as its record
    #[command(hide = true)]
    Pack {
        /// The run's output folder
        #[arg(value_name = "DIR", value_parser = path())]
        folder: PathBuf,
        /// The file to write
        #[arg(long, short, value_name = "FILE", value_parser = path())]
        output: PathBuf,
        /// Write the files of the atlas instead, into the folder that --output names
        #[arg(long)]
        atlas: bool,
    },
}

#[derive(Args)]
pub struct RunArguments {
    /// The plan, a TOML file
    #[arg(required = true, value_parser = path())]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
}

/// The options of a run. `check` takes them all, so that a whole command can be tried before it is queued.
#[derive(Args)]
pub struct Settings {
    /// The output folder, in place of the plan's
    #[arg(long, short, value_name = "DIR", value_parser = path())]
    output: Option<PathBuf>,
    /// The seed, in place of the plan's
    #[arg(long, value_name = "N", value_parser = values::seed)]
    seed: Option<u64>,
    /// Spend X core-hours over all launches, in place of the plan's core_hours
    #[arg(long, value_name = "X", value_parser = values::core_hours)]
    core_hours: Option<f64>,
    /// The sampler, in place of the one at the top of the plan: squeeze, boost or hilhorst
    #[arg(long, value_name = "NAME", value_parser = values::sampler)]
    sampler: Option<Kind>,
    /// Multiply every `attempts` by X
    #[arg(long, value_name = "X", value_parser = positive)]
    scale: Option<f64>,
    /// Threads for each rank [default: 1 under mpirun or srun, otherwise all allowed cores]
    #[arg(long, value_name = "N", value_parser = |text: &str| whole(text, 1..=4096u32))]
    pub threads: Option<u32>,
    /// Stop and save after T: 90s, 2h, or as in SLURM, where a bare number is minutes
    #[arg(long, value_name = "T", value_parser = seconds)]
    pub time_limit: Option<f64>,
    /// Time between checkpoints
    #[arg(long, value_name = "T", value_parser = seconds, default_value = "60s")]
    pub checkpoint_every: f64,
    /// Save and end the job if a rank is silent for T, from its start on
    #[arg(long, value_name = "T", value_parser = stall_limit, default_value = "5m")]
    pub stall_limit: f64,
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

impl Settings {
    pub fn overrides(&self) -> Overrides {
        Overrides {
            output: self.output.clone(),
            seed: self.seed,
            scale: self.scale,
            core_hours: self.core_hours,
            sampler: self.sampler,
        }
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct CheckArguments {
    /// The plan, a TOML file
    #[arg(value_parser = path())]
    pub plan: PathBuf,
    /// Predict for N ranks, which are the processes of an MPI job [default: a run here, without a launcher]
    #[arg(long, value_name = "N", value_parser = |text: &str| whole(text, 1..=1u32 << 20))]
    pub ranks: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
}
