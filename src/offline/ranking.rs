//! The best steps from a growing point, found lazily.

use std::cmp::Ordering;

use super::Problem;
use crate::error::Result;
use crate::line_search::Maximum;
use crate::objective::AnyState;
use crate::objective::hooks::Memo;

/// Memos are kept if they cannot outgrow this many numbers.
const MEMO_ENTRIES: usize = 1 << 26;

/// An old gain bounds a new one, so only elements whose bound could still win are evaluated. They
/// are taken in growing batches, by descending bound, which suits threads better than a heap.
pub(super) struct Ranking<'r, 'p> {
    problem: &'r Problem<'p>,
    /// −∞ for an element that is taken.
    pub bounds: Vec<f64>,
    memos: Vec<Memo>,
}

/// Higher gain first, and the earlier element on a tie.
fn by_rank(a: &(f64, usize), b: &(f64, usize)) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

impl<'r, 'p> Ranking<'r, 'p> {
    pub fn new(problem: &'r Problem<'p>) -> Result<Self> {
        let bounds: Vec<f64> = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
        let memos = if bounds.len().saturating_mul(problem.k()) <= MEMO_ENTRIES { bounds.len() } else { 0 };
        Ok(Self { problem, bounds, memos: vec![Memo::default(); memos] })
    }

    pub fn take(&mut self, at: usize) {
        self.bounds[at] = f64::NEG_INFINITY;
    }

    /// The `count` best steps with a positive gain among `candidates`, best first.
    pub fn top(
        &mut self,
        state: &AnyState,
        count: usize,
        candidates: impl Iterator<Item = usize>,
    ) -> Result<Vec<(usize, Maximum)>> {
        let mut open: Vec<(f64, usize)> =
            candidates.map(|at| (self.bounds[at], at)).filter(|&(bound, _)| bound > 0.0).collect();
        let mut best: Vec<(usize, Maximum)> = Vec::new();
        let mut batch_size = count.max(8);
        while !open.is_empty() {
            if batch_size < open.len() {
                open.select_nth_unstable_by(batch_size, by_rank);
            }
            let mut batch: Vec<usize> = open.drain(..batch_size.min(open.len())).map(|(_, at)| at).collect();
            batch.sort_unstable();
            let floor = best.get(count - 1).map_or(0.0, |(_, step)| step.value);
            let steps = self.evaluate(state, &batch, floor)?;
            best.extend(
                batch.into_iter().zip(steps).filter(|(_, step)| step.value > 0.0 && step.value >= floor),
            );
            best.sort_unstable_by(|a, b| by_rank(&(a.1.value, a.0), &(b.1.value, b.0)));
            best.truncate(count);
            if let Some(&(at, step)) = best.get(count - 1) {
                open.retain(|candidate| by_rank(candidate, &(step.value, at)).is_lt());
            }
            batch_size *= 4;
        }
        Ok(best)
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
