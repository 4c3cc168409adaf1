//! The one module that calls MPI. Blocking collectives spin, so these are polled between sleeps.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, StaticScope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{
    Communicator, CommunicatorCollectives, Destination, Equivalence, MatchedReceiveVec, Root, Source,
};
use nix::sys::resource::{Resource, getrlimit, rlim_t, setrlimit};

use super::wire::PIECE;
use super::world::{Idle, World};
use crate::error::{Error, Result};

/// Each test moves a large message on by only one step, so a poll makes several.
const TESTS_PER_POLL: usize = 4;
/// The sleep between polls is this share of the time waited, within the bounds below, in seconds.
const SLEEP_SHARE: f64 = 1.0 / 16.0;
const SHORTEST_SLEEP: f64 = 50e-6;
const LONGEST_SLEEP: f64 = 2e-3;
/// The wait before an abort. MPICH's launcher drops whatever it has not yet passed on, such as the abort's cause.
const TIME_FOR_LAST_WORDS: Duration = Duration::from_millis(500);

/// A note on its way.
struct Posted {
    to: usize,
    /// `None` once it is taken, or if it came too late to be sent.
    request: Option<Request<'static, [u8]>>,
    /// What MPI reads until then. It is freed only once the request has ended.
    bytes: *mut [u8],
}

struct Mpi {
    ranks: SimpleCommunicator,
    /// The notes that have not been taken yet.
    notes: RefCell<Vec<Posted>>,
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

/// Over TCP, a rank needs a socket for each rank that it talks to.
fn allow_more_sockets() {
    /// Enough for the largest job. Some programs that this one starts are slow under a limit of millions.
    const WANTED: rlim_t = 1 << 16;
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        _ = setrlimit(Resource::RLIMIT_NOFILE, soft.max(hard.min(WANTED)), hard);
    }
}

pub fn connect() -> Result<Box<dyn World>> {
    allow_more_sockets();
    // Only the main thread calls MPI.
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::failure("cannot start MPI"))?;
    let ranks = universe.world();
    Ok(Box::new(Mpi { ranks, notes: RefCell::default(), is_ending: Cell::new(false), _universe: universe }))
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
        let start = Instant::now();
        while !(0..TESTS_PER_POLL).any(|_| done()) {
            idle();
            let sleep = SLEEP_SHARE * start.elapsed().as_secs_f64();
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
        for piece in bytes.chunks_mut(PIECE) {
            scope(|scope| self.wait(root.immediate_broadcast_into(scope, piece), idle));
        }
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

    fn leave(&self, idle: Idle) {
        self.wait(self.ranks.immediate_barrier(), idle);
        // MPI must not be finalised with a note under way, and a rank takes notes only while it waits.
        self.is_ending.set(true);
        self.wait_until(|| self.notes.borrow().is_empty(), idle);
        self.wait(self.ranks.immediate_barrier(), idle);
    }

    fn abort(&self, exit_code: u8) {
        if self.size() > 1 {
            std::thread::sleep(TIME_FOR_LAST_WORDS);
            self.ranks.abort(exit_code.into());
        }
    }

    fn post(&self, to: usize, note: Vec<u8>) {
        let bytes = Box::into_raw(note.into_boxed_slice());
        #[expect(unsafe_code)]
        // SAFETY: nothing changes the bytes, and `takers` frees them only once the request has ended.
        let content: &'static [u8] = unsafe { &*bytes };
        // A synchronous send ends only when it is received, which shows that the other rank is alive.
        let send = || self.ranks.process_at_rank(to as i32).immediate_synchronous_send(StaticScope, content);
        self.notes.borrow_mut().push(Posted { to, request: (!self.is_ending.get()).then(send), bytes });
    }

    fn takers(&self) -> Vec<usize> {
        let mut notes = self.notes.borrow_mut();
        let taken = notes.extract_if(.., |note| {
            note.request = note.request.take().and_then(|request| request.test().err());
            note.request.is_none()
        });
        let free = |note: Posted| {
            #[expect(unsafe_code)]
            // SAFETY: the pointer came from `Box::into_raw`, and the only request that used it has ended.
            drop(unsafe { Box::from_raw(note.bytes) });
            note.to
        };
        taken.map(free).collect()
    }

    fn take_notes(&self) -> Vec<Vec<u8>> {
        let probes = std::iter::from_fn(|| self.ranks.any_process().immediate_matched_probe());
        probes.map(|probe| probe.matched_receive_vec().0).collect()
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
