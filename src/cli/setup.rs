//! What the commands that solve have in common: from their flags to options, and from their files to a problem.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::arguments::{Instance, Output, Run};
use super::console::{self, Console};
use super::halt::{GRACE, Halt};
use super::input::{Extras, Input};
use super::named_flags::Given;
use super::report::Report;
use super::{Outcome, constraints};
use crate::catalog::{Model, Value, setting_named};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::feasible::LinearConstraint;
use crate::io::{Batch, Position};
use crate::model::options::Options;
use crate::multilinear::Partition;
use crate::runtime::stop::Status;
use crate::solution::Solution;

pub(super) fn halt(run: &Run) -> Result<Halt> {
    Halt::new(match run.settings.get("time_limit") {
        Some(&Given::Value(Value::Number(seconds))) => Some(seconds),
        _ => None,
    })
}

/// The options that need no file. Those that need one have a stand-in, so that a conflict is found before it is read.
pub(super) fn options(run: &Run, halt: &Halt, mut options: Options) -> Result<Options> {
    let halt = halt.clone();
    options = options.interrupt(move || halt.has_passed(GRACE));
    // The halt has the time limit, since that includes the reading.
    for (name, value) in run.settings.values().filter(|given| given.0 != "time_limit") {
        options = (setting_named(name)?.apply)(options, value)?;
    }
    if run.continuous {
        options = options.discrete(false);
    }

    if run.settings.get("weights").is_some() && options.constraints.total.is_none() {
        return Err(Error::unsupported("weights need a total"));
    }
    if run.groups.is_some() {
        options = options.groups(Partition::cardinality(constraints::capacities(&run.capacity)?.len()));
    }
    if run.constraints.is_some() {
        options = options.constraints(LinearConstraint::new(Rows::default(), &[], &[])?);
    }
    if run.settings.source("minimum").is_some() {
        options = options.minimum(1.0);
    }
    if run.settings.source("start").is_some() {
        options = options.start(&[]);
    }
    Ok(options)
}

/// The files that a command reads.
pub(super) fn sources<'a>(instance: &'a Instance, run: &'a Run) -> Vec<Option<&'a Path>> {
    let sides = instance.parameters.sources().chain(run.settings.sources());
    let sides = sides.map(|source| Some(Path::new(source.1)));
    sides.chain([run.groups.as_deref(), run.constraints.as_deref(), Some(&*instance.file)]).collect()
}

/// Refuses outputs that cannot be written, or would overwrite each other or a file that is `taken`.
pub(super) fn check_outputs<'a>(output: &'a Output, mut taken: Vec<Option<&'a Path>>) -> Outcome {
    for path in [&output.output, &output.plot].into_iter().flatten() {
        console::check_destination(path, &taken)?;
        taken.push(Some(path));
    }
    Ok(())
}

pub(super) fn extras(run: &Run) -> Extras<'_> {
    let groups = run.groups.as_deref().map(Path::as_os_str);
    Extras { per_element: run.settings.sources().collect(), groups, known: None }
}

/// A problem with all its rows in memory.
pub(super) struct Loaded {
    pub input: Input,
    pub all: Arc<Batch>,
    options: Options,
    pub halt: Halt,
}

impl Loaded {
    pub fn new(
        instance: &Instance,
        run: &Run,
        options: Options,
        halt: Halt,
        console: &Console,
    ) -> Outcome<Self> {
        let mut input = Input::new(instance, console, halt.stop(Duration::ZERO), extras(run))?;
        let all = input.load()?;
        let options = constraints::with_data(options, run, &mut input, &all)?;
        Ok(Self { input, all, options, halt })
    }

    /// Asks something of the model. An error gets the file's own place.
    pub fn solve<T>(&mut self, run: &Run, ask: impl FnOnce(&Model<'_>, &Options) -> Result<T>) -> Result<T> {
        let model = self.input.model(Some(&self.all))?;
        let (mut options, _) = constraints::with_given(self.options.clone(), run, &mut self.input, &model)?;
        options.listener = self.input.console.watch("solving");
        ask(&model, &options).map_err(|error| self.input.locate(error, &self.all, 0))
    }

    pub fn report(&self, solution: Solution, history: Vec<(u64, f64)>) -> Report {
        let mut positions = vec![0; self.all.ids.iter().max().map_or(0, |last| last + 1)];
        for (at, &id) in self.all.ids.iter().enumerate() {
            positions[id] = at;
        }
        let mut report =
            Report::new(solution, history, &self.input, |id| self.input.label(&self.all, positions[id]));
        report.name_the_limits(&self.options.constraints, &self.input.group_names);
        conclude(&mut report, &self.input, &self.halt, self.input.reading.was_stopped());
        report
    }
}

/// Says how the run ended, and what was noticed on the way. Its input `was_cut` if a stop has ended the reading.
pub(super) fn conclude(report: &mut Report, input: &Input, halt: &Halt, was_cut: bool) {
    let solution = &mut report.solution;
    let reason = halt.stop(Duration::ZERO).reason().map(|_| halt.status());
    match (reason, solution.status) {
        (Some(status), _) if was_cut => crate::guarantee::Guarantee::mark_partial(solution, status),
        (Some(status), Status::Interrupted) => solution.status = status,
        _ => {}
    }
    let skipped = report.rows_skipped;
    if skipped > 0 {
        input.reading.note(Position::default(), format_args!("{skipped} invalid rows were skipped"));
    }
    if solution.elements_seen == 0 && !was_cut {
        input.reading.note(Position::default(), "there are no rows of data");
    }
    for note in solution.notes.drain(..) {
        input.console.note(note);
    }
    report.notes = input.console.notes();
}
