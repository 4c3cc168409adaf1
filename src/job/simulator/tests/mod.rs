//! Tests on the simulated cluster: drawn histories, chosen ones, and large jobs.

mod budgets;
mod charges;
mod disks;
mod examples;
mod histories;
mod jobs;
mod purity;
mod scaling;
mod sick;
mod waiting;
