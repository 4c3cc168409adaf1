//! Independent jobs on several threads, with results that do not depend on their number.
//!
//! `rayon` is not used, because it fails to build its pool if a single thread cannot be started, as under
//! the `ulimit -u` or `-v` of a login node. Here such a thread only costs time, and no thread outlives the call.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::threads::{builder, how_many_fit};

/// Calls `job` for each number below `count`, on up to `threads` threads, of which the caller's is one.
fn for_each(count: usize, threads: usize, job: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let work = || {
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            if number >= count {
                break;
            }
            job(number);
        }
    };
    std::thread::scope(|scope| {
        let mut workers = Vec::new();
        for _ in 0..how_many_fit(threads.min(count).saturating_sub(1)) {
            if let Ok(worker) = builder().spawn_scoped(scope, work) {
                workers.push(worker);
            }
        }
        work();
        // Left to itself, the scope would replace a worker's panic with one of its own.
        for worker in workers {
            if let Err(panic) = worker.join() {
                std::panic::resume_unwind(panic);
            }
        }
    });
}

/// The result of `job` for each number below `count`, in order, computed on up to `threads` threads.
pub fn map<T: Send + Sync>(count: usize, threads: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    for_each(count, threads, &|number| {
        results[number].get_or_init(|| job(number));
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
