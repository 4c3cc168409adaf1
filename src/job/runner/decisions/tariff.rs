//! What a launch is charged.

use serde::{Deserialize, Serialize};

/// A launch is charged for its cores times its lead and its age.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tariff {
    /// When the charge began, in seconds since 1970. It names the launch in the ledger and in receipts.
    pub started: i64,
    pub cores: u32,
    /// The seconds that were billed before the launch's processes started.
    pub lead: f64,
}

impl Tariff {
    /// The seconds that are charged at this age.
    pub fn seconds(&self, age: f64) -> f64 {
        self.lead + age
    }

    /// The core-seconds that are charged at this age.
    pub fn charge(&self, age: f64) -> f64 {
        f64::from(self.cores) * self.seconds(age)
    }
}
