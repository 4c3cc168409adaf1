//! `pvmc.pattern`. Points, corners and pairs of cells come and go as flat arrays.

use std::sync::atomic::AtomicBool;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pvmc_mpi::Error;
use pvmc_mpi::pattern::{self, Effort, Observed, Pattern, Rounding};
use pyo3::prelude::*;

use crate::raise;
use crate::waiting::interruptibly;

/// A window of up to this many corners is checked in an instant, so it needs no thread that can be interrupted.
const FEW_CORNERS: usize = 1000;

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A window that has been checked.
#[pyclass(frozen)]
pub struct Window {
    window: pattern::Window,
}

impl Window {
    /// The window that `check` makes of so many corners.
    fn checked(
        python: Python<'_>,
        corners: usize,
        check: impl FnOnce(Effort) -> Result<pattern::Window, Error> + Send,
    ) -> PyResult<Self> {
        let work = |stop: &AtomicBool| check(Effort::new(Some(1), stop));
        let window = if corners <= FEW_CORNERS {
            python.detach(|| work(&AtomicBool::new(false))).map_err(raise)?
        } else {
            interruptibly(python, work)?
        };
        Ok(Self { window })
    }
}

#[pymethods]
impl Window {
    /// The ranges of a rectangle, or the corners of one polygon.
    #[staticmethod]
    fn with_rows(python: Python<'_>, rows: Floats<'_>, periodic: bool) -> PyResult<Self> {
        let rows = as_points(&rows)?;
        Self::checked(python, rows.len(), |effort| pattern::Window::new(rows, periodic, effort))
    }

    /// Polygons, each as its shell and then its holes.
    #[staticmethod]
    fn with_pieces(python: Python<'_>, pieces: Vec<Vec<Floats<'_>>>) -> PyResult<Self> {
        let pieces = pieces.iter().map(|rings| rings.iter().map(as_points).collect());
        let pieces: Vec<Vec<&[[f64; 2]]>> = pieces.collect::<PyResult<_>>()?;
        let corners = pieces.iter().flatten().map(|ring| ring.len()).sum();
        Self::checked(python, corners, |effort| pattern::Window::with_pieces(&pieces, effort))
    }

    #[staticmethod]
    fn disc(centre: [f64; 2], radius: f64) -> PyResult<Self> {
        let window = pattern::Window::disc(centre, radius).map_err(raise)?;
        Ok(Self { window })
    }
}

/// The cells of a pattern. Python gets them as a dict with these keys.
#[derive(IntoPyObject)]
pub struct Found<'py> {
    areas: Array<'py, f64>,
    sides: Array<'py, i64>,
    inner: Array<'py, bool>,
    cell_numbers: Array<'py, u32>,
    distinct_areas: Array<'py, f64>,
    distinct_points: Array<'py, f64>,
    /// Distinct points per unit area.
    density: f64,
    step: Option<[f64; 2]>,
    strays: Vec<u32>,
    hidden_step: Option<f64>,
}

/// What the test of randomness finds. Python gets it as a dict with these keys.
#[derive(IntoPyObject)]
pub struct Tested {
    statistic: f64,
    p_value: f64,
    is_clustered: bool,
    held: usize,
}

/// The parts of a `pvmc.Pattern` that its test reads.
#[derive(FromPyObject)]
pub struct ToTest<'py> {
    #[pyo3(attribute("_distinct_areas"))]
    areas: Floats<'py>,
    #[pyo3(attribute("_distinct_points"))]
    points: Floats<'py>,
    #[pyo3(attribute("_step"))]
    step: Option<[f64; 2]>,
    #[pyo3(attribute("_strays"))]
    strays: Vec<u32>,
}

/// Reads a flat array of x and y as points.
fn as_points<'a>(coordinates: &'a Floats<'_>) -> PyResult<&'a [[f64; 2]]> {
    let (points, _) = coordinates.as_slice()?.as_chunks();
    Ok(points)
}

/// Finds the cell of each point. The precisions are relative, and `step` is detected if it is `None`.
#[pyfunction]
pub fn find_pattern<'py>(
    python: Python<'py>,
    points: Floats<'py>,
    window: &Window,
    points_precision: f64,
    window_precision: f64,
    step: Option<[f64; 2]>,
    workers: Option<usize>,
) -> PyResult<Found<'py>> {
    let points = as_points(&points)?;
    let window = &window.window;
    let rounding = Rounding { points_precision, window_precision, step };
    let found =
        interruptibly(python, |stop| Pattern::new(points, rounding, window, Effort::new(workers, stop)))?;
    let density = found.distinct_areas.len() as f64 / window.area();
    Ok(Found {
        areas: found.areas.into_pyarray(python),
        sides: found.sides.into_pyarray(python),
        inner: found.inner.into_pyarray(python),
        cell_numbers: found.cell_numbers.into_pyarray(python),
        distinct_areas: found.distinct_areas.into_pyarray(python),
        distinct_points: found.distinct_points.into_flattened().into_pyarray(python),
        density,
        step: found.step,
        strays: found.strays,
        hidden_step: found.hidden_step,
    })
}

/// Ranks the areas of a pattern's distinct cells among those of uniform points in the same window.
#[pyfunction]
pub fn test_pattern(
    python: Python<'_>,
    found: ToTest<'_>,
    window: &Window,
    simulations: u32,
    seed: u64,
    workers: Option<usize>,
) -> PyResult<Tested> {
    let observed = Observed {
        areas: found.areas.as_slice()?,
        points: as_points(&found.points)?,
        step: found.step,
        strays: &found.strays,
    };
    let verdict = interruptibly(python, |stop| {
        pattern::test(observed, &window.window, simulations, seed, Effort::new(workers, stop))
    })?;
    Ok(Tested {
        statistic: verdict.statistic,
        p_value: verdict.p_value,
        is_clustered: verdict.is_clustered,
        held: verdict.held,
    })
}

/// The pairs of cells that share a side, from the `distinct_points` that `find_pattern` gave.
#[pyfunction]
pub fn neighbours<'py>(
    python: Python<'py>,
    points: Floats<'py>,
    window: &Window,
    workers: Option<usize>,
) -> PyResult<Array<'py, u32>> {
    let points = as_points(&points)?;
    let pairs = interruptibly(python, |stop| {
        pattern::neighbours(points, &window.window, Effort::new(workers, stop))
    })?;
    Ok(pairs.into_flattened().into_pyarray(python))
}

/// For each of `count` cells, the lowest cell to which a chain of these pairs joins it.
#[pyfunction]
pub fn connected<'py>(
    python: Python<'py>,
    count: u32,
    pairs: PyReadonlyArray1<'py, u32>,
) -> PyResult<Array<'py, u32>> {
    let (pairs, _) = pairs.as_slice()?.as_chunks();
    Ok(python.detach(|| pattern::connected(count, pairs)).map_err(raise)?.into_pyarray(python))
}

/// The area below which cells are more common than in a random pattern, or NaN if none is.
#[pyfunction]
pub fn threshold(python: Python<'_>, areas: Floats<'_>) -> PyResult<f64> {
    let areas = areas.as_slice()?;
    python.detach(|| pattern::threshold(areas)).map_err(raise)
}
