//! What pandas and Arrow note in a file's footer about columns that look like any numbers.

use base64::Engine;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

/// `Type.Duration` in Arrow's `Schema.fbs`.
const ARROW_DURATION: u8 = 18;

fn entry<'m>(file: &'m FileMetaData, key: &str) -> Option<&'m str> {
    file.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
}

fn pandas_list(file: &FileMetaData, key: &str) -> Option<Vec<Value>> {
    let mut noted: Value = serde_json::from_str(entry(file, "pandas")?).ok()?;
    noted.get_mut(key)?.as_array_mut().map(std::mem::take)
}

/// The columns that were a frame's index.
pub(super) fn index_columns(file: &FileMetaData) -> Vec<String> {
    let columns = pandas_list(file, "index_columns").unwrap_or_default();
    columns.iter().filter_map(Value::as_str).map(Into::into).collect()
}

/// An index of evenly spaced numbers, which pandas notes here and does not store.
pub(super) struct RangeIndex {
    pub name: Option<String>,
    pub start: i64,
    pub step: i64,
}

pub(super) fn range_index(file: &FileMetaData) -> Option<RangeIndex> {
    let columns = pandas_list(file, "index_columns")?;
    let range = columns.iter().find(|column| column["kind"] == "range")?;
    let name = range["name"].as_str().map(String::from);
    Some(RangeIndex { name, start: range["start"].as_i64()?, step: range["step"].as_i64()? })
}

/// The columns of durations and periods, which Parquet stores as plain integers.
pub(super) fn time_columns(file: &FileMetaData) -> Vec<String> {
    let mut names = arrow_durations(file).unwrap_or_default();
    for column in pandas_list(file, "columns").unwrap_or_default() {
        let kind = column["numpy_type"].as_str().unwrap_or_default();
        if kind.starts_with("timedelta") || kind.starts_with("period") {
            names.extend(column["field_name"].as_str().map(String::from));
        }
    }
    names
}

/// The schema is a FlatBuffers message after an 8-byte prefix: field 2 of the message is the schema, whose
/// field 1 lists the columns, each with its name in field 0 and its type in field 2.
fn arrow_durations(file: &FileMetaData) -> Option<Vec<String>> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(entry(file, "ARROW:schema")?).ok()?;
    let buffer = FlatBuffer(bytes.get(8..)?);
    let message = buffer.follow(0)?;
    let schema = buffer.follow(buffer.field(message, 2)?)?;
    let columns = buffer.follow(buffer.field(schema, 1)?)?;

    let mut names = Vec::new();
    for at in 0..buffer.word(columns)? {
        let column = buffer.follow(columns + 4 + 4 * at)?;
        if buffer.0.get(buffer.field(column, 2)?) == Some(&ARROW_DURATION) {
            names.push(buffer.text(buffer.follow(buffer.field(column, 0)?)?)?);
        }
    }
    Some(names)
}

/// The few steps of FlatBuffers that the schema needs. Every one is `None` outside the bytes.
struct FlatBuffer<'b>(&'b [u8]);

impl FlatBuffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn word(&self, at: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(at)?) as usize)
    }

    /// What the offset at this place points to.
    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.word(at)?)
    }

    /// Where a table's field stands, as its table of offsets says.
    fn field(&self, table: usize, number: usize) -> Option<usize> {
        let offsets = table.checked_add_signed(-(i32::from_le_bytes(self.bytes(table)?) as isize))?;
        let slot = 4 + 2 * number;
        let size = usize::from(u16::from_le_bytes(self.bytes(offsets)?));
        let offset = usize::from(u16::from_le_bytes(self.bytes(offsets + slot)?));
        (slot < size && offset > 0).then_some(table + offset)
    }

    fn text(&self, at: usize) -> Option<String> {
        let bytes = self.0.get(at + 4..)?.get(..self.word(at)?)?;
        Some(String::from_utf8_lossy(bytes).into())
    }
}
