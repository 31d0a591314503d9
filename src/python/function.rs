//! A Python function as an objective.

use std::path::PathBuf;

use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::call_back;
use super::keywords::Keywords;
use crate::objective::function::{Deliver, Evaluated, Point, dense, dense_rows, sorted_ids};
use crate::objective::{Function, Properties};

/// With a `batch_size` above 1, `function` takes a matrix or a list of sets, and yields a result for each.
pub(super) fn new(
    function: Py<PyAny>,
    len: usize,
    gradient: Option<Py<PyAny>>,
    keywords: &Keywords<'_>,
) -> PyResult<Function<'static>> {
    crate::runtime::limits::ROWS_IN_MEMORY.check(len as u128)?;
    let is = |name| keywords.take(name).map(|declared| declared == Some(true));
    let declared = Properties {
        non_negative: is("non_negative")?,
        monotone: is("monotone")?,
        concave: is("concave")?,
        set_function: is("set_function")?,
        ..Properties::new().serial()
    };
    let callback = Callback {
        function,
        len,
        takes_sets: declared.set_function,
        returns_gradient: is("returns_gradient")?,
        batch_size: keywords.take("batch_size")?.unwrap_or(1),
    };

    let returns_gradient = callback.returns_gradient;
    let batch_size = callback.batch_size;
    let source = move |points: &[&Point<'_>], deliver: &mut Deliver<'_>| callback.evaluate(points, deliver);
    let mut function = Function::from_source(Some(len), batch_size, source).declare(declared);
    if returns_gradient {
        function = function.with_gradient_from_the_source();
    }
    if let Some(gradient) = gradient {
        function = function.with_fallible_gradient(move |x| {
            call_back(|py| slopes(&gradient.bind(py).call1((PyArray1::from_slice(py, x),))?))
        });
    }
    if let Some(noise) = keywords.take("noise")? {
        function = function.noise(noise)?;
    }
    if let Some(path) = keywords.take::<PathBuf>("journal")? {
        function = function.journal(path)?;
    }
    Ok(function)
}

fn slopes(gradient: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    Ok(gradient.extract::<PyReadonlyArray1<'_, f64>>()?.as_array().to_vec())
}

struct Callback {
    function: Py<PyAny>,
    len: usize,
    takes_sets: bool,
    returns_gradient: bool,
    batch_size: usize,
}

impl Callback {
    fn evaluate(&self, points: &[&Point<'_>], deliver: &mut Deliver<'_>) -> crate::Result<()> {
        if self.batch_size == 1 {
            return deliver(call_back(|py| self.read(&self.call_on_one(py, points[0])?))?);
        }
        // The outer result is Python's, and the inner one that of the delivery.
        call_back(|py| {
            for returned in self.call_on_many(py, points)?.try_iter()? {
                if let Err(error) = deliver(self.read(&returned?)?) {
                    return Ok(Err(error));
                }
            }
            Ok(Ok(()))
        })?
    }

    fn call_on_one<'py>(&self, py: Python<'py>, point: &Point<'_>) -> PyResult<Bound<'py, PyAny>> {
        let function = self.function.bind(py);
        if self.takes_sets {
            function.call1((sorted_ids(point),))
        } else {
            function.call1((dense(self.len, point).into_pyarray(py),))
        }
    }

    fn call_on_many<'py>(&self, py: Python<'py>, points: &[&Point<'_>]) -> PyResult<Bound<'py, PyAny>> {
        let function = self.function.bind(py);
        if self.takes_sets {
            return function.call1((points.iter().map(|point| sorted_ids(point)).collect::<Vec<_>>(),));
        }
        let matrix = Array2::from_shape_vec((points.len(), self.len), dense_rows(self.len, points));
        function.call1((matrix.expect("there is a row for each point").into_pyarray(py),))
    }

    fn read(&self, returned: &Bound<'_, PyAny>) -> PyResult<Evaluated> {
        if !self.returns_gradient {
            return Ok(returned.extract::<f64>()?.into());
        }
        let (value, gradient) = returned.extract()?;
        Ok(Evaluated { value, gradient: Some(slopes(&gradient)?.into()) })
    }
}
