//! Independent jobs on several threads, with results that do not depend on their number.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

pub fn allowed_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Calls `job` for each number below `count`. This thread takes part, so a thread that cannot be started only costs time.
fn for_each(count: usize, threads: usize, job: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let work = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers.take_while(|&number| number < count).for_each(job);
    };
    std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..threads.min(count)).filter_map(start).collect();
        work();
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}

/// The result of `job` for each number below `count`, in order.
pub fn map<T: Send + Sync>(count: usize, threads: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    for_each(count, threads, &|number| {
        results[number].get_or_init(|| job(number));
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
