//! Objectives: the built-in ones, a Python function, and what can be made of them.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::keywords::Keywords;
use super::rows::{Owners, Table};
use super::signals::Signals;
use crate::catalog::{Model, Recipe, net_cost, objective_named};
use crate::data::Rows;
use crate::model::presolve::description;
use crate::multilinear::{Multilinear, lovasz};
use crate::objective::gradient::gradient_on;
use crate::objective::point::{members_of, workers_for};
use crate::objective::{AnyObjective, PerElement, Shift, WeightedSum};
use crate::runtime::workers::Workers;
use crate::vector::SparseVector;

pub(super) type Point = Vec<(usize, f64)>;

#[pyclass(frozen, module = "drsub._native")]
pub(super) struct Objective {
    pub model: Model<'static>,
    pub owners: Owners,
}

impl Objective {
    /// Another objective on the same data.
    fn derived(&self, objective: AnyObjective<'static>) -> Self {
        Self { model: self.model.with_objective(objective), owners: self.owners.clone() }
    }

    /// Works on the data as the objective reads it, without the GIL.
    pub fn with_rows<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&AnyObjective<'static>, &Rows<'_>, &Workers) -> crate::Result<T> + Send,
    ) -> PyResult<T> {
        Signals::interruptibly(py, |workers| {
            let objective = &self.model.objective;
            let rows = self.model.prepare(self.model.data()?, workers)?;
            work(objective, &rows, &workers_for(objective, None).until(workers.stop.clone()))
        })
    }
}

fn recipe(name: &str, parameters: Bound<'_, PyDict>) -> PyResult<Recipe> {
    let mut recipe = objective_named(name)?;
    let keywords = Keywords(parameters);
    for (name, _) in keywords.0.copy()?.iter().filter(|(_, value)| !value.is_none()) {
        let parameter = recipe.parameter(&name.to_string())?;
        if let Some(value) = keywords.value(parameter)? {
            recipe.set(parameter.name, value)?;
        }
    }
    Ok(recipe)
}

/// What the data of a built-in objective is, such as "graph" or "matrix".
#[pyfunction]
pub(super) fn input_of(name: &str, parameters: Bound<'_, PyDict>) -> PyResult<String> {
    Ok(format!("{:?}", recipe(name, parameters)?.input()).to_lowercase())
}

#[pymethods]
impl Objective {
    #[staticmethod]
    fn built_in(
        py: Python<'_>,
        name: &str,
        data: Option<&Table>,
        parameters: Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let tables = parameters.values().into_iter().filter_map(|value| value.extract::<Py<Table>>().ok());
        let mut owners: Owners = tables.flat_map(|table| table.get().owners.clone()).collect();
        owners.extend(data.into_iter().flat_map(|table| table.owners.clone()));
        let recipe = recipe(name, parameters)?;
        let model = Signals::interruptibly(py, |workers| {
            recipe.check().and_then(|()| recipe.build(data.map(|table| table.rows.clone()), workers))
        })?;
        Ok(Self { model, owners })
    }

    #[staticmethod]
    fn function(
        function: Py<PyAny>,
        len: usize,
        gradient: Option<Py<PyAny>>,
        keywords: Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let function = super::function::new(function, len, gradient, &Keywords(keywords))?;
        Ok(Self {
            model: Model::new(AnyObjective::new(function)).on(Some(Rows::indices(len))),
            owners: Vec::new(),
        })
    }

    #[staticmethod]
    fn sum(py: Python<'_>, terms: Vec<(f64, Py<Self>)>) -> PyResult<Self> {
        let mut sum = WeightedSum::new();
        let mut len = 0;
        for (weight, term) in &terms {
            let model = &term.get().model;
            let term = Signals::interruptibly(py, |workers| model.on_its_rows(workers))?;
            sum = sum.plus(*weight, term)?;
            len = model.data()?.len();
        }
        let owners = terms.iter().flat_map(|(_, term)| term.get().owners.clone()).collect();
        Ok(Self { model: Model::new(AnyObjective::new(sum)).on(Some(Rows::indices(len))), owners })
    }

    fn less(&self, terms: Bound<'_, PyDict>) -> PyResult<Self> {
        let terms = Keywords(terms);
        let cost = net_cost(terms.per_element("cost")?, terms.per_element("bonus")?)?;
        Ok(Self { model: self.model.clone().less(&cost)?, owners: self.owners.clone() })
    }

    fn multilinear(&self, samples: usize, seed: u64) -> PyResult<Self> {
        Ok(self.derived(AnyObjective::new(
            Multilinear::of(self.model.objective.clone()).sampling(samples, seed)?,
        )))
    }

    fn mean_field(&self) -> Self {
        Self { model: self.model.clone().mean_field(), owners: self.owners.clone() }
    }

    fn lifted(&self, py: Python<'_>, x: Point) -> PyResult<Self> {
        let lifted = self.with_rows(py, |objective, rows, _| {
            Ok(Shift::above(&members_of(objective, rows, &SparseVector::new(x)?)?, PerElement::Uniform(1.0))
                .apply(objective.clone()))
        });
        lifted.map(|lifted| self.derived(lifted))
    }

    fn evaluate(&self, py: Python<'_>, x: Point) -> PyResult<f64> {
        Ok(py.detach(|| self.model.evaluate(self.model.data()?, &x))?)
    }

    /// The ids of a point in greedy order, and their gains.
    fn order(&self, py: Python<'_>, x: Point) -> PyResult<(Vec<usize>, Vec<f64>)> {
        self.with_rows(py, |objective, rows, workers| {
            let members: Vec<_> = x.iter().map(|&(id, amount)| (rows.at(id), amount)).collect();
            let described = description::of(objective, &members, Some(0), &workers.stop)?;
            Ok((described.order, described.gains))
        })
    }

    fn gradient<'py>(&self, py: Python<'py>, x: Point) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self
            .with_rows(py, |objective, rows, workers| {
                gradient_on(workers, objective, rows, &SparseVector::new(x)?)
            })?
            .into_pyarray(py))
    }

    fn estimate(&self, py: Python<'_>, x: Point, samples: usize, seed: u64) -> PyResult<(f64, f64)> {
        let estimate = self.with_rows(py, |objective, rows, _| {
            Multilinear::new(objective).sampling(samples, seed)?.estimate(rows, &SparseVector::new(x)?)
        })?;
        Ok((estimate.value, estimate.standard_error))
    }

    fn lovasz(&self, py: Python<'_>, x: Point) -> PyResult<f64> {
        self.with_rows(py, |objective, rows, _| lovasz(objective, rows, &SparseVector::new(x)?))
    }

    fn pipage(&self, py: Python<'_>, x: Point, constraint: Bound<'_, PyDict>) -> PyResult<Vec<usize>> {
        let partition = Keywords(constraint).matroid()?;
        Ok(Signals::interruptibly(py, |workers| {
            self.model.pipage(&SparseVector::new(x)?, &partition, workers)
        })?
        .support())
    }
}
