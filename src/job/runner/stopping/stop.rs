//! When a run must stop, and how long its ranks then have to end.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::sys::signal::Signal;
use tracing::error;

use super::signals;
use crate::error::{EXIT_STOPPED, Error, Result};
use crate::job::runner::clock::{TICK, awake_seconds};
use crate::job::runner::site::{script, slurm};

/// The seconds that a job has to end in order. After them it is aborted.
pub const GRACE: f64 = 20.0;
/// The seconds after the grace at which a process ends itself. An orderly abort comes before that.
const LAST_RESORT: f64 = 6.0;

#[derive(Clone)]
pub enum Reason {
    Signal(Signal),
    /// It holds the rank and its host, in words.
    SignalToRank(String),
    TimeLimit,
    SlurmDeadline,
}

impl Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signal(signal) => write!(formatter, "{signal}"),
            Self::SignalToRank(rank) => write!(formatter, "a signal to {rank}"),
            Self::TimeLimit => formatter.write_str("the time limit"),
            Self::SlurmDeadline => formatter.write_str("the SLURM job's deadline"),
        }
    }
}

/// All times are on the awake clock.
struct State {
    slurm_deadline: f64,
    grace_began: f64,
    exit_code: u8,
}

pub struct Stop {
    time_limit: f64,
    state: Mutex<State>,
}

impl Stop {
    /// Starts a watchdog, which keeps the awake clock going for as long as the `Stop` lives.
    ///
    /// Under a launcher it also ends a process that is stuck where no other code can: in the
    /// start or the end of MPI, or in a write.
    pub fn start(time_limit: f64, stall_limit: f64, under_launcher: bool) -> Result<Arc<Self>> {
        let state =
            State { slurm_deadline: f64::INFINITY, grace_began: f64::INFINITY, exit_code: EXIT_STOPPED };
        let stop = Arc::new(Self { time_limit, state: Mutex::new(state) });
        let watched = Arc::downgrade(&stop);
        spawn(move || {
            while let Some(stop) = watched.upgrade() {
                // Unless it was told to stop, a large job may take its time over ending MPI.
                let extra =
                    if stop.reason().is_some() { LAST_RESORT } else { LAST_RESORT.max(stall_limit - GRACE) };
                if under_launcher && let Some(exit_code) = stop.overdue(extra) {
                    error!(
                        "the job is stuck, and is ended; run the same command to resume from its last checkpoint"
                    );
                    script::end_job(exit_code);
                    exit_at_once(exit_code);
                }
                drop(stop);
                std::thread::sleep(TICK);
            }
        })?;
        Ok(stop)
    }

    pub fn follow_slurm_deadline(self: &Arc<Self>, job: String) -> Result<()> {
        let stop = Arc::downgrade(self);
        spawn(move || {
            slurm::follow_deadline(&job, |deadline| {
                if let Some(stop) = stop.upgrade() {
                    stop.state().slurm_deadline = deadline;
                }
            })
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn seconds_left(&self) -> f64 {
        self.state().slurm_deadline.min(self.time_limit) - awake_seconds()
    }

    /// Why this process should stop, if it should. The grace begins with the first answer.
    pub fn reason(&self) -> Option<Reason> {
        let now = awake_seconds();
        let mut state = self.state();
        let reason = signals::received()
            .map(Reason::Signal)
            .or((now >= self.time_limit).then_some(Reason::TimeLimit))
            .or((now >= state.slurm_deadline).then_some(Reason::SlurmDeadline))?;
        state.grace_began = state.grace_began.min(now);
        Some(reason)
    }

    /// Begins the grace, unless it has begun, and gives the exit code for an abort.
    pub fn begin_grace(&self, exit_code: u8) {
        let mut state = self.state();
        state.grace_began = state.grace_began.min(awake_seconds());
        state.exit_code = exit_code;
    }

    /// The exit code, once the grace and `extra` more seconds have passed.
    pub fn overdue(&self, extra: f64) -> Option<u8> {
        let state = self.state();
        (awake_seconds() > state.grace_began + GRACE + extra).then_some(state.exit_code)
    }
}

/// Ends this process without running MPI's handlers, which may hang.
pub fn exit_at_once(exit_code: u8) -> ! {
    #[expect(unsafe_code)]
    // SAFETY: this has no conditions.
    unsafe {
        nix::libc::_exit(exit_code.into())
    }
}

/// Starts a thread that is never joined.
pub fn spawn(task: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = std::thread::Builder::new().spawn(task);
    thread.map(drop).map_err(|error| Error::failure(format!("cannot start a thread: {error}")))
}
