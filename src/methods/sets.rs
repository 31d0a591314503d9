//! Sets under any constraints: greedy by gain and by gain for the size, then exchanges.
//!
//! No ratio is known in advance under most constraints, so the one reported is what a bound shows.

use crate::bounds::constrained;
use crate::error::Result;
use crate::feasible::Support;
use crate::guarantee::Guarantee;
use crate::methods::Offline;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem, effort};
use crate::runtime::meter::Unit;
use crate::solvers::local_search::repair;
use crate::solvers::{branch_and_bound, greedy, local_search};

/// A bound that already shows this share of the optimum is not lowered for the sake of the ratio.
const GOOD_RATIO: f64 = 0.99;

/// `Greedy` stops before the exchanges, and `Exact` searches to its limit. Other solvers know only k.
pub(crate) fn solve(problem: &Problem<'_>, solver: Offline) -> Result<Found> {
    problem.begin(Unit::Members, problem.feasible.usual_support() as f64);
    let members = match greedily(problem)? {
        Some(members) => members,
        None => greedy::lazy(problem, any_set(problem)?)?,
    };
    if solver == Offline::Greedy {
        return shown_by_a_bound(problem, Found::unproven(members));
    }

    // A gap that is asked for may be closed already.
    if problem.settings.gap.is_some_and(|gap| gap > 0.0) {
        let bound = constrained::quick(problem, &members)?;
        if problem.is_met(bound, problem.value(&members)?, 0.0) {
            return Found::within(problem, members, bound);
        }
    }

    let nanoseconds =
        if problem.feasible.is_matroid() { effort::EXCHANGES } else { effort::EXCHANGES_UNDER_CONSTRAINTS };
    let members = local_search::improve(problem, members, nanoseconds)?;
    let searched = branch_and_bound::if_worthwhile(problem, members, solver == Offline::Exact)?;
    if searched.is_optimal() { Ok(searched) } else { shown_by_a_bound(problem, searched) }
}

/// Gives a point the ratio that its own bound shows, or a quick one.
pub(crate) fn shown_by_a_bound(problem: &Problem<'_>, mut found: Found) -> Result<Found> {
    let value = problem.value(&found.members)?;
    if problem.objective().properties().non_negative && value < GOOD_RATIO * found.bound {
        found.bound = found.bound.min(constrained::quick(problem, &found.members)?);
    }
    Ok(Found { guarantee: Guarantee::by_bound(value, found.bound), ..found })
}

/// The best of the hint and of some greedy sets, each repaired if a lower limit needs it.
pub(crate) fn greedily(problem: &Problem<'_>) -> Result<Option<Vec<Member>>> {
    let set = &*problem.feasible;
    let mut starts = vec![greedy::lazy(problem, Vec::new())?];
    let shares = set.shares_of_budgets();
    if shares.iter().any(|&share| share != shares[0]) {
        starts.push(greedy::by_density(problem, Vec::new(), &greedy::priced::sizes(set, &shares, 0.0))?);
        starts.push(greedy::priced::by_weights(problem)?);
    }
    // Repairing the empty set meets the lower limits first.
    if !set.load(&[]).is_feasible() && !set.constraints().is_empty() {
        starts.push(Vec::new());
    }
    if !problem.hint.is_empty() {
        starts.push(problem.hint.clone());
    }

    let mut best = None;
    for start in starts {
        let Some(mut members) = repair::repaired(problem, start, &[])? else { continue };
        if !problem.was_stopped() {
            members = greedy::lazy(problem, members)?;
        }
        best = Some(match best {
            Some(best) => problem.better(best, members)?,
            None => members,
        });
    }
    Ok(best)
}

/// For constraints that no repair has met, or a run that was stopped before it had a feasible set.
fn any_set(problem: &Problem<'_>) -> Result<Vec<Member>> {
    if problem.feasible.constraints().is_empty() {
        return Ok((0..problem.k()).map(Member::whole).collect());
    }
    problem.feasible.any_point(Support::Sets, &problem.stop_with_grace())
}
