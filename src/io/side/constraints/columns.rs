//! What each column of a table of constraints holds.

use super::Elements;
use super::statement::{
    Cells, Limit, NO_SENSE, Number, Statement, is_amount, resembles_a_constraint, sense_of,
};
use crate::error::Result;
use crate::io::columns::is_one_of;
use crate::io::side::labelled::named;
use crate::io::{LabelIndex, Position, Reading, excerpt};

const LIMIT_NAMES: [&str; 8] = ["rhs", "limit", "bound", "b", "value", "budget", "capacity", "total"];
const LEAST_NAMES: [&str; 5] = ["min", "minimum", "lb", "lower", "at least"];
const MOST_NAMES: [&str; 5] = ["max", "maximum", "ub", "upper", "at most"];
const ROW_NAMES: [&str; 7] = ["name", "constraint", "row", "id", "index", "Unnamed: 0", "__index_level_0__"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    /// The coefficients of the element in this row of the data.
    Element(usize),
    Sense,
    /// The limit that the sense refers to.
    Limit,
    Least,
    Most,
    /// The constraint's name, or a remark on it.
    Name,
}

pub(super) struct Columns(Vec<Column>);

fn matches(names: &Cells, elements: &Elements<'_>) -> usize {
    names.0.iter().filter(|name| elements.index.find(name).is_some()).count()
}

/// Whether a line has several ids, and at most a name, a sense and a limit beside them.
pub(super) fn are_mostly_ids(names: &Cells, elements: &Elements<'_>) -> bool {
    let ids = matches(names, elements);
    ids > 1 && ids + 3 >= names.0.len()
}

/// Whether a line is a header with columns of least or most values.
pub(super) fn names_limits(names: &Cells, elements: &Elements<'_>) -> bool {
    let is_limit = |name: &String| is_one_of(name, &LEAST_NAMES) || is_one_of(name, &MOST_NAMES);
    names.0.iter().any(is_limit) && (matches(names, elements) > 0 || names.0.len() > elements.keys.len())
}

/// Whether a comment is a header: it spans the coefficients, and most of its words are ids.
pub(super) fn names_elements(names: &Cells, first_row: &Cells, elements: &Elements<'_>) -> bool {
    let coefficients = first_row.sense_column().unwrap_or(first_row.0.len());
    let spans_them = names.0.len() >= coefficients && names.0.len() <= coefficients.max(first_row.0.len());
    let has_marked_id =
        elements.index.find(names.get(0)).is_some() || !names.get(0).starts_with(['#', '%', '/']);
    spans_them && has_marked_id && 2 * matches(names, elements) > coefficients
}

impl Columns {
    /// The columns of a row without a header: perhaps a name, all the coefficients, the sense and the limit.
    pub fn in_order(line: u64, cells: &Cells, elements: &Elements<'_>, reading: &Reading) -> Result<Self> {
        let refuse = |message: String| Err(reading.error(Position::line(line), message));
        let Some(sense_column) = cells.sense_column() else { return refuse(NO_SENSE.into()) };
        let count = elements.keys.len();
        let names = usize::from(cells.starts_with_text() && sense_column != count);
        if sense_column != names + count {
            let found = sense_column - names;
            return refuse(format!(
                "the row has {found} coefficients for {count} elements; id:number names only some"
            ));
        }
        let mut columns = vec![Column::Name; names];
        columns.extend((0..count).map(Column::Element));
        columns.extend([Column::Sense, Column::Limit]);
        Ok(Self(columns))
    }

    /// The columns under these names. `None` if the line is rather a title.
    pub fn of_header(
        line: u64,
        names: &Cells,
        first_row: &Cells,
        elements: &Elements<'_>,
        reading: &Reading,
    ) -> Result<Option<Self>> {
        // R leaves out the name of the rows' names.
        let is_shifted = first_row.starts_with_text() && elements.index.find(names.get(0)).is_some();
        let name = |column: usize| column.checked_sub(usize::from(is_shifted)).map_or("", |at| names.get(at));
        let width = first_row.0.len().max(names.0.len() + usize::from(is_shifted));

        // Set apart the columns that hold no coefficients.
        let mut columns: Vec<Option<Column>> =
            (0..width).map(|at| own_column(at, name(at), first_row, elements)).collect();
        if let Some(sense_column) = first_row.sense_column() {
            place_limit(&mut columns, sense_column, &name, elements);
        }
        let open: Vec<usize> = (0..columns.len()).filter(|&at| columns[at].is_none()).collect();
        let labels: Vec<&str> = open.iter().map(|&at| name(at)).collect();

        let spans_them = !labels.is_empty() && labels.iter().all(|label| !label.is_empty());
        let filled = names.0.iter().filter(|name| !name.is_empty()).count();
        if !spans_them && 2 * matches(names, elements) < filled.max(1) {
            return Ok(None);
        }
        let Some(rows) = rows_of(&labels, line, elements, reading)? else { return Ok(None) };
        for (at, row) in open.into_iter().zip(rows) {
            columns[at] = Some(Column::Element(row));
        }
        Ok(Some(Self(columns.into_iter().flatten().collect())))
    }

    pub fn statement(&self, line: u64, cells: &Cells, reading: &Reading) -> Result<Statement> {
        let refuse =
            |column: usize, message: String| Err(reading.error(Position::field(line, column), message));
        let number =
            |column: usize, text: &str| Number { place: Position::field(line, column), text: text.into() };
        if let Some(extra) =
            (self.0.len()..cells.0.len()).find(|&at| !cells.is_name(at) && !cells.get(at).is_empty())
        {
            return refuse(extra, format!("{} stands after the last column", excerpt(cells.get(extra))));
        }

        let mut statement = Statement::default();
        for (at, &column) in self.0.iter().enumerate() {
            let cell = cells.get(at);
            match column {
                Column::Sense => {
                    let Some((limit, attached)) = sense_of(cell) else {
                        return refuse(at, "one of <=, = and >= is expected here".into());
                    };
                    let limit_column =
                        self.0.iter().position(|&column| column == Column::Limit).unwrap_or(at + 1);
                    let apart = cells.get(limit_column);
                    if attached.is_empty() {
                        statement.limits.push((limit, number(limit_column, apart)));
                    } else if is_amount(apart) {
                        return refuse(
                            limit_column,
                            format!("the limit {} is followed by another number", excerpt(attached)),
                        );
                    } else {
                        statement.limits.push((limit, number(at, attached)));
                    }
                }
                _ if cell.is_empty() => {}
                Column::Element(row) => statement.coefficients.push((row, number(at, cell))),
                Column::Least if !is_one_of(cell, &["-inf"]) => {
                    statement.limits.push((Limit::AtLeast, number(at, cell)))
                }
                Column::Most if !is_one_of(cell, &["inf"]) => {
                    statement.limits.push((Limit::AtMost, number(at, cell)))
                }
                Column::Name if statement.name.is_none() => statement.name = Some(cell.into()),
                Column::Least | Column::Most | Column::Limit | Column::Name => {}
            }
        }
        if statement.limits.is_empty() {
            return Err(reading.error(Position::line(line), "the constraint has no limit"));
        }
        Ok(statement)
    }
}

/// What a column is, if not coefficients or the limit. The data's ids come before any word of ours.
fn own_column(at: usize, name: &str, first_row: &Cells, elements: &Elements<'_>) -> Option<Column> {
    let sense_column = first_row.sense_column();
    if sense_column == Some(at) {
        Some(Column::Sense)
    } else if elements.index.find(name).is_some() {
        None
    } else if sense_column.is_none() && is_one_of(name, &LEAST_NAMES) {
        Some(Column::Least)
    } else if sense_column.is_none() && is_one_of(name, &MOST_NAMES) {
        Some(Column::Most)
    } else if first_row.is_name(at) || is_one_of(name, &ROW_NAMES) || (at == 0 && name.is_empty()) {
        Some(Column::Name)
    } else {
        None
    }
}

/// The limits are in the column that is named so, or else after the senses, or in the senses' own cells.
fn place_limit<'n>(
    columns: &mut Vec<Option<Column>>,
    sense_column: usize,
    name: &dyn Fn(usize) -> &'n str,
    elements: &Elements<'_>,
) {
    if columns.len() == sense_column + 1 {
        columns.push(None);
    }
    // With numbered names, as pandas gives unnamed columns, the last two are past the ids.
    let is_free = |at: &usize| columns[*at].is_none() && elements.index.find(name(*at)).is_none();
    let next = Some(sense_column + 1).filter(is_free);
    let named = (0..columns.len()).filter(is_free).find(|&at| is_one_of(name(at), &LIMIT_NAMES));
    let is_last = |at: &usize| at + 1 == columns.len() && !name(*at).is_empty();
    // The column after the sense holds the limits if it is the last or has no name. Otherwise a usual name goes first.
    let chosen = match next {
        Some(at) if is_last(&at) || name(at).is_empty() => next,
        _ => named.or(next),
    };
    match chosen {
        Some(at) => columns[at] = Some(Column::Limit),
        None => columns.push(Some(Column::Limit)),
    }
}

/// The data's row for each label, by the rule of all side files. `None` if the labels are no header.
fn rows_of(
    labels: &[&str],
    line: u64,
    elements: &Elements<'_>,
    reading: &Reading,
) -> Result<Option<Vec<usize>>> {
    let refuse = |message: String| Err(reading.error(Position::line(line), message));
    let own = LabelIndex::of(labels.iter().copied())?;
    let rows: Vec<Option<usize>> = labels.iter().map(|label| elements.index.find(label)).collect();
    let unknown: Vec<&str> =
        labels.iter().zip(&rows).filter(|(_, row)| row.is_none()).map(|(label, _)| *label).collect();
    let are_numbers = labels.iter().all(|label| is_amount(label));
    if are_numbers && own.len() < labels.len() {
        return refuse(NO_SENSE.into());
    }
    for column in elements.unused_ids {
        column.refuse_as_source_of(&own, reading)?;
    }

    if unknown.is_empty() {
        let rows: Vec<usize> = rows.into_iter().flatten().collect();
        let mut is_taken = vec![false; elements.keys.len()];
        if let Some(at) = rows.iter().position(|&row| std::mem::replace(&mut is_taken[row], true)) {
            return refuse(format!("the id {} has two columns", excerpt(labels[at])));
        }
        reading.note(Position::line(line), "read as the ids that the coefficients belong to");
        return Ok(Some(rows));
    }

    let is_index =
        own.counts_from(0) || (own.counts_from(1) && elements.keys.iter().all(|key| key.is_plain()));
    let has_no_match = unknown.len() == labels.len();
    if has_no_match && !is_index && resembles_a_constraint(&labels.join(" ")) {
        return refuse(NO_SENSE.into());
    }
    if labels.len() == elements.keys.len() && (is_index || has_no_match) {
        let message = format!(
            "its names ({}) are not the data's ids, so the coefficients go by position",
            named(labels)
        );
        reading.note(Position::line(line), message);
        return Ok(Some((0..labels.len()).collect()));
    }
    if unknown.contains(&"") {
        return refuse("the header has fewer ids than the rows have coefficients".into());
    }
    refuse(format!("no element has the id {}", named(&unknown)))
}
