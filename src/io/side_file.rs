//! The small files beside the data, which are read whole: clients, a vector, values or groups by id.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::columns::is_one_of;
use super::layout::{Content, Layout, Record};
use super::lines::{Lines, decode};
use super::numbering::Numbering;
use super::source::{self, Source};
use super::table::places_by_name;
use super::{Batch, Position, Reading, TableReader, excerpt};
use crate::error::Result;

/// The rows, and the names of their columns.
pub(crate) fn read_whole(reading: &Reading) -> Result<(Batch, Vec<String>)> {
    let (mut reader, mut all) = (TableReader::open(reading)?, Batch::default());
    while let Some(batch) = reader.next_batch()? {
        (0..batch.ids.len()).try_for_each(|at| all.push(&batch, at))?;
    }
    Ok((all, reader.columns.into_iter().map(|(_, name)| name).collect()))
}

/// One row or one column. If its entries are labelled with the `elements`' names, it takes their order.
pub(crate) fn read_vector(reading: &Reading, elements: &[String]) -> Result<Vec<f64>> {
    let (Batch { rows, labels, .. }, names) = read_whole(reading)?;
    if rows.len() > 1 && rows.width() > 1 {
        let message =
            format!("a vector is one row or one column, and this is {} by {}", rows.len(), rows.width());
        return Err(reading.error(Position::default(), message));
    }
    crate::limits::DENSE_COLUMNS.check(rows.width() as u128)?;
    let values: Vec<f64> =
        rows.iter().flat_map(|row| (0..rows.width()).map(move |column| row.get(column))).collect();
    let order = places_by_name(if rows.len() > 1 { &labels } else { &names }, elements)
        .filter(|order| order.len() == values.len());
    Ok(order.map_or(values.clone(), |order| order.into_iter().map(|at| values[at]).collect()))
}

/// What a file says of an id, whose accents it may have composed otherwise.
pub(crate) fn entry_for<T: Copy>(entries: &HashMap<String, T>, id: &str) -> Option<T> {
    let composed = || entries.get(&id.nfc().collect::<String>());
    entries.get(id).or_else(composed).or_else(|| entries.get(&id.nfd().collect::<String>())).copied()
}

/// The number of each id's group.
pub(crate) fn read_groups(reading: &Reading, numbers: &mut Numbering) -> Result<HashMap<String, usize>> {
    let mut group_of = HashMap::new();
    for (line, id, name) in read_pairs(reading, Content::Labels, |_, name| Ok(name.to_owned()))? {
        let group = numbers.number(&name, reading, Position::line(line));
        if *group_of.entry(id.clone()).or_insert(group) != group {
            let message = format!("the id {} is already in another group; rows are id,group", excerpt(&id));
            return Err(reading.error(Position::line(line), message));
        }
    }
    Ok(group_of)
}

/// Each id's number.
pub(crate) fn read_values(reading: &Reading, may_be_infinite: bool) -> Result<HashMap<String, f64>> {
    let parse = |layout: &Layout, field: &str| match field.parse::<f64>() {
        Ok(infinite) if may_be_infinite && infinite.is_infinite() && field.to_lowercase().contains("inf") => {
            Ok(infinite)
        }
        _ => layout.notation.parse(field),
    };
    let mut values = HashMap::new();
    for (line, id, value) in read_pairs(reading, Content::Values, parse)? {
        if values.insert(id.clone(), value).is_some_and(|earlier| earlier != value) {
            return Err(reading.error(
                Position::line(line),
                format_args!("the id {} has another value above", excerpt(&id)),
            ));
        }
    }
    Ok(values)
}

/// The id and the other field in each row of a small text file, with its line.
fn read_pairs<T>(
    reading: &Reading,
    content: Content,
    parse: impl Fn(&Layout, &str) -> Result<T, String>,
) -> Result<Vec<(u64, String, T)>> {
    let Source::Text(bytes) = source::open(reading)? else {
        return Err(reading.error(Position::default(), "a text file with two columns is expected"));
    };
    let (mut lines, mut pairs, is_groups) =
        (Lines::new(bytes, reading), Vec::new(), content == Content::Labels);
    let mut layout = Layout::detect(&mut lines, content)?;
    let is_id = |at: usize| layout.used_width() == 2 && is_one_of(layout.name(at), &["id", "label", "name"]);
    let (id, other) = match content {
        Content::Labels => layout.ends(),
        _ if is_id(1) && !is_id(0) => (1, 0),
        _ => (0, 1),
    };
    if !is_groups && layout.used_width() == 2 {
        layout.require_plain_points(other, reading)?;
    }
    while let Some((number, line)) = lines.next()? {
        match layout.record(number, &decode(line, reading), reading) {
            Ok(Record::EmptyRow | Record::Nothing) => {}
            Ok(Record::Fields(fields))
                if fields.len() > id.max(other)
                    && !fields[other].is_empty()
                    && (is_groups || fields[2..].iter().all(|field| field.is_empty())) =>
            {
                let value = parse(&layout, &fields[other])
                    .map_err(|why| reading.error(Position::field(number, other), why))?;
                pairs.push((number, fields[id].to_string(), value));
            }
            _ => {
                let other = if is_groups { "group" } else { "value" };
                return Err(reading.error(
                    Position::line(number),
                    format_args!("two fields are expected: an id and its {other}"),
                ));
            }
        }
    }
    layout.report(reading);
    Ok(pairs)
}
