//! How a run is configured.

mod checks;
mod debug;
mod derived;
mod start;

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use start::Start;

use crate::data::{Element, OwnedElement};
use crate::feasible::{Constraints, LinearConstraint, LinearOracle};
use crate::methods::Offline;
use crate::multilinear::{Partition, Rounding};
use crate::objective::PerElement;
use crate::objective::function::Ledger;
use crate::problem::{OfflineSolver, Rationing};
use crate::runtime::meter::Listener;
use crate::runtime::stop::{Interrupt, Stop};
use crate::solution::Solution;

const DEFAULT_BUFFER: usize = 5000;
/// An upper end from here on most likely stands for none.
const NO_LIMIT: f64 = 1e8;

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
    search_limit: Option<u64>,
    pub(crate) effort: f64,
    pub(crate) buffer: usize,
    pub(crate) start: Option<Start>,
    pub(crate) constraints: Constraints,
    pub(crate) steps: Option<usize>,
    pub(crate) gap: Option<f64>,
    /// Whether the upper end was given.
    pub(crate) has_upper: bool,
    has_open_box: bool,
    pub(crate) lower: PerElement,
    pub(crate) upper: PerElement,
    pub(crate) minimum: PerElement,
    pub(crate) given: Vec<(OwnedElement, f64)>,
    pub(crate) bound: bool,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    time_limit: Option<Duration>,
    interrupt: Option<Interrupt>,
    pub(crate) max_calls: Option<u64>,
    pub(crate) on_failure: Option<Arc<dyn Fn(Solution) + Send + Sync>>,
    /// Set for a run on the caller's function, by the driver or by a front end that will use it again.
    pub(crate) ledger: Option<Arc<Ledger>>,
    rationing: Rationing,
    /// Whether the front end finds the members' order by itself, if that takes long and is ever wanted.
    pub(crate) defers_order: bool,
    /// Whether it is a step of a frontier, or of the search for the cheapest point.
    pub(crate) is_one_of_many: bool,
    pub(crate) listener: Option<Listener>,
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
            search_limit: None,
            effort: 1.0,
            buffer: DEFAULT_BUFFER,
            start: None,
            listener: None,
            built_in: Some(Offline::Auto),
            constraints: Constraints::default(),
            steps: None,
            gap: None,
            has_upper: false,
            has_open_box: false,
            lower: PerElement::Uniform(0.0),
            upper: PerElement::Uniform(1.0),
            minimum: PerElement::Uniform(0.0),
            given: Vec::new(),
            bound: false,
            seed: 0,
            threads: None,
            time_limit: None,
            interrupt: None,
            max_calls: None,
            on_failure: None,
            ledger: None,
            rationing: Rationing::ByTime,
            defers_order: false,
            is_one_of_many: false,
            started: None,
        }
    }
}

impl Options {
    /// The defaults, which search the whole box. Any of [`k`](Self::k), a [`total`](Self::total),
    /// [`groups`](Self::groups) and [`constraints`](Self::constraints) restrict it, alone or together.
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
        self.constraints.set_total(total);
        self
    }

    /// The weight in the total of each id; by default 1. Weights may also
    /// [come with the rows](crate::Rows::with_weights).
    pub fn weights(mut self, weights: &[f64]) -> Self {
        self.constraints.set_weights(PerElement::Each(weights.into()));
        self
    }

    /// Quotas: the amounts in each group add up to at most its capacity.
    pub fn groups(mut self, groups: Partition) -> Self {
        self.constraints.set_groups(groups);
        self
    }

    /// Linear equations and inequalities on the amounts, of any signs, as a matrix with limits. They go with k, a total
    /// and groups. This is the method that most problems want: [`constraint`](Self::constraint) takes a polytope that
    /// is known only by its best vertex in each direction.
    pub fn constraints(mut self, rows: LinearConstraint) -> Self {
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

    /// How much work branch and bound may do, counted in gains. By default 50 million for
    /// [`Offline::Exact`], and no limit for a [`gap`](Self::gap).
    pub fn search_limit(self, search_limit: u64) -> Self {
        Self { search_limit: Some(search_limit), ..self }
    }

    /// Multiplies the work of the local search; by default 1. More effort never gives a worse set.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// A stream of at most this many rows, and 128 MB, is held and solved whole; by default 5,000. A longer one
    /// lets go of them. With 0, only what the sieve keeps is held.
    pub fn buffer(self, buffer: usize) -> Self {
        Self { buffer, ..self }
    }

    /// Tells `listener` the share of [`maximize`](crate::maximize) that is done, as an estimate, and the best value so
    /// far, which is −∞ at first. It is called up to ten times a second, on the thread that called the solver.
    pub fn progress(self, listener: impl Fn(f64, f64) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(move |share, value, _| listener(share, value))), ..self }
    }

    /// One down-closed polytope, known by its best vertex in each direction, in place of any that this method was given
    /// before. A [`Knapsack`](crate::offline::Knapsack) is the same as a [`total`](Self::total), and a [`Partition`] as
    /// [`groups`](Self::groups). The caller's own [`LinearOracle`] goes with no other constraint.
    ///
    /// For equations and inequalities that can be written down, use [`constraints`](Self::constraints).
    pub fn constraint(mut self, constraint: impl LinearOracle) -> Self {
        self.constraints.set_polytope(constraint);
        self
    }

    /// Runs Frank-Wolfe's proven phase with this many steps. By default it takes 100, and runs only where
    /// no bound proves as much.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Searches until the upper bound is above the value by at most this share of it, by branch and bound
    /// if need be. 0 proves the optimum, up to rounding. For a concave objective without k the default is 10⁻⁶.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// The box's lower end, by default 0. k counts the coordinates that are above it.
    pub fn lower(self, lower: f64) -> Self {
        Self { lower: PerElement::Uniform(lower), ..self }
    }

    /// The box's upper end, by default 1. It may be infinite where a constraint bounds the amounts, or where
    /// the objective falls again, as under a cost.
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
        Self {
            has_open_box: upper.values().iter().any(|&end| end >= NO_LIMIT),
            upper,
            has_upper: true,
            ..self
        }
    }

    /// Nothing, or at least this much: each amount that is not [given](Self::given) is 0 or at least `minimum`. The
    /// box must start at 0.
    pub fn minimum(self, minimum: f64) -> Self {
        Self { minimum: PerElement::Uniform(minimum), ..self }
    }

    /// A minimum for each id.
    pub fn minimum_per_element(self, minimum: &[f64]) -> Self {
        Self { minimum: PerElement::Each(minimum.into()), ..self }
    }

    /// Starts the search from these amounts, one for each id. They need not be feasible. If they are, the answer is
    /// never worse.
    pub fn start(self, x: &[f64]) -> Self {
        Self { start: Some(Start::dense(x)), ..self }
    }

    /// The same [start](Self::start) from an earlier answer.
    pub fn start_from(self, solution: &Solution) -> Self {
        Self { start: Some(Start::of(solution)), ..self }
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

    /// The caller's [`Function`](crate::objective::Function) is evaluated at no more than so many points. A run that needs
    /// more ends with the best feasible point among them, and with [`Status::CallLimit`](crate::Status::CallLimit).
    pub fn max_calls(self, max_calls: u64) -> Self {
        Self { max_calls: Some(max_calls), ..self }
    }

    /// If a run on a [`Function`](crate::objective::Function) ends in an error, `rescue` first gets the best feasible point
    /// that it had evaluated, if there is one.
    pub fn on_failure(self, rescue: impl Fn(Solution) + Send + Sync + 'static) -> Self {
        Self { on_failure: Some(Arc::new(rescue)), ..self }
    }

    /// Ends the run with the best answer so far once `should_stop` says so. It is called often, and
    /// on the thread that called the solver.
    pub fn interrupt(self, should_stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { interrupt: Some(Arc::new(should_stop)), ..self }
    }
}
