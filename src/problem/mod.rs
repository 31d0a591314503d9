//! What an offline solver is given.

mod answer;
pub(crate) mod effort;
mod evaluation;

pub use answer::{Answer, OfflineSolver};
pub(crate) use answer::{Found, checked_ratio};

use crate::objective::structure::ClosedForm;
use crate::runtime::meter::{Meter, Unit};
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::{Arc, OnceLock};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::feasible::FeasibleSet;
use crate::data::Element;
use crate::error::Result;
use crate::line_search::{Maximum, StepRule, Stepper};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective, Properties};
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::Workers;

/// η of the offline line searches, for an objective that gives no slopes.
const SEARCH_TOLERANCE: f64 = 1e-3;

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

/// The options that reach an offline solver.
#[derive(Clone)]
pub(crate) struct Settings {
    pub discrete: bool,
    pub seed: u64,
    pub search_limit: u64,
    /// What the local search's work is multiplied by.
    pub effort: f64,
    /// The share of the value by which a bound may stay above it.
    pub gap: Option<f64>,
    pub workers: Workers,
}

/// An objective, the elements to choose from, and k.
pub struct Problem<'p> {
    pub(crate) stepper: Stepper<'p>,
    pub(crate) elements: &'p [Element<'p>],
    pub(crate) feasible: Arc<FeasibleSet>,
    pub(crate) settings: Settings,
    /// A good point that is already known.
    pub(crate) hint: Vec<Member>,
    /// The nanoseconds of one gain, roughly.
    pub(crate) gain_cost: f64,
    /// Whether its values are the caller's, so that progress may tell them.
    pub(crate) is_callers: bool,
    /// (nodes, value, bound) as branch and bound went on.
    pub(crate) closing: RefCell<Vec<(u64, f64, f64)>>,
    /// The work that the meter has been told of.
    metered: Cell<u64>,
    pub(crate) is_black_box: bool,
    pub(crate) singletons: OnceCell<Vec<Maximum>>,
    /// The latest points whose values were asked for, as solvers compare the same few again and again.
    pub(crate) known_values: RefCell<Vec<(Vec<Member>, f64)>>,
    calls: Cell<u64>,
    /// Work other than gains, in their units.
    other_work: Cell<f64>,
    /// The work at which the stop is next looked at.
    next_poll: Cell<u64>,
    /// Shared with the problems that are derived from this one.
    stopped: Arc<OnceLock<Status>>,
}

impl<'p> Problem<'p> {
    pub(crate) fn new(
        objective: AnyObjective<'p>,
        elements: &'p [Element<'p>],
        feasible: impl Into<Arc<FeasibleSet>>,
        settings: Settings,
    ) -> Self {
        let (feasible, sample) = (feasible.into(), elements.iter().step_by(elements.len() / 256 + 1));
        let total: f64 = sample
            .clone()
            .map(|&element| objective.gain_nanoseconds(element, feasible.usual_support()))
            .sum();
        let rule = StepRule::suited_to(objective.properties(), settings.discrete, SEARCH_TOLERANCE);
        Self {
            is_black_box: objective.properties().is_black_box,
            stepper: Stepper::new(objective, rule),
            elements,
            feasible,
            settings,
            hint: Vec::new(),
            is_callers: true,
            closing: RefCell::default(),
            metered: Cell::new(0),
            gain_cost: (total / sample.len() as f64).max(1.0),
            singletons: OnceCell::new(),
            known_values: RefCell::default(),
            calls: Cell::new(0),
            other_work: Cell::new(0.0),
            next_poll: Cell::new(0),
            stopped: Arc::default(),
        }
    }

    /// A problem within the same run. Its work counts here once it is [absorbed](Self::absorb).
    pub(crate) fn derived<'s>(
        &self,
        objective: AnyObjective<'s>,
        elements: &'s [Element<'s>],
        feasible: impl Into<Arc<FeasibleSet>>,
        discrete: bool,
    ) -> Problem<'s> {
        let settings = Settings { discrete, ..self.settings.clone() };
        Problem {
            stopped: self.stopped.clone(),
            is_callers: false,
            ..Problem::new(objective, elements, feasible, settings)
        }
    }

    /// The same elements under another objective, and under k alone.
    pub(crate) fn under_k<'s>(&'s self, objective: AnyObjective<'s>) -> Problem<'s> {
        self.derived(
            objective,
            self.elements,
            FeasibleSet::under_k(self.elements.len(), self.k()),
            self.settings.discrete,
        )
    }

    pub(crate) fn absorb(&self, derived: &Problem<'_>) {
        self.count(derived.calls());
        self.spend(derived.other_work.get() * derived.gain_cost);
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
        self.feasible.k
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
            self.meter().advance(
                Unit::Work,
                (self.work() - self.metered.replace(self.work())) as f64 * self.gain_cost,
            );
            self.note_stop(self.settings.workers.stop.reason());
        }
        self.was_stopped()
    }

    /// [`should_stop`](Self::should_stop), for a loop whose rounds may take only nanoseconds.
    pub(crate) fn is_due(&self) -> bool {
        if self.work() < self.next_poll.get() {
            return self.was_stopped();
        }
        self.next_poll.set(self.allowance(effort::BETWEEN_POLLS));
        self.should_stop()
    }

    pub(crate) fn note_stop(&self, reason: Option<Status>) {
        reason.into_iter().for_each(|reason| _ = self.stopped.set(reason));
    }

    /// Notes a stop that has cut some work short, which then has no result.
    pub(crate) fn unless_stopped<T: Default>(&self, outcome: Result<T>) -> Result<T> {
        outcome.or_else(|error| {
            self.note_stop(Some(Stopped::reason_of(&error).ok_or(error)?));
            Ok(T::default())
        })
    }

    pub(crate) fn was_stopped(&self) -> bool {
        self.stopped_by().is_some()
    }

    pub(crate) fn stopped_by(&self) -> Option<Status> {
        self.stopped.get().copied()
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.get()
    }

    pub(crate) fn count(&self, calls: u64) {
        self.calls.set(self.calls.get() + calls);
    }

    /// Counts work that is no gain.
    pub(crate) fn spend(&self, nanoseconds: f64) {
        self.other_work.set(self.other_work.get() + nanoseconds / self.gain_cost);
    }

    /// All the work so far, in gains.
    pub(crate) fn work(&self) -> u64 {
        self.calls() + self.other_work.get() as u64
    }

    /// The [work](Self::work) once about `nanoseconds` more have been spent.
    pub(crate) fn allowance(&self, nanoseconds: f64) -> u64 {
        self.work().saturating_add((nanoseconds / self.gain_cost) as u64)
    }

    /// The [allowance](Self::allowance) of a local search that by default takes so many nanoseconds.
    pub(crate) fn search_allowance(&self, nanoseconds: f64) -> u64 {
        self.begin(Unit::Work, nanoseconds * self.settings.effort);
        self.allowance(nanoseconds * self.settings.effort)
    }

    /// The allowance of a branch and bound that was asked for.
    pub(crate) fn search_limit(&self) -> u64 {
        self.work().saturating_add(self.settings.search_limit)
    }

    /// How many failures in a row a local search bears, if by default so many.
    pub(crate) fn patience(&self, failures: usize) -> usize {
        (failures as f64 * self.settings.effort) as usize
    }

    pub(crate) fn meter(&self) -> &Meter {
        &self.settings.workers.stop.meter
    }

    /// Starts a phase of the run's progress.
    pub(crate) fn begin(&self, unit: Unit, total: f64) {
        if self.is_callers {
            self.metered.set(self.work());
            self.meter().begin(unit, 0.6, total);
        }
    }

    /// Tells the run's progress of a feasible point's value.
    pub(crate) fn found(&self, value: f64) {
        if self.is_callers {
            self.meter().found(value, f64::INFINITY);
        }
    }

    /// The objective's formula on whole steps of the elements, if it has one and the run has time to build it.
    pub(crate) fn closed_form(&self) -> Option<ClosedForm<'_>> {
        let steps: Vec<_> = self.elements.iter().map(|&element| (element, 1.0)).collect();
        let is_wanted = !self.feasible.has_copies() && !self.should_stop();
        is_wanted.then(|| self.objective().closed_form(&steps, &[]))?
    }

    /// Whether only sets need be searched: by request, or because no other amount is ever better.
    pub(crate) fn is_on_sets(&self) -> bool {
        self.settings.discrete || (self.kind().discrete && self.feasible.is_only_k())
    }

    pub(crate) fn is_spent(&self, allowance: u64) -> bool {
        self.work() >= allowance || self.should_stop()
    }

    /// A generator of its own for each `purpose`.
    pub(crate) fn random(&self, purpose: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed());
        random.set_stream(purpose);
        random
    }
}
