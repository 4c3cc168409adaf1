//! What stands in for the `mpi` module in a build without MPI.

use super::world::{Alone, World};
use crate::error::Result;

pub fn prepare() {}

pub fn connect() -> Result<Box<dyn World>> {
    Ok(Box::new(Alone))
}

pub fn library() -> String {
    "none".into()
}

pub fn launch_advice() -> String {
    "this build has no MPI: rebuild it with the default features, or run it without a launcher".into()
}
