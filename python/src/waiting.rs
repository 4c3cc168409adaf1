//! Long work, without the GIL but with an ear for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pvmc_mpi::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raise;

/// The time between two looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// The items that are done between two looks at the clock.
const ITEMS_AT_A_TIME: usize = 16;

/// Works through the items without the GIL, and takes it back twenty times a second to look for Ctrl-C.
pub fn patiently<T>(
    python: Python<'_>,
    mut items: impl Iterator<Item = T> + Send,
    mut work: impl FnMut(T) + Send,
) -> PyResult<()> {
    loop {
        let is_done = python.detach(|| {
            let start = Instant::now();
            while start.elapsed() < SIGNAL_INTERVAL {
                for _ in 0..ITEMS_AT_A_TIME {
                    let Some(item) = items.next() else { return true };
                    work(item);
                }
            }
            false
        });
        if is_done {
            return Ok(());
        }
        python.check_signals()?;
    }
}

/// Does the work on another thread. This one waits without the GIL, and raises the work's flag at a Ctrl-C.
pub fn interruptibly<T: Send>(
    python: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let stop = &AtomicBool::new(false);
    python.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            std::thread::Builder::new().spawn_scoped(scope, move || sender.send(work(stop)).ok())?;
            loop {
                match receiver.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(result) => return result.map_err(raise),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work was lost"));
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        // A daemon thread may still be here when Python shuts down.
                        let shut_down = || Err(PyRuntimeError::new_err("Python is shutting down"));
                        let signals = Python::try_attach(|python| python.check_signals());
                        if let Err(interrupt) = signals.unwrap_or_else(shut_down) {
                            // The scope waits for the work, so that must be told to end.
                            stop.store(true, Ordering::Relaxed);
                            return Err(interrupt);
                        }
                    }
                }
            }
        })
    })
}
