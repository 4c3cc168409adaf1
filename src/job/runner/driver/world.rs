//! What a run needs from MPI, and a world of one process that needs no MPI.

/// It is called over and over during a wait.
pub type Idle<'a> = &'a mut dyn FnMut();

/// Every rank calls the same collectives in the same order. Results reach rank 0 only, except a broadcast's.
///
/// The methods do what a world of one process would.
pub trait World {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn broadcast(&self, bytes: Vec<u8>, _idle: Idle) -> Vec<u8> {
        bytes
    }

    fn sum(&self, limbs: Vec<i64>, _idle: Idle) -> Vec<i64> {
        limbs
    }

    fn max(&self, values: Vec<f64>, _idle: Idle) -> Vec<f64> {
        values
    }

    /// Waits until every rank is ready to end.
    fn leave(&self, _idle: Idle) {}

    /// Ends every rank, if there are others.
    fn abort(&self, _exit_code: u8) {}

    /// Sends a note to a rank.
    fn post(&self, _to: usize, _note: Vec<u8>) {}

    /// The ranks that have taken a note of this one's since the last call.
    fn takers(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Takes the notes that have come.
    fn take_notes(&self) -> Vec<Vec<u8>> {
        Vec::new()
    }
}

pub struct Alone;

impl World for Alone {}
