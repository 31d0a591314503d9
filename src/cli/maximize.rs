//! `drsub maximize`.

use std::collections::HashMap;
use std::time::Duration;

use super::arguments::{Maximize, Run};
use super::bookmark::Bookmark;
use super::console::{self, Console, Working};
use super::halt::{GRACE, Halt};
use super::input::{Extras, Input};
use super::named_flags::Given;
use super::report::Report;
use super::stream::Feeder;
use super::{Failure, Outcome, constraints};
use crate::catalog::{self, Model, ModelStream, Value, setting_named};
use crate::data::Rows;
use crate::driver::proofs;
use crate::error::{Error, Result, require_non_negative};
use crate::feasible::LinearConstraint;
use crate::guarantee::Guarantee;
use crate::io::{Batch, Position};
use crate::model::CompiledModel;
use crate::model::options::Options;
use crate::multilinear::Partition;
use crate::runtime::stop::{Status, Stopped};
use crate::solution::Solution;
use crate::stream::read_checkpoint;

/// Under k and a total, a file of more bytes than this is streamed.
const MOST_LOADED_BYTES: u64 = 1 << 26;
/// A streamed table is loaded for a tighter bound if it has at most this many values.
const MOST_RELOADED: u64 = 1 << 27;

pub(super) fn run(arguments: &Maximize) -> Outcome {
    // Check the flags and the paths, before anything is read.
    let run = &arguments.run;
    let time_limit = match run.settings.get("time_limit") {
        Some(&Given::Value(Value::Number(seconds))) => Some(seconds),
        _ => None,
    };
    let halt = Halt::new(time_limit)?;
    let mut options = options(arguments, &halt).map_err(Failure::Usage)?;
    let streams = options.is_streaming()
        && options.lower.is_all(0.0)
        && !matches!(run.settings.get("lower"), Some(Given::Source(_)));
    check_files(arguments, streams)?;

    // Read what must be held: side files, and all the rows unless they are streamed.
    let working = Working(Console::new());
    let checkpoint = arguments.long_run.resume.as_deref().map(read_checkpoint).transpose()?;
    let bookmark = checkpoint.as_deref().map(Bookmark::decode).transpose()?;
    let groups = run.groups.as_deref().map(std::path::Path::as_os_str);
    let extras = Extras { per_element: run.settings.sources().collect(), groups, known: bookmark.as_ref() };
    let mut input = Input::new(&arguments.instance, &working.0, halt.stop(Duration::ZERO), extras)?;
    let all = if streams && !input.has_values("upper") { input.all.clone() } else { Some(input.load()?) };
    if let Some(all) = all.as_deref() {
        options = constraints::with_rows(constraints::with_ends(options, &input, all)?, run, &input, all)?;
    }
    let model = input.model(all.as_deref())?;
    let (options, given_labels) = constraints::with_given(options, run, &mut input, &model)?;

    // Solve.
    let (mut report, was_cut) = match all.as_deref() {
        Some(all) if !streams => (solve_whole(&input, all, &model, &options)?, input.reading.was_stopped()),
        _ => {
            let mut feeder =
                Feeder::new(ModelStream::new(model.clone(), &options)?, bookmark, &arguments.long_run);
            if let Some(checkpoint) = checkpoint {
                feeder.stream.restore(&checkpoint)?;
            }
            feeder.feed(&mut input)?;
            (summarize(&feeder, &mut input, &model, &options, &given_labels)?, feeder.was_stopped)
        }
    };

    // Say how the run ended, and what was noticed on the way.
    let reason = halt.stop(Duration::ZERO).reason().map(|_| halt.status());
    match (reason, report.solution.status) {
        (Some(status), _) if was_cut => Guarantee::mark_partial(&mut report.solution, status),
        (Some(status), Status::Interrupted) => report.solution.status = status,
        _ => {}
    }
    if report.rows_skipped > 0 {
        input
            .reading
            .note(Position::default(), format_args!("{} invalid rows were skipped", report.rows_skipped));
    }
    if report.solution.elements_seen == 0 && !was_cut {
        input.reading.note(Position::default(), "there are no rows of data");
    }
    for note in report.solution.notes.drain(..) {
        working.0.note(note);
    }
    report.notes = working.0.notes();
    drop(working);
    report.deliver(&arguments.output)
}

fn options(Maximize { run, instance, long_run, .. }: &Maximize, halt: &Halt) -> Result<Options> {
    let halt = halt.clone();
    let mut options = Options::new().interrupt(move || halt.has_passed(GRACE));
    // The halt has the time limit, since that includes the reading.
    for (name, value) in run.settings.values().filter(|given| given.0 != "time_limit") {
        options = (setting_named(name)?.apply)(options, value)?;
    }
    let options = with_placeholders(if run.continuous { options.discrete(false) } else { options }, run)?;
    let size = crate::io::size_of(&instance.file);
    let is_long = size.is_none_or(|size| size > MOST_LOADED_BYTES) || instance.format.grouped;
    let recipe = super::input::recipe(instance)?;
    let is_design = recipe.input() == catalog::Input::Candidates;
    // Facility location that holds its rows anyway gains nothing from a stream.
    let is_held = recipe.reads_distances()
        || instance.format.long
        || (recipe.input() == catalog::Input::Points && (recipe.needs_all_data() || !is_long));
    let has_checkpoints = long_run.checkpoint.is_some() || long_run.resume.is_some();
    let options = if has_checkpoints {
        options.streaming()
    } else if is_design || is_held {
        options.offline_by_default()
    } else if is_long && options.beyond_a_stream().is_none() {
        options.streaming()
    } else {
        options
    };
    options.check()?;
    Ok(options)
}

/// Stands in for the constraints that need the data, so that a conflict is found before that is read.
fn with_placeholders(mut options: Options, run: &Run) -> Result<Options> {
    if run.settings.get("weights").is_some() && options.constraints.total.is_none() {
        return Err(Error::unsupported("weights need a total"));
    } else if run.groups.is_some() {
        options = options.groups(Partition::cardinality(constraints::capacities(&run.capacity)?.len()));
    }
    Ok(if run.constraints.is_some() {
        options.constraints(LinearConstraint::new(Rows::default(), &[], &[])?)
    } else {
        options
    })
}

fn check_files(Maximize { instance, long_run, output, run }: &Maximize, streams: bool) -> Outcome {
    if let Some(seconds) = long_run.checkpoint_interval {
        require_non_negative("the checkpoint interval", seconds)?;
    }
    if (long_run.checkpoint.is_some() || long_run.resume.is_some()) && !streams {
        return Err(Error::unsupported("only a stream, on a box from 0, has checkpoints").into());
    }
    if long_run.checkpoint.as_deref().is_some_and(console::is_standard_output) {
        return Err(Error::unsupported("a checkpoint needs a file, and not standard output").into());
    }
    let sides = instance
        .parameters
        .sources()
        .chain(run.settings.sources())
        .map(|source| Some(std::path::Path::new(source.1)));
    let mut taken: Vec<_> =
        sides.chain([run.groups.as_deref(), run.constraints.as_deref(), Some(&*instance.file)]).collect();
    for path in [&long_run.checkpoint, &output.output, &output.plot] {
        path.iter().try_for_each(|path| console::check_destination(path, &taken))?;
        taken.extend([path.as_deref(), long_run.resume.as_deref()]);
    }
    // Whatever else stands there is the user's, and perhaps the only copy.
    let is_occupied =
        |path: &&std::path::Path| path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    if let Some(path) = long_run.checkpoint.as_deref().filter(is_occupied) {
        let refuse = |error| Error::Other(format!("{} is left as it is, as {error}", path.display()).into());
        Bookmark::decode(&read_checkpoint(path)?).map_err(refuse)?;
    }
    Ok(())
}

fn solve_whole(input: &Input, all: &Batch, model: &Model<'_>, options: &Options) -> Result<Report> {
    let mut options = options.clone();
    options.listener = input.console.watch("solving");
    let (solution, stream) = model.maximize(&options).map_err(|error| input.locate(error, all, 0))?;
    let positions: HashMap<usize, usize> = all.ids.iter().copied().zip(0..).collect();
    let history = stream.map(|stream| stream.history().to_vec()).unwrap_or_default();
    Ok(Report::new(solution, history, input, |id| input.label(all, positions[&id])))
}

fn summarize(
    feeder: &Feeder<'_>,
    input: &mut Input,
    model: &Model<'_>,
    options: &Options,
    given: &HashMap<usize, String>,
) -> Result<Report> {
    input.console.begin("solving", None);
    let mut solution = feeder.stream.result()?;
    if options.wants_bound() && !feeder.was_stopped {
        let is_small = input.all.is_some()
            || solution.elements_seen.saturating_mul(input.columns.len().max(1) as u64) <= MOST_RELOADED;
        let can_tighten = input.can_read_again() && is_small && !feeder.has_earlier_input();
        match can_tighten.then(|| tighten(&mut solution, input, model, options)) {
            Some(Err(error)) if Stopped::reason_of(&error).is_some() => solution.status = Status::Interrupted,
            None | Some(Err(Error::LimitExceeded { .. } | Error::OutOfMemory { .. })) => {
                input.console.note(
                    "the bound is the one that a single pass allows, as the data cannot be held for another"
                        .into(),
                );
            }
            Some(tightened) => tightened?,
        }
    }
    let label = |id| {
        given.get(&id).or(feeder.bookmark.labels.get(&id)).cloned().unwrap_or_else(|| input.default_label(id))
    };
    Ok(Report::new(solution, feeder.stream.inner.history().to_vec(), input, label))
}

fn tighten(solution: &mut Solution, input: &mut Input, model: &Model<'_>, options: &Options) -> Result<()> {
    let contents = input.contents.clone();
    let all = input.load();
    input.contents = contents;
    let all = all?;
    // A bound over some of the rows would be none.
    if input.reading.was_stopped() || all.ids.len() as u64 != solution.elements_seen {
        return Ok(());
    }
    let mut options = options.clone();
    options.listener = input.console.watch("bounding");
    let options = &options.started();
    let rows = input.elements(&all, 0..all.ids.len(), 0)?;
    let rows = model.prepare(&rows, &options.workers(&model.objective))?;
    proofs::tighten(&CompiledModel::new(model.objective.clone(), &rows, options)?, solution)
}
