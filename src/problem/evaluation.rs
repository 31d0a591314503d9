//! Values, gains and best steps on a problem's elements, all counted and subject to the stop.

use super::Problem;
use super::effort;
use crate::data::Element;
use crate::error::Result;
use crate::line_search::Maximum;
use crate::objective::point::{gain_at, value_of};
use crate::objective::structure::Memo;
use crate::objective::sweep::{Asked, Member, Visit, add_members, sweep};
use crate::objective::{AnyObjective, AnyState, Coefficients, Objective, priced};

/// The step of an element that a stopped run has not evaluated: it is never taken, and bounds nothing.
const UNKNOWN: Maximum = Maximum { argument: 0.0, value: 0.0, upper_bound: f64::INFINITY, evaluations: 0 };
const MOST_KNOWN_VALUES: usize = 3;

impl<'p> Problem<'p> {
    pub(crate) fn state(&self, members: &[Member]) -> AnyState {
        let mut state = self.objective().empty();
        add_members(self.objective(), self.elements, &mut state, members);
        self.count(if self.is_black_box { 0 } else { members.len() as u64 });
        state
    }

    /// For each element, whether it is a member.
    pub(crate) fn mask(&self, members: &[Member]) -> Vec<bool> {
        let mut is_member = vec![false; self.elements.len()];
        members.iter().for_each(|member| is_member[member.at] = true);
        is_member
    }

    pub(crate) fn point(&self, members: &[Member]) -> Vec<(Element<'p>, f64)> {
        members.iter().map(|member| (self.elements[member.at], member.amount)).collect()
    }

    pub(crate) fn value(&self, members: &[Member]) -> Result<f64> {
        self.count(if self.is_black_box { 1 } else { members.len() as u64 });
        if let Some((_, value)) = self.known_values.borrow().iter().find(|known| known.0 == members) {
            return Ok(*value);
        }
        let (value, mut known) =
            (value_of(self.objective(), self.point(members))?, self.known_values.borrow_mut());
        known.insert(0, (members.to_vec(), value));
        known.truncate(MOST_KNOWN_VALUES);
        Ok(value)
    }

    /// The better of two points, and the first on a tie.
    pub(crate) fn better(&self, first: Vec<Member>, second: Vec<Member>) -> Result<Vec<Member>> {
        Ok(if self.value(&second)? > self.value(&first)? { second } else { first })
    }

    pub(crate) fn gain(&self, state: &AnyState, member: Member) -> Result<f64> {
        self.count(1);
        gain_at(self.objective(), state, self.elements[member.at], member.amount)
    }

    pub(crate) fn step(&self, state: &AnyState, at: usize, floor: f64) -> Result<Maximum> {
        let step = self.stepper.best(state, self.elements[at], floor, &mut Memo::default())?;
        self.count(step.evaluations);
        Ok(step)
    }

    /// The best step of each candidate, on all threads. `memos` is empty, or has one for each.
    pub(crate) fn steps(
        &self,
        state: &AnyState,
        candidates: &[usize],
        floor: f64,
        memos: &mut [Memo],
    ) -> Result<Vec<Maximum>> {
        if self.was_stopped() {
            return Ok(vec![UNKNOWN; candidates.len()]);
        }
        let (stepper, elements, workers) = (&self.stepper, self.elements, &self.settings.workers);
        let (watch, stride) = (workers.stop.watch(), (effort::BETWEEN_POLLS / self.gain_cost) as usize + 1);
        let block = ((effort::JOB / self.gain_cost) as usize).max(candidates.len() / 64).max(1);
        let mut memos = memos.chunks_mut(block);
        let jobs = candidates.chunks(block).map(|part| (part, memos.next().unwrap_or_default())).collect();
        let parts: Result<Vec<_>> =
            workers.map_until_failure(jobs, |(part, memos): (&[usize], &mut [Memo])| {
                let (mut scratch, mut steps) = (Memo::default(), Vec::with_capacity(part.len()));
                for (index, &at) in part.iter().enumerate() {
                    if index % stride == 0 && watch.is_due() {
                        steps.resize(part.len(), UNKNOWN);
                        break;
                    }
                    let memo = memos.get_mut(index).unwrap_or_else(|| scratch.cleared());
                    steps.push(stepper.best(state, elements[at], floor, memo)?);
                }
                Ok(steps)
            });
        let steps = parts.map(|parts| parts.concat())?;
        self.note_stop(watch.reason());
        self.count(steps.iter().map(|step| step.evaluations).sum());
        Ok(steps)
    }

    /// [`steps`](Self::steps), of which with a gradient only the k best are sure to be more than bounds.
    pub(crate) fn leading_steps(&self, state: &AnyState, candidates: &[usize]) -> Result<Vec<Maximum>> {
        if !self.stepper.has_gradient
            || !self.feasible.is_only_k()
            || self.k() >= candidates.len()
            || self.k() == 0
        {
            return self.steps(state, candidates, 0.0, &mut []);
        }
        let mut steps = self.steps(state, candidates, f64::MAX, &mut [])?;
        let (mut order, mut leading): (Vec<usize>, Vec<f64>) = ((0..steps.len()).collect(), Vec::new());
        order.sort_by(|&a, &b| steps[b].upper_bound.total_cmp(&steps[a].upper_bound));
        for index in order.into_iter().take_while(|_| !self.is_due()) {
            if steps[index].evaluations == 0 {
                steps[index] = self.step(
                    state,
                    candidates[index],
                    leading.get(self.k() - 1).map_or(0.0, |least| least.max(0.0)),
                )?;
            }
            leading.insert(leading.partition_point(|&value| value >= steps[index].value), steps[index].value);
            leading.truncate(self.k());
        }
        Ok(steps)
    }

    /// Each element's best step from 0, which bounds all its later gains.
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
        // Without removal, most of a sweep is additions, which are not counted.
        let is_removable = self.objective().properties().removable;
        let halt = || if is_removable { self.is_due() } else { self.should_stop() };
        sweep(self.objective(), self.elements, state, members, (asked, &halt), visit)
    }

    /// How far rounding may move a value or a bound, for a point with `support` members. A bound adds
    /// up to four sums of k gains.
    pub(crate) fn rounding_error(&self, support: usize) -> f64 {
        let objective = self.objective();
        let largest = |some: &[Element<'_>]| {
            some.iter().map(|&element| objective.gain_error(element, 1.0, support + 1).0).fold(0.0, f64::max)
        };
        let errors = self.settings.workers.map(self.elements.chunks(1 << 14).collect(), largest);
        4.0 * self.feasible.usual_support() as f64 * errors.into_iter().fold(0.0, f64::max)
    }

    /// The objective less a charge for each position.
    pub(crate) fn less(&self, charges: Vec<f64>) -> AnyObjective<'p> {
        let has_bonus = charges.iter().any(|&charge| charge < 0.0);
        priced(self.objective().clone(), Coefficients::of_elements(self.elements, charges), has_bonus)
    }
}
