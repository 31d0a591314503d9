//! Runs and streams, and their solutions as dictionaries.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::keywords::Keywords;
use super::objective::{Objective, Point};
use super::rows::{Owners, Table};
use super::signals::Signals;
use crate::catalog::{Model, ModelStream};
use crate::driver::calls;
use crate::driver::frontier::Limits;
use crate::model::options::Options;
use crate::objective::function::Ledger;
use crate::solution::Solution;

fn fields(py: Python<'_>, solution: Solution) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    let ids = |ids: &[usize]| ids.iter().map(|&id| id as i64).collect::<Vec<_>>().into_pyarray(py);
    fields.set_item("indices", ids(&solution.indices))?;
    fields.set_item("order", ids(&solution.order))?;
    fields.set_item("gains", solution.gains.into_pyarray(py))?;
    if !solution.representatives.is_empty() {
        let representatives = solution.representatives.iter().map(|id| id.map_or(-1, |id| id as i64));
        fields.set_item("representatives", representatives.collect::<Vec<_>>().into_pyarray(py))?;
        fields.set_item("loads", solution.loads.into_pyarray(py))?;
    }
    fields.set_item("x", solution.x.into_pyarray(py))?;
    fields.set_item("gradient", solution.gradient.map(|gradient| gradient.into_pyarray(py)))?;
    let multipliers = solution.multipliers.map(|own| {
        (own.total, own.groups.into_pyarray(py), own.constraints.into_pyarray(py), own.is_support_fixed)
    });
    fields.set_item("multipliers", multipliers)?;
    fields.set_item("spent", solution.spent)?;
    fields.set_item("spent_bound", solution.spent_bound)?;
    fields.set_item("value", solution.value)?;
    fields.set_item("guarantee", solution.guarantee)?;
    fields.set_item("guarantee_note", solution.guarantee_note)?;
    fields.set_item("upper_bound", solution.upper_bound)?;
    fields.set_item("efficiency", solution.efficiency)?;
    fields.set_item("elements_seen", solution.elements_seen)?;
    fields.set_item("elements_stored", solution.elements_stored)?;
    fields.set_item("oracle_calls", solution.oracle_calls)?;
    fields.set_item("calls", solution.calls)?;
    fields.set_item("warning", solution.warning)?;
    fields.set_item("notes", pyo3::types::PyTuple::new(py, solution.notes)?)?;
    fields.set_item("status", solution.status.name())?;
    Ok(fields)
}

/// One call of `maximize`, `frontier` or `cheapest`, with what it leaves behind of the user's function.
#[pyclass(frozen, module = "drsub._native")]
pub(super) struct Run {
    objective: Py<Objective>,
    options: Options,
    signals: Signals,
    /// The best point of a run that has ended in an exception.
    rescued: Arc<Mutex<Option<Solution>>>,
}

#[pymethods]
impl Run {
    #[new]
    fn new(objective: Py<Objective>, keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        let signals = Signals::default();
        let rescued = Arc::<Mutex<Option<Solution>>>::default();
        let keeper = rescued.clone();
        let mut options = Keywords(keywords)
            .into_options(&objective.get().model, &signals)?
            .on_failure(move |best| keep(&keeper, best));
        options.ledger = Some(Arc::new(Ledger::new(options.max_calls)));
        options.defers_order = true;
        Ok(Self { objective, options, signals, rescued })
    }

    fn maximize<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.one(py, |model| Ok(model.maximize(&self.options)?.0))
    }

    fn cheapest<'py>(&self, py: Python<'py>, target: f64) -> PyResult<Bound<'py, PyDict>> {
        self.one(py, |model| model.cheapest(target, &self.options))
    }

    fn over_totals<'py>(&self, py: Python<'py>, totals: Vec<f64>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.frontier(py, Limits::Total(&totals))
    }

    fn over_ks<'py>(&self, py: Python<'py>, ks: Vec<usize>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.frontier(py, Limits::K(&ks))
    }

    fn rescued<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let rescued = self.rescued.lock().ok().and_then(|mut rescued| rescued.take());
        rescued.map(|solution| fields(py, solution)).transpose()
    }

    /// The ids of the solution in greedy order, and their gains, for the calls that the run has left.
    fn order(&self, py: Python<'_>, x: Point, value: f64) -> PyResult<(Vec<usize>, Vec<f64>)> {
        let (indices, x) = x.into_iter().unzip();
        let mut solution = Solution { indices, x, value, ..Solution::default() };
        let model = &self.objective.get().model;
        let options = self.options.clone().without_a_time_limit();
        self.signals
            .during(py, || calls::order_later(&mut solution, &model.objective, model.data()?, &options))?;
        Ok((solution.order, solution.gains))
    }
}

impl Run {
    fn one<'py>(
        &self,
        py: Python<'py>,
        ask: impl FnOnce(&Model<'static>) -> crate::Result<Solution> + Send,
    ) -> PyResult<Bound<'py, PyDict>> {
        let solve = || {
            let solution = ask(&self.objective.get().model)?;
            // Ctrl-C is raised in place of this solution.
            if solution.calls > 0 {
                keep(&self.rescued, solution.clone());
            }
            Ok(solution)
        };
        fields(py, self.signals.during(py, solve)?)
    }

    fn frontier<'py>(&self, py: Python<'py>, limits: Limits<'_>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let solutions =
            self.signals.during(py, || self.objective.get().model.frontier(limits, &self.options))?;
        solutions.into_iter().map(|solution| fields(py, solution)).collect()
    }
}

fn keep(place: &Mutex<Option<Solution>>, solution: Solution) {
    if let Ok(mut place) = place.lock() {
        *place = Some(solution);
    }
}

#[pyclass(module = "drsub._native")]
pub(super) struct Stream {
    stream: ModelStream<'static>,
    signals: Signals,
    _owners: Owners,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(objective: &Objective, options: Bound<'_, PyDict>) -> PyResult<Self> {
        let signals = Signals::default();
        let stream = ModelStream::new(
            objective.model.clone(),
            &Keywords(options).into_options(&objective.model, &signals)?,
        )?;
        Ok(Self { stream, signals, _owners: objective.owners.clone() })
    }

    fn push(&mut self, py: Python<'_>, table: &Table) -> PyResult<&'static str> {
        Ok(self.signals.during(py, || self.stream.push_batch(&table.rows))?.name())
    }

    fn screen(&self, py: Python<'_>, table: &Table) -> PyResult<Vec<usize>> {
        self.signals.during(py, || self.stream.screen(&table.rows))
    }

    fn skip(&mut self, count: u64) {
        self.stream.inner.skip(count);
    }

    fn elements_seen(&self) -> u64 {
        self.stream.inner.elements_seen()
    }

    fn result<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let solution = self.signals.during(py, || self.stream.result())?;
        let rows = self.stream.rows_of(&solution).map(|rows| {
            let is_sparse = rows.is_sparse();
            let values: Vec<f64> = rows.iter().flat_map(|row| row.values()).copied().collect();
            let columns: Vec<usize> =
                rows.iter().flat_map(|row| row.columns().unwrap_or_default()).copied().collect();
            let lengths: Vec<usize> = rows.iter().map(|row| row.values().len()).collect();
            (rows.width(), values.into_pyarray(py), is_sparse.then(|| (columns.into_pyarray(py), lengths)))
        });
        fields(py, solution).and_then(|fields| fields.set_item("rows", rows).map(|()| fields))
    }

    fn checkpoint(&self) -> Vec<u8> {
        self.stream.inner.checkpoint()
    }

    fn restore(&mut self, py: Python<'_>, checkpoint: &[u8]) -> PyResult<()> {
        self.signals.during(py, || self.stream.restore(checkpoint))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.signals.during(py, || self.stream.inner.save(path))
    }

    fn load(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.signals.during(py, || self.stream.load(&path))
    }
}
