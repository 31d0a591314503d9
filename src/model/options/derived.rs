//! What follows from the options, with the objective: the kind of run, and the defaults in use.

use std::sync::Arc;

use super::{Algorithm, LineSearch, Options};
use crate::error::{Result, require};
use crate::multilinear::DEFAULT_SAMPLES;
use crate::objective::function::Ledger;
use crate::objective::point::workers_for;
use crate::objective::{AnyObjective, Domain, Objective, PerElement, Properties};
use crate::problem::{Rationing, Settings};
use crate::runtime::meter::Meter;
use crate::runtime::stop::{GRACE, Stop};
use crate::runtime::workers::Workers;

const DEFAULT_EPSILON: f64 = 0.05;
const DEFAULT_STEPS: usize = 100;
const DEFAULT_SEARCH_LIMIT: u64 = 50_000_000;

impl Options {
    /// The options with the defaults that depend on the objective.
    pub(crate) fn for_objective(mut self, properties: Properties) -> Result<Self> {
        let Some(singularity) = properties.singularity else { return Ok(self) };
        let least = singularity.least_support;
        if let Some(k @ 1..) = self.k
            && self.lower.is_all(0.0)
        {
            let range = if singularity.log_degree == Some(least) {
                format!("at least the design's {least} columns, since fewer runs are singular")
            } else {
                format!("at least {least}, since fewer runs leave the design singular")
            };
            require(k >= least, "k", &range, k)?;
        }

        let has_any_amounts =
            singularity.has_no_unit && properties.domain != Domain::Unit && !self.is_asked_for_a_set();
        if has_any_amounts && self.constraints.total.is_some() && !self.has_upper {
            self = self.upper(f64::INFINITY);
        }
        // An efficiency needs a bound, and a stream could prove nothing.
        self.bound |= singularity.log_degree.is_some();
        Ok(self.offline_by_default())
    }

    /// For a run on the caller's function. One that knows all its coordinates gains nothing from a stream, which would
    /// take more calls for a weaker guarantee.
    pub(crate) fn for_a_function(self, ledger: Arc<Ledger>, properties: Properties) -> Self {
        let replaces_a_stream = self.algorithm.is_none() && self.is_streaming() && properties.size.is_some();
        let rationing = if replaces_a_stream { Rationing::AllByCalls } else { Rationing::LocalSearchByCalls };
        let options = Self { ledger: Some(ledger), rationing, ..self };
        if replaces_a_stream { options.offline_by_default() } else { options }
    }

    /// Whether the run is on the caller's function, and so has a ledger.
    pub(crate) fn rations_calls(&self) -> bool {
        self.rationing != Rationing::ByTime
    }

    /// Offline, unless an algorithm or an option of the stream was asked for.
    pub(crate) fn offline_by_default(self) -> Self {
        Self { algorithm: self.algorithm.or((!self.tunes_stream()).then_some(Algorithm::Offline)), ..self }
    }

    /// Sets where the objective extends them, unless the options ask for amounts.
    pub(crate) fn sets_by_default(self, properties: Properties) -> Self {
        let is_unit_box = self.lower.is_all(0.0) && self.upper.is_all(1.0);
        let is_implied = properties.extends_sets && is_unit_box && !self.has_minimums();
        Self { discrete: self.discrete.or(is_implied.then_some(true)), ..self }
    }

    fn is_asked_for_a_set(&self) -> bool {
        self.exactly || self.is_multilinear() || (self.discrete == Some(true) && !self.integer)
    }

    pub(crate) fn wants_bound(&self) -> bool {
        self.bound || self.gap.is_some()
    }

    pub(crate) fn has_minimums(&self) -> bool {
        !self.minimum.is_all(0.0)
    }

    /// Whether a local maximum is the optimum: the objective is concave and the feasible set convex.
    pub(crate) fn is_convex(&self, properties: Properties) -> bool {
        let has_any_amounts = !self.is_discrete(properties) && !self.is_integer();
        properties.concave && has_any_amounts && self.k.is_none() && !self.has_minimums()
    }

    pub(crate) fn steps_in_use(&self) -> usize {
        self.steps.unwrap_or(DEFAULT_STEPS)
    }

    /// Whether an upper end is infinite, or so large that it most likely stands for that.
    pub(crate) fn has_open_box(&self) -> bool {
        self.has_open_box
    }

    pub(crate) fn is_streaming(&self) -> bool {
        // An open box is best cut to each element's peak beforehand, which takes all the elements.
        match self.algorithm {
            Some(algorithm) => matches!(algorithm, Algorithm::Stream | Algorithm::Multilinear),
            None => {
                let is_k_alone = self.constraints.count() == 0 && !self.exactly && !self.integer;
                let needs_all_elements =
                    self.gap.is_some() || self.has_open_box() || self.start.is_some() || self.has_minimums();
                self.k.is_some() && (self.tunes_stream() || (is_k_alone && !needs_all_elements))
            }
        }
    }

    /// For elements that can be read only once: the stream, unless another algorithm was asked for.
    pub(crate) fn streaming(self) -> Self {
        Self { algorithm: self.algorithm.or(Some(Algorithm::Stream)), ..self }
    }

    pub(crate) fn is_multilinear(&self) -> bool {
        self.algorithm == Some(Algorithm::Multilinear)
    }

    pub(super) fn tunes_stream(&self) -> bool {
        self.follows_thesis() || self.low_memory
    }

    /// Whether a stream is to be one of the thesis's algorithms as printed, in some respect.
    pub(crate) fn follows_thesis(&self) -> bool {
        self.tau.is_some() || self.thesis_parameters || self.line_search == LineSearch::Grid
    }

    /// Whether the run looks at the elements other than once and in order.
    pub(crate) fn needs_ground_set(&self) -> bool {
        !self.is_streaming() || self.wants_bound() || !self.lower.is_all(0.0)
    }

    /// Whether each coordinate must be at an end of its box, so that the answer is a set.
    pub(crate) fn is_discrete(&self, properties: Properties) -> bool {
        if properties.set_function || self.is_multilinear() {
            return true;
        }
        let is_unit_box = self.lower.is_all(0.0) && self.upper.is_all(1.0);
        if self.is_integer() {
            return is_unit_box;
        }
        // An extension of sets is mostly wanted on sets: where elements are counted, and where the empty set is at −∞.
        let wants_sets = self.k.is_some() || self.constraints.groups.is_some() || properties.is_singular();
        let is_implied =
            properties.extends_sets && wants_sets && is_unit_box && self.constraints.oracle.is_none();
        self.exactly || self.discrete.unwrap_or(is_implied)
    }

    /// Whether amounts are whole numbers. Under a budget, that is what "discrete" means in a wide box.
    pub(crate) fn is_integer(&self) -> bool {
        let are_whole = |ends: &PerElement| ends.values().iter().all(|end| end.floor() == *end);
        let is_wide = || {
            self.upper.zip(&self.lower, |upper, lower| upper - lower).values().iter().any(|&span| span > 1.0)
        };
        let is_implied = self.discrete == Some(true) && !self.exactly && self.constraints.count() > 0;
        self.integer || (is_implied && are_whole(&self.lower) && are_whole(&self.upper) && is_wide())
    }

    /// Whether amounts are whole numbers though the caller asked only for a discrete run.
    pub(crate) fn implies_integer(&self) -> bool {
        self.is_integer() && !self.integer
    }

    /// How many elements may join the given ones.
    pub(crate) fn room(&self) -> usize {
        self.k.map_or(usize::MAX, |k| k - self.given.len())
    }

    /// The settings of a run that begins now.
    pub(crate) fn settings(&self, objective: &AnyObjective<'_>) -> Settings {
        let usual_limit = if self.gap.is_some() { u64::MAX } else { DEFAULT_SEARCH_LIMIT };
        Settings {
            discrete: self.is_discrete(objective.properties()),
            seed: self.seed,
            search_limit: self.search_limit.unwrap_or(usual_limit),
            effort: self.effort,
            gap: self.gap,
            workers: self.workers(objective),
            rationing: self.rationing,
        }
    }

    pub(crate) fn workers(&self, objective: &AnyObjective<'_>) -> Workers {
        workers_for(objective, self.threads).until(self.stop())
    }

    pub(crate) fn stop(&self) -> Stop {
        self.started.clone().unwrap_or_else(|| Stop::new(self.time_limit, self.interrupt.clone()))
    }

    /// Starts the clock of the time limit, unless it runs already.
    pub(crate) fn started(self) -> Self {
        let watched = || self.stop().watched_by(Meter::new(self.listener.clone()));
        Self { started: Some(self.started.clone().unwrap_or_else(watched)), ..self }
    }

    /// For a run within this one, which shares its clock and tells nobody of its own progress.
    pub(crate) fn unwatched(self) -> Self {
        Self { started: Some(self.stop().watched_by(Meter::default())), ..self }
    }

    #[cfg(feature = "python")]
    pub(crate) fn without_a_time_limit(self) -> Self {
        Self { time_limit: None, ..self }
    }

    /// For making an answer of what a stopped run has.
    pub(crate) fn winding_up(self) -> Self {
        Self { started: Some(Stop::new(Some(GRACE), None)), bound: false, gap: None, ..self }
    }

    pub(crate) fn epsilon_in_use(&self) -> f64 {
        self.epsilon.unwrap_or(DEFAULT_EPSILON)
    }

    pub(crate) fn samples_in_use(&self) -> usize {
        self.samples.unwrap_or(DEFAULT_SAMPLES)
    }
}
