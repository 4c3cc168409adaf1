//! The one place that calls MPI. Blocking collectives spin, so these are polled between sleeps.

use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};

use super::world::{Idle, World};
use crate::error::{Error, Result};

struct Mpi {
    ranks: SimpleCommunicator,
    /// Finalises MPI when it is dropped.
    _universe: Universe,
}

pub fn connect() -> Result<Box<dyn World>> {
    // Under a foreign launcher Open MPI would look for ssh, and fail before the mismatch is named.
    #[expect(unsafe_code)]
    // SAFETY: no other thread has been started.
    unsafe {
        std::env::set_var("OMPI_MCA_ess_singleton_isolated", "1");
    }
    // Only the main thread calls MPI.
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::failure("cannot start MPI"))?;
    Ok(Box::new(Mpi { ranks: universe.world(), _universe: universe }))
}

/// The library's name and version.
pub fn library() -> Option<String> {
    let text = mpi::environment::library_version().unwrap_or_default();
    let first = text.split([',', '\n', '\0']).next().unwrap_or_default();
    Some(first.split_whitespace().filter(|&word| word != "Version:").collect::<Vec<&str>>().join(" "))
}

fn wait<'a, T: ?Sized>(mut request: Request<'a, T, impl Scope<'a>>, idle: Idle) {
    let start = Instant::now();
    loop {
        // Each test moves a large message on by only one step.
        for _ in 0..4 {
            let Err(pending) = request.test() else { return };
            request = pending;
        }
        idle();
        std::thread::sleep((start.elapsed() / 16).clamp(Duration::from_micros(50), Duration::from_millis(2)));
    }
}

impl Mpi {
    fn reduce<T: Equivalence + Clone>(&self, own: Vec<T>, operation: SystemOperation, idle: Idle) -> Vec<T> {
        let root = self.ranks.process_at_rank(0);
        if self.rank() != 0 {
            scope(|scope| wait(root.immediate_reduce_into(scope, &own[..], operation), idle));
            return Vec::new();
        }
        let mut all = own.clone();
        scope(|scope| wait(root.immediate_reduce_into_root(scope, &own[..], &mut all[..], operation), idle));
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
        scope(|scope| wait(root.immediate_broadcast_into(scope, &mut length), idle));
        bytes.resize(length as usize, 0);
        scope(|scope| wait(root.immediate_broadcast_into(scope, &mut bytes[..]), idle));
        bytes
    }

    fn sum(&self, limbs: Vec<i64>, idle: Idle) -> Vec<i64> {
        // A large message may need many turns on both sides, so start it while all still poll fast.
        wait(self.ranks.immediate_barrier(), idle);
        self.reduce(limbs, SystemOperation::sum(), idle)
    }

    fn max(&self, values: Vec<f64>, idle: Idle) -> Vec<f64> {
        self.reduce(values, SystemOperation::max(), idle)
    }

    fn gather(&self, values: Vec<f64>, idle: Idle) -> Vec<f64> {
        let root = self.ranks.process_at_rank(0);
        if self.rank() != 0 {
            scope(|scope| wait(root.immediate_gather_into(scope, &values[..]), idle));
            return Vec::new();
        }
        let mut all = vec![0.0; values.len() * self.size()];
        scope(|scope| wait(root.immediate_gather_into_root(scope, &values[..], &mut all[..]), idle));
        all
    }

    fn abort(&self, exit_code: u8) -> ! {
        self.ranks.abort(exit_code.into())
    }
}
