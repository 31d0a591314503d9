//! The default under k alone: the best proven solver for the problem, and then as much search as is cheap.
//!
//! Every later step only replaces the point by a better one, so the proven solver's ratio holds for the answer.

use crate::bounds::largest_gains;
use crate::bounds::largest_gains::Unseen;
use crate::data::Element;
use crate::error::Result;
use crate::feasible::FeasibleSet;
use crate::guarantee::Guarantee;
use crate::objective::structure::FormKind;
use crate::objective::sweep::Member;
use crate::objective::{Envelope, Objective};
use crate::problem::{Found, Problem, effort};
use crate::runtime::meter::Unit;
use crate::runtime::stop::Status;
use crate::solvers::continuous::ascent;
use crate::solvers::greedy::{distorted, guided};
use crate::solvers::{branch_and_bound, greedy, local_search};

/// The local search looks at this many elements, or at so many for each of the k places.
const SHORTLIST: usize = 4096;
const SHORTLIST_PER_PLACE: usize = 8;
/// The amounts of the answer get this many steps of an ascent.
const POLISHING_STEPS: usize = 100;
/// These first shares of the members are tried for a bound that shows the guarantee under a cost.
const PARTS_FOR_A_BOUND: [f64; 3] = [1.0, 0.5, 0.0];

/// `ratio` is that of the proven solver. Branch and bound runs to the search limit if it `is_exact`.
pub(crate) fn solve(problem: &Problem<'_>, ratio: Option<f64>, is_exact: bool) -> Result<Found> {
    let Improved { mut members, is_proven } = proven_and_improved(problem)?;
    let mut guarantee = Guarantee::of(if is_proven { ratio } else { None }, Guarantee::NO_OFFLINE_RATIO);
    if let Some(envelope) = Envelope::as_cost(problem.objective())
        && meet_the_guarantee_under_a_cost(problem, &envelope, &mut members)?
    {
        guarantee = Guarantee::WithCost { limit: distorted::SHARE, share: distorted::SHARE };
    }

    let searched = branch_and_bound::if_worthwhile(problem, members, is_exact)?;
    if searched.is_optimal() {
        return Ok(searched);
    }
    // A search that has closed the run's gap shows more than any worst case.
    if is_exact && searched.status == Status::Complete && problem.objective().properties().non_negative {
        let shown = Guarantee::by_bound(problem.value(&searched.members)?, searched.bound);
        if shown.ratio().is_some() {
            guarantee = shown;
        }
    }
    Ok(Found { guarantee, ..searched })
}

pub(crate) struct Improved {
    pub members: Vec<Member>,
    /// Whether the ratio of [`Offline::Auto`](super::Offline::Auto) holds for it.
    is_proven: bool,
}

pub(crate) fn proven_and_improved(problem: &Problem<'_>) -> Result<Improved> {
    problem.begin(Unit::Members, problem.k() as f64);
    let greedy::Ranked { mut members, bounds } = greedy::lazy_with_bounds(problem, Vec::new())?;

    // Greedy proves a ratio only for a monotone objective. The random solvers are weak in practice, and run only for
    // their proofs.
    let kind = problem.kind();
    let mut is_proven = kind.monotone;
    if !kind.monotone && problem.objective().properties().non_negative {
        is_proven = true;
        if is_shown_by_a_bound(problem, &members)? {
            // Nothing is left to prove.
        } else if kind.discrete {
            let guided = guided::solve(problem, members)?;
            is_proven = guided.guarantee.ratio().is_some();
            members = guided.members;
        } else {
            members = problem.better(members, greedy::random(problem, &[], 0)?)?;
        }
    }

    let greedy_members = members.clone();
    let start = problem.better(members, problem.hint.clone())?;
    if problem.was_stopped() {
        return Ok(Improved { members: start, is_proven: false });
    }
    if kind.monotone && problem.is_on_sets() {
        let value = problem.value(&start)?;
        if problem.is_met(by_the_last_gains(problem, &greedy_members, &bounds)?, value, 0.0) {
            return Ok(Improved { members: start, is_proven });
        }
    }
    let improved = improve_on_a_shortlist(problem, &start, &bounds)?;
    // A stop during the last moves is still reported.
    problem.should_stop();
    Ok(Improved { members: problem.better(start, improved)?, is_proven })
}

/// For a monotone objective, F(greedy's point) and the k largest `bounds` on the others' gains. It costs no gain, and only
/// decides whether to search on; the bound that is reported is found anew.
fn by_the_last_gains(problem: &Problem<'_>, members: &[Member], bounds: &[f64]) -> Result<f64> {
    let mut gains: Vec<f64> = problem.outsiders(members).into_iter().map(|at| bounds[at].max(0.0)).collect();
    if gains.len() > problem.k() {
        gains.select_nth_unstable_by(problem.k(), |a, b| b.total_cmp(a));
        gains.truncate(problem.k());
    }
    Ok(problem.value(members)? + gains.iter().sum::<f64>())
}

/// Whether the gains at 0 show more of a point than a random solver would prove.
fn is_shown_by_a_bound(problem: &Problem<'_>, members: &[Member]) -> Result<bool> {
    let is_worth_a_look = problem.stepper.has_gradient || problem.objective().properties().multilinear;
    Ok(is_worth_a_look
        && problem.value(members)? >= guided::RATIO * largest_gains::at_zero(problem, Unseen::none(problem))?)
}

/// Makes the point worth s·g(x) − cost(x) for every feasible x, where s is 1 − 1/e. Says whether that is proven.
///
/// As g(0) ≥ 0, it is enough that the point gains s times the most that g − cost/s can gain. A bound on that mostly
/// shows it of the point as it is. If not, distorted greedy runs.
fn meet_the_guarantee_under_a_cost(
    problem: &Problem<'_>,
    envelope: &Envelope<'_>,
    members: &mut Vec<Member>,
) -> Result<bool> {
    let dearer = distorted::dearer(problem, envelope, distorted::SHARE.recip());
    let dearer_cost = envelope.cost.clone().map(|cost| cost / distorted::SHARE);
    let origin = problem.value(&[])?;
    let gain = problem.value(members)? - origin;

    let mut is_shown = false;
    for part in PARTS_FOR_A_BOUND {
        let x = &members[..(part * members.len() as f64) as usize];
        let bound = largest_gains::at_point(&dearer, &dearer_cost, x, Unseen::none(problem))?;
        if gain >= distorted::SHARE * (bound - origin) {
            is_shown = true;
            break;
        }
    }
    problem.absorb(&dearer);
    if is_shown {
        return Ok(true);
    }

    let proven = distorted::solve(problem, envelope)?;
    if problem.value(&proven)? - origin > gain {
        *members = problem.better(proven.clone(), improve(problem, proven)?)?;
    }
    Ok(!problem.was_stopped())
}

/// Searches among the members and the elements with the largest `bounds`.
fn improve_on_a_shortlist(problem: &Problem<'_>, start: &[Member], bounds: &[f64]) -> Result<Vec<Member>> {
    // Annealing's moves are so cheap that it can look at all.
    let len = SHORTLIST.max(SHORTLIST_PER_PLACE * problem.k());
    let is_annealed = || {
        problem.is_on_sets()
            && matches!(problem.form_kind(), Some(FormKind::Quadratic | FormKind::FacilityLocation))
    };
    if bounds.len() <= len || is_annealed() {
        return improve(problem, start.to_vec());
    }

    // Choose the positions.
    let mut positions: Vec<usize> = (0..bounds.len()).collect();
    positions.select_nth_unstable_by(len, |&a, &b| bounds[b].total_cmp(&bounds[a]).then(a.cmp(&b)));
    positions.truncate(len);
    positions.extend(start.iter().map(|member| member.at));
    positions.sort_unstable();
    positions.dedup();

    // Make them a problem, which knows their first steps already.
    let elements: Vec<Element<'_>> = positions.iter().map(|&at| problem.elements[at]).collect();
    let mut shortlist = problem.derived(
        problem.objective().clone(),
        &elements,
        FeasibleSet::under_k(elements.len(), problem.k()),
    );
    shortlist.is_callers = problem.is_callers;
    let singletons = problem.singletons()?;
    shortlist.singletons.get_or_init(|| positions.iter().map(|&at| singletons[at]).collect());

    let on_the_shortlist =
        |&member: &Member| Member { at: positions.partition_point(|&at| at < member.at), ..member };
    let improved = improve(&shortlist, start.iter().map(on_the_shortlist).collect())?;
    problem.absorb(&shortlist);
    Ok(improved.into_iter().map(|member| Member { at: positions[member.at], ..member }).collect())
}

fn improve(problem: &Problem<'_>, start: Vec<Member>) -> Result<Vec<Member>> {
    let nanoseconds =
        if local_search::is_rugged(problem) { effort::EXCHANGES_IF_RUGGED } else { effort::EXCHANGES };
    let mut members = local_search::improve(problem, start, nanoseconds)?;
    if !problem.kind().discrete {
        ascent::polish(problem, &mut members, POLISHING_STEPS)?;
        members.retain(|member| member.amount > 0.0);
    }
    Ok(members)
}
