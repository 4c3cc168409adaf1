//! Rounds, shares and stopping. How they fit together is in `docs/design.md`.

mod budget;
mod clock;
pub mod forecast;
mod health;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi;
pub mod progress;
mod rounds;
pub mod site;
mod stopping;
mod timing;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tracing::{error, error_span};

use crate::error::{EXIT_BAD_INPUT, EXIT_FAILURE, Result};
use crate::job::plan::Overrides;
use crate::job::store::Run;
use crate::job::store::alarm::Judge;
use crate::support::cores::default_threads;
use health::patience::Patience;
use health::roster::{Member, describe_on};
use health::start_watch::StartWatch;
pub use mpi::library as mpi_library;
use rounds::{follower, root};
use site::launcher::Launcher;
use site::{host, script};
use stopping::signals::Signals;
use stopping::stop::Stop;
use world::{Alone, World};

pub struct Options {
    pub plan: PathBuf,
    pub overrides: Overrides,
    /// `None` for a run on its own.
    pub launcher: Option<Launcher>,
    pub threads: Option<u32>,
    /// The seconds after which to stop; infinite for no limit.
    pub time_limit: f64,
    /// The seconds between checkpoints.
    pub checkpoint_every: f64,
    /// The seconds for which to wait for a silent rank.
    pub stall_limit: f64,
    /// What raises alarms.
    pub judge: Judge,
    /// Whether a program reads the log, so that it must have no progress bar.
    pub log_is_json: bool,
}

/// What a launch leaves behind.
pub struct Outcome {
    /// It may be incomplete.
    pub run: Run,
    pub folder: PathBuf,
    pub exit_code: u8,
}

/// This process's place in the job.
struct Rank<'a> {
    world: &'a dyn World,
    stop: &'a Arc<Stop>,
    patience: Patience,
    member: Member,
}

/// Runs a plan. Only rank 0 gets back an outcome or an error.
pub fn run(options: &Options) -> Result<Option<Outcome>> {
    let outcome = launch(options);
    match &outcome {
        Ok(Some(outcome)) => script::end_job(outcome.exit_code),
        Ok(None) => {}
        Err(error) => script::end_job(error.exit_code()),
    }
    outcome
}

fn launch(options: &Options) -> Result<Option<Outcome>> {
    let started = Timestamp::now();
    let signals = Signals::install()?;
    mpi::prepare();
    let launcher = options.launcher.filter(|launcher| !launcher.is_alone());
    let patience = Patience { stall_limit: options.stall_limit };
    let stop = Stop::start(options.time_limit, options.stall_limit, launcher.is_some())?;
    let start_watch = launcher.map(|launcher| StartWatch::begin(launcher, patience)).transpose()?;
    let world = join(launcher)?;
    signals.reinstall()?;

    let threads = options.threads.unwrap_or_else(|| default_threads(options.launcher.is_some()));
    let member = Member::this_process(host::name(options.launcher.as_ref()), threads);
    let rank = Rank { world: world.as_ref(), stop: &stop, patience, member };
    let part = AssertUnwindSafe(|| take_part(&rank, options, started, start_watch));
    // Unwinding would finalise MPI, and wait for ever for the other ranks.
    let outcome = catch_unwind(part).unwrap_or_else(|_| abort(&rank, EXIT_FAILURE));

    let has_company = world.size() > 1;
    drop(world);
    let sets_the_exit_code = match &outcome {
        Ok(outcome) => outcome.as_ref().is_some_and(|outcome| outcome.exit_code != 0),
        Err(_) => true,
    };
    if has_company && sets_the_exit_code {
        // Rank 0 alone sets the exit code. If the others were still there, the launcher would
        // kill them and might report that instead.
        std::thread::sleep(Duration::from_millis(100));
    }
    outcome
}

/// Starts MPI only under a launcher, and only if the launched processes can see each other.
fn join(launcher: Option<Launcher>) -> Result<Box<dyn World>> {
    let Some(launcher) = launcher else { return Ok(Box::new(Alone)) };
    launcher.check()?;
    let world = mpi::connect()?;
    match launcher.separate_copies(&mpi::launch_advice()) {
        Some(refusal) if world.size() == 1 => Err(refusal),
        _ => Ok(world),
    }
}

fn take_part(
    rank: &Rank,
    options: &Options,
    started: Timestamp,
    start_watch: Option<StartWatch>,
) -> Result<Option<Outcome>> {
    let number = rank.world.rank();
    // At this level, no filter that shows an event hides the span's fields.
    let _span = error_span!("rank", rank = number, host = rank.member.host).entered();
    if number == 0 {
        return root::lead(rank, options, started, start_watch).map(Some);
    }
    if let Err(error) = follower::follow(rank, start_watch) {
        error!("{}: {error}", describe_on(&rank.member.host, &[number]));
        abort(rank, error.exit_code());
    }
    Ok(None)
}

/// Ends the job from a rank that cannot go on, and has said why.
fn abort(rank: &Rank, exit_code: u8) -> ! {
    let host = &rank.member.host;
    if exit_code == EXIT_BAD_INPUT {
        script::end_job(exit_code);
    } else {
        let cause = format!("{} failed", describe_on(host, &[rank.world.rank()]));
        script::launch_again_after_crash(exit_code, &cause, std::slice::from_ref(host));
    }
    rank.world.abort(exit_code)
}
