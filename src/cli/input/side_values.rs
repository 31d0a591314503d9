//! What flags say of each element or client, from a column of the table or from a file beside it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use super::Input;
use crate::catalog::{self, Parameter};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::io::{Batch, Format, Position, Reading, Shape, entry_for, excerpt, read_values, read_vector};
use crate::objective::PerElement;

/// Names a column whose name would pass for a number or a file.
const COLUMN_PREFIX: &str = "column:";

pub(super) enum Source {
    /// Its place among the side columns.
    Column(usize),
    File(Box<Reading>, HashMap<String, f64>),
}

/// The column that a flag's text names, unless it names a file.
pub fn column_named(text: &OsStr) -> Option<String> {
    let (name, is_file) = (text.to_str()?, Path::new(text).exists() || text == "-");
    name.strip_prefix(COLUMN_PREFIX).or((!is_file).then_some(name)).map(Into::into)
}

impl Input {
    /// Refuses a column where the file is no table of rows.
    pub(super) fn require_columns(&self, flag: &str, column: &str) -> Result<()> {
        if self.is_graph() || self.recipe.input() == catalog::Input::Matrix {
            let name = self.recipe.descriptor.name;
            return Err(Error::unsupported(format!(
                "there is no file {} for --{flag}, and {name} has no columns to take it from",
                excerpt(column)
            )));
        }
        Ok(())
    }

    pub(super) fn source(&mut self, flag: &'static str, text: &OsStr) -> Result<Source> {
        let Some(column) = column_named(text) else {
            let reading = self.other(text.as_ref(), self.plain_format());
            return read_values(&reading, flag == "upper")
                .map(|values| Source::File(Box::new(reading), values));
        };
        self.require_columns(flag, &column)?;
        self.reading.format.side_columns.push((flag, column));
        Ok(Source::Column(self.reading.format.side_columns.len() - 1))
    }

    pub fn has_values(&self, flag: &str) -> bool {
        self.sources.iter().any(|source| source.0 == flag)
    }

    fn values(&self, flag: &str, batch: &Batch, part: Range<usize>) -> Result<Option<Vec<f64>>> {
        let found = self.sources.iter().find(|source| source.0 == flag).map(|(_, source)| match source {
            Source::Column(at) => Ok(batch.sides.get(*at).map_or(Vec::new(), |side| side[part].into())),
            Source::File(reading, values) => by_label(reading, values, part.map(|at| self.label(batch, at))),
        });
        found.transpose()
    }

    /// A part of a batch, as `rows`, with its weights and costs.
    pub(super) fn with_terms<'b>(
        &self,
        mut rows: Rows<'b>,
        batch: &Batch,
        part: Range<usize>,
    ) -> Result<Rows<'b>> {
        if let Some(weights) = self.values("weights", batch, part.clone())? {
            rows = rows.with_weights(&weights)?;
        }
        let [costs, bonuses] = ["cost", "bonus"].map(|flag| self.values(flag, batch, part.clone()));
        match [costs?, bonuses?].map(|values| values.map(|values| PerElement::Each(values.into()))) {
            [None, None] => Ok(rows),
            [costs, bonuses] => rows.with_costs(catalog::net_cost(costs, bonuses)?.values()),
        }
    }

    /// A flag's values by id, with `absent` for the ids that no row has.
    pub fn table_of(&self, flag: &str, all: &Batch, absent: f64) -> Result<Option<PerElement>> {
        let Some(values) = self.values(flag, all, 0..all.ids.len())? else { return Ok(None) };
        let mut table = vec![absent; all.ids.iter().max().map_or(0, |last| last + 1)];
        all.ids.iter().zip(values).for_each(|(&id, value)| table[id] = value);
        Ok(Some(PerElement::Each(table.into())))
    }

    /// An id that is misspelt on one side is also missing on the other, but a further one only gets a note.
    pub(super) fn note_unused_values(&self, all: &Batch) {
        for (_, source) in &self.sources {
            if let Source::File(reading, values) = source
                && values.len() > all.ids.len()
            {
                reading.note(
                    Position::default(),
                    format_args!("{} of its ids are not in the data", values.len() - all.ids.len()),
                );
            }
        }
    }

    /// A number for each target, client or column. `clients` are the rows that a kernel compares with.
    pub(super) fn vector(&self, parameter: &Parameter, text: &OsStr, clients: &Batch) -> Result<Vec<f64>> {
        let reading = self.other(text.as_ref(), self.plain_format());
        let names: Vec<String> = match self.recipe.input() {
            catalog::Input::Bipartite => {
                let (values, mut vector) = (read_values(&reading, false)?, vec![0.0; clients.rows.width()]);
                for (target, _) in clients.rows.iter().flat_map(|row| row.entries()) {
                    vector[target] =
                        by_label(&reading, &values, [self.vertices.targets.label(target)].into_iter())?[0];
                }
                return Ok(vector);
            }
            catalog::Input::Points if column_named(text).is_some() => {
                return Ok(clients.sides.last().cloned().unwrap_or_default());
            }
            catalog::Input::Points => (0..clients.ids.len()).map(|at| self.label(clients, at)).collect(),
            _ => self
                .columns
                .iter()
                .map(|(at, name)| if name.is_empty() { at.to_string() } else { name.clone() })
                .collect(),
        };
        let quietly = Reading { notify: std::sync::Arc::new(drop), ..reading.clone() };
        match read_values(&quietly, true).ok().filter(|values| values.len() > 1 && parameter.name != "linear")
        {
            Some(values) => by_label(&reading, &values, names.into_iter()),
            None => read_vector(
                &self.other(text.as_ref(), Format { shape: Shape::Vector, ..self.plain_format() }),
                &names,
            ),
        }
    }
}

fn by_label(
    reading: &Reading,
    values: &HashMap<String, f64>,
    labels: impl Iterator<Item = String>,
) -> Result<Vec<f64>> {
    let missing = |label: &str| {
        reading.error(Position::default(), format_args!("the id {} has no value", excerpt(label)))
    };
    labels.map(|label| entry_for(values, &label).ok_or_else(|| missing(&label))).collect()
}
