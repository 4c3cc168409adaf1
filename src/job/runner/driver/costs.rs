//! The line of the log that says what the rounds have cost, for `--verbose` and the benchmark.

use tracing::debug;

use super::clock::ThreadClock;
use crate::job::runner::decisions::notice::Costs;

/// The processor time of the threads that coordinate.
#[derive(Default)]
pub struct Meter {
    threads: Vec<ThreadClock>,
    seconds_at_start: f64,
}

impl Meter {
    pub fn add_this_thread(&mut self) {
        self.threads.extend(ThreadClock::of_this_thread());
    }

    /// Call this when the rounds begin.
    pub fn start(&mut self) {
        self.seconds_at_start = self.seconds();
    }

    fn seconds(&self) -> f64 {
        self.threads.iter().map(ThreadClock::seconds).sum()
    }

    pub fn log(&self, costs: &Costs) {
        let &Costs { seconds, rounds, bytes, .. } = costs;
        let latency_ms = 1e3 * costs.latency / rounds as f64;
        let processor_ms = 1e3 * (self.seconds() - self.seconds_at_start) / rounds as f64;
        let busy = costs.sampling_core_seconds / (costs.threads as f64 * seconds);
        let checks = costs.check_seconds / seconds;
        debug!(
            seconds,
            rounds,
            bytes,
            latency_ms,
            processor_ms,
            checks,
            busy,
            "coordination: seconds={seconds:.3} rounds={rounds} bytes={bytes} latency_ms={latency_ms:.2} \
             processor_ms={processor_ms:.2} checks={checks:.5} busy={busy:.4}"
        );
    }
}
