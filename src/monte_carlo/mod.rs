//! The Monte Carlo method, from random words to estimates.

pub mod diagram;
pub mod measure;
pub mod sampler;
pub mod tally;
