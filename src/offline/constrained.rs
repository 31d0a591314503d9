//! A whole problem under a polytope: Frank-Wolfe, and for sets its rounding.

use argmin::core::{Executor, State, TerminationReason};

use super::frank_wolfe::{Bounds, FrankWolfe};
use super::minimand::{Minimand, from_argmin};
use super::polytope::{LinearOracle, checked_best};
use super::slopes::Slopes;
use super::{Problem, bound, matroid_search};
use crate::error::Result;
use crate::guarantee::Claim;
use crate::multilinear::{Multilinear, Partition, pipage_by_gains};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::simd::dot;

/// The estimated nanoseconds that the ascent may take after the proven steps.
const ASCENT_EFFORT: f64 = 10e9;
/// Before a rounding, the exchanges after it make better use of the time.
const ASCENT_EFFORT_FOR_SETS: f64 = 0.2e9;
const MOST_ASCENTS: u64 = 5000;

const TOO_FEW_STEPS: &str = "too few steps of Frank-Wolfe were taken to prove a ratio";
const ROUGH_SLOPES: &str = "Frank-Wolfe's steps on finite differences prove no ratio here; give a gradient, or a box nearer the budget";

pub(crate) struct Constrained {
    pub members: Vec<Member>,
    pub claim: Claim,
    /// The bound on the optimum that came for free, which may be infinite.
    pub bound: f64,
}

/// What a run of Frank-Wolfe has found.
pub(super) struct Run {
    members: Vec<Member>,
    ratio: f64,
    has_met_infinite_slopes: bool,
    pub bounds: Bounds,
}

/// Runs the solver from `start`, with `effort` to spend once `steps` gradients have been taken.
pub(super) fn run<'o>(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    solver: FrankWolfe<'o>,
    start: &[Member],
    (steps, effort): (usize, f64),
) -> Result<Run> {
    let mut x = vec![0.0; problem.elements.len()];
    start.iter().for_each(|member| x[member.at] = member.amount);
    let minimand = Minimand::of(objective, problem.elements.to_vec(), problem.settings.workers.clone());
    let (iteration, allowance) = (std::cell::Cell::new(0), std::cell::Cell::new(f64::INFINITY));
    let halt = || {
        if iteration.replace(iteration.get() + 1) == steps {
            allowance.set(minimand.nanoseconds() + effort);
        }
        minimand.nanoseconds() > allowance.get() || problem.should_stop()
    };
    let mut solver: FrankWolfe<'_> = solver;
    solver.slopes = Some(Slopes::new(&minimand, x.len()));
    solver.halt = Some(&halt);
    let executor = Executor::new(&minimand, solver);
    let run = executor.configure(|state| state.param(x).max_iters(steps as u64 + MOST_ASCENTS)).run();
    let run = run.map_err(from_argmin)?;
    problem.count(minimand.calls());
    if run.state().get_termination_reason() == Some(&TerminationReason::Interrupt) {
        problem.should_stop();
    }
    let best = run.state().get_best_param().into_iter().flatten().enumerate();
    let members = best.filter(|(_, x)| **x > 0.0).map(Member::from).collect();
    let solver = run.solver();
    Ok(Run {
        members,
        ratio: solver.ratio(),
        has_met_infinite_slopes: solver.has_met_infinite_slopes(),
        bounds: solver.bounds,
    })
}

/// The run, and the least of its bounds that applies.
fn relax(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    oracle: &dyn LinearOracle,
    steps: usize,
) -> Result<(Run, f64)> {
    let properties = objective.properties();
    let solver = FrankWolfe::new(oracle, problem.elements.len(), steps)?;
    let solver = if properties.monotone { solver.monotone() } else { solver };
    // A sampled extension is too rough for a long ascent.
    let effort = match problem.settings.discrete {
        _ if properties.sampling.is_some() => 0.0,
        true => ASCENT_EFFORT_FOR_SETS,
        false => ASCENT_EFFORT,
    };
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

/// The ratio that a proven bound shows of a point, up to the one that Frank-Wolfe aims at.
fn ratio_by_bound(problem: &Problem<'_>, members: &[Member], bound: f64) -> Result<f64> {
    let ideal = if problem.kind().monotone { FrankWolfe::MONOTONE_RATIO } else { FrankWolfe::RATIO };
    Ok(if bound > 0.0 { ideal.min(problem.value(members)? / bound) } else { ideal })
}

pub(crate) fn continuous(
    problem: &Problem<'_>,
    oracle: &dyn LinearOracle,
    steps: usize,
    wants_bound: bool,
) -> Result<Constrained> {
    let properties = problem.objective().properties();
    let (Run { members, mut ratio, has_met_infinite_slopes, .. }, mut bound) =
        relax(problem, problem.objective().clone(), oracle, steps)?;
    let needs_bound = has_met_infinite_slopes && properties.non_negative;
    if (wants_bound || needs_bound) && !properties.concave {
        bound = bound.min(bound::by_tangents(problem, oracle, &members)?);
    }
    if needs_bound {
        ratio = ratio.max(ratio_by_bound(problem, &members, bound)?);
    }
    let why_not = if properties.has_exact_slopes() { TOO_FEW_STEPS } else { ROUGH_SLOPES };
    Ok(Constrained { members, claim: Claim::of(Some(ratio), why_not), bound })
}

/// The best set in a matroid, whose polytope is `oracle`.
pub(crate) fn discrete(
    problem: &Problem<'_>,
    oracle: &dyn LinearOracle,
    matroid: &Partition,
    extension: Multilinear<'_>,
    steps: usize,
) -> Result<Constrained> {
    let (extension, samples) = extension.for_support(problem.elements.len());
    let (relaxed, relaxed_bound) = relax(problem, extension.clone(), oracle, steps)?;
    let chosen = pipage_by_gains(&extension, &problem.point(&relaxed.members), matroid)?;
    let is_chosen = |member: &Member| chosen.get(problem.elements[member.at].id()) > 0.0;
    let rounded: Vec<Member> =
        relaxed.members.into_iter().filter(is_chosen).map(|m| Member { amount: 1.0, ..m }).collect();
    let members = matroid_search::improve(problem, matroid, &rounded)?;

    // Gains from the empty set bound the optimum, and for a monotone function so do those from any set.
    let is_monotone = problem.kind().monotone;
    let mut bound = f64::INFINITY;
    for base in [&[][..], &members[..]].into_iter().take(if is_monotone { 2 } else { 1 }) {
        let (value, gains) = bound::raises(problem, base)?;
        if gains.iter().all(|gain| gain.is_finite()) {
            bound = bound.min(value + dot(&gains, &checked_best(oracle, &gains)?));
        }
    }
    if samples.is_none() {
        return Ok(Constrained {
            members,
            claim: Claim::of(Some(relaxed.ratio), TOO_FEW_STEPS),
            bound: bound.min(relaxed_bound),
        });
    }
    // Sampled gradients prove nothing, so the ratio is the one that the exact bound shows.
    let ratio = ratio_by_bound(problem, &members, bound)?;
    Ok(Constrained {
        members,
        claim: Claim::of(Some(ratio), "the sampled extension proves nothing here"),
        bound,
    })
}
