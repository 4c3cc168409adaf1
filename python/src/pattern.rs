//! `pvmc.pattern`. Points and corners come as flat arrays of x and y.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pvmc_mpi::Error;
use pvmc_mpi::pattern::{self, Pattern, Window};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::raise;

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Found<'py> = (Array<'py, f64>, Array<'py, i64>, Array<'py, bool>, Array<'py, f64>, f64);

/// Does the work on another thread. This one waits without the GIL, and raises the work's flag at a Ctrl-C.
fn interruptibly<T: Send>(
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

#[pyfunction]
pub fn find_pattern<'py>(
    python: Python<'py>,
    points: Floats<'py>,
    precision: f64,
    corners: Floats<'py>,
    periodic: bool,
) -> PyResult<Found<'py>> {
    let (points, corners) = (points.as_slice()?.as_chunks().0, corners.as_slice()?.as_chunks().0);
    let (found, area) = interruptibly(python, |stop| {
        let window = Window::new(corners, periodic)?;
        Ok((Pattern::new(points, precision, &window, stop)?, window.area()))
    })?;
    let density = found.distinct_areas.len() as f64 / area;
    Ok((
        found.areas.into_pyarray(python),
        found.sides.into_pyarray(python),
        found.inner.into_pyarray(python),
        found.distinct_areas.into_pyarray(python),
        density,
    ))
}

#[pyfunction]
pub fn test_pattern(
    python: Python<'_>,
    areas: Floats<'_>,
    corners: Floats<'_>,
    periodic: bool,
    simulations: u32,
    seed: u64,
) -> PyResult<(f64, f64, bool)> {
    let (areas, corners) = (areas.as_slice()?, corners.as_slice()?.as_chunks().0);
    let test =
        |stop: &AtomicBool| pattern::test(areas, &Window::new(corners, periodic)?, simulations, seed, stop);
    let verdict = interruptibly(python, test)?;
    Ok((verdict.statistic, verdict.p_value, verdict.is_clustered))
}

#[pyfunction]
pub fn threshold(python: Python<'_>, areas: Floats<'_>) -> PyResult<f64> {
    let areas = areas.as_slice()?;
    python.detach(|| pattern::threshold(areas)).map_err(raise)
}
