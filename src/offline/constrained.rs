//! A whole problem under a polytope: Frank-Wolfe, and for sets its rounding.

use argmin::core::{Executor, State};

use super::frank_wolfe::{Bounds, FrankWolfe};
use super::lazy_slopes::LazySlopes;
use super::minimand::{Minimand, from_argmin};
use super::polytope::{LinearOracle, checked_best};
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
/// With fewer elements, a whole gradient costs little more than the search for what is needed of it.
const LEAST_LAZY: usize = 1024;

pub(crate) struct Constrained {
    pub members: Vec<Member>,
    pub claim: Claim,
    /// The bound on the optimum that came for free, which may be infinite.
    pub bound: f64,
}

/// Runs the solver from `start`, with `effort` to spend once `steps` gradients have been taken.
pub(super) fn run<'o>(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    solver: FrankWolfe<'o>,
    start: &[Member],
    (steps, effort): (usize, f64),
) -> Result<(Vec<Member>, f64, Bounds)> {
    let mut x = vec![0.0; problem.elements.len()];
    start.iter().for_each(|member| x[member.at] = member.amount);
    // A caller's gradient comes whole or not at all.
    let is_lazy = x.len() >= LEAST_LAZY && !objective.properties().has_gradient;
    let minimand = Minimand::of(objective, problem.elements.to_vec(), problem.settings.workers.clone());
    let (iteration, allowance) = (std::cell::Cell::new(0), std::cell::Cell::new(f64::INFINITY));
    let halt = || {
        if iteration.replace(iteration.get() + 1) == steps {
            allowance.set(minimand.nanoseconds() + effort);
        }
        minimand.nanoseconds() > allowance.get() || problem.should_stop()
    };
    let partials = |x: &[f64], along: &[usize]| minimand.slopes(x, along);
    let mut solver: FrankWolfe<'_> = solver;
    solver.lazy = is_lazy.then(|| LazySlopes::new(&partials, x.len())).transpose()?;
    solver.halt = Some(&halt);
    let executor = Executor::new(&minimand, solver);
    let run = executor.configure(|state| state.param(x).max_iters(steps as u64 + MOST_ASCENTS)).run();
    let run = run.map_err(from_argmin)?;
    problem.count(minimand.calls());
    let best = run.state().get_best_param().into_iter().flatten().enumerate();
    let members = best.filter(|(_, x)| **x > 0.0).map(Member::from).collect();
    Ok((members, run.solver().ratio(), run.solver().bounds))
}

fn relax(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    oracle: &dyn LinearOracle,
    steps: usize,
) -> Result<Constrained> {
    let properties = objective.properties();
    let solver = FrankWolfe::new(oracle, problem.elements.len(), steps)?;
    let solver = if properties.monotone { solver.monotone() } else { solver };
    let has_exact_slopes = bound::has_exact_slopes(&objective);
    // A sampled extension is too rough for a long ascent.
    let effort = match problem.settings.discrete {
        _ if properties.estimated => 0.0,
        true => ASCENT_EFFORT_FOR_SETS,
        false => ASCENT_EFFORT,
    };
    let (members, ratio, bounds) = run(problem, objective, solver, &[], (steps, effort))?;
    let valid = [
        (true, bounds.always),
        (properties.non_negative, bounds.if_non_negative),
        (properties.concave, bounds.if_concave),
    ];
    let valid = valid.into_iter().filter(|&(applies, _)| applies && has_exact_slopes);
    Ok(Constrained {
        members,
        claim: Claim::of(Some(ratio), "too few steps of Frank-Wolfe were taken to prove a ratio"),
        bound: valid.fold(f64::INFINITY, |least, (_, bound)| least.min(bound)),
    })
}

pub(crate) fn continuous(
    problem: &Problem<'_>,
    oracle: &dyn LinearOracle,
    steps: usize,
) -> Result<Constrained> {
    relax(problem, problem.objective().clone(), oracle, steps)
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
    let relaxed = relax(problem, extension.clone(), oracle, steps)?;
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
        bound = bound.min(value + dot(&gains, &checked_best(oracle, &gains)?));
    }
    if samples.is_none() {
        return Ok(Constrained { members, claim: relaxed.claim, bound: bound.min(relaxed.bound) });
    }
    // Sampled gradients prove nothing, so the ratio is the one that the exact bound shows.
    let ideal = if is_monotone { FrankWolfe::MONOTONE_RATIO } else { FrankWolfe::RATIO };
    let ratio = if bound > 0.0 { ideal.min(problem.value(&members)? / bound) } else { ideal };
    Ok(Constrained {
        members,
        claim: Claim::of(Some(ratio), "the sampled extension proves nothing here"),
        bound,
    })
}
