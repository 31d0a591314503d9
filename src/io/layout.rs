//! How a text file's lines are to be read, and what its columns hold.

use super::fields::{self, Delimiter, Fields};
use super::lines::Lines;
use super::number::{DecimalMark, Notation, is_number, is_text};
use super::sample::Sample;
use super::{Position, Reading, dialect, excerpt};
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
    Labels,
}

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
}

impl Layout {
    /// Leaves `lines` at the first row of data.
    pub fn detect(lines: &mut Lines, content: Content) -> Result<Self> {
        let reading = lines.reading.clone();
        let Sample { raw, texts, mut comments, announced } = Sample::take(lines)?;
        let stated = reading.format.delimiter.or(announced);
        let plain: Vec<&str> = texts.iter().map(|(_, text)| text.as_str()).collect();
        let (mut delimiter, mut width) = dialect::detect(&plain, stated, content == Content::Labels);
        if reading.format.decimal == Some(DecimalMark::Comma)
            && (stated, delimiter, width) == (None, Delimiter::Comma, 2)
        {
            (delimiter, width) = (Delimiter::Semicolon, 1);
        }
        crate::limits::DENSE_COLUMNS
            .check(width as u128)
            .map_err(|error| reading.error(Position::default(), error))?;
        let split = |text: &str| delimiter.split(text).map_or_else(|_| vec![text.into()], owned);
        let mut sample: Vec<Row> = texts.iter().map(|(number, text)| (*number, split(text))).collect();
        let columns = column_contents(&sample, width);
        let mut layout = Self {
            delimiter,
            notation: Notation::default(),
            columns,
            header: None,
            comments: Vec::new(),
            sample: Vec::new(),
        };

        let start = layout.data_start(&sample, content, &reading)?;
        layout.sample = sample.split_off(start);
        layout.columns = column_contents(&layout.sample, width);
        let quotes_first = texts.get(start).is_some_and(|(_, text)| text.starts_with('"'));
        layout.header = sample.last().and_then(|row| layout.as_header(row, quotes_first, &reading));
        if let Some((number, _)) = texts[..start - usize::from(layout.header.is_some())].first() {
            layout.refuse_lone_decimal_commas(*number, stated, content, &reading)?;
            reading
                .note(Position::line(*number), format_args!("left out as a title: {}", excerpt(&texts[0].1)));
        }
        let numbers = layout.sample.iter().flat_map(|(_, row)| row.iter().zip(&layout.columns));
        let numbers = numbers.filter(|(_, holds)| **holds == Holds::Numbers).map(|(field, _)| field.as_str());
        layout.notation = dialect::notation(numbers, delimiter, reading.format.decimal);

        // A line just above the data may only look like a comment: `record` decides.
        let preamble_end = start.checked_sub(1).map_or(0, |last| texts[last].0);
        lines.give_back(raw.into_iter().filter(|line| line.0 > preamble_end));
        comments.retain(|comment| layout.sample.first().is_none_or(|first| comment.0 < first.0));
        Ok(Self { comments, ..layout })
    }

    /// The columns up to the last that is in use.
    pub fn used_width(&self) -> usize {
        self.columns.iter().rposition(|&holds| holds != Holds::Nothing).map_or(0, |last| last + 1)
    }

    pub fn name(&self, column: usize) -> &str {
        self.header.as_ref().and_then(|(_, names)| names.get(column)).map_or("", String::as_str)
    }

    /// The sample's entries in a column.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().filter_map(move |(_, row)| row.get(column).map(String::as_str))
    }

    /// Whether a column numbers its rows, from 0 or from 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        let counts_from =
            |first: u64| self.column(column).zip(first..).all(|(field, count)| field.parse() == Ok(count));
        counts_from(0) || counts_from(1)
    }

    /// A line's fields, or `None` for a blank line or a comment. An error is a field's index.
    pub fn record<'l>(&self, line: &'l str, reading: &Reading) -> Result<Option<Fields<'l>>, usize> {
        let Some(comment) = fields::comment(line) else {
            return if fields::is_blank(line) { Ok(None) } else { self.split(line).map(Some) };
        };
        // A label may start with a comment's mark, as a hashtag does.
        let may_be_label =
            self.columns.first() == Some(&Holds::Text) && comment.starts_with(char::is_alphanumeric);
        let fits = |fields: &Fields<'_>| fields.len() == self.columns.len() && self.tally(fields).1 == 0;
        let row = self
            .delimiter
            .split(line)
            .ok()
            .filter(|fields| may_be_label && !line.starts_with("\"# ") && fits(fields));
        if row.is_some() {
            reading.note(Position::default(), "lines that start with # or % and fit the columns are data; a space after the mark makes a comment");
        }
        Ok(row)
    }

    /// Among numbers, a space does for a tab.
    fn split<'l>(&self, line: &'l str) -> Result<Fields<'l>, usize> {
        let fields = self.delimiter.split(line)?;
        let is_short = self.delimiter == Delimiter::Tab && fields.len() < self.columns.len();
        let fits =
            |words: &Fields<'_>| words.len() == self.used_width() && self.tally(words).0 == words.len();
        Ok(is_short.then(|| Delimiter::Space.split(line).ok().filter(fits)).flatten().unwrap_or(fields))
    }

    /// How many of a row's fields in columns of numbers are numbers, and how many are text.
    pub fn tally(&self, row: &[impl AsRef<str>]) -> (usize, usize) {
        let fields = || {
            row.iter()
                .zip(&self.columns)
                .filter(|(_, holds)| **holds == Holds::Numbers)
                .map(|(field, _)| field.as_ref())
        };
        (fields().filter(|field| is_number(field)).count(), fields().filter(|field| is_text(field)).count())
    }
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
