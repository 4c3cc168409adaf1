//! A simulated cluster, for tests. It stands in for the driver on every rank, and runs the real decisions.
//!
//! A [`history::History`] says what the cluster is like and what befalls it. [`campaign::run`] launches the job until
//! the run is complete, and checks the [`properties`] after each launch. `docs/design.md` tells more.

mod batch;
mod campaign;
mod draw;
mod history;
mod kernel;
mod launch;
mod properties;
mod tests;
