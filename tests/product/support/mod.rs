//! Starting the program, and reading what it writes. The benchmark uses this too.

mod assertions;
mod needs;
mod plans;
mod process;
mod results;
mod site;

use std::fs;
use std::path::{Path, PathBuf};

pub use assertions::*;
pub use needs::*;
pub use plans::*;
pub use process::*;
pub use results::*;
pub use site::*;

/// The path of the program under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_pvmc-mpi");

/// A script that runs the program slowly.
pub const SLOW: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/slow");

/// The full path of a file in the checkout.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The text of a file in the checkout, which must exist.
pub fn read_source(path: &str) -> String {
    fs::read_to_string(source(path)).unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
}
