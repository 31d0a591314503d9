//! What flags say of each element or client, from a column of the table or from a file beside it.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;

use super::Input;
use crate::catalog::{self, Parameter};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::io::{Batch, Extent, Key, Labelled, Wanted, excerpt, read_values};
use crate::objective::PerElement;

/// Names a column whose name would pass for a number or a file.
const COLUMN_PREFIX: &str = "column:";

pub(super) enum Source {
    /// Its place among the side columns.
    Column(usize),
    File(Box<Labelled<f64>>),
}

/// The column that a flag's text names, unless it names a file.
pub fn column_named(text: &OsStr) -> Option<String> {
    let name = text.to_str()?;
    let is_file = Path::new(text).exists() || text == "-";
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
            return Ok(Source::File(Box::new(self.read_values(flag, text, None)?)));
        };
        self.require_columns(flag, &column)?;
        self.reading.format.side_columns.push((flag, column));
        Ok(Source::Column(self.reading.format.side_columns.len() - 1))
    }

    fn read_values(&self, flag: &'static str, path: &OsStr, count: Option<usize>) -> Result<Labelled<f64>> {
        let wanted = Wanted { flag, id_column: self.reading.format.id_column.as_deref(), count };
        read_values(&self.other(path.as_ref(), self.plain_format()), wanted)
    }

    fn side_files(&self) -> impl Iterator<Item = &Labelled<f64>> {
        self.sources.iter().filter_map(|(_, source)| match source {
            Source::File(values) => Some(&**values),
            Source::Column(_) => None,
        })
    }

    pub(super) fn refuse_unused_ids(&self) -> Result<()> {
        self.side_files().try_for_each(|values| values.refuse_ids_of(&self.unused_ids))
    }

    pub fn has_side_files(&self) -> bool {
        self.side_files().next().is_some()
    }

    pub(super) fn match_side_files(&self, all: &Batch) -> Result<()> {
        if !self.has_side_files() {
            return Ok(());
        }
        let keys = self.keys(all, 0..all.ids.len());
        let extent = if self.reading.was_stopped() { Extent::Part } else { Extent::All };
        for values in self.side_files() {
            values.entries_for(&keys, extent)?;
        }
        self.finish_side_files(self.row_count(all.ids.len() as u64, all.ids.last().copied()))
    }

    /// Checks the side files against the number of rows, unless the reading was stopped before the last.
    pub fn finish_side_files(&self, rows: usize) -> Result<()> {
        if self.reading.was_stopped() {
            return Ok(());
        }
        self.side_files().try_for_each(|values| values.finish(rows))
    }

    pub fn has_terms(&self) -> bool {
        ["weights", "cost", "bonus"].into_iter().any(|flag| self.has_values(flag))
    }

    pub fn has_values(&self, flag: &str) -> bool {
        self.sources.iter().any(|source| source.0 == flag)
    }

    fn values(&self, flag: &str, batch: &Batch, part: Range<usize>) -> Result<Option<Vec<f64>>> {
        let found = self.sources.iter().find(|source| source.0 == flag).map(|(_, source)| match source {
            Source::Column(at) => Ok(batch.sides.get(*at).map_or(Vec::new(), |side| side[part].into())),
            Source::File(values) => values.entries_for(&self.keys(batch, part), Extent::Part),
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
        for (&id, value) in all.ids.iter().zip(values) {
            table[id] = value;
        }
        Ok(Some(PerElement::Each(table.into())))
    }

    /// A number for each target, client or column. `clients` are the rows that a kernel compares with.
    pub(super) fn vector(&self, parameter: &Parameter, text: &OsStr, clients: &Batch) -> Result<Vec<f64>> {
        let keys = match self.recipe.input() {
            catalog::Input::Bipartite => return self.vector_by_target(parameter, text, clients),
            catalog::Input::Points if column_named(text).is_some() => {
                return Ok(clients.sides.last().cloned().unwrap_or_default());
            }
            catalog::Input::Points => self.keys(clients, 0..clients.ids.len()),
            _ => self.column_keys(clients),
        };
        let values = self.read_values(parameter.name, text, Some(keys.len()))?;
        if self.recipe.input() == catalog::Input::Points
            || self.holds_matrix() && keys.iter().all(Key::is_plain)
        {
            values.refuse_ids_of(&self.unused_ids)?;
        }
        let vector = values.entries_for(&keys, Extent::All)?;
        let last = keys.last().and_then(|key| key.position);
        values.finish(last.map_or(0, |last| last + 1))?;
        Ok(vector)
    }

    /// The columns go by their names; in a matrix without a header, by the ids of the rows.
    fn column_keys(&self, all: &Batch) -> Vec<Key> {
        let key = |position: usize| {
            let label = match self.columns.get(position) {
                Some((_, name)) if !name.is_empty() => name.clone(),
                _ if self.holds_matrix() && position < all.ids.len() => self.label(all, position),
                Some((column, _)) => column.to_string(),
                None => position.to_string(),
            };
            Key { label, position: Some(position) }
        };
        (0..all.rows.width()).map(key).collect()
    }

    /// A number for each target that has an arc, and 0 for the others.
    fn vector_by_target(&self, parameter: &Parameter, text: &OsStr, arcs: &Batch) -> Result<Vec<f64>> {
        let targets: BTreeSet<usize> =
            arcs.rows.iter().flat_map(|row| row.entries()).map(|(target, _)| target).collect();
        let key = |&target: &usize| Key { label: self.vertices.targets.label(target), position: None };
        let keys: Vec<Key> = targets.iter().map(key).collect();
        let values = self.read_values(parameter.name, text, None)?;
        let mut vector = vec![0.0; arcs.rows.width()];
        for (&target, value) in targets.iter().zip(values.entries_for(&keys, Extent::All)?) {
            vector[target] = value;
        }
        values.finish(targets.len())?;
        Ok(vector)
    }
}
