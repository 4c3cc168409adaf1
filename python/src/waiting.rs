//! Long work, without the GIL but with an ear for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pvmc_mpi::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raise;

/// Works through the items without the GIL, and takes it back twenty times a second to look for Ctrl-C.
pub fn patiently<T>(
    python: Python<'_>,
    mut items: impl Iterator<Item = T> + Send,
    mut work: impl FnMut(T) + Send,
) -> PyResult<()> {
    let mut spell = || {
        let start = Instant::now();
        while start.elapsed() < Duration::from_millis(50) {
            if items.by_ref().take(16).map(&mut work).count() == 0 {
                return false;
            }
        }
        true
    };
    while python.detach(&mut spell) {
        python.check_signals()?;
    }
    Ok(())
}

/// Does the work on another thread. This one waits without the GIL, and raises the work's flag at a Ctrl-C.
pub fn interruptibly<T: Send>(
    python: Python<'_>,
    work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let stop = AtomicBool::new(false);
    python.detach(|| {
        std::thread::scope(|scope| {
            let ((sender, receiver), stop) = (mpsc::channel(), &stop);
            std::thread::Builder::new().spawn_scoped(scope, move || sender.send(work(stop)).ok())?;
            loop {
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Ok(result) => return result.map_err(raise),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the work was lost"));
                    }
                    Err(RecvTimeoutError::Timeout) => Python::attach(|python| python.check_signals())
                        .inspect_err(|_| stop.store(true, Ordering::Relaxed))?,
                }
            }
        })
    })
}
