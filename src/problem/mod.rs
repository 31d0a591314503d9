//! What an offline solver is given: an objective, elements and a feasible set, in the unit box.
//!
//! A point is a list of [`Member`]s, each the position of an element with its amount.

mod answer;
pub(crate) mod effort;
mod evaluation;
mod found;
mod random;
mod work;

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

pub(crate) use answer::checked_ratio;
pub use answer::{Answer, OfflineSolver};
pub(crate) use found::Found;
pub(crate) use random::RandomStream;
pub(crate) use work::Rationing;
use work::Work;

use crate::data::Element;
use crate::feasible::FeasibleSet;
use crate::line_search::{Maximum, StepRule, Stepper};
use crate::objective::structure::{ClosedForm, FormKind};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective, Properties};
use crate::runtime::workers::Workers;

/// η of the offline line searches, for an objective that gives no derivatives.
const SEARCH_TOLERANCE: f64 = 1e-3;
/// The cost of a gain is the mean over about this many elements.
const SAMPLED_FOR_COST: usize = 256;
/// The nanoseconds that a search spends beside each gain, on its step, its rank and whether it fits.
const BOOKKEEPING: f64 = 20.0;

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
    /// The work of a branch and bound that was asked for, in gains.
    pub search_limit: u64,
    /// What the local search's work is multiplied by.
    pub effort: f64,
    /// The share of the value by which a bound may stay above it.
    pub gap: Option<f64>,
    pub workers: Workers,
    pub rationing: Rationing,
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
    gains_per_addition: f64,
    /// Whether its values are the caller's, so that progress may tell them.
    pub(crate) is_callers: bool,
    /// (nodes, value, bound) as branch and bound went on.
    pub(crate) closing: RefCell<Vec<(u64, f64, f64)>>,
    pub(crate) is_black_box: bool,
    pub(crate) singletons: OnceCell<Vec<Maximum>>,
    /// The latest points whose values were asked for, as solvers compare the same few again and again.
    pub(crate) known_values: RefCell<Vec<(Vec<Member>, f64)>>,
    form_kind: OnceCell<Option<FormKind>>,
    work: Work,
}

impl<'p> Problem<'p> {
    pub(crate) fn new(
        objective: AnyObjective<'p>,
        elements: &'p [Element<'p>],
        feasible: impl Into<Arc<FeasibleSet>>,
        settings: Settings,
    ) -> Self {
        let feasible = feasible.into();
        let properties = objective.properties();
        let sample = elements.iter().step_by(elements.len() / SAMPLED_FOR_COST + 1);
        let costs =
            sample.clone().map(|&element| objective.gain_nanoseconds(element, feasible.usual_support()));
        let gain_cost = BOOKKEEPING + (costs.sum::<f64>() / sample.len() as f64).max(0.0);
        let rule = StepRule::suited_to(properties, settings.discrete, SEARCH_TOLERANCE);
        Self {
            stepper: Stepper::new(objective, rule),
            elements,
            feasible,
            settings,
            hint: Vec::new(),
            gain_cost,
            gains_per_addition: 1.0 + f64::from(properties.addition_surcharge),
            is_callers: true,
            closing: RefCell::default(),
            is_black_box: properties.is_black_box,
            singletons: OnceCell::new(),
            known_values: RefCell::default(),
            form_kind: OnceCell::new(),
            work: Work::default(),
        }
    }

    /// On sets of at most k elements, on one thread.
    #[cfg(test)]
    pub(crate) fn for_test(objective: &'p impl Objective, elements: &'p [Element<'p>], k: usize) -> Self {
        let settings = Settings {
            discrete: true,
            seed: 0,
            search_limit: u64::MAX,
            effort: 1.0,
            gap: None,
            workers: Workers::new(Some(1)),
            rationing: Rationing::ByTime,
        };
        Self::new(
            AnyObjective::borrow(objective),
            elements,
            FeasibleSet::under_k(elements.len(), k),
            settings,
        )
    }

    /// Another problem within the same run. Its work counts here once it is [absorbed](Self::absorb).
    pub(crate) fn derived<'s>(
        &self,
        objective: AnyObjective<'s>,
        elements: &'s [Element<'s>],
        feasible: FeasibleSet,
    ) -> Problem<'s> {
        self.with_settings(objective, elements, feasible, self.settings.clone())
    }

    /// A [derived](Self::derived) problem in which any amount is allowed.
    pub(crate) fn on_amounts<'s>(
        &self,
        objective: AnyObjective<'s>,
        elements: &'s [Element<'s>],
        feasible: FeasibleSet,
    ) -> Problem<'s> {
        self.with_settings(
            objective,
            elements,
            feasible,
            Settings { discrete: false, ..self.settings.clone() },
        )
    }

    /// A [derived](Self::derived) problem in which every amount is 1.
    pub(crate) fn on_sets<'s>(
        &self,
        objective: AnyObjective<'s>,
        elements: &'s [Element<'s>],
        feasible: FeasibleSet,
    ) -> Problem<'s> {
        self.with_settings(
            objective,
            elements,
            feasible,
            Settings { discrete: true, ..self.settings.clone() },
        )
    }

    /// The same elements under another objective, and under k alone.
    pub(crate) fn under_k<'s>(&'s self, objective: AnyObjective<'s>) -> Problem<'s> {
        self.derived(objective, self.elements, FeasibleSet::under_k(self.elements.len(), self.k()))
    }

    fn with_settings<'s>(
        &self,
        objective: AnyObjective<'s>,
        elements: &'s [Element<'s>],
        feasible: FeasibleSet,
        settings: Settings,
    ) -> Problem<'s> {
        Problem {
            work: self.work.within_the_same_run(),
            is_callers: false,
            ..Problem::new(objective, elements, feasible, settings)
        }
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

    /// Whether only sets need be searched: by request, or because no other amount is ever better.
    pub(crate) fn is_on_sets(&self) -> bool {
        self.settings.discrete || (self.kind().discrete && self.feasible.is_only_k())
    }

    /// Builds the objective's formula on whole steps of the elements, if it has one and the run has the time.
    pub(crate) fn closed_form(&self) -> Option<ClosedForm<'_>> {
        if self.feasible.has_copies() || self.should_stop() {
            return None;
        }
        let steps: Vec<_> = self.elements.iter().map(|&element| (element, 1.0)).collect();
        let form = self.objective().closed_form(&steps, &[]);
        self.form_kind.get_or_init(|| form.as_ref().map(ClosedForm::kind));
        form
    }

    /// Which formula that is. It is built at most once for this.
    pub(crate) fn form_kind(&self) -> Option<FormKind> {
        match self.form_kind.get() {
            Some(&known) => known,
            None => self.closed_form().map(|form| form.kind()),
        }
    }
}
