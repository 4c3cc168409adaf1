//! `pvmc.pattern`. Points and corners come as flat arrays of x and y.

use std::sync::atomic::AtomicBool;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pvmc_mpi::pattern::{self, Pattern, Window};
use pyo3::prelude::*;

use crate::raise;
use crate::waiting::interruptibly;

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Found<'py> = (Array<'py, f64>, Array<'py, i64>, Array<'py, bool>, Array<'py, f64>, f64);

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
