//! How a text file's lines are to be read, and what its columns hold.

use super::dialect::{self, Dialect};
use super::fields::{self, Delimiter, Fields};
use super::left_out::LeftOut;
use super::lines::Lines;
use super::number::{DecimalMark, Notation, ambiguous, is_number, is_text};
use super::sample::Sample;
use super::{Position, Reading, foreign, matrix_market, money};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Holds {
    Numbers,
    Text,
    Nothing,
}

/// Whether every number is a value, or the first columns are labels that may look like numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Values,
    /// Values that may be sums of money.
    Amounts,
    Labels,
}

pub(super) const MARKED_DATA: &str = "lines that start with # or % and fit the columns are data";

pub(super) type Row = (u64, Vec<String>);

pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub notation: Notation,
    pub columns: Vec<Holds>,
    /// The header's line, and a name for each column.
    pub header: Option<Row>,
    /// The comments above the data, without their marks.
    pub comments: Vec<(u64, String)>,
    /// The first rows of data.
    pub sample: Vec<Row>,
    /// From this line on, a row of separators is a row of missing values. In a file that has one after
    /// every row they are only spacing.
    pub empty_rows_count_from: u64,
    may_hold_money: bool,
    left_out: LeftOut,
}

/// What a line is.
pub(super) enum Record<'l> {
    Fields(Fields<'l>),
    /// Separators, and nothing else.
    EmptyRow,
    /// A blank line or a comment.
    Nothing,
}

impl Layout {
    /// Leaves `lines` at the first row of data.
    pub fn detect(lines: &mut Lines, content: Content) -> Result<Self> {
        let reading = lines.reading.clone();
        let Sample { raw, mut texts, marked, passed_over, empty_rows, announced } = Sample::take(lines)?;
        if let Some((line, _)) = marked.iter().find(|(_, text)| matrix_market::is_banner(text.as_bytes())) {
            return Err(
                reading.error(Position::line(*line), "a Matrix Market banner must be the file's first line")
            );
        }
        if content == Content::Labels {
            for (_, text) in &mut texts {
                if let Some((stripped, ..)) = fields::without_attributes(text) {
                    *text = stripped;
                }
            }
        }
        let stated = reading.format.delimiter.or(announced);
        let Dialect { delimiter, width } = settle_dialect(&texts, stated, content, &reading)?;
        let split = |text: &str| {
            let whole = delimiter.split(text).ok();
            let cut = delimiter
                .split_before_remark(text)
                .filter(|cut| cut.len() == width || whole.as_ref().is_none_or(|whole| whole.len() != width));
            cut.or(whole).map_or_else(|| vec![text.into()], owned)
        };
        let mut sample: Vec<Row> = texts.iter().map(|(number, text)| (*number, split(text))).collect();
        if content == Content::Amounts {
            for field in sample.iter_mut().flat_map(|(_, row)| row) {
                *field = money::without_symbol(field).0.into_owned();
            }
        }
        let mut layout = Self {
            delimiter,
            notation: Notation::default(),
            columns: column_contents(&sample, width),
            header: None,
            comments: Vec::new(),
            sample: Vec::new(),
            empty_rows_count_from: 0,
            may_hold_money: content == Content::Amounts,
            left_out: LeftOut::default(),
        };

        let start = layout.data_start(&sample, content, &reading)?;
        layout.sample = sample.split_off(start);
        layout.columns = column_contents(&layout.sample, width);
        let quotes_first = texts.get(start).is_some_and(|(_, text)| text.starts_with('"'));
        layout.header = sample.last().and_then(|row| layout.as_header(row, quotes_first, &reading));
        let titles = &texts[..start - usize::from(layout.header.is_some())];
        layout.refuse_lone_decimal_commas(titles.first().map(|title| title.0), stated, content, &reading)?;
        for (number, text) in titles.iter() {
            layout.left_out.add(*number, text);
        }
        layout.left_out.report("a title", &reading);
        let numbers = layout.sample.iter().flat_map(|(_, row)| row.iter().zip(&layout.columns));
        let numbers = numbers.filter(|(_, holds)| **holds == Holds::Numbers).map(|(field, _)| field.as_str());
        layout.notation = dialect::notation(numbers, delimiter, reading.format.decimal);

        if layout.notation.mark.is_none() && delimiter == Delimiter::Semicolon {
            reading.note(
                Position::default(),
                "points are read as decimal marks; with --decimal comma they separate thousands",
            );
        }

        // A marked line below the titles may only look like a comment: `record` decides.
        let first_row = layout.sample.first().map_or(u64::MAX, |row| row.0);
        let mut preamble_end = start.checked_sub(1).map_or(0, |last| texts[last].0);
        let above = marked.iter().rfind(|comment| (preamble_end..first_row).contains(&comment.0));
        if let Some(header) = above.and_then(|comment| layout.header_in_comment(comment, content, &reading)) {
            preamble_end = header.0;
            layout.header = Some(header);
        }
        let header_line = layout.header.as_ref().map(|header| header.0);
        for (number, text) in marked.iter().filter(|comment| comment.0 < first_row) {
            layout.comments.push((*number, fields::comment(text).unwrap_or_default().trim().into()));
            if *number <= preamble_end && Some(*number) != header_line {
                layout.left_out.add(*number, text);
            }
        }
        layout.left_out.add_unlisted(passed_over);
        let rows = &layout.sample[..layout.sample.len().saturating_sub(1)];
        let is_spaced =
            rows.len() > 1 && rows.iter().all(|row| empty_rows.binary_search(&(row.0 + 1)).is_ok());
        layout.empty_rows_count_from = match header_line {
            _ if is_spaced => u64::MAX,
            None if !titles.is_empty() => first_row,
            _ => preamble_end,
        };
        lines.give_back(raw.into_iter().filter(|line| line.0 > preamble_end));
        Ok(layout)
    }

    /// Refuses a column whose points may as well separate thousands.
    pub fn require_plain_points(&self, column: usize, reading: &Reading) -> Result<()> {
        let is_open = self.notation.mark.is_none() && self.delimiter != Delimiter::Comma;
        let entries = self.sample.iter().map(|(_, row)| row.get(column).map_or("", String::as_str));
        let Some((at, decimal, grouped)) =
            is_open.then(|| dialect::doubtful_mark(entries, DecimalMark::Point)).flatten()
        else {
            return Ok(());
        };
        let (line, row) = &self.sample[at];
        Err(reading.error(Position::field(*line, column), ambiguous(&row[column], decimal, grouped)))
    }

    /// The columns up to the last that is in use.
    pub fn used_width(&self) -> usize {
        self.columns.iter().rposition(|&holds| holds != Holds::Nothing).map_or(0, |last| last + 1)
    }

    pub fn filled_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&at| self.columns[at] != Holds::Nothing).collect()
    }

    pub fn name(&self, column: usize) -> &str {
        self.header.as_ref().and_then(|(_, names)| names.get(column)).map_or("", String::as_str)
    }

    /// The sample's entries in a column.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().filter_map(move |(_, row)| row.get(column).map(String::as_str))
    }

    pub fn holds_integers(&self, column: usize) -> bool {
        self.column(column).all(|field| field.parse::<i64>().is_ok())
    }

    pub fn has_repeats(&self, column: usize) -> bool {
        self.column(column).collect::<std::collections::HashSet<_>>().len() < self.column(column).count()
    }

    /// Whether a column numbers its rows, from 0 or from 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        let counts_from =
            |first: u64| self.column(column).zip(first..).all(|(field, count)| field.parse() == Ok(count));
        counts_from(0) || counts_from(1)
    }

    /// An error is the index of a field whose quotes are broken.
    pub fn record<'l>(&mut self, number: u64, line: &'l str, reading: &Reading) -> Result<Record<'l>, usize> {
        if fields::comment(line).is_none() {
            let has_fields = || {
                line.contains('"')
                    || (self.delimiter != Delimiter::Space
                        && line.as_bytes().contains(&self.delimiter.byte()))
            };
            if !fields::is_blank(line) {
                return self.split(line, reading).map(Record::Fields);
            }
            return Ok(if has_fields() { Record::EmptyRow } else { Record::Nothing });
        }
        let fits = |fields: &Fields<'_>| {
            let (numbers, text) = self.tally(fields);
            fields.len() == self.columns.len()
                && text == 0
                && self.columns[0] == Holds::Text
                && fields::is_label(&fields[0], numbers > 0)
        };
        if let Some(fields) = self.delimiter.split(line).ok().filter(fits) {
            reading.note(Position::default(), MARKED_DATA);
            return Ok(Record::Fields(fields));
        }
        self.left_out.add(number, line);
        Ok(Record::Nothing)
    }

    /// Names the comments, once the file has been read.
    pub fn report(&mut self, reading: &Reading) {
        self.left_out.report("a comment", reading);
    }

    /// A `#` starts a remark only where the line does not fit the columns with it. Among numbers, a
    /// space does for a tab.
    fn split<'l>(&self, line: &'l str, reading: &Reading) -> Result<Fields<'l>, usize> {
        let whole = self.delimiter.split(line);
        let fits = |fields: &Fields<'_>| fields.len() == self.columns.len() && self.tally(fields).1 == 0;
        let cut =
            if whole.as_ref().is_ok_and(fits) { None } else { self.delimiter.split_before_remark(line) };
        if cut.is_some() {
            reading.note(Position::default(), "text after a # at the end of a row is left out as a comment");
        }
        let fields = cut.map_or(whole, Ok)?;
        let is_short = self.delimiter == Delimiter::Tab && fields.len() < self.columns.len();
        let fits =
            |words: &Fields<'_>| words.len() == self.used_width() && self.tally(words).0 == words.len();
        Ok(is_short.then(|| Delimiter::Space.split(line).ok().filter(fits)).flatten().unwrap_or(fields))
    }

    /// How many of a row's fields in columns of numbers are numbers, and how many are text.
    pub fn tally(&self, row: &[impl AsRef<str>]) -> (usize, usize) {
        let fields = || {
            row.iter().zip(&self.columns).filter(|(_, holds)| **holds == Holds::Numbers).map(|(field, _)| {
                if self.may_hold_money {
                    money::without_symbol(field.as_ref()).0
                } else {
                    field.as_ref().into()
                }
            })
        };
        (fields().filter(|field| is_number(field)).count(), fields().filter(|field| is_text(field)).count())
    }
}

pub(super) fn settle_dialect(
    texts: &[(u64, String)],
    stated: Option<Delimiter>,
    content: Content,
    reading: &Reading,
) -> Result<Dialect> {
    let lines: Vec<&str> = texts.iter().map(|(_, text)| text.as_str()).collect();
    if let Some(what) = foreign::text(&lines) {
        return Err(reading.foreign(what));
    }
    let (mut found, rival) = dialect::detect(&lines, stated, content == Content::Labels);
    match (rival, reading.format.decimal) {
        (Some(delimiter), Some(DecimalMark::Comma)) if found.delimiter == Delimiter::Comma => {
            found = dialect::detect(&lines, Some(delimiter), content == Content::Labels).0;
        }
        (Some(_), Some(DecimalMark::Point)) if found.delimiter == Delimiter::Comma => {}
        (Some(rival), _) => {
            let message = format!(
                "ambiguous: both --delimiter {} and --delimiter {} fit the rows",
                found.delimiter.name(),
                rival.name()
            );
            return Err(reading.error(Position::line(texts[0].0), message));
        }
        (None, Some(DecimalMark::Comma))
            if stated.is_none() && found == (Dialect { delimiter: Delimiter::Comma, width: 2 }) =>
        {
            found = Dialect { delimiter: Delimiter::Semicolon, width: 1 };
        }
        (None, _) => {}
    }
    crate::runtime::limits::DENSE_COLUMNS
        .check(found.width as u128)
        .map_err(|error| reading.error(Position::default(), error))?;
    Ok(found)
}

fn owned(fields: Fields<'_>) -> Vec<String> {
    fields.into_iter().map(Into::into).collect()
}

/// A column holds numbers unless most of it is text. Rows without any number have no say, if there
/// are others: they are titles and headers.
fn column_contents(rows: &[Row], width: usize) -> Vec<Holds> {
    let rows: Vec<&[String]> =
        rows.iter().map(|(_, row)| &row[..]).filter(|row| row.len() == width).collect();
    let first = rows
        .iter()
        .position(|row| row.iter().any(|field| is_number(field)))
        .filter(|&first| 2 * first <= rows.len().max(4));
    let contents = |column: usize| {
        let fields = || rows[first.unwrap_or(0)..].iter().map(move |row| row[column].as_str());
        let text = fields().filter(|field| is_text(field)).count();
        if fields().all(str::is_empty) {
            Holds::Nothing
        } else if text > 0 && text > fields().filter(|field| is_number(field)).count() {
            Holds::Text
        } else {
            Holds::Numbers
        }
    };
    (0..width).map(contents).collect()
}
