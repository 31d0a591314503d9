//! The file of a command, with the objective that reads it.

mod batches;
mod labels;
mod runs;
mod side_values;

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use side_values::Source;
pub(super) use side_values::column_named;

use super::arguments::{FileFormat, Instance};
use super::bookmark::Bookmark;
use super::console::Console;
use super::scaling::Scaling;
use super::{Failure, Outcome};
use crate::catalog::{self, COMMON, Form, Model, Parameter, Recipe, Value, objective_named};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::io::{
    Batch, Contents, Format, GraphOptions, Long, Position, Reading, Shape, UnusedIds, Vertices, read_whole,
};
use crate::objective::PerElement;
use crate::runtime::stop::Stop;
use crate::runtime::workers::Workers;

pub(super) struct Input {
    recipe: Recipe,
    pub reading: Reading,
    pub console: Console,
    graph: Option<GraphOptions>,
    pub vertices: Vertices,
    pub scaling: Option<Scaling>,
    /// For each value of a row, its column in the file and that column's name.
    pub columns: Vec<(usize, String)>,
    /// Every row, once the file has been loaded.
    pub all: Option<Arc<Batch>>,
    /// What the latest pass has read.
    pub contents: Contents,
    /// The flags that have a value for each element.
    sources: Vec<(&'static str, Source)>,
    /// The columns that could be ids, once the file has been opened.
    pub unused_ids: Vec<UnusedIds>,
    /// The groups by their numbers, once they are read.
    pub group_names: Vec<String>,
    joins_runs: bool,
    passes: usize,
}

/// What a command takes from the file, or from files beside it, apart from the objective's data.
#[derive(Default)]
pub(super) struct Extras<'e> {
    pub per_element: Vec<(&'static Parameter, &'e OsString)>,
    pub groups: Option<&'e OsStr>,
    /// What an earlier run has learnt of the vertices and the columns.
    pub known: Option<&'e Bookmark>,
}

impl Input {
    pub fn new(instance: &Instance, console: &Console, stop: Stop, extras: Extras<'_>) -> Outcome<Self> {
        let flags = &instance.format;
        let notes = console.clone();
        let known = extras.known;
        let recipe = recipe(instance).map_err(Failure::Usage)?;
        let long = match (flags.long, recipe.input()) {
            (true, catalog::Input::Similarities) => Long::Always,
            (true, _) => {
                return Err(Error::unsupported(
                    "--long is for facility-location with the kernel distances or precomputed",
                )
                .into());
            }
            _ if recipe.reads_distances() => Long::IfItLooksSo,
            (_, catalog::Input::Points) if instance.parameters.get("kernel").is_none() => Long::Unexpected,
            _ => Long::Never,
        };
        let demand = instance.parameters.sources().find(|source| source.0.name == "demand");
        // If a column holds a parameter of the curves, each row has a curve of its own.
        let has_a_curve_each = curve_sources(instance).any(|(_, text)| column_named(text).is_some());
        if has_a_curve_each && (!flags.columns.is_empty() || flags.standardize) {
            let why = "a column describes the curves, so each row has its own, and there are no features for --columns or --standardize";
            return Err(Error::unsupported(why).into());
        }
        let format = Format {
            long,
            has_no_features: has_a_curve_each,
            demand_column: demand.and_then(|source| column_named(source.1)),
            encoding: flags.encoding,
            delimiter: flags.delimiter,
            decimal: flags.decimal,
            header: (flags.header || flags.no_header).then_some(flags.header),
            columns: flags.columns.clone(),
            id_column: flags.id_column.clone().or(flags.run_column.clone()),
            side_columns: Vec::new(),
            group_column: extras.groups.and_then(column_named),
            skip_invalid: flags.skip_invalid,
            column_order: known.map(|known| known.column_names.clone()).unwrap_or_default(),
            shape: match recipe.input() {
                catalog::Input::Matrix => Shape::Square,
                catalog::Input::Similarities => Shape::Similarities,
                _ => Shape::Features,
            },
        };
        let (vertices, scaling) =
            known.map(|known| (known.vertices.clone(), known.scaling.clone())).unwrap_or_default();
        if known.is_some() && scaling.is_some() != flags.standardize {
            return Err(Error::Checkpoint("this run and that one differ in --standardize".into()).into());
        }
        let notify = Arc::new(move |note| notes.note(note));
        let mut input = Self {
            graph: graph_options(&recipe, flags)?,
            recipe,
            reading: Reading { path: instance.file.clone(), format, stop, notify, counters: Arc::default() },
            console: console.clone(),
            vertices,
            scaling,
            columns: Vec::new(),
            all: None,
            contents: Contents::default(),
            sources: Vec::new(),
            unused_ids: Vec::new(),
            group_names: Vec::new(),
            joins_runs: flags.run_column.is_some(),
            passes: 0,
        };
        input
            .reading
            .format
            .group_column
            .iter()
            .try_for_each(|column| input.require_columns("groups", column))?;
        for (parameter, text) in instance.parameters.sources().chain(extras.per_element) {
            let is_by_column =
                !has_a_curve_each && curve_sources(instance).any(|own| own.0.name == parameter.name);
            if matches!(parameter.form, Form::PerElement) && !is_by_column {
                let source = input.source(parameter.name, text)?;
                input.sources.push((parameter.name, source));
            }
        }
        input.read_parameters(instance)?;
        input.read_curves(instance)?;
        Ok(input)
    }

    /// A response's parameters that are not one number: by row if each has its own curve, and otherwise by column.
    fn read_curves(&mut self, instance: &Instance) -> Result<()> {
        for (parameter, text) in curve_sources(instance) {
            let all = self.load()?;
            let values = match self.table_of(parameter.name, &all, 1.0)? {
                Some(by_row) => by_row,
                None => PerElement::Each(self.vector(parameter, text, &all)?.into()),
            };
            self.recipe.set(parameter.name, Value::Numbers(values))?;
        }
        Ok(())
    }

    /// Where the prior names its columns, the candidates' are matched to them.
    fn read_prior(&mut self, Instance { parameters, format: flags, .. }: &Instance) -> Result<()> {
        let Some(path) = parameters.source("prior") else { return Ok(()) };
        if flags.standardize {
            return Err(Error::unsupported("--standardize would change the units that --prior is in"));
        }
        let (prior, names) =
            read_whole(&self.other(path.as_ref(), Format { shape: Shape::Square, ..self.plain_format() }))?;
        if names.iter().any(|name| !name.is_empty()) && parameters.get("rows_per_run").is_none() {
            self.reading.format.column_order = names;
        }
        self.recipe.set("prior", Value::Table(prior.rows))
    }

    /// Reads the objective's tables and vectors, and as much of the data as they need.
    fn read_parameters(
        &mut self,
        instance @ Instance { parameters, format: flags, .. }: &Instance,
    ) -> Result<()> {
        self.read_prior(instance)?;
        let table = parameters.sources().find(|source| source.0.name == "clients");
        let vector = parameters.sources().find(|source| matches!(source.0.form, Form::Vector));
        let has_clients = self.recipe.input() == catalog::Input::Points;
        let of_clients = match vector {
            Some((parameter, text)) if has_clients => {
                column_named(text).map(|column| (parameter.name, column))
            }
            _ => None,
        };
        let clients = match table {
            Some((_, path)) => Some(self.read_clients(path.as_ref(), of_clients)?),
            None => {
                self.reading.format.side_columns.extend(of_clients);
                None
            }
        };
        if flags.standardize && self.scaling.is_none() {
            self.measure_columns()?;
        }
        if let Some(((parameter, _), Batch { rows, .. })) = table.zip(clients.as_ref()) {
            let rows = self.scaling.as_ref().map_or(Ok(rows.clone()), |scaling| scaling.apply(rows))?;
            self.recipe.set(parameter.name, Value::Table(rows))?;
        }
        if self.recipe.needs_all_data()
            || flags.long
            || self.graph.is_some_and(|graph| !graph.is_grouped)
            || (vector.is_some() && clients.is_none())
        {
            self.load()?;
        }
        if let Some(demand) = self.all.as_ref().and_then(|all| all.demand.clone()) {
            self.recipe.set("demand", Value::Numbers(PerElement::Each(demand.into())))?;
            if self.reading.format.demand_column.is_some() {
                return Ok(());
            }
        }
        if let Some(((parameter, text), rows)) = vector.zip(clients.as_ref().or(self.all.as_deref())) {
            let values = self.vector(parameter, text, rows)?;
            self.recipe.set(parameter.name, Value::Numbers(PerElement::Each(values.into())))?;
        }
        Ok(())
    }

    /// The clients' table may have the candidates' side columns, but need not. `own` is its last one.
    fn read_clients(&mut self, path: &Path, own: Option<(&'static str, String)>) -> Result<Batch> {
        let read = |mut format: Format| {
            format.side_columns.extend(own.clone());
            read_whole(&self.other(path, format))
        };
        let (batch, names) = match read(self.reading.format.clone()) {
            Err(Error::InvalidParameter { .. }) => {
                read(Format { side_columns: Vec::new(), group_column: None, ..self.reading.format.clone() })
            }
            other => other,
        }?;
        // A kernel does not mind the order of the columns, so the file takes that of the clients.
        if names.iter().any(|name| !name.is_empty()) {
            self.reading.format.column_order = names;
        }
        Ok(batch)
    }

    /// The flags that also hold for a side file with other columns.
    pub fn plain_format(&self) -> Format {
        Format {
            encoding: self.reading.format.encoding,
            decimal: self.reading.format.decimal,
            ..Format::default()
        }
    }

    /// A side file, which is read to its end whatever the time.
    pub fn other(&self, path: &Path, format: Format) -> Reading {
        Reading { path: path.into(), format, stop: Stop::default(), ..self.reading.again() }
    }

    pub fn is_graph(&self) -> bool {
        self.graph.is_some()
    }

    pub fn can_read_again(&self) -> bool {
        self.all.is_some() || self.reading.file_size().is_some()
    }

    pub fn skipped(&self) -> u64 {
        self.reading.counters.skipped.load(Ordering::Relaxed)
    }

    /// The objective, with all the data if that is loaded.
    pub fn model<'m>(&self, all: Option<&'m Batch>) -> Result<Model<'m>> {
        let workers = Workers::new(None).until(self.reading.stop.clone());
        let Some(all) = all else {
            let model = self.recipe.build(None, &workers)?;
            return Ok(if self.has_values("cost") || self.has_values("bonus") {
                model.carrying(true)
            } else {
                model
            });
        };
        if self.holds_matrix() && (self.reading.was_stopped() || self.skipped() > 0) {
            return Err(self
                .reading
                .error(Position::default(), "a matrix is of no use without all its rows"));
        }
        if self.reading.format.has_no_features && self.skipped() > 0 {
            return Err(self
                .reading
                .error(Position::default(), "each row is a curve, and none may be skipped"));
        }
        let rows = rows_of(all).and_then(|rows| self.with_terms(rows, all, 0..all.ids.len()));
        rows.and_then(|rows| self.recipe.build(Some(rows), &workers))
            .map_err(|error| self.locate(error, all, 0))
    }

    fn holds_matrix(&self) -> bool {
        self.recipe.input().is_held()
    }

    /// Some of a batch's rows as the model takes them, with `first_id` added to their ids.
    pub fn elements<'b>(&self, batch: &'b Batch, part: Range<usize>, first_id: usize) -> Result<Rows<'b>> {
        let rows =
            if self.holds_matrix() { Rows::indices(part.len()) } else { batch.rows.slice(part.clone()) };
        let rows = rows.with_ids(batch.ids[part.clone()].iter().map(|id| id + first_id).collect())?;
        self.with_terms(rows, batch, part).map_err(|error| self.locate(error, batch, first_id))
    }
}

/// The objective with the parameters that need no file.
pub(super) fn recipe(Instance { objective, parameters, format, .. }: &Instance) -> Result<Recipe> {
    let mut recipe = objective_named(objective)?;
    parameters.values().try_for_each(|(name, value)| recipe.set(name, value.clone()))?;
    for (parameter, _) in parameters.sources() {
        match recipe.parameter(parameter.name)?.form {
            Form::Table => recipe.set(parameter.name, Value::Table(Rows::default()))?,
            Form::Number => {
                return Err(Error::InvalidParameter {
                    name: parameter.name,
                    reason: format!("must be one number for {objective}"),
                });
            }
            _ => {}
        }
    }
    if format.run_column.is_some() && recipe.input() != catalog::Input::Candidates {
        return Err(Error::unsupported("--run-column is for design"));
    }
    recipe.check().map(|()| recipe)
}

/// The parameters of a response's curves that come from a column or a file.
fn curve_sources(instance: &Instance) -> impl Iterator<Item = (&'static Parameter, &OsString)> {
    let is_of_the_curves =
        |name: &str| instance.objective == "response" && COMMON.iter().all(|common| common.name != name);
    instance.parameters.sources().filter(move |source| is_of_the_curves(source.0.name))
}

/// The rows, which name their ids unless those are their positions.
fn rows_of(batch: &Batch) -> Result<Rows<'_>> {
    let rows = batch.rows.slice(0..batch.ids.len());
    if batch.ids.iter().copied().eq(0..rows.len()) { Ok(rows) } else { rows.with_ids(batch.ids.clone()) }
}

fn graph_options(recipe: &Recipe, flags: &FileFormat) -> Result<Option<GraphOptions>> {
    let is_bipartite = recipe.input() == catalog::Input::Bipartite;
    let is_graph = is_bipartite || recipe.input() == catalog::Input::Graph;
    let (misplaced, flags_of_other) = if is_graph {
        (
            flags.standardize || flags.id_column.is_some(),
            "a graph; --standardize and --id-column are for tables",
        )
    } else {
        (
            flags.directed || flags.undirected || flags.grouped || flags.duplicates.is_some(),
            "a table; --directed, --undirected, --duplicates and --grouped are for graphs",
        )
    };
    if misplaced {
        return Err(Error::unsupported(format!("{} reads {flags_of_other}", recipe.descriptor.name)));
    }
    let is_directed = (flags.directed || flags.undirected).then_some(flags.directed);
    let duplicates = flags.duplicates.unwrap_or_default();
    Ok(is_graph.then_some(GraphOptions { is_directed, duplicates, is_grouped: flags.grouped, is_bipartite }))
}
