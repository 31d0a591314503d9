//! Closing the gap that a method has left: by a better bound, and then by branch and bound.

use crate::bounds;
use crate::bounds::relaxations::Grid;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::problem::{Found, Problem};
use crate::solvers::branch_and_bound;
use crate::solvers::branch_and_bound::Goal;

/// `found` is the method's result, and has this `value`.
pub(crate) fn close(problem: &Problem<'_>, mut found: Found, value: f64, grid: Grid<'_>) -> Result<Found> {
    let gap = Goal::exact(problem).gap;
    let is_open = |bound: f64| bound - value > gap * value.abs();

    // A closed form has better relaxations, which the search tries first.
    if is_open(found.bound) && gap > 0.0 && problem.form_kind().is_none() {
        found.bound = found.bound.min(bounds::general(problem, &found.members)?);
    }

    // An ascent has come as near to the optimum of a convex problem as any search could.
    let properties = problem.objective().properties();
    let has_choices = problem.feasible.limits_support() || problem.feasible.has_minimums();
    let is_convex = properties.is_concave_with_gradient() && grid.is_continuous() && !has_choices;
    if !is_open(found.bound) || is_convex {
        return Ok(found);
    }

    let searched = branch_and_bound::search(problem, found.members, Goal { grid, ..Goal::exact(problem) })?;
    let bound = found.bound.min(searched.bound);
    let shown = Guarantee::by_bound(problem.value(&searched.members)?, bound);
    let guarantee = if searched.is_optimal() {
        Guarantee::Optimal
    } else if properties.non_negative && shown.ratio() > found.guarantee.ratio() {
        shown
    } else {
        found.guarantee
    };
    Ok(Found { guarantee, bound, ..searched })
}
