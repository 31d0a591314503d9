//! Passes over the file, a batch at a time.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::sync_channel;

use super::Input;
use crate::catalog::Value;
use crate::cli::scaling::Scaling;
use crate::error::{Error, Result};
use crate::io::{Batch, Contents, GraphOptions, GraphReader, Position, TableReader, mapped};
use crate::objective::Objective;

/// What is done with each batch. The input is there for its labels.
pub(super) type Visit<'v> = dyn FnMut(&Input, &Batch) -> Result<ControlFlow<()>> + 'v;

impl Input {
    pub(super) fn measure_columns(&mut self) -> Result<()> {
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
        self.contents = reader.contents();
        self.vertices = reader.vertices;
        Ok(())
    }

    /// The next batch is parsed on another thread while this one is visited.
    fn each_of_table(&mut self, visit: &mut Visit<'_>) -> Result<()> {
        let mut reader = TableReader::open(&self.reading)?;
        let scaling = self.scaling.clone();
        self.columns = reader.columns.clone();
        self.contents = reader.contents();
        self.unused_ids = reader.unused_ids();
        self.refuse_unused_ids()?;
        if let Some(all) = reader.pivoted()? {
            self.columns = all.clients.iter().cloned().enumerate().collect();
            self.contents = Contents::Pairs {
                sites: all.ids.len(),
                clients: all.clients.len(),
                pairs: all.rows.stored(),
            };
            return self.show(&all, visit).map(drop);
        }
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

    /// Whether the rows are the file's own, as they stand.
    fn reads_every_column(&self) -> bool {
        let format = &self.reading.format;
        let has_choices = !format.columns.is_empty()
            || !format.side_columns.is_empty()
            || format.id_column.is_some()
            || format.group_column.is_some();
        !has_choices && !self.is_graph() && self.scaling.is_none()
    }

    fn taken_whole(&mut self, rows: crate::Rows<'static>) -> Result<Batch> {
        let reader = TableReader::open(&self.reading)?;
        self.contents = reader.contents();
        self.columns = reader.columns;
        if let Contents::Table { rows: count, .. } = &mut self.contents {
            *count = rows.len() as u64;
        }
        Ok(Batch { ids: crate::runtime::memory::collected(0..rows.len())?, rows, ..Batch::default() })
    }

    pub fn load(&mut self) -> Result<Arc<Batch>> {
        if self.all.is_none() {
            let mut all = Batch::default();
            match self.reads_every_column().then(|| mapped(&self.reading)).flatten() {
                Some(rows) => all = self.taken_whole(rows)?,
                None => self.each_batch("reading", &mut |_, batch| {
                    all.clients = batch.clients.clone();
                    all.demand = batch.demand.clone();
                    (0..batch.ids.len()).try_for_each(|at| all.push(batch, at)).map(ControlFlow::Continue)
                })?,
            }
            if self.joins_runs {
                let rows_per_run;
                (all, rows_per_run) = self.joined_by_run(&all)?;
                self.recipe.set("rows_per_run", Value::Whole(rows_per_run as u64))?;
            }
            let mut lines: HashMap<&str, usize> = HashMap::new();
            if let Some(at) = (0..all.labels.len()).find(|&at| lines.insert(&all.labels[at], at).is_some()) {
                return Err(self.repeated_id(&all, at));
            }
            self.match_side_files(&all)?;
            self.all = Some(Arc::new(all));
        }
        Ok(self.all.clone().unwrap_or_default())
    }
}
