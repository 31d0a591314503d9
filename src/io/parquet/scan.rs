//! Some columns of a Parquet file, or of a folder of them, from the first row to the last.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::column::{Cells, Column};
use super::pages::Pages;
use super::schema::{self, Field};
use crate::error::Result;
use crate::io::{Position, Reading, excerpt, folder};
use crate::runtime::limits;

/// The files of a table, and the columns that each of them must have.
#[derive(Clone)]
pub(super) struct Table {
    parts: Arc<[PathBuf]>,
    pub fields: Arc<[Field]>,
    reading: Reading,
}

/// One open file.
struct Part {
    file: Arc<File>,
    metadata: ParquetMetaData,
    fields: Vec<Field>,
    /// With this file's own path, for messages.
    reading: Reading,
}

/// The decoder panics on some damaged files, which must be errors like any other.
fn decoded<T>(reading: &Reading, decode: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    std::panic::set_hook(hook);
    let why = match outcome {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(ParquetError::External(error))) if error.is::<crate::Error>() => {
            return Err(reading.error(Position::default(), error));
        }
        Ok(Err(error)) => error.to_string().chars().take(200).collect(),
        Err(_) => "its parts do not fit together".to_owned(),
    };
    Err(reading.error(
        Position::default(),
        format_args!("this is a Parquet file that is damaged or cut short: {why}"),
    ))
}

impl Part {
    fn open(path: &std::path::Path, table: &Reading) -> Result<Self> {
        let reading = Reading { path: path.into(), ..table.clone() };
        let failed = |error: std::io::Error| reading.error(Position::default(), error);
        let mut file = File::open(path).map_err(failed)?;
        let mut magic = [0; 4];
        if std::io::Read::read_exact(&mut file, &mut magic).is_err() || &magic != b"PAR1" {
            return Err(reading.error(
                Position::default(),
                "it is no Parquet file, and a folder is read only if it holds those",
            ));
        }
        let (metadata, fields) = decoded(&reading, || {
            let metadata = ParquetMetaDataReader::new().parse_and_finish(&file)?;
            let fields = schema::fields(metadata.file_metadata());
            Ok((metadata, fields))
        })?;
        Ok(Self { file: Arc::new(file), metadata, fields, reading })
    }

    fn column(&self, group: usize, at: usize) -> Result<Column> {
        let refuse = |message: String| self.reading.error(Position::default(), message);
        if let Some((start, step)) = self.fields[at].range {
            let rows_before: i128 =
                self.metadata.row_groups()[..group].iter().map(|group| i128::from(group.num_rows())).sum();
            let next = rows_before.saturating_mul(step.into()).clamp(i64::MIN.into(), i64::MAX.into())
                + i128::from(start);
            return Ok(Column::Range { next, step: step.into() });
        }
        let group = self.metadata.row_group(group);
        let rows = group.num_rows().max(0) as usize;
        let chunk = group
            .columns()
            .get(at)
            .ok_or_else(|| refuse("it is damaged: a row group lacks a column".into()))?;
        let codec = match chunk.compression() {
            Compression::BROTLI(_) => Some("Brotli"),
            Compression::LZO => Some("LZO"),
            _ => None,
        };
        if let Some(codec) = codec {
            return Err(refuse(format!(
                "it is compressed with {codec}, which is not read; save it with snappy, zstd, lz4 or gzip"
            )));
        }
        let mean_length = chunk.num_values().max(0) as u128 / rows.max(1) as u128;
        limits::DENSE_COLUMNS.check(mean_length).map_err(|error| refuse(error.to_string()))?;
        decoded(&self.reading, || {
            let pages = Pages::new(self.file.clone(), chunk, rows)?;
            Ok(Column::stored(pages, chunk.column_descr_ptr(), self.fields[at].meaning))
        })
    }
}

impl Table {
    pub fn open(reading: &Reading) -> Result<Self> {
        let parts = if reading.path.is_dir() {
            folder::parts_of(&reading.path).map_err(|error| reading.error(Position::default(), error))?
        } else {
            vec![reading.path.clone()]
        };
        let Some(first) = parts.first() else {
            return Err(reading.error(Position::default(), "the folder holds no Parquet file"));
        };
        if reading.path.is_dir() && first.parent() != Some(&reading.path) {
            let note = "all its folders are read; what their names say of the rows is no column";
            reading.note(Position::default(), note);
        }
        let fields = Part::open(first, reading)?.fields.into();
        Ok(Self { parts: parts.into(), fields, reading: reading.clone() })
    }

    pub fn scan(&self, wanted: Vec<usize>) -> Scan {
        Scan {
            table: self.clone(),
            wanted,
            part: None,
            next_part: 0,
            next_group: 0,
            columns: Vec::new(),
            rows_left: 0,
            rows_read: 0,
        }
    }
}

pub(super) struct Scan {
    table: Table,
    wanted: Vec<usize>,
    part: Option<Part>,
    next_part: usize,
    next_group: usize,
    /// The wanted columns of the row group in hand, and how many of its rows they still have.
    columns: Vec<Column>,
    rows_left: usize,
    /// Of the part in hand.
    rows_read: usize,
}

impl Scan {
    /// At most `count` more rows of each wanted column, and at least one unless the table has ended.
    pub fn next_cells(&mut self, count: usize) -> Result<Option<Vec<Cells>>> {
        while self.rows_left == 0 {
            if !self.open_next_group()? {
                return Ok(None);
            }
        }
        let reading = self.part.as_ref().map_or(&self.table.reading, |part| &part.reading);
        let count = count.min(self.rows_left);
        let cells: Vec<Cells> =
            decoded(reading, || self.columns.iter_mut().map(|column| column.read(count)).collect())?;
        if cells.iter().any(|cells| cells.rows() != count) {
            return Err(reading.error(
                Position::default(),
                "this is a Parquet file that is damaged: a column has too few rows",
            ));
        }
        let text_bytes: usize = cells.iter().map(Cells::text_bytes).sum();
        limits::LABEL_BYTES
            .check(text_bytes as u128)
            .map_err(|error| reading.error(Position::default(), error))?;
        self.rows_left -= count;
        self.rows_read += count;
        Ok(Some(cells))
    }

    /// Whether there was another.
    fn open_next_group(&mut self) -> Result<bool> {
        loop {
            if let Some(part) = &self.part
                && self.next_group < part.metadata.num_row_groups()
            {
                self.columns =
                    self.wanted.iter().map(|&at| part.column(self.next_group, at)).collect::<Result<_>>()?;
                self.rows_left = part.metadata.row_group(self.next_group).num_rows().max(0) as usize;
                self.next_group += 1;
                return Ok(true);
            }
            let Some(path) = self.table.parts.get(self.next_part) else { return Ok(false) };
            let part = Part::open(path, &self.table.reading)?;
            self.require_same_columns(&part)?;
            self.part = Some(part);
            self.next_part += 1;
            self.next_group = 0;
            self.rows_read = 0;
        }
    }

    fn require_same_columns(&self, part: &Part) -> Result<()> {
        let first = &self.table.fields;
        let own = &part.fields;
        let is_alike = |at: usize| {
            let is_wanted = self.wanted.contains(&at);
            match (first.get(at), own.get(at)) {
                (Some(one), Some(other)) => {
                    one.name == other.name && (one.holds == other.holds || !is_wanted)
                }
                (Some(field), None) | (None, Some(field)) => field.is_index && !is_wanted,
                (None, None) => true,
            }
        };
        let Some(at) = (0..first.len().max(own.len())).find(|&at| !is_alike(at)) else { return Ok(()) };
        let name = excerpt(&own.get(at).unwrap_or_else(|| &first[at]).name);
        Err(part.reading.error(
            Position::default(),
            format_args!("its columns are not the first part's: they differ at {name}"),
        ))
    }

    /// How much of the table has been read, if its parts are about equally long.
    pub fn share_read(&self) -> f64 {
        let rows = self.part.as_ref().map_or(1, |part| part.metadata.file_metadata().num_rows().max(1));
        let parts_read = self.next_part.saturating_sub(1) as f64 + self.rows_read as f64 / rows as f64;
        parts_read / self.table.parts.len() as f64
    }
}
