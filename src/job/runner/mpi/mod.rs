//! The one module that calls MPI. Blocking collectives spin, so these are polled between sleeps.

mod roll_call;

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use log::{error, warn};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};

use super::clock::awake_seconds;
use super::stopping::stop::{GRACE, Stop};
use super::world::{Idle, World};
use crate::error::{Error, Result};
use roll_call::RollCall;

struct Mpi {
    ranks: SimpleCommunicator,
    roll_call: RefCell<RollCall>,
    stop: Arc<Stop>,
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

pub fn connect(stop: &Arc<Stop>) -> Result<Box<dyn World>> {
    // Only the main thread calls MPI.
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Error::failure("cannot start MPI"))?;
    let (ranks, stop) = (universe.world(), Arc::clone(stop));
    Ok(Box::new(Mpi { ranks, roll_call: RefCell::default(), stop, _universe: universe }))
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
    /// Polls until `done`. It names ranks that stay silent, and aborts the job once the grace is over.
    fn wait_until(&self, mut done: impl FnMut() -> bool, idle: Idle) {
        let (start, mut patience) = (awake_seconds(), RollCall::patience(self.rank()));
        // Rank 0 knows the right exit code, so it gets the first chance to abort.
        let delay = if self.rank() == 0 { 0.0 } else { 3.0 };
        // Each test moves a large message on by only one step.
        while !(0..4).any(|_| done()) {
            idle();
            let (waited, mut roll_call) = (awake_seconds() - start, self.roll_call.borrow_mut());
            roll_call.poll(&self.ranks, waited);
            if waited > patience
                && let Some(silent) = roll_call.silent_ranks()
            {
                warn!("no word from {silent} for {waited:.0} s; the job is waiting");
                patience *= 10.0;
            }
            if let Some(exit_code) = self.stop.overdue(delay) {
                let silent = roll_call.silent_ranks().unwrap_or_else(|| "some rank".into());
                error!(
                    "no word from {silent} in the {GRACE} s that a job has to end, so it is aborted; its last checkpoint stands"
                );
                self.abort(exit_code);
            }
            std::thread::sleep(Duration::from_secs_f64((waited / 16.0).clamp(50e-6, 2e-3)));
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

    fn finish(&self) {
        self.wait(self.ranks.immediate_barrier(), &mut || true);
        // MPI must not be finalised with a note under way, and rank 0 takes notes only while it waits.
        self.wait_until(|| !self.roll_call.borrow().has_note_under_way(), &mut || true);
        self.wait(self.ranks.immediate_barrier(), &mut || true);
        self.roll_call.borrow_mut().abandon();
    }

    fn abort(&self, exit_code: u8) -> ! {
        self.ranks.abort(exit_code.into())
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
