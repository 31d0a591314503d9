//! A number for each element or client: down a column or along a row, with or without labels.

use super::labelled::Labelled;
use super::sheet::{Sheet, lines_of};
use crate::error::Result;
use crate::io::columns::is_one_of;
use crate::io::layout::{Content, Holds, Layout, Row};
use crate::io::money::Amounts;
use crate::io::{Delimiter, Position, Reading, listed};

const ID_NAMES: [&str; 3] = ["id", "label", "name"];

/// What is known of the values before their file is read.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'w> {
    /// The flag, whose name picks a column among several.
    pub flag: &'static str,
    /// The name of the data's own column of ids.
    pub id_column: Option<&'w str>,
    pub count: Option<usize>,
}

pub(crate) fn read_values(reading: &Reading, wanted: Wanted<'_>) -> Result<Labelled<f64>> {
    let mut sheet = Sheet::new(lines_of(reading)?, Content::Amounts)?;
    if sheet.layout.sample.is_empty() {
        return Err(sheet.refusal("there is no value in it"));
    }
    match first_column_across(&sheet.layout, wanted) {
        Some(first) => read_across(&mut sheet, first, wanted),
        None => read_down(&mut sheet, wanted),
    }
}

/// If the values stand in one row, the column in which they begin. The row's own name may come before.
fn first_column_across(layout: &Layout, wanted: Wanted<'_>) -> Option<usize> {
    let width = layout.used_width();
    let has_row_name =
        layout.columns[0] == Holds::Text || (layout.header.is_some() && layout.name(0).is_empty());
    let first = usize::from(has_row_name);
    if (first..width).any(|at| layout.columns[at] == Holds::Text) {
        return None;
    }

    // Two cells are an id and its value, unless two values are wanted.
    let count = width.saturating_sub(first);
    let is_wide = count > 2 || (count == 2 && wanted.count == Some(2));
    let is_under_numbered_labels = layout.header.is_none() && layout.sample.len() == 2 && count > 2;
    (is_wide && (layout.sample.len() == 1 || is_under_numbered_labels)).then_some(first)
}

fn read_across(sheet: &mut Sheet, first: usize, wanted: Wanted<'_>) -> Result<Labelled<f64>> {
    let mut rows: Vec<Row> = sheet.layout.header.iter().cloned().collect();
    while let Some(row) = sheet.next_row()? {
        if rows.len() == 2 {
            return Err(sheet
                .reading
                .error(Position::line(row.0), "the values are one row, and this is another"));
        }
        rows.push(row);
    }
    let Some(row) = rows.pop() else { return Err(sheet.refusal("there is no value in it")) };
    let header = rows.pop();

    let columns = first..sheet.layout.used_width();
    let cells = columns.clone().map(|at| Ok((Position::field(row.0, at), sheet.cell(&row, at, "value")?)));
    let cells = cells.collect::<Result<Vec<_>>>()?;
    let mut amounts = Amounts::of(&cells, sheet.layout.delimiter, &sheet.reading)?;
    let mut values = Labelled::new(&sheet.reading, "value");
    for (column, (place, cell)) in columns.zip(cells) {
        let label = header.as_ref().map(|header| sheet.cell(header, column, "id")).transpose()?;
        let value = parse(&mut amounts, cell, wanted).map_err(|why| sheet.reading.error(place, why))?;
        values.push(label, value, row.0)?;
    }
    Ok(values)
}

fn read_down(sheet: &mut Sheet, wanted: Wanted<'_>) -> Result<Labelled<f64>> {
    let id_column = id_column(&sheet.layout, wanted);
    let value_column = value_column(sheet, id_column, wanted)?;

    // The first rows show how the numbers are written.
    let mut first_rows = Vec::new();
    while first_rows.len() < sheet.layout.sample.len() {
        let Some(row) = sheet.next_row()? else { break };
        first_rows.push(row);
    }
    let cells = first_rows.iter().filter_map(|(line, cells)| {
        Some((Position::field(*line, value_column), cells.get(value_column)?.as_str()))
    });
    let mut amounts = Amounts::of(&cells.collect::<Vec<_>>(), sheet.layout.delimiter, &sheet.reading)?;

    let mut values = Labelled::new(&sheet.reading, "value");
    let mut first_rows = first_rows.into_iter();
    for count in 1.. {
        let Some(row) = first_rows.next().map_or_else(|| sheet.next_row(), |row| Ok(Some(row)))? else {
            break;
        };
        super::check_length(&sheet.reading, row.0, count, values.len())?;
        if row.1.iter().skip(sheet.layout.used_width()).any(|cell| !cell.is_empty()) {
            let advice = if sheet.layout.delimiter == Delimiter::Space {
                "; put an id with spaces in quotes"
            } else {
                ""
            };
            let message = format!("the row has more fields than the others{advice}");
            return Err(sheet.reading.error(Position::line(row.0), message));
        }
        let label = id_column.map(|column| sheet.cell(&row, column, "id")).transpose()?;
        let value = parse(&mut amounts, sheet.cell(&row, value_column, "value")?, wanted)
            .map_err(|why| sheet.reading.error(Position::field(row.0, value_column), why))?;
        values.push(label, value, row.0)?;
    }
    Ok(values)
}

/// The column that is named as ids are; else the first of text; else the first that is no index.
fn id_column(layout: &Layout, wanted: Wanted<'_>) -> Option<usize> {
    let filled = layout.filled_columns();
    if filled.len() < 2 {
        return None;
    }
    let named = |names: &[&str]| filled.iter().copied().find(|&at| is_one_of(layout.name(at), names));
    let text = filled.iter().copied().find(|&at| layout.columns[at] == Holds::Text);
    let own: Vec<usize> = filled.iter().copied().filter(|&at| !layout.is_index(at)).collect();
    let numbered = match own[..] {
        [only] => filled.iter().copied().find(|&at| at != only),
        [first, second] if names_the_values(layout.name(first), wanted) => Some(second),
        _ => own.first().copied(),
    };
    named(wanted.id_column.as_slice()).or(named(&ID_NAMES)).or(text).or(numbered).or(Some(filled[0]))
}

fn names_the_values(name: &str, wanted: Wanted<'_>) -> bool {
    is_one_of(name, &[wanted.flag, wanted.flag.trim_end_matches('s')])
}

/// The only column of numbers beside the ids, or the one that has the flag's name.
fn value_column(sheet: &Sheet, id_column: Option<usize>, wanted: Wanted<'_>) -> Result<usize> {
    let layout = &sheet.layout;
    let mut others = layout.filled_columns();
    others.retain(|&at| Some(at) != id_column);
    let mut numbers = others.clone();
    numbers.retain(|&at| layout.columns[at] == Holds::Numbers && !layout.is_index(at));

    let named = others.iter().copied().find(|&at| names_the_values(layout.name(at), wanted));
    match (named, &numbers[..]) {
        (Some(column), _) | (None, &[column]) => Ok(column),
        // Reading the last column names the cell that is no number.
        (None, []) => Ok(others.last().copied().unwrap_or(0)),
        (None, several) => {
            let several = listed(several.iter().map(|&at| layout.describe(at)), 5);
            let flag = wanted.flag;
            Err(sheet.refusal(format_args!("any of {several} may hold the values; name one of them {flag}")))
        }
    }
}

fn parse(amounts: &mut Amounts, cell: &str, wanted: Wanted<'_>) -> Result<f64, String> {
    if wanted.flag == "upper" && is_one_of(cell, &["inf", "+inf", "infinity", "+infinity", "∞"]) {
        return Ok(f64::INFINITY);
    }
    amounts.parse(cell)
}
