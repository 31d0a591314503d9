//! Rejecting many elements at once against a frozen sieve.
//!
//! Solutions only grow, so what one rejects now it rejects for good, as do its later copies. The
//! exact test then decides every acceptance, which makes the result that of one element at a time.

use std::ops::Range;

use super::sieve::Sieve;
use super::store::EMPTY;
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::StepRule;
use crate::objective::hooks::{Hit, Hits, Memo, Screen, ScreenRequest, Target};
use crate::objective::{AnyState, Objective};
use crate::stop::{Stopped, Watch};
use crate::workers::{Workers, blocks};

/// A screen of the objective's own is worth setting up for this many rows.
const LEAST_VECTORIZED: usize = 32;

/// Rows with the ids that the stream gives them.
#[derive(Clone, Copy)]
pub(super) struct Batch<'b> {
    pub rows: &'b Rows<'b>,
    /// The id of the first row, unless the rows name their own.
    pub first_id: Option<usize>,
}

impl<'b> Batch<'b> {
    #[inline]
    pub fn at(self, position: usize) -> Element<'b> {
        let element = self.rows.at(position);
        self.first_id.map_or(element, |first| element.with_id(first + position))
    }
}

/// The solutions that can still take an element, as (place, lowest threshold): the empty one, then
/// the others by ascending threshold.
pub(super) struct Frozen(Vec<(usize, f64)>);

impl Frozen {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// No element outside the pool has gained more than this alone.
    pub fn empty_threshold(&self) -> f64 {
        self.0[0].1
    }
}

impl Sieve<'_> {
    pub fn freeze(&self) -> Frozen {
        let mut open = vec![(EMPTY, self.singleton_to_beat())];
        let mut is_listed = vec![false; self.store.solutions.len()];
        for level in &self.ladder.levels {
            if level.solutions.len() < self.parameters.solutions_per_rung {
                open[0].1 = open[0].1.min(level.threshold);
            }
            for &place in level.solutions.iter().filter(|&&place| self.store.is_open(place)) {
                if !std::mem::replace(&mut is_listed[place], true) {
                    open.push((place, level.threshold));
                }
            }
        }
        Frozen(open)
    }

    /// Tells each solution which target stands for it, in the first or second screen.
    pub fn adopt(&mut self, frozen: &Frozen, turn: usize) {
        for (target, &(place, _)) in frozen.0.iter().enumerate() {
            self.store.solutions[place].targets[turn] = target;
        }
    }

    fn targets(&self, frozen: &Frozen) -> Vec<Target<'_, AnyState>> {
        let target = |&(place, threshold): &(usize, f64)| {
            let solution = &self.store.solutions[place];
            Some(Target {
                state: solution.state.as_ref()?,
                threshold: self.with_margin(threshold) * Fault::EagerScreen.factor(1.02),
                typical_amount: solution.members.last().map_or(0.5, |member| member.1),
            })
        };
        frozen.0.iter().filter_map(target).collect()
    }

    /// The objective's own screen for `len` of the rows. It is a copy, so the sieve can move on meanwhile.
    pub fn vectorized<'b>(&self, frozen: &Frozen, rows: &'b Rows<'_>, len: usize) -> Option<Vectorized<'b>> {
        let (width, whole) = (rows.width(), self.parameters.rule == StepRule::Whole);
        let values = rows.dense_values().filter(|_| width > 0 && len >= LEAST_VECTORIZED)?;
        let request = ScreenRequest { targets: self.targets(frozen), width, price: 0.0, whole };
        let is_usual = request.targets.iter().all(|target| (1e-100..1e100).contains(&target.threshold));
        Some(Vectorized {
            screen: is_usual.then(|| self.stepper.objective.screen(&request))??,
            values,
            width,
        })
    }

    /// The rows in `span`, counted from its start, that each target may accept, sorted.
    pub fn screen(
        &self,
        frozen: &Frozen,
        batch: Batch<'_>,
        span: Range<usize>,
        workers: &Workers,
    ) -> Result<Hits> {
        if let Some(vectorized) = self.vectorized(frozen, batch.rows, span.len()) {
            return vectorized.run_beside(|| (), span, workers).1;
        }
        let targets = self.targets(frozen);
        let screen =
            |rows, hits: &mut Hits, watch: &Watch| self.screen_one_by_one(&targets, batch, rows, hits, watch);
        in_blocks(|| (), span, 16, workers, screen).1
    }

    fn screen_one_by_one(
        &self,
        targets: &[Target<'_, AnyState>],
        batch: Batch<'_>,
        rows: Range<usize>,
        hits: &mut Hits,
        watch: &Watch,
    ) {
        let lowest =
            targets.iter().take(2).fold(f64::INFINITY, |lowest, target| lowest.min(target.threshold));
        let mut memo = Memo::default();
        for (row, element) in rows.map(|position| batch.at(position)).enumerate() {
            let (mut ceiling, is_slow) = (f64::INFINITY, self.is_slow(element));
            for (index, target) in targets.iter().enumerate() {
                if ceiling < target.threshold || (is_slow && watch.is_due()) {
                    break;
                }
                let floor = if index == 0 { lowest } else { target.threshold };
                // A failure is left for the exact test to meet and report.
                let step = self.stepper.best(target.state, element, floor, memo.cleared()).ok();
                hits.evaluations += step.map_or(1, |step| step.evaluations);
                let bound = step.map_or(f64::INFINITY, |step| step.upper_bound);
                if bound >= target.threshold && bound > 0.0 {
                    hits.pairs.push(Hit { row: row as u32, target: index as u32 });
                }
                if index == 0 {
                    ceiling = bound;
                }
            }
        }
    }
}

pub(super) struct Vectorized<'b> {
    screen: Box<dyn Screen>,
    values: &'b [f64],
    width: usize,
}

impl Vectorized<'_> {
    /// Screens the rows on the helpers, which the calling thread joins once it has done `own`.
    pub fn run_beside<A>(
        &self,
        own: impl FnOnce() -> A,
        span: Range<usize>,
        workers: &Workers,
    ) -> (A, Result<Hits>) {
        let block = (span.len() / 16).next_multiple_of(64).clamp(64, 256);
        let screen = |rows: Range<usize>, hits: &mut Hits, _: &Watch| {
            self.screen.run(&self.values[rows.start * self.width..rows.end * self.width], hits)
        };
        in_blocks(own, span, block, workers, screen)
    }
}

fn in_blocks<A>(
    own: impl FnOnce() -> A,
    span: Range<usize>,
    block: usize,
    workers: &Workers,
    screen: impl Fn(Range<usize>, &mut Hits, &Watch) + Sync,
) -> (A, Result<Hits>) {
    let watch = workers.stop.watch();
    let (own, parts) = workers.map_beside(own, blocks(span.len(), block), |block| {
        let mut hits = Hits::default();
        if !watch.is_due() {
            screen(span.start + block.start..span.start + block.end, &mut hits, &watch);
        }
        hits.pairs.iter_mut().for_each(|hit| hit.row += block.start as u32);
        hits.pairs.sort_unstable();
        hits
    });
    let evaluations = parts.iter().map(|part| part.evaluations).sum();
    let hits = Hits { pairs: parts.into_iter().flat_map(|part| part.pairs).collect(), evaluations };
    (own, watch.reason().map_or(Ok(hits), |reason| Err(Stopped::error(reason))))
}
