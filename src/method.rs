//! Which solver runs on a problem whose elements are all at hand.

use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::multilinear::Multilinear;
use crate::objective::Objective;
use crate::offline::feasible::FeasibleSet;
use crate::offline::method::{amounts, relaxation, sets, smooth, whole_amounts};
use crate::offline::{Found, Offline, Problem, effort};
use crate::options::{Algorithm, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The offline solver of the options.
    UnderK,
    /// Double greedy, or an ascent where that is enough.
    OnTheBox,
    /// The working-set ascent, after continuous greedy where that adds a guarantee.
    InAPolytope,
    /// Continuous greedy and pairwise steps, for an oracle or a given number of steps.
    FrankWolfe,
    /// Frank-Wolfe on the multilinear extension, then pipage rounding.
    RoundedRelaxation,
    /// Greedy and exchanges.
    Sets,
    /// Local ascents from several starts.
    Amounts,
    WholeAmounts,
}

#[derive(Clone, Copy)]
enum Values {
    Sets,
    Whole,
    Any,
}

#[derive(Clone, Copy)]
enum Limits {
    BoxAlone,
    KAlone,
    /// A total, groups or the caller's oracle, whose best vertex is cheap.
    OnePolytope,
    Several,
}

impl Method {
    pub fn choose(options: &Options, set: &FeasibleSet, is_discrete: bool) -> Self {
        let values = match (is_discrete, options.is_integer()) {
            (true, _) => Values::Sets,
            (_, true) => Values::Whole,
            _ => Values::Any,
        };
        let kinds = options.constraints.count();
        let limits = match (options.k, kinds) {
            (None, 0) => Limits::BoxAlone,
            _ if set.is_only_k() && set.oracle.is_none() && (kinds == 0 || is_discrete) => Limits::KAlone,
            (None, 1) if options.constraints.linear.is_none() => Limits::OnePolytope,
            _ => Limits::Several,
        };
        let in_polytope = if set.oracle.is_some() || options.steps.is_some() {
            Self::FrankWolfe
        } else {
            Self::InAPolytope
        };
        match (options.algorithm, values, limits) {
            (_, Values::Whole, _) => Self::WholeAmounts,
            (Some(Algorithm::FrankWolfe), Values::Sets, _) => Self::RoundedRelaxation,
            (Some(Algorithm::FrankWolfe), Values::Any, _) => in_polytope,
            (_, _, Limits::BoxAlone) => Self::OnTheBox,
            (_, _, Limits::KAlone) => Self::UnderK,
            (_, Values::Sets, _) => Self::Sets,
            (_, Values::Any, Limits::OnePolytope) => in_polytope,
            (_, Values::Any, Limits::Several) => Self::Amounts,
        }
    }

    pub fn run(self, frame: &Frame<'_>, problem: &Problem<'_>) -> Result<Found> {
        let (options, set) = (&frame.options, &problem.feasible);
        match self {
            Self::UnderK => problem.solve_with(&*options.offline),
            Self::OnTheBox => smooth::on_box(problem, options.algorithm == Some(Algorithm::DoubleGreedy)),
            Self::InAPolytope | Self::FrankWolfe if !set.is_down_closed() => Err(Error::unsupported(
                "Frank-Wolfe takes only upper limits with coefficients of at least 0; leave the algorithm out",
            )),
            Self::InAPolytope => smooth::in_polytope(problem, options.steps_in_use()),
            Self::FrankWolfe => relaxation::continuous(problem, options.steps_in_use(), effort::ASCENT, options.wants_bound()),
            Self::RoundedRelaxation => rounded(options, problem)?.ok_or(Error::unsupported(
                "the relaxation can be rounded only under a total without weights, or groups, on the box [0, 1]; leave the algorithm out",
            )),
            Self::Sets if set.oracle.is_some() => Err(Error::unsupported(
                "a linear oracle cannot tell which sets are feasible; state the polytope as linear rows",
            )),
            Self::Sets => {
                let found = sets::solve(problem, options.built_in.unwrap_or(Offline::Auto))?;
                let is_exact = problem.objective().properties().sampling.is_none();
                found.or_proven_by(problem, relaxation::ideal_ratio(problem), || if is_exact { rounded(options, problem) } else { Ok(None) })
            }
            Self::Amounts => amounts::solve(problem, options.steps_in_use()),
            Self::WholeAmounts => {
                whole_amounts::solve(problem, &problem.elements.iter().map(|&element| frame.span(element)).collect::<Vec<_>>())
            }
        }
    }
}

/// `None` unless the feasible sets are a matroid's.
fn rounded(options: &Options, problem: &Problem<'_>) -> Result<Option<Found>> {
    let (set, ids) = (&problem.feasible, problem.elements.iter().map(|element| element.id()));
    let Some(matroid) = set.matroid(ids).filter(|_| set.oracle.is_none()) else { return Ok(None) };
    let extension =
        Multilinear::of(problem.objective().clone()).sampling(options.samples_in_use(), options.seed)?;
    relaxation::rounded(problem, &matroid, extension, options.steps_in_use()).map(Some)
}
