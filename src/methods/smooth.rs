//! Amounts with no k: the working-set ascent, and a proven phase only where that can add a guarantee.

use super::{double_greedy, relaxation};
use crate::bounds::tangent;
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::continuous::ascent::Ascent;

pub(crate) const DEFAULT_GAP: f64 = 1e-6;
const MOST_STEPS: usize = 5000;
/// A bound that only stands in for a worst-case ratio need be no tighter.
const LOOSE: f64 = 0.02;

pub(super) fn to_the_gap<'a, 'p>(problem: &'a Problem<'p>) -> Ascent<'a, 'p> {
    // The bound's own rounding is added afterwards, and must fit in the gap too.
    let tolerance = 0.9 * problem.settings.gap.unwrap_or(DEFAULT_GAP);
    let allowance =
        if problem.objective().properties().concave { u64::MAX } else { problem.allowance(effort::ASCENT) };
    Ascent {
        problem,
        objective: problem.objective(),
        cardinality: Cardinality::Ignored,
        tolerance,
        steps: MOST_STEPS,
        allowance,
    }
}

/// A stationary point, which the gap shows to be optimal if the objective is concave.
fn ascend(problem: &Problem<'_>, start: &[Member]) -> Result<Found> {
    let (properties, summit) = (problem.objective().properties(), to_the_gap(problem).from(start)?);
    let mut bound = summit
        .as_ref()
        .filter(|_| properties.concave && properties.has_exact_slopes())
        .map_or(f64::INFINITY, |summit| summit.tangent_bound);
    let members = summit
        .map(|summit| summit.members)
        .filter(|members| problem.feasible.admits(members))
        .unwrap_or_default();
    let members = problem.better(members, Vec::new())?;
    if properties.non_negative && !properties.concave {
        bound = tangent::within_rows(problem, &members, LOOSE)?.map_or(bound, |summit| summit.tangent_bound);
    }
    let guarantee = Guarantee::by_bound(problem.value(&members)?, bound);
    Ok(Found { bound, ..Found::new(members, guarantee) })
}

/// Whether one ascent may be trusted to do well, or else the calls of more cannot be afforded.
fn is_one_ascent_enough(problem: &Problem<'_>) -> bool {
    let properties = problem.objective().properties();
    properties.concave || properties.has_gradient
}

/// Under rows that only limit from above.
pub(crate) fn in_polytope(problem: &Problem<'_>, steps: usize) -> Result<Found> {
    let by_continuous_greedy = |effort| {
        let proven = relaxation::continuous(problem, steps, effort, false)?;
        let is_sampled = problem.objective().properties().sampling.is_some();
        let polished = if is_sampled || problem.should_stop() {
            Vec::new()
        } else {
            ascend(problem, &proven.members)?.members
        };
        Ok(Found { members: problem.better(proven.members, polished)?, ..proven })
    };
    if !is_one_ascent_enough(problem) && tangent::concave_above(problem).is_none() {
        return by_continuous_greedy(effort::ASCENT);
    }
    ascend(problem, &[])?
        .or_proven_by(problem, relaxation::ideal_ratio(problem), || by_continuous_greedy(0.0).map(Some))
}

/// On the box alone. If double greedy `is_asked_for`, no more than its ½ is claimed.
pub(crate) fn on_box(problem: &Problem<'_>, is_asked_for: bool) -> Result<Found> {
    let properties = problem.objective().properties();
    let mut found = if properties.monotone && properties.sampling.is_none() {
        let alone = if properties.is_black_box { &[] } else { problem.singletons()? };
        let useful =
            (0..problem.elements.len()).filter(|&at| alone.get(at).is_none_or(|step| step.upper_bound > 0.0));
        Found::new(useful.map(|at| Member { at, amount: 1.0 }).collect(), Guarantee::Optimal)
    } else if problem.settings.discrete
        || !is_one_ascent_enough(problem)
        || (is_asked_for && !properties.concave)
    {
        return double_greedy::solve(problem);
    } else {
        ascend(problem, &[])?
            .or_proven_by(problem, double_greedy::RATIO, || double_greedy::solve(problem).map(Some))?
    };
    if is_asked_for && found.guarantee.ratio() > Some(double_greedy::RATIO) {
        found.bound =
            if found.guarantee == Guarantee::Optimal { problem.value(&found.members)? } else { found.bound };
        found.guarantee = Guarantee::Ratio(double_greedy::RATIO);
    }
    Ok(found)
}
