//! What each column of a Parquet file holds.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;

use super::footer;
use crate::io::columns::is_one_of;

const UNNAMED_INDEX: &str = "__index_level_0__";
/// A decimal of more digits does not fit in 128 bits.
const MOST_DECIMAL_DIGITS: i32 = 38;

/// What the stored integers or bytes of a column mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Signed,
    Unsigned,
    /// Of any width. A boolean is 0 or 1.
    Float,
    /// With this many digits after the point.
    Decimal(i32),
    Text,
    Uuid,
    Date,
    /// In this many parts of a second.
    Timestamp(i64),
    Other,
}

impl Meaning {
    /// Old writers and DuckDB give only a converted type. The crate derives one from most logical types.
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Float16), _) => Self::Float,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Timestamp(stamp)), _) if stamp.unit == TimeUnit::NANOS => {
                Self::Timestamp(1_000_000_000)
            }
            (_, TIMESTAMP_MICROS) => Self::Timestamp(1_000_000),
            (_, TIMESTAMP_MILLIS) => Self::Timestamp(1_000),
            (_, DATE) => Self::Date,
            (_, UTF8 | ENUM) => Self::Text,
            (_, DECIMAL) if column.type_precision() <= MOST_DECIMAL_DIGITS => {
                Self::Decimal(column.type_scale())
            }
            (_, INT_8 | INT_16 | INT_32 | INT_64) => Self::Signed,
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            (None, NONE) => match column.physical_type() {
                Type::INT32 | Type::INT64 => Self::Signed,
                Type::BOOLEAN | Type::FLOAT | Type::DOUBLE => Self::Float,
                Type::INT96 => Self::Timestamp(1_000_000_000),
                Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => Self::Other,
            },
            _ => Self::Other,
        }
    }

    fn is_number(self) -> bool {
        matches!(self, Self::Signed | Self::Unsigned | Self::Float | Self::Decimal(_))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    Numbers,
    /// Of numbers.
    Lists,
    /// Text, UUIDs and dates, which can be ids and groups.
    Labels,
    /// Durations, maps and what is nested further.
    Other,
}

#[derive(Clone)]
pub(super) struct Field {
    pub name: String,
    pub holds: Holds,
    pub meaning: Meaning,
    /// Whether it numbers or labels the rows, and so is no feature.
    pub is_index: bool,
    /// The start and step of an index that is not stored.
    pub range: Option<(i64, i64)>,
}

pub(super) fn fields(file: &FileMetaData) -> Vec<Field> {
    let schema = file.schema_descr();
    let index_columns = footer::index_columns(file);
    let time_columns = footer::time_columns(file);

    // A map, or a list of structures, has several leaves under one root.
    let mut leaves = vec![0; schema.root_schema().get_fields().len()];
    for at in 0..schema.num_columns() {
        leaves[schema.get_column_root_idx(at)] += 1;
    }

    let field = |(at, column): (usize, &std::sync::Arc<ColumnDescriptor>)| {
        let path = column.path().parts();
        let is_list =
            column.max_rep_level() == 1 && path.len() <= 3 && leaves[schema.get_column_root_idx(at)] == 1;
        let name = if is_list { path[0].clone() } else { column.path().string() };
        let meaning = if time_columns.contains(&name) { Meaning::Other } else { Meaning::of(column) };
        let holds = match meaning {
            Meaning::Other => Holds::Other,
            _ if is_list && meaning.is_number() => Holds::Lists,
            _ if column.max_rep_level() > 0 => Holds::Other,
            _ if meaning.is_number() => Holds::Numbers,
            _ => Holds::Labels,
        };
        let is_index =
            index_columns.contains(&name) || is_one_of(&name, &["id", "index", "idx", UNNAMED_INDEX]);
        Field { name, holds, meaning, is_index, range: None }
    };
    let mut fields: Vec<Field> = schema.columns().iter().enumerate().map(field).collect();
    if let Some(footer::RangeIndex { name, start, step }) = footer::range_index(file) {
        let name = name.filter(|name| fields.iter().all(|field| field.name != *name));
        let name = name.unwrap_or(UNNAMED_INDEX.into());
        fields.push(Field {
            name,
            holds: Holds::Numbers,
            meaning: Meaning::Signed,
            is_index: true,
            range: Some((start, step)),
        });
    }
    fields
}
