//! Tangent planes of a concave function G at or above the objective.
//!
//! For any x, F(x*) ≤ G(x*) ≤ G(x) + ∇G(x)ᵀ(x* − x), which is at most the plane's highest feasible point. That height
//! above G(x) is the Frank-Wolfe gap (Jaggi 2013), and falls to 0 as x nears the maximum of G. k is relaxed to
//! Σx ≤ k, which every point of the unit box with k non-zero coordinates meets.
//!
//! The solvers find x and the plane's height together: see `tangent_gap` in `solvers/continuous`, which also has the
//! allowance for rounding.

use crate::error::Result;
use crate::feasible::LinearOracle;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Envelope, Objective};
use crate::problem::{Problem, effort};
use crate::solvers::continuous::ascent::Ascent;
use crate::solvers::continuous::frank_wolfe::{self, FrankWolfe};
use crate::solvers::continuous::local_solution::LocalSolution;

/// The tolerance of a plane that is only a bound: well within what counts as tight.
pub(crate) const ROUGH: f64 = 2e-4;
const MOST_STEPS: usize = 2000;

/// The objective or its envelope, if that is concave and has an exact gradient.
pub(crate) fn concave_above<'s>(problem: &'s Problem<'_>) -> Option<AnyObjective<'s>> {
    let above = match Envelope::of(problem.objective()) {
        Some(envelope) => envelope.difference(),
        None => problem.objective().clone(),
    };
    let properties = above.properties();
    let has_tangents = properties.is_concave_with_gradient() && !properties.set_function;
    (has_tangents && !problem.was_stopped()).then_some(above)
}

/// The lowest plane that Frank-Wolfe finds, over an oracle's polytope.
pub(crate) fn by_frank_wolfe(
    problem: &Problem<'_>,
    oracle: &dyn LinearOracle,
    start: &[Member],
) -> Result<f64> {
    let Some(above) = concave_above(problem) else { return Ok(f64::INFINITY) };
    let solver = FrankWolfe::ascent_only(oracle, problem.elements.len());
    Ok(frank_wolfe::run(problem, above, solver, start, effort::TANGENT_BOUND)?.bounds.if_concave)
}

/// The ascent that finds the lowest plane over the constraints, to within the share `tolerance` of its height.
pub(crate) fn within_constraints(
    problem: &Problem<'_>,
    start: &[Member],
    tolerance: f64,
) -> Result<Option<LocalSolution>> {
    let Some(above) = concave_above(problem) else { return Ok(None) };
    let ascent = Ascent::new(problem, problem.feasible.cardinality(), tolerance, MOST_STEPS);
    Ascent { objective: &above, work_limit: problem.work_limit(effort::TANGENT_BOUND), ..ascent }.from(start)
}
