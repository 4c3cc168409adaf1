//! Tests on the simulated cluster: drawn histories, chosen ones, and large jobs.

mod examples;
mod scaling;
