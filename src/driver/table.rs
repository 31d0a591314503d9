//! Which solver runs on a problem whose elements are all at hand.

use crate::bounds;
use crate::error::{Error, Result};
use crate::feasible::FeasibleSet;
use crate::guarantee::Guarantee;
use crate::methods::Offline;
use crate::methods::{amounts, relaxation, sets, smooth, whole_amounts};
use crate::model::options::{Algorithm, Options};
use crate::model::presolve::Frame;
use crate::multilinear::Multilinear;
use crate::objective::Objective;
use crate::problem::{Found, Problem, effort};
use crate::runtime::stop::Status;
use crate::solvers::branch_and_bound::{self, Goal};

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
                whole_amounts::solve(problem, &levels(frame, problem))
            }
        }
    }

    /// Branch and bound from what the method has found, if a gap is asked for and still open.
    pub fn close_gap(self, frame: &Frame<'_>, problem: &Problem<'_>, mut found: Found) -> Result<Found> {
        let (options, properties, value) =
            (&frame.options, problem.objective().properties(), problem.value(&found.members)?);
        let is_exact = options.built_in == Some(Offline::Exact)
            && matches!(options.algorithm, None | Some(Algorithm::Offline));
        let has_searched = is_exact && matches!(self, Self::UnderK | Self::Sets);
        let asked =
            options
                .gap
                .or((is_exact && problem.feasible.oracle.is_none())
                    .then(|| branch_and_bound::usual_gap(problem)));
        let Some(gap) = asked.filter(|_| !has_searched && found.guarantee != Guarantee::Optimal) else {
            return Ok(found);
        };
        let is_open = |bound: f64| bound - value > gap * value.abs();
        if is_open(found.bound) && gap > 0.0 && problem.closed_form().is_none() {
            found.bound = found.bound.min(bounds::general(problem, &found.members)?);
        }
        // An ascent has come as near to a concave optimum as any search could.
        let is_convex = properties.concave
            && properties.has_exact_slopes()
            && !problem.is_on_sets()
            && !problem.feasible.limits_support();
        if !is_open(found.bound) || (is_convex && self != Self::WholeAmounts) {
            return Ok(found);
        }
        let levels = (self == Self::WholeAmounts).then(|| levels(frame, problem));
        let goal =
            Goal { gap, allowance: problem.search_limit(), levels: levels.as_deref(), is_thorough: true };
        let proof = branch_and_bound::search(problem, found.members, goal)?;
        let bound = found.bound.min(proof.bound);
        let shown = Guarantee::by_bound(problem.value(&proof.members)?, bound);
        let guarantee = match () {
            () if proof.is_optimal => Guarantee::Optimal,
            () if properties.non_negative && shown.ratio() > found.guarantee.ratio() => shown,
            () => found.guarantee,
        };
        let status = if proof.is_finished { found.status } else { Status::SearchLimit };
        Ok(Found { members: proof.members, guarantee, bound, status })
    }
}

/// For whole amounts: each coordinate's steps from 0 to 1.
fn levels(frame: &Frame<'_>, problem: &Problem<'_>) -> Vec<f64> {
    problem.elements.iter().map(|&element| frame.span(element)).collect()
}

/// `None` unless the feasible sets are a matroid's.
fn rounded(options: &Options, problem: &Problem<'_>) -> Result<Option<Found>> {
    let (set, ids) = (&problem.feasible, problem.elements.iter().map(|element| element.id()));
    let Some(matroid) = set.matroid(ids).filter(|_| set.oracle.is_none()) else { return Ok(None) };
    let extension =
        Multilinear::of(problem.objective().clone()).sampling(options.samples_in_use(), options.seed)?;
    relaxation::rounded(problem, &matroid, extension, options.steps_in_use()).map(Some)
}
