//! Rows of numbers from delimited text.

use super::batch::{Batch, batch_rows};
use super::columns::Role;
use super::fields::{Delimiter, OPEN_QUOTE};
use super::layout::{Content, Holds, Layout, Record};
use super::lines::{Lines, decode};
use super::long_table::LongColumns;
use super::money::Amounts;
use super::number::{DecimalMark, is_number, leading_number};
use super::{Position, Reading, Shape, UnusedIds, excerpt};
use crate::data::Rows;
use crate::error::{Error, Result};

pub(super) struct TextTable {
    lines: Lines,
    parser: RowParser,
    pub long: Option<LongColumns>,
    next_row: usize,
    /// The first of the empty rows since the last row of data.
    empty_row: Option<u64>,
    /// An error that waits until the rows before it have been handed over.
    failure: Option<Error>,
}

struct RowParser {
    layout: Layout,
    roles: Vec<Role>,
    /// A row may end here: only trailing separators follow.
    least_fields: usize,
    /// The columns that a flag names though they look like text, as sums of money do.
    money: Vec<(usize, Amounts)>,
    has_noted_empty_row: bool,
    reading: Reading,
}

enum Parsed {
    Row,
    /// It is no element, but has its number among the rows, as in pandas or a spreadsheet.
    EmptyRow,
    Nothing,
}

impl TextTable {
    pub fn new(mut lines: Lines) -> Result<Self> {
        let layout = Layout::detect(&mut lines, Content::Values)?;
        let reading = lines.reading.clone();
        let long = layout.long_columns(&reading)?;
        let roles = match long {
            _ if layout.sample.is_empty() => Vec::new(),
            Some(long) => long.roles(layout.used_width()),
            None => layout.table_roles(&reading)?,
        };
        if let Some((line, _)) = layout.sample.first()
            && !roles.contains(&Role::Value)
        {
            return Err(reading
                .error(Position::line(*line), "no column holds numbers; --delimiter names the separator"));
        }
        if !layout.sample.is_empty() && long.is_none() {
            layout.require_matrix(&roles, &reading)?;
        }
        (0..roles.len())
            .filter(|&at| roles[at] == Role::Value)
            .try_for_each(|at| layout.require_plain_points(at, &reading))?;
        let mut money = Vec::new();
        for at in (0..roles.len()).filter(|&at| roles[at] == Role::Value && layout.columns[at] == Holds::Text)
        {
            let cells = layout
                .sample
                .iter()
                .filter_map(|(line, row)| Some((Position::field(*line, at), row.get(at)?.as_str())));
            money.push((at, Amounts::of(&cells.collect::<Vec<_>>(), layout.delimiter, &reading)?));
        }
        let least_fields = roles.iter().rposition(|&role| role != Role::Empty).map_or(0, |last| last + 1);
        Ok(Self {
            lines,
            long,
            parser: RowParser { layout, roles, least_fields, money, has_noted_empty_row: false, reading },
            next_row: 0,
            empty_row: None,
            failure: None,
        })
    }

    /// For each value of a row, its column in the file and that column's name.
    pub fn value_columns(&self) -> Vec<(usize, String)> {
        let columns = (0..self.parser.roles.len()).filter(|&at| self.parser.roles[at] == Role::Value);
        columns.map(|at| (at, self.parser.layout.name(at).into())).collect()
    }

    /// The names of all the columns, which are empty without a header.
    pub fn names(&self) -> Vec<String> {
        (0..self.parser.roles.len()).map(|at| self.parser.layout.name(at).into()).collect()
    }

    pub fn unused_ids(&self) -> Vec<UnusedIds> {
        self.parser.layout.unused_ids(&self.parser.roles)
    }

    pub fn has_header(&self) -> bool {
        self.parser.layout.header.is_some()
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let width = self.parser.roles.iter().filter(|&&role| role == Role::Value).count();
        let mut values = Vec::with_capacity(batch_rows(width) * width);
        let mut batch = Batch::default();
        while self.failure.is_none() && batch.ids.len() < batch_rows(width) {
            match self.read_row(&mut values, &mut batch) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => self.failure = Some(error),
            }
            values.truncate(batch.ids.len() * width);
        }
        if batch.ids.is_empty() {
            return self.failure.take().map_or(Ok(None), Err);
        }
        Ok(Some(Batch { rows: Rows::dense(batch.ids.len(), width, values)?, ..batch }))
    }

    /// Whether there was another line.
    #[inline]
    fn read_row(&mut self, values: &mut Vec<f64>, batch: &mut Batch) -> Result<bool> {
        let Some((number, line)) = self.lines.next()? else {
            self.parser.layout.report(&self.parser.reading);
            return Ok(false);
        };
        let before = values.len();
        let mut label = [None, None];
        if self.parser.parse_plain(line, values, &mut label).is_none() {
            values.truncate(before);
            match self.parser.parse(number, line, values, &mut label) {
                Ok(Parsed::Row) => {}
                Ok(Parsed::Nothing) => return Ok(true),
                Ok(Parsed::EmptyRow) => {
                    self.next_row += 1;
                    self.empty_row = self.empty_row.or(Some(number));
                    return Ok(true);
                }
                Err((column, why)) => {
                    self.next_row += 1;
                    return self.parser.reading.invalid(Position::field(number, column), why).map(|()| true);
                }
            }
        }
        if let Some(line) = self.empty_row.take() {
            self.parser.note_empty_row(line);
        }
        let text_bytes = label.iter().flatten().map(String::len).sum();
        batch
            .admit_text(text_bytes)
            .map_err(|error| self.parser.reading.error(Position::line(number), error))?;
        batch.ids.push(self.next_row);
        batch.lines.push(number);
        let [label, group] = label;
        batch.labels.extend(label);
        batch.groups.extend(group);
        self.next_row += 1;
        Ok(true)
    }
}

impl RowParser {
    /// The usual row, in one scan. Anything else is left to [`Self::parse`], which reads it alike.
    #[inline]
    fn parse_plain(
        &self,
        line: &[u8],
        values: &mut Vec<f64>,
        labels: &mut [Option<String>; 2],
    ) -> Option<()> {
        let delimiter = self.layout.delimiter.byte();
        let mut rest = line;
        if self.layout.notation.mark == Some(DecimalMark::Comma)
            || !self.money.is_empty()
            || self.least_fields == 0
        {
            return None;
        }
        for (at, &role) in self.roles[..self.least_fields].iter().enumerate() {
            if at > 0 {
                rest = rest.strip_prefix(&[delimiter])?;
            }
            while let [b' ', after @ ..] = rest {
                rest = after;
            }
            let len = if role == Role::Value {
                let (value, len) = leading_number(rest)?;
                values.push(value);
                len
            } else if role == Role::Empty {
                return None;
            } else {
                let (text, len) = plain_text(rest, self.layout.delimiter)?;
                if matches!(role, Role::Label | Role::Group) {
                    labels[usize::from(role == Role::Group)] =
                        Some(std::str::from_utf8(text).ok()?.trim().into());
                }
                len
            };
            rest = &rest[len..];
        }
        rest.iter().all(|&byte| byte == delimiter || byte == b' ').then_some(())
    }

    fn note_empty_row(&mut self, line: u64) {
        if !std::mem::replace(&mut self.has_noted_empty_row, true) {
            self.reading
                .note(Position::line(line), "rows without any value are left out, and keep their numbers");
        }
    }

    /// An error is a column and a reason.
    fn parse(
        &mut self,
        number: u64,
        line: &[u8],
        values: &mut Vec<f64>,
        labels: &mut [Option<String>; 2],
    ) -> Result<Parsed, (usize, String)> {
        let line = decode(line, &self.reading);
        let has_row_numbers = matches!(self.reading.format.shape, Shape::Features | Shape::Similarities)
            && !self.roles.contains(&Role::Label);
        let fields = match self.layout.record(number, &line, &self.reading) {
            Ok(Record::Fields(fields)) => fields,
            Ok(Record::EmptyRow) if has_row_numbers && number > self.layout.empty_rows_count_from => {
                return Ok(Parsed::EmptyRow);
            }
            Ok(_) => return Ok(Parsed::Nothing),
            Err(at) => return Err((at, OPEN_QUOTE.into())),
        };
        let expected = self.least_fields;
        let filled = fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
        if fields.len() < expected || filled > self.roles.len() {
            let found = if fields.len() < expected { fields.len() } else { filled };
            return Err((
                found.min(expected),
                format!("the row is ragged or truncated: it has {found} fields, and the others {expected}"),
            ));
        }
        if let Some(total) = fields.iter().find(|field| names_a_total(field.as_bytes())) {
            let advice = "is read as data; remove it if it adds up the others";
            self.reading.note(Position::default(), format_args!("a row named {} {advice}", excerpt(total)));
        }
        for (at, (field, role)) in fields.iter().zip(&self.roles).enumerate() {
            match role {
                Role::Value => {
                    let value = match self.money.iter_mut().find(|(column, _)| *column == at) {
                        Some((_, amounts)) => amounts.parse(field),
                        None => self.layout.notation.parse(field),
                    };
                    values.push(value.map_err(|why| (at, why))?);
                }
                Role::Label if field.is_empty() => return Err((at, "the id is missing".into())),
                Role::Label => labels[0] = Some(field.to_string()),
                Role::Group if field.is_empty() => return Err((at, "a name is missing".into())),
                Role::Group => labels[1] = Some(field.to_string()),
                Role::Empty if is_number(field) => {
                    return Err((
                        at,
                        "a number stands in a column that is missing from the first rows".into(),
                    ));
                }
                Role::Empty | Role::Ignored => {}
            }
        }
        Ok(Parsed::Row)
    }
}

/// A field that starts with a letter or a digit, perhaps in quotes, and its length in the line.
fn plain_text(rest: &[u8], delimiter: Delimiter) -> Option<(&[u8], usize)> {
    let (text, len) = match rest.strip_prefix(b"\"") {
        Some(quoted) => memchr::memchr(b'"', quoted).map(|end| (&quoted[..end], end + 2))?,
        None => memchr::memchr(delimiter.byte(), rest).map_or((rest, rest.len()), |end| (&rest[..end], end)),
    };
    let is_plain = text.first()?.is_ascii_alphanumeric() && memchr::memchr2(b'\t', b'#', text).is_none();
    (is_plain && !names_a_total(text)).then_some((text, len))
}

fn names_a_total(label: &[u8]) -> bool {
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.as_bytes().eq_ignore_ascii_case(label))
}
