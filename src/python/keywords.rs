//! Keyword arguments as options and parameters.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::rows::Table;
use super::signals::Signals;
use crate::catalog::{Form, Model, Parameter, SETTINGS, Value};
use crate::error::abridged;
use crate::feasible::LinearConstraint;
use crate::model::options::Options;
use crate::multilinear::Partition;
use crate::objective::PerElement;

/// A message shows this many characters of a value.
const MOST_SHOWN: usize = 60;

/// Named values, of which those that are `None` count as absent.
pub(super) struct Keywords<'py>(pub Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        let short = |text: String| abridged(&text, MOST_SHOWN);
        let refuse = |error: T::Error| {
            let why = error.into().value(value.py()).to_string();
            PyValueError::new_err(format!("{name} cannot be {}: {}", short(format!("{value:?}")), short(why)))
        };
        if value.is_none() { Ok(None) } else { value.extract().map(Some).map_err(refuse) }
    }

    pub fn per_element(&self, name: &str) -> PyResult<Option<PerElement>> {
        Ok(if self.0.get_item(name)?.is_some_and(|value| value.len().is_ok()) {
            self.take::<Vec<f64>>(name)?.map(|values| PerElement::Each(values.into()))
        } else {
            self.take(name)?.map(PerElement::Uniform)
        })
    }

    pub fn value(&self, &Parameter { name, form, .. }: &Parameter) -> PyResult<Option<Value>> {
        Ok(match form {
            Form::Switch => self.take::<bool>(name)?.map(|switch| Value::Whole(switch.into())),
            Form::Count => self.take(name)?.map(Value::Whole),
            Form::Number => self.take(name)?.map(Value::Number),
            Form::Choice(_) => self.take(name)?.map(Value::Name),
            Form::PerElement | Form::Vector => self.per_element(name)?.map(Value::Numbers),
            Form::Table => self.take::<Py<Table>>(name)?.map(|table| Value::Table(table.get().rows.clone())),
        })
    }

    fn partition(&self) -> PyResult<Option<Partition>> {
        match (self.take::<Vec<usize>>("groups")?, self.take::<Vec<usize>>("capacities")?) {
            (Some(groups), Some(capacities)) => Ok(Some(Partition::new(groups, capacities)?)),
            (None, None) => Ok(None),
            _ => Err(PyValueError::new_err("groups and capacities go together")),
        }
    }

    /// The constraint of a rounding.
    pub fn matroid(&self) -> PyResult<Partition> {
        match (self.take("k")?, self.partition()?) {
            (Some(k), None) => Ok(Partition::cardinality(k)),
            (None, Some(partition)) => Ok(partition),
            _ => Err(PyValueError::new_err("give either k, or groups and capacities")),
        }
    }

    pub fn into_options(self, model: &Model<'_>, signals: &Signals) -> PyResult<Options> {
        let watcher = signals.clone();
        let signals = signals.clone();
        let mut options = Options::new().interrupt(move || watcher.poll());
        if let Some(listener) = self.take::<Py<PyAny>>("progress")? {
            options = options.progress(move |share, value| {
                signals.call(|py| listener.call1(py, (share, value)).map(drop))
            });
        }
        for setting in SETTINGS.iter() {
            if let Some(value) = self.value(&setting.parameter)? {
                options = (setting.apply)(options, &value)?;
            }
        }
        options.constraints.groups = self.partition()?;
        options.constraints.group_names = self.take::<Vec<String>>("group_names")?.unwrap_or_default().into();
        let constraint_names = self.take::<Vec<String>>("constraint_names")?.unwrap_or_default();
        if let Some((table, lower, upper)) = self.take::<(Py<Table>, Vec<f64>, Vec<f64>)>("constraints")? {
            let mut linear = LinearConstraint::new(table.get().rows.clone(), &lower, &upper)?;
            linear.names = constraint_names;
            options = options.constraints(linear);
        }
        if let Some(given) = self.take::<Vec<(usize, f64)>>("given")?.filter(|given| !given.is_empty()) {
            options = model.give(options, model.data()?, &given)?;
        }
        self.0.keys().iter().next().map_or(Ok(options), |name| {
            Err(PyTypeError::new_err(format!(
                "there is no option {}",
                abridged(&format!("{name:?}"), MOST_SHOWN)
            )))
        })
    }
}
