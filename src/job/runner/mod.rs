//! Rounds, shares and stopping. How they fit together is in `docs/design.md`.

mod clock;
pub mod forecast;
mod health;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi;
pub mod progress;
mod rounds;
pub mod site;
mod stopping;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use log::error;

use crate::error::{EXIT_FAILURE, EXIT_STOPPED, Result};
use crate::job::plan::Overrides;
use crate::job::store::Run;
use rounds::protocol;
use rounds::protocol::{Message, RoundRunner};
use rounds::root;
use site::cores;
use site::launcher::Launcher;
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
    pub quiet: bool,
}

/// Runs a plan. Only rank 0 gets back the run, complete or not, with its folder; or else the error.
pub fn run(options: &Options) -> Result<Option<(Run, PathBuf)>> {
    let (signals, launcher) = (Signals::install()?, options.launcher.filter(|launcher| !launcher.is_alone()));
    mpi::prepare();
    let stop = Stop::start(options.time_limit, launcher.is_some())?;
    let world = join(launcher, &stop)?;
    signals.reinstall()?;
    let threads = options.threads.unwrap_or_else(|| cores::default_threads(options.launcher.as_ref()));
    let part = || match world.rank() {
        0 => root::lead(world.as_ref(), options, threads, &stop).map(Some),
        rank => follow(world.as_ref(), threads, &stop).map(|()| None).inspect_err(|error| {
            error!("rank {rank}: {error}");
            world.abort(error.exit_code());
        }),
    };
    // Unwinding would finalise MPI, and wait for ever for the other ranks.
    let outcome = catch_unwind(AssertUnwindSafe(part)).unwrap_or_else(|_| world.abort(EXIT_FAILURE));
    world.finish();
    let has_company = world.size() > 1;
    drop(world);
    let sets_the_exit_code = match &outcome {
        Ok(Some((run, _))) => !run.complete(),
        Ok(None) => false,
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
fn join(launcher: Option<Launcher>, stop: &Arc<Stop>) -> Result<Box<dyn World>> {
    let Some(launcher) = launcher else { return Ok(Box::new(Alone)) };
    launcher.check()?;
    let world = mpi::connect(stop)?;
    match launcher.separate_copies(&mpi::launch_advice()) {
        Some(refusal) if world.size() == 1 => Err(refusal),
        _ => Ok(world),
    }
}

/// The part of every rank but 0.
fn follow(world: &dyn World, threads: u32, stop: &Stop) -> Result<()> {
    let mut stopping = || stop.reason().is_some();
    protocol::take_census(world, threads, &mut stopping);
    if let Message::Plan(work) = protocol::broadcast(world, None, &mut stopping) {
        let mut runner = RoundRunner::new(world, work, threads)?;
        while let Message::Round(round) = protocol::broadcast(world, None, &mut stopping) {
            runner.advance(round, &mut stopping);
        }
    }
    stop.begin_grace(EXIT_STOPPED);
    Ok(())
}
