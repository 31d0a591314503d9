//! The data of a stream's answer, which the caller may not have kept.

use super::Stream;
use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::solution::Solution;

impl Stream<'_> {
    /// The rows of the latest [`result`](Self::result), with their ids and in the order of its indices.
    ///
    /// # Errors
    /// If the stream has since let go of one of those rows.
    pub fn rows_of(&self, solution: &Solution) -> Result<Rows<'static>> {
        let mut held: Vec<_> = self.originals.values().collect();
        if held.is_empty() {
            held = self.buffer.elements().unwrap_or_else(|| self.sieve.store.elements());
            held.extend(self.presolved.base.iter().map(|(element, _)| element));
        }
        let by_id: rustc_hash::FxHashMap<usize, Element<'_>> =
            held.into_iter().map(|row| (row.id, row.view())).collect();
        let lost = |id| {
            Error::unsupported(format!(
                "the stream does not hold the row of element {id}; ask right after its result"
            ))
        };
        let rows = solution
            .indices
            .iter()
            .map(|id| by_id.get(id).copied().ok_or_else(|| lost(id)))
            .collect::<Result<Vec<_>>>()?;
        let width = rows.iter().map(|row| row.extent()).max().unwrap_or(0);
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(at, row)| row.entries().map(move |(column, value)| (at, column, value)));
        let is_dense = rows.iter().all(|row| row.columns().is_none() && row.extent() == width);
        let table = if is_dense {
            Rows::dense(rows.len(), width, entries.map(|(_, _, value)| value).collect::<Vec<_>>())?
        } else {
            Rows::from_triplets(rows.len(), width, entries)?
        };
        table.with_ids(solution.indices.clone())
    }

    #[cfg(feature = "python")]
    pub(crate) fn has_originals(&self) -> bool {
        !self.originals.is_empty()
    }

    /// Keeps the rows that the latest elements were made from, for as long as those are held.
    pub(crate) fn keep_originals<'e>(&mut self, rows: impl Iterator<Item = Element<'e>>) {
        let mut originals = std::mem::take(&mut self.originals);
        let before = originals.len();
        originals.extend(rows.filter(|row| self.holds(row.id())).map(|row| (row.id(), row.into())));
        if originals.len() > before {
            originals.retain(|&id, _| self.holds(id));
        }
        self.originals = originals;
    }
}
