//! Tells workers that are slow from those that are stuck, by their processor time.

use crate::job::runner::clock::{awake_seconds, other_threads_seconds};
use crate::job::runner::world::Activity;

pub struct Pulse {
    felt_at: f64,
    /// The workers' processor time then. It is first read when a wait has become long.
    processor_seconds: Option<f64>,
    activity: Activity,
}

impl Pulse {
    /// The seconds between two readings.
    const PERIOD: f64 = 2.0;
    /// The watchdog and MPI's own threads use less than this share of a core.
    const LEAST_USE: f64 = 0.002;

    pub fn new() -> Self {
        Self { felt_at: awake_seconds(), processor_seconds: None, activity: Activity::Computing }
    }

    /// Call this from the main thread, over and over while it waits for the workers.
    pub fn activity(&mut self) -> Activity {
        let now = awake_seconds();
        if now > self.felt_at + Self::PERIOD {
            let used = other_threads_seconds();
            let least = Self::LEAST_USE * (now - self.felt_at);
            let is_stuck = self.processor_seconds.is_some_and(|before| used - before < least);
            self.activity = if is_stuck { Activity::Stuck } else { Activity::Computing };
            self.processor_seconds = Some(used);
            self.felt_at = now;
        }
        self.activity
    }
}
