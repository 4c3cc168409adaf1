//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2007), failure_persistence: None, ..Config::default() }
}
