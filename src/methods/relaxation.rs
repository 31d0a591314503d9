//! A down-closed polytope with no k: Frank-Wolfe, and for sets under a partition its rounding.

use crate::bounds;
use crate::error::Result;
use crate::feasible::LinearOracle;
use crate::guarantee::Guarantee;
use crate::multilinear::{Multilinear, Partition, pipage, pipage_by_gains};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::continuous::frank_wolfe::FrankWolfe;
use crate::solvers::continuous::run::{Run, run};
use crate::solvers::local_search;
use crate::vector::SparseVector;

const TOO_FEW_STEPS: &str = "too few steps of Frank-Wolfe were taken to prove a ratio";
const ROUGH_SLOPES: &str = "Frank-Wolfe's steps on finite differences prove no ratio here; give a gradient, or a box nearer the budget";

/// The run, and the least of its bounds that applies.
fn relax(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    oracle: &dyn LinearOracle,
    (steps, effort): (usize, f64),
) -> Result<(Run, f64)> {
    let properties = objective.properties();
    let solver = FrankWolfe::new(oracle, problem.elements.len(), steps)?;
    let solver = if properties.monotone { solver.monotone() } else { solver };
    // A sampled extension is too rough for a long ascent.
    let effort = if properties.sampling.is_some() { 0.0 } else { effort };
    let found = run(problem, objective, solver, &[], (steps, effort))?;
    let bounds = found.bounds;
    let valid = [
        (true, bounds.always),
        (properties.non_negative, bounds.if_non_negative),
        (properties.concave && properties.has_exact_slopes(), bounds.if_concave),
    ];
    let valid = valid.into_iter().filter(|&(applies, _)| applies && properties.sampling.is_none());
    Ok((found, valid.fold(f64::INFINITY, |least, (_, bound)| least.min(bound))))
}

/// What continuous greedy proves with ever shorter steps.
pub(crate) fn ideal_ratio(problem: &Problem<'_>) -> f64 {
    if problem.kind().monotone { FrankWolfe::MONOTONE_RATIO } else { FrankWolfe::RATIO }
}

/// The ratio that a proven bound shows of a point, up to the one that Frank-Wolfe aims at.
fn ratio_by_bound(problem: &Problem<'_>, members: &[Member], bound: f64) -> Result<f64> {
    let ideal = ideal_ratio(problem);
    Ok(if bound > 0.0 { ideal.min(problem.value(members)? / bound) } else { ideal })
}

/// The steps of continuous greedy, and then pairwise steps for about `effort` nanoseconds.
pub(crate) fn continuous(
    problem: &Problem<'_>,
    steps: usize,
    effort: f64,
    wants_bound: bool,
) -> Result<Found> {
    let oracle = &*problem.feasible.vertices(&problem.settings.workers.stop);
    let properties = problem.objective().properties();
    let (Run { members, mut ratio, has_met_infinite_slopes, .. }, mut bound) =
        relax(problem, problem.objective().clone(), oracle, (steps, effort))?;
    let needs_bound = has_met_infinite_slopes && properties.non_negative;
    if (wants_bound || needs_bound) && !properties.concave {
        bound = bound.min(bounds::tangent::by_frank_wolfe(problem, oracle, &members)?);
    }
    if needs_bound {
        ratio = ratio.max(ratio_by_bound(problem, &members, bound)?);
    }
    let why_not = if properties.has_exact_slopes() { TOO_FEW_STEPS } else { ROUGH_SLOPES };
    Ok(Found { bound, ..Found::new(members, Guarantee::of(Some(ratio), why_not)) })
}

/// The best set in a matroid, whose polytope is the problem's.
pub(crate) fn rounded(
    problem: &Problem<'_>,
    matroid: &Partition,
    extension: Multilinear<'_>,
    steps: usize,
) -> Result<Found> {
    let oracle = &*problem.feasible.vertices(&problem.settings.workers.stop);
    let (extension, samples) = extension.for_support(problem.elements.len());
    let (relaxed, relaxed_bound) =
        relax(problem, extension.clone(), oracle, (steps, effort::ASCENT_BEFORE_ROUNDING))?;
    let point = problem.point(&relaxed.members);
    // A stopped run rounds at random, which needs no gains and keeps the value only on average.
    let is_stopped = problem.should_stop();
    let chosen = match is_stopped {
        true => pipage(
            &SparseVector::new(point.iter().map(|(element, x)| (element.id(), *x)))?,
            matroid,
            problem.seed(),
        )?,
        false => pipage_by_gains(&extension, &point, matroid)?,
    };
    let is_chosen = |member: &Member| chosen.get(problem.elements[member.at].id()) > 0.0;
    let rounded = relaxed
        .members
        .into_iter()
        .filter(is_chosen)
        .map(|member| Member { amount: 1.0, ..member })
        .collect();
    let members = local_search::improve(problem, rounded, effort::EXCHANGES_AFTER_ROUNDING)?;
    let bound = bounds::constrained::quick(problem, &members)?;
    // Sampled gradients prove nothing, so the ratio is then the one that the exact bound shows.
    let (guarantee, bound) = match samples {
        None => (
            Guarantee::of(Some(relaxed.ratio), TOO_FEW_STEPS).certain_if(!is_stopped),
            bound.min(relaxed_bound),
        ),
        Some(_) => (
            Guarantee::of(
                Some(ratio_by_bound(problem, &members, bound)?),
                "the sampled extension proves nothing here",
            ),
            bound,
        ),
    };
    Ok(Found { bound, ..Found::new(members, guarantee) })
}
