//! Lazy evaluation (Minoux 1978): the best steps from a point that only grows.
//!
//! Gains only fall, so an element's last gain bounds its next. A round lists the elements with the
//! highest bounds, evaluates them in growing batches, and ends once no bound left can beat the best
//! gain found. Batches suit threads better than the usual heap does, and give the same choice.

use std::cmp::Ordering;

use crate::data::Element;
use crate::error::Result;
use crate::line_search::Maximum;
use crate::objective::structure::{Memo, Tracker};
use crate::objective::{AnyState, Objective};
use crate::problem::Problem;

/// Memos and trackers are used if they cannot outgrow this many numbers.
const MEMO_ENTRIES: usize = 1 << 26;
/// Most rounds are settled by the first few elements, and each further batch is larger by a factor.
const FIRST_BATCH: usize = 8;
const BATCH_GROWTH: usize = 4;
/// Listing scans all the elements, so a list is this many first batches long, and each next one
/// this many times the last.
const LIST_GROWTH: usize = 32;
/// A tracker's bounds are so tight that a short first list nearly always does.
const TRACKED_LIST: usize = 2;

pub(crate) struct Ranking<'r, 'p> {
    problem: &'r Problem<'p>,
    /// −∞ for an element that is taken.
    pub bounds: Vec<f64>,
    /// What each gain is divided by, if elements are ranked by their gain for their size.
    sizes: Option<&'r [f64]>,
    memos: Vec<Memo>,
    tracker: Option<Box<dyn Tracker + 'r>>,
    round: u32,
    evaluated_in: Vec<u32>,
}

/// Memos only save time, so without the memory for them and a tracker the search goes on without.
fn can_hold_memos(problem: &Problem<'_>) -> bool {
    let entries = problem.elements.len().saturating_mul(problem.feasible.usual_support());
    entries <= MEMO_ENTRIES
        && (entries < 1 << 20 || crate::runtime::memory::require(3 * size_of::<f64>() * entries).is_ok())
}

/// Higher gain first, and the earlier element on a tie.
fn by_rank(a: &(f64, usize), b: &(f64, usize)) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

impl<'r, 'p> Ranking<'r, 'p> {
    pub fn new(problem: &'r Problem<'p>, sizes: Option<&'r [f64]>) -> Result<Self> {
        let mut bounds: Vec<f64> = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
        bounds.iter_mut().zip(sizes.unwrap_or_default()).for_each(|(bound, size)| *bound /= size);
        let memos = if problem.objective().properties().uses_memo && can_hold_memos(problem) {
            bounds.len()
        } else {
            0
        };
        Ok(Self {
            problem,
            sizes,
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
            let whole =
                |elements: &[Element<'p>]| elements.iter().map(|&element| (element, 1.0)).collect::<Vec<_>>();
            let tracker =
                |elements| problem.objective().tracker(&whole(elements), problem.feasible.usual_support());
            // Most objectives have none, which one element shows.
            self.tracker = problem
                .elements
                .get(..1)
                .and_then(|first| problem.objective().tracker(&whole(first), problem.k()))
                .and_then(|_| tracker(problem.elements));
        }
    }

    pub fn take(&mut self, at: usize) {
        self.bounds[at] = f64::NEG_INFINITY;
        if let Some(tracker) = &mut self.tracker {
            tracker.add(at, &mut self.bounds, &self.problem.settings.workers);
            // An update costs about as much as one step of a gain's substitution.
            self.problem.count((self.bounds.len() / self.problem.feasible.usual_support().max(1)) as u64);
        }
    }

    /// The `count` best steps that gain more than `least`, among the `candidates` that fit; best first.
    pub fn top(
        &mut self,
        state: &AnyState,
        count: usize,
        least: f64,
        candidates: impl Iterator<Item = usize> + Clone,
        fits: impl Fn(usize) -> bool,
    ) -> Result<Vec<(usize, Maximum)>> {
        let (mut best, mut batch_size): (Vec<(usize, Maximum)>, _) = (Vec::new(), count.max(FIRST_BATCH));
        let mut list_size = batch_size * if self.tracker.is_some() { TRACKED_LIST } else { LIST_GROWTH };
        self.round += 1;
        loop {
            let floor = best.get(count - 1).map_or(least, |(_, step)| step.value.next_down());
            let mut listed = self.highest(list_size, floor, candidates.clone(), &fits);
            let is_everything = listed.len() < list_size;
            loop {
                let before = listed.len();
                if let Some(&(at, step)) = best.get(count - 1) {
                    listed.retain(|candidate| by_rank(candidate, &(step.value, at)).is_lt());
                }
                // If a listed bound has lost to the best gain, so have all that are not listed.
                if listed.is_empty() && (is_everything || before > 0) {
                    return Ok(best);
                } else if listed.is_empty() {
                    break;
                } else if batch_size < listed.len() {
                    listed.select_nth_unstable_by(batch_size, by_rank);
                }
                let mut batch: Vec<usize> =
                    listed.drain(..batch_size.min(listed.len())).map(|(_, at)| at).collect();
                self.absorb(state, count, least, &mut batch, &mut best)?;
                batch_size = batch_size.max(BATCH_GROWTH * batch.len());
            }
            list_size *= LIST_GROWTH;
        }
    }

    /// Of the candidates that this round has not evaluated, the `count` with the highest bounds above
    /// `least`. One scan finds them, and spares sorting the others.
    fn highest(
        &self,
        count: usize,
        mut least: f64,
        candidates: impl Iterator<Item = usize>,
        fits: impl Fn(usize) -> bool,
    ) -> Vec<(f64, usize)> {
        let mut kept = Vec::new();
        let shorten = |kept: &mut Vec<(f64, usize)>| {
            let last = kept.select_nth_unstable_by(count - 1, by_rank).1.0;
            kept.truncate(count);
            last
        };
        for at in candidates {
            if self.bounds[at] > least && self.evaluated_in[at] != self.round && fits(at) {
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
        least: f64,
        batch: &mut [usize],
        best: &mut Vec<(usize, Maximum)>,
    ) -> Result<()> {
        batch.sort_unstable();
        batch.iter().for_each(|&at| self.evaluated_in[at] = self.round);
        let floor = best.get(count - 1).map_or(least, |(_, step)| step.value);
        let steps = batch.iter().copied().zip(self.evaluate(state, batch, floor)?);
        best.extend(steps.filter(|(_, step)| step.value > least && step.value >= floor));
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
        let mut steps = self.problem.steps(state, batch, floor, &mut memos)?;
        if let Some(sizes) = self.sizes {
            for (step, &at) in steps.iter_mut().zip(batch) {
                (step.value, step.upper_bound) = (step.value / sizes[at], step.upper_bound / sizes[at]);
            }
        }
        batch.iter().zip(memos).for_each(|(&at, memo)| self.memos[at] = memo);
        batch.iter().zip(&steps).for_each(|(&at, step)| self.bounds[at] = step.upper_bound);
        Ok(steps)
    }
}
