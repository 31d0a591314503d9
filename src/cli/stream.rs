//! Feeding a file to a stream, with checkpoints.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use super::arguments::{LongRun, ResumeInput};
use super::bookmark::{Bookmark, Digest, HEAD_ROWS};
use super::console::rounded;
use super::input::Input;
use crate::catalog::ModelStream;
use crate::error::{Error, Result};
use crate::io::{Batch, Position, excerpt};
use crate::runtime::atomic_file::write_atomically;
use crate::runtime::stop::Status;

/// A file that is held whole is still fed in parts of this size, between which checkpoints are written.
const PART_ROWS: usize = 16_384;

pub(super) struct Feeder<'a> {
    pub stream: ModelStream<'a>,
    pub bookmark: Bookmark,
    flags: &'a LongRun,
    /// While resuming, until the input's first rows have shown what it is.
    is_undecided: bool,
    /// The rows passed over so far, until they are all that the checkpoint has seen.
    passed: Option<Digest>,
    next_save: Instant,
    pub was_stopped: bool,
}

impl<'a> Feeder<'a> {
    pub fn new(stream: ModelStream<'a>, resumed: Option<Bookmark>, flags: &'a LongRun) -> Self {
        let is_undecided = resumed.is_some();
        let bookmark = resumed.unwrap_or_default();
        Self {
            stream,
            bookmark,
            flags,
            is_undecided,
            passed: None,
            next_save: Instant::now(),
            was_stopped: false,
        }
    }

    /// Reads the input. What was read before an error is saved, so that a corrected file can resume.
    pub fn feed(&mut self, input: &mut Input) -> Result<()> {
        let fed = input.each_batch("streaming", &mut |input, batch| self.feed_batch(input, batch));
        self.was_stopped |= input.reading.was_stopped();
        let fed = fed.and_then(|()| match self.passed {
            Some(_) if !self.was_stopped => Err(differs()),
            _ => Ok(()),
        });
        let fed = fed.and_then(|()| self.finish_side_files(input));
        if self.passed.is_none() && !self.is_undecided {
            self.bookmark.is_finished = fed.is_ok() && !self.was_stopped;
        }
        if fed.is_ok() || (self.passed.is_none() && !self.is_undecided && self.bookmark.read.rows > 0) {
            self.save(input)?;
        }
        fed
    }

    fn finish_side_files(&self, input: &Input) -> Result<()> {
        if self.was_stopped || input.all.is_some() {
            return Ok(());
        }
        let last_id = self.bookmark.next_id.checked_sub(self.first_id(input) + 1);
        input.finish_side_files(input.row_count(self.bookmark.read.rows, last_id))
    }

    /// Whether the stream has seen rows that are not in this input.
    pub fn has_earlier_input(&self) -> bool {
        self.stream.inner.elements_seen() > self.bookmark.read.rows || self.is_undecided
    }

    fn feed_batch(&mut self, input: &Input, batch: &Batch) -> Result<ControlFlow<()>> {
        if self.is_undecided && !batch.ids.is_empty() {
            self.recognize(input, batch)?;
        }
        let mut start = self.pass_over(input, batch)?;
        while start < batch.ids.len() {
            let part = start..batch.ids.len().min((start / PART_ROWS + 1) * PART_ROWS);
            start = part.end;
            self.push(input, batch, part)?;
            if self.was_stopped {
                return Ok(ControlFlow::Break(()));
            } else if Instant::now() >= self.next_save {
                self.save(input)?;
            }
        }
        let seen = self.stream.inner.elements_seen();
        let best = self.stream.inner.history().last();
        let best = best.map_or(String::new(), |(_, value)| format!(", value {}", rounded(*value)));
        input.console.bar.set_message(format!("{seen} rows{best}"));
        Ok(ControlFlow::Continue(()))
    }

    /// Decides whether this is the input that the checkpoint was reading.
    fn recognize(&mut self, input: &Input, batch: &Batch) -> Result<()> {
        let read = self.bookmark.read;
        let mut head = Digest::default();
        for at in 0..batch.ids.len().min(read.rows.min(HEAD_ROWS) as usize) {
            head.add(batch.rows.at(at).with_id(batch.ids[at]));
        }
        // A batch of very wide rows is shorter than the head, and cannot tell.
        if self.flags.resume_input == ResumeInput::Auto
            && head.rows < read.rows.min(HEAD_ROWS)
            && batch.rows.width() > 4096
            && !input.is_graph()
        {
            return Err(Error::unsupported(
                "say with --resume-input same or new whether this is the checkpoint's input",
            ));
        }
        let is_same = match self.flags.resume_input {
            ResumeInput::Auto => head.rows == read.rows.min(HEAD_ROWS) && head.of_head == read.of_head,
            stated => stated == ResumeInput::Same,
        };
        let names = column_names(input);
        if !names.is_empty() && !self.bookmark.column_names.is_empty() && names != self.bookmark.column_names
        {
            return Err(Error::Checkpoint(format!(
                "it was made with the columns {}",
                self.bookmark.column_names.join(", ")
            )));
        }
        self.is_undecided = false;
        let note = if is_same {
            self.passed = (read.rows > 0).then(Digest::default);
            format!(
                "this is the checkpoint's input, so its first {} rows are passed over; --resume-input new reads them",
                read.rows
            )
        } else {
            let rest = if self.bookmark.is_finished {
                ""
            } else {
                "; the checkpoint's own input was not read to its end"
            };
            self.bookmark.begin_next_input();
            format!(
                "read as further data, after the checkpoint's {} rows{rest}",
                self.stream.inner.elements_seen()
            )
        };
        input.reading.note(Position::default(), note);
        Ok(())
    }

    /// How many of the batch's rows the checkpoint has already seen.
    fn pass_over(&mut self, input: &Input, batch: &Batch) -> Result<usize> {
        let Some(mut passed) = self.passed else { return Ok(0) };
        let count = batch.ids.len().min((self.bookmark.read.rows - passed.rows) as usize);
        let rows = input.elements(batch, 0..count, self.first_id(input))?;
        for (at, row) in rows.iter().enumerate() {
            passed.add(batch.rows.at(at).with_id(batch.ids[at]));
            passed.add_terms(row.terms());
            // The rows that the stream still holds can be named, and checked in any checkpoint.
            if self.stream.inner.terms_of(row.id()).is_some_and(|terms| terms != row.terms()) {
                return Err(terms_differ(&format!("the id {}", excerpt(&input.label(batch, at)))));
            }
        }
        self.passed = Some(passed);
        if passed.rows < self.bookmark.read.rows {
            return Ok(count);
        }

        if self.bookmark.lacks_terms {
            self.bookmark.read.of_terms = passed.of_terms;
            self.bookmark.lacks_terms = false;
            if input.has_terms() {
                input.reading.note(Position::default(), "the checkpoint is of an earlier release, so weights and costs were checked only for the rows that it holds");
            }
        }
        if (Digest { of_terms: passed.of_terms, ..self.bookmark.read }) != passed {
            return Err(differs());
        }
        if passed.of_terms != self.bookmark.read.of_terms {
            return Err(terms_differ("a row that it had read"));
        }
        self.passed = None;
        Ok(count)
    }

    /// What is added to the ids of this input.
    fn first_id(&self, input: &Input) -> usize {
        if input.is_graph() { 0 } else { self.bookmark.first_id }
    }

    fn push(&mut self, input: &Input, batch: &Batch, part: Range<usize>) -> Result<()> {
        let first_id = self.first_id(input);
        let rows = input.elements(batch, part.clone(), first_id)?;
        let before = self.stream.inner.elements_seen();
        let pushed = if self.bookmark.earlier_sources.is_empty() {
            self.stream.push_batch(&rows)
        } else {
            self.push_new_sources(input, &rows)
        };
        let read = part.start..part.start + (self.stream.inner.elements_seen() - before) as usize;
        if self.flags.checkpoint.is_some() {
            for at in read.clone() {
                self.bookmark.read.add(batch.rows.at(at).with_id(batch.ids[at]));
            }
            for row in rows.iter().take(read.len()) {
                self.bookmark.read.add_terms(row.terms());
            }
            let has_arcs = |&at: &usize| input.is_graph() && !batch.rows.at(at).values().is_empty();
            self.bookmark.sources.extend(read.clone().filter(has_arcs).map(|at| batch.ids[at]));
        } else {
            self.bookmark.read.rows += read.len() as u64;
        }
        self.bookmark.next_id =
            read.clone().last().map_or(self.bookmark.next_id, |last| first_id + batch.ids[last] + 1);
        self.keep_labels(input, batch, read, first_id)?;
        self.was_stopped = pushed.map_err(|error| input.locate(error, batch, first_id))? != Status::Complete;
        Ok(())
    }

    /// A vertex of an earlier file may come again as a target, but not with arcs of its own.
    fn push_new_sources(&mut self, input: &Input, rows: &crate::Rows<'_>) -> Result<Status> {
        let is_known = |id: usize| self.bookmark.earlier_sources.contains(&id);
        if let Some(row) = rows.iter().find(|row| is_known(row.id()) && !row.values().is_empty()) {
            let label = excerpt(&input.default_label(row.id()));
            return Err(input.reading.error(Position::default(), format_args!("the source {label} has arcs in an earlier file; all of a source's arcs must come together")));
        }
        for row in rows.iter() {
            if is_known(row.id()) { self.stream.inner.pass_over() } else { self.stream.inner.push(row)? }
        }
        Ok(Status::Complete)
    }

    fn keep_labels(
        &mut self,
        input: &Input,
        batch: &Batch,
        read: Range<usize>,
        first_id: usize,
    ) -> Result<()> {
        let labels = &mut self.bookmark.labels;
        let stream = &self.stream.inner;
        let held: Vec<usize> =
            read.filter(|&at| at < batch.labels.len() && stream.holds(first_id + batch.ids[at])).collect();
        if held.is_empty() {
            return Ok(());
        }
        labels.retain(|&id, _| stream.holds(id));
        let mut taken: HashSet<String> = labels.values().cloned().collect();
        labels.extend(held.iter().map(|&at| (first_id + batch.ids[at], batch.labels[at].clone())));
        held.into_iter()
            .find(|&at| !taken.insert(batch.labels[at].clone()))
            .map_or(Ok(()), |at| Err(input.repeated_id(batch, at)))
    }

    fn save(&mut self, input: &Input) -> Result<()> {
        let Some(path) = &self.flags.checkpoint else { return Ok(()) };
        let started = Instant::now();
        self.bookmark.vertices = input.vertices.clone();
        self.bookmark.scaling = input.scaling.clone();
        if self.bookmark.column_names.is_empty() {
            self.bookmark.column_names = column_names(input);
        }
        write_atomically(path, &self.stream.inner.checkpoint_with(self.bookmark.encode()))?;
        let usual = (20 * started.elapsed()).max(Duration::from_secs(1));
        self.next_save = Instant::now()
            + self
                .flags
                .checkpoint_interval
                .map_or(usual, |seconds| Duration::from_secs_f64(seconds.min(1e9)));
        Ok(())
    }
}

/// None unless the file has a header.
fn column_names(input: &Input) -> Vec<String> {
    input.columns.iter().map(|(_, name)| name.to_lowercase()).filter(|name| !name.is_empty()).collect()
}

fn terms_differ(of_what: &str) -> Error {
    Error::Checkpoint(format!(
        "the weight or the cost of {of_what} has changed since; run without --resume to start anew"
    ))
}

fn differs() -> Error {
    Error::Checkpoint(
        "the input does not have all the rows that it had read; for further data, add --resume-input new"
            .into(),
    )
}
