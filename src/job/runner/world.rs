//! What a run needs from MPI, and a world of one process that needs no MPI.

/// What a rank is doing while its main thread waits.
#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    /// It waits for the other ranks.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    Waiting,
    /// It waits for its own workers, which are getting on.
    Computing,
    /// It waits for its own workers, which do nothing.
    Stuck,
}

/// Called over and over during a wait. It tells whether the rank is stopping.
pub type Idle<'a> = &'a mut dyn FnMut(Activity) -> bool;

/// A sign of life that a rank has sent to rank 0.
pub struct Note {
    pub rank: usize,
    pub is_computing: bool,
}

/// Every rank calls the same collectives in the same order. Results reach rank 0 only, except a broadcast's.
pub trait World {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn broadcast(&self, bytes: Vec<u8>, idle: Idle) -> Vec<u8>;
    fn sum(&self, limbs: Vec<i64>, idle: Idle) -> Vec<i64>;
    fn max(&self, values: Vec<f64>, idle: Idle) -> Vec<f64>;
    /// Waits until every rank is ready to end.
    fn finish(&self, idle: Idle);
    /// Ends every rank.
    fn abort(&self, exit_code: u8) -> !;

    /// Sends rank 0 a note, unless one is under way.
    fn post_note(&self, is_computing: bool);
    /// Whether rank 0 has yet to take this rank's last note.
    fn has_note_under_way(&self) -> bool;
    /// On rank 0, takes the notes that have come.
    fn take_notes(&self) -> Vec<Note>;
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

    fn finish(&self, _: Idle) {}

    fn abort(&self, exit_code: u8) -> ! {
        std::process::exit(exit_code.into())
    }

    fn post_note(&self, _: bool) {}

    fn has_note_under_way(&self) -> bool {
        false
    }

    fn take_notes(&self) -> Vec<Note> {
        Vec::new()
    }
}
