//! Parquet tables, a row group at a time: columns of numbers, or one column of equally long lists.

mod column;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::Compression;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::batch::{Batch, batch_rows};
use super::columns::{is_one_of, resolve, resolve_one};
use super::{Position, Reading, excerpt, listed};
use crate::data::Rows;
use crate::error::Result;
use crate::limits;
use column::{Cells, Column, Holds};

pub(super) struct Parquet {
    file: SerializedFileReader<File>,
    reading: Reading,
    /// Those of the file's columns, and after them those of the list's entries.
    pub names: Vec<String>,
    /// The columns of numbers, and the list with its length.
    numbers: Vec<usize>,
    list: Option<(usize, usize)>,
    label: Option<usize>,
    group: Option<usize>,
    next_group: usize,
    /// The row group in hand: its columns, and how many of its rows are left.
    open: (Vec<Column>, usize),
    next_row: usize,
}

/// The decoder panics on some damaged files, which must be errors like any other.
fn decoded<T>(reading: &Reading, decode: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    std::panic::set_hook(hook);
    let why = match outcome {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(error)) => error.to_string().chars().take(200).collect(),
        Err(_) => "its parts do not fit together".to_owned(),
    };
    Err(reading.error(
        Position::default(),
        format_args!("this is a Parquet file that is damaged or cut short: {why}"),
    ))
}

impl Parquet {
    pub fn open(reading: &Reading) -> Result<Self> {
        let (format, file) =
            (&reading.format, decoded(reading, || SerializedFileReader::new(File::open(&reading.path)?))?);
        let schema = file.metadata().file_metadata().schema_descr_ptr();
        let holds: Vec<Holds> = schema.columns().iter().map(|column| Holds::of(column)).collect();
        let own_name = |at: usize| {
            if holds[at] == Holds::Lists {
                schema.column(at).path().parts()[0].clone()
            } else {
                schema.column(at).path().string()
            }
        };
        let names: Vec<String> = (0..holds.len()).map(own_name).collect();
        let (name, width) = (&|at: usize| names[at].clone(), names.len());
        let label = resolve("--id-column", format.id_column.as_slice(), width, name)?.pop();
        let group = format
            .group_column
            .as_ref()
            .map(|word| resolve_one("--groups", word, width, name))
            .transpose()?;
        let mut chosen = resolve("--columns", &format.columns, width, name)?;
        let sides = format
            .side_columns
            .iter()
            .map(|(flag, word)| resolve_one(flag, word, width, name))
            .collect::<Result<Vec<_>>>()?;
        if chosen.is_empty() {
            let kind = if holds.contains(&Holds::Lists) { Holds::Lists } else { Holds::Numbers };
            let is_index = |at: usize| is_one_of(&names[at], &["id", "index", "idx", "__index_level_0__"]);
            let others = (0..width).filter(|&at| ![label, group].contains(&Some(at)) && !sides.contains(&at));
            let left_out: Vec<usize>;
            (chosen, left_out) = others.partition(|&at| holds[at] == kind && !is_index(at));
            if !left_out.is_empty() {
                let left_out = listed(left_out.into_iter().map(|at| excerpt(&names[at])), 20);
                reading.note(
                    Position::default(),
                    format_args!("left out: {left_out}; --columns and --id-column choose otherwise"),
                );
            }
        }
        let refuse = |message: String| Err(reading.error(Position::default(), message));
        let (lists, mut numbers): (Vec<usize>, Vec<usize>) =
            chosen.iter().partition(|&&at| holds[at] == Holds::Lists);
        numbers.extend(sides);
        numbers.sort_unstable();
        numbers.dedup();
        let unfit = numbers.iter().find(|&&at| holds[at] != Holds::Numbers).copied();
        if let Some(at) = unfit.or(label
            .into_iter()
            .chain(group)
            .find(|&at| ![Holds::Numbers, Holds::Text].contains(&holds[at])))
        {
            return refuse(format!("the column {} holds a type that is not read there", excerpt(&names[at])));
        } else if chosen.is_empty() || lists.len() > 1 {
            return refuse(
                "columns of numbers are needed, or one column of lists; --columns chooses them".into(),
            );
        }
        let chunks = file.metadata().row_groups().iter().flat_map(|group| group.columns());
        if let Some(chunk) = chunks.into_iter().find(|chunk| {
            matches!(chunk.compression(), Compression::ZSTD(_) | Compression::BROTLI(_) | Compression::LZO)
        }) {
            let codec = chunk.compression().to_string();
            return refuse(format!(
                "it is compressed with {}, which is not read; save it with snappy, lz4 or gzip",
                codec.split('(').next().unwrap_or_default()
            ));
        }
        let mut table = Self {
            file,
            reading: reading.clone(),
            names,
            numbers,
            list: None,
            label,
            group,
            next_group: 0,
            open: (Vec::new(), 0),
            next_row: 0,
        };
        lists.first().map_or(Ok(()), |&list| table.measure_list(list)).map(|()| table)
    }

    /// The first list with any entry sets the length of all.
    fn measure_list(&mut self, list: usize) -> Result<()> {
        let mut len = 0;
        for group in 0..self.file.num_row_groups() {
            let mut column =
                decoded(&self.reading, || Column::open(&*self.file.get_row_group(group)?, list))?;
            while len == 0
                && let Some(cells) = decoded(&self.reading, || {
                    column.read(1).map(|cells| Some(cells).filter(|cells| cells.rows() > 0))
                })?
            {
                len = cells.list(0).len();
            }
            if len > 0 {
                break;
            }
        }
        limits::DENSE_COLUMNS.check(len as u128)?;
        let name = self.names[list].clone();
        self.names.extend((0..len.max(1)).map(|at| format!("{name}[{at}]")));
        self.list = Some((list, len.max(1)));
        Ok(())
    }

    /// For each value of a row, its place among the names, and that name.
    pub fn value_columns(&self) -> Vec<(usize, String)> {
        let entries = self.names.len() - self.list.map_or(0, |list| list.1)..self.names.len();
        self.numbers.iter().copied().chain(entries).map(|at| (at, self.names[at].clone())).collect()
    }

    /// The next rows' cells, in each column that is read.
    fn next_cells(&mut self, count: usize) -> Result<Option<Vec<Cells>>> {
        let Self { file, reading, open: (columns, left), .. } = self;
        while *left == 0 && self.next_group < file.num_row_groups() {
            let wanted = self
                .numbers
                .iter()
                .copied()
                .chain(self.list.map(|list| list.0))
                .chain(self.label)
                .chain(self.group);
            let group = decoded(reading, || file.get_row_group(self.next_group))?;
            (*columns, *left) = (
                decoded(reading, || wanted.map(|at| Column::open(&*group, at)).collect())?,
                group.metadata().num_rows().max(0) as usize,
            );
            self.next_group += 1;
        }
        let count = count.min(*left);
        if count == 0 || reading.is_due_to_stop() {
            return Ok(None);
        }
        let cells: Vec<Cells> =
            decoded(reading, || columns.iter_mut().map(|column| column.read(count)).collect())?;
        if cells.iter().any(|cells| cells.rows() != count) {
            return Err(reading.error(
                Position::default(),
                "this is a Parquet file that is damaged: a column has too few rows",
            ));
        }
        *left -= count;
        let share = (self.next_row + count) as f64 / file.metadata().file_metadata().num_rows().max(1) as f64;
        reading.counters.bytes.store(
            (share * reading.file_size().unwrap_or(0) as f64) as u64,
            std::sync::atomic::Ordering::Relaxed,
        );
        Ok(Some(cells))
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let (columns, mut batch, mut values) = (self.value_columns(), Batch::default(), Vec::new());
        // Batches depend on nothing but the width, however the file is divided.
        while batch.ids.len() < batch_rows(columns.len())
            && let Some(cells) = self.next_cells(batch_rows(columns.len()) - batch.ids.len())?
        {
            let (numbers, texts) = cells.split_at(self.numbers.len() + self.list.iter().count());
            for row in 0..cells[0].rows() {
                let (start, id) = (values.len(), self.next_row + row);
                numbers.iter().for_each(|cells| values.extend_from_slice(cells.list(row)));
                let labels: Option<Vec<String>> = texts.iter().map(|cells| cells.text(row)).collect();
                let fault = match (values[start..].iter().position(|value| !value.is_finite()), labels) {
                    _ if values.len() - start != columns.len() => format!(
                        "a list of {} values, and not {}",
                        values.len() - start - self.numbers.len(),
                        columns.len() - self.numbers.len()
                    ),
                    (Some(at), _) => {
                        format!("a missing value, or one that is not finite, in {}", excerpt(&columns[at].1))
                    }
                    (None, None) => "no id or no group".into(),
                    (None, Some(mut labels)) => {
                        batch.groups.extend(self.group.and_then(|_| labels.pop()));
                        batch.labels.extend(labels);
                        batch.ids.push(id);
                        continue;
                    }
                };
                values.truncate(start);
                self.reading.invalid(Position::default(), format_args!("row {id} (from 0) has {fault}"))?;
            }
            self.next_row += cells[0].rows();
        }
        batch.rows = Rows::dense(batch.ids.len(), columns.len(), values)?;
        Ok(Some(batch).filter(|batch| !batch.ids.is_empty()))
    }
}
