//! Some rows of a file.

use crate::data::Rows;
use crate::error::Result;
use crate::runtime::limits;
use crate::runtime::memory::{self, Headroom};

/// Rows of a file, each with its id.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub rows: Rows<'static>,
    /// For a table, the numbers of the data rows, skipped ones counted.
    pub ids: Vec<usize>,
    /// One for each row, or none at all.
    pub lines: Vec<u64>,
    pub labels: Vec<String>,
    pub groups: Vec<String>,
    /// For each of the format's side columns, a value for each row.
    pub sides: Vec<Vec<f64>>,
    /// From a long table: the label of each column, and perhaps its demand.
    pub clients: Vec<String>,
    pub demand: Option<Vec<f64>>,
    /// Of the labels and groups.
    pub text_bytes: usize,
    pub headroom: Headroom,
}

impl Batch {
    /// Counts the labels of a row that is being read. A few bytes of a compressed file can stand for many.
    pub(super) fn admit_text(&mut self, bytes: usize) -> Result<()> {
        self.text_bytes += bytes;
        limits::LABEL_BYTES.check(self.text_bytes as u128)
    }

    /// Adds a row of another batch.
    pub fn push(&mut self, other: &Self, at: usize) -> Result<()> {
        let mut scratch = Vec::new();
        let row = other.rows.read(at, &mut scratch);
        limits::ROWS_IN_MEMORY.check(self.ids.len() as u128 + 1)?;
        if row.columns().is_none() {
            limits::DENSE_ENTRIES.check((self.ids.len() as u128 + 1) * row.values().len() as u128)?;
        }
        for text in [other.labels.get(at), other.groups.get(at)].into_iter().flatten() {
            self.headroom.grow(text.len() + size_of::<String>())?;
        }
        self.rows.push(row)?;
        self.rows = std::mem::take(&mut self.rows).widened(other.rows.width());
        memory::push(&mut self.ids, other.ids[at])?;
        if let Some(&line) = other.lines.get(at) {
            memory::push(&mut self.lines, line)?;
        }
        self.sides.resize(other.sides.len(), Vec::new());
        self.sides.iter_mut().zip(&other.sides).try_for_each(|(own, other)| memory::push(own, other[at]))?;
        if let Some(group) = other.groups.get(at) {
            memory::push(&mut self.groups, group.clone())?;
        }
        other.labels.get(at).map_or(Ok(()), |label| memory::push(&mut self.labels, label.clone()))
    }
}

/// It depends on nothing but the width, so that a resumed run sees the same batches.
pub(super) fn batch_rows(width: usize) -> usize {
    ((1 << 18) / width.max(1)).clamp(1, 16_384)
}
