//! The one module that calls MPI. Blocking collectives spin, so these are polled between sleeps.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, StaticScope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

use super::clock::awake_seconds;
use super::world::{Activity, Idle, Note, World};
use crate::error::{Error, Result};

/// Each test moves a large message on by only one step, so a poll makes several.
const TESTS_PER_POLL: usize = 4;
/// The sleep between polls is this share of the time waited, within the bounds below, in seconds.
const SLEEP_SHARE: f64 = 1.0 / 16.0;
const SHORTEST_SLEEP: f64 = 50e-6;
const LONGEST_SLEEP: f64 = 2e-3;
/// The wait before an abort. MPICH's launcher drops whatever it has not yet passed on, such as the abort's cause.
const TIME_FOR_LAST_WORDS: Duration = Duration::from_millis(500);

struct Mpi {
    ranks: SimpleCommunicator,
    /// A note that rank 0 has not yet taken.
    note: RefCell<Option<Request<'static, u8>>>,
    /// Whether it is too late for another note.
    is_ending: Cell<bool>,
    /// Finalises MPI when it is dropped.
    _universe: Universe,
}

/// Call this before any thread is started.
pub fn prepare() {
    // Under a foreign launcher Open MPI would look for ssh, and fail before the mismatch is named.
    #[expect(unsafe_code)]
    // SAFETY: no other thread has been started.
    unsafe {
        std::env::set_var("OMPI_MCA_ess_singleton_isolated", "1");
    }
}

pub fn connect() -> Result<Box<dyn World>> {
    // Only the main thread calls MPI.
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::failure("cannot start MPI"))?;
    let ranks = universe.world();
    Ok(Box::new(Mpi { ranks, note: RefCell::new(None), is_ending: Cell::new(false), _universe: universe }))
}

fn description() -> String {
    mpi::environment::library_version().unwrap_or_default()
}

/// The library's name and version.
pub fn library() -> String {
    let text = description();
    let first = text.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().filter(|&word| word != "Version:").collect::<Vec<&str>>().join(" ")
}

fn advice_for(description: &str) -> &'static str {
    let has = |words: &str| description.to_lowercase().contains(words);
    if has("open mpi") {
        "its own mpirun, or with srun --mpi=pmix"
    } else if has("cray") {
        "srun --mpi=cray_shasta"
    } else if has("intel(r) mpi") {
        "its own mpirun, or set I_MPI_PMI_LIBRARY to SLURM's libpmi2.so and use srun --mpi=pmi2"
    } else if has("--with-pmix") {
        "srun --mpi=pmix or Open MPI's mpirun, because it was built for PMIx"
    } else {
        "its own mpirun, or with srun --mpi=pmi2"
    }
}

/// How this build should be started.
pub fn launch_advice() -> String {
    format!("this build uses {}: start it with {}", library(), advice_for(&description()))
}

impl Mpi {
    fn wait_until(&self, mut done: impl FnMut() -> bool, idle: Idle) {
        let start = awake_seconds();
        while !(0..TESTS_PER_POLL).any(|_| done()) {
            idle(Activity::Waiting);
            let sleep = SLEEP_SHARE * (awake_seconds() - start);
            std::thread::sleep(Duration::from_secs_f64(sleep.clamp(SHORTEST_SLEEP, LONGEST_SLEEP)));
        }
    }

    fn wait<'a, T: ?Sized>(&self, request: Request<'a, T, impl Scope<'a>>, idle: Idle) {
        let mut pending = Some(request);
        let done = || {
            pending = pending.take().and_then(|request| request.test().err());
            pending.is_none()
        };
        self.wait_until(done, idle);
    }

    fn reduce<T: Equivalence + Clone>(&self, own: Vec<T>, operation: SystemOperation, idle: Idle) -> Vec<T> {
        let root = self.ranks.process_at_rank(0);
        if self.rank() != 0 {
            scope(|scope| self.wait(root.immediate_reduce_into(scope, &own[..], operation), idle));
            return Vec::new();
        }
        let mut all = own.clone();
        scope(|scope| {
            self.wait(root.immediate_reduce_into_root(scope, &own[..], &mut all[..], operation), idle)
        });
        all
    }
}

impl World for Mpi {
    fn rank(&self) -> usize {
        self.ranks.rank() as usize
    }

    fn size(&self) -> usize {
        self.ranks.size() as usize
    }

    fn broadcast(&self, mut bytes: Vec<u8>, idle: Idle) -> Vec<u8> {
        let root = self.ranks.process_at_rank(0);
        let mut length = bytes.len() as u64;
        scope(|scope| self.wait(root.immediate_broadcast_into(scope, &mut length), idle));
        bytes.resize(length as usize, 0);
        scope(|scope| self.wait(root.immediate_broadcast_into(scope, &mut bytes[..]), idle));
        bytes
    }

    fn sum(&self, limbs: Vec<i64>, idle: Idle) -> Vec<i64> {
        // A large message may need many turns on both sides, so start it while all still poll fast.
        self.wait(self.ranks.immediate_barrier(), idle);
        self.reduce(limbs, SystemOperation::sum(), idle)
    }

    fn max(&self, values: Vec<f64>, idle: Idle) -> Vec<f64> {
        self.reduce(values, SystemOperation::max(), idle)
    }

    fn finish(&self, idle: Idle) {
        self.wait(self.ranks.immediate_barrier(), idle);
        // MPI must not be finalised with a note under way, and rank 0 takes notes only while it waits.
        self.is_ending.set(true);
        self.wait_until(|| !self.has_note_under_way(), idle);
        self.wait(self.ranks.immediate_barrier(), idle);
    }

    fn abort(&self, exit_code: u8) -> ! {
        std::thread::sleep(TIME_FOR_LAST_WORDS);
        self.ranks.abort(exit_code.into())
    }

    fn post_note(&self, is_computing: bool) {
        if self.is_ending.get() || self.has_note_under_way() {
            return;
        }
        let content: &'static u8 = if is_computing { &1 } else { &0 };
        // A synchronous send ends only when it is received, which shows that rank 0 is alive.
        let note = self.ranks.process_at_rank(0).immediate_synchronous_send(StaticScope, content);
        self.note.replace(Some(note));
    }

    fn has_note_under_way(&self) -> bool {
        let mut note = self.note.borrow_mut();
        *note = note.take().and_then(|request| request.test().err());
        note.is_some()
    }

    fn take_notes(&self) -> Vec<Note> {
        let mut notes = Vec::new();
        while let Some((message, _)) = self.ranks.any_process().immediate_matched_probe() {
            let (content, status) = message.matched_receive::<u8>();
            notes.push(Note { rank: status.source_rank() as usize, is_computing: content == 1 });
        }
        notes
    }
}

#[cfg(test)]
mod tests {
    use super::advice_for;

    #[test]
    fn each_library_gets_its_own_advice() {
        for (description, words) in [
            ("Open MPI v5.0.3, package: Open MPI", "--mpi=pmix"),
            ("MPICH Version:\t4.0.2\nMPICH configure:\t--with-device=ch4:ucx", "--mpi=pmi2"),
            ("MPICH Version:\t4.2.0\nMPICH configure:\t--with-pmix=/usr/lib", "built for PMIx"),
            ("MPI VERSION    : CRAY MPICH version 8.1.28", "cray_shasta"),
            ("Intel(R) MPI Library 2021.11 for Linux* OS", "I_MPI_PMI_LIBRARY"),
        ] {
            assert!(advice_for(description).contains(words), "{description}");
        }
    }
}
