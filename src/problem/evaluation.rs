//! Values, gains and best steps on a problem's elements, all counted and subject to the stop.
//!
//! An element's *step* from a point is its best amount there, with that amount's gain and a bound on any other's.

use super::{Problem, effort};
use crate::data::Element;
use crate::error::Result;
use crate::line_search::{Maximum, StepRule};
use crate::objective::point::{gain_at, value_of};
use crate::objective::structure::{Memo, Private};
use crate::objective::sweep::{Asked, Member, Sweep, Visit, add_members};
use crate::objective::{AnyObjective, AnyState, Coefficients, Objective, priced};

/// The step of an element that a stopped run has not evaluated: it is never taken, and bounds nothing.
const UNKNOWN: Maximum = Maximum { argument: 0.0, value: 0.0, upper_bound: f64::INFINITY, evaluations: 0 };
const MOST_KNOWN_VALUES: usize = 3;
const LARGEST_BATCH: usize = 1024;
/// A pass is split into at most this many jobs for the threads.
const MOST_JOBS: usize = 64;
/// A thread looks at the errors of this many elements at a time.
const ERRORS_PER_JOB: usize = 1 << 14;
/// A bound adds up at most this many sums of k gains.
const SUMS_IN_A_BOUND: f64 = 4.0;
/// The rest of a gap is left to the rounding that is added to its bound.
const SHARE_OF_THE_GAP: f64 = 0.99;

/// Whole points.
impl<'p> Problem<'p> {
    pub(crate) fn state(&self, members: &[Member]) -> AnyState {
        let mut state = self.objective().empty();
        add_members(self.objective(), self.elements, &mut state, members);
        self.count(if self.is_black_box { 0 } else { members.len() as u64 });
        self.spend_on_additions(members.len(), members.len());
        state
    }

    /// For each element, whether it is a member.
    pub(crate) fn mask(&self, members: &[Member]) -> Vec<bool> {
        let mut is_member = vec![false; self.elements.len()];
        for member in members {
            is_member[member.at] = true;
        }
        is_member
    }

    /// The positions of the other elements, ascending.
    pub(crate) fn outsiders(&self, members: &[Member]) -> Vec<usize> {
        let is_member = self.mask(members);
        (0..is_member.len()).filter(|&at| !is_member[at]).collect()
    }

    pub(crate) fn point(&self, members: &[Member]) -> Vec<(Element<'p>, f64)> {
        members.iter().map(|member| (self.elements[member.at], member.amount)).collect()
    }

    pub(crate) fn value(&self, members: &[Member]) -> Result<f64> {
        self.count(if self.is_black_box { 1 } else { members.len() as u64 });
        if let Some((_, value)) = self.known_values.borrow().iter().find(|(known, _)| known == members) {
            return Ok(*value);
        }
        let value = value_of(self.objective(), self.point(members))?;
        let mut known = self.known_values.borrow_mut();
        known.insert(0, (members.to_vec(), value));
        known.truncate(MOST_KNOWN_VALUES);
        Ok(value)
    }

    /// The better of two points, and the first on a tie.
    pub(crate) fn better(&self, first: Vec<Member>, second: Vec<Member>) -> Result<Vec<Member>> {
        Ok(if self.value(&second)? > self.value(&first)? { second } else { first })
    }

    /// Whether a bound leaves a search nothing to find: it is within the run's gap of the value, or without one within this `share`.
    pub(crate) fn is_met(&self, bound: f64, value: f64, share: f64) -> bool {
        bound - value <= SHARE_OF_THE_GAP * self.settings.gap.unwrap_or(share) * value.abs()
    }

    /// How far rounding may move a value or a bound, for a point with `support` members.
    pub(crate) fn rounding_error(&self, support: usize) -> f64 {
        let objective = self.objective();
        let error_of = |&element: &Element<'_>| objective.gain_error(element, 1.0, support + 1).0;
        let parts = self.elements.chunks(ERRORS_PER_JOB).collect();
        let errors = self.settings.workers.map(parts, |part| part.iter().map(error_of).fold(0.0, f64::max));
        SUMS_IN_A_BOUND * self.feasible.usual_support() as f64 * errors.into_iter().fold(0.0, f64::max)
    }

    /// The objective less a linear term, which has a coefficient for each position.
    pub(crate) fn less(&self, costs: Vec<f64>) -> AnyObjective<'p> {
        let has_bonus = costs.iter().any(|&cost| cost < 0.0);
        priced(self.objective().clone(), Coefficients::of_elements(self.elements, costs), has_bonus)
    }
}

/// Gains and steps.
impl Problem<'_> {
    pub(crate) fn gain(&self, state: &AnyState, member: Member) -> Result<f64> {
        self.count(1);
        gain_at(self.objective(), state, self.elements[member.at], member.amount)
    }

    /// A step that cannot gain more than `floor` may be only bounded.
    pub(crate) fn step(&self, state: &AnyState, at: usize, floor: f64) -> Result<Maximum> {
        let step = self.stepper.best(state, self.elements[at], floor, &mut Memo::default())?;
        self.count(step.evaluations);
        Ok(step)
    }

    /// The step of each candidate, on all threads. `memos` is empty, or has one for each.
    pub(crate) fn steps(
        &self,
        state: &AnyState,
        candidates: &[usize],
        floor: f64,
        memos: &mut [Memo],
    ) -> Result<Vec<Maximum>> {
        if self.is_black_box && self.stepper.rule == StepRule::Whole && !self.stepper.has_gradient {
            self.unless_stopped(self.evaluate_ahead(state, candidates))?;
        }
        if self.was_stopped() {
            return Ok(vec![UNKNOWN; candidates.len()]);
        }

        // Split the candidates into jobs that are worth handing to a thread.
        let job_len = ((effort::JOB / self.gain_cost) as usize).max(candidates.len() / MOST_JOBS).max(1);
        let mut memos = memos.chunks_mut(job_len);
        let jobs = candidates.chunks(job_len).map(|part| (part, memos.next().unwrap_or_default())).collect();

        // The problem's counts are for one thread, so a job borrows only these.
        let Self { stepper, elements, .. } = self;
        let workers = &self.settings.workers;
        let watch = workers.stop.watch();
        let steps_per_poll = (effort::BETWEEN_POLLS / self.gain_cost) as usize + 1;
        let parts: Result<Vec<_>> =
            workers.map_until_failure(jobs, |(part, memos): (&[usize], &mut [Memo])| {
                let mut scratch = Memo::default();
                let mut steps = Vec::with_capacity(part.len());
                for (index, &at) in part.iter().enumerate() {
                    if index % steps_per_poll == 0 && watch.is_due() {
                        steps.resize(part.len(), UNKNOWN);
                        break;
                    }
                    let memo = memos.get_mut(index).unwrap_or_else(|| scratch.cleared());
                    steps.push(stepper.best(state, elements[at], floor, memo)?);
                }
                Ok(steps)
            });

        let steps = parts?.concat();
        self.note_stop(watch.reason());
        self.count(steps.iter().map(|step| step.evaluations).sum());
        Ok(steps)
    }

    /// Lets the caller's function take the whole steps of all candidates in batches.
    fn evaluate_ahead(&self, state: &AnyState, candidates: &[usize]) -> Result<()> {
        for batch in candidates.chunks(LARGEST_BATCH) {
            self.check_stop()?;
            let moves: Vec<_> = batch.iter().map(|&at| vec![(self.elements[at], 1.0)]).collect();
            self.objective().evaluate_ahead(state, &moves, Private)?;
        }
        Ok(())
    }

    /// [`steps`](Self::steps), of which with a gradient only the k best are sure to be more than bounds.
    pub(crate) fn leading_steps(&self, state: &AnyState, candidates: &[usize]) -> Result<Vec<Maximum>> {
        let k = self.k();
        let can_save_calls =
            self.stepper.has_gradient && self.feasible.is_only_k() && k > 0 && k < candidates.len();
        if !can_save_calls {
            return self.steps(state, candidates, 0.0, &mut []);
        }

        // One gradient bounds all the steps.
        let mut steps = self.steps(state, candidates, f64::MAX, &mut [])?;
        let mut order: Vec<usize> = (0..steps.len()).collect();
        order.sort_by(|&a, &b| steps[b].upper_bound.total_cmp(&steps[a].upper_bound));

        // From the highest bound down, search only those that can beat the k-th best gain so far.
        let mut leading: Vec<f64> = Vec::new();
        for index in order {
            if self.is_due() {
                break;
            }
            if steps[index].evaluations == 0 {
                let floor = leading.get(k - 1).map_or(0.0, |least| least.max(0.0));
                steps[index] = self.step(state, candidates[index], floor)?;
            }
            let gain = steps[index].value;
            leading.insert(leading.partition_point(|&other| other >= gain), gain);
            leading.truncate(k);
        }
        Ok(steps)
    }

    /// Each element's step from 0, which bounds all its later gains.
    pub(crate) fn singletons(&self) -> Result<&[Maximum]> {
        if let Some(known) = self.singletons.get() {
            return Ok(known);
        }
        let all: Vec<usize> = (0..self.elements.len()).collect();
        let steps = self.leading_steps(&self.objective().empty(), &all)?;
        Ok(self.singletons.get_or_init(|| steps))
    }

    /// Visits each member with `state` plus all the others, until the run is stopped. A visit may ask that state
    /// only about its own member.
    pub(crate) fn sweep(&self, state: AnyState, members: &mut [Member], visit: &mut Visit<'_>) -> Result<()> {
        self.sweep_asking(Asked::OnlyItsMember, state, members, visit)
    }

    pub(crate) fn sweep_asking(
        &self,
        asked: Asked,
        state: AnyState,
        members: &mut [Member],
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        // Each member is added, removed and added again, or else added once for each halving.
        let is_removable = self.objective().properties().removable;
        let changes_of_each =
            if is_removable { 3 } else { members.len().next_power_of_two().ilog2() as usize };
        self.spend_on_additions(changes_of_each * members.len(), 0);

        // That is counted ahead, so it cannot tell when to look at the clock.
        let halt = || if is_removable { self.is_due() } else { self.should_stop() };
        Sweep { objective: self.objective(), elements: self.elements, asked, halt: &halt }
            .run(state, members, visit)
    }
}
