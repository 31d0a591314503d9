//! The best steps from a growing point, found lazily.

use std::cmp::Ordering;

use super::Problem;
use crate::error::Result;
use crate::line_search::Maximum;
use crate::objective::hooks::{Memo, Tracker};
use crate::objective::{AnyState, Objective};

/// Memos and trackers are used if they cannot outgrow this many numbers.
const MEMO_ENTRIES: usize = 1 << 26;

const FIRST_BATCH: usize = 8;

/// An old gain bounds a new one, so only elements whose bound could still win are evaluated. They
/// are taken in growing batches, by descending bound, which suits threads better than a heap.
pub(super) struct Ranking<'r, 'p> {
    problem: &'r Problem<'p>,
    /// −∞ for an element that is taken.
    pub bounds: Vec<f64>,
    memos: Vec<Memo>,
    tracker: Option<Box<dyn Tracker + 'r>>,
    round: u32,
    evaluated_in: Vec<u32>,
}

/// They only save time, so without the memory for them and a tracker the search goes on without.
fn can_hold_memos(problem: &Problem<'_>) -> bool {
    let entries = problem.elements.len().saturating_mul(problem.k());
    entries <= MEMO_ENTRIES
        && (entries < 1 << 20 || crate::memory::require(3 * size_of::<f64>() * entries).is_ok())
}

/// Higher gain first, and the earlier element on a tie.
fn by_rank(a: &(f64, usize), b: &(f64, usize)) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

impl<'r, 'p> Ranking<'r, 'p> {
    pub fn new(problem: &'r Problem<'p>) -> Result<Self> {
        let bounds: Vec<f64> = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
        let memos = if problem.objective().properties().uses_memo && can_hold_memos(problem) {
            bounds.len()
        } else {
            0
        };
        Ok(Self {
            problem,
            tracker: None,
            round: 0,
            evaluated_in: vec![0; bounds.len()],
            bounds,
            memos: vec![Memo::default(); memos],
        })
    }

    /// For whole steps from the empty set, every one of which is taken.
    pub fn track(&mut self) {
        let problem = self.problem;
        if problem.kind().discrete && can_hold_memos(problem) {
            self.tracker = problem.objective().tracker(problem.elements, problem.k());
        }
    }

    pub fn take(&mut self, at: usize) {
        self.bounds[at] = f64::NEG_INFINITY;
        if let Some(tracker) = &mut self.tracker {
            tracker.add(at, &mut self.bounds, &self.problem.settings.workers);
            // An update costs about as much as one step of a gain's substitution.
            self.problem.count((self.bounds.len() / self.problem.k()) as u64);
        }
    }

    /// The `count` best steps with a positive gain among `candidates`, best first.
    pub fn top(
        &mut self,
        state: &AnyState,
        count: usize,
        candidates: impl Iterator<Item = usize> + Clone,
    ) -> Result<Vec<(usize, Maximum)>> {
        let (mut best, mut batch_size): (Vec<(usize, Maximum)>, _) = (Vec::new(), count.max(FIRST_BATCH));
        // A tracker's bounds are so tight that the first batch mostly settles the round.
        let mut list_size = batch_size * if self.tracker.is_some() { 2 } else { 32 };
        self.round += 1;
        loop {
            let floor = best.get(count - 1).map_or(0.0, |(_, step)| step.value.next_down());
            let mut open = self.highest(list_size, floor, candidates.clone());
            let is_whole_list = open.len() < list_size;
            loop {
                let listed = open.len();
                if let Some(&(at, step)) = best.get(count - 1) {
                    open.retain(|candidate| by_rank(candidate, &(step.value, at)).is_lt());
                }
                // What is not listed ranks below all that is.
                if open.is_empty() && (is_whole_list || listed > 0) {
                    return Ok(best);
                } else if open.is_empty() {
                    break;
                } else if batch_size < open.len() {
                    open.select_nth_unstable_by(batch_size, by_rank);
                }
                let mut batch: Vec<usize> =
                    open.drain(..batch_size.min(open.len())).map(|(_, at)| at).collect();
                self.absorb(state, count, &mut batch, &mut best)?;
                batch_size = batch_size.max(4 * batch.len());
            }
            list_size *= 32;
        }
    }

    /// Of the candidates that this round has not evaluated, the `count` with the highest bounds above
    /// `least`. One scan finds them, and spares sorting the others.
    fn highest(
        &self,
        count: usize,
        mut least: f64,
        candidates: impl Iterator<Item = usize>,
    ) -> Vec<(f64, usize)> {
        let mut kept = Vec::new();
        let shorten = |kept: &mut Vec<(f64, usize)>| {
            let last = kept.select_nth_unstable_by(count - 1, by_rank).1.0;
            kept.truncate(count);
            last
        };
        for at in candidates {
            if self.bounds[at] > least && self.evaluated_in[at] != self.round {
                kept.push((self.bounds[at], at));
                if kept.len() == 2 * count {
                    least = shorten(&mut kept);
                }
            }
        }
        if kept.len() > count {
            shorten(&mut kept);
        }
        kept
    }

    /// Evaluates the batch, and keeps the `count` best steps so far.
    fn absorb(
        &mut self,
        state: &AnyState,
        count: usize,
        batch: &mut [usize],
        best: &mut Vec<(usize, Maximum)>,
    ) -> Result<()> {
        batch.sort_unstable();
        batch.iter().for_each(|&at| self.evaluated_in[at] = self.round);
        let floor = best.get(count - 1).map_or(0.0, |(_, step)| step.value);
        let steps = batch.iter().copied().zip(self.evaluate(state, batch, floor)?);
        best.extend(steps.filter(|(_, step)| step.value > 0.0 && step.value >= floor));
        let order =
            |a: &(usize, Maximum), b: &(usize, Maximum)| by_rank(&(a.1.value, a.0), &(b.1.value, b.0));
        if best.len() > count {
            best.select_nth_unstable_by(count, order);
            best.truncate(count);
        }
        best.sort_unstable_by(order);
        Ok(())
    }

    fn evaluate(&mut self, state: &AnyState, batch: &[usize], floor: f64) -> Result<Vec<Maximum>> {
        let mut memos: Vec<Memo> =
            batch.iter().filter_map(|&at| self.memos.get_mut(at).map(std::mem::take)).collect();
        let steps = self.problem.steps(state, batch, floor, &mut memos)?;
        batch.iter().zip(memos).for_each(|(&at, memo)| self.memos[at] = memo);
        batch.iter().zip(&steps).for_each(|(&at, step)| self.bounds[at] = step.upper_bound);
        Ok(steps)
    }
}
