//! Monte Carlo statistics of the n-sided planar Poisson-Voronoi cell.
//!
//! [`Exact`] gives p_n and the moments of the perimeter and the area, with no sampling.
//! [`Record`] holds the results of a run, such as the one that is built in. It gives the [`Law`] of a cell's area or
//! perimeter. [`Cells`] draws weighted cells, on which you can measure anything else. [`main`] is the `pvmc-mpi` command.
//! Only that command uses MPI, so depend on this crate with `default-features = false`.
//!
//! ```
//! use pvmc_mpi::{Quantity, Record};
//!
//! let area = Record::shipped()?.law(Quantity::Area, None, 1.0)?;
//! println!("one cell in {:.0} is more than four times as large as the mean", 1.0 / area.sf(4.0));
//! # Ok::<(), pvmc_mpi::Error>(())
//! ```

#[cfg(not(unix))]
compile_error!("pvmc-mpi needs a Unix system, and is tested on Linux. On Windows, use WSL.");

// Each module uses only those listed before it.
mod error;

mod math;

mod support;

mod monte_carlo;

mod job;

mod exact;

mod law;

#[cfg(any(feature = "python-package", test))]
#[doc(hidden)]
pub mod pattern;

mod output;

mod cli;

#[cfg(test)]
mod error_bar_tests;
#[cfg(test)]
mod testing;

pub use cli::main;
pub use error::Error;
pub use exact::Exact;
pub use law::record::Record;
pub use law::{Law, Quantity};
pub use monte_carlo::sampler::cells::{Cell, Cells};
pub use monte_carlo::tally::Estimate;
// The hidden modules serve the Python package, and are no part of the released interface.
#[doc(hidden)]
pub use support::table;
#[cfg(feature = "python-package")]
#[doc(hidden)]
pub use {
    job::question::Question,
    monte_carlo::quantity::{Bins, Quantities},
};
