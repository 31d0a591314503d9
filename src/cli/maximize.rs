//! `drsub maximize`.

use std::collections::HashMap;
use std::time::Duration;

use super::arguments::{Maximize, Run};
use super::bookmark::Bookmark;
use super::console::{self, Console, Working};
use super::halt::{GRACE, Halt};
use super::input::Input;
use super::report::Report;
use super::stream::Feeder;
use super::{Failure, Outcome};
use crate::catalog::Model;
use crate::error::{Error, Result, require, require_non_negative};
use crate::guarantee::Claim;
use crate::io::{Batch, Position, excerpt, read_groups};
use crate::maximize::Ground;
use crate::multilinear::Partition;
use crate::offline::Knapsack;
use crate::options::Options;
use crate::solution::Solution;
use crate::stop::{Status, Stopped};
use crate::stream::read_checkpoint;

/// A streamed table is loaded for a tighter bound if it has at most this many values.
const MOST_RELOADED: u64 = 1 << 27;

pub(super) fn run(arguments: &Maximize) -> Outcome {
    let halt = Halt::new(arguments.long_run.time_limit)?;
    let options = options(&arguments.run, &halt)?;
    check_files(arguments, &options)?;
    let working = Working(Console::new());
    let checkpoint = arguments.long_run.resume.as_deref().map(read_checkpoint).transpose()?;
    let bookmark = checkpoint.as_deref().map(Bookmark::decode).transpose()?;
    let mut input =
        Input::new(&arguments.instance, &working.0, halt.stop(Duration::ZERO), bookmark.as_ref())?;
    let streams = options.is_streaming() && arguments.run.lower == 0.0;
    let all = if streams { input.all.clone() } else { Some(input.load()?) };
    let model = input.model(all.as_deref())?;
    let (options, given_labels) = with_given(options, &arguments.run, &mut input, &model)?;

    let (mut report, was_cut) = match all.as_deref().filter(|_| !streams) {
        Some(all) => {
            (solve_whole(&input, all, &model, options, &arguments.run)?, input.reading.was_stopped())
        }
        None => {
            let mut feeder = Feeder::new(model.stream(&options)?, bookmark, &arguments.long_run);
            checkpoint.map_or(Ok(()), |checkpoint| feeder.stream.inner.restore(&checkpoint))?;
            feeder.feed(&mut input)?;
            (summarize(&feeder, &mut input, &model, &options, &given_labels)?, feeder.was_stopped)
        }
    };
    let reason = halt.stop(Duration::ZERO).reason().map(|_| halt.status());
    match (reason, report.solution.status) {
        (Some(status), _) if was_cut => Claim::withdraw(&mut report.solution, status),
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
    report.notes = working.0.notes();
    drop(working);
    report.deliver(&arguments.output)
}

fn options(run: &Run, halt: &Halt) -> Outcome<Options> {
    let halt = halt.clone();
    let options = Options::new()
        .seed(run.seed)
        .bound(run.bound)
        .lower(run.lower)
        .upper(run.upper)
        .thesis_parameters(run.thesis_parameters)
        .low_memory(run.low_memory)
        .interrupt(move || halt.has_passed(GRACE))
        .maybe(run.k, Options::k)
        .maybe(run.algorithm, Options::algorithm)
        .maybe((run.discrete || run.continuous).then_some(run.discrete), Options::discrete)
        .maybe(run.total.map(Knapsack::total).transpose()?, Options::constraint)
        // The groups themselves need the ids, which come with the data.
        .maybe(run.capacity.map(Partition::cardinality), Options::constraint)
        .maybe(run.offline, Options::offline)
        .maybe(run.epsilon, Options::epsilon)
        .maybe(run.tau, Options::tau)
        .maybe(run.line_search, Options::line_search)
        .maybe(run.rounding, Options::rounding)
        .maybe(run.samples, Options::samples)
        .maybe(run.steps, Options::steps)
        .maybe(run.search_limit, Options::search_limit)
        .maybe(run.threads, Options::threads);
    options.check().map_err(Failure::Usage)?;
    Ok(options)
}

fn check_files(Maximize { instance, long_run, output, run }: &Maximize, options: &Options) -> Outcome {
    long_run
        .checkpoint_interval
        .map_or(Ok(()), |seconds| require_non_negative("the checkpoint interval", seconds))?;
    if (long_run.checkpoint.is_some() || long_run.resume.is_some())
        && (!options.is_streaming() || run.lower != 0.0)
    {
        return Err(Error::unsupported("only a stream, on a box from 0, has checkpoints").into());
    }
    if long_run.checkpoint.as_deref().is_some_and(console::is_standard_output) {
        return Err(Error::unsupported("a checkpoint needs a file, and not standard output").into());
    }
    let sides = [&instance.parameters.clients, &instance.parameters.linear, &run.groups];
    let mut taken: Vec<_> = sides.into_iter().map(Option::as_deref).chain([Some(&*instance.file)]).collect();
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

/// The options with `--given`, and the labels of those elements.
fn with_given(
    options: Options,
    run: &Run,
    input: &mut Input,
    model: &Model<'_>,
) -> Result<(Options, HashMap<usize, String>)> {
    if run.given.is_empty() {
        return Ok((options, HashMap::new()));
    } else if !input.can_read_again() {
        return Err(Error::unsupported("--given looks its rows up first, which a pipe does not allow"));
    }
    let with_amount =
        |text| Some(str::rsplit_once(text, '=')?).and_then(|(label, x)| Some((label, x.parse().ok()?)));
    let given = run.given.iter().map(|text| {
        with_amount(text).filter(|given: &(&str, f64)| !given.0.is_empty()).unwrap_or((text, run.upper))
    });
    let (labels, amounts): (Vec<&str>, Vec<f64>) = given.unzip();
    let (picked, ids) = input.pick(&labels)?;
    let x: Vec<(usize, f64)> = ids.iter().copied().zip(amounts).collect();
    let options = model.give(options, &input.elements(&picked, 0..picked.ids.len(), 0)?, &x)?;
    Ok((options, ids.into_iter().zip(labels.into_iter().map(Into::into)).collect()))
}

fn solve_whole(
    input: &Input,
    all: &Batch,
    model: &Model<'_>,
    mut options: Options,
    run: &Run,
) -> Result<Report> {
    if let (Some(path), Some(capacity)) = (&run.groups, run.capacity) {
        options = options.constraint(read_partition(input, all, path, capacity)?);
    }
    input.console.begin("solving", None);
    let (solution, stream) = model.maximize(&options).map_err(|error| input.locate(error, all, 0))?;
    let positions: HashMap<usize, usize> = all.ids.iter().copied().zip(0..).collect();
    let history = stream.map(|stream| stream.history().to_vec()).unwrap_or_default();
    Ok(Report::new(solution, history, input, |id| input.label(all, positions[&id])))
}

fn read_partition(input: &Input, all: &Batch, path: &std::path::Path, capacity: usize) -> Result<Partition> {
    let reading = input.other(path, input.plain_format());
    let (group_of, count) = read_groups(&reading)?;
    let mut groups = vec![0; all.ids.iter().max().map_or(0, |last| last + 1)];
    for (at, &id) in all.ids.iter().enumerate() {
        let label = input.label(all, at);
        let missing =
            || reading.error(Position::default(), format_args!("the id {} has no group", excerpt(&label)));
        groups[id] = *group_of.get(&label).ok_or_else(missing)?;
    }
    require(capacity > 0, "capacity", "at least 1", capacity)?;
    Partition::new(groups, vec![capacity; count])
}

fn summarize(
    feeder: &Feeder<'_>,
    input: &mut Input,
    model: &Model<'_>,
    options: &Options,
    given: &HashMap<usize, String>,
) -> Result<Report> {
    input.console.begin("solving", None);
    let mut solution = feeder.stream.inner.result()?;
    if options.bound && !feeder.was_stopped {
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
    input.console.begin("bounding", None);
    let rows = input.elements(&all, 0..all.ids.len(), 0)?;
    let rows = model.prepare(&rows, &options.workers(&model.objective))?;
    Ground::new(model.objective.clone(), &rows, options)?.tighten(solution)
}
