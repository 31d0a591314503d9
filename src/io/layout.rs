//! What stands above a text file's data, and what its columns hold.

use super::fields::{self, Delimiter, Fields};
use super::lines::{Lines, OwnedLine, decode};
use super::number::{DecimalMark, Notation, is_number, is_text};
use super::source::{self, Source};
use super::{Position, Reading, dialect, excerpt};
use crate::error::Result;

const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;
/// A sample has this many lines however long they are, and no more than this many that are not data.
const LEAST_LINES: usize = 4;
const MOST_IGNORED: usize = 10_000;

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

type Row = (u64, Vec<String>);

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
    fn tally(&self, row: &[impl AsRef<str>]) -> (usize, usize) {
        let fields = || {
            row.iter()
                .zip(&self.columns)
                .filter(|(_, holds)| **holds == Holds::Numbers)
                .map(|(field, _)| field.as_ref())
        };
        (fields().filter(|field| is_number(field)).count(), fields().filter(|field| is_text(field)).count())
    }

    fn data_start(&self, sample: &[Row], content: Content, reading: &Reading) -> Result<usize> {
        let (width, has_numbers) = (self.used_width(), self.columns.contains(&Holds::Numbers));
        let filled = |row: &[String]| row.iter().filter(|field| !field.is_empty()).count();
        let is_data = |(_, row): &Row| match self.tally(row) {
            _ if !has_numbers => filled(row) == width && (content == Content::Labels || sample.len() > 1),
            (numbers, 0) => {
                numbers > 0 || (filled(row) >= width && row.iter().all(|field| !field.is_empty()))
            }
            (numbers, text) => row.len() >= width && filled(row) <= width && numbers >= text,
        };
        let start = sample.iter().position(is_data).unwrap_or(sample.len());
        let is_full = |at: usize| filled(&sample[at].1) + 1 >= width.max(3) || filled(&sample[at].1) == width;
        let has_header = start > 0 && is_full(start - 1);
        let Some((number, first)) = sample.get(start) else { return Ok(start) };
        match reading.format.header {
            Some(true) => return Ok(start + usize::from(!has_header)),
            Some(false) => return Ok(start - usize::from(has_header)),
            None if has_header => return Ok(start),
            None if content == Content::Labels => {
                return Ok(start + usize::from(super::columns::names_an_edge(first)));
            }
            None => {}
        }
        if let Some(at) =
            (0..first.len().min(width)).find(|&at| self.columns[at] == Holds::Numbers && is_text(&first[at]))
        {
            let message = format!(
                "{} is not a number, so this line is a header (--header) or a bad row (--no-header)",
                excerpt(&first[at])
            );
            return if reading.format.skip_invalid {
                Ok(start)
            } else {
                Err(reading.error(Position::field(*number, at), message))
            };
        }
        Ok(start + usize::from(self.has_numbers_for_names(&sample[start..], reading)))
    }

    /// pandas names columns 0, 1, 2, …, and people name them after years.
    fn has_numbers_for_names(&self, rows: &[Row], reading: &Reading) -> bool {
        let (number, first) = &rows[0];
        let skipped = first.iter().take_while(|field| !is_number(field)).count();
        let names: Vec<Option<i64>> =
            first[skipped..].iter().filter(|name| !name.is_empty()).map(|name| name.parse().ok()).collect();
        let counts_up = names.first().is_some_and(Option::is_some)
            && names
                .windows(2)
                .all(|pair| pair[0].is_some() && pair[0].and_then(|a| a.checked_add(1)) == pair[1]);
        if first[0].is_empty() && rows.len() > 1 && first.len() > 1 {
            let index: Vec<&str> = rows[1..].iter().map(|(_, row)| row[0].as_str()).collect();
            let is_index =
                index.iter().all(|label| label.parse::<i64>().is_ok()) || self.columns[0] == Holds::Text;
            return (counts_up && names[0] == Some(0) && is_index)
                || (index.len() > 1 && first[1..].iter().zip(&index).all(|(a, b)| a == b));
        }
        if !counts_up || names.len() < 3 || rows.len() < 2 {
            return false;
        }
        let below = || rows[1..].iter().flat_map(|(_, row)| row.iter().skip(skipped));
        let is_header = 10 * below().filter(|field| field.parse::<i64>().is_ok()).count() < below().count();
        let choice = if is_header {
            "a header; --no-header makes it data"
        } else {
            "data; --header makes it a header"
        };
        reading.note(Position::line(*number), format_args!("this line counts up, and is read as {choice}"));
        is_header
    }

    /// The line above the data, if it has a name for each column. R leaves out that of the row names.
    fn as_header(&self, (number, row): &Row, quotes_first: bool, reading: &Reading) -> Option<Row> {
        let named = row.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let has_row_names =
            quotes_first || (named > 1 && (self.columns[0] == Holds::Text || self.counts_rows(0)));
        if self.sample.is_empty() || (self.used_width()..=self.columns.len()).contains(&named) {
            Some((*number, row.clone()))
        } else if named + 1 == self.used_width() && row.len() == named && has_row_names {
            Some((*number, [&[String::new()], &row[..]].concat()))
        } else {
            (reading.format.header == Some(true)).then(|| (*number, row.clone()))
        }
    }

    /// One name over rows like `1,5` is one column with decimal commas as likely as a title over two.
    fn refuse_lone_decimal_commas(
        &self,
        title: u64,
        stated: Option<Delimiter>,
        content: Content,
        reading: &Reading,
    ) -> Result<()> {
        let is_whole = |column: usize| self.column(column).all(|field| field.parse::<i64>().is_ok());
        let is_open = stated.is_none()
            && reading.format.decimal.is_none()
            && content == Content::Values
            && self.header.is_none();
        if is_open
            && self.delimiter == Delimiter::Comma
            && self.columns.len() == 2
            && is_whole(0)
            && is_whole(1)
        {
            let message = "ambiguous: a title over two columns (--decimal point), or a header over one (--decimal comma)";
            return Err(reading.error(Position::line(title), message));
        }
        Ok(())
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

/// A file's first lines.
#[derive(Default)]
struct Sample {
    raw: Vec<OwnedLine>,
    /// The lines that are neither blank nor comments.
    texts: Vec<(u64, String)>,
    comments: Vec<(u64, String)>,
    /// From Excel's `sep=;`.
    announced: Option<Delimiter>,
}

impl Sample {
    fn take(lines: &mut Lines) -> Result<Self> {
        let (mut sample, mut bytes) = (Self::default(), 0);
        while sample.texts.len() < if bytes < SAMPLE_BYTES { SAMPLE_LINES } else { LEAST_LINES } {
            let Some((number, line)) = lines.next_owned()? else { break };
            if line.contains(&0) {
                return Err(lines.reading.error(
                    Position::line(number),
                    "this is not text: it has a NUL byte; --encoding names an encoding",
                ));
            }
            let text = decode(&line, &lines.reading).into_owned();
            let is_ignored = fields::is_blank(&text) || fields::comment(&text).is_some();
            if let Some(&[byte]) =
                text.trim_matches('"').strip_prefix("sep=").map(str::as_bytes).filter(|_| number == 1)
            {
                sample.announced = <Delimiter as clap::ValueEnum>::value_variants()
                    .iter()
                    .copied()
                    .find(|one| one.byte() == byte);
                continue;
            } else if is_ignored && (sample.raw.len() > MOST_IGNORED || bytes > 16 * SAMPLE_BYTES) {
                continue;
            }
            match fields::comment(&text) {
                Some(comment) => sample.comments.push((number, comment.trim().into())),
                None if is_ignored => continue,
                None => sample.texts.push((number, text)),
            }
            bytes += line.len();
            sample.raw.push((number, line));
        }
        Ok(sample)
    }
}

/// The first two fields of each row of a small text file, with its line.
pub(crate) fn read_pairs(reading: &Reading) -> Result<Vec<(u64, String, String)>> {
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
            _ => return Err(reading.error(Position::line(number), "two fields are expected")),
        }
    }
    Ok(pairs)
}
