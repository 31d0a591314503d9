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
use crate::runtime::memory;

/// Memos and trackers are used if they cannot outgrow this many numbers each. Fewer than the second always fit.
const MOST_MEMO_ENTRIES: usize = 1 << 26;
const FEW_MEMO_ENTRIES: usize = 1 << 20;
/// A memo, a tracker, and the spare capacity of growing lists.
const BYTES_PER_MEMO_ENTRY: usize = 3 * size_of::<f64>();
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
    /// Empty, or one for each element.
    memos: Vec<Memo>,
    tracker: Option<Box<dyn Tracker + 'r>>,
    round: u32,
    evaluated_in: Vec<u32>,
}

/// The best steps of a round so far, with their positions, best first.
struct Leaders {
    steps: Vec<(usize, Maximum)>,
    /// How many are wanted.
    count: usize,
    /// What each must gain more than.
    least: f64,
}

impl Leaders {
    /// The gain and position that another step must beat, once there are enough.
    fn last(&self) -> Option<(f64, usize)> {
        self.steps.get(self.count - 1).map(|&(at, step)| (step.value, at))
    }

    fn floor(&self) -> f64 {
        self.last().map_or(self.least, |(gain, _)| gain)
    }

    fn admit(&mut self, steps: impl Iterator<Item = (usize, Maximum)>) {
        let floor = self.floor();
        self.steps.extend(steps.filter(|(_, step)| step.value > self.least && step.value >= floor));
        let order =
            |a: &(usize, Maximum), b: &(usize, Maximum)| by_rank(&(a.1.value, a.0), &(b.1.value, b.0));
        if self.steps.len() > self.count {
            self.steps.select_nth_unstable_by(self.count, order);
            self.steps.truncate(self.count);
        }
        self.steps.sort_unstable_by(order);
    }
}

/// Memos only save time, so without the memory for them and a tracker the search goes on without.
fn can_hold_memos(problem: &Problem<'_>) -> bool {
    let entries = problem.elements.len().saturating_mul(problem.feasible.usual_support());
    entries < FEW_MEMO_ENTRIES
        || (entries <= MOST_MEMO_ENTRIES && memory::require(BYTES_PER_MEMO_ENTRY * entries).is_ok())
}

/// For (gain, position): the higher gain first, and the earlier element on a tie.
fn by_rank(a: &(f64, usize), b: &(f64, usize)) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

impl<'r, 'p> Ranking<'r, 'p> {
    pub fn new(problem: &'r Problem<'p>, sizes: Option<&'r [f64]>) -> Result<Self> {
        let len = problem.elements.len();
        let mut bounds: Vec<f64> = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
        for (bound, size) in bounds.iter_mut().zip(sizes.unwrap_or_default()) {
            *bound /= size;
        }
        let has_memos = problem.objective().properties().uses_memo && can_hold_memos(problem);
        let memos = if has_memos { vec![Memo::default(); len] } else { Vec::new() };
        Ok(Self { problem, bounds, sizes, memos, tracker: None, round: 0, evaluated_in: vec![0; len] })
    }

    /// Lets the objective lower all the bounds after each step. That needs whole steps from the empty set.
    pub fn track(&mut self) {
        let problem = self.problem;
        if problem.elements.is_empty() || !problem.kind().discrete || !can_hold_memos(problem) {
            return;
        }
        let tracker_of = |elements: &[Element<'p>], members: usize| {
            let steps: Vec<_> = elements.iter().map(|&element| (element, 1.0)).collect();
            problem.objective().tracker(&steps, members)
        };
        // Most objectives have none, which one element shows.
        if tracker_of(&problem.elements[..1], problem.k()).is_some() {
            self.tracker = tracker_of(problem.elements, problem.feasible.usual_support());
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
        self.round += 1;
        let mut leaders = Leaders { steps: Vec::new(), count, least };
        let mut batch_len = count.max(FIRST_BATCH);
        let mut list_len = batch_len * if self.tracker.is_some() { TRACKED_LIST } else { LIST_GROWTH };
        loop {
            // List the highest bounds. One that ties with the last leader may still win by its position.
            let floor = leaders.last().map_or(least, |(gain, _)| gain.next_down());
            let mut listed = self.highest(list_len, floor, candidates.clone(), &fits);
            let is_everything = listed.len() < list_len;

            // Evaluate them from the top, until the list is used up or the rest of it has lost.
            let has_any_lost = loop {
                let len_before = listed.len();
                if let Some(last) = leaders.last() {
                    listed.retain(|candidate| by_rank(candidate, &last).is_lt());
                }
                if listed.is_empty() {
                    break len_before > 0;
                }
                if batch_len < listed.len() {
                    listed.select_nth_unstable_by(batch_len, by_rank);
                }
                let mut batch: Vec<usize> =
                    listed.drain(..batch_len.min(listed.len())).map(|(_, at)| at).collect();
                batch.sort_unstable();
                let steps = self.evaluate(state, &batch, leaders.floor())?;
                leaders.admit(batch.iter().copied().zip(steps));
                batch_len = batch_len.max(BATCH_GROWTH * batch.len());
            };

            // If a listed bound has lost, so have all that are not listed.
            if has_any_lost || is_everything {
                return Ok(leaders.steps);
            }
            list_len *= LIST_GROWTH;
        }
    }

    /// Of the candidates that this round has not evaluated, the `count` with the highest bounds above
    /// `least`, as (bound, position). One scan finds them, and spares sorting the others.
    fn highest(
        &self,
        count: usize,
        mut least: f64,
        candidates: impl Iterator<Item = usize>,
        fits: impl Fn(usize) -> bool,
    ) -> Vec<(f64, usize)> {
        let shorten = |kept: &mut Vec<(f64, usize)>| {
            let (_, &mut (last_bound, _), _) = kept.select_nth_unstable_by(count - 1, by_rank);
            kept.truncate(count);
            last_bound
        };
        let mut kept = Vec::new();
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

    /// The steps of a batch, which also become its bounds.
    fn evaluate(&mut self, state: &AnyState, batch: &[usize], floor: f64) -> Result<Vec<Maximum>> {
        // The threads need the batch's memos side by side.
        let mut memos: Vec<Memo> =
            batch.iter().filter_map(|&at| self.memos.get_mut(at).map(std::mem::take)).collect();
        let mut steps = self.problem.steps(state, batch, floor, &mut memos)?;
        for (&at, memo) in batch.iter().zip(memos) {
            self.memos[at] = memo;
        }

        for (&at, step) in batch.iter().zip(&mut steps) {
            if let Some(sizes) = self.sizes {
                step.value /= sizes[at];
                step.upper_bound /= sizes[at];
            }
            self.bounds[at] = step.upper_bound;
            self.evaluated_in[at] = self.round;
        }
        Ok(steps)
    }
}
