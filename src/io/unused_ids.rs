//! Columns of ids that the user has not named as such.

use super::{LabelIndex, Position, Reading, excerpt};
use crate::error::Result;

/// A column of the data that could be its ids, while the rows go by their numbers.
#[derive(Clone, Debug)]
pub(crate) struct UnusedIds {
    /// As `--id-column` would name it.
    column: String,
    first: Vec<String>,
}

impl UnusedIds {
    /// `None` if the column's first entries repeat, or are the rows' numbers anyway.
    pub(super) fn new(column: String, first: Vec<String>) -> Option<Self> {
        let index = LabelIndex::of(first.iter().map(String::as_str)).ok()?;
        (index.len() == first.len() && !index.counts_from(0)).then_some(Self { column, first })
    }

    fn are_numbers(&self) -> bool {
        self.first.iter().all(|id| id.parse::<u64>().is_ok())
    }

    /// Refuses a side file whose labels are this column's, as they would be taken for row numbers or ignored.
    pub(super) fn refuse_as_source_of(&self, labels: &LabelIndex, side_file: &Reading) -> Result<()> {
        let matches = self.first.iter().filter(|id| labels.find(id).is_some()).count();

        // Row numbers have much in common with a column of numbers. Those of one that counts from 1 also have a 0.
        let counts_from_one = self.first.iter().zip(1u64..).all(|(id, count)| id.parse() == Ok(count));
        let is_source = if self.are_numbers() {
            matches == self.first.len() && !(counts_from_one && labels.find("0").is_some())
        } else {
            matches > 0
        };
        if !is_source {
            return Ok(());
        }
        let column = excerpt(&self.column);
        let message = format!(
            "its ids are those in the data's column {column}; add --id-column {column} to match them"
        );
        Err(side_file.error(Position::default(), message))
    }

    /// For ids that could be meant either way.
    pub(crate) fn note_row_numbers(&self, reading: &Reading) {
        if self.are_numbers() {
            let column = excerpt(&self.column);
            let message = format!(
                "ids are taken for row numbers from 0; with --id-column {column} they are that column's"
            );
            reading.note(Position::default(), message);
        }
    }
}
