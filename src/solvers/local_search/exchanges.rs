//! Exchanges to a local optimum: each member's place is offered to the best element for it.
//!
//! Members go in groups of √k. By diminishing returns, an element's gain with the whole group absent bounds its gain
//! for each place in that group. So a pass costs about n√k gains and not nk.

use super::ROUNDING;
use crate::error::Result;
use crate::feasible::Load;
use crate::objective::AnyState;
use crate::objective::sweep::{Asked, Member};
use crate::problem::Problem;
use crate::solvers::continuous::ascent;
use crate::solvers::greedy;

/// A pass that gains less than this share of the value is the last.
pub(super) const SETTLED: f64 = 1e-6;
/// Before each pass, the amounts get this many steps of an ascent.
const POLISHING_STEPS: usize = 15;

pub(crate) struct LocalOptimum {
    pub members: Vec<Member>,
    pub value: f64,
}

/// An element that might take a place in a group, with a bound on its gain there.
struct Rival {
    at: usize,
    bound: f64,
}

/// Passes of exchanges and additions, until one gains little.
pub(crate) fn climb(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    work_limit: u64,
) -> Result<LocalOptimum> {
    let mut value = problem.value(&members)?;
    while !problem.is_spent(work_limit) {
        let mut next = members.clone();
        if !problem.kind().discrete {
            ascent::polish(problem, &mut next, POLISHING_STEPS)?;
        }
        pass(problem, &mut next, work_limit)?;
        if !problem.feasible.load(&next).is_full() && !problem.was_stopped() {
            next = greedy::lazy(problem, next)?;
        }

        let gain = problem.value(&next)? - value;
        if gain > 0.0 {
            members = next;
            value += gain;
        }
        if gain <= SETTLED * value.abs() {
            break;
        }
    }
    Ok(LocalOptimum { members, value })
}

fn pass(problem: &Problem<'_>, members: &mut Vec<Member>, work_limit: u64) -> Result<()> {
    let mut load = problem.feasible.load(members);
    let group_len = members.len().isqrt().max(1);
    for start in (0..members.len()).step_by(group_len) {
        if problem.is_spent(work_limit) {
            break;
        }
        let end = members.len().min(start + group_len);
        let outside = problem.state(&[&members[..start], &members[end..]].concat());
        let group = &mut members[start..end];
        let rivals = rivals(problem, &outside, group, &mut load)?;
        problem.sweep_asking(Asked::Any, outside, group, &mut |others, member| {
            load.change(member.at, -1);
            *member = best_for_the_place(problem, others, *member, &rivals, &load)?;
            if member.amount > 0.0 {
                load.change(member.at, 1);
            }
            Ok(true)
        })?;
    }
    members.retain(|member| member.amount > 0.0);
    Ok(())
}

/// The member as it is, with another amount, with none, or a rival. `others` and `load` are without the member.
fn best_for_the_place(
    problem: &Problem<'_>,
    others: &AnyState,
    member: Member,
    rivals: &[Rival],
    load: &Load<'_>,
) -> Result<Member> {
    let own = problem.step(others, member.at, 0.0)?;
    let mut best = member;
    let mut best_gain = problem.gain(others, member)?;
    if own.value > best_gain {
        best.amount = own.argument;
        best_gain = own.value;
    }
    if best_gain <= 0.0 && load.is_feasible() {
        best.amount = 0.0;
        best_gain = 0.0;
    }

    for &Rival { at, bound } in rivals {
        if bound <= best_gain || problem.is_due() {
            break;
        }
        if at == member.at || !load.is_feasible_after(at, 1) {
            continue;
        }
        let step = problem.step(others, at, best_gain)?;
        if step.value > best_gain + ROUNDING * best_gain.abs() {
            best = Member { at, amount: step.argument };
            best_gain = step.value;
        }
    }
    Ok(best)
}

/// The elements that might beat a member of the group, by descending bound.
fn rivals(
    problem: &Problem<'_>,
    outside: &AnyState,
    group: &mut [Member],
    load: &mut Load<'_>,
) -> Result<Vec<Rival>> {
    // What a rival must gain at least. A place that may stay empty is worth 0.
    let mut weakest = f64::INFINITY;
    problem.sweep(outside.clone(), group, &mut |others, member| {
        let gain = problem.gain(others, *member)?;
        weakest = weakest.min(if load.is_feasible_after(member.at, -1) { gain.max(0.0) } else { gain });
        Ok(true)
    })?;

    let singletons = problem.singletons()?;
    let may_win = |&at: &usize| load.is_available(at) && singletons[at].upper_bound > weakest;
    let mut candidates: Vec<usize> = (0..singletons.len()).filter(may_win).collect();

    // What does not fit with the whole group absent fits in none of its places.
    if problem.feasible.is_down_closed() && !problem.feasible.is_only_k() {
        load.change_all(group, -1);
        candidates.retain(|&at| load.fits(at));
        load.change_all(group, 1);
    }

    let steps = problem.steps(outside, &candidates, weakest, &mut [])?;
    let mut rivals: Vec<Rival> =
        candidates.into_iter().zip(steps).map(|(at, step)| Rival { at, bound: step.upper_bound }).collect();
    rivals.retain(|rival| rival.bound > weakest);
    rivals.sort_by(|a, b| b.bound.total_cmp(&a.bound));
    Ok(rivals)
}
