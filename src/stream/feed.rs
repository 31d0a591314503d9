//! A batch's way through the sieve: screened a chunk at a time, and its survivors offered in order.

use std::ops::Range;

use super::Stream;
use super::screening::Batch;
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::objective::hooks::Hits;
use crate::solution::Status;

/// A chunk is this share of the stream so far, within bounds: early on, the solutions change too
/// fast for a long look ahead. Nothing here depends on the number of threads.
const CHUNK_DIVISOR: usize = 12;
const SHORTEST_CHUNK: usize = 64;
pub(super) const LONGEST_CHUNK: usize = 16_384;

/// Chunks also shrink to about this many hits, as on a stream in which each element beats the last.
const MOST_HITS: usize = 1 << 15;

/// Rows of a batch, and what a screen has found among them.
struct Screened {
    span: Range<usize>,
    hits: Hits,
    targets: usize,
    /// Which of a solution's two targets belongs to this screen.
    turn: usize,
}

impl Stream<'_> {
    pub(super) fn read_batch(&mut self, batch: Batch<'_>) -> Result<Status> {
        let (mut waiting, mut start) = (None, 0);
        while start < batch.rows.len() {
            if let Some(status) = self.settings.stop.reason() {
                return Ok(status);
            }
            let span = start..batch.rows.len().min(start + self.chunk_size());
            start = span.end;
            if span.len() == 1 {
                self.finish(batch, waiting.take())?;
                self.read_one(batch.at(span.start))?;
                continue;
            }
            let screened = self.screen_ahead(batch, span, waiting.take())?;
            // The reserve sets the size of the next chunk, so it must be up to date.
            if self.room_in_reserve() > 0 { self.read(batch, &screened)? } else { waiting = Some(screened) }
        }
        self.finish(batch, waiting).map(|()| Status::Complete)
    }

    /// Screens a chunk and reads the `last` one: both at once, if the screen is a copy of the sieve.
    fn screen_ahead(
        &mut self,
        batch: Batch<'_>,
        span: Range<usize>,
        last: Option<Screened>,
    ) -> Result<Screened> {
        let (workers, mut frozen) = (self.settings.workers.clone(), self.sieve.freeze());
        let turn = last.as_ref().map_or(0, |last| 1 - last.turn);
        let hits = if let Some(screen) = self.sieve.vectorized(&frozen, batch.rows, span.len()) {
            self.sieve.adopt(&frozen, turn);
            let (read, hits) = screen.run_beside(|| self.finish(batch, last), span.clone(), &workers);
            read.map(|()| hits)?
        } else {
            self.finish(batch, last)?;
            frozen = self.sieve.freeze();
            self.sieve.adopt(&frozen, turn);
            self.sieve.screen(&frozen, batch, span.clone(), &workers)
        };
        Ok(Screened { span, hits, targets: frozen.len(), turn })
    }

    fn finish(&mut self, batch: Batch<'_>, chunk: Option<Screened>) -> Result<()> {
        chunk.map_or(Ok(()), |chunk| self.read(batch, &chunk))
    }

    fn chunk_size(&self) -> usize {
        let usual = (self.progress.seen as usize / CHUNK_DIVISOR)
            .min(self.progress.look_ahead)
            .clamp(SHORTEST_CHUNK, LONGEST_CHUNK);
        match self.room_in_reserve() {
            // A screen would call the function twice for every element that is accepted.
            _ if self.frame.objective.properties().serial => 1,
            0 => usual,
            room => usual.min(room),
        }
    }

    /// Reads an element that has been checked.
    pub(super) fn read_one(&mut self, element: Element<'_>) -> Result<()> {
        self.offer(element, self.progress.seen, |_| true)?;
        self.reserve(element);
        self.progress.advance(
            1,
            element.id() + 1,
            element.columns().is_none().then_some(element.values().len()),
        );
        Ok(())
    }

    fn read(&mut self, batch: Batch<'_>, chunk: &Screened) -> Result<()> {
        let outcome = self.offer_survivors(batch, chunk);
        let count = outcome.as_ref().map_or_else(|&(row, _)| row, |()| chunk.span.len());
        let read = chunk.span.start..chunk.span.start + count;
        if self.room_in_reserve() > 0 {
            read.clone().for_each(|at| self.reserve(batch.at(at)));
        }
        let id_extent = match batch.first_id {
            Some(first) => first + read.end,
            None => read.map(|at| batch.at(at).id() + 1).max().unwrap_or(0),
        };
        let width = batch.rows.dense_values().filter(|_| count > 0).map(|_| batch.rows.width());
        self.progress.advance(count as u64, id_extent, width);
        outcome.map_err(|(_, error)| error)
    }

    /// An error comes with the number of rows before it.
    fn offer_survivors(&mut self, batch: Batch<'_>, chunk: &Screened) -> Result<(), (usize, Error)> {
        self.sieve.calls += chunk.hits.evaluations;
        self.progress.look_ahead = chunk.span.len() * MOST_HITS / chunk.hits.pairs.len().max(MOST_HITS / 64);
        let mut last_hit = vec![u32::MAX; chunk.targets];
        for hits in chunk.hits.pairs.chunk_by(|a, b| a.row == b.row) {
            let row = hits[0].row;
            hits.iter().for_each(|hit| last_hit[hit.target as usize] = row);
            let (element, position) =
                (batch.at(chunk.span.start + row as usize), self.progress.seen + u64::from(row));
            let may_accept = |targets: [usize; 2]| last_hit[targets[chunk.turn]] == row;
            self.offer(element, position, may_accept).map_err(|error| (row as usize, error))?;
        }
        Ok(())
    }

    fn offer(
        &mut self,
        element: Element<'_>,
        position: u64,
        may_accept: impl Fn([usize; 2]) -> bool,
    ) -> Result<()> {
        let before = self.sieve.best_gain;
        if !self.frame.is_given(element.id()) {
            self.sieve.offer(element, may_accept)?;
        }
        if self.sieve.best_gain > before {
            self.progress.record(position + 1, self.sieve.origin + self.sieve.best_gain);
        }
        Ok(())
    }
}
