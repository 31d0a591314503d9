//! How a run is configured.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use crate::data::{Element, OwnedElement};
use crate::error::{Error, Result, require, require_positive};
use crate::limits;
use crate::multilinear::{DEFAULT_SAMPLES, Partition, Rounding};
use crate::objective::point::workers_for;
use crate::objective::{AnyObjective, Objective, PerElement, Properties};
use crate::offline::{LinearOracle, Offline, OfflineSolver, Settings};
use crate::stop::{Interrupt, Stop};
use crate::workers::Workers;

const DEFAULT_EPSILON: f64 = 0.05;
const MOST_THREADS: usize = 1024;
const MOST_STEPS: usize = 1_000_000;

/// The method of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// One pass with at most k non-zero coordinates: the thesis's Algorithms 4 and 6, or 1 and 2 in
    /// a discrete run. See [`Stream`](crate::Stream).
    #[default]
    Stream,
    /// One pass on the multilinear extension, then a rounding: the thesis's Algorithm 3. The answer
    /// is a set of at most k elements.
    Multilinear,
    /// The [offline solver](Options::offline) on all the elements, with at most k non-zero coordinates.
    Offline,
    /// The whole box: double greedy (Bian, Buhmann and Krause 2019; for sets Buchbinder et al.
    /// 2012), then coordinate ascent. The ratio is ½, for two line searches on each element.
    DoubleGreedy,
    /// Under a [constraint](Options::constraint); see [`FrankWolfe`](crate::offline::FrankWolfe).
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
    algorithm: Option<Algorithm>,
    discrete: Option<bool>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) tau: Option<f64>,
    pub(crate) thesis_parameters: bool,
    pub(crate) line_search: LineSearch,
    pub(crate) low_memory: bool,
    pub(crate) rounding: Rounding,
    pub(crate) samples: Option<usize>,
    pub(crate) offline: Arc<dyn OfflineSolver>,
    search_limit: u64,
    pub(crate) constraint: Option<Arc<dyn LinearOracle>>,
    pub(crate) steps: usize,
    pub(crate) lower: PerElement,
    pub(crate) upper: PerElement,
    pub(crate) given: Vec<(OwnedElement, f64)>,
    pub(crate) bound: bool,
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
            epsilon: None,
            tau: None,
            thesis_parameters: false,
            line_search: LineSearch::Auto,
            low_memory: false,
            rounding: Rounding::Pipage,
            samples: None,
            offline: Arc::new(Offline::Auto),
            search_limit: 50_000_000,
            constraint: None,
            steps: 100,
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
    /// The defaults, to which a run adds [`k`](Self::k), a [`constraint`](Self::constraint), or
    /// [`Algorithm::DoubleGreedy`].
    pub fn new() -> Self {
        Self::default()
    }

    /// At most `k` coordinates may be non-zero.
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// The method. By default the stream, or Frank-Wolfe under a constraint.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm: Some(algorithm), ..self }
    }

    /// Coordinates are 0 or 1, which makes the objective a set function. That is the default for
    /// `Cut`, `Coverage`, `FacilityLocation` and `Entropy` under k or a partition.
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
        Self { offline: Arc::new(solver), ..self }
    }

    /// How many gains [`Offline::Exact`] may evaluate; by default 50 million.
    pub fn search_limit(self, search_limit: u64) -> Self {
        Self { search_limit, ..self }
    }

    /// A down-closed polytope in place of k: a [`Knapsack`](crate::offline::Knapsack), a
    /// [`Partition`](crate::multilinear::Partition), or the caller's own. A discrete run under a
    /// partition relaxes the set function, solves that, and rounds.
    pub fn constraint(self, constraint: impl LinearOracle) -> Self {
        Self { constraint: Some(Arc::new(constraint)), ..self }
    }

    /// The steps of Frank-Wolfe's proven phase; by default 100.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// The box's lower end, by default 0. k counts the coordinates that are above it.
    pub fn lower(self, lower: f64) -> Self {
        Self { lower: PerElement::Uniform(lower), ..self }
    }

    /// The box's upper end, by default 1.
    pub fn upper(self, upper: f64) -> Self {
        Self { upper: PerElement::Uniform(upper), ..self }
    }

    /// A lower end for each id.
    pub fn lower_per_element(self, lower: &[f64]) -> Self {
        Self { lower: PerElement::Each(lower.into()), ..self }
    }

    /// An upper end for each id.
    pub fn upper_per_element(self, upper: &[f64]) -> Self {
        Self { upper: PerElement::Each(upper.into()), ..self }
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

    /// Sets an option that a front end's user may have left out.
    #[cfg(any(feature = "cli", feature = "python"))]
    pub(crate) fn maybe<T>(self, value: Option<T>, set: fn(Self, T) -> Self) -> Self {
        value.into_iter().fold(self, set)
    }

    pub(crate) fn method(&self) -> Algorithm {
        let implied = if self.constraint.is_some() { Algorithm::FrankWolfe } else { Algorithm::Stream };
        self.algorithm.unwrap_or(implied)
    }

    pub(crate) fn is_streaming(&self) -> bool {
        matches!(self.method(), Algorithm::Stream | Algorithm::Multilinear)
    }

    /// Whether the run looks at the elements other than once and in order.
    pub(crate) fn needs_ground_set(&self) -> bool {
        !self.is_streaming() || self.bound || !self.lower.is_all(0.0)
    }

    /// Whether the answer must be a set.
    pub(crate) fn is_discrete(&self, properties: Properties) -> bool {
        let is_partition =
            self.constraint.as_ref().is_some_and(|constraint| (&**constraint as &dyn Any).is::<Partition>());
        let is_implied = properties.extends_sets
            && (self.k.is_some() || is_partition)
            && self.lower.is_all(0.0)
            && self.upper.is_all(1.0);
        properties.set_function
            || self.method() == Algorithm::Multilinear
            || self.discrete.unwrap_or(is_implied)
    }

    /// How many elements may join the given ones.
    pub(crate) fn room(&self) -> usize {
        self.k.map_or(usize::MAX, |k| k - self.given.len())
    }

    /// The settings of a run that begins now.
    pub(crate) fn settings(&self, objective: &AnyObjective<'_>) -> Settings {
        Settings {
            k: self.room(),
            discrete: self.is_discrete(objective.properties()),
            seed: self.seed,
            search_limit: self.search_limit,
            workers: self.workers(objective),
        }
    }

    pub(crate) fn workers(&self, objective: &AnyObjective<'_>) -> Workers {
        workers_for(objective, self.threads).until(self.stop())
    }

    fn stop(&self) -> Stop {
        self.started.clone().unwrap_or_else(|| Stop::new(self.time_limit, self.interrupt.clone()))
    }

    /// Starts the clock of the time limit, unless it runs already.
    pub(crate) fn started(self) -> Self {
        Self { started: Some(self.stop()), ..self }
    }

    /// For making an answer of what a stopped run has.
    #[cfg(any(feature = "cli", feature = "capi", feature = "python"))]
    pub(crate) fn winding_up(self) -> Self {
        Self { started: Some(Stop::new(Some(crate::stop::GRACE), None)), bound: false, ..self }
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
        require((1..=MOST_STEPS).contains(&self.steps), "steps", "from 1 to 1000000", self.steps)?;
        self.conflict().map_or(Ok(()), |conflict| Err(Error::unsupported(conflict)))
    }

    fn conflict(&self) -> Option<&'static str> {
        let is_grid = self.line_search == LineSearch::Grid;
        let tunes_stream = self.tau.is_some() || self.thesis_parameters || self.low_memory || is_grid;
        Some(match (self.method(), self.k.is_some(), self.constraint.is_some()) {
            (Algorithm::FrankWolfe, true, _) => "Frank-Wolfe takes a total or another constraint, not k",
            (Algorithm::FrankWolfe, _, false) => "Frank-Wolfe needs a total or another constraint",
            (Algorithm::DoubleGreedy, true, _) => "double greedy searches the whole box and takes no k",
            (method, _, true) if method != Algorithm::FrankWolfe => {
                "only Frank-Wolfe takes a total or another constraint"
            }
            (Algorithm::Stream | Algorithm::Multilinear | Algorithm::Offline, false, _) => {
                "k, the most coordinates that may be non-zero, is required"
            }
            _ if tunes_stream && !self.is_streaming() => {
                "tau, the thesis's parameters, low memory and the grid search apply only to a stream"
            }
            _ => return None,
        })
    }
}
