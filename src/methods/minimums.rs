//! Amounts that are 0 or at least a minimum.
//!
//! 1. Solve the relaxation without minimums by the usual method. If its point meets them, that is the answer.
//! 2. Otherwise round it by a dive, and exchange members.
//! 3. Improve that by a short branch and bound, which on small problems finishes.
//!
//! The feasible set is not down-closed, so no worst-case ratio is known. Every bound of the relaxation holds, and the
//! ratio is what the least bound shows.

use super::{costly, integers, smooth};
use crate::bounds::relaxations::{Grid, Range};
use crate::error::Result;
use crate::feasible::{Support, is_infeasibility};
use crate::guarantee::Guarantee;
use crate::objective::function::Ledger;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, effort};
use crate::solvers::branch_and_bound::{self, Goal};
use crate::solvers::local_search::minimums;

const ASCENT_TOLERANCE: f64 = 0.1 * smooth::DEFAULT_GAP;
const ASCENT_STEPS: usize = 3000;

/// `ledger` is that of the caller's function, if it is one.
pub(crate) fn solve(
    problem: &Problem<'_>,
    grid: Grid<'_>,
    ledger: Option<&Ledger>,
    usual_method: impl FnOnce(&Problem<'_>) -> Result<Found>,
) -> Result<Found> {
    // A ratio against the relaxation holds here too, unless it is a mean over seeds, of which only some get this far.
    let relaxed = relax(problem, usual_method)?;
    if problem.feasible.admits(&relaxed.members) && !matches!(relaxed.guarantee, Guarantee::Expected(_)) {
        return Ok(relaxed);
    }
    let bound = if relaxed.is_optimal() { problem.value(&relaxed.members)? } else { relaxed.bound };

    let mut members = rounded(problem, &relaxed.members, grid, ledger)?;
    if problem.feasible.admits(&problem.hint) {
        members = problem.better(members, problem.hint.clone())?;
    }

    // A gap that is asked for is closed afterwards, and a function's calls are too dear for a search unasked.
    let is_closed =
        bound - problem.value(&members)? <= smooth::DEFAULT_GAP * bound.abs() && bound.is_finite();
    if problem.settings.gap.is_some() || ledger.is_some() || is_closed {
        return Ok(Found { notes: relaxed.notes, ..Found::within(problem, members, bound)? });
    }
    let work_limit = problem.limit_of_a_search(effort::SEARCH_FOR_MINIMUMS);
    let searched =
        branch_and_bound::search(problem, members, Goal { work_limit, grid, ..Goal::exact(problem) })?;
    if searched.is_optimal() {
        return Ok(searched);
    }
    Found::within(problem, searched.members, bound.min(searched.bound))
}

fn relax(problem: &Problem<'_>, usual_method: impl FnOnce(&Problem<'_>) -> Result<Found>) -> Result<Found> {
    let feasible = problem.feasible.without_minimums();
    let mut relaxation = problem.derived(problem.objective().clone(), problem.elements, feasible);
    relaxation.settings.gap = None;
    relaxation.hint.clone_from(&problem.hint);
    let relaxed = usual_method(&relaxation);
    problem.absorb(&relaxation);
    relaxed
}

/// A feasible point near the relaxed one. Where the dive ends nowhere, an integer program finds the support.
fn rounded(
    problem: &Problem<'_>,
    relaxed: &[Member],
    grid: Grid<'_>,
    ledger: Option<&Ledger>,
) -> Result<Vec<Member>> {
    let solver = |part: &Problem<'_>, ranges: &[Range]| match (grid, ledger) {
        (Grid::Levels(levels), _) => in_whole_units(part, ranges, levels),
        (_, Some(ledger)) => costly::amounts(part, ledger),
        (_, None) => minimums::by_ascent(part, ASCENT_TOLERANCE, ASCENT_STEPS),
    };
    let set = &problem.feasible;
    let mut members = match problem.unless_stopped(minimums::dive(problem, relaxed, grid, &solver))? {
        Some(members) => members,
        None => {
            let support =
                if let Grid::Levels(levels) = grid { Support::Steps(levels) } else { Support::Amounts };
            let any = set.any_point(support, &problem.stop_with_grace())?;
            let best = problem.unless_stopped(minimums::on_support(problem, &any, grid, &solver))?;
            best.filter(|best| set.admits(best)).unwrap_or(any)
        }
    };
    if set.admits(&[]) {
        members = problem.better(members, Vec::new())?;
    }
    let work_limit = problem.limit_of_a_search(effort::EXCHANGES_UNDER_CONSTRAINTS);
    problem.unless_stopped(minimums::exchange(problem, &mut members, grid, &solver, work_limit))?;
    Ok(members)
}

fn in_whole_units(part: &Problem<'_>, ranges: &[Range], levels: &[f64]) -> Result<Option<Vec<Member>>> {
    let levels: Vec<f64> = ranges.iter().map(|range| (range.width() * levels[range.at]).round()).collect();
    match integers::solve(part, &levels) {
        Err(error) if is_infeasibility(&error) => Ok(None),
        found => Ok(Some(found?.members)),
    }
}
