//! Elementary and special functions, plane geometry, random words and Sobol points.
//!
//! Tables are built with `libm`, never the system's library, so that every node of a
//! cluster builds the same ones.

pub mod chacha;
pub mod elementary;
pub mod estimate;
pub mod fixed;
pub mod gamma;
pub mod geometry;
pub mod lanes;
pub mod piecewise;
pub mod quantile;
pub mod sobol;
pub mod vector;
