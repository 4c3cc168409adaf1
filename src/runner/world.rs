//! The collectives that a run needs, with or without MPI.

use super::launcher::Launcher;
use crate::error::Result;

/// Called over and over during a wait. It tells whether the rank is stopping.
pub type Idle<'a> = &'a mut dyn FnMut() -> bool;

/// Every rank makes the same calls in the same order. Results reach rank 0 only, except a broadcast's.
pub trait World {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn broadcast(&self, bytes: Vec<u8>, idle: Idle) -> Vec<u8>;
    fn sum(&self, limbs: Vec<i64>, idle: Idle) -> Vec<i64>;
    fn max(&self, values: Vec<f64>, idle: Idle) -> Vec<f64>;
    fn gather(&self, values: Vec<f64>, idle: Idle) -> Vec<f64>;
    /// Ends every rank.
    fn abort(&self, exit_code: u8) -> !;
}

struct Alone;

impl World for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn broadcast(&self, bytes: Vec<u8>, _: Idle) -> Vec<u8> {
        bytes
    }

    fn sum(&self, limbs: Vec<i64>, _: Idle) -> Vec<i64> {
        limbs
    }

    fn max(&self, values: Vec<f64>, _: Idle) -> Vec<f64> {
        values
    }

    fn gather(&self, values: Vec<f64>, _: Idle) -> Vec<f64> {
        values
    }

    fn abort(&self, exit_code: u8) -> ! {
        std::process::exit(exit_code.into())
    }
}

#[cfg(feature = "mpi")]
use super::mpi_world::connect;
#[cfg(feature = "mpi")]
pub use super::mpi_world::library;

#[cfg(not(feature = "mpi"))]
fn connect() -> Result<Box<dyn World>> {
    Ok(Box::new(Alone))
}

#[cfg(not(feature = "mpi"))]
pub fn library() -> Option<String> {
    None
}

/// Starts MPI only under a launcher. Call this before any thread is started.
pub fn join(launcher: Option<&Launcher>) -> Result<Box<dyn World>> {
    let Some(launcher) = launcher else { return Ok(Box::new(Alone)) };
    let world = connect()?;
    match launcher.separate_copies(library().as_deref()) {
        Some(refusal) if world.size() == 1 => Err(refusal),
        _ => Ok(world),
    }
}
