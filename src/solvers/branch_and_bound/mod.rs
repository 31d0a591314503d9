//! Best-first branch and bound, for sets, integer amounts and any amounts (Land and Doig 1960).
//!
//! - Needs: a feasible point to start from, and exact values.
//! - Gives: a point and a bound that are within the goal's gap, unless its work runs out first.
//!
//! The open region with the highest bound is taken next. Its relaxations give planes above the objective. Those
//! rule coordinates in or out by their reduced costs, and their points are rounded to find better solutions. What is
//! left is split: on whether a coordinate is used, or on its range.
//!
//! Why the bound holds: every feasible point is in an open region, or in one that was left out with a bound of its
//! own, or was evaluated. The [`incumbent`] keeps the highest of those bounds and values. So nothing depends on which
//! regions are left out, only on the planes being valid.

mod branching;
mod incumbent;
mod narrowing;
mod queue;
mod search;
pub(crate) mod separable;
#[cfg(test)]
mod tests;

use search::Search;

use crate::bounds::relaxations::Grid;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, Rationing, effort};
use crate::runtime::stop::Status;

/// Branch and bound is tried unasked if there are at most this many sets to choose from.
const FEW_SETS: f64 = 1e7;
/// Choosing more elements than this, of twice as many, gives far more.
const LARGEST_COUNTED: usize = 64;
/// The gap of the exact solver on amounts.
const GAP_OF_AMOUNTS: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct Goal<'g> {
    /// The share of the value by which the bound may stay above it.
    pub gap: f64,
    pub work_limit: u64,
    pub grid: Grid<'g>,
    /// A search that was not asked for uses only the gains, as other relaxations take some setting up. Nobody is told
    /// of its progress, nor that it has reached its limit.
    pub is_asked_for: bool,
}

impl Goal<'_> {
    /// That of the exact solver: the run's gap and search limit.
    pub fn exact(problem: &Problem<'_>) -> Self {
        let usual_gap = if problem.is_on_sets() { 0.0 } else { GAP_OF_AMOUNTS };
        let gap = problem.settings.gap.unwrap_or(usual_gap);
        Self { gap, work_limit: problem.search_limit(), grid: Grid::of(problem), is_asked_for: true }
    }

    /// A short search for the optimum, if the problem has few sets.
    fn unasked(problem: &Problem<'_>) -> Option<Self> {
        let len = problem.elements.len();
        let size = problem.feasible.usual_support().min(len / 2).min(LARGEST_COUNTED);
        let sets: f64 = (0..size).map(|chosen| (len - chosen) as f64 / (chosen + 1) as f64).product();
        let work_limit = match problem.settings.rationing {
            Rationing::AllByCalls => problem.limit_of_a_search(effort::UNASKED_EXACT_SEARCH),
            Rationing::ByTime | Rationing::LocalSearchByCalls => {
                problem.work_limit(effort::UNASKED_EXACT_SEARCH)
            }
        };
        (problem.is_on_sets() && sets <= FEW_SETS).then_some(Self {
            gap: 0.0,
            work_limit,
            grid: Grid::Sets,
            is_asked_for: false,
        })
    }
}

/// The exact solver's search if it `is_asked_for`, and otherwise a short one where that may finish.
pub(crate) fn if_worthwhile(problem: &Problem<'_>, start: Vec<Member>, is_asked_for: bool) -> Result<Found> {
    let goal = if is_asked_for { Some(Goal::exact(problem)) } else { Goal::unasked(problem) };
    match goal {
        Some(goal) => search(problem, start, goal),
        None => Ok(Found::unproven(start)),
    }
}

/// The best point and its bound. The only guarantee that it gives is that of optimality.
pub(crate) fn search(problem: &Problem<'_>, start: Vec<Member>, goal: Goal<'_>) -> Result<Found> {
    let unfinished = if goal.is_asked_for { Status::SearchLimit } else { Status::Complete };

    // Samples are good enough to search sets with, but not to prove anything. An oracle tells nothing of regions.
    let usual_amounts = std::iter::repeat_n(if goal.grid.is_sets() { 1.0 } else { 0.5 }, problem.k());
    let is_sampled = problem.objective().properties().is_sampled_at(usual_amounts);
    if (is_sampled && !goal.grid.is_sets()) || problem.feasible.oracle.is_some() || problem.should_stop() {
        return Ok(Found { status: unfinished, ..Found::unproven(start) });
    }

    let form = if goal.is_asked_for { problem.closed_form() } else { None };
    let mut search = Search::new(problem, form.as_ref(), start, goal)?;
    search.run()?;

    let status = if search.is_finished() { Status::Complete } else { unfinished };
    let bound = if is_sampled { f64::INFINITY } else { search.bound() };
    let is_optimal = search.is_optimal();
    let members = search.into_best();
    let found = if is_optimal { Found::new(members, Guarantee::Optimal) } else { Found::unproven(members) };
    Ok(Found { bound, status, ..found })
}
