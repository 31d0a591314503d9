//! A batch's way through the sieve: screened a chunk at a time, and its survivors offered in order.
//!
//! The two steps are double-buffered. While the helper threads screen one chunk against a copy of the
//! sieve, the calling thread offers the last chunk's survivors to the sieve itself, and makes the copy
//! for the next chunk. A copy is then up to two chunks old. That only lets more rows through, since
//! what a solution rejects it rejects for good.

use std::ops::Range;

use super::Stream;
use super::screening::{Batch, Vectorized};
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::structure::Hits;
use crate::objective::{Coefficients, Objective};
use crate::runtime::meter::Unit;
use crate::runtime::stop::{Status, Stop};

/// A chunk is this share of the stream so far, within bounds: early on, the solutions change too
/// fast for a long look ahead. Nothing here depends on the number of threads.
const CHUNK_DIVISOR: usize = 12;
const SHORTEST_CHUNK: usize = 64;
pub(super) const LONGEST_CHUNK: usize = 16_384;

/// Chunks also shrink to about this many hits, as on a stream in which each element beats the last.
const MOST_HITS: usize = 1 << 15;
/// One chunk's few hits let the next be at most this many times as long.
const MOST_GROWTH: usize = 64;

/// Rows of a batch, and what a screen has found among them.
struct Screened {
    span: Range<usize>,
    hits: Hits,
    targets: usize,
    /// Which of the two buffers the screen is: 0 or 1.
    turn: usize,
}

/// Rows of a batch, with the objective's own screen for them if it has one.
struct Planned<'b> {
    span: Range<usize>,
    /// The screen, and its number of targets.
    screen: Option<(Vectorized<'b>, usize)>,
    turn: usize,
}

impl Stream<'_> {
    pub(super) fn read_batch(&mut self, batch: Batch<'_>) -> Result<Status> {
        let mut waiting = None;
        let mut next = self.plan(batch, 0, 0);
        while !next.span.is_empty() {
            if let Some(status) = self.workers().stop.reason() {
                return Ok(status);
            }
            next = self.advance(batch, next, &mut waiting)?;
        }
        self.finish(batch, waiting).map(|()| Status::Complete)
    }

    fn plan<'b>(&mut self, batch: Batch<'b>, start: usize, turn: usize) -> Planned<'b> {
        let span = start..batch.rows.len().min(start + self.chunk_size());
        if span.len() <= 1 {
            return Planned { span, screen: None, turn };
        }
        let frozen = self.sieve.freeze();
        let screen = self.sieve.vectorized(&frozen, batch, span.clone());
        if screen.is_some() {
            self.sieve.adopt(&frozen, turn);
        }
        Planned { span, screen: screen.map(|screen| (screen, frozen.len())), turn }
    }

    /// Offers the survivors of the `waiting` chunk, screens this one, and plans the next. With the
    /// objective's own screen these overlap. The plain screen reads the sieve itself, so it must wait.
    fn advance<'b>(
        &mut self,
        batch: Batch<'b>,
        chunk: Planned<'b>,
        waiting: &mut Option<Screened>,
    ) -> Result<Planned<'b>> {
        let Planned { span, screen, turn } = chunk;
        let last = waiting.take();
        let end = span.end;
        let workers = self.settings.workers.clone();
        match screen {
            // The reserve sets the size of the next chunk, so it must be up to date.
            Some((screen, targets)) if self.room_in_reserve() > 0 => {
                let hits = screen.run_beside(|| (), &workers).1?;
                self.read(batch, &Screened { span, hits, targets, turn })?;
            }
            Some((screen, targets)) => {
                let meanwhile = || self.finish(batch, last).map(|()| self.plan(batch, end, 1 - turn));
                let (next, hits) = screen.run_beside(meanwhile, &workers);
                let next = next?;
                *waiting = Some(Screened { span, hits: hits?, targets, turn });
                return Ok(next);
            }
            None if span.len() == 1 => {
                self.finish(batch, last)?;
                self.read_one(batch.at(span.start), batch.weights, &workers.stop)?;
            }
            None => {
                self.finish(batch, last)?;
                let frozen = self.sieve.freeze();
                self.sieve.adopt(&frozen, turn);
                let hits = self.sieve.screen(&frozen, batch, span.clone(), &workers)?;
                self.read(batch, &Screened { span, hits, targets: frozen.len(), turn })?;
            }
        }
        Ok(self.plan(batch, end, 0))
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
            _ if self.presolved.objective.properties().serial => 1,
            0 => usual,
            room => usual.min(room),
        }
    }

    /// Reads an element that has been checked.
    pub(super) fn read_one(
        &mut self,
        element: Element<'_>,
        weights: &Coefficients<'_>,
        stop: &Stop,
    ) -> Result<()> {
        self.offer(element, weights, self.progress.seen, |_| true, stop)?;
        self.reserve(element);
        self.report(1);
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
        if self.is_reserving() {
            for at in read.clone() {
                self.reserve(batch.at(at));
            }
        }
        let id_extent = match batch.first_id {
            Some(first) => first + read.end,
            None => read.map(|at| batch.at(at).id() + 1).max().unwrap_or(0),
        };
        let width = (batch.rows.dense_values().is_some() && count > 0).then(|| batch.rows.width());
        self.progress.advance(count as u64, id_extent, width);
        self.report(count);
        outcome.map_err(|(_, error)| error)
    }

    fn report(&self, rows: usize) {
        let meter = &self.workers().stop.meter;
        meter.advance(Unit::Rows, rows as f64);
        if let Some(&(_, value)) = self.progress.history.last() {
            meter.found(value, f64::INFINITY);
        }
    }

    /// An error comes with the number of rows before it.
    fn offer_survivors(&mut self, batch: Batch<'_>, chunk: &Screened) -> Result<(), (usize, Error)> {
        self.sieve.steps.calls += chunk.hits.evaluations;
        self.progress.look_ahead =
            chunk.span.len() * MOST_HITS / chunk.hits.pairs.len().max(MOST_HITS / MOST_GROWTH);
        let stop = self.workers().stop.clone();
        let mut last_hit = vec![u32::MAX; chunk.targets];
        let watch = stop.watch();
        for hits in chunk.hits.pairs.chunk_by(|a, b| a.row == b.row) {
            let row = hits[0].row;
            for hit in hits.iter() {
                last_hit[hit.target as usize] = row;
            }
            let element = batch.at(chunk.span.start + row as usize);
            let position = self.progress.seen + u64::from(row);
            let may_accept = |targets: [usize; 2]| last_hit[targets[chunk.turn]] == row;
            watch
                .check()
                .and_then(|()| self.offer(element, batch.weights, position, may_accept, &stop))
                .map_err(|error| (row as usize, error))?;
        }
        Ok(())
    }

    fn offer(
        &mut self,
        element: Element<'_>,
        weights: &Coefficients<'_>,
        position: u64,
        may_accept: impl Fn([usize; 2]) -> bool,
        stop: &Stop,
    ) -> Result<()> {
        // Each rung may copy a state that is as large as a row.
        self.headroom.grow(size_of_val(element.values()) * self.sieve.ladders[0].rungs.len())?;
        let before = self.sieve.best_gain;
        if self.presolved.is_free(element) {
            self.sieve.offer(element, weights.of(element), may_accept, stop)?;
        }
        if self.sieve.best_gain > before {
            self.progress.record(position + 1, self.sieve.origin + self.sieve.best_gain);
        }
        Ok(())
    }
}
