//! How a run is configured.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use crate::data::{Element, OwnedElement};
use crate::error::{Error, Result, require, require_non_negative, require_positive};
use crate::limits;
use crate::multilinear::{DEFAULT_SAMPLES, Partition, Rounding};
use crate::objective::point::workers_for;
use crate::objective::{AnyObjective, Objective, PerElement, Properties};
use crate::offline::feasible::Constraints;
use crate::offline::{Linear, LinearOracle, Offline, OfflineSolver, Settings};
use crate::stop::{Interrupt, Stop};
use crate::workers::Workers;

const DEFAULT_EPSILON: f64 = 0.05;
const DEFAULT_STEPS: usize = 100;
const MOST_THREADS: usize = 1024;
const MOST_STEPS: usize = 1_000_000;

/// The method of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// One pass under k, and perhaps a total: the thesis's Algorithms 4 and 6, or 1 and 2 in a
    /// discrete run. See [`Stream`](crate::Stream).
    #[default]
    Stream,
    /// One pass on the multilinear extension, then a rounding: the thesis's Algorithm 3. The answer
    /// is a set of at most k elements.
    Multilinear,
    /// All the elements at once: the [offline solver](Options::offline) under k alone, and otherwise
    /// the search that suits the constraints.
    Offline,
    /// The whole box: double greedy (Bian, Buhmann and Krause 2019; for sets Buchbinder et al.
    /// 2012), then coordinate ascent. The ratio is ½, for two line searches on each element.
    DoubleGreedy,
    /// Under upper limits other than k; see [`FrankWolfe`](crate::offline::FrankWolfe). For sets it
    /// solves the multilinear relaxation, and rounds that.
    FrankWolfe,
}

/// How a stream finds the best amount of an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineSearch {
    /// A closed form, a search on the slope, or the certified search: the first that the objective allows.
    #[default]
    Auto,
    /// Algorithm 5, which makes the stream Algorithm 6 as printed.
    Grid,
}

/// The options of [`maximize`](crate::maximize) and of a [`Stream`](crate::Stream), which check them.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) k: Option<usize>,
    pub(crate) algorithm: Option<Algorithm>,
    discrete: Option<bool>,
    pub(crate) exactly: bool,
    integer: bool,
    pub(crate) epsilon: Option<f64>,
    pub(crate) tau: Option<f64>,
    pub(crate) thesis_parameters: bool,
    pub(crate) line_search: LineSearch,
    pub(crate) low_memory: bool,
    pub(crate) rounding: Rounding,
    pub(crate) samples: Option<usize>,
    pub(crate) offline: Arc<dyn OfflineSolver>,
    /// Which one `offline` is, unless it is the caller's own.
    pub(crate) built_in: Option<Offline>,
    search_limit: u64,
    pub(crate) constraints: Constraints,
    pub(crate) steps: Option<usize>,
    gap: Option<f64>,
    /// Whether the upper end was given.
    has_upper: bool,
    pub(crate) lower: PerElement,
    pub(crate) upper: PerElement,
    pub(crate) given: Vec<(OwnedElement, f64)>,
    bound: bool,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    time_limit: Option<Duration>,
    interrupt: Option<Interrupt>,
    /// Set once the clock runs, for a run that has several phases.
    started: Option<Stop>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            k: None,
            algorithm: None,
            discrete: None,
            exactly: false,
            integer: false,
            epsilon: None,
            tau: None,
            thesis_parameters: false,
            line_search: LineSearch::Auto,
            low_memory: false,
            rounding: Rounding::Pipage,
            samples: None,
            offline: Arc::new(Offline::Auto),
            search_limit: 50_000_000,
            built_in: Some(Offline::Auto),
            constraints: Constraints::default(),
            steps: None,
            gap: None,
            has_upper: false,
            lower: PerElement::Uniform(0.0),
            upper: PerElement::Uniform(1.0),
            given: Vec::new(),
            bound: false,
            seed: 0,
            threads: None,
            time_limit: None,
            interrupt: None,
            started: None,
        }
    }
}

impl Options {
    /// The defaults, which search the whole box. Any of [`k`](Self::k), a [`total`](Self::total),
    /// [`groups`](Self::groups) and [`linear`](Self::linear) rows restrict it, alone or together.
    pub fn new() -> Self {
        Self::default()
    }

    /// At most `k` coordinates may be non-zero.
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// The answer is a set of exactly k elements, even if some of them lower the value.
    pub fn exactly(self, exactly: bool) -> Self {
        Self { exactly, ..self }
    }

    /// A budget: Σ weightₑ·xₑ ≤ `total`.
    pub fn total(mut self, total: f64) -> Self {
        (self.constraints.total, self.constraints.replaceable.0) = (Some(total), false);
        self
    }

    /// The weight in the total of each id; by default 1. Weights may also
    /// [come with the rows](crate::Rows::with_weights).
    pub fn weights(mut self, weights: &[f64]) -> Self {
        self.constraints.weights = PerElement::Each(weights.into());
        self
    }

    /// Quotas: the amounts in each group add up to at most its capacity.
    pub fn groups(mut self, groups: Partition) -> Self {
        (self.constraints.groups, self.constraints.group_names) = (Some(groups), Arc::default());
        self.constraints.replaceable.1 = false;
        self
    }

    /// Linear equations and inequalities on the amounts.
    pub fn linear(mut self, rows: Linear) -> Self {
        self.constraints.linear = Some(Arc::new(rows));
        self
    }

    /// Every amount is a whole number within the box.
    pub fn integer(self, integer: bool) -> Self {
        Self { integer, ..self }
    }

    /// The method. By default the stream under k alone, and otherwise the one that suits the constraints.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// Coordinates are 0 or 1, which makes the objective a set function. That is the default for
    /// `Cut`, `Coverage`, `FacilityLocation` and `Entropy` under k or groups.
    pub fn discrete(self, discrete: bool) -> Self {
        Self { discrete: Some(discrete), ..self }
    }

    /// ε in (0, 1\], by default 0.05: a stream's ratio is at least α/(1 + α) − ε, or ½ − ε for a
    /// monotone objective.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// A known estimate τ of the optimum, so that the stream keeps one rung in place of a ladder.
    pub fn tau(self, tau: f64) -> Self {
        Self { tau: Some(tau), ..self }
    }

    /// The constants printed in the thesis, which keep some 30 times as many solutions for the same ε.
    pub fn thesis_parameters(self, thesis_parameters: bool) -> Self {
        Self { thesis_parameters, ..self }
    }

    /// How a stream finds the best amount of an element.
    pub fn line_search(self, line_search: LineSearch) -> Self {
        Self { line_search, ..self }
    }

    /// Drops each rung as soon as the proof allows. The ratio stays, and the value may fall a little.
    pub fn low_memory(self, low_memory: bool) -> Self {
        Self { low_memory, ..self }
    }

    /// The rounding of [`Algorithm::Multilinear`].
    pub fn rounding(self, rounding: Rounding) -> Self {
        Self { rounding, ..self }
    }

    /// How many sets stand for a multilinear extension that has to be sampled; by default 64.
    pub fn samples(self, samples: usize) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// The offline solver: an [`Offline`], by default `Auto`, or the caller's own.
    pub fn offline(self, solver: impl OfflineSolver + 'static) -> Self {
        Self { built_in: (&solver as &dyn Any).downcast_ref().copied(), offline: Arc::new(solver), ..self }
    }

    /// How many gains [`Offline::Exact`] may evaluate; by default 50 million.
    pub fn search_limit(self, search_limit: u64) -> Self {
        Self { search_limit, ..self }
    }

    /// A down-closed polytope, in place of any that this method was given before: a [`Knapsack`](crate::offline::Knapsack),
    /// a [`Partition`], or the caller's own, which goes with no other constraint.
    pub fn constraint(self, constraint: impl LinearOracle) -> Self {
        Self { constraints: self.constraints.with_polytope(constraint), ..self }
    }

    /// Runs Frank-Wolfe's proven phase with this many steps. By default it takes 100, and runs only where
    /// no bound proves as much.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Searches until the upper bound is above the value by at most this share of it. For a concave
    /// objective without k the default is 10⁻⁶.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// The box's lower end, by default 0. k counts the coordinates that are above it.
    pub fn lower(self, lower: f64) -> Self {
        Self { lower: PerElement::Uniform(lower), ..self }
    }

    /// The box's upper end, by default 1. It may be infinite where a constraint bounds the amounts.
    pub fn upper(self, upper: f64) -> Self {
        self.upper_ends(PerElement::Uniform(upper))
    }

    /// A lower end for each id.
    pub fn lower_per_element(self, lower: &[f64]) -> Self {
        Self { lower: PerElement::Each(lower.into()), ..self }
    }

    /// An upper end for each id.
    pub fn upper_per_element(self, upper: &[f64]) -> Self {
        self.upper_ends(PerElement::Each(upper.into()))
    }

    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn lower_ends(self, lower: PerElement) -> Self {
        Self { lower, ..self }
    }

    pub(crate) fn upper_ends(self, upper: PerElement) -> Self {
        Self { upper, has_upper: true, ..self }
    }

    /// Elements that are already chosen, with their amounts. They stay as they are, count towards k
    /// or the constraint, and are part of the solution; the optimum is the best point that has them.
    pub fn given<'e>(self, chosen: impl IntoIterator<Item = (Element<'e>, f64)>) -> Self {
        Self { given: chosen.into_iter().map(|(element, amount)| (element.into(), amount)).collect(), ..self }
    }

    /// Also computes [`Solution::upper_bound`](crate::Solution::upper_bound).
    pub fn bound(self, bound: bool) -> Self {
        Self { bound, ..self }
    }

    /// The seed of every random choice; by default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of threads, by default one for each processor. The result does not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Ends the run with the best answer so far, this long after it began.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit: Some(time_limit), ..self }
    }

    /// Ends the run with the best answer so far once `should_stop` says so. It is called often, and
    /// on the thread that called the solver.
    pub fn interrupt(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { interrupt: Some(Arc::new(should_stop)), ..self }
    }

    /// The options with the defaults that depend on the objective. A design is solved whole and bounded,
    /// and under a total its amounts have no upper end.
    pub(crate) fn for_objective(mut self, properties: Properties) -> Result<Self> {
        let columns = properties.least_support;
        if columns == 0 {
            return Ok(self);
        } else if self.constraints.total.is_some() && !self.has_upper && !self.is_asked_for_a_set() {
            self = self.upper(f64::INFINITY);
        }
        let range = format!("at least the design's {columns} columns, since fewer runs are singular");
        require(
            self.k.is_none_or(|k| k >= columns) || !self.lower.is_all(0.0),
            "k",
            &range,
            self.k.unwrap_or(0),
        )?;
        let algorithm = self.algorithm.or((!self.tunes_stream()).then_some(Algorithm::Offline));
        Ok(Self { algorithm, bound: self.bound || properties.is_design, ..self })
    }

    fn is_asked_for_a_set(&self) -> bool {
        self.exactly || self.is_multilinear() || (self.discrete == Some(true) && !self.integer)
    }

    pub(crate) fn wants_bound(&self) -> bool {
        self.bound || self.gap.is_some()
    }

    pub(crate) fn steps_in_use(&self) -> usize {
        self.steps.unwrap_or(DEFAULT_STEPS)
    }

    pub(crate) fn is_streaming(&self) -> bool {
        let is_k_alone =
            self.constraints.count() == 0 && !self.exactly && !self.integer && self.gap.is_none();
        self.algorithm.map_or(self.k.is_some() && (is_k_alone || self.tunes_stream()), |algorithm| {
            matches!(algorithm, Algorithm::Stream | Algorithm::Multilinear)
        })
    }

    /// For elements that can be read only once: the stream, unless another algorithm was asked for.
    pub(crate) fn streaming(self) -> Self {
        Self { algorithm: self.algorithm.or(Some(Algorithm::Stream)), ..self }
    }

    pub(crate) fn is_multilinear(&self) -> bool {
        self.algorithm == Some(Algorithm::Multilinear)
    }

    fn tunes_stream(&self) -> bool {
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
        let is_unit_box = self.lower.is_all(0.0) && self.upper.is_all(1.0);
        let counts_elements = self.k.is_some() || self.constraints.groups.is_some();
        let is_implied =
            properties.extends_sets && counts_elements && is_unit_box && self.constraints.oracle.is_none();
        properties.set_function
            || self.is_multilinear()
            || if self.is_integer() {
                is_unit_box
            } else {
                self.exactly || self.discrete.unwrap_or(is_implied)
            }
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
        Settings {
            discrete: self.is_discrete(objective.properties()),
            seed: self.seed,
            search_limit: self.search_limit,
            gap: self.gap,
            workers: self.workers(objective),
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
        Self { started: Some(self.stop()), ..self }
    }

    /// For making an answer of what a stopped run has.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn winding_up(self) -> Self {
        Self { started: Some(Stop::new(Some(crate::stop::GRACE), None)), bound: false, gap: None, ..self }
    }

    pub(crate) fn epsilon_in_use(&self) -> f64 {
        self.epsilon.unwrap_or(DEFAULT_EPSILON)
    }

    pub(crate) fn samples_in_use(&self) -> usize {
        self.samples.unwrap_or(DEFAULT_SAMPLES)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if let Some(k) = self.k {
            require(k > 0, "k", "at least 1", k)?;
            limits::SUPPORT.check(k as u128)?;
            require(k >= self.given.len(), "k", "at least the number of given elements", k)?;
        }
        let epsilon = self.epsilon_in_use();
        require(epsilon > 0.0 && epsilon <= 1.0, "epsilon", "in (0, 1]", epsilon)?;
        limits::INVERSE_EPSILON.check(epsilon.recip().round() as u128)?;
        self.tau.map_or(Ok(()), |tau| require_positive("tau", tau))?;
        let threads = self.threads.unwrap_or(1);
        require((1..=MOST_THREADS).contains(&threads), "threads", "from 1 to 1024", threads)?;
        require(
            (1..=MOST_STEPS).contains(&self.steps_in_use()),
            "steps",
            "from 1 to 1000000",
            self.steps_in_use(),
        )?;
        self.gap.map_or(Ok(()), |gap| require_non_negative("gap", gap))?;
        self.constraints.check()?;
        self.conflict().map_or(Ok(()), |conflict| Err(Error::unsupported(conflict)))
    }

    /// Why a stream cannot take these constraints, if it cannot.
    pub(crate) fn beyond_a_stream(&self) -> Option<&'static str> {
        let Constraints { total, groups, linear, oracle, .. } = &self.constraints;
        Some(if groups.is_some() || linear.is_some() || oracle.is_some() || self.is_integer() {
            "a stream takes k and a total; groups, linear constraints and whole amounts need all the data, so use the offline algorithm"
        } else if self.gap.is_some() {
            "closing a gap needs all the data, so use the offline algorithm"
        } else if self.k.is_none() {
            "a stream needs k, the most coordinates that may be non-zero; without it, use the offline algorithm"
        } else if self.exactly && total.is_some() {
            "exactly k within a total needs all the data, so use the offline algorithm"
        } else if total.is_some() && (self.follows_thesis() || self.is_multilinear()) {
            "tau, the thesis's parameters, the grid search and the multilinear algorithm take k alone, and no total"
        } else {
            return None;
        })
    }

    fn conflict(&self) -> Option<&'static str> {
        let (kinds, has_k) = (self.constraints.count(), self.k.is_some());
        Some(match self.algorithm {
            _ if self.exactly && !has_k => "exactly needs k",
            _ if self.exactly && (self.discrete == Some(false) || self.integer) => {
                "exactly k is for sets, and goes with neither continuous nor integer amounts"
            }
            _ if self.constraints.oracle.is_some() && (has_k || kinds > 1 || self.integer) => {
                "a linear oracle goes with no other constraint; state the polytope as linear rows"
            }
            _ if self.is_streaming() => return self.beyond_a_stream(),
            _ if self.tunes_stream() => {
                "tau, the thesis's parameters, low memory and the grid search apply only to a stream, under k"
            }
            Some(Algorithm::FrankWolfe) if has_k || self.integer => {
                "Frank-Wolfe takes a total or another constraint, not k or whole amounts; leave the algorithm out"
            }
            Some(Algorithm::FrankWolfe) if kinds == 0 => "Frank-Wolfe needs a total or another constraint",
            Some(Algorithm::DoubleGreedy) if has_k || kinds > 0 => {
                "double greedy searches the whole box and takes no k or other constraint; leave the algorithm out"
            }
            _ => return None,
        })
    }
}
