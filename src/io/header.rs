//! Telling titles and a header from the first row of data.

use super::edge_columns::{has_usual_names, names_an_edge};
use super::fields::{self, Delimiter};
use super::layout::{Content, Holds, Layout, Row};
use super::number::{is_number, is_text};
use super::numbers_as_names::{self, FirstLine};
use super::{Position, Reading, excerpt};
use crate::error::Result;

const AMBIGUOUS: &str = "ambiguous: this line is unlike the rows below it, so it names the columns (--header) or is data (--no-header)";

impl Layout {
    /// The place in the sample of the first row of data.
    pub(super) fn data_start(&self, sample: &[Row], content: Content, reading: &Reading) -> Result<usize> {
        let start = self.first_row_like_data(sample, content);
        let has_header = start > 0 && self.is_full(&sample[start - 1].1);
        let Some((line, first)) = sample.get(start) else { return Ok(start) };

        // The user's word decides, and after that a line of names above.
        match reading.format.header {
            Some(true) => return Ok(start + usize::from(!has_header)),
            Some(false) => return Ok(start - usize::from(has_header)),
            None if has_header => return Ok(start),
            None => {}
        }

        // Otherwise the first row may be a header that looks like data.
        if content == Content::Labels {
            return Ok(start + usize::from(names_an_edge(&sample[start..], self.has_numbers(), reading)));
        }
        let is_misplaced = |at: &usize| self.columns[*at] == Holds::Numbers && is_text(&first[*at]);
        if let Some(at) = (0..first.len().min(self.used_width())).find(is_misplaced) {
            if reading.format.skip_invalid {
                return Ok(start);
            }
            let message = format!(
                "{} is not a number, so this line is a header (--header) or a bad row (--no-header)",
                excerpt(&first[at])
            );
            return Err(reading.error(Position::field(*line, at), message));
        }
        let choose = |is_header: bool, choice: &str| {
            reading.note(Position::line(*line), format_args!("this line of numbers is read as {choice}"));
            Ok(start + usize::from(is_header))
        };
        match numbers_as_names::judge(first, &sample[start + 1..], self.columns.first() == Some(&Holds::Text))
        {
            FirstLine::Header => Ok(start + 1),
            FirstLine::LikelyHeader => choose(true, "a header; --no-header makes it data"),
            FirstLine::Ambiguous => Err(reading.error(Position::line(*line), AMBIGUOUS)),
            FirstLine::LikelyData => choose(false, "data; --header makes it a header"),
            FirstLine::Data => Ok(start),
        }
    }

    fn has_numbers(&self) -> bool {
        self.columns.contains(&Holds::Numbers)
    }

    /// Whether a row has a field for each column. A header may lack one name. Over two columns that is the first, as
    /// pandas saves its index.
    fn is_full(&self, row: &[String]) -> bool {
        let width = self.used_width();
        let may_lack_one = width > 2 || (width == 2 && row[0].is_empty());
        filled(row) + usize::from(may_lack_one) >= width
    }

    fn first_row_like_data(&self, sample: &[Row], content: Content) -> usize {
        let width = self.used_width();
        let has_numbers = self.has_numbers();

        // Find the first row that has numbers where the columns do.
        let is_data = |(_, row): &Row| {
            if !has_numbers {
                return filled(row) == width && (content == Content::Labels || sample.len() > 1);
            }
            match self.tally(row) {
                (0, 0) => filled(row) >= width && filled(row) == row.len(),
                (_, 0) => true,
                (numbers, text) => row.len() >= width && filled(row) <= width && numbers >= text,
            }
        };
        let mut start = sample.iter().position(is_data).unwrap_or(sample.len());

        // Rows above it whose numbers are all missing are data too: under a header, or with several labels.
        let lacks_numbers = |(_, row): &&Row| has_numbers && self.tally(row) == (0, 0);
        let gap = start - sample[..start].iter().rev().take_while(lacks_numbers).count();
        if gap > 0 && self.is_full(&sample[gap - 1].1) {
            start = gap;
        } else {
            let has_labels = |(_, row): &&Row| row.len() >= width && filled(row) > 1;
            start -= sample[gap..start].iter().rev().take_while(has_labels).count();
        }

        // So is a row under a header whose numbers are only spoilt, as "5 kg" is. It is no second header.
        let is_spoilt = |row: &[String]| {
            let mut numbers = row.iter().zip(&self.columns).filter(|(_, holds)| **holds == Holds::Numbers);
            numbers.all(|(field, _)| {
                field.trim_start_matches(['<', '>', '~', '$', '€', '£']).starts_with(char::is_numeric)
            })
        };
        let is_under_a_header = start > 1 && width > 1 && filled(&sample[start - 2].1) == width;
        if has_numbers && is_under_a_header && is_spoilt(&sample[start - 1].1) {
            start -= 1;
        }
        start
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

/// How many fields are not empty.
fn filled(row: &[String]) -> usize {
    row.iter().filter(|field| !field.is_empty()).count()
}
