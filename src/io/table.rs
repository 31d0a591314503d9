//! A table in any format, a batch at a time.

use std::collections::{HashMap, VecDeque};

use super::lines::Lines;
use super::matrix_market::{self, Entry, MatrixMarket};
use super::npy::Npy;
use super::source::{self, Source};
use super::text_table::TextTable;
use super::{Contents, Position, Reading, columns, excerpt, listed};
use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::{limits, memory};

/// Rows of a file, each with its id.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub rows: Rows<'static>,
    /// For a table, the numbers of the data rows, skipped ones counted.
    pub ids: Vec<usize>,
    /// One for each row, or none at all.
    pub lines: Vec<u64>,
    pub labels: Vec<String>,
}

impl Batch {
    /// Adds a row of another batch.
    pub fn push(&mut self, other: &Self, at: usize) -> Result<()> {
        let row = other.rows.at(at);
        limits::ROWS_IN_MEMORY.check(self.ids.len() as u128 + 1)?;
        if row.columns().is_none() {
            limits::DENSE_ENTRIES.check((self.ids.len() as u128 + 1) * row.values().len() as u128)?;
        }
        self.rows.push(row)?;
        self.rows = std::mem::take(&mut self.rows).widened(other.rows.width());
        memory::push(&mut self.ids, other.ids[at])?;
        other.lines.get(at).map_or(Ok(()), |&line| memory::push(&mut self.lines, line))?;
        other.labels.get(at).map_or(Ok(()), |label| memory::push(&mut self.labels, label.clone()))
    }
}

/// It depends on nothing but the width, so that a resumed run sees the same batches.
pub(super) fn batch_rows(width: usize) -> usize {
    ((1 << 18) / width.max(1)).clamp(1, 16_384)
}

pub(crate) struct TableReader {
    body: Body,
    reading: Reading,
    /// For each value of a row, its column in the file and that column's name. Empty if sparse.
    pub columns: Vec<(usize, String)>,
    label: Option<usize>,
    /// Which of a row's values comes at each place, where names call for another order than the file's.
    order: Option<Vec<usize>>,
    next_row: usize,
}

enum Body {
    Text(Box<TextTable>),
    Npy(Box<Npy>),
    Market { entries: VecDeque<Entry>, len: usize, width: usize, is_array: bool },
}

impl TableReader {
    pub fn open(reading: &Reading) -> Result<Self> {
        let body = match source::open(reading)? {
            Source::Npy(bytes) => Body::Npy(Box::new(Npy::new(bytes, reading)?)),
            Source::Text(bytes) => {
                let mut lines = Lines::new(bytes, reading);
                if matrix_market::is_next(&mut lines)? {
                    let matrix @ MatrixMarket { len, width, is_array, .. } = MatrixMarket::new(lines)?;
                    Body::Market { entries: matrix.into_entries()?.into(), len, width, is_array }
                } else {
                    Body::Text(Box::new(TextTable::new(lines)?))
                }
            }
        };
        let mut reader = Self {
            body,
            reading: reading.clone(),
            columns: Vec::new(),
            label: None,
            order: None,
            next_row: 0,
        };
        match &reader.body {
            Body::Text(text) => reader.columns = text.value_columns(),
            Body::Npy(npy) => reader.choose_columns(npy.width)?,
            Body::Market { is_array: true, width, .. } => reader.choose_columns(*width)?,
            Body::Market { .. }
                if reading.format.columns.is_empty() && reading.format.id_column.is_none() => {}
            Body::Market { .. } => {
                return Err(Error::unsupported("--columns and --id-column do not apply to a sparse table"));
            }
        }
        reader.order = order_by_names(&reader.columns, reading)?;
        reader.columns = reader.order.as_ref().map_or(reader.columns.clone(), |order| {
            order.iter().map(|&at| reader.columns[at].clone()).collect()
        });
        Ok(reader)
    }

    /// What the table is read as, before any row is counted.
    pub fn contents(&self) -> Contents {
        let name =
            |(at, name): &(usize, String)| if name.is_empty() { (at + 1).to_string() } else { name.clone() };
        let columns = if let Body::Market { is_array: false, width, .. } = self.body {
            width
        } else {
            self.columns.len()
        };
        let header = matches!(&self.body, Body::Text(text) if text.has_header());
        Contents::Table { rows: 0, columns, columns_used: self.columns.iter().map(name).collect(), header }
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let batch = self.next_in_file_order()?;
        let (Some(batch), Some(order)) = (&batch, &self.order) else { return Ok(batch) };
        let values = batch.rows.iter().flat_map(|row| order.iter().map(move |&at| row.get(at)));
        let rows = Rows::dense(batch.ids.len(), order.len(), values.collect::<Vec<_>>())?;
        Ok(Some(Batch {
            rows,
            ids: batch.ids.clone(),
            lines: batch.lines.clone(),
            labels: batch.labels.clone(),
        }))
    }

    fn choose_columns(&mut self, width: usize) -> Result<()> {
        limits::DENSE_COLUMNS
            .check(width as u128)
            .map_err(|error| self.reading.error(Position::default(), error))?;
        let (format, unnamed) = (&self.reading.format, &|_| String::new());
        self.label = columns::resolve("--id-column", format.id_column.as_slice(), width, unnamed)?.pop();
        let mut chosen = columns::resolve("--columns", &format.columns, width, unnamed)?;
        chosen.extend((0..width).filter(|_| format.columns.is_empty()));
        chosen.sort_unstable();
        chosen.dedup();
        self.columns =
            chosen.into_iter().filter(|&at| Some(at) != self.label).map(|at| (at, String::new())).collect();
        Ok(())
    }

    fn next_in_file_order(&mut self) -> Result<Option<Batch>> {
        let first = self.next_row;
        let (values, width) = match &mut self.body {
            Body::Text(text) => return text.next_batch(),
            Body::Npy(npy) => (npy.next_rows(batch_rows(npy.width))?, npy.width),
            Body::Market { entries, len, width, is_array } => {
                let count = (*len - first).min(batch_rows(if *is_array { *width } else { 1 }));
                let end = entries.partition_point(|entry| entry.row < first + count);
                let triplets =
                    entries.drain(..end).map(|entry| (entry.row - first, entry.column, entry.value));
                let rows = Rows::from_triplets(count, *width, triplets)?;
                if !*is_array {
                    self.next_row += count;
                    return Ok((count > 0).then(|| Batch {
                        rows,
                        ids: (first..first + count).collect(),
                        ..Batch::default()
                    }));
                }
                let width = *width;
                (rows.iter().flat_map(|row| (0..width).map(move |column| row.get(column))).collect(), width)
            }
        };
        if values.is_empty() { Ok(None) } else { self.select(values, width).map(Some) }
    }

    /// The chosen columns of the valid rows.
    fn select(&mut self, values: Vec<f64>, width: usize) -> Result<Batch> {
        let (first, len) = (self.next_row, values.len() / width);
        self.next_row += len;
        if self.columns.len() == width && Element::dense(0, &values).check_finite().is_ok() {
            return Ok(Batch {
                rows: Rows::dense(len, width, values)?,
                ids: (first..first + len).collect(),
                ..Batch::default()
            });
        }
        let (mut batch, mut kept) = (Batch::default(), Vec::new());
        for (id, row) in (first..).zip(values.chunks_exact(width)) {
            if let Some(&(column, _)) = self.columns.iter().find(|(at, _)| !row[*at].is_finite()) {
                let why = format!(
                    "row {id} (from 0) has {}, which is a missing value or not a finite number",
                    row[column]
                );
                self.reading.invalid(Position { line: None, column: Some(column + 1) }, why)?;
                continue;
            }
            kept.extend(self.columns.iter().map(|&(at, _)| row[at]));
            batch.ids.push(id);
            batch.labels.extend(self.label.map(|at| row[at].to_string()));
        }
        Ok(Batch { rows: Rows::dense(batch.ids.len(), self.columns.len(), kept)?, ..batch })
    }
}

/// For each of `wanted`, its place among `names`, if the two have the same distinct names in any case.
pub(crate) fn places_by_name(names: &[impl AsRef<str>], wanted: &[impl AsRef<str>]) -> Option<Vec<usize>> {
    let mut places: HashMap<String, usize> =
        names.iter().map(|name| name.as_ref().to_lowercase()).zip(0..).collect();
    let is_comparable = places.len() == names.len() && names.len() == wanted.len();
    wanted.iter().map(|name| places.remove(&name.as_ref().to_lowercase()).filter(|_| is_comparable)).collect()
}

/// The order that matches another file's columns by name, unless it is the file's own.
fn order_by_names(columns: &[(usize, String)], reading: &Reading) -> Result<Option<Vec<usize>>> {
    let names: Vec<String> = columns.iter().map(|(_, name)| name.to_lowercase()).collect();
    let wanted: Vec<String> = reading.format.column_order.iter().map(|name| name.to_lowercase()).collect();
    if names == wanted || names.iter().all(String::is_empty) || wanted.iter().all(String::is_empty) {
        return Ok(None);
    } else if let Some(order) = places_by_name(&names, &wanted) {
        reading.note(Position::default(), "its columns are matched to the other file's by name");
        return Ok(Some(order));
    }
    let theirs = listed(wanted.iter().map(|name| excerpt(name)), 8);
    let places: HashMap<&String, usize> = wanted.iter().zip(0..).collect();
    if names.len() != wanted.len()
        || names.iter().zip(0..).any(|(name, at)| name != &wanted[at] && places.contains_key(name))
    {
        return Err(reading.error(
            Position::default(),
            format_args!(
                "its columns are not the other file's, which are {theirs}; --columns chooses the same of each"
            ),
        ));
    }
    reading.note(
        Position::default(),
        format_args!("its columns are matched by position to the other file's, which are {theirs}"),
    );
    Ok(None)
}
