//! The small files beside the data, which are read whole: clients, a linear term, groups.

use std::collections::HashMap;

use super::labels::spelling;
use super::layout::{Content, Layout, Record};
use super::lines::{Lines, decode};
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

/// The number of each id's group, and how many groups there are.
pub(crate) fn read_groups(reading: &Reading) -> Result<(HashMap<String, usize>, usize)> {
    let (mut numbers, mut group_of, mut spellings) = (HashMap::new(), HashMap::new(), HashMap::new());
    for (line, id, name) in read_pairs(reading)? {
        let (at, count) = (Position::line(line), numbers.len());
        let group = *numbers.entry(name.clone()).or_insert(count);
        // A slip of the pen makes a group of its own, and so loosens the constraint.
        if group == count
            && let Some(alike) = spellings.insert(spelling(&name), name.clone())
        {
            reading.note(at, format_args!("{} and {} are two groups", excerpt(&alike), excerpt(&name)));
        }
        if *group_of.entry(id.clone()).or_insert(group) != group {
            let message = format!("the id {} is already in another group; rows are id,group", excerpt(&id));
            return Err(reading.error(at, message));
        }
    }
    Ok((group_of, numbers.len()))
}

/// The id and the group in each row of a small text file, with its line.
fn read_pairs(reading: &Reading) -> Result<Vec<(u64, String, String)>> {
    let Source::Text(bytes) = source::open(reading)? else {
        return Err(reading.error(Position::default(), "a text file with two columns is expected"));
    };
    let (mut lines, mut pairs) = (Lines::new(bytes, reading), Vec::new());
    let mut layout = Layout::detect(&mut lines, Content::Labels)?;
    let (id, group) = layout.ends();
    while let Some((number, line)) = lines.next()? {
        match layout.record(number, &decode(line, reading), reading) {
            Ok(Record::EmptyRow | Record::Nothing) => {}
            Ok(Record::Fields(fields)) if fields.len() > id.max(group) && !fields[group].is_empty() => {
                pairs.push((number, fields[id].to_string(), fields[group].to_string()));
            }
            _ => {
                return Err(
                    reading.error(Position::line(number), "two fields are expected: an id and its group")
                );
            }
        }
    }
    layout.report(reading);
    Ok(pairs)
}
