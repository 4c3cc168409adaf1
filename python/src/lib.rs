//! The native part of `pvmc`. The Python part checks types and shapes.

mod pattern;
mod waiting;

use std::path::PathBuf;

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadwriteArray1};
use pvmc_mpi::table::{Column, Columns};
use pvmc_mpi::{Bins, Cells, Error, Exact, Quantities, Quantity, Question};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use waiting::{interruptibly, patiently};

/// The Python exception that stands for an error of the library.
fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(message) | Error::Untrusted(message) => PyValueError::new_err(message),
        Error::File(message) => PyOSError::new_err(message),
        Error::Memory(message) => PyMemoryError::new_err(message),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// A table as a dict of its columns: arrays for numbers, and lists for text.
fn to_dict(python: Python<'_>, columns: Columns) -> PyResult<Bound<'_, PyDict>> {
    let dict = PyDict::new(python);
    for (name, column) in columns.0 {
        match column {
            Column::Whole(cells) => dict.set_item(name, cells.into_pyarray(python)),
            Column::Real(cells) => dict.set_item(name, cells.into_pyarray(python)),
            Column::Text(cells) => dict.set_item(name, cells),
        }?;
    }
    Ok(dict)
}

/// The results of one run, behind `pvmc.Run`.
#[pyclass(frozen)]
struct Record {
    record: pvmc_mpi::Record,
}

#[pymethods]
impl Record {
    /// Opens a snapshot if there is one, or else a folder, or else the record that is built in.
    #[new]
    fn new(python: Python<'_>, folder: Option<PathBuf>, snapshot: Option<&[u8]>) -> PyResult<Self> {
        let open = || match (snapshot, folder) {
            (Some(bytes), _) => pvmc_mpi::Record::from_snapshot(bytes),
            (None, Some(folder)) => pvmc_mpi::Record::load(folder),
            (None, None) => pvmc_mpi::Record::shipped(),
        };
        let record = python.detach(open).map_err(raise)?;
        Ok(Self { record })
    }

    fn snapshot(&self) -> Vec<u8> {
        self.record.to_snapshot()
    }

    fn source(&self) -> &str {
        self.record.source()
    }

    fn table<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        to_dict(python, self.record.columns())
    }

    fn quantities<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        to_dict(python, self.record.quantity_columns())
    }

    fn histograms<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        to_dict(python, self.record.histogram_columns())
    }

    fn law(&self, quantity: &str, sides: Option<u32>, density: f64) -> PyResult<Law> {
        let quantity = if quantity == "area" { Quantity::Area } else { Quantity::Perimeter };
        let law = self.record.law(quantity, sides, density).map_err(raise)?;
        Ok(Law { law })
    }
}

/// The law of the area or of the perimeter, behind `pvmc.Law`.
#[pyclass(frozen)]
struct Law {
    law: pvmc_mpi::Law,
}

#[pymethods]
impl Law {
    /// Fills `output` with the values at `input` of the function that `scipy.stats` calls `name`.
    fn apply(
        &self,
        python: Python<'_>,
        name: &str,
        input: PyReadonlyArray1<'_, f64>,
        mut output: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let function = match name {
            "pdf" => pvmc_mpi::Law::pdf,
            "logpdf" => pvmc_mpi::Law::ln_pdf,
            "cdf" => pvmc_mpi::Law::cdf,
            "logcdf" => pvmc_mpi::Law::ln_cdf,
            "sf" => pvmc_mpi::Law::sf,
            "logsf" => pvmc_mpi::Law::ln_sf,
            "ppf" => pvmc_mpi::Law::ppf,
            "isf" => pvmc_mpi::Law::isf,
            "relative_error" => pvmc_mpi::Law::relative_error,
            _ => return Err(PyValueError::new_err(format!("a law has no function {name}"))),
        };
        let pairs = input.as_slice()?.iter().zip(output.as_slice_mut()?);
        patiently(python, pairs, |(&x, value)| *value = function(&self.law, x))
    }

    /// Why the values at `x` should not be trusted, if they should not.
    fn shortfall(&self, python: Python<'_>, x: f64) -> Option<String> {
        python.detach(|| self.law.check(x)).err().map(|error| error.to_string())
    }

    /// Why the law's errors should not be trusted, if they should not.
    fn warning(&self) -> Option<&str> {
        self.law.warning()
    }

    /// The moment, or NaN and the reason why there is none.
    fn moment(&self, order: u32) -> PyResult<(f64, Option<String>)> {
        match self.law.moment(order) {
            Ok(found) => Ok((found.value, None)),
            Err(Error::Untrusted(reason)) => Ok((f64::NAN, Some(reason))),
            Err(error) => Err(raise(error)),
        }
    }
}

/// Draws a cell for each place in `weights`. `vertices` takes the x and y of each corner of each cell in turn.
#[pyfunction]
fn fill_cells(
    python: Python<'_>,
    sides: u32,
    seed: u64,
    mut vertices: PyReadwriteArray1<'_, f64>,
    mut weights: PyReadwriteArray1<'_, f64>,
) -> PyResult<()> {
    let cells = python.detach(|| Cells::new(sides, seed)).map_err(raise)?;
    let outlines = vertices.as_slice_mut()?.chunks_exact_mut(2 * sides as usize);
    let places = outlines.zip(weights.as_slice_mut()?);
    patiently(python, places.zip(cells), |((vertices, weight), cell)| {
        vertices.copy_from_slice(cell.vertices.as_flattened());
        *weight = cell.weight;
    })
}

/// The columns of the exact solution, with a row for each of these numbers of sides.
#[pyfunction]
fn exact(python: Python<'_>, sides: Vec<u32>) -> PyResult<Bound<'_, PyDict>> {
    let columns = interruptibly(python, |stop| Exact::columns(&sides, stop))?;
    to_dict(python, columns)
}

/// One quantity, as `pvmc.measure` hands it over.
#[derive(FromPyObject)]
struct Asked {
    /// Without one, the formula is the name.
    name: Option<String>,
    formula: String,
    /// The two ends and the number of bins.
    bins: Option<(f64, f64, u32)>,
}

/// Measures quantities, and returns the snapshot of that run. Without `sides`, it is over all cells.
#[pyfunction]
fn measure(
    python: Python<'_>,
    asked: Vec<Asked>,
    sides: Option<Vec<u32>>,
    attempts: Option<u64>,
    seed: u64,
    workers: Option<usize>,
) -> PyResult<Vec<u8>> {
    let mut quantities = Quantities::default();
    for Asked { name, formula, bins } in asked {
        let bins = bins.map(|(from, to, count)| Bins { from, to, count });
        let defined = match name {
            Some(name) => quantities.define(&name, &formula, bins),
            None => quantities.define_unnamed(&formula, bins),
        };
        defined.map_err(PyValueError::new_err)?;
    }
    let question = Question { quantities, sides, attempts, seed };
    let record = interruptibly(python, |stop| pvmc_mpi::Record::measure(question, workers, stop))?;
    Ok(record.to_snapshot())
}

/// The snapshot of the atlas that is built in.
#[pyfunction]
fn atlas() -> Vec<u8> {
    pvmc_mpi::Record::atlas_snapshot()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Record>()?;
    module.add_class::<Law>()?;
    module.add_class::<pattern::Window>()?;
    module.add_function(wrap_pyfunction!(pattern::find_pattern, module)?)?;
    module.add_function(wrap_pyfunction!(pattern::test_pattern, module)?)?;
    module.add_function(wrap_pyfunction!(pattern::neighbours, module)?)?;
    module.add_function(wrap_pyfunction!(pattern::connected, module)?)?;
    module.add_function(wrap_pyfunction!(pattern::threshold, module)?)?;
    module.add_function(wrap_pyfunction!(measure, module)?)?;
    module.add_function(wrap_pyfunction!(atlas, module)?)?;
    module.add_function(wrap_pyfunction!(exact, module)?)?;
    module.add_function(wrap_pyfunction!(fill_cells, module)?)
}
