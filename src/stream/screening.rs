//! Rejecting many elements at once against a frozen sieve.
//!
//! Solutions only grow, so what one rejects now it rejects for good, as do its later copies. The
//! exact test then decides every acceptance, which makes the result that of one element at a time.

use std::ops::Range;

use super::parameters::Pricing;
use super::sieve::Sieve;
use super::store::EMPTY;
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::fault::Fault;
use crate::line_search::{StepRequest, StepRule};
use crate::objective::structure::{Hit, Hits, LineScreen, Memo, Screen, ScreenRequest, Target, USUAL};
use crate::objective::{AnyObjective, AnyState, Coefficients, Objective};
use crate::runtime::stop::{Stopped, Watch};
use crate::runtime::workers::{Workers, blocks};

/// An objective's fastest screen takes every row at the least weight. That is too lenient once
/// weights vary by more than this factor.
const NEARLY_UNIFORM: f64 = 1.1;
/// A screen of the objective's own is worth setting up for this many rows.
const LEAST_VECTORIZED: usize = 32;
/// It takes about so many blocks, each of whole packs of rows and within the cache. The plain screen's are shorter.
const BLOCKS: usize = 16;
const LANES: usize = 64;
const LONGEST_BLOCK: usize = 256;
const PLAIN_BLOCK: usize = 16;
/// A screen's prices are lower by this share, as the exact test forms them in another order.
const PRICE_ROUNDING: f64 = 1e-12;

/// Rows with the ids that the stream gives them.
#[derive(Clone, Copy)]
pub(super) struct Batch<'b> {
    pub rows: &'b Rows<'b>,
    /// The id of the first row, unless the rows name their own.
    pub first_id: Option<usize>,
    /// The sieve's objective. A screen borrows this copy, so that the sieve can change meanwhile.
    pub objective: &'b AnyObjective<'b>,
    /// How many times an element pays a rung's price.
    pub weights: &'b Coefficients<'b>,
}

impl<'b> Batch<'b> {
    #[inline]
    pub fn at(self, position: usize) -> Element<'b> {
        let element = self.rows.at(position);
        self.first_id.map_or(element, |first| element.with_id(first + position))
    }
}

/// A solution that can still take an element, on the terms of its most lenient rung.
#[derive(Clone, Copy)]
struct Open {
    ladder: usize,
    place: usize,
    threshold: f64,
    price: f64,
}

/// The empty solution at no price, and then the others by ascending threshold.
pub(super) struct Frozen(Vec<Open>);

impl Frozen {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// No element outside the pool has gained more than this alone.
    pub fn empty_threshold(&self) -> f64 {
        self.0[0].threshold
    }
}

impl Sieve<'_> {
    pub fn freeze(&self) -> Frozen {
        let mut open =
            vec![Open { ladder: 0, place: EMPTY, threshold: self.singleton_to_beat(), price: 0.0 }];
        let mut is_listed = vec![false; self.store.solutions.len()];
        for (index, ladder) in self.ladders.iter().enumerate() {
            let parameters = ladder.parameters;
            let mut is_empty_listed = false;
            for rung in &ladder.rungs {
                let on_rung = |place| Open {
                    ladder: index,
                    place,
                    threshold: rung.threshold,
                    price: parameters.pricing.price(rung.tau),
                };
                if rung.solutions.len() < parameters.solutions_per_rung && !is_empty_listed {
                    is_empty_listed = true;
                    match parameters.pricing {
                        Pricing::Free => open[0].threshold = open[0].threshold.min(rung.threshold),
                        _ => open.push(on_rung(EMPTY)),
                    }
                }
                for &place in &rung.solutions {
                    if self.store.is_open(place) && !is_listed[place] {
                        is_listed[place] = true;
                        open.push(on_rung(place));
                    }
                }
            }
        }
        open[1..].sort_by(|a, b| a.threshold.total_cmp(&b.threshold));
        Frozen(open)
    }

    /// Tells each solution which target stands for it, in the first or second screen.
    pub fn adopt(&mut self, frozen: &Frozen, turn: usize) {
        // A rung that is added later has a threshold above the best singleton, which target 0 covers.
        for ladder in self.ladders.iter_mut() {
            ladder.empty_targets[turn] = 0;
        }
        for (target, open) in frozen.0.iter().enumerate() {
            match open.place {
                EMPTY => self.ladders[open.ladder].empty_targets[turn] = target,
                place => self.store.solutions[place].targets[turn] = target,
            }
        }
    }

    fn targets(&self, frozen: &Frozen) -> Vec<Target<'_, AnyState>> {
        let target = |open: &Open| {
            let solution = &self.store.solutions[open.place];
            Some(Target {
                state: solution.state.as_ref()?,
                threshold: self.with_margin(open.threshold) * Fault::EagerScreen.factor(1.02),
                price: open.price * (1.0 - PRICE_ROUNDING),
                typical_amount: solution.members.last().map_or(0.5, |member| member.1),
            })
        };
        frozen.0.iter().filter_map(target).collect()
    }

    /// The objective's own screen for some of the rows. It copies the states, so the sieve can move on.
    pub fn vectorized<'b>(
        &self,
        frozen: &Frozen,
        batch: Batch<'b>,
        span: Range<usize>,
    ) -> Option<Vectorized<'b>> {
        let targets = self.targets(frozen);
        if span.len() < LEAST_VECTORIZED || targets.iter().any(|target| !USUAL.contains(&target.threshold)) {
            return None;
        }
        let least_whole_amount = (self.parameters.rule == StepRule::Whole).then_some(1.0);
        let mut request = ScreenRequest {
            targets,
            rows: span.map(|at| batch.at(at)).collect(),
            most_amount: 1.0,
            least_whole_amount,
        };

        // The fastest screen has one price for all rows. Lines can price each.
        let (lightest, heaviest) = batch.weights.range(&request.rows);
        if heaviest <= NEARLY_UNIFORM * lightest {
            for target in request.targets.iter_mut() {
                target.price *= lightest;
            }
            if let Some(screen) = batch.objective.screen(&request) {
                return Some(Vectorized { screen, len: request.rows.len() });
            }
            request.targets = self.targets(frozen);
        }
        let lines = batch.objective.gain_lines(&request)?;
        let weights: Vec<f64> = request.rows.iter().map(|&row| batch.weights.of(row)).collect();
        Some(Vectorized { screen: Box::new(LineScreen::new(lines, &request, &weights)), len: weights.len() })
    }

    /// The rows in `span`, counted from its start, that each target may accept, sorted.
    pub fn screen(
        &self,
        frozen: &Frozen,
        batch: Batch<'_>,
        span: Range<usize>,
        workers: &Workers,
    ) -> Result<Hits> {
        if let Some(vectorized) = self.vectorized(frozen, batch, span.clone()) {
            return vectorized.run_beside(|| (), workers).1;
        }
        let targets = self.targets(frozen);
        let screen =
            |rows, hits: &mut Hits, watch: &Watch| self.screen_one_by_one(&targets, batch, rows, hits, watch);
        in_blocks(|| (), span, PLAIN_BLOCK, workers, screen).1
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
            let mut ceiling = f64::INFINITY;
            let is_slow = self.is_slow(element);
            let weight = batch.weights.of(element);
            for (index, target) in targets.iter().enumerate() {
                if ceiling < target.threshold || (is_slow && watch.is_due()) {
                    break;
                }
                let floor = if index == 0 { lowest } else { target.threshold };
                // A failure is left for the exact test to meet and report.
                let request = StepRequest { floor, price: target.price * weight, ..StepRequest::default() };
                let step = self.stepper.search(target.state, element, request, memo.cleared()).ok();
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
    screen: Box<dyn Screen + 'b>,
    len: usize,
}

impl Vectorized<'_> {
    /// Screens the rows on the helpers, which the calling thread joins once it has done `own`.
    pub fn run_beside<A>(&self, own: impl FnOnce() -> A, workers: &Workers) -> (A, Result<Hits>) {
        let block = (self.len / BLOCKS).next_multiple_of(LANES).clamp(LANES, LONGEST_BLOCK);
        in_blocks(own, 0..self.len, block, workers, |rows, hits, _| self.screen.run(rows, hits))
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
        for hit in hits.pairs.iter_mut() {
            hit.row += block.start as u32;
        }
        hits.pairs.sort_unstable();
        hits
    });
    let evaluations = parts.iter().map(|part| part.evaluations).sum();
    let hits = Hits { pairs: parts.into_iter().flat_map(|part| part.pairs).collect(), evaluations };
    (own, watch.reason().map_or(Ok(hits), |reason| Err(Stopped::error(reason))))
}
