//! Sets under any constraints: greedy by gain and by gain for the size, then exchanges.

use crate::bounds::constrained;
use crate::error::Result;
use crate::feasible::Support;
use crate::guarantee::Guarantee;
use crate::methods::Offline;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::runtime::stop::{Status, Stop};
use crate::solvers::local_search::{self, repair};
use crate::solvers::{branch_and_bound, greedy};

/// `Greedy` stops before the exchanges, and `Exact` searches to its limit. Other solvers know only k.
pub(crate) fn solve(problem: &Problem<'_>, solver: Offline) -> Result<Found> {
    problem.begin(crate::runtime::meter::Unit::Members, problem.feasible.usual_support() as f64);
    let mut members = match greedily(problem)? {
        Some(members) => members,
        None => greedy::lazy(problem, any_set(problem)?)?.0,
    };
    if solver != Offline::Greedy {
        let effort =
            if problem.feasible.is_matroid() { effort::EXCHANGES } else { effort::EXCHANGES_UNDER_ROWS };
        members = local_search::improve(problem, members, effort)?;
    }
    if solver == Offline::Greedy {
        return proven_by_bound(problem, members, f64::INFINITY);
    }
    let proof = branch_and_bound::if_worthwhile(problem, members, solver == Offline::Exact)?;
    let status =
        if solver == Offline::Exact && !proof.is_finished { Status::SearchLimit } else { Status::Complete };
    let found = if proof.is_optimal {
        Found::new(proof.members, Guarantee::Optimal)
    } else {
        proven_by_bound(problem, proof.members, proof.bound)?
    };
    Ok(Found { status, ..found })
}

/// No ratio is known in advance under most constraints, so the one reported is what a bound shows.
pub(crate) fn proven_by_bound(problem: &Problem<'_>, members: Vec<Member>, mut bound: f64) -> Result<Found> {
    let value = problem.value(&members)?;
    if problem.objective().properties().non_negative && value < 0.99 * bound {
        bound = bound.min(constrained::quick(problem, &members)?);
    }
    Ok(Found { bound, ..Found::new(members, Guarantee::by_bound(value, bound)) })
}

/// The best of the hint and of some greedy sets, each repaired if a lower limit needs it.
pub(crate) fn greedily(problem: &Problem<'_>) -> Result<Option<Vec<Member>>> {
    let mut starts = vec![greedy::lazy(problem, Vec::new())?.0];
    if !problem.feasible.shares(false).is_sorted_by(|a, b| a == b) {
        starts.push(greedy::by_density(problem, Vec::new(), &repair::sizes(problem, 0.0))?);
        starts.push(greedy::priced::by_prices(problem)?);
    }
    if !problem.feasible.load(&[]).is_feasible() && !problem.feasible.rows().is_empty() {
        starts.push(Vec::new());
    }
    starts.extend((!problem.hint.is_empty()).then(|| problem.hint.clone()));
    let mut best: Option<Vec<Member>> = None;
    for start in starts {
        if let Some(feasible) = repair::repaired(problem, start, &[])? {
            let filled = if problem.was_stopped() { feasible } else { greedy::lazy(problem, feasible)?.0 };
            best = Some(best.map_or(Ok(filled.clone()), |best| problem.better(best, filled))?);
        }
    }
    Ok(best)
}

/// For rows that no repair has met, or a run that was stopped before it had a feasible set.
fn any_set(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let set = &problem.feasible;
    if set.rows().is_empty() {
        return Ok((0..problem.k()).map(|at| Member { at, amount: 1.0 }).collect());
    }
    set.any_point(Support::Sets, &search_stop(problem))
}

/// A stopped run must still return a feasible point, and gets a little longer to find one.
pub(crate) fn search_stop(problem: &Problem<'_>) -> Stop {
    if problem.should_stop() {
        Stop::new(Some(crate::runtime::stop::GRACE), None)
    } else {
        problem.settings.workers.stop.clone()
    }
}
