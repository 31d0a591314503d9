//! The file of a command, as batches of rows with their labels.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::sync_channel;

use super::arguments::{FileFormat, Instance};
use super::bookmark::Bookmark;
use super::console::Console;
use super::scaling::Scaling;
use super::{Failure, Outcome};
use crate::catalog::{Kind, Model, Named, Recipe};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::io::{
    Batch, Contents, Format, GraphOptions, GraphReader, Position, Reading, Shape, TableReader, Vertices,
    excerpt, read_vector, read_whole,
};
use crate::objective::{Objective, PerElement};
use crate::stop::Stop;
use crate::workers::Workers;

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
    passes: usize,
}

/// What is done with each batch. The input is there for its labels.
pub(super) type Visit<'v> = dyn FnMut(&Input, &Batch) -> Result<ControlFlow<()>> + 'v;

impl Input {
    /// `known` is what an earlier run has learnt of the vertices and the columns.
    pub fn new(
        instance: &Instance,
        console: &Console,
        stop: Stop,
        known: Option<&Bookmark>,
    ) -> Outcome<Self> {
        let (flags, parameters, notes) = (&instance.format, &instance.parameters, console.clone());
        let format = Format {
            encoding: flags.encoding,
            delimiter: flags.delimiter,
            decimal: flags.decimal,
            header: (flags.header || flags.no_header).then_some(flags.header),
            columns: flags.columns.clone(),
            id_column: flags.id_column.clone(),
            skip_invalid: flags.skip_invalid,
            column_order: known.map(|known| known.column_names.clone()).unwrap_or_default(),
            shape: Shape::Features,
        };
        let notify = Arc::new(move |note| notes.note(note));
        let mut reading =
            Reading { path: instance.file.clone(), format, stop, notify, counters: Arc::default() };
        let recipe = Recipe {
            exponent: parameters.exponent,
            scale: parameters.scale,
            units: parameters.units,
            kernel: parameters.kernel,
            gamma: parameters.gamma,
            noise: parameters.noise,
            linear: parameters.linear.as_ref().map(|_| Vec::new()),
            constant: parameters.constant,
            clients: parameters.clients.as_ref().map(|_| Rows::default()),
            cost: PerElement::Uniform(parameters.cost),
            ..Recipe::new(instance.objective)
        };
        recipe.check().map_err(Failure::Usage)?;
        if recipe.holds_matrix() {
            reading.format.shape = Shape::Square;
        } else if recipe.kind == Kind::FacilityLocation && !recipe.has_clients() {
            reading.format.shape = Shape::Similarities;
        }
        let graph = graph_options(instance.objective, flags)?;
        let (vertices, scaling) =
            known.map(|known| (known.vertices.clone(), known.scaling.clone())).unwrap_or_default();
        if known.is_some() && scaling.is_some() != flags.standardize {
            return Err(Error::Checkpoint("this run and that one differ in --standardize".into()).into());
        }
        let console = console.clone();
        let mut input = Self {
            recipe,
            reading,
            console,
            graph,
            vertices,
            scaling,
            columns: Vec::new(),
            all: None,
            contents: Contents::default(),
            passes: 0,
        };
        let mut clients = None;
        if let Some(path) = &parameters.clients {
            // A kernel does not mind the order of the columns, so the file takes that of the clients.
            let (batch, names) = read_whole(&input.other(path, input.reading.format.clone()))?;
            if names.iter().any(|name| !name.is_empty()) {
                input.reading.format.column_order = names;
            }
            clients = Some(batch.rows);
        }
        if flags.standardize && input.scaling.is_none() {
            input.measure_columns()?;
        }
        if let Some(clients) = clients {
            input.recipe.clients =
                Some(input.scaling.as_ref().map_or(Ok(clients.clone()), |scaling| scaling.apply(&clients))?);
        }
        if input.recipe.needs_all_data() || graph.is_some_and(|graph| !graph.is_grouped) {
            input.load()?;
        }
        if let Some(path) = &parameters.linear {
            let names: Vec<String> = input.columns.iter().map(|(_, name)| name.clone()).collect();
            let format = Format { shape: Shape::Vector, ..input.plain_format() };
            input.recipe.linear = Some(read_vector(&input.other(path, format), &names)?);
        }
        Ok(input)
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

    fn measure_columns(&mut self) -> Result<()> {
        if !self.can_read_again() {
            return Err(Error::unsupported(
                "--standardize reads the file twice, which a pipe does not allow",
            ));
        }
        let mut scaling = Scaling::default();
        self.each_batch("measuring", &mut |_, batch| {
            scaling.observe(&batch.rows).map(ControlFlow::Continue)
        })?;
        self.scaling = Some(scaling);
        Ok(())
    }

    pub fn each_batch(&mut self, phase: &'static str, visit: &mut Visit<'_>) -> Result<()> {
        if let Some(all) = self.all.clone() {
            self.console.begin(phase, None);
            return visit(self, &all).map(drop);
        }
        if self.passes > 0 {
            self.reading = self.reading.again();
        }
        self.passes += 1;
        self.console.begin(phase, self.reading.file_size());
        match self.graph {
            Some(options) => self.each_of_graph(options, visit),
            None => self.each_of_table(visit),
        }
    }

    fn each_of_graph(&mut self, options: GraphOptions, visit: &mut Visit<'_>) -> Result<()> {
        let objective = self.model(None)?.objective;
        let mut reader = GraphReader::open(&self.reading, options, self.vertices.clone())?;
        while let Some(batch) = reader.next_batch(&|element| objective.check(element))? {
            std::mem::swap(&mut self.vertices, &mut reader.vertices);
            let flow = self.show(&batch, visit)?;
            std::mem::swap(&mut self.vertices, &mut reader.vertices);
            if flow.is_break() {
                break;
            }
        }
        (self.contents, self.vertices) = (reader.contents(), reader.vertices);
        Ok(())
    }

    /// The next batch is parsed on another thread while this one is visited.
    fn each_of_table(&mut self, visit: &mut Visit<'_>) -> Result<()> {
        let (mut reader, scaling) = (TableReader::open(&self.reading)?, self.scaling.clone());
        (self.columns, self.contents) = (reader.columns.clone(), reader.contents());
        let (sender, batches) = sync_channel(1);
        let parser = std::thread::spawn(move || {
            while let Some(batch) = reader.next_batch().transpose() {
                let scaled = batch.and_then(|batch| match &scaling {
                    Some(scaling) => Ok(Batch { rows: scaling.apply(&batch.rows)?, ..batch }),
                    None => Ok(batch),
                });
                let is_last = scaled.is_err();
                if sender.send(scaled).is_err() || is_last {
                    return;
                }
            }
        });
        for batch in batches {
            let batch = batch?;
            if let Contents::Table { rows, .. } = &mut self.contents {
                *rows += batch.ids.len() as u64;
            }
            if self.show(&batch, visit)?.is_break() {
                return Ok(());
            }
        }
        // A parser that died must not pass for the end of the file.
        parser.join().map_err(|_| self.reading.error(Position::default(), "the reader failed"))
    }

    fn show(&self, batch: &Batch, visit: &mut Visit<'_>) -> Result<ControlFlow<()>> {
        self.console.bar.set_position(self.reading.counters.bytes.load(Ordering::Relaxed));
        visit(self, batch)
    }

    pub fn load(&mut self) -> Result<Arc<Batch>> {
        if self.all.is_none() {
            let mut all = Batch::default();
            self.each_batch("reading", &mut |_, batch| {
                (0..batch.ids.len()).try_for_each(|at| all.push(batch, at)).map(ControlFlow::Continue)
            })?;
            let mut lines: HashMap<&str, usize> = HashMap::new();
            if let Some(at) = (0..all.labels.len()).find(|&at| lines.insert(&all.labels[at], at).is_some()) {
                return Err(self.repeated_id(&all, at));
            }
            self.all = Some(Arc::new(all));
        }
        Ok(self.all.clone().unwrap_or_default())
    }

    pub fn repeated_id(&self, batch: &Batch, at: usize) -> Error {
        let message = format!(
            "the id {} stands on an earlier row too; --id-column must name distinct ids",
            excerpt(&self.label(batch, at))
        );
        self.reading.error(Position { line: batch.lines.get(at).copied(), column: None }, message)
    }

    pub fn label(&self, batch: &Batch, at: usize) -> String {
        batch.labels.get(at).cloned().unwrap_or_else(|| self.default_label(batch.ids[at]))
    }

    pub fn default_label(&self, id: usize) -> String {
        if self.is_graph() { self.vertices.sources.label(id) } else { id.to_string() }
    }

    /// The objective, with all the data if that is loaded.
    pub fn model<'m>(&self, all: Option<&'m Batch>) -> Result<Model<'m>> {
        let workers = Workers::new(None).until(self.reading.stop.clone());
        let Some(all) = all else { return self.recipe.build(None, &workers) };
        if self.recipe.holds_matrix() && (self.reading.was_stopped() || self.skipped() > 0) {
            return Err(self
                .reading
                .error(Position::default(), "a matrix is of no use without all its rows"));
        }
        self.recipe.build(Some(rows_of(all)?), &workers).map_err(|error| self.locate(error, all, 0))
    }

    /// Some of a batch's rows as the model takes them, with `first_id` added to their ids.
    pub fn elements<'b>(&self, batch: &'b Batch, part: Range<usize>, first_id: usize) -> Result<Rows<'b>> {
        let rows = if self.recipe.holds_matrix() {
            Rows::indices(part.len())
        } else {
            batch.rows.slice(part.clone())
        };
        rows.with_ids(batch.ids[part].iter().map(|id| id + first_id).collect())
    }

    /// The rows with these labels, and for each label its id.
    pub fn pick(&mut self, labels: &[&str]) -> Result<(Batch, Vec<usize>)> {
        let mut ids: HashMap<&str, Option<usize>> = labels.iter().map(|&label| (label, None)).collect();
        let mut picked = Batch::default();
        self.each_batch("searching", &mut |input, batch| {
            for at in 0..batch.ids.len() {
                match ids.get_mut(input.label(batch, at).as_str()).map(|id| id.replace(batch.ids[at])) {
                    Some(None) => picked.push(batch, at)?,
                    Some(Some(_)) => return Err(input.repeated_id(batch, at)),
                    None => {}
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let id = |label: &&str| {
            ids[label].ok_or_else(|| {
                self.reading.error(Position::default(), format_args!("no row has the id {}", excerpt(label)))
            })
        };
        Ok((picked, labels.iter().map(id).collect::<Result<_>>()?))
    }

    /// The error, with its element and column as the file has them.
    pub fn locate(&self, mut error: Error, batch: &Batch, first_id: usize) -> Error {
        let found = error
            .place()
            .element
            .and_then(|element| batch.ids.iter().position(|id| id + first_id == element));
        let Some(at) = found else {
            return match error {
                Error::SizeMismatch { .. } => self.reading.error(Position::default(), error),
                other => other,
            };
        };
        let column = error.take_place().column.filter(|_| !self.is_graph() && !self.recipe.has_clients());
        let column = column.map(|column| self.columns.get(column).map_or(column, |found| found.0) + 1);
        match batch.lines.get(at) {
            Some(&line) => self.reading.error(Position { line: Some(line), column }, error),
            None => self.reading.error(
                Position { line: None, column },
                format_args!("{error} (id {})", excerpt(&self.label(batch, at))),
            ),
        }
    }
}

/// The rows, which name their ids unless those are their positions.
fn rows_of(batch: &Batch) -> Result<Rows<'_>> {
    let rows = batch.rows.slice(0..batch.ids.len());
    if batch.ids.iter().copied().eq(0..rows.len()) { Ok(rows) } else { rows.with_ids(batch.ids.clone()) }
}

fn graph_options(kind: Kind, flags: &FileFormat) -> Result<Option<GraphOptions>> {
    let is_bipartite = matches!(kind, Kind::Budget | Kind::Coverage);
    let is_graph = is_bipartite || matches!(kind, Kind::Revenue | Kind::Cut);
    let (misplaced, flags_of_other) = match is_graph {
        true => (
            flags.standardize || flags.id_column.is_some(),
            "a graph; --standardize and --id-column are for tables",
        ),
        false => (
            flags.directed || flags.undirected || flags.grouped || flags.duplicates.is_some(),
            "a table; --directed, --undirected, --duplicates and --grouped are for graphs",
        ),
    };
    if misplaced {
        return Err(Error::unsupported(format!("{} reads {flags_of_other}", kind.name())));
    }
    let is_directed = (flags.directed || flags.undirected).then_some(flags.directed);
    let duplicates = flags.duplicates.unwrap_or_default();
    Ok(is_graph.then_some(GraphOptions { is_directed, duplicates, is_grouped: flags.grouped, is_bipartite }))
}
