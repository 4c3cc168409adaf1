//! The Monte Carlo method, from random words to estimates.
//!
//! A `sampler` draws weighted cells, `diagram` sets them in their surroundings, each `measure` and each
//! `quantity` records values of them, and `tally` adds those up exactly.

pub mod diagram;
pub mod measure;
pub mod quantity;
pub mod sampler;
pub mod tally;
