//! A side file of any format as lines of text, and those as rows of cells.

use std::io::Cursor;

use crate::error::{Error, Result};
use crate::io::layout::{Content, Layout, Record, Row};
use crate::io::lines::{Lines, decode};
use crate::io::source::{self, Source};
use crate::io::{DecimalMark, Delimiter, Format, Position, Reading, TableReader, matrix_market};
use crate::runtime::{limits, memory};

/// The file's lines. A binary table is printed first, so that one reader serves every format.
pub(super) fn lines_of(reading: &Reading) -> Result<Lines> {
    let mut printed = Printed::default();
    match source::open(reading)? {
        Source::Text(bytes) => {
            let mut lines = Lines::new(bytes, reading);
            if !matrix_market::is_next(&mut lines)? {
                return Ok(lines);
            }
            printed.add_numbers(TableReader::of_lines(lines)?)?;
        }
        Source::Npy(bytes) => printed.add_numbers(TableReader::of_npy(bytes, reading)?)?,
        #[cfg(feature = "parquet")]
        Source::Parquet => {
            printed.has_header = true;
            crate::io::parquet::each_row_as_text(reading, &mut |cells| printed.add(cells))?;
        }
    }
    let format = Format {
        delimiter: Some(Delimiter::Comma),
        decimal: Some(DecimalMark::Point),
        header: Some(printed.has_header),
        ..Format::default()
    };
    Ok(Lines::new(Box::new(Cursor::new(printed.text)), &Reading { format, ..reading.clone() }))
}

/// A table as comma-separated text.
#[derive(Default)]
struct Printed {
    text: Vec<u8>,
    has_header: bool,
}

impl Printed {
    fn add(&mut self, cells: &[String]) -> Result<()> {
        let quoted: Vec<String> =
            cells.iter().map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).collect();
        memory::extend(&mut self.text, (quoted.join(",") + "\n").as_bytes())?;
        limits::PRINTED_BYTES.check(self.text.len() as u128)
    }

    fn add_numbers(&mut self, mut table: TableReader) -> Result<()> {
        while let Some(batch) = table.next_batch()? {
            let width = batch.rows.width();
            limits::DENSE_COLUMNS.check(width as u128)?;
            for row in batch.rows.iter() {
                self.add(&(0..width).map(|column| row.get(column).to_string()).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }
}

/// A side file's rows of data, below its titles and its header.
pub(super) struct Sheet {
    pub layout: Layout,
    lines: Lines,
    pub reading: Reading,
}

impl Sheet {
    pub fn new(mut lines: Lines, content: Content) -> Result<Self> {
        let layout = Layout::detect(&mut lines, content)?;
        Ok(Self { layout, reading: lines.reading.clone(), lines })
    }

    pub fn next_row(&mut self) -> Result<Option<Row>> {
        while let Some((number, line)) = self.lines.next()? {
            match self.layout.record(number, &decode(line, &self.reading), &self.reading) {
                Ok(Record::Fields(fields)) => {
                    return Ok(Some((number, fields.into_iter().map(Into::into).collect())));
                }
                Ok(Record::EmptyRow | Record::Nothing) => {}
                Err(column) => return Err(self.reading.open_quote(number, column)),
            }
        }
        self.layout.report(&self.reading);
        Ok(None)
    }

    /// A cell that must be filled. `what` is its meaning.
    pub fn cell<'r>(&self, (line, cells): &'r Row, column: usize, what: &str) -> Result<&'r str> {
        match cells.get(column) {
            Some(cell) if !cell.is_empty() => Ok(cell),
            _ => {
                Err(self.reading.error(Position::field(*line, column), format_args!("the {what} is missing")))
            }
        }
    }

    pub fn refusal(&self, message: impl std::fmt::Display) -> Error {
        self.reading.error(Position::default(), message)
    }
}
