//! A table in any format, a batch at a time.

use std::collections::{HashMap, HashSet, VecDeque};

use super::batch::{Batch, batch_rows};
use super::lines::Lines;
use super::matrix_market::{self, Entry, MatrixMarket};
use super::npy::Npy;
use super::source::{self, Bytes, Source};
use super::text_table::TextTable;
use super::{Contents, Long, Position, Reading, UnusedIds, columns, excerpt, listed};
use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::runtime::limits;

pub(crate) struct TableReader {
    body: Body,
    reading: Reading,
    /// For each value of a row, its column in the file and that column's name. Empty if sparse.
    pub columns: Vec<(usize, String)>,
    /// The file's columns that are parsed: those, and the side columns.
    parsed: Vec<usize>,
    /// The side columns' places among the parsed ones.
    sides: Vec<usize>,
    label: Option<usize>,
    group: Option<usize>,
    /// Which parsed value comes at each place of a row, unless that is all of them in the file's order.
    order: Option<Vec<usize>>,
    next_row: usize,
}

enum Body {
    Text(Box<TextTable>),
    Npy(Box<Npy>),
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::Parquet>),
    Market {
        entries: VecDeque<Entry>,
        len: usize,
        width: usize,
        is_array: bool,
    },
}

impl TableReader {
    pub fn open(reading: &Reading) -> Result<Self> {
        match source::open(reading)? {
            Source::Text(bytes) => Self::of_lines(Lines::new(bytes, reading)),
            Source::Npy(bytes) => Self::of_npy(bytes, reading),
            #[cfg(feature = "parquet")]
            Source::Parquet => {
                Self::new(Body::Parquet(Box::new(super::parquet::Parquet::open(reading)?)), reading)
            }
        }
    }

    pub(super) fn of_npy(bytes: Bytes, reading: &Reading) -> Result<Self> {
        Self::new(Body::Npy(Box::new(Npy::new(bytes, reading)?)), reading)
    }

    pub(super) fn of_lines(mut lines: Lines) -> Result<Self> {
        let reading = lines.reading.clone();
        if !matrix_market::is_next(&mut lines)? {
            return Self::new(Body::Text(Box::new(TextTable::new(lines)?)), &reading);
        }
        let matrix @ MatrixMarket { len, width, is_array, .. } = MatrixMarket::new(lines)?;
        Self::new(Body::Market { entries: matrix.into_entries()?.into(), len, width, is_array }, &reading)
    }

    fn new(body: Body, reading: &Reading) -> Result<Self> {
        let mut reader = Self {
            body,
            reading: reading.clone(),
            columns: Vec::new(),
            parsed: Vec::new(),
            sides: Vec::new(),
            label: None,
            group: None,
            order: None,
            next_row: 0,
        };
        if reading.format.long == Long::Always && !matches!(reader.body, Body::Text(_)) {
            return Err(reading.error(Position::default(), "a long table is read from delimited text"));
        }
        match &reader.body {
            Body::Text(text) => reader.columns = text.value_columns(),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => reader.columns = parquet.value_columns(),
            Body::Npy(npy) => reader.choose_columns(npy.width)?,
            Body::Market { is_array: true, width, .. } => reader.choose_columns(*width)?,
            Body::Market { .. }
                if reading.format.columns.is_empty()
                    && reading.format.id_column.is_none()
                    && reading.format.side_columns.is_empty()
                    && reading.format.group_column.is_none() => {}
            Body::Market { .. } => {
                return Err(Error::unsupported(
                    "--columns and --id-column do not apply to a sparse table, and other flags take a file in place of a column",
                ));
            }
        }
        reader.parsed = reader.columns.iter().map(|column| column.0).collect();
        reader.set_sides_apart()?;
        if let Some(order) = order_by_names(&reader.columns, reading)? {
            reader.columns = order.into_iter().map(|at| reader.columns[at].clone()).collect();
        }
        let order: Vec<usize> =
            reader.columns.iter().map(|column| reader.parsed.partition_point(|&at| at < column.0)).collect();
        reader.order = order.iter().copied().ne(0..reader.parsed.len()).then_some(order);
        Ok(reader)
    }

    /// A side column is a feature too only if `--columns` names it.
    fn set_sides_apart(&mut self) -> Result<()> {
        let format = &self.reading.format;
        let names = match &self.body {
            Body::Text(text) => text.names(),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.names.clone(),
            Body::Npy(npy) if !format.side_columns.is_empty() => vec![String::new(); npy.width],
            Body::Market { width, .. } if !format.side_columns.is_empty() => vec![String::new(); *width],
            _ => Vec::new(),
        };
        let name = &|at: usize| names[at].clone();
        let side_columns = if names.is_empty() { &[][..] } else { &format.side_columns };
        for (flag, word) in side_columns {
            let column = columns::resolve_one(flag, word, names.len(), name)?;
            let taken = || Error::InvalidParameter {
                name: flag,
                reason: "names the column of the ids or the groups".into(),
            };
            self.sides.push(self.parsed.binary_search(&column).map_err(|_| taken())?);
            if !columns::resolve("--columns", &format.columns, names.len(), name)?.contains(&column) {
                self.columns.retain(|own| own.0 != column);
            }
        }
        if self.columns.is_empty() && !self.sides.is_empty() && !format.has_no_features {
            return Err(self.reading.error(Position::default(), "no column is left for the features"));
        }
        Ok(())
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
        let header = self.columns.iter().any(|column| !column.1.is_empty())
            || matches!(&self.body, Body::Text(text) if text.has_header());
        Contents::Table { rows: 0, columns, columns_used: self.columns.iter().map(name).collect(), header }
    }

    pub fn unused_ids(&self) -> Vec<UnusedIds> {
        match &self.body {
            Body::Text(text) => text.unused_ids(),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.unused_ids(),
            _ => Vec::new(),
        }
    }

    /// All of a long table, which has to be read before it has any row. `None` for any other table.
    pub fn pivoted(&mut self) -> Result<Option<Batch>> {
        let Body::Text(text) = &mut self.body else { return Ok(None) };
        text.long.map(|long| long.pivoted(&self.reading, || text.next_batch())).transpose()
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let Some(mut batch) = self.next_in_file_order()? else { return Ok(None) };
        batch.sides =
            self.sides.iter().map(|&at| batch.rows.iter().map(|row| row.get(at)).collect()).collect();
        if let Some(order) = &self.order {
            let mut values = Vec::with_capacity(batch.ids.len() * order.len());
            for row in batch.rows.iter() {
                values.extend(order.iter().map(|&at| row.values()[at]));
            }
            batch.rows = Rows::dense(batch.ids.len(), order.len(), values)?;
        }
        Ok(Some(batch))
    }

    fn choose_columns(&mut self, width: usize) -> Result<()> {
        limits::DENSE_COLUMNS
            .check(width as u128)
            .map_err(|error| self.reading.error(Position::default(), error))?;
        let format = &self.reading.format;
        let unnamed = &|_| String::new();
        self.label = columns::resolve("--id-column", format.id_column.as_slice(), width, unnamed)?.pop();
        let mut chosen = columns::resolve("--columns", &format.columns, width, unnamed)?;
        if format.columns.is_empty() && !format.has_no_features {
            chosen.extend(0..width);
        }
        for (flag, word) in &format.side_columns {
            chosen.push(columns::resolve_one(flag, word, width, unnamed)?);
        }
        self.group = format
            .group_column
            .as_ref()
            .map(|word| columns::resolve_one("--groups", word, width, unnamed))
            .transpose()?;
        chosen.sort_unstable();
        chosen.dedup();
        self.columns = chosen
            .into_iter()
            .filter(|&at| ![self.label, self.group].contains(&Some(at)))
            .map(|at| (at, String::new()))
            .collect();
        Ok(())
    }

    fn next_in_file_order(&mut self) -> Result<Option<Batch>> {
        let first = self.next_row;
        let (values, width) = match &mut self.body {
            Body::Text(text) => return text.next_batch(),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => return parquet.next_batch(),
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
        let first = self.next_row;
        let len = values.len() / width;
        self.next_row += len;
        if self.parsed.len() == width && Element::dense(0, &values).check_finite().is_ok() {
            return Ok(Batch {
                rows: Rows::dense(len, width, values)?,
                ids: (first..first + len).collect(),
                ..Batch::default()
            });
        }
        let mut batch = Batch::default();
        let mut kept = Vec::new();
        for (id, row) in (first..).zip(values.chunks_exact(width)) {
            if let Some(&column) = self.parsed.iter().chain(&self.group).find(|&&at| !row[at].is_finite()) {
                let why = format!(
                    "row {id} (from 0) has {}, which is a missing value or not a finite number",
                    row[column]
                );
                self.reading.invalid(Position { line: None, column: Some(column + 1) }, why)?;
                continue;
            }
            kept.extend(self.parsed.iter().map(|&at| row[at]));
            batch.groups.extend(self.group.map(|at| row[at].to_string()));
            batch.ids.push(id);
            batch.labels.extend(self.label.map(|at| row[at].to_string()));
        }
        Ok(Batch { rows: Rows::dense(batch.ids.len(), self.parsed.len(), kept)?, ..batch })
    }
}

/// All the rows, and the names of their columns.
pub(crate) fn read_whole(reading: &Reading) -> Result<(Batch, Vec<String>)> {
    let mut reader = TableReader::open(reading)?;
    let mut all = Batch::default();
    while let Some(batch) = reader.next_batch()? {
        (0..batch.ids.len()).try_for_each(|at| all.push(&batch, at))?;
    }
    Ok((all, reader.columns.into_iter().map(|(_, name)| name).collect()))
}

/// For each of `wanted`, its place among `names`, if the two have the same distinct names in any case.
fn places_by_name(names: &[impl AsRef<str>], wanted: &[impl AsRef<str>]) -> Option<Vec<usize>> {
    let mut places: HashMap<String, usize> =
        names.iter().map(|name| name.as_ref().to_lowercase()).zip(0..).collect();
    if places.len() != names.len() || names.len() != wanted.len() {
        return None;
    }
    wanted.iter().map(|name| places.remove(&name.as_ref().to_lowercase())).collect()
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
    let known: HashSet<&String> = wanted.iter().collect();
    if names.len() != wanted.len() || names.iter().any(|name| known.contains(name)) {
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
