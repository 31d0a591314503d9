//! From files to rows. Nothing here guesses silently: a choice gets a note, a doubt an error.

mod batch;
mod columns;
mod contents;
mod dialect;
mod edge_columns;
mod edge_list;
mod fields;
#[cfg(feature = "parquet")]
mod folder;
mod foreign;
mod graph;
mod header;
mod label_index;
mod labels;
mod layout;
mod left_out;
mod lines;
mod long_table;
mod matrix_market;
mod money;
mod npy;
mod number;
mod numbering;
mod numbers_as_names;
#[cfg(feature = "parquet")]
mod parquet;
mod sample;
mod shapes;
mod side;
mod source;
mod table;
mod text_table;
mod unused_ids;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub(crate) use batch::Batch;
pub(crate) use contents::Contents;
pub(crate) use fields::Delimiter;
pub(crate) use graph::{Duplicates, GraphOptions, GraphReader};
pub(crate) use label_index::LabelIndex;
pub(crate) use labels::Vertices;
pub(crate) use long_table::Long;
pub(crate) use npy::mapped;
pub(crate) use number::DecimalMark;
pub(crate) use numbering::Numbering;
pub(crate) use side::{Extent, Key, Labelled, Wanted, read_constraints, read_groups, read_values};
pub(crate) use source::size_of;
pub(crate) use table::{TableReader, read_whole};
pub(crate) use unused_ids::UnusedIds;

use crate::error::{Error, Result};
use crate::runtime::stop::Stop;

/// What the user has said about a file. What is `None` is detected.
#[derive(Clone, Debug, Default)]
pub(crate) struct Format {
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<DecimalMark>,
    pub header: Option<bool>,
    pub columns: Vec<String>,
    pub id_column: Option<String>,
    /// Columns of numbers that are no features, such as costs, each with the flag that names it.
    pub side_columns: Vec<(&'static str, String)>,
    pub group_column: Option<String>,
    /// Whether the side columns are all that is wanted.
    pub has_no_features: bool,
    pub skip_invalid: bool,
    pub shape: Shape,
    pub long: Long,
    /// For a long table: the column of the demands, if a flag names it.
    pub demand_column: Option<String>,
    /// The names of another file's columns, whose order a table with the same names takes.
    pub column_order: Vec<String>,
}

/// What a table's rows and columns stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Elements and their features.
    #[default]
    Features,
    /// Candidates and clients.
    Similarities,
    /// The same elements, both ways.
    Square,
}

/// One reading of one file.
#[derive(Clone)]
pub(crate) struct Reading {
    /// `-` is standard input.
    pub path: PathBuf,
    pub format: Format,
    /// Ends the input early, without an error.
    pub stop: Stop,
    pub notify: Arc<dyn Fn(String) + Send + Sync>,
    pub counters: Arc<Counters>,
}

#[derive(Debug, Default)]
pub(crate) struct Counters {
    pub bytes: AtomicU64,
    pub skipped: AtomicU64,
    was_stopped: AtomicBool,
}

/// A line and a column, counted from 1 where they are known.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    pub line: Option<u64>,
    pub column: Option<usize>,
}

impl Position {
    fn line(line: u64) -> Self {
        Self { line: Some(line), column: None }
    }

    /// `index` counts from 0.
    fn field(line: u64, index: usize) -> Self {
        Self { line: Some(line), column: Some(index + 1) }
    }
}

impl Reading {
    pub fn is_standard_input(&self) -> bool {
        self.path == Path::new("-")
    }

    /// The size of a regular file or a folder, which unlike a pipe can be read again.
    pub fn file_size(&self) -> Option<u64> {
        size_of(&self.path)
    }

    /// Whether the input was ended before its end.
    pub fn was_stopped(&self) -> bool {
        self.counters.was_stopped.load(Ordering::Relaxed)
    }

    /// For a reader that does not go through the watched bytes: whether to end the input here.
    #[cfg(feature = "parquet")]
    fn is_due_to_stop(&self) -> bool {
        self.stop.reason().inspect(|_| self.counters.was_stopped.store(true, Ordering::Relaxed)).is_some()
    }

    /// Another pass over the same file.
    pub fn again(&self) -> Self {
        Self { counters: Arc::default(), ..self.clone() }
    }

    fn located(&self, at: Position, message: impl std::fmt::Display) -> String {
        let name =
            if self.is_standard_input() { "standard input".into() } else { self.path.to_string_lossy() };
        let line = at.line.map_or(String::new(), |line| format!(", line {line}"));
        let column = at.column.map_or(String::new(), |column| format!(", column {column}"));
        format!("{name}{line}{column}: {message}")
    }

    pub fn error(&self, at: Position, message: impl std::fmt::Display) -> Error {
        Error::Other(self.located(at, message).into())
    }

    pub fn note(&self, at: Position, message: impl std::fmt::Display) {
        (self.notify)(self.located(at, message));
    }

    fn open_quote(&self, line: u64, column: usize) -> Error {
        self.error(Position::field(line, column), fields::OPEN_QUOTE)
    }

    fn foreign(&self, what: &str) -> Error {
        let read = "drsub reads delimited tables and edge lists, .npy and Matrix Market, plain or gzipped";
        self.error(Position::default(), format_args!("the file is {what}, which is not read; {read}"))
    }

    /// A bad row: an error, unless the user has asked to go on.
    fn invalid(&self, at: Position, message: impl std::fmt::Display) -> Result<()> {
        if !self.format.skip_invalid {
            return Err(self.error(at, format_args!("{message} (--skip-invalid goes on without such rows)")));
        }
        if self.counters.skipped.fetch_add(1, Ordering::Relaxed) < 3 {
            self.note(at, format_args!("skipped: {message}"));
        }
        Ok(())
    }

    /// Compares a header's count with the file's.
    fn expect_count(&self, at: Position, what: &str, declared: u64, found: u64) -> Result<()> {
        if declared == found || self.was_stopped() {
            return Ok(());
        }
        let cause = if found < declared { ", so it is truncated" } else { "" };
        let message = format!("the header declares {declared} {what} and the file has {found}{cause}");
        if self.format.skip_invalid {
            self.note(at, message);
            return Ok(());
        }
        Err(self.error(at, message))
    }

    /// Refuses a number of rows that rests on a header's word alone.
    fn check_declared_rows(&self, declared: u64, entries: u64) -> Result<()> {
        let limit = most_rows_for(entries);
        if declared <= limit {
            return Ok(());
        }
        let way_out = "correct the header, or number the rows that are in use from 1";
        let message = format!(
            "{declared} rows are declared for {entries} entries, past the limit of {limit}; {way_out}"
        );
        Err(self.error(Position::default(), message))
    }
}

/// The most rows that so many entries or ids can account for.
fn most_rows_for(count: u64) -> u64 {
    count.saturating_mul(100).max(1 << 20)
}

/// The start of a user's text, in quotes, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    let short: String = text.chars().take(40).collect();
    format!("\"{short}{}\"", if short.len() < text.len() { "…" } else { "" })
}

/// The first few of some items, for a message.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = items.len().saturating_sub(most);
    let shown = items.take(most).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
