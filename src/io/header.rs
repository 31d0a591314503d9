//! Telling titles and a header from the first row of data.

use std::collections::HashSet;

use super::fields::Delimiter;
use super::layout::{Content, Holds, Layout, Row};
use super::number::{is_number, is_text};
use super::{Position, Reading, excerpt};
use crate::error::Result;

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
            // A symmetric matrix that lacks its first entry also repeats its first row down the side.
            let are_distinct = index.iter().collect::<HashSet<_>>().len() == index.len();
            let is_mirrored = index.len() > 1 && first[1..].iter().zip(&index).all(|(a, b)| a == b);
            return is_index && ((counts_up && names[0] == Some(0)) || (is_mirrored && are_distinct));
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

    /// One name over rows like `1,5` is one column with decimal commas as likely as a title over two.
    pub(super) fn refuse_lone_decimal_commas(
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
