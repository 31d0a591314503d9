//! Tangent planes of a concave function at or above the objective.

use crate::error::Result;
use crate::feasible::LinearOracle;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Envelope, Objective};
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::continuous::ascent::{Ascent, Summit};
use crate::solvers::continuous::frank_wolfe::FrankWolfe;
use crate::solvers::continuous::run::run;

/// The tolerance of a plane that is only a bound.
pub(crate) const ROUGH: f64 = 2e-4;

pub(crate) fn concave_above<'s>(problem: &'s Problem<'_>) -> Option<AnyObjective<'s>> {
    let above = Envelope::of(problem.objective())
        .map_or_else(|| problem.objective().clone(), |envelope| envelope.difference());
    let properties = above.properties();
    (properties.concave
        && !properties.set_function
        && properties.has_exact_slopes()
        && !problem.was_stopped())
    .then_some(above)
}

/// The lowest plane that Frank-Wolfe finds, over an oracle's polytope.
pub(crate) fn by_frank_wolfe(
    problem: &Problem<'_>,
    oracle: &dyn LinearOracle,
    start: &[Member],
) -> Result<f64> {
    let Some(above) = concave_above(problem) else { return Ok(f64::INFINITY) };
    let solver = FrankWolfe::ascent_only(oracle, problem.elements.len());
    Ok(run(problem, above, solver, start, (0, effort::TANGENT_BOUND))?.bounds.if_concave)
}

/// The ascent that finds the lowest plane over the rows, with Σy ≤ k for k, to within a share of its height.
pub(crate) fn within_rows(problem: &Problem<'_>, start: &[Member], tolerance: f64) -> Result<Option<Summit>> {
    let Some(above) = concave_above(problem) else { return Ok(None) };
    let cardinality = problem.feasible.cardinality();
    let allowance = problem.allowance(effort::TANGENT_BOUND);
    Ascent { problem, objective: &above, cardinality, tolerance, steps: 2000, allowance }.from(start)
}
