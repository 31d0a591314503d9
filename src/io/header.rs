//! Telling titles and a header from the first row of data.

use std::collections::HashSet;

use super::edge_columns::{has_usual_names, names_an_edge};
use super::fields::{self, Delimiter};
use super::layout::{Content, Holds, Layout, Row};
use super::number::{Notation, is_number, is_text};
use super::{Position, Reading, excerpt};
use crate::error::Result;

/// So many numbers are hardly in order by chance.
const LONG_SEQUENCE: usize = 10;

impl Layout {
    pub(super) fn data_start(&self, sample: &[Row], content: Content, reading: &Reading) -> Result<usize> {
        let (width, has_numbers) = (self.used_width(), self.columns.contains(&Holds::Numbers));
        let filled = |row: &[String]| row.iter().filter(|field| !field.is_empty()).count();
        let is_data = |(_, row): &Row| match self.tally(row) {
            _ if !has_numbers => filled(row) == width && (content == Content::Labels || sample.len() > 1),
            (numbers, 0) => {
                numbers > 0 || (filled(row) >= width && row.iter().all(|field| !field.is_empty()))
            }
            (numbers, text) => row.len() >= width && filled(row) <= width && numbers >= text,
        };
        let mut start = sample.iter().position(is_data).unwrap_or(sample.len());
        // A header may lack one name. Over two columns that is the first, as pandas saves its index.
        let is_full = |at: usize| {
            let row = &sample[at].1;
            let may_lack_one = width > 2 || (width == 2 && row[0].is_empty());
            filled(row) + usize::from(may_lack_one) >= width
        };
        // Rows whose numbers are all missing are data too: under a header, or with several labels.
        let is_gap = |(_, row): &&Row| has_numbers && self.tally(row) == (0, 0);
        let gap = start - sample[..start].iter().rev().take_while(is_gap).count();
        if gap > 0 && is_full(gap - 1) {
            start = gap;
        } else {
            start -= sample[gap..start]
                .iter()
                .rev()
                .take_while(|(_, row)| row.len() >= width && filled(row) > 1)
                .count();
        }
        // So is a row under a header whose numbers are only spoilt, as "5 kg" is. It is no second header.
        let is_spoilt = |row: &[String]| {
            let mut numbers = row.iter().zip(&self.columns).filter(|(_, holds)| **holds == Holds::Numbers);
            numbers.all(|(field, _)| {
                field.trim_start_matches(['<', '>', '~', '$', '€', '£']).starts_with(char::is_numeric)
            })
        };
        if has_numbers
            && start > 1
            && filled(&sample[start - 2].1) == width
            && width > 1
            && is_spoilt(&sample[start - 1].1)
        {
            start -= 1;
        }
        let has_header = start > 0 && is_full(start - 1);
        let Some((number, first)) = sample.get(start) else { return Ok(start) };
        match reading.format.header {
            Some(true) => return Ok(start + usize::from(!has_header)),
            Some(false) => return Ok(start - usize::from(has_header)),
            None if has_header => return Ok(start),
            None if content == Content::Labels => {
                return Ok(start + usize::from(names_an_edge(&sample[start..], has_numbers, reading)));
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
        Ok(start + usize::from(self.has_numbers_for_names(&sample[start..], reading)?))
    }

    /// Whether a first line of numbers names the columns, as pandas's 0, 1, 2 or years or wavelengths do.
    /// Where it is unlike the rows below and yet may be one of them, the user must say.
    fn has_numbers_for_names(&self, rows: &[Row], reading: &Reading) -> Result<bool> {
        let ((number, first), below) = (&rows[0], &rows[1..]);
        let skipped = first.iter().take_while(|field| !is_number(field)).count();
        let numbers = |row: &[String]| -> Vec<f64> {
            row.iter().skip(skipped).filter_map(|field| Notation::default().parse(field).ok()).collect()
        };
        let (names, values) = (numbers(first), below.iter().map(|(_, row)| numbers(row)).collect::<Vec<_>>());
        if below.is_empty() || names.is_empty() {
            return Ok(false);
        }
        let counts_up = names.iter().all(is_whole) && names.windows(2).all(|pair| pair[0] + 1.0 == pair[1]);
        let doubt = || {
            let message = "ambiguous: this line is unlike the rows below it, so it names the columns (--header) or is data (--no-header)";
            Err(reading.error(Position::line(*number), message))
        };
        let choose = |is_header: bool| {
            let choice = if is_header {
                "a header; --no-header makes it data"
            } else {
                "data; --header makes it a header"
            };
            reading.note(Position::line(*number), format_args!("this line of numbers is read as {choice}"));
            Ok(is_header)
        };
        if first[0].is_empty() && first.len() > 1 {
            let index: Vec<&str> = below.iter().map(|(_, row)| row[0].as_str()).collect();
            let has_labels = self.columns[0] == Holds::Text && index.iter().all(|label| !label.is_empty());
            let is_index = has_labels || index.iter().all(|label| label.parse::<i64>().is_ok());
            // A symmetric matrix that lacks its first entry also repeats its first row down the side.
            let are_distinct = index.iter().collect::<HashSet<_>>().len() == index.len();
            let is_mirrored = index.len() > 1 && first[1..].iter().zip(&index).all(|(a, b)| a == b);
            return match is_index && ((counts_up && names[0] == 0.0) || (is_mirrored && are_distinct)) {
                true => Ok(true),
                false
                    if is_index
                        && names.len() > 1
                        && is_monotone(&names)
                        && names.iter().all(is_whole)
                        && (has_labels || counts_up) =>
                {
                    choose(true)
                }
                false if has_labels => doubt(),
                false => Ok(false),
            };
        }
        let cells = || values.iter().flatten();
        let is_alone_whole = names.iter().all(is_whole)
            && 10 * cells().filter(|value| is_whole(value)).count() < cells().count();
        if counts_up
            && (names.len() > 2 || (names.len() == 2 && names[0] == 0.0))
            && (is_alone_whole || names[0] <= 1.0)
        {
            return choose(is_alone_whole);
        }
        let is_apart = |(at, name): (usize, &f64)| {
            let column = || values.iter().filter_map(|row| row.get(at));
            column().all(|value| value < name) || column().all(|value| value > name)
        };
        let is_unique =
            |has_form: fn(&[f64]) -> bool| has_form(&names) && !values.iter().any(|row| has_form(row));
        let are_years = names.iter().all(|name| is_whole(name) && (1900.0..=2100.0).contains(name));
        let stands_out = is_unique(is_evenly_spaced)
            || (is_monotone(&names) && (are_years || (is_alone_whole && cells().count() >= 4)));
        let is_unlike = (names.len() > 1 && stands_out && names.iter().enumerate().all(is_apart))
            || (is_unique(is_evenly_spaced) && (is_alone_whole || are_years))
            || (names.len() >= LONG_SEQUENCE && is_unique(is_monotone));
        if is_unlike {
            doubt()
        } else if counts_up && names.len() > 2 {
            choose(false)
        } else {
            Ok(false)
        }
    }

    /// Names in a comment just above the data, as NumPy and SNAP write a header. Words between spaces
    /// could be any remark, so there they must be the usual names of an edge's ends.
    pub(super) fn header_in_comment(
        &self,
        (number, text): &(u64, String),
        content: Content,
        reading: &Reading,
    ) -> Option<Row> {
        let mut names: Vec<String> =
            self.delimiter.split(fields::comment(text)?).ok()?.into_iter().map(Into::into).collect();
        let is_open = self.header.is_none()
            && reading.format.header != Some(false)
            && names.len() == self.columns.len()
            && names.len() > 1;
        let are_names = !names.iter().any(|name| is_number(name))
            && match content {
                Content::Labels => has_usual_names(&names),
                Content::Values | Content::Amounts => self.delimiter != Delimiter::Space,
            };
        if names.first()?.is_empty() {
            names[0] = "#".into();
        }
        (is_open && are_names).then_some((*number, names))
    }

    /// The line above the data, if it has a name for each column. R leaves out that of the row names.
    pub(super) fn as_header(
        &self,
        (number, row): &Row,
        quotes_first: bool,
        reading: &Reading,
    ) -> Option<Row> {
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

    /// Rows like `1,5` may be one column with decimal commas: under one name, or if one is like `1,05`.
    pub(super) fn refuse_lone_decimal_commas(
        &self,
        title: Option<u64>,
        stated: Option<Delimiter>,
        content: Content,
        reading: &Reading,
    ) -> Result<()> {
        let is_open = stated.is_none()
            && reading.format.decimal.is_none()
            && content != Content::Labels
            && self.header.is_none();
        if !(is_open
            && self.delimiter == Delimiter::Comma
            && self.columns.len() == 2
            && self.holds_integers(0)
            && self.holds_integers(1))
        {
            return Ok(());
        }
        let padded = self
            .sample
            .iter()
            .find(|(_, row)| row.get(1).is_some_and(|digits| digits.len() > 1 && digits.starts_with('0')));
        let message = match title {
            Some(_) => {
                "ambiguous: a title over two columns (--decimal point), or a header over one (--decimal comma)"
            }
            None => "ambiguous: two columns (--decimal point), or one with decimal commas (--decimal comma)",
        };
        title
            .or(padded.map(|row| row.0))
            .map_or(Ok(()), |line| Err(reading.error(Position::line(line), message)))
    }
}

fn is_whole(value: &f64) -> bool {
    value.fract() == 0.0
}

fn is_monotone(row: &[f64]) -> bool {
    row.is_sorted_by(|a, b| a < b) || row.is_sorted_by(|a, b| a > b)
}

fn is_evenly_spaced(row: &[f64]) -> bool {
    let is_even =
        |three: &[f64]| (three[0] + three[2] - 2.0 * three[1]).abs() < 1e-6 * (three[1] - three[0]).abs();
    row.len() > 2 && row.windows(3).all(is_even)
}
