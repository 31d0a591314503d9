//! The default under k: the best proven solver for the problem, and then as much search as is cheap.

use crate::bounds::{self, Unseen};
use crate::data::Element;
use crate::error::Result;
use crate::feasible::FeasibleSet;
use crate::guarantee::Guarantee;
use crate::objective::structure::{Core, Service};
use crate::objective::sweep::Member;
use crate::objective::{Envelope, Objective};
use crate::problem::Answer;
use crate::problem::Problem;
use crate::problem::effort;
use crate::runtime::meter::Unit;
use crate::runtime::stop::Status;
use crate::solvers::branch_and_bound;
use crate::solvers::continuous::ascent;
use crate::solvers::greedy::{self, distorted, guided};
use crate::solvers::local_search;

/// The local search looks at this many elements, or at eight for each of the k places.
const SHORTLIST: usize = 4096;

/// `ratio` is that of the proven solver. Branch and bound runs to the search limit if it `is_asked_for`.
pub(crate) fn solve(problem: &Problem<'_>, ratio: Option<f64>, is_asked_for: bool) -> Result<Answer> {
    let (mut members, is_proven) = proven_and_improved(problem)?;
    let mut share_with_cost = None;
    if let Some(envelope) = Envelope::as_cost(problem.objective()) {
        (members, share_with_cost) = meet_cost_guarantee(problem, &envelope, members)?;
    }
    let proof = branch_and_bound::if_worthwhile(problem, members, is_asked_for)?;
    let mut ratio = ratio.filter(|_| is_proven);
    if proof.is_optimal {
        ratio = Some(1.0);
    } else if proof.is_finished && problem.objective().properties().non_negative {
        ratio = Guarantee::by_bound(problem.value(&proof.members)?, proof.bound).ratio().or(ratio);
    }
    let mut answer = problem.answer(&proof.members, ratio)?;
    (answer.share_with_cost, answer.bound) = (share_with_cost, proof.bound);
    if is_asked_for && !proof.is_finished {
        answer.status = Status::SearchLimit;
    }
    Ok(answer)
}

pub(crate) fn proven_and_improved(problem: &Problem<'_>) -> Result<(Vec<Member>, bool)> {
    let (kind, properties) = (problem.kind(), problem.objective().properties());
    problem.begin(Unit::Members, problem.k() as f64);
    let (mut members, bounds) = greedy::lazy(problem, Vec::new())?;
    let mut is_proven = kind.monotone;
    // The random solvers are weak in practice, and worth running only for their proofs.
    if !kind.monotone
        && properties.non_negative
        && (problem.stepper.has_gradient || properties.multilinear)
        && is_shown(problem, &members)?
    {
        is_proven = true;
    } else if !kind.monotone && properties.non_negative && kind.discrete {
        (members, is_proven) = guided::solve(problem, members)?;
    } else if !kind.monotone && properties.non_negative {
        (members, is_proven) = (problem.better(members, greedy::random(problem, &[], 0)?)?, true);
    }
    let (is_proven, start) =
        (is_proven && !problem.was_stopped(), problem.better(members, problem.hint.clone())?);
    if problem.was_stopped() {
        return Ok((start, false));
    }
    let improved = improve_on_shortlist(problem, &start, &bounds)?;
    problem.should_stop();
    Ok((problem.better(start, improved)?, is_proven))
}

/// Whether a bound shows more of a point than a random solver would prove.
fn is_shown(problem: &Problem<'_>, members: &[Member]) -> Result<bool> {
    Ok(problem.value(members)?
        >= guided::RATIO * bounds::by_singletons(problem, Unseen { k: problem.k(), gain: 0.0 })?)
}

/// A bound mostly shows that the answer has (1 − 1/e)·g − cost already. If not, distorted greedy runs.
fn meet_cost_guarantee(
    problem: &Problem<'_>,
    envelope: &Envelope<'_>,
    mut members: Vec<Member>,
) -> Result<(Vec<Member>, Option<f64>)> {
    let (dear, origin) =
        (distorted::dearer(problem, envelope, distorted::SHARE.recip()), problem.value(&[])?);
    let cost = envelope.cost.clone().map(|cost| cost / distorted::SHARE);
    let (gain, mut is_shown) = (problem.value(&members)? - origin, false);
    for part in [1.0, 0.5, 0.0] {
        let x = &members[..(part * members.len() as f64) as usize];
        is_shown = is_shown
            || gain
                >= distorted::SHARE
                    * (bounds::from_point(&dear, &cost, x, Unseen { k: problem.k(), gain: 0.0 })? - origin);
    }
    problem.absorb(&dear);
    if !is_shown {
        let proven = distorted::solve(problem, envelope)?;
        if problem.value(&proven)? - origin > gain {
            members = problem.better(proven.clone(), improve(problem, proven)?)?;
        }
    }
    Ok((members, (is_shown || !problem.was_stopped()).then_some(distorted::SHARE)))
}

/// Searches among the members and the elements with the largest `bounds`.
fn improve_on_shortlist(problem: &Problem<'_>, start: &[Member], bounds: &[f64]) -> Result<Vec<Member>> {
    let mut positions: Vec<usize> = (0..bounds.len()).collect();
    let size = SHORTLIST.max(8 * problem.k());
    let is_annealed = || {
        problem.is_on_sets()
            && problem.closed_form().is_some_and(|form| {
                matches!(form.core, Core::Pairs(_) | Core::Service(Service { is_chance: false, .. }))
            })
    };
    if positions.len() <= size || is_annealed() {
        return improve(problem, start.to_vec());
    }
    positions.select_nth_unstable_by(size, |&a, &b| bounds[b].total_cmp(&bounds[a]).then(a.cmp(&b)));
    positions.truncate(size);
    positions.extend(start.iter().map(|member| member.at));
    positions.sort_unstable();
    positions.dedup();

    let elements: Vec<Element<'_>> = positions.iter().map(|&at| problem.elements[at]).collect();
    let feasible = FeasibleSet::under_k(elements.len(), problem.k());
    let mut shortlist =
        problem.derived(problem.objective().clone(), &elements, feasible, problem.settings.discrete);
    shortlist.is_callers = problem.is_callers;
    let singletons = problem.singletons()?;
    shortlist.singletons.get_or_init(|| positions.iter().map(|&at| singletons[at]).collect());
    let start =
        start.iter().map(|&member| Member { at: positions.partition_point(|&at| at < member.at), ..member });
    let improved = improve(&shortlist, start.collect())?;
    problem.absorb(&shortlist);
    Ok(improved.into_iter().map(|member| Member { at: positions[member.at], ..member }).collect())
}

fn improve(problem: &Problem<'_>, mut members: Vec<Member>) -> Result<Vec<Member>> {
    let (kind, properties) = (problem.kind(), problem.objective().properties());
    let effort = if properties.least_support > 0 { effort::EXCHANGES_IN_A_DESIGN } else { effort::EXCHANGES };
    members = local_search::improve(problem, members, effort)?;
    if !kind.discrete {
        ascent::polish(problem, &mut members, 100)?;
        members.retain(|member| member.amount > 0.0);
    }
    Ok(members)
}
