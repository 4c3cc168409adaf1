//! Runs a plan. The `decisions` say what each rank does, and the `driver` does it. `docs/design.md` tells more.

pub mod decisions;
mod driver;
pub mod forecast;
pub mod progress;
pub mod site;
mod test_fault;
mod timing;
pub mod work;

#[cfg(test)]
pub use driver::wire;
pub use driver::{Finished, Options, mpi_library, run, supervisor};
