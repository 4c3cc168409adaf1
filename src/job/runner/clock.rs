//! The two clocks of a run.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};

/// How often some thread must read [`awake_seconds`], as the watchdog does.
pub const TICK: Duration = Duration::from_millis(100);

/// The seconds since the first reading, leaving out any time for which the process was suspended.
pub fn awake_seconds() -> f64 {
    /// A longer gap between two readings was a suspension.
    const LONGEST_GAP: f64 = 1.0;
    static CLOCK: LazyLock<Mutex<(Instant, f64)>> = LazyLock::new(|| Mutex::new((Instant::now(), 0.0)));
    let (read_at, total) = &mut *CLOCK.lock().unwrap_or_else(PoisonError::into_inner);
    let now = Instant::now();
    let gap = (now - std::mem::replace(read_at, now)).as_secs_f64();
    *total += if gap < LONGEST_GAP { gap } else { TICK.as_secs_f64() };
    *total
}

/// The processor time that this thread has used.
pub fn thread_seconds() -> f64 {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(0.0, |time| Duration::from(time).as_secs_f64())
}
