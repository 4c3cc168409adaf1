//! The collectives that a run needs, and a world of one process that needs no MPI.

/// Called over and over during a wait. It tells whether the rank is stopping.
pub type Idle<'a> = &'a mut dyn FnMut() -> bool;

/// Every rank makes the same calls in the same order. Results reach rank 0 only, except a broadcast's.
pub trait World {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn broadcast(&self, bytes: Vec<u8>, idle: Idle) -> Vec<u8>;
    fn sum(&self, limbs: Vec<i64>, idle: Idle) -> Vec<i64>;
    fn max(&self, values: Vec<f64>, idle: Idle) -> Vec<f64>;
    /// Waits until every rank is ready to end.
    fn finish(&self);
    /// Ends every rank.
    fn abort(&self, exit_code: u8) -> !;
}

pub struct Alone;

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

    fn finish(&self) {}

    fn abort(&self, exit_code: u8) -> ! {
        std::process::exit(exit_code.into())
    }
}
