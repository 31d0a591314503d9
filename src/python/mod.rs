//! `drsub._native`, which the package in `drsub/` wraps with conversions, types and docstrings.

mod function;
mod keywords;
mod objective;
mod rows;
mod run;
mod signals;
mod toolkit;
mod verify;

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::error::Error;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Io { path, source } => match source.raw_os_error() {
                Some(number) => PyOSError::new_err((number, source.to_string(), path)),
                None => std::io::Error::new(source.kind(), format!("{path}: {source}")).into(),
            },
            Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            // A callback's exception comes back as it was raised.
            Error::Other(other) => other
                .downcast()
                .map_or_else(|other| PyValueError::new_err(other.to_string()), |raised| *raised),
            other => PyValueError::new_err(other.to_string()),
        }
    }
}

/// Runs Python code from inside a solver, which has released the GIL.
fn call_back<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> crate::Result<T> {
    Python::attach(call).map_err(|raised| Error::Other(Box::new(raised)))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::objective::{Objective, input_of};
    #[pymodule_export]
    use super::rows::Table;
    #[pymodule_export]
    use super::run::{Run, Stream};
    #[pymodule_export]
    use super::toolkit::{compose, round_randomly, search};
    #[pymodule_export]
    use super::verify::{check, verify};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
