//! `drsub cheapest`.

use super::arguments::Cheapest;
use super::console::{Console, Working};
use super::setup::{self, Loaded};
use super::{Failure, Outcome};
use crate::model::options::Options;

pub(super) fn run(Cheapest { target, run, instance, output }: &Cheapest) -> Outcome {
    // Every trial has a total, so weights need none of the user's.
    let halt = setup::halt(run)?;
    let mut options = setup::options(run, &halt, Options::new().total(0.0)).map_err(Failure::Usage)?;
    options.clone().offline_by_default().check().map_err(Failure::Usage)?;
    if run.settings.get("total").is_none() {
        options.constraints.total = None;
    }
    setup::check_outputs(output, setup::sources(instance, run))?;

    let working = Working(Console::new());
    let mut loaded = Loaded::new(instance, run, options, halt, &working.0)?;
    let solution = loaded.solve(run, |model, options| model.cheapest(*target, options))?;
    let report = loaded.report(solution, Vec::new());
    drop(working);
    super::report::deliver(&report, output)
}
