//! The name of each element's group.
//!
//! Both columns may be text, so it takes the data's ids to tell the columns apart, and a header from a row.

use std::collections::HashSet;
use std::rc::Rc;

use super::labelled::{Key, Labelled};
use super::sheet::{Sheet, lines_of};
use crate::error::Result;
use crate::io::columns::is_one_of;
use crate::io::layout::{Content, Holds, Row};
use crate::io::number::is_number;
use crate::io::{Delimiter, LabelIndex, Position, Reading, excerpt, listed};

const GROUP_NAMES: [&str; 2] = ["group", "groups"];

/// An element's group, and the line that says so.
#[derive(Clone)]
pub(crate) struct Membership {
    pub group: Rc<str>,
    pub line: u64,
}

impl PartialEq for Membership {
    fn eq(&self, other: &Self) -> bool {
        self.group == other.group
    }
}

pub(crate) fn read_groups(reading: &Reading, elements: &[Key]) -> Result<Labelled<Membership>> {
    let mut lines = lines_of(reading)?;
    lines.reading.format.header = Some(false);
    let mut sheet = Sheet::new(lines, Content::Labels)?;
    let mut rows = Vec::new();
    let mut headroom = crate::runtime::memory::Headroom::default();
    while let Some(row) = sheet.next_row()? {
        super::check_length(reading, row.0, rows.len(), elements.len())?;
        headroom.grow(row.1.iter().map(|cell| cell.len() + size_of::<[String; 2]>()).sum())?;
        crate::runtime::memory::push(&mut rows, row)?;
    }
    if rows.is_empty() {
        return Err(sheet.refusal("there is no group in it"));
    }

    // Find the ids, and set the header apart.
    let ids = LabelIndex::of(elements.iter().map(|key| key.label.as_str()))?;
    let id_column = id_column(&sheet, &rows, &ids);
    if has_header(&rows, id_column, &ids) {
        let header = rows.remove(0);
        sheet.layout.sample.retain(|row| row.0 != header.0);
        sheet.layout.header = Some(header);
    }
    rows.iter().try_for_each(|row| refuse_cut_names(&sheet, row))?;
    let are_ids = |cell: &str| !is_number(cell) && ids.find(cell).is_some();
    if id_column.is_none() && cells(&rows, 0).all(are_ids) {
        return Err(sheet.refusal("it has the ids, but no column of groups"));
    }
    let group_column = group_column(&sheet, &rows, id_column)?;

    let mut groups = Labelled::new(reading, "group");
    for row in &rows {
        let id = id_column.map(|column| sheet.cell(row, column, "id")).transpose()?;
        let group = sheet.cell(row, group_column, "group")?.into();
        groups.push(id, Membership { group, line: row.0 }, row.0)?;
    }
    Ok(groups)
}

fn cells(rows: &[Row], column: usize) -> impl Iterator<Item = &str> {
    rows.iter().filter_map(move |(_, cells)| cells.get(column).map(String::as_str))
}

fn has_repeats(rows: &[Row], column: usize) -> bool {
    let mut seen = HashSet::new();
    cells(rows, column).any(|cell| !seen.insert(cell))
}

/// Whether a column is the row numbers that pandas or R saves under an empty name.
fn is_unnamed_index(rows: &[Row], column: usize) -> bool {
    let mut cells = cells(rows, column);
    column == 0 && cells.next() == Some("") && cells.all(|cell| cell.parse::<u64>().is_ok())
}

/// The first of the columns that have the most of the data's ids. A saved index yields to any other.
fn id_column(sheet: &Sheet, rows: &[Row], ids: &LabelIndex) -> Option<usize> {
    let mut columns = sheet.layout.filled_columns();
    if columns.len() < 2 {
        return None;
    }
    if columns.len() > 2 {
        columns.retain(|&at| !is_unnamed_index(rows, at));
    }
    let is_named_group = |at: usize| rows[0].1.get(at).is_some_and(|name| is_one_of(name, &GROUP_NAMES));
    let matches = |at: usize| cells(rows, at).filter_map(|cell| ids.find(cell)).collect::<HashSet<_>>().len();
    columns.into_iter().min_by_key(|&at| (is_named_group(at), std::cmp::Reverse(matches(at))))
}

fn has_header(rows: &[Row], id_column: Option<usize>, ids: &LabelIndex) -> bool {
    let is_known = |cell: &str| ids.find(cell).is_some();
    let has_spare_row = rows.len() > ids.len();
    let Some(column) = id_column else { return has_spare_row };
    let first = rows[0].1.get(column).map_or("", String::as_str);
    if first.is_empty() {
        return true;
    }
    // Where the file has as many rows as the data, an unknown first id is rather a misspelt one.
    let is_like_a_name =
        !is_number(first) || rows[0].1.iter().all(|cell| is_number(cell)) && rows.len() == ids.len() + 1;
    let is_named_so = is_one_of(first, &["id", "label", "name"]);
    !is_known(first) && (is_named_so || (is_like_a_name && has_spare_row))
}

/// The only column beside the ids, or the one that is named so, or else the first whose entries repeat.
fn group_column(sheet: &Sheet, rows: &[Row], id_column: Option<usize>) -> Result<usize> {
    let layout = &sheet.layout;
    let mut others = layout.filled_columns();
    others.retain(|&at| Some(at) != id_column);
    if others.len() > 1 {
        others.retain(|&at| !layout.is_index(at));
    }
    if let Some(named) = others.iter().copied().find(|&at| is_one_of(layout.name(at), &GROUP_NAMES)) {
        return Ok(named);
    }
    if others.len() < 2 {
        return Ok(others.first().copied().unwrap_or(0));
    }

    if others.iter().any(|&at| has_repeats(rows, at)) {
        others.retain(|&at| has_repeats(rows, at));
    }
    // Numbers may as well be rents or sizes.
    if others.len() > 1 && layout.columns[others[0]] == Holds::Numbers {
        let several = listed(others.iter().map(|&at| layout.describe(at)), 5);
        return Err(
            sheet.refusal(format_args!("any of {several} may hold the groups; name one of them group"))
        );
    }
    let chosen = layout.describe(others[0]);
    let note = format!("the groups are taken from {chosen}; a column named group would come first");
    sheet.reading.note(Position::default(), note);
    Ok(others[0])
}

/// Between spaces, a word after the group may be the rest of its name, unless a header names that column.
fn refuse_cut_names(sheet: &Sheet, (line, cells): &Row) -> Result<()> {
    let layout = &sheet.layout;
    let named_columns = layout.header.as_ref().map_or(2, |header| header.1.len());
    let is_cut = layout.delimiter == Delimiter::Space
        && cells.len() > named_columns
        && (cells.len() != layout.used_width() || !cells[named_columns..].iter().all(|cell| is_number(cell)));
    if !is_cut {
        return Ok(());
    }
    let name = excerpt(&cells[1..].join(" "));
    let message =
        format!("{name} may be one name or several fields; put names with spaces in quotes, or use commas");
    Err(sheet.reading.error(Position::line(*line), message))
}
