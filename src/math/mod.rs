//! Elementary and special functions, and Sobol points.
//!
//! Tables are built with `libm`, never the system's library, so that every node of a
//! cluster builds the same ones.

pub mod elementary;
pub mod gamma;
pub mod lanes;
pub mod piecewise;
pub mod quantile;
pub mod sobol;
