//! Solvers that see all their elements at once: on their own, or on the pool that a stream kept.

mod ascent;
mod auto;
mod beside_given;
pub(crate) mod bound;
pub(crate) mod constrained;
pub(crate) mod double_greedy;
mod exact;
mod frank_wolfe;
pub(crate) mod greedy;
mod guided;
mod local_search;
mod matroid_search;
mod minimand;
mod pairwise;
mod polytope;
mod problem;
mod ranking;
mod slopes;
mod tabu;

pub(crate) use beside_given::BesideGiven;
pub(crate) use constrained::Constrained;
pub use frank_wolfe::FrankWolfe;
pub use minimand::{Minimand, from_cost, from_cost_and_gradient};
pub(crate) use polytope::Budgets;
pub use polytope::{Knapsack, LinearOracle};
pub use problem::{Answer, Problem, ProblemKind};
pub(crate) use problem::{Settings, checked_ratio};

use std::f64::consts::E;

use crate::error::{Error, Result};

/// An algorithm for maximizing a DR-submodular function with at most k non-zero coordinates:
/// the thesis's OfflineAlg.
///
/// ```
/// use drsub::offline::{Answer, Offline, OfflineSolver, Problem, ProblemKind};
///
/// /// Greedy, for objectives on which the caller has proven it a ½-approximation.
/// struct Trusted;
///
/// impl OfflineSolver for Trusted {
///     fn ratio(&self, _: &ProblemKind) -> Option<f64> { Some(0.5) }
///     fn solve(&self, problem: &Problem<'_>) -> drsub::Result<Answer> {
///         Ok(Answer::new(Offline::Greedy.solve(problem)?.point().clone()))
///     }
/// }
///
/// let options = drsub::Options::new().k(10).offline(Trusted);
/// ```
pub trait OfflineSolver: Send + Sync {
    /// α in (0, 1\]: the proven ratio of the expected value to the optimum, for non-negative
    /// objectives of this kind. A stream chooses its parameters from it.
    fn ratio(&self, kind: &ProblemKind) -> Option<f64>;

    /// Refuses a kind of problem, before a stream has been read for nothing.
    fn check(&self, _kind: &ProblemKind) -> Result<()> {
        Ok(())
    }

    /// A point with at most k of the problem's elements.
    fn solve(&self, problem: &Problem<'_>) -> Result<Answer>;
}

/// The built-in offline solvers. None of them takes an element that gains nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Offline {
    /// The solver with the best α for the problem, then a bounded local search, which keeps α.
    /// Small discrete problems are solved exactly.
    #[default]
    Auto,
    /// Lazy greedy. α = 1 − 1/e for monotone objectives, and none otherwise; at most nk steps.
    Greedy,
    /// Greedy on a sample of (n/k)·ln 100 elements in each round (Mirzasoleiman et al. 2015).
    /// α = 0.99 − 1/e for monotone objectives, and none otherwise; about 4.6n steps.
    Stochastic,
    /// One of the k best steps at random, k times (Buchbinder et al. 2014, here over coordinates).
    /// α = 1/e, or 1 − 1/e for monotone objectives; at most nk steps.
    RandomGreedy,
    /// Random greedy that at first avoids a local optimum (Chen, Nath, Peng and Kuhnle 2024).
    /// α = 0.385, for discrete problems only; at most nk steps after the local search.
    Guided,
    /// Branch and bound, for discrete problems only. α = 1 unless it reaches
    /// [`Options::search_limit`](crate::Options::search_limit); it then claims `Auto`'s ratio.
    Exact,
}

const GREEDY_RATIO: f64 = 1.0 - 1.0 / E;

impl OfflineSolver for Offline {
    fn ratio(&self, kind: &ProblemKind) -> Option<f64> {
        match self {
            Self::Exact => kind.discrete.then_some(1.0),
            Self::Stochastic => kind.monotone.then_some(GREEDY_RATIO - greedy::STOCHASTIC_FAILURE),
            _ if kind.monotone => Some(GREEDY_RATIO),
            Self::Auto | Self::Guided if kind.discrete => Some(guided::RATIO),
            Self::Auto | Self::RandomGreedy => Some((1.0 - kind.slack) / E),
            Self::Greedy | Self::Guided => None,
        }
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Answer> {
        self.check(&problem.kind())?;
        let proven = |members: Vec<_>, is_proven: bool| {
            problem
                .answer(&members, self.ratio(&problem.kind()).filter(|_| is_proven && !problem.was_stopped()))
        };
        let answer = match self {
            Self::Auto => auto::solve(problem),
            Self::Exact => auto::solve_exactly(problem),
            Self::Greedy => proven(greedy::lazy(problem, Vec::new())?.0, true),
            Self::Stochastic => proven(greedy::stochastic(problem)?, true),
            Self::RandomGreedy => proven(greedy::random(problem, &[], 0)?, true),
            Self::Guided => {
                let (members, is_proven) = guided::solve(problem, greedy::lazy(problem, Vec::new())?.0)?;
                proven(members, is_proven)
            }
        };
        // All but two start from greedy, whose ratio for a monotone objective needs no luck.
        Ok(answer?.certain(problem.kind().monotone && !matches!(self, Self::Stochastic | Self::RandomGreedy)))
    }

    fn check(&self, kind: &ProblemKind) -> Result<()> {
        if kind.discrete || !matches!(self, Self::Guided | Self::Exact) {
            return Ok(());
        }
        Err(Error::unsupported(
            "the guided and exact solvers choose sets: ask for a discrete run, or use auto",
        ))
    }
}
