use std::cell::{Cell, OnceCell};
use std::sync::{Arc, OnceLock};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::OfflineSolver;
use crate::data::Element;
use crate::error::{Error, Result, require};
use crate::line_search::{Maximum, StepRule, Stepper};
use crate::objective::hooks::Memo;
use crate::objective::point::{gain_at, value_at};
use crate::objective::sweep::{Member, Visit, add_members, sweep};
use crate::objective::{AnyObjective, AnyState, Objective, Properties};
use crate::stop::Status;
use crate::vector::SparseVector;
use crate::workers::Workers;

/// η of the offline line searches, for an objective that gives no slopes.
const SEARCH_TOLERANCE: f64 = 1e-3;
/// The nanoseconds of work that are worth handing to another thread.
const JOB_EFFORT: f64 = 15_000.0;
/// The nanoseconds of work between two looks at the stop, within a pass.
const POLL_EFFORT: f64 = 5_000.0;
/// The step of an element that a stopped run has not evaluated: it is never taken, and bounds nothing.
const UNKNOWN: Maximum = Maximum { argument: 0.0, value: 0.0, upper_bound: f64::INFINITY, evaluations: 0 };

/// What a solver's ratio may depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProblemKind {
    /// The objective is declared monotone.
    pub monotone: bool,
    /// Every amount is 1: by request, or because no other amount is ever better.
    pub discrete: bool,
    /// The share of a gain that a line search may miss.
    pub(crate) slack: f64,
}

impl ProblemKind {
    pub(crate) fn new(properties: Properties, discrete: bool) -> Self {
        let rule = StepRule::suited_to(properties, discrete, SEARCH_TOLERANCE);
        Self { monotone: properties.monotone, discrete: rule == StepRule::Whole, slack: rule.slack() }
    }
}

/// What an [`OfflineSolver`] returns.
#[derive(Clone, Debug)]
pub struct Answer {
    point: SparseVector,
    /// `None` for the ratio that the solver declares.
    ratio: Option<Option<f64>>,
    pub(super) status: Status,
    /// The ratio holds for every seed, and not only in expectation.
    is_certain: bool,
}

impl Answer {
    /// An answer for which the solver's declared ratio holds.
    pub fn new(point: SparseVector) -> Self {
        Self { point, ratio: None, status: Status::Complete, is_certain: false }
    }

    /// An answer for which another ratio is proven, or none: the solver was cut short, or was lucky.
    pub fn with_ratio(self, ratio: Option<f64>) -> Self {
        Self { ratio: Some(ratio), ..self }
    }

    pub(super) fn certain(self, is_certain: bool) -> Self {
        Self { is_certain, ..self }
    }

    /// The point.
    pub fn point(&self) -> &SparseVector {
        &self.point
    }
}

/// A checked [`Answer`].
pub(crate) struct Outcome {
    pub members: Vec<Member>,
    pub ratio: Option<f64>,
    pub is_certain: bool,
    pub status: Status,
}

/// The options that reach an offline solver.
#[derive(Clone)]
pub(crate) struct Settings {
    pub k: usize,
    pub discrete: bool,
    pub seed: u64,
    pub search_limit: u64,
    pub workers: Workers,
}

/// An objective, the elements to choose from, and k.
pub struct Problem<'p> {
    pub(super) stepper: Stepper<'p>,
    pub(super) elements: &'p [Element<'p>],
    pub(super) settings: Settings,
    /// A good point that is already known.
    pub(super) hint: Vec<Member>,
    /// The nanoseconds of one gain, roughly.
    pub(super) effort: f64,
    singletons: OnceCell<Vec<Maximum>>,
    calls: Cell<u64>,
    /// The value of `calls` at which the stop is next looked at.
    next_poll: Cell<u64>,
    /// Shared with the problems that are derived from this one.
    stopped: Arc<OnceLock<Status>>,
}

impl<'p> Problem<'p> {
    pub(crate) fn new(
        objective: AnyObjective<'p>,
        elements: &'p [Element<'p>],
        mut settings: Settings,
    ) -> Self {
        settings.k = settings.k.min(elements.len());
        let sample = elements.iter().step_by(elements.len() / 256 + 1);
        let total: f64 = sample.clone().map(|&element| objective.effort(element, settings.k).0).sum();
        let rule = StepRule::suited_to(objective.properties(), settings.discrete, SEARCH_TOLERANCE);
        Self {
            stepper: Stepper { objective, rule },
            elements,
            settings,
            hint: Vec::new(),
            effort: (total / sample.len() as f64).max(1.0),
            singletons: OnceCell::new(),
            calls: Cell::new(0),
            next_poll: Cell::new(0),
            stopped: Arc::default(),
        }
    }

    pub(crate) fn with_hint(self, hint: Vec<Member>) -> Self {
        Self { hint, ..self }
    }

    /// The same elements and settings under another objective.
    pub(crate) fn with_objective<'s>(&'s self, objective: AnyObjective<'s>) -> Problem<'s> {
        Problem {
            stopped: self.stopped.clone(),
            ..Problem::new(objective, self.elements, self.settings.clone())
        }
    }

    /// The same problem on `elements`, which stand at `positions` here.
    pub(super) fn restricted<'s>(
        &'s self,
        elements: &'s [Element<'s>],
        positions: &[usize],
    ) -> Result<Problem<'s>> {
        let singletons = self.singletons()?;
        let singletons: Vec<Maximum> = positions.iter().map(|&at| singletons[at]).collect();
        let part = Problem::new(self.stepper.objective.clone(), elements, self.settings.clone());
        Ok(Problem { singletons: singletons.into(), stopped: self.stopped.clone(), ..part })
    }

    /// The objective.
    pub fn objective(&self) -> &AnyObjective<'p> {
        &self.stepper.objective
    }

    /// The elements to choose from, which the objective has accepted.
    pub fn elements(&self) -> &'p [Element<'p>] {
        self.elements
    }

    /// The most non-zero coordinates, which is at most the number of elements.
    pub fn k(&self) -> usize {
        self.settings.k
    }

    /// Whether the objective is monotone, and whether amounts must be 1.
    pub fn kind(&self) -> ProblemKind {
        ProblemKind::new(self.objective().properties(), self.settings.discrete)
    }

    /// The seed for any random choices.
    pub fn seed(&self) -> u64 {
        self.settings.seed
    }

    /// Whether the run is out of time or was interrupted, so that the solver should return its best.
    pub fn should_stop(&self) -> bool {
        if !self.was_stopped() {
            self.note_stop(self.settings.workers.stop.reason());
        }
        self.was_stopped()
    }

    /// [`should_stop`](Self::should_stop), for a loop whose rounds may take only nanoseconds.
    pub(super) fn is_due(&self) -> bool {
        if self.calls() < self.next_poll.get() {
            return self.was_stopped();
        }
        self.next_poll.set(self.allowance(POLL_EFFORT));
        self.should_stop()
    }

    pub(super) fn note_stop(&self, reason: Option<Status>) {
        reason.into_iter().for_each(|reason| _ = self.stopped.set(reason));
    }

    pub(super) fn was_stopped(&self) -> bool {
        self.stopped_by().is_some()
    }

    pub(crate) fn stopped_by(&self) -> Option<Status> {
        self.stopped.get().copied()
    }

    /// Visits each member with `state` plus all the others, until the run is stopped.
    pub(super) fn sweep(&self, state: AnyState, members: &mut [Member], visit: &mut Visit<'_>) -> Result<()> {
        // Without removal, most of a sweep is additions, which are not counted.
        let is_removable = self.objective().properties().removable;
        let halt = || if is_removable { self.is_due() } else { self.should_stop() };
        sweep(self.objective(), self.elements, state, members, &halt, visit)
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.get()
    }

    pub(super) fn count(&self, calls: u64) {
        self.calls.set(self.calls.get() + calls);
    }

    /// The value of `calls` once about `nanoseconds` more have been spent.
    pub(super) fn allowance(&self, nanoseconds: f64) -> u64 {
        self.calls() + (nanoseconds / self.effort) as u64
    }

    pub(super) fn is_spent(&self, allowance: u64) -> bool {
        self.calls() >= allowance || self.should_stop()
    }

    /// A generator of its own for each `purpose`.
    pub(super) fn random(&self, purpose: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed());
        random.set_stream(purpose);
        random
    }

    pub(super) fn state(&self, members: &[Member]) -> AnyState {
        let mut state = self.objective().empty();
        add_members(self.objective(), self.elements, &mut state, members);
        self.count(members.len() as u64);
        state
    }

    /// For each element, whether it is a member.
    pub(super) fn mask(&self, members: &[Member]) -> Vec<bool> {
        let mut is_member = vec![false; self.elements.len()];
        members.iter().for_each(|member| is_member[member.at] = true);
        is_member
    }

    pub(crate) fn point(&self, members: &[Member]) -> Vec<(Element<'p>, f64)> {
        members.iter().map(|member| (self.elements[member.at], member.amount)).collect()
    }

    pub(crate) fn value(&self, members: &[Member]) -> Result<f64> {
        value_at(self.objective(), &self.state(members))
    }

    /// The better of two points, and the first on a tie.
    pub(crate) fn better(&self, first: Vec<Member>, second: Vec<Member>) -> Result<Vec<Member>> {
        Ok(if self.value(&second)? > self.value(&first)? { second } else { first })
    }

    pub(super) fn gain(&self, state: &AnyState, member: Member) -> Result<f64> {
        self.count(1);
        gain_at(self.objective(), state, self.elements[member.at], member.amount)
    }

    pub(super) fn step(&self, state: &AnyState, at: usize, floor: f64) -> Result<Maximum> {
        let step = self.stepper.best(state, self.elements[at], floor, &mut Memo::default())?;
        self.count(step.evaluations);
        Ok(step)
    }

    /// The best step of each candidate, on all threads. `memos` is empty, or has one for each.
    pub(super) fn steps(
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
        let (watch, stride) = (workers.stop.watch(), (POLL_EFFORT / self.effort) as usize + 1);
        let block = ((JOB_EFFORT / self.effort) as usize).max(candidates.len() / 64).max(1);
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

    /// Each element's best step from 0, which bounds all its later gains.
    pub(super) fn singletons(&self) -> Result<&[Maximum]> {
        if let Some(known) = self.singletons.get() {
            return Ok(known);
        }
        let all: Vec<usize> = (0..self.elements.len()).collect();
        let steps = self.steps(&self.objective().empty(), &all, 0.0, &mut [])?;
        Ok(self.singletons.get_or_init(|| steps))
    }

    pub(super) fn answer(&self, members: &[Member], ratio: Option<f64>) -> Result<Answer> {
        let point =
            SparseVector::new(members.iter().map(|member| (self.elements[member.at].id(), member.amount)))?;
        Ok(Answer::new(point).with_ratio(ratio))
    }

    /// Runs a solver, and refuses an answer that is not feasible.
    pub(crate) fn solve_with(&self, solver: &dyn OfflineSolver) -> Result<Outcome> {
        let Answer { point, ratio, status, is_certain } = solver.solve(self)?;
        let ratio = checked_ratio(
            ratio.unwrap_or_else(|| solver.ratio(&self.kind()).filter(|_| !self.was_stopped())),
        )?;
        let size = point.support_size();
        require(size <= self.k(), "the offline solver's support", "at most k", size)?;
        let chosen = self.elements.iter().enumerate().filter(|(_, element)| point.get(element.id()) > 0.0);
        let positions: FxHashMap<usize, usize> = chosen.map(|(at, element)| (element.id(), at)).collect();
        let must_be_whole = self.settings.discrete;
        let members = point.iter().map(|(id, amount)| {
            require(amount == 1.0 || !must_be_whole, "an amount in a discrete answer", "1", amount)?;
            let at = *positions.get(&id).ok_or(Error::UnknownElement { id, len: self.elements.len() })?;
            Ok(Member { at, amount })
        });
        let mut members: Vec<Member> = members.collect::<Result<_>>()?;
        if members.is_empty() && self.was_stopped() && self.k() > 0 {
            members.extend(self.best_known_singleton());
        }
        let (is_certain, status) = (is_certain || ratio == Some(1.0), self.stopped_by().unwrap_or(status));
        Ok(Outcome { members, ratio, is_certain, status })
    }

    /// For a run that was stopped in its first pass.
    fn best_known_singleton(&self) -> Option<Member> {
        let steps = self.singletons.get()?.iter().enumerate().filter(|(_, step)| step.value > 0.0);
        steps
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .map(|(at, step)| Member { at, amount: step.argument })
    }

    /// How far rounding may move a value or a bound, for a point with `support` members. A bound adds
    /// up to four sums of k gains.
    pub(crate) fn rounding_error(&self, support: usize) -> f64 {
        let errors = self.elements.iter().map(|&element| self.objective().gain_error(element, support + 1).0);
        4.0 * self.k() as f64 * errors.fold(0.0, f64::max)
    }
}

pub(crate) fn checked_ratio(ratio: Option<f64>) -> Result<Option<f64>> {
    ratio.map_or(Ok(()), |ratio| {
        require(ratio > 0.0 && ratio <= 1.0, "the offline solver's ratio", "in (0, 1]", ratio)
    })?;
    Ok(ratio)
}
