//! The clocks of a process.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nix::time::ClockId;

use crate::support::process::seconds_of;

/// Several threads read the clock many times a second, so a longer gap between two readings was a pause of the process.
const LONGEST_GAP: Duration = Duration::from_secs(1);

/// It counts the time for which this process has been awake.
pub struct Clock(Mutex<Readings>);

struct Readings {
    latest: Instant,
    awake: Duration,
    /// The pauses that have not been taken.
    paused: Duration,
}

impl Clock {
    pub fn start() -> Self {
        Self(Mutex::new(Readings { latest: Instant::now(), awake: Duration::ZERO, paused: Duration::ZERO }))
    }

    fn readings(&self) -> MutexGuard<'_, Readings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The seconds since the start, without any pauses.
    pub fn now(&self) -> f64 {
        let mut readings = self.readings();
        let now = Instant::now();
        let gap = now - readings.latest;
        readings.latest = now;
        if gap < LONGEST_GAP {
            readings.awake += gap;
        } else {
            readings.paused += gap;
        }
        readings.awake.as_secs_f64()
    }

    /// The seconds of the pauses that have ended since the last call, if any have.
    pub fn take_pauses(&self) -> Option<f64> {
        let paused = std::mem::take(&mut self.readings().paused);
        (!paused.is_zero()).then_some(paused.as_secs_f64())
    }
}

/// The processor time of one thread, which any other can read. Only Linux offers that.
#[derive(Clone, Copy)]
pub struct ThreadClock(ClockId);

impl ThreadClock {
    #[cfg(target_os = "linux")]
    pub fn of_this_thread() -> Option<Self> {
        let mut id = 0;
        #[expect(unsafe_code)]
        // SAFETY: the calling thread is alive, and `id` can be written.
        let status = unsafe { nix::libc::pthread_getcpuclockid(nix::libc::pthread_self(), &mut id) };
        (status == 0).then(|| Self(ClockId::from_raw(id)))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn of_this_thread() -> Option<Self> {
        None
    }

    pub fn seconds(&self) -> f64 {
        seconds_of(self.0)
    }
}
