//! Reasons to stop early: signals, the time limit and SLURM's deadline.

use std::env;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Instant, SystemTime};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
use tracing::{info, warn};

use crate::error::{Error, Result};
use crate::plan::duration;

pub struct Signals {
    latest: Arc<AtomicUsize>,
    /// The time limit counts from here, so that it includes the start of MPI.
    installed: Instant,
}

impl Signals {
    pub fn install() -> Result<Self> {
        let latest = Arc::new(AtomicUsize::new(0));
        let cannot = |error| Error::failure(format!("cannot catch signals: {error}"));
        for signal in [SIGTERM, SIGINT, SIGUSR1, SIGXCPU] {
            signal_hook::flag::register_usize(signal, Arc::clone(&latest), signal as usize)
                .map_err(cannot)?;
        }
        // A file size limit then shows as a write error.
        signal_hook::flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false))).map_err(cannot)?;
        Ok(Self { latest, installed: Instant::now() })
    }

    pub fn received(&self) -> Option<&'static str> {
        signal_hook::low_level::signal_name(self.latest.load(Ordering::Relaxed) as i32)
    }
}

pub struct Stop<'a> {
    signals: &'a Signals,
    time_limit: f64,
    /// Also in seconds from the start. A thread sets it, as `squeue` can be slow.
    slurm_limit: Arc<OnceLock<f64>>,
}

impl<'a> Stop<'a> {
    pub fn new(signals: &'a Signals, time_limit: f64, slurm_job: Option<String>) -> Self {
        let slurm_limit = Arc::new(OnceLock::new());
        if let Some(job) = slurm_job {
            let (limit, start) = (Arc::clone(&slurm_limit), signals.installed);
            let ask = move || match slurm_seconds_left(&job) {
                Some(f64::INFINITY) => {}
                Some(left) => {
                    let margin = (0.1 * left).clamp(5.0, 30.0).min(0.5 * left);
                    info!(
                        "the SLURM job ends in {}; the run will stop {margin:.0} s before",
                        duration::describe(left)
                    );
                    _ = limit.set(start.elapsed().as_secs_f64() + left - margin);
                }
                None => {
                    warn!("cannot find when SLURM job {job} ends; give --time-limit to stop in good time")
                }
            };
            _ = std::thread::Builder::new().spawn(ask);
        }
        Self { signals, time_limit, slurm_limit }
    }

    pub fn seconds_left(&self) -> f64 {
        self.slurm_limit.get().map_or(self.time_limit, |limit| limit.min(self.time_limit)) - self.elapsed()
    }

    fn elapsed(&self) -> f64 {
        self.signals.installed.elapsed().as_secs_f64()
    }

    pub fn reason(&self) -> Option<&'static str> {
        let timed_out = (self.elapsed() >= self.time_limit).then_some("the time limit");
        self.signals
            .received()
            .or(timed_out)
            .or((self.seconds_left() <= 0.0).then_some("the SLURM job's deadline"))
    }
}

pub fn slurm_job() -> Option<String> {
    env::var("SLURM_JOB_ID").ok().filter(|id| id.parse::<u64>().is_ok())
}

/// `squeue` comes first, because the variable misses later changes to the limit.
fn slurm_seconds_left(job: &str) -> Option<f64> {
    let from_squeue = || {
        let output = Command::new("squeue")
            .args(["-h", "-j", job, "-o", "%A %L"])
            .stdin(Stdio::null())
            .output()
            .ok()?;
        // The id of an array's last task also selects its siblings.
        let text = String::from_utf8_lossy(&output.stdout);
        duration::parse(
            text.lines().find_map(|line| line.trim().strip_prefix(job)?.strip_prefix(' ')).unwrap_or(&text),
        )
    };
    let from_variable = || {
        let end: f64 = env::var("SLURM_JOB_END_TIME").ok()?.parse::<u64>().ok()? as f64;
        Some((end - SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64()).max(0.0))
    };
    from_squeue().or_else(from_variable)
}

/// Lets tests see what a panic on one rank does to a real job.
pub fn panic_on_request(thread: &str) {
    assert!(env::var_os("PVMC_TEST_PANIC").is_none_or(|wanted| wanted != thread), "PVMC_TEST_PANIC is set");
}
