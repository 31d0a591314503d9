//! The constraints that name elements, and so become options only once the data is read.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::arguments::Run;
use super::input::{Input, column_named};
use super::point;
use crate::catalog::Model;
use crate::error::{Error, Result, require};
use crate::io::{Batch, Extent, LabelIndex, Numbering, Position, excerpt, read_constraints, read_groups};
use crate::model::options::{Options, Start};
use crate::multilinear::Partition;

/// The options with the ends of the box that come from a column or a file.
pub(super) fn with_ends(mut options: Options, input: &Input, all: &Batch) -> Result<Options> {
    let least = options.upper.values()[0].min(0.0);
    options.lower = input.table_of("lower", all, least)?.unwrap_or(options.lower);
    let upper = input.table_of("upper", all, options.lower.values().iter().copied().fold(0.0, f64::max))?;
    Ok(upper.into_iter().fold(options, Options::upper_ends))
}

/// The options with all that needs the rows, but for `--given`.
pub(super) fn with_data(options: Options, run: &Run, input: &mut Input, all: &Batch) -> Result<Options> {
    let mut options = with_ends(options, input, all)?;
    options.minimum = input.table_of("minimum", all, 0.0)?.unwrap_or(options.minimum);
    if let Some(path) = run.settings.source("start") {
        let (labels, amounts): (Vec<String>, Vec<f64>) =
            point::read(path.as_ref(), false)?.into_iter().unzip();
        let (_, ids) = input.pick(&labels.iter().map(String::as_str).collect::<Vec<_>>())?;
        options.start = Some(Start::of_pairs(ids.into_iter().zip(amounts).collect()));
    }
    if let Some(groups) = &run.groups {
        let (partition, names) = partition(input, all, groups, &run.capacity)?;
        options = options.groups(partition);
        options.constraints.group_names = names.iter().map(|name| excerpt(name)).collect();
        input.group_names = names;
    }
    if let Some(path) = &run.constraints {
        let reading = input.other(path, input.plain_format());
        let elements = input.keys(all, 0..all.ids.len());
        options = options.constraints(read_constraints(&reading, &elements, &all.ids, &input.unused_ids)?);
    }
    Ok(options)
}

/// Each capacity with its group's name, or with none for all other groups.
pub(super) fn capacities(words: &[String]) -> Result<Vec<(Option<&str>, usize)>> {
    let mut found: Vec<(Option<&str>, usize)> = Vec::new();
    for word in words {
        let (name, number) = match word.rsplit_once('=') {
            Some((name, number)) => (Some(name.trim()), number),
            None => (None, word.as_str()),
        };
        let capacity = number.trim().parse().ok();
        let is_new = found.iter().all(|(earlier, _)| *earlier != name);
        let wanted = "a whole number, or name=number, once for each group";
        require(capacity.is_some() && is_new, "capacity", wanted, excerpt(word))?;
        found.extend(capacity.map(|capacity| (name, capacity)));
    }
    require(found != [(None, 0)], "capacity", "at least 1", 0)?;
    Ok(found)
}

/// The number of each id's group, and the groups' names.
fn numbered_groups(input: &Input, all: &Batch, source: &Path) -> Result<(Vec<usize>, Vec<String>)> {
    let mut numbers = Numbering::of("groups");
    let mut groups = vec![0; all.ids.iter().max().map_or(0, |last| last + 1)];
    if column_named(source.as_os_str()).is_some() {
        for (at, name) in all.groups.iter().enumerate() {
            let place = Position { line: all.lines.get(at).copied(), column: None };
            groups[all.ids[at]] = numbers.number(name, &input.reading, place);
        }
        return Ok((groups, numbers.names));
    }

    let reading = input.other(source, input.plain_format());
    let elements = input.keys(all, 0..all.ids.len());
    let file = read_groups(&reading, &elements)?;
    file.refuse_ids_of(&input.unused_ids)?;
    for (&id, member) in all.ids.iter().zip(file.entries_for(&elements, Extent::All)?) {
        groups[id] =
            numbers.number(&member.group, &reading, Position { line: Some(member.line), column: None });
    }
    if !input.reading.was_stopped() {
        file.finish(input.row_count(all.ids.len() as u64, all.ids.last().copied()))?;
    }

    // A group whose members are all absent from the data may still be given a capacity.
    let mut names = numbers.names;
    let known: HashSet<String> = names.iter().cloned().collect();
    let absent: BTreeSet<&str> =
        file.entries().iter().map(|member| &*member.group).filter(|name| !known.contains(*name)).collect();
    names.extend(absent.into_iter().map(String::from));
    Ok((groups, names))
}

fn partition(
    input: &Input,
    all: &Batch,
    source: &Path,
    words: &[String],
) -> Result<(Partition, Vec<String>)> {
    let refuse = |reason: String| Error::InvalidParameter { name: "capacity", reason };
    let (groups, mut names) = numbered_groups(input, all, source)?;
    let index = LabelIndex::of(names.iter().map(String::as_str))?;

    let mut stated = vec![None; names.len()];
    let mut default = None;
    for (name, most) in capacities(words)? {
        let Some(name) = name else {
            default = Some(most);
            continue;
        };
        let group =
            index.find(name).ok_or_else(|| refuse(format!("names {}, which is no group", excerpt(name))))?;
        if stated[group].replace(most).is_some() {
            return Err(refuse(format!("names the group {} twice", excerpt(name))));
        }
    }

    // The groups without members are the last, and need no capacity.
    names.truncate(groups.iter().max().map_or(0, |last| last + 1));
    let mut capacities = Vec::new();
    for (name, most) in names.iter().zip(stated) {
        capacities.push(
            most.or(default).ok_or_else(|| refuse(format!("has none for the group {}", excerpt(name))))?,
        );
    }
    Ok((Partition::new(groups, capacities)?, names))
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
    let mut labels = Vec::new();
    let mut amounts = Vec::new();
    for text in &run.given {
        let (label, amount) =
            match text.rsplit_once('=').map(|(label, amount)| (label, amount.trim().parse::<f64>())) {
                Some((label, Ok(amount))) if !label.is_empty() => (label, Some(amount)),
                _ => (text.as_str(), None),
            };
        labels.push(label.trim());
        amounts.push(amount);
    }
    let (picked, ids) = input.pick(&labels)?;
    for column in input.unused_ids.iter() {
        column.note_row_numbers(&input.reading);
    }
    let x: Vec<(usize, f64)> =
        ids.iter().zip(amounts).map(|(&id, x)| (id, x.unwrap_or_else(|| options.upper.get(id)))).collect();
    let options = model.give(options, &input.elements(&picked, 0..picked.ids.len(), 0)?, &x)?;
    Ok((options, ids.into_iter().zip(labels.into_iter().map(Into::into)).collect()))
}
