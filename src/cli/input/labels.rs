//! Between the ids that solvers use, and the file's own labels and lines.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use super::Input;
use crate::catalog;
use crate::error::{Error, Result};
use crate::io::{Batch, Key, Position, excerpt};

impl Input {
    pub fn repeated_id(&self, batch: &Batch, at: usize) -> Error {
        let message = format!(
            "the id {} stands on an earlier row too; --id-column must name distinct ids",
            excerpt(&self.label(batch, at))
        );
        self.reading.error(Position { line: batch.lines.get(at).copied(), column: None }, message)
    }

    pub fn label(&self, batch: &Batch, at: usize) -> String {
        batch.labels.get(at).cloned().unwrap_or_else(|| self.default_label(batch.ids[at]))
    }

    /// What side files find some of a batch's rows by.
    pub fn keys(&self, batch: &Batch, part: Range<usize>) -> Vec<Key> {
        let position = |at: usize| (!self.is_graph()).then(|| batch.ids[at]);
        part.map(|at| Key { label: self.label(batch, at), position: position(at) }).collect()
    }

    /// How many rows the table has, with those that were skipped.
    pub fn row_count(&self, read: u64, last_id: Option<usize>) -> usize {
        ((read + self.skipped()) as usize).max(last_id.map_or(0, |last| last + 1))
    }

    pub fn default_label(&self, id: usize) -> String {
        if self.is_graph() { self.vertices.sources.label(id) } else { id.to_string() }
    }

    /// The rows with these labels, and for each label its id.
    pub fn pick(&mut self, labels: &[&str]) -> Result<(Batch, Vec<usize>)> {
        let mut ids: HashMap<&str, Option<usize>> = labels.iter().map(|&label| (label, None)).collect();
        let mut picked = Batch::default();
        self.each_batch("searching", &mut |input, batch| {
            for at in 0..batch.ids.len() {
                match ids.get_mut(input.label(batch, at).as_str()).map(|id| id.replace(batch.ids[at])) {
                    Some(None) => picked.push(batch, at)?,
                    Some(Some(_)) => return Err(input.repeated_id(batch, at)),
                    None => {}
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let id = |label: &&str| {
            ids[label].ok_or_else(|| {
                self.reading.error(Position::default(), format_args!("no row has the id {}", excerpt(label)))
            })
        };
        Ok((picked, labels.iter().map(id).collect::<Result<_>>()?))
    }

    /// The error, with its element and column as the file has them.
    pub fn locate(&self, mut error: Error, batch: &Batch, first_id: usize) -> Error {
        let found = error
            .place()
            .element
            .and_then(|element| batch.ids.iter().position(|id| id + first_id == element));
        let Some(at) = found else {
            return match error {
                Error::SizeMismatch { .. } => self.reading.error(Position::default(), error),
                other => other,
            };
        };
        let place = error.take_place();
        let has_own_columns = !self.is_graph() && self.recipe.input() != catalog::Input::Points;
        let column = if has_own_columns { place.column } else { None };
        let column = column.map(|column| self.columns.get(column).map_or(column, |found| found.0) + 1);
        match batch.lines.get(at) {
            Some(&line) => self.reading.error(Position { line: Some(line), column }, error),
            None => self.reading.error(
                Position { line: None, column },
                format_args!("{error} (id {})", excerpt(&self.label(batch, at))),
            ),
        }
    }
}
