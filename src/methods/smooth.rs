//! Amounts with no k: the working-set ascent, and a proven phase only where that can add a guarantee.

use super::{double_greedy, relaxation};
use crate::bounds::tangent;
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, effort};
use crate::solvers::continuous::ascent::Ascent;

pub(crate) const DEFAULT_GAP: f64 = 1e-6;
/// The bound's own rounding is added afterwards and must fit in the gap too, so the ascent aims at this share of it.
const SHARE_OF_THE_GAP: f64 = 0.9;
const MOST_STEPS: usize = 5000;
/// A bound that only stands in for a worst-case ratio need be no tighter.
const LOOSE: f64 = 0.02;

/// The ascent that closes the run's gap. That of a concave objective ends in a proof, and is not rationed.
pub(super) fn to_the_gap<'a, 'p>(problem: &'a Problem<'p>) -> Ascent<'a, 'p> {
    let tolerance = SHARE_OF_THE_GAP * problem.settings.gap.unwrap_or(DEFAULT_GAP);
    let mut ascent = Ascent::new(problem, Cardinality::Ignored, tolerance, MOST_STEPS);
    if !problem.objective().properties().concave {
        ascent.work_limit = problem.work_limit(effort::ASCENT);
    }
    ascent
}

/// A stationary point, which the gap shows to be optimal if the objective is concave. 0 must be feasible.
fn ascend(problem: &Problem<'_>, start: &[Member]) -> Result<Found> {
    let properties = problem.objective().properties();
    let mut members = Vec::new();
    let mut bound = f64::INFINITY;
    let mut multipliers = None;
    if let Some(solution) = to_the_gap(problem).from(start)? {
        multipliers = solution.has_uncut_multipliers.then_some(solution.multipliers);
        if properties.is_concave_with_gradient() {
            bound = solution.tangent_bound;
        }
        if problem.feasible.admits(&solution.members) {
            members = solution.members;
        }
    }
    let members = problem.better(members, Vec::new())?;

    // A concave function above the objective may still show a ratio.
    if properties.non_negative
        && !properties.concave
        && let Some(above) = tangent::within_constraints(problem, &members, LOOSE)?
    {
        bound = above.tangent_bound;
    }
    Ok(Found { multipliers, ..Found::within(problem, members, bound)? })
}

/// A hint may be near a poor stationary point, unless the objective is concave.
fn from_the_hint(problem: &Problem<'_>) -> Result<Found> {
    let found = ascend(problem, &problem.hint)?;
    if problem.hint.is_empty() || problem.objective().properties().concave {
        return Ok(found);
    }
    found.combined_with(ascend(problem, &[])?, problem)
}

/// Whether one ascent may be trusted to do well, or else the calls of more cannot be afforded.
fn is_one_ascent_enough(problem: &Problem<'_>) -> bool {
    let properties = problem.objective().properties();
    properties.concave || properties.has_gradient
}

/// Under constraints that only limit from above. Continuous greedy takes so many `steps`, if it runs.
pub(crate) fn in_polytope(problem: &Problem<'_>, steps: usize) -> Result<Found> {
    if !is_one_ascent_enough(problem) && tangent::concave_above(problem).is_none() {
        return from_continuous_greedy(problem, steps, effort::ASCENT);
    }
    let found = from_the_hint(problem)?;
    if found.falls_short_of(relaxation::ideal_ratio(problem), problem) {
        return found.combined_with(from_continuous_greedy(problem, steps, 0.0)?, problem);
    }
    Ok(found)
}

/// Continuous greedy, pairwise steps for so many nanoseconds, and an ascent from where they end.
fn from_continuous_greedy(problem: &Problem<'_>, steps: usize, nanoseconds: f64) -> Result<Found> {
    let proven = relaxation::continuous(problem, steps, nanoseconds)?;
    let is_sampled = problem.objective().properties().sampling.is_some();
    let polished = if is_sampled || problem.should_stop() {
        Vec::new()
    } else {
        ascend(problem, &proven.members)?.members
    };
    Ok(Found { members: problem.better(proven.members, polished)?, ..proven })
}

/// On the box alone.
pub(crate) fn on_box(problem: &Problem<'_>) -> Result<Found> {
    let properties = problem.objective().properties();
    if properties.monotone && properties.sampling.is_none() {
        return upper_corner(problem);
    }
    if problem.settings.discrete || !is_one_ascent_enough(problem) {
        return double_greedy::solve(problem);
    }
    let found = from_the_hint(problem)?;
    if found.falls_short_of(double_greedy::RATIO, problem) {
        return found.combined_with(double_greedy::solve(problem)?, problem);
    }
    Ok(found)
}

/// The same where double greedy is asked for. It runs unless the optimum is cheaper, and no more than its ½ is claimed.
pub(crate) fn as_double_greedy(problem: &Problem<'_>) -> Result<Found> {
    let properties = problem.objective().properties();
    let is_easy = properties.concave || (properties.monotone && properties.sampling.is_none());
    let mut found = if is_easy { on_box(problem)? } else { double_greedy::solve(problem)? };
    if found.is_optimal() {
        found.bound = problem.value(&found.members)?;
    }
    if found.guarantee.ratio() > Some(double_greedy::RATIO) {
        found.guarantee = Guarantee::Ratio(double_greedy::RATIO);
    }
    Ok(found)
}

/// The maximum of a monotone objective. An element that gains nothing alone never does, and is left out where that
/// costs no calls of the caller's function.
fn upper_corner(problem: &Problem<'_>) -> Result<Found> {
    let mut members: Vec<Member> = (0..problem.elements.len()).map(Member::whole).collect();
    if !problem.is_black_box {
        let alone = problem.singletons()?;
        members.retain(|member| alone[member.at].upper_bound > 0.0);
    }
    Ok(Found::new(members, Guarantee::Optimal))
}
