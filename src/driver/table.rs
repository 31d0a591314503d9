//! The one table that chooses a run's method, from its options and the shape of its problem.
//!
//! A method may then choose among its own solvers by what the objective declares, such as concavity or a closed form.

use super::Data;
use crate::bounds::relaxations::Grid;
use crate::error::{Error, Result};
use crate::guarantee::Guarantee;
use crate::methods::{Offline, amounts, costly, gap, integers, minimums, relaxation, sets, smooth};
use crate::model::CompiledModel;
use crate::model::options::{Algorithm, Options};
use crate::multilinear::Multilinear;
use crate::objective::{Objective, Properties};
use crate::problem::{Found, Problem, effort};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// One pass of the sieve.
    Stream,
    /// Facility location without its table of similarities.
    NearNeighbours,
    Offline(OfflineMethod),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OfflineMethod {
    /// The offline solver of the options.
    UnderK,
    /// An ascent, or double greedy where that is better or adds a guarantee.
    OnTheBox,
    DoubleGreedy,
    /// The working-set ascent, and continuous greedy where that adds a guarantee.
    InAPolytope,
    /// Continuous greedy and pairwise steps.
    FrankWolfe,
    /// Frank-Wolfe on the multilinear extension, then pipage rounding.
    RoundedRelaxation,
    /// Greedy and exchanges.
    Sets,
    /// Local ascents from several starts.
    Amounts,
    /// Exchanges of units near the best fractional point.
    Integers,
    /// Amounts of the caller's own function, for as few calls as may be.
    Costly,
}

/// What a coordinate may be.
#[derive(Clone, Copy)]
enum Values {
    Sets,
    Integers,
    Amounts,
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
    pub fn choose(options: &Options, properties: Properties, data: Data<'_>) -> Self {
        let values = if options.is_discrete(properties) {
            Values::Sets
        } else if options.is_integer() {
            Values::Integers
        } else {
            Values::Amounts
        };
        let limits = match (options.k, options.constraints.count()) {
            (None, 0) => Limits::BoxAlone,
            (Some(_), 0) if !options.exactly => Limits::KAlone,
            (None, 1) if options.constraints.linear.is_none() => Limits::OnePolytope,
            _ => Limits::Several,
        };
        // An ascent must project, which an oracle cannot, and has no steps to be told.
        let needs_vertices = options.constraints.oracle.is_some() || options.steps.is_some();
        let in_a_polytope =
            if needs_vertices { OfflineMethod::FrankWolfe } else { OfflineMethod::InAPolytope };

        Self::Offline(match (options.algorithm, values, limits) {
            _ if options.is_streaming() => return Self::Stream,
            (_, Values::Sets, _) if suits_near_neighbours(options, data) => return Self::NearNeighbours,
            (_, Values::Integers, _) => OfflineMethod::Integers,
            (_, Values::Amounts, _) if suits_few_calls(options, properties, limits) => OfflineMethod::Costly,
            (Some(Algorithm::FrankWolfe), Values::Sets, _) => OfflineMethod::RoundedRelaxation,
            (Some(Algorithm::FrankWolfe), Values::Amounts, _) => in_a_polytope,
            (Some(Algorithm::DoubleGreedy), _, _) => OfflineMethod::DoubleGreedy,
            (_, _, Limits::BoxAlone) => OfflineMethod::OnTheBox,
            (_, _, Limits::KAlone) => OfflineMethod::UnderK,
            (_, Values::Sets, _) => OfflineMethod::Sets,
            (_, Values::Amounts, Limits::OnePolytope) => in_a_polytope,
            (_, Values::Amounts, Limits::Several) => OfflineMethod::Amounts,
        })
    }
}

/// Thinning a relaxation of more coordinates than this would take more calls than greedy does.
const MOST_THINNED: usize = 2000;

/// Whether the objective is a function of the caller's for which no method was asked for, and whose best amounts need not
/// be at the box's ends.
fn suits_few_calls(options: &Options, properties: Properties, limits: Limits) -> bool {
    let Some(len) = properties.size else { return false };
    let is_the_default = matches!(options.algorithm, None | Some(Algorithm::Offline))
        && options.built_in == Some(Offline::Auto)
        && options.steps.is_none()
        && options.constraints.oracle.is_none();
    let is_an_extension = properties.multilinear || properties.sampling.is_some();
    let takes_whole_steps = properties.monotone && matches!(limits, Limits::BoxAlone | Limits::KAlone);
    let is_too_wide = options.k.is_some() && len > MOST_THINNED;
    options.rations_calls() && is_the_default && !(is_an_extension || takes_whole_steps || is_too_wide)
}

/// That search is among some of the candidates, so it takes only constraints that fewer of them can meet too.
fn suits_near_neighbours(options: &Options, data: Data<'_>) -> bool {
    let Data::Candidates(candidates) = data else { return false };
    let is_the_default = options.algorithm == Some(Algorithm::Offline)
        && options.built_in == Some(Offline::Auto)
        && options.gap.is_none();
    let is_unit_box = options.lower.is_all(0.0) && options.upper.is_all(1.0);
    let has_plain_constraints = options.constraints.linear.is_none() && options.constraints.oracle.is_none();
    is_the_default && is_unit_box && has_plain_constraints && candidates.are_best_left_untabulated()
}

impl OfflineMethod {
    /// Runs the method, and then closes its gap if that is asked for.
    pub fn run(self, model: &CompiledModel<'_, '_>, problem: &Problem<'_>) -> Result<Found> {
        // The presolve may have found that all the constraints on a set only count its elements.
        let set = &problem.feasible;
        let method =
            if self == Self::Sets && set.is_only_k() && set.oracle.is_none() { Self::UnderK } else { self };
        if problem.k() == 0 && set.admits(&[]) && method != Self::UnderK {
            return Ok(Found::new(Vec::new(), Guarantee::Optimal));
        }
        let options = model.options();
        let levels = if method == Self::Integers { model.spans() } else { Vec::new() };
        let grid = if method == Self::Integers { Grid::Levels(&levels) } else { Grid::of(problem) };
        let solve = |problem: &Problem<'_>| method.solve(options, problem, &levels);
        let found = if set.has_minimums() {
            let ledger = if options.rations_calls() { options.ledger.as_deref() } else { None };
            minimums::solve(problem, grid, ledger, solve)
        } else {
            solve(problem)
        };
        let found = no_worse_than_the_start(found, model, problem)?;

        // The exact solver has searched already, where it is the method's own.
        let is_exact = options.built_in == Some(Offline::Exact)
            && matches!(options.algorithm, None | Some(Algorithm::Offline));
        let closes_its_gap =
            method == Self::Costly || (is_exact && matches!(method, Self::UnderK | Self::Sets));
        let has_searched = closes_its_gap && !set.has_minimums();
        let is_asked_for = options.gap.is_some() || (is_exact && set.oracle.is_none());
        if !is_asked_for || has_searched || found.is_optimal() {
            return Ok(found);
        }
        let closed =
            problem.value(&found.members).and_then(|value| gap::close(problem, found.clone(), value, grid));
        Ok(problem.unless_stopped(closed.map(Some))?.unwrap_or(found))
    }

    fn solve(self, options: &Options, problem: &Problem<'_>, levels: &[f64]) -> Result<Found> {
        let steps = options.steps_in_use();
        match self {
            Self::UnderK => problem.solve_with(&*options.offline),
            Self::OnTheBox => smooth::on_box(problem),
            Self::DoubleGreedy => smooth::as_double_greedy(problem),
            Self::InAPolytope | Self::FrankWolfe if !problem.feasible.is_down_closed() => {
                Err(Error::unsupported(NOT_DOWN_CLOSED))
            }
            Self::InAPolytope => smooth::in_polytope(problem, steps),
            Self::FrankWolfe => relaxation::solve(problem, steps, effort::ASCENT, options.wants_bound()),
            Self::RoundedRelaxation => rounded(options, problem)?.ok_or(Error::unsupported(NO_MATROID)),
            Self::Sets if problem.feasible.oracle.is_some() => Err(Error::unsupported(SETS_BY_AN_ORACLE)),
            Self::Sets => sets_with_a_ratio(options, problem),
            Self::Amounts => amounts::solve(problem, steps),
            Self::Integers => integers::solve(problem, levels),
            Self::Costly => {
                let ledger =
                    options.ledger.as_ref().expect("the table has chosen this method for the ledger");
                costly::solve(problem, ledger, costly::Wishes { bound: options.wants_bound(), steps })
            }
        }
    }
}

/// What is proven of a point holds for a better one. A run that is stopped before it has a point still has the start.
fn no_worse_than_the_start(
    found: Result<Found>,
    model: &CompiledModel<'_, '_>,
    problem: &Problem<'_>,
) -> Result<Found> {
    let start = model.start();
    let set = &problem.feasible;
    let has_steps = model.settings.discrete || model.options().is_integer();
    let is_feasible = if has_steps { set.admits_as_answer(&start) } else { set.admits(&start) };
    if model.options().start.is_none() || !is_feasible || set.oracle.is_some() {
        return found;
    }
    let start = Found::unproven(start);
    let Some(found) = problem.unless_stopped(found.map(Some))? else { return Ok(start) };
    let combined = found.clone().combined_with(start, problem);
    Ok(problem.unless_stopped(combined.map(Some))?.unwrap_or(found))
}

const NOT_DOWN_CLOSED: &str =
    "Frank-Wolfe takes only upper limits with coefficients of at least 0; leave the algorithm out";
const NO_MATROID: &str = "the relaxation can be rounded only under a total without weights, or groups, on the box [0, 1]; leave the algorithm out";
const SETS_BY_AN_ORACLE: &str =
    "a linear oracle cannot tell which sets are feasible; state the polytope as linear constraints";

/// Under quotas the rounded relaxation runs too, if no bound has shown its ratio.
fn sets_with_a_ratio(options: &Options, problem: &Problem<'_>) -> Result<Found> {
    let found = sets::solve(problem, options.built_in.unwrap_or(Offline::Auto))?;
    if found.falls_short_of(relaxation::ideal_ratio(problem), problem)
        && problem.objective().properties().sampling.is_none()
        && let Some(proven) = rounded(options, problem)?
    {
        return found.combined_with(proven, problem);
    }
    Ok(found)
}

/// `None` unless the feasible sets are a matroid's.
fn rounded(options: &Options, problem: &Problem<'_>) -> Result<Option<Found>> {
    if problem.feasible.oracle.is_some() {
        return Ok(None);
    }
    let Some(matroid) = problem.feasible.matroid(problem.elements.iter().map(|element| element.id())) else {
        return Ok(None);
    };
    let extension =
        Multilinear::of(problem.objective().clone()).sampling(options.samples_in_use(), options.seed)?;
    relaxation::rounded(problem, &matroid, extension, options.steps_in_use()).map(Some)
}
