//! Keyword arguments as options.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::catalog::{Model, Named};
use crate::multilinear::Partition;
use crate::objective::PerElement;
use crate::offline::{Knapsack, Offline};
use crate::options::Options;
use crate::stop::{Stop, duration};
use crate::workers::Workers;

/// Taking the GIL to look for a signal is slow while other threads hold it.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// Named values, of which those that are `None` count as absent.
pub(super) struct Keywords<'py>(pub Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        let refuse = |error: T::Error| {
            PyValueError::new_err(format!("{name} cannot be {value:?}: {}", error.into().value(value.py())))
        };
        if value.is_none() { Ok(None) } else { value.extract().map(Some).map_err(refuse) }
    }

    pub fn choice<T: Named>(&self, name: &str) -> PyResult<Option<T>> {
        Ok(self.take::<String>(name)?.map(|name| T::from_name(&name)).transpose()?)
    }

    pub fn per_element(&self, name: &str) -> PyResult<Option<PerElement>> {
        #[derive(FromPyObject)]
        enum Numbers {
            Each(Vec<f64>),
            Uniform(f64),
        }
        Ok(self.take(name)?.map(|numbers| match numbers {
            Numbers::Each(values) => PerElement::Each(values.into()),
            Numbers::Uniform(value) => PerElement::Uniform(value),
        }))
    }

    pub fn partition(&self) -> PyResult<Option<Partition>> {
        match (self.take::<Vec<usize>>("groups")?, self.take::<Vec<usize>>("capacities")?) {
            (Some(groups), Some(capacities)) => Ok(Some(Partition::new(groups, capacities)?)),
            (None, None) => Ok(None),
            _ => Err(PyValueError::new_err("groups and capacities go together")),
        }
    }

    pub fn finish(self) -> PyResult<()> {
        self.0
            .keys()
            .iter()
            .next()
            .map_or(Ok(()), |name| Err(PyTypeError::new_err(format!("there is no option {name:?}"))))
    }

    pub fn into_options(self, model: &Model<'_>, signals: &Signals) -> PyResult<Options> {
        let signals = signals.clone();
        let mut options = Options::new()
            .interrupt(move || signals.poll())
            .maybe(self.take("k")?, Options::k)
            .maybe(self.choice("algorithm")?, Options::algorithm)
            .maybe(self.take("discrete")?, Options::discrete)
            .maybe(self.take("epsilon")?, Options::epsilon)
            .maybe(self.take("tau")?, Options::tau)
            .maybe(self.take("thesis_parameters")?, Options::thesis_parameters)
            .maybe(self.choice("line_search")?, Options::line_search)
            .maybe(self.take("low_memory")?, Options::low_memory)
            .maybe(self.choice("rounding")?, Options::rounding)
            .maybe(self.take("samples")?, Options::samples)
            .maybe(self.choice::<Offline>("offline")?, Options::offline)
            .maybe(self.take("search_limit")?, Options::search_limit)
            .maybe(self.take("steps")?, Options::steps)
            .maybe(self.take("bound")?, Options::bound)
            .maybe(self.take("seed")?, Options::seed)
            .maybe(self.take("threads")?, Options::threads)
            .maybe(
                self.take("time_limit")?.map(|seconds| duration("time_limit", seconds)).transpose()?,
                Options::time_limit,
            );
        options = match (self.take("total")?, self.take::<Vec<f64>>("weights")?, self.partition()?) {
            (None, None, partition) => options.maybe(partition, Options::constraint),
            (Some(total), None, None) => options.constraint(Knapsack::total(total)?),
            (Some(total), Some(weights), None) => options.constraint(Knapsack::weighted(&weights, total)?),
            _ => return Err(PyValueError::new_err("weights need a total, and groups take none")),
        };
        options.lower = self.per_element("lower")?.unwrap_or(options.lower);
        options.upper = self.per_element("upper")?.unwrap_or(options.upper);
        if let Some(given) = self.take::<Vec<(usize, f64)>>("given")?.filter(|given| !given.is_empty()) {
            options = model.give(options, model.data()?, &given)?;
        }
        self.finish().map(|()| options)
    }
}

/// Ctrl-C, noticed while the GIL is released and raised afterwards.
#[derive(Clone, Default)]
pub(super) struct Signals(Arc<Mutex<(Option<Instant>, Option<PyErr>)>>);

impl Signals {
    pub fn poll(&self) -> bool {
        let Ok(mut state) = self.0.lock() else { return false };
        if state.1.is_some() || state.0.get_or_insert_with(Instant::now).elapsed() < SIGNAL_INTERVAL {
            return state.1.is_some();
        }
        state.0 = None;
        // Another thread may hold the GIL and want this lock.
        drop(state);
        let Err(raised) = Python::attach(|py| py.check_signals()) else { return false };
        self.0.lock().map(|mut state| state.1 = Some(raised)).is_ok()
    }

    /// Does the work without the GIL, on threads that Ctrl-C stops.
    pub fn interruptibly<T: Send>(
        py: Python<'_>,
        work: impl FnOnce(&Workers) -> crate::Result<T> + Send,
    ) -> PyResult<T> {
        let signals = Self::default();
        let watcher = signals.clone();
        let workers = Workers::new(None).until(Stop::new(None, Some(Arc::new(move || watcher.poll()))));
        signals.during(py, || work(&workers))
    }

    /// Does the work without the GIL.
    pub fn during<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> crate::Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = py.detach(work);
        self.0.lock().ok().and_then(|mut state| state.1.take()).map_or_else(|| Ok(outcome?), Err)
    }
}
