//! One column of a row group.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    Numbers,
    /// Of numbers.
    Lists,
    Text,
    /// Dates, decimals and what is nested further.
    Other,
}

impl Holds {
    pub fn of(column: &ColumnDescriptor) -> Self {
        let is_plain = column
            .logical_type_ref()
            .map_or(column.converted_type() == ConvertedType::NONE || is_unsigned(column), |logical| {
                matches!(logical, LogicalType::Integer { .. })
            });
        let is_number = match column.physical_type() {
            Type::BOOLEAN | Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE => is_plain,
            Type::FIXED_LEN_BYTE_ARRAY => matches!(column.logical_type_ref(), Some(LogicalType::Float16)),
            _ => false,
        };
        match column.max_rep_level() {
            0 if is_number => Self::Numbers,
            0 if column.converted_type() == ConvertedType::UTF8 => Self::Text,
            1 if is_number && column.path().parts().len() <= 3 => Self::Lists,
            _ => Self::Other,
        }
    }
}

fn is_unsigned(column: &ColumnDescriptor) -> bool {
    matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64)
}

pub(super) struct Column {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
}

/// Some rows of a column.
#[derive(Default)]
pub(super) struct Cells {
    /// NaN where a value is missing.
    numbers: Vec<f64>,
    /// For text, and for whole numbers that `f64` would round.
    texts: Vec<Option<String>>,
    /// Where each row's values end.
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

    pub fn text(&self, row: usize) -> Option<String> {
        self.texts[row].clone().or_else(|| {
            Some(self.numbers[row]).filter(|number| number.is_finite()).map(|number| number.to_string())
        })
    }
}

impl Column {
    pub fn open(group: &dyn RowGroupReader, at: usize) -> Result<Self> {
        Ok(Self {
            reader: group.get_column_reader(at)?,
            descriptor: group.metadata().column(at).column_descr_ptr(),
        })
    }

    pub fn read(&mut self, rows: usize) -> Result<Cells> {
        let (column, unsigned) = ((&*self.descriptor, rows), is_unsigned(&self.descriptor));
        let whole = |value: i128| (value as f64, (value.abs() > 1 << 53).then(|| value.to_string()));
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => cells(reader, column, |value| (value.into(), None)),
            ColumnReader::Int32ColumnReader(reader) => cells(reader, column, |value| {
                whole(if unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => cells(reader, column, |value| {
                whole(if unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::FloatColumnReader(reader) => cells(reader, column, |value| (value.into(), None)),
            ColumnReader::DoubleColumnReader(reader) => cells(reader, column, |value| (value, None)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                cells(reader, column, |text| (f64::NAN, text.as_utf8().ok().map(Into::into)))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => cells(reader, column, |bytes| {
                (
                    bytes.data().try_into().map_or(f64::NAN, |bytes| half::f16::from_le_bytes(bytes).into()),
                    None,
                )
            }),
            ColumnReader::Int96ColumnReader(_) => {
                Err(ParquetError::General("a column of times is taken for numbers".into()))
            }
        }
    }
}

fn cells<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    (column, rows): (&ColumnDescriptor, usize),
    convert: impl Fn(T::T) -> (f64, Option<String>),
) -> Result<Cells> {
    let (mut definitions, mut repetitions, mut values, mut cells) =
        (Vec::new(), Vec::new(), Vec::new(), Cells::default());
    let (_, _, levels) =
        reader.read_records(rows, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
    let (mut values, is_list) = (values.into_iter(), column.max_rep_level() > 0);
    for level in 0..levels {
        let depth = definitions.get(level).copied().unwrap_or(0);
        let (number, text) = (depth == column.max_def_level())
            .then(|| values.next())
            .flatten()
            .map_or((f64::NAN, None), &convert);
        if repetitions.get(level).is_none_or(|&repetition| repetition == 0) {
            cells.ends.push(0);
        }
        if !is_list || depth >= column.max_def_level() - i16::from(column.self_type().is_optional()) {
            cells.numbers.push(number);
        }
        if !is_list {
            cells.texts.push(text);
        }
        cells.ends.last_mut().into_iter().for_each(|end| *end = cells.numbers.len());
    }
    Ok(cells)
}
