//! The constraints that name elements, and so become options only once the data is read.

use std::collections::HashMap;
use std::path::Path;

use super::arguments::Run;
use super::input::{Input, column_named};
use crate::catalog::Model;
use crate::error::{Error, Result, require};
use crate::io::{Batch, Numbering, Position, entry_for, excerpt, read_constraints, read_groups};
use crate::multilinear::Partition;
use crate::options::Options;

/// The options with the ends of the box that come from a column or a file.
pub(super) fn with_ends(mut options: Options, input: &Input, all: &Batch) -> Result<Options> {
    let least = options.upper.values()[0].min(0.0);
    options.lower = input.table_of("lower", all, least)?.unwrap_or(options.lower);
    let upper = input.table_of("upper", all, options.lower.values().iter().copied().fold(0.0, f64::max))?;
    Ok(upper.into_iter().fold(options, Options::upper_ends))
}

pub(super) fn with_rows(mut options: Options, run: &Run, input: &Input, all: &Batch) -> Result<Options> {
    if let Some(groups) = &run.groups {
        let (partition, names) = partition(input, all, groups, &run.capacity)?;
        options = options.groups(partition);
        options.constraints.group_names = names.iter().map(|name| excerpt(name)).collect();
    }
    if let Some(path) = &run.constraints {
        let elements: Vec<(String, usize)> =
            (0..all.ids.len()).map(|at| (input.label(all, at), all.ids[at])).collect();
        options = options.constraints(read_constraints(&input.other(path, input.plain_format()), &elements)?);
    }
    Ok(options)
}

/// Each capacity with its group's name, or with none for all other groups.
pub(super) fn capacities(words: &[String]) -> Result<Vec<(Option<&str>, usize)>> {
    let mut found: Vec<(Option<&str>, usize)> = Vec::new();
    for word in words {
        let (name, most) =
            word.rsplit_once('=').map_or((None, word.as_str()), |(name, most)| (Some(name), most));
        let most = most.parse().ok().filter(|_| found.iter().all(|earlier| earlier.0 != name));
        require(
            most.is_some(),
            "capacity",
            "a whole number, or name=number, once for each group",
            excerpt(word),
        )?;
        found.extend(most.map(|most| (name, most)));
    }
    require(found != [(None, 0)], "capacity", "at least 1", 0).map(|()| found)
}

fn partition(
    input: &Input,
    all: &Batch,
    source: &Path,
    words: &[String],
) -> Result<(Partition, Vec<String>)> {
    let (reading, mut numbers) = (input.other(source, input.plain_format()), Numbering::of("groups"));
    let group_of = column_named(source.as_os_str())
        .is_none()
        .then(|| read_groups(&reading, &mut numbers))
        .transpose()?;
    let mut groups = vec![0; all.ids.iter().max().map_or(0, |last| last + 1)];
    for (at, &id) in all.ids.iter().enumerate() {
        let label = input.label(all, at);
        let missing =
            || reading.error(Position::default(), format_args!("the id {} has no group", excerpt(&label)));
        groups[id] = match (&group_of, all.groups.get(at)) {
            (None, Some(name)) => numbers.number(
                name,
                &input.reading,
                Position { line: all.lines.get(at).copied(), column: None },
            ),
            _ => group_of.as_ref().and_then(|group_of| entry_for(group_of, &label)).ok_or_else(missing)?,
        };
    }
    let (given, refuse) = (capacities(words)?, |reason| Error::InvalidParameter { name: "capacity", reason });
    if let Some(name) =
        given.iter().filter_map(|given| given.0).find(|&name| numbers.names.iter().all(|known| known != name))
    {
        return Err(refuse(format!("names {}, which is no group", excerpt(name))));
    }
    let capacity = |name: &String| {
        let found = [Some(name.as_str()), None]
            .into_iter()
            .find_map(|wanted| given.iter().find(|given| given.0 == wanted));
        found.map(|given| given.1).ok_or_else(|| refuse(format!("has none for the group {}", excerpt(name))))
    };
    let capacities = numbers.names.iter().map(capacity).collect::<Result<Vec<_>>>()?;
    Ok((Partition::new(groups, capacities)?, numbers.names))
}

/// The options with `--given`, and the labels of those elements.
pub(super) fn with_given(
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
        |text| Some(str::rsplit_once(text, '=')?).and_then(|(label, x)| Some((label, Some(x.parse().ok()?))));
    let given = run.given.iter().map(|text| {
        with_amount(text).filter(|given: &(&str, Option<f64>)| !given.0.is_empty()).unwrap_or((text, None))
    });
    let (labels, amounts): (Vec<&str>, Vec<Option<f64>>) = given.unzip();
    let (picked, ids) = input.pick(&labels)?;
    let x: Vec<(usize, f64)> =
        ids.iter().zip(amounts).map(|(&id, x)| (id, x.unwrap_or_else(|| options.upper.get(id)))).collect();
    let options = model.give(options, &input.elements(&picked, 0..picked.ids.len(), 0)?, &x)?;
    Ok((options, ids.into_iter().zip(labels.into_iter().map(Into::into)).collect()))
}
