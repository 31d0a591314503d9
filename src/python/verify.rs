//! Checks of the thesis's claims, and of an objective.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::keywords::Keywords;
use super::objective::Objective;
use super::signals::Signals;
use crate::error::Error;
use crate::runtime::stop::Stop;
use crate::runtime::workers::Workers;
use crate::verify::{Verification, check_on};

fn json(value: &impl serde::Serialize) -> crate::Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Other(error.into()))
}

/// The findings as JSON.
#[pyfunction]
pub(super) fn verify(objective: Option<&Objective>, options: Bound<'_, PyDict>) -> PyResult<String> {
    let py = options.py();
    let keywords = Keywords(options);
    let signals = Signals::default();
    let trials = keywords.take("trials")?;
    let search = keywords.take("search")?;
    let seed = keywords.take("seed")?;
    let claims = keywords.take::<Vec<String>>("claims")?;
    let replay = keywords.take::<String>("replay")?;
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
pub(super) fn check(objective: &Objective, trials: u64, options: Bound<'_, PyDict>) -> PyResult<String> {
    let py = options.py();
    let options = Keywords(options).into_options(&objective.model, &Signals::default())?;
    objective.with_rows(py, |objective, rows, workers| {
        json(&check_on(workers, objective, rows, &options, trials)?)
    })
}
