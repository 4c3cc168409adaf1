//! A job: the `plan` that asks for it, the `store` that keeps its work, and the `runner` that does it.

pub mod plan;
pub mod question;
pub mod runner;
#[cfg(test)]
mod simulator;
pub mod store;
