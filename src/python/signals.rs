//! Ctrl-C while a solver runs.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::runtime::stop::Stop;
use crate::runtime::workers::Workers;

/// Taking the GIL to look for a signal is slow while other threads hold it.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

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

    /// Runs Python code unless the run is already ending. An exception ends it, as Ctrl-C does.
    pub fn call(&self, code: impl FnOnce(Python<'_>) -> PyResult<()>) {
        if self.0.lock().is_ok_and(|state| state.1.is_none())
            && let Err(raised) = Python::attach(code)
        {
            _ = self.0.lock().map(|mut state| state.1 = Some(raised));
        }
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
