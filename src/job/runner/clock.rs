//! The clocks of a run.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};

/// How often some thread must read [`awake_seconds`], as the watchdog does.
pub const TICK: Duration = Duration::from_millis(100);
/// A longer gap between two readings was a suspension.
const LONGEST_GAP: Duration = Duration::from_secs(1);

struct AwakeClock {
    read_at: Instant,
    total: Duration,
    /// The total at the end of the last suspension.
    woke_at: Option<Duration>,
}

static AWAKE: LazyLock<Mutex<AwakeClock>> = LazyLock::new(|| {
    Mutex::new(AwakeClock { read_at: Instant::now(), total: Duration::ZERO, woke_at: None })
});

/// The seconds since the first reading, leaving out any time for which the process was suspended.
pub fn awake_seconds() -> f64 {
    let mut clock = AWAKE.lock().unwrap_or_else(PoisonError::into_inner);
    let now = Instant::now();
    let gap = now - clock.read_at;
    clock.read_at = now;
    if gap < LONGEST_GAP {
        clock.total += gap;
    } else {
        clock.total += TICK;
        clock.woke_at = Some(clock.total);
    }
    clock.total.as_secs_f64()
}

/// The awake seconds since this process was last suspended; infinite if it never was.
pub fn seconds_since_suspension() -> f64 {
    let now = awake_seconds();
    let woke_at = AWAKE.lock().unwrap_or_else(PoisonError::into_inner).woke_at;
    woke_at.map_or(f64::INFINITY, |woke_at| now - woke_at.as_secs_f64())
}

fn seconds_of(clock: ClockId) -> f64 {
    clock_gettime(clock).map_or(0.0, |time| Duration::from(time).as_secs_f64())
}

/// The processor time that this thread has used, in seconds.
pub fn thread_seconds() -> f64 {
    seconds_of(ClockId::CLOCK_THREAD_CPUTIME_ID)
}

/// The processor time that the other threads of this process have used, in seconds.
pub fn other_threads_seconds() -> f64 {
    seconds_of(ClockId::CLOCK_PROCESS_CPUTIME_ID) - thread_seconds()
}
