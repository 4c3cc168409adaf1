//! What coordination costs, for `--verbose` and the benchmark.

use tracing::debug;

use super::protocol::RoundResult;
use crate::job::runner::clock::{awake_seconds, thread_seconds};
use crate::monte_carlo::tally::Tally;

pub struct Costs {
    start: f64,
    processor_at_start: f64,
    rounds: u64,
    most_bytes: usize,
    /// The seconds that the exchanges took, in all.
    latency: f64,
    /// The threads of all ranks together.
    threads: u64,
    /// The processor time of all ranks' attempts, checked or not.
    sampling_core_seconds: f64,
    /// The processor time that a thread has spent on spot checks.
    check_seconds: f64,
}

impl Costs {
    pub fn new(threads: u64) -> Self {
        Self {
            start: awake_seconds(),
            processor_at_start: thread_seconds(),
            rounds: 0,
            most_bytes: 0,
            latency: 0.0,
            threads,
            sampling_core_seconds: 0.0,
            check_seconds: 0.0,
        }
    }

    /// The seconds since the first round.
    pub fn elapsed(&self) -> f64 {
        awake_seconds() - self.start
    }

    pub fn sampling_core_seconds(&self) -> f64 {
        self.sampling_core_seconds
    }

    pub fn add(&mut self, result: &RoundResult) {
        self.rounds += 1;
        self.most_bytes = self.most_bytes.max(result.bytes);
        self.latency += result.latency;
        self.sampling_core_seconds += result.tallies.iter().map(Tally::core_seconds).sum::<f64>();
        self.check_seconds += result.check_seconds;
    }

    /// Logs the costs of rounds that took this many seconds.
    pub fn log(&self, seconds: f64) {
        let rounds = self.rounds;
        let bytes = self.most_bytes;
        let latency_ms = 1e3 * self.latency / rounds as f64;
        let processor_ms = 1e3 * (thread_seconds() - self.processor_at_start) / rounds as f64;
        let busy = self.sampling_core_seconds / (self.threads as f64 * seconds);
        let checks = self.check_seconds / seconds;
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
