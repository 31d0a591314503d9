//! Roundings, the composition x * y and line searches, which need no objective.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::call_back;
use super::keywords::Keywords;
use super::objective::Point;
use crate::catalog::Named;
use crate::line_search;
use crate::multilinear::Rounding;
use crate::vector::{DenseVector, SparseVector};

#[pyfunction]
pub(super) fn round_randomly(
    rounding: &str,
    x: Point,
    constraint: Bound<'_, PyDict>,
    seed: u64,
) -> PyResult<Vec<usize>> {
    let py = constraint.py();
    let partition = Keywords(constraint).matroid()?;
    Ok(py
        .detach(|| Rounding::from_name(rounding)?.apply(&SparseVector::new(x)?, &partition, seed))?
        .support())
}

#[pyfunction]
pub(super) fn compose<'py>(
    x: PyReadonlyArray1<'py, f64>,
    y: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    crate::error::require_size("the length of y", x.as_array().len(), y.as_array().len())?;
    Ok((DenseVector::new(x.to_vec()?)? * DenseVector::new(y.to_vec()?)?)
        .as_slice()
        .to_vec()
        .into_pyarray(x.py()))
}

/// (argument, value, upper bound, evaluations).
#[pyfunction]
pub(super) fn search(function: Py<PyAny>, accuracy: f64, on_grid: bool) -> PyResult<(f64, f64, f64, u64)> {
    let function = |q| call_back(|py| function.call1(py, (q,))?.extract(py));
    let best = line_search::fallibly(function, |function| {
        if on_grid {
            line_search::grid(function, accuracy)
        } else {
            line_search::certified(function, accuracy)
        }
    })?;
    Ok((best.argument, best.value, best.upper_bound, best.evaluations))
}
