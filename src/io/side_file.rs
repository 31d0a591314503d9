//! The small files beside the data, which are read whole: clients, a linear term, groups.

use std::collections::HashMap;

use super::layout::{Content, Layout};
use super::lines::{Lines, decode};
use super::source::{self, Source};
use super::{Batch, Position, Reading, TableReader, excerpt};
use crate::data::Rows;
use crate::error::Result;

pub(crate) fn read_whole(reading: &Reading) -> Result<Rows<'static>> {
    let (mut reader, mut all) = (TableReader::open(reading)?, Batch::default());
    while let Some(batch) = reader.next_batch()? {
        (0..batch.ids.len()).try_for_each(|at| all.push(&batch, at))?;
    }
    Ok(all.rows)
}

pub(crate) fn read_vector(reading: &Reading) -> Result<Vec<f64>> {
    let rows = read_whole(reading)?;
    if rows.len() > 1 && rows.width() > 1 {
        let message =
            format!("a vector is one row or one column, and this is {} by {}", rows.len(), rows.width());
        return Err(reading.error(Position::default(), message));
    }
    crate::limits::DENSE_COLUMNS.check(rows.width() as u128)?;
    Ok(rows.iter().flat_map(|row| (0..rows.width()).map(move |column| row.get(column))).collect())
}

/// The number of each id's group, and how many groups there are.
pub(crate) fn read_groups(reading: &Reading) -> Result<(HashMap<String, usize>, usize)> {
    let (mut numbers, mut group_of, mut spellings) = (HashMap::new(), HashMap::new(), HashMap::new());
    for (line, id, name) in read_pairs(reading)? {
        let (at, count) = (Position::line(line), numbers.len());
        let group = *numbers.entry(name.clone()).or_insert(count);
        // A slip of the pen makes a group of its own, and so loosens the constraint.
        if group == count
            && let Some(alike) = spellings.insert(name.trim_end_matches('.').to_lowercase(), name.clone())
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

/// The first two fields of each row of a small text file, with its line.
fn read_pairs(reading: &Reading) -> Result<Vec<(u64, String, String)>> {
    let Source::Text(bytes) = source::open(reading)? else {
        return Err(reading.error(Position::default(), "a text file with two columns is expected"));
    };
    let (mut lines, mut pairs) = (Lines::new(bytes, reading), Vec::new());
    let layout = Layout::detect(&mut lines, Content::Labels)?;
    while let Some((number, line)) = lines.next()? {
        match layout.record(&decode(line, reading), reading).as_ref().map(Option::as_deref) {
            Ok(None) => {}
            Ok(Some([first, second, ..])) if !second.is_empty() => {
                pairs.push((number, first.to_string(), second.to_string()))
            }
            _ => {
                return Err(
                    reading.error(Position::line(number), "two fields are expected: an id and its group")
                );
            }
        }
    }
    Ok(pairs)
}
