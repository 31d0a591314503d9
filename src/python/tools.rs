use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::call_back;
use super::objective::{Objective, Point};
use super::options::{Keywords, Signals};
use crate::catalog::Named;
use crate::error::Error;
use crate::line_search;
use crate::multilinear::{Partition, Rounding};
use crate::stop::Stop;
use crate::vector::{DenseVector, SparseVector};
use crate::verify::{Verification, check_on};
use crate::workers::Workers;

pub(super) fn matroid(constraint: Bound<'_, PyDict>) -> PyResult<Partition> {
    let keywords = Keywords(constraint);
    match (keywords.take("k")?, keywords.partition()?) {
        (Some(k), None) => Ok(Partition::cardinality(k)),
        (None, Some(partition)) => Ok(partition),
        _ => Err(PyValueError::new_err("give either k, or groups and capacities")),
    }
}

#[pyfunction]
pub(super) fn round_randomly(
    rounding: &str,
    x: Point,
    constraint: Bound<'_, PyDict>,
    seed: u64,
) -> PyResult<Vec<usize>> {
    let (py, partition) = (constraint.py(), matroid(constraint)?);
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
    let best = line_search::fallibly(function, |function| match on_grid {
        true => line_search::grid(function, accuracy),
        false => line_search::certified(function, accuracy),
    })?;
    Ok((best.argument, best.value, best.upper_bound, best.evaluations))
}

fn json(value: &impl serde::Serialize) -> crate::Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Other(error.into()))
}

/// The findings as JSON.
#[pyfunction]
pub(super) fn verify(objective: Option<&Objective>, options: Bound<'_, PyDict>) -> PyResult<String> {
    let (py, keywords, signals) = (options.py(), Keywords(options), Signals::default());
    let (trials, search, seed) = (keywords.take("trials")?, keywords.take("search")?, keywords.take("seed")?);
    let (claims, replay) = (keywords.take::<Vec<String>>("claims")?, keywords.take::<String>("replay")?);
    let watcher = signals.clone();
    let interrupt = std::sync::Arc::new(move || watcher.poll());
    signals.during(py, || {
        let model = objective.map(|objective| &objective.model);
        let workers = Workers::new(None).until(Stop::new(None, Some(interrupt.clone())));
        let rows = model.map(|model| model.prepare(model.data()?, &workers)).transpose()?;
        let mut run = Verification::new().interrupt(move || interrupt());
        run = trials.into_iter().fold(run, Verification::trials);
        run = search.into_iter().fold(run, Verification::search);
        run = seed.into_iter().fold(run, Verification::seed);
        run = claims.iter().flatten().fold(run, |run, id| run.claim(id));
        run = replay.iter().fold(run, |run, instance| run.replay(instance));
        json(
            &model
                .zip(rows.as_deref())
                .into_iter()
                .fold(run, |run, (model, rows)| run.on(&model.objective, rows))
                .run()?,
        )
    })
}

/// The report as JSON.
#[pyfunction]
pub(super) fn check(py: Python<'_>, objective: &Objective, trials: u64, seed: u64) -> PyResult<String> {
    objective
        .with_rows(py, |objective, rows, workers| json(&check_on(workers, objective, rows, trials, seed)?))
}
