//! The solvers under k that come with the crate.

use std::f64::consts::E;

use super::auto;
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::objective::sweep::Member;
use crate::problem::{Answer, Found, OfflineSolver, Problem, ProblemKind};
use crate::solvers::greedy;
use crate::solvers::greedy::guided;

/// The built-in offline solvers. None of them takes an element that gains nothing, and the random ones
/// fill by greedy the places that their draws have left empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Offline {
    /// The solver with the best α for the problem, then a bounded local search, which keeps α.
    /// A discrete problem is solved exactly where a short branch and bound finishes.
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
    /// Branch and bound. α = 1, for amounts to within 10⁻⁶, unless it reaches
    /// [`Options::search_limit`](crate::Options::search_limit); it then claims `Auto`'s ratio.
    Exact,
}

const GREEDY_RATIO: f64 = 1.0 - 1.0 / E;

impl Offline {
    fn run(self, problem: &Problem<'_>) -> Result<Found> {
        let kind = problem.kind();
        let proven = |members: Vec<Member>| {
            let ratio = if problem.was_stopped() { None } else { self.ratio(&kind) };
            Found::new(members, Guarantee::of(ratio, Guarantee::NO_OFFLINE_RATIO))
        };
        let mut found = match self {
            Self::Auto | Self::Exact => auto::solve(problem, Self::Auto.ratio(&kind), self == Self::Exact)?,
            Self::Greedy => proven(greedy::lazy(problem, Vec::new())?),
            Self::Stochastic => proven(greedy::lazy(problem, greedy::stochastic(problem)?)?),
            Self::RandomGreedy => proven(greedy::lazy(problem, greedy::random(problem, &[], 0)?)?),
            Self::Guided => {
                let guided = guided::solve(problem, greedy::lazy(problem, Vec::new())?)?;
                if guided.guarantee.ratio().is_some() { proven(guided.members) } else { guided }
            }
        };

        // All but two start from greedy, whose ratio for a monotone objective needs no luck.
        if !kind.monotone || matches!(self, Self::Stochastic | Self::RandomGreedy) {
            found.guarantee = found.guarantee.in_expectation();
        }
        Ok(found)
    }
}

impl OfflineSolver for Offline {
    fn ratio(&self, kind: &ProblemKind) -> Option<f64> {
        match self {
            Self::Exact => Some(1.0),
            Self::Stochastic => kind.monotone.then_some(GREEDY_RATIO - greedy::STOCHASTIC_FAILURE),
            _ if kind.monotone => Some(GREEDY_RATIO),
            Self::Auto | Self::Guided if kind.discrete => Some(guided::RATIO),
            Self::Auto | Self::RandomGreedy => Some((1.0 - kind.slack) / E),
            Self::Greedy | Self::Guided => None,
        }
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Answer> {
        self.check(&problem.kind())?;
        Answer::of(problem, self.run(problem)?)
    }

    fn check(&self, kind: &ProblemKind) -> Result<()> {
        if kind.discrete || *self != Self::Guided {
            return Ok(());
        }
        Err(Error::unsupported("the guided solver chooses sets, and this run is not discrete; use auto"))
    }
}
