//! The cells of one column of a row group.

use chrono::DateTime;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::Result;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::Pages;
use super::schema::Meaning;

const SECONDS_PER_DAY: i64 = 86_400;

pub(super) enum Column {
    Stored(Box<Stored>),
    Range { next: i128, step: i128 },
}

pub(super) struct Stored {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
    meaning: Meaning,
}

/// One value. Bytes are shared with their page, so that a label which repeats is not copied.
enum Cell {
    Missing,
    Float(f64),
    Integer(i128),
    Bytes(ByteArray),
}

/// Some rows of a column.
pub(super) struct Cells {
    meaning: Meaning,
    /// NaN where a value is missing or no number.
    numbers: Vec<f64>,
    /// One for each row, unless the column holds lists.
    cells: Vec<Cell>,
    /// Where each row's numbers end.
    ends: Vec<usize>,
}

impl Cells {
    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    /// A row's numbers. A list that is empty or missing has none.
    pub fn list(&self, row: usize) -> &[f64] {
        &self.numbers[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// The bytes of all the texts together.
    pub fn text_bytes(&self) -> usize {
        self.cells.iter().map(|cell| if let Cell::Bytes(bytes) = cell { bytes.len() } else { 0 }).sum()
    }

    pub fn text(&self, row: usize) -> Option<String> {
        match (&self.cells[row], self.meaning) {
            (Cell::Missing, _) => None,
            (Cell::Bytes(bytes), Meaning::Uuid) => Some(uuid(bytes.data())),
            (Cell::Bytes(bytes), _) => bytes.as_utf8().ok().map(Into::into),
            (&Cell::Integer(days), Meaning::Date) => instant(days as i64 * SECONDS_PER_DAY, 1),
            (&Cell::Integer(ticks), Meaning::Timestamp(per_second)) => instant(ticks as i64, per_second),
            (Cell::Integer(whole), Meaning::Signed | Meaning::Unsigned | Meaning::Decimal(0)) => {
                Some(whole.to_string())
            }
            _ if self.numbers[row].is_nan() => None,
            _ => Some(self.numbers[row].to_string()),
        }
    }
}

fn uuid(bytes: &[u8]) -> String {
    let mut text = String::new();
    for (at, byte) in bytes.iter().enumerate() {
        if [4, 6, 8, 10].contains(&at) {
            text.push('-');
        }
        text += &format!("{byte:02x}");
    }
    text
}

/// A time since 1970 as pandas prints it: the date alone at midnight.
fn instant(ticks: i64, per_second: i64) -> Option<String> {
    let nanoseconds = ticks.rem_euclid(per_second) * (1_000_000_000 / per_second);
    let instant = DateTime::from_timestamp(ticks.div_euclid(per_second), nanoseconds as u32)?.naive_utc();
    let is_midnight = ticks % (per_second * SECONDS_PER_DAY) == 0;
    Some(if is_midnight { instant.date().to_string() } else { instant.to_string() })
}

impl Cell {
    fn of_bytes(bytes: ByteArray, meaning: Meaning) -> Self {
        match (meaning, bytes.data()) {
            (Meaning::Float, &[low, high]) => Self::Float(half::f16::from_le_bytes([low, high]).into()),
            // Two's complement, with the highest byte first.
            (Meaning::Decimal(_), [first, rest @ ..]) => Self::Integer(
                rest.iter().fold(i128::from(*first as i8), |high, &byte| high << 8 | i128::from(byte)),
            ),
            _ => Self::Bytes(bytes),
        }
    }

    fn number(&self, meaning: Meaning) -> f64 {
        match (self, meaning) {
            (&Self::Float(number), _) => number,
            // Parsing rounds once, so the number is the one that the same table gives as text.
            (Self::Integer(digits), Meaning::Decimal(scale)) => {
                format!("{digits}e{}", -scale).parse().unwrap_or(f64::NAN)
            }
            (&Self::Integer(whole), _) => whole as f64,
            _ => f64::NAN,
        }
    }
}

impl Column {
    pub fn stored(pages: Pages, descriptor: ColumnDescPtr, meaning: Meaning) -> Self {
        let reader = get_column_reader(descriptor.clone(), Box::new(pages));
        Self::Stored(Box::new(Stored { reader, descriptor, meaning }))
    }

    pub fn read(&mut self, rows: usize) -> Result<Cells> {
        match self {
            Self::Stored(stored) => stored.read(rows),
            Self::Range { next, step } => {
                let labels: Vec<i128> = (0..rows as i128).map(|row| *next + row * *step).collect();
                *next += rows as i128 * *step;
                Ok(Cells {
                    meaning: Meaning::Signed,
                    numbers: labels.iter().map(|&label| label as f64).collect(),
                    cells: labels.into_iter().map(Cell::Integer).collect(),
                    ends: (1..=rows).collect(),
                })
            }
        }
    }
}

impl Stored {
    fn read(&mut self, rows: usize) -> Result<Cells> {
        let meaning = self.meaning;
        let request = Request { column: &self.descriptor, meaning, rows };
        let is_unsigned = meaning == Meaning::Unsigned;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => request.read(reader, |value| Cell::Float(value.into())),
            ColumnReader::Int32ColumnReader(reader) => request.read(reader, |value| {
                Cell::Integer(if is_unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => request.read(reader, |value| {
                Cell::Integer(if is_unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::Int96ColumnReader(reader) => {
                request.read(reader, |value| Cell::Integer(value.to_nanos().into()))
            }
            ColumnReader::FloatColumnReader(reader) => {
                request.read(reader, |value| Cell::Float(value.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => request.read(reader, Cell::Float),
            ColumnReader::ByteArrayColumnReader(reader) => {
                request.read(reader, |bytes| Cell::of_bytes(bytes, meaning))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                request.read(reader, |bytes| Cell::of_bytes(bytes.into(), meaning))
            }
        }
    }
}

struct Request<'r> {
    column: &'r ColumnDescriptor,
    meaning: Meaning,
    rows: usize,
}

impl Request<'_> {
    /// Parquet gives each entry a *repetition* level, 0 where a row begins, and a *definition* level, which
    /// is the column's highest where a value is stored and lower the further out something is missing.
    fn read<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> Cell,
    ) -> Result<Cells> {
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        let mut values = Vec::new();
        let (_, _, entries) =
            reader.read_records(self.rows, Some(&mut definitions), Some(&mut repetitions), &mut values)?;

        let is_list = self.column.max_rep_level() > 0;
        let stored_level = self.column.max_def_level();
        let missing_entry_level = stored_level - i16::from(self.column.self_type().is_optional());
        let mut values = values.into_iter();
        let mut cells =
            Cells { meaning: self.meaning, numbers: Vec::new(), cells: Vec::new(), ends: Vec::new() };
        for entry in 0..entries {
            let level = definitions.get(entry).copied().unwrap_or(0);
            let value = if level == stored_level { values.next() } else { None };
            let cell = value.map_or(Cell::Missing, &convert);
            if !is_list || level >= missing_entry_level {
                cells.numbers.push(cell.number(self.meaning));
            }
            if !is_list {
                cells.cells.push(cell);
            }
            if repetitions.get(entry).is_some_and(|&repetition| repetition > 0) {
                cells.ends.pop();
            }
            cells.ends.push(cells.numbers.len());
        }
        Ok(cells)
    }
}
