//! A down-closed polytope with no k: Frank-Wolfe, and for sets under a partition its rounding.
//!
//! The ratio is the one that [`FrankWolfe`] derives from its own steps. Pipage rounding keeps it (Calinescu, Chekuri,
//! Pál and Vondrák 2011), as the multilinear extension is convex along each exchange of two coordinates.

use crate::bounds::{constrained, tangent};
use crate::error::Result;
use crate::feasible::LinearOracle;
use crate::guarantee::Guarantee;
use crate::multilinear::{Multilinear, Partition, pipage, pipage_by_gains};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective, Properties};
use crate::problem::{Found, Problem, effort};
use crate::solvers::continuous::frank_wolfe;
use crate::solvers::continuous::frank_wolfe::{FrankWolfe, Run};
use crate::solvers::local_search;
use crate::vector::SparseVector;

const TOO_FEW_STEPS: &str = "too few steps of Frank-Wolfe were taken to prove a ratio";
const ROUGH_GRADIENT: &str = "Frank-Wolfe's steps on finite differences prove no ratio here; give a gradient, or a box nearer the budget";

/// What continuous greedy proves with ever shorter steps.
pub(crate) fn ideal_ratio(problem: &Problem<'_>) -> f64 {
    if problem.kind().monotone { FrankWolfe::MONOTONE_RATIO } else { FrankWolfe::RATIO }
}

/// The ratio that a proven bound shows of a point, up to the one that Frank-Wolfe aims at.
fn ratio_by_bound(problem: &Problem<'_>, members: &[Member], bound: f64) -> Result<f64> {
    let ideal = ideal_ratio(problem);
    Ok(if bound > 0.0 { ideal.min(problem.value(members)? / bound) } else { ideal })
}

/// The steps of continuous greedy, and then pairwise steps for about so many nanoseconds.
fn run(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    oracle: &dyn LinearOracle,
    steps: usize,
    nanoseconds: f64,
) -> Result<Run> {
    let properties = objective.properties();
    let mut solver = FrankWolfe::new(oracle, problem.elements.len(), steps)?;
    if properties.monotone {
        solver = solver.monotone();
    }
    // A sampled extension is too rough for a long ascent.
    let nanoseconds = if properties.sampling.is_some() { 0.0 } else { nanoseconds };
    frank_wolfe::run(problem, objective, solver, &[], nanoseconds)
}

/// The least of a run's bounds that holds for an objective with these properties.
fn least_bound(run: &Run, properties: Properties) -> f64 {
    if properties.sampling.is_some() {
        return f64::INFINITY;
    }
    let mut least = run.bounds.always;
    if properties.non_negative {
        least = least.min(run.bounds.if_non_negative);
    }
    if properties.is_concave_with_gradient() {
        least = least.min(run.bounds.if_concave);
    }
    least
}

/// Frank-Wolfe on the objective itself, with the bounds that come for free.
pub(crate) fn continuous(problem: &Problem<'_>, steps: usize, nanoseconds: f64) -> Result<Found> {
    solve(problem, steps, nanoseconds, false)
}

/// The same as a method of its own. If a bound is wanted, a concave function above the objective gives another.
pub(crate) fn solve(
    problem: &Problem<'_>,
    steps: usize,
    nanoseconds: f64,
    wants_bound: bool,
) -> Result<Found> {
    let oracle = &*problem.feasible.vertices(&problem.settings.workers.stop);
    let properties = problem.objective().properties();
    let run = run(problem, problem.objective().clone(), oracle, steps, nanoseconds)?;

    // A step along an infinite gradient proves nothing, so a bound must show the ratio.
    let needs_bound = run.has_met_infinite_gradient && properties.non_negative;
    let mut bound = least_bound(&run, properties);
    if (wants_bound || needs_bound) && !properties.concave {
        bound = bound.min(tangent::by_frank_wolfe(problem, oracle, &run.members)?);
    }
    let mut ratio = run.ratio;
    if needs_bound {
        ratio = ratio.max(ratio_by_bound(problem, &run.members, bound)?);
    }

    let why_not = if properties.has_exact_gradient() { TOO_FEW_STEPS } else { ROUGH_GRADIENT };
    Ok(Found { bound, ..Found::new(run.members, Guarantee::of(Some(ratio), why_not)) })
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
    let relaxed = run(problem, extension.clone(), oracle, steps, effort::ASCENT_BEFORE_ROUNDING)?;

    // A stopped run rounds at random, which needs no gains and keeps the value only on average.
    let point = problem.point(&relaxed.members);
    let is_random = problem.should_stop();
    let chosen = if is_random {
        let by_id = SparseVector::new(point.iter().map(|(element, x)| (element.id(), *x)))?;
        pipage(&by_id, matroid, problem.seed())?
    } else {
        pipage_by_gains(&extension, &point, matroid)?
    };
    let positions = relaxed.members.iter().map(|member| member.at);
    let rounded = positions.filter(|&at| chosen.get(problem.elements[at].id()) > 0.0).map(Member::whole);
    let members = local_search::improve(problem, rounded.collect(), effort::EXCHANGES_AFTER_ROUNDING)?;

    // Sampled gradients prove nothing, so the ratio is then the one that the exact bound shows.
    let bound = constrained::quick(problem, &members)?;
    if samples.is_some() {
        let guarantee = Guarantee::of(
            Some(ratio_by_bound(problem, &members, bound)?),
            "the sampled extension proves nothing here",
        );
        return Ok(Found { bound, ..Found::new(members, guarantee) });
    }
    let guarantee = Guarantee::of(Some(relaxed.ratio), TOO_FEW_STEPS);
    let guarantee = if is_random { guarantee.in_expectation() } else { guarantee };
    Ok(Found {
        bound: bound.min(least_bound(&relaxed, extension.properties())),
        ..Found::new(members, guarantee)
    })
}
