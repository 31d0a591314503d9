//! Exchanges, with perturbations to leave a local optimum. They need no ability of the objective.

use rand::Rng;

use super::{Problem, ascent, greedy};
use crate::error::Result;
use crate::objective::AnyState;
use crate::objective::sweep::Member;

/// The search ends after this many perturbations in a row that did not help.
const PATIENCE: usize = 40;
/// A pass that gains less than this share of the value is the last.
const SETTLED: f64 = 1e-6;

/// Descends to a local optimum, and again from perturbed copies of the best while work is allowed.
pub(super) fn improve(problem: &Problem<'_>, start: Vec<Member>, allowance: u64) -> Result<Vec<Member>> {
    let (mut best, mut best_value) = climb(problem, start, allowance)?;
    let (mut random, mut failures) = (problem.random(4), 0);
    while failures < PATIENCE && !best.is_empty() && !problem.is_spent(allowance) {
        let (members, value) = climb(problem, perturbed(problem, best.clone(), &mut random)?, allowance)?;
        failures = if value > best_value + SETTLED * best_value.abs() { 0 } else { failures + 1 };
        if value > best_value {
            (best, best_value) = (members, value);
        }
    }
    Ok(best)
}

/// Replaces a few members by random elements, at the end of the list so that they are judged last.
fn perturbed(problem: &Problem<'_>, mut members: Vec<Member>, random: &mut impl Rng) -> Result<Vec<Member>> {
    let count = random.random_range(1..=members.len().min(3));
    for _ in 0..count {
        members.swap_remove(random.random_range(0..members.len()));
    }
    for _ in 0..count {
        let at = random.random_range(0..problem.elements.len());
        let alone = problem.singletons()?[at];
        if alone.value > 0.0 && members.iter().all(|member| member.at != at) {
            members.push(Member { at, amount: alone.argument });
        }
    }
    Ok(members)
}

fn climb(problem: &Problem<'_>, mut members: Vec<Member>, allowance: u64) -> Result<(Vec<Member>, f64)> {
    let mut value = problem.value(&members)?;
    while !problem.is_spent(allowance) {
        let mut next = members.clone();
        if !problem.kind().discrete {
            ascent::polish(problem, &mut next, 15)?;
        }
        exchange(problem, &mut next, allowance)?;
        if next.len() < problem.k() {
            next = greedy::lazy(problem, next)?.0;
        }
        let gain = problem.value(&next)? - value;
        if gain > 0.0 {
            (members, value) = (next, value + gain);
        }
        if gain <= SETTLED * value.abs() {
            break;
        }
    }
    Ok((members, value))
}

/// Offers each member's place to the best element for it, the member itself included.
///
/// Members go in groups of √k. One gain with the whole group absent bounds an element's gain for
/// each place in it, so a pass costs about n√k gains and not nk.
fn exchange(problem: &Problem<'_>, members: &mut Vec<Member>, allowance: u64) -> Result<()> {
    let mut is_member = problem.mask(members);
    let size = members.len().isqrt().max(1);
    for start in (0..members.len()).step_by(size) {
        if problem.is_spent(allowance) {
            break;
        }
        let group = start..members.len().min(start + size);
        let outside = problem.state(&[&members[..group.start], &members[group.end..]].concat());
        let mut rivals = rivals(problem, &outside, &mut members[group.clone()], &is_member)?;
        problem.sweep(outside, &mut members[group], &mut |others, member| {
            let own = problem.step(others, member.at, 0.0)?;
            let mut best = (problem.gain(others, *member)?, *member);
            if own.value > best.0 {
                best = (own.value, Member { amount: own.argument, ..*member });
            }
            if best.0 <= 0.0 {
                best = (0.0, Member { amount: 0.0, ..*member });
            }
            for &(bound, at) in &rivals {
                if bound <= best.0 || problem.is_due() {
                    break;
                }
                let step = problem.step(others, at, best.0)?;
                if step.value > best.0 * (1.0 + 1e-12) {
                    best = (step.value, Member { at, amount: step.argument });
                }
            }
            rivals.retain(|&(_, at)| at != best.1.at);
            (is_member[member.at], is_member[best.1.at]) = (false, true);
            *member = best.1;
            Ok(true)
        })?;
    }
    members.retain(|member| member.amount > 0.0);
    Ok(())
}

/// (bound, position), by descending bound, for the elements that might beat a member of the group.
fn rivals(
    problem: &Problem<'_>,
    outside: &AnyState,
    group: &mut [Member],
    is_member: &[bool],
) -> Result<Vec<(f64, usize)>> {
    let mut weakest = f64::INFINITY;
    problem.sweep(outside.clone(), group, &mut |others, member| {
        weakest = weakest.min(problem.gain(others, *member)?.max(0.0));
        Ok(true)
    })?;
    let singletons = problem.singletons()?;
    let candidates: Vec<usize> =
        (0..is_member.len()).filter(|&at| !is_member[at] && singletons[at].upper_bound > weakest).collect();
    let bounds =
        problem.steps(outside, &candidates, weakest, &mut [])?.into_iter().map(|step| step.upper_bound);
    let mut rivals: Vec<(f64, usize)> =
        bounds.zip(candidates).filter(|&(bound, _)| bound > weakest).collect();
    rivals.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(rivals)
}
