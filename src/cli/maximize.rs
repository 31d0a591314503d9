//! `drsub maximize`.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use super::arguments::Maximize;
use super::bookmark::Bookmark;
use super::console::{self, Console, Working};
use super::halt::Halt;
use super::input::{Extras, Input};
use super::report::{self, Report};
use super::setup::{self, Loaded};
use super::stream::Feeder;
use super::{Failure, Outcome, constraints};
use crate::catalog::{self, Model, ModelStream};
use crate::driver::proofs;
use crate::error::{Error, Result, require_non_negative};
use crate::model::CompiledModel;
use crate::model::options::Options;
use crate::runtime::stop::{Status, Stopped};
use crate::solution::Solution;
use crate::stream::read_checkpoint;

/// Under k and a total, a file of more bytes than this is streamed.
const MOST_LOADED_BYTES: u64 = 1 << 26;
/// A streamed table is loaded for a tighter bound if it has at most this many values.
const MOST_RELOADED: u64 = 1 << 27;

pub(super) fn run(arguments: &Maximize) -> Outcome {
    // Check the flags and the paths, before anything is read.
    let Maximize { run, instance, output, .. } = arguments;
    let halt = setup::halt(run)?;
    let options = options(arguments, &halt).map_err(Failure::Usage)?;
    let streams =
        options.is_streaming() && options.lower.is_all(0.0) && run.settings.source("lower").is_none();
    check_files(arguments, streams)?;

    let working = Working(Console::new());
    let report = if streams {
        in_one_pass(arguments, options, &halt, &working.0)?
    } else {
        let mut loaded = Loaded::new(instance, run, options, halt, &working.0)?;
        let (solution, history) = loaded.solve(run, |model, options| {
            let (solution, stream) = model.maximize(options)?;
            Ok((solution, stream.map(|stream| stream.history().to_vec()).unwrap_or_default()))
        })?;
        loaded.report(solution, history)
    };
    drop(working);
    report::deliver(&report, output)
}

fn in_one_pass(
    arguments: &Maximize,
    mut options: Options,
    halt: &Halt,
    console: &Console,
) -> Outcome<Report> {
    // Read what must be held: side files, and all the rows only if the objective or the box needs them.
    let Maximize { run, instance, long_run, .. } = arguments;
    let checkpoint = long_run.resume.as_deref().map(read_checkpoint).transpose()?;
    let bookmark = checkpoint.as_deref().map(Bookmark::decode).transpose()?;
    let extras = Extras { known: bookmark.as_ref(), ..setup::extras(run) };
    let mut input = Input::new(instance, console, halt.stop(Duration::ZERO), extras)?;
    let all = if input.has_values("upper") { Some(input.load()?) } else { input.all.clone() };
    if let Some(all) = all.as_deref() {
        options = constraints::with_data(options, run, &mut input, all)?;
    }
    let model = input.model(all.as_deref())?;
    let (options, given_labels) = constraints::with_given(options, run, &mut input, &model)?;

    let mut feeder = Feeder::new(ModelStream::new(model.clone(), &options)?, bookmark, long_run);
    if let Some(checkpoint) = checkpoint {
        feeder.stream.restore(&checkpoint)?;
    }
    feeder.feed(&mut input)?;
    let mut report = summarize(&feeder, &mut input, &model, &options, &given_labels)?;
    setup::conclude(&mut report, &input, halt, feeder.was_stopped);
    Ok(report)
}

fn options(Maximize { run, instance, long_run, .. }: &Maximize, halt: &Halt) -> Result<Options> {
    let options = setup::options(run, halt, Options::new())?;
    let size = crate::io::size_of(&instance.file);
    let is_long = size.is_none_or(|size| size > MOST_LOADED_BYTES) || instance.format.grouped;
    let recipe = super::input::recipe(instance)?;
    let is_offline = matches!(recipe.input(), catalog::Input::Candidates | catalog::Input::Contributions);
    // Facility location that holds its rows anyway gains nothing from a stream.
    let is_held = recipe.reads_distances()
        || instance.format.long
        || (recipe.input() == catalog::Input::Points && (recipe.needs_all_data() || !is_long));
    let has_checkpoints = long_run.checkpoint.is_some() || long_run.resume.is_some();
    let options = if has_checkpoints {
        options.streaming()
    } else if is_offline || is_held {
        options.offline_by_default()
    } else if is_long && options.beyond_a_stream().is_none() {
        options.streaming()
    } else {
        options
    };
    options.check()?;
    Ok(options)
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
    let mut taken = setup::sources(instance, run);
    long_run.checkpoint.iter().try_for_each(|path| console::check_destination(path, &taken))?;
    taken.extend([long_run.checkpoint.as_deref(), long_run.resume.as_deref()]);
    setup::check_outputs(output, taken)?;

    // Whatever else stands there is the user's, and perhaps the only copy.
    let is_occupied = |path: &&Path| path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    if let Some(path) = long_run.checkpoint.as_deref().filter(is_occupied) {
        let refuse = |error| Error::Other(format!("{} is left as it is, as {error}", path.display()).into());
        Bookmark::decode(&read_checkpoint(path)?).map_err(refuse)?;
    }
    Ok(())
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
