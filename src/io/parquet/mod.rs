//! Parquet tables, a row group at a time: columns of numbers, or one column of equally long lists.

mod column;
mod footer;
mod pages;
mod scan;
mod schema;

use std::sync::atomic::Ordering;

use column::Cells;
use scan::{Scan, Table};
use schema::{Field, Holds};

use super::batch::{Batch, batch_rows};
use super::columns::{resolve, resolve_one};
use super::sample::SAMPLE_LINES;
use super::{Position, Reading, UnusedIds, excerpt, listed};
use crate::data::Rows;
use crate::error::Result;
use crate::runtime::limits;

pub(super) struct Parquet {
    table: Table,
    reading: Reading,
    bytes: u64,
    /// Those of the file's columns, and after them those of the list's entries.
    pub names: Vec<String>,
    chosen: Chosen,
    list_length: usize,
    scan: Scan,
    next_row: usize,
}

/// The columns that are read, in the order in which they are.
struct Chosen {
    numbers: Vec<usize>,
    list: Option<usize>,
    label: Option<usize>,
    group: Option<usize>,
}

impl Chosen {
    fn of(fields: &[Field], reading: &Reading) -> Result<Self> {
        let refuse = |message: String| Err(reading.error(Position::default(), message));

        // What the flags name.
        let format = &reading.format;
        let name = &|at: usize| fields[at].name.clone();
        let one = |flag: &'static str, word: &String| resolve_one(flag, word, fields.len(), name);
        let label = resolve("--id-column", format.id_column.as_slice(), fields.len(), name)?.pop();
        let group = format.group_column.as_ref().map(|word| one("--groups", word)).transpose()?;
        let sides =
            format.side_columns.iter().map(|(flag, word)| one(flag, word)).collect::<Result<Vec<_>>>()?;
        let mut features = resolve("--columns", &format.columns, fields.len(), name)?;

        // By default the features are the list, or without one all other numbers.
        if features.is_empty() && !format.has_no_features {
            let has_list = fields.iter().any(|field| field.holds == Holds::Lists);
            let kind = if has_list { Holds::Lists } else { Holds::Numbers };
            let others =
                (0..fields.len()).filter(|&at| ![label, group].contains(&Some(at)) && !sides.contains(&at));
            let others = others.filter(|&at| fields[at].range.is_none());
            let left_out: Vec<usize>;
            (features, left_out) = others.partition(|&at| fields[at].holds == kind && !fields[at].is_index);
            if !left_out.is_empty() {
                let left_out = listed(left_out.into_iter().map(|at| excerpt(&fields[at].name)), 20);
                reading.note(
                    Position::default(),
                    format_args!("left out: {left_out}; --columns and --id-column choose otherwise"),
                );
            }
        }

        let (lists, mut numbers): (Vec<usize>, Vec<usize>) =
            features.iter().partition(|&&at| fields[at].holds == Holds::Lists);
        numbers.extend(sides);
        numbers.sort_unstable();
        numbers.dedup();
        let unfit_number = numbers.iter().copied().find(|&at| fields[at].holds != Holds::Numbers);
        let unfit_label = label.into_iter().chain(group).find(|&at| !can_be_text(&fields[at]));
        if let Some(at) = unfit_number.or(unfit_label) {
            return refuse(format!(
                "the column {} holds a type that is not read there",
                excerpt(&fields[at].name)
            ));
        }
        if (features.is_empty() && !format.has_no_features) || lists.len() > 1 {
            return refuse(
                "columns of numbers are needed, or one column of lists; --columns chooses them".into(),
            );
        }
        Ok(Self { numbers, list: lists.first().copied(), label, group })
    }

    fn all(&self) -> Vec<usize> {
        self.numbers.iter().copied().chain(self.list).chain(self.label).chain(self.group).collect()
    }
}

fn can_be_text(field: &Field) -> bool {
    matches!(field.holds, Holds::Numbers | Holds::Labels)
}

/// The first list with any entry sets the length of all.
fn list_length(table: &Table, list: usize) -> Result<usize> {
    let mut scan = table.scan(vec![list]);
    while let Some(cells) = scan.next_cells(1)? {
        let length = cells[0].list(0).len();
        if length > 0 {
            return limits::DENSE_COLUMNS.check(length as u128).map(|()| length);
        }
    }
    Ok(1)
}

impl Parquet {
    pub fn open(reading: &Reading) -> Result<Self> {
        let table = Table::open(reading)?;
        let chosen = Chosen::of(&table.fields, reading)?;
        let mut names: Vec<String> = table.fields.iter().map(|field| field.name.clone()).collect();
        let list_length = chosen.list.map_or(Ok(0), |list| list_length(&table, list))?;
        if let Some(list) = chosen.list {
            names.extend((0..list_length).map(|at| format!("{}[{at}]", table.fields[list].name)));
        }
        let scan = table.scan(chosen.all());
        let bytes = reading.file_size().unwrap_or(0);
        Ok(Self { table, reading: reading.clone(), bytes, names, chosen, list_length, scan, next_row: 0 })
    }

    /// For each value of a row, its place among the names, and that name.
    pub fn value_columns(&self) -> Vec<(usize, String)> {
        let entries = self.names.len() - self.list_length..self.names.len();
        self.chosen.numbers.iter().copied().chain(entries).map(|at| (at, self.names[at].clone())).collect()
    }

    pub fn unused_ids(&self) -> Vec<UnusedIds> {
        let mut unused = Vec::new();
        let read = self.chosen.all();
        for (at, field) in self.table.fields.iter().enumerate() {
            let may_be_ids =
                field.holds == Holds::Labels || (field.holds == Holds::Numbers && field.is_index);
            if self.chosen.label.is_some() || !may_be_ids || read.contains(&at) {
                continue;
            }
            // A column that cannot be read is no source of ids, and must not stop a run that leaves it out.
            if let Ok(Some(cells)) = self.table.scan(vec![at]).next_cells(SAMPLE_LINES) {
                let first = (0..cells[0].rows()).filter_map(|row| cells[0].text(row)).collect();
                unused.extend(UnusedIds::new(field.name.clone(), first));
            }
        }
        unused
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let width = self.chosen.numbers.len() + self.list_length;
        let mut batch = Batch::default();
        let mut values = Vec::new();

        // Batches depend on nothing but the width, however the table is divided.
        while batch.ids.len() < batch_rows(width)
            && !self.reading.is_due_to_stop()
            && let Some(cells) = self.scan.next_cells(batch_rows(width) - batch.ids.len())?
        {
            let text_bytes = cells.iter().map(Cells::text_bytes).sum();
            batch.admit_text(text_bytes).map_err(|error| self.reading.error(Position::default(), error))?;
            for row in 0..cells[0].rows() {
                if let Err(fault) = self.add_row(&cells, row, &mut values, &mut batch) {
                    values.truncate(batch.ids.len() * width);
                    let message = format!("row {} (from 0) has {fault}", self.next_row);
                    self.reading.invalid(Position::default(), message)?;
                }
                self.next_row += 1;
            }
            let bytes_read = self.scan.share_read() * self.bytes as f64;
            self.reading.counters.bytes.store(bytes_read as u64, Ordering::Relaxed);
        }
        if batch.ids.is_empty() {
            return Ok(None);
        }
        batch.rows = Rows::dense(batch.ids.len(), width, values)?;
        Ok(Some(batch))
    }

    /// An error says what the row has that is wrong.
    fn add_row(
        &self,
        cells: &[Cells],
        row: usize,
        values: &mut Vec<f64>,
        batch: &mut Batch,
    ) -> Result<(), String> {
        let (numbers, texts) =
            cells.split_at(self.chosen.numbers.len() + usize::from(self.chosen.list.is_some()));
        let start = values.len();
        for column in numbers {
            values.extend_from_slice(column.list(row));
        }
        let length = values.len() - start - self.chosen.numbers.len();
        if length != self.list_length {
            return Err(format!("a list of {length} values, and not {}", self.list_length));
        }
        if let Some(at) = values[start..].iter().position(|value| !value.is_finite()) {
            let name = excerpt(&self.value_columns()[at].1);
            return Err(format!("a missing value, or one that is not finite, in {name}"));
        }

        let labels: Option<Vec<String>> = texts.iter().map(|column| column.text(row)).collect();
        let mut labels = labels.ok_or("no id or no group")?;
        if self.chosen.group.is_some() {
            batch.groups.extend(labels.pop());
        }
        batch.labels.extend(labels);
        batch.ids.push(self.next_row);
        Ok(())
    }
}

/// The names of the columns that can be printed, and then each row's cells. A missing one is empty.
pub(super) fn each_row_as_text(
    reading: &Reading,
    visit: &mut dyn FnMut(&[String]) -> Result<()>,
) -> Result<()> {
    let table = Table::open(reading)?;
    let is_printed = |&at: &usize| table.fields[at].holds != Holds::Other;
    let mut printed: Vec<usize> = (0..table.fields.len()).filter(is_printed).collect();
    if printed.is_empty() || printed.iter().any(|&at| table.fields[at].holds == Holds::Lists) {
        return Err(reading.error(Position::default(), "plain columns of numbers and text are needed"));
    }

    // pandas stores its index last, and prints it first.
    printed.sort_by_key(|&at| !table.fields[at].is_index);
    visit(&printed.iter().map(|&at| table.fields[at].name.clone()).collect::<Vec<_>>())?;
    let rows_at_once = batch_rows(printed.len());
    let mut scan = table.scan(printed);
    while let Some(cells) = scan.next_cells(rows_at_once)? {
        for row in 0..cells[0].rows() {
            visit(&cells.iter().map(|column| column.text(row).unwrap_or_default()).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}
