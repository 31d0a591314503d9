//! Local search. Iterated exchanges need no ability of the objective, and ask the feasible set what fits.
//! An objective with a closed form is annealed, and one that removes elements cheaply gets a tabu search.

mod annealing;
mod flips;
mod guide;
pub(crate) mod repair;
mod swaps;
mod tabu;
mod walk;

use crate::objective::Objective;
use crate::problem::effort;
use rand::Rng;

use super::continuous::ascent;
use super::greedy;
use crate::error::Result;
use crate::feasible::Load;
use crate::objective::AnyState;
use crate::objective::sweep::{Asked, Member};
use crate::problem::Problem;

/// With no more elements than this, plain exchanges cost next to nothing, and run beside annealing.
const FEW_ELEMENTS: usize = 64;
/// The search ends after this many perturbations in a row that did not help.
const PATIENCE: usize = 40;
/// Under rows, where far fewer exchanges are feasible, and in a design, local optima are many more.
const PATIENCE_UNDER_ROWS: usize = 1500;
/// Under rows the search goes on from a set that is this share of a member's mean gain below the best
/// (record-to-record travel; Dueck 1993).
pub(crate) const DEVIATION: f64 = 0.25;
/// A perturbation replaces up to this many members.
const MOST_REPLACED: usize = 3;
/// A pass that gains less than this share of the value is the last.
const SETTLED: f64 = 1e-6;

/// Improves a feasible point by every search that suits the objective. Exchanges that know nothing of it take so
/// many nanoseconds by default. Each search starts from `start`, so that more effort only lengthens each.
pub(crate) fn improve(problem: &Problem<'_>, start: Vec<Member>, nanoseconds: f64) -> Result<Vec<Member>> {
    let (properties, is_only_k) = (problem.objective().properties(), problem.feasible.is_only_k());
    let annealed = if problem.is_on_sets() { annealing::search(problem, &start)? } else { None };
    // Single swaps connect all the bases of a matroid, so there annealing needs no help.
    let is_enough = (is_only_k || problem.feasible.is_matroid()) && problem.elements.len() > FEW_ELEMENTS;
    if let Some(annealed) = annealed.as_ref().filter(|_| is_enough) {
        return Ok(annealed.clone());
    }
    // Closures can remove an element too, but each of their gains is a whole evaluation.
    let can_flip = problem.is_on_sets()
        && is_only_k
        && !properties.monotone
        && properties.removable
        && properties.differentiable;
    let other = match annealed {
        None if can_flip => {
            Some(tabu::search(problem, start.clone(), problem.search_allowance(effort::TABU))?)
        }
        annealed => annealed,
    };
    let exchanged = iterate(problem, start, problem.search_allowance(nanoseconds))?;
    other.map_or(Ok(exchanged.clone()), |other| problem.better(exchanged, other))
}

/// A local optimum near a feasible point, by the quickest exchanges that the objective allows.
pub(crate) fn descend(problem: &Problem<'_>, start: Vec<Member>) -> Result<Vec<Member>> {
    match problem.is_on_sets().then(|| annealing::descend(problem, &start)).transpose()?.flatten() {
        Some(members) => Ok(members),
        None => Ok(climb(problem, start, problem.allowance(effort::EXCHANGES))?.0),
    }
}

/// Exchanges to a local optimum, then again from perturbed copies of the best, while work is allowed.
fn iterate(problem: &Problem<'_>, start: Vec<Member>, allowance: u64) -> Result<Vec<Member>> {
    let (mut best, mut best_value) = climb(problem, start, allowance)?;
    let (mut random, mut failures, is_plain) = (problem.random(4), 0, problem.feasible.is_only_k());
    let is_design = problem.objective().properties().least_support > 0;
    let patience =
        if is_plain && !is_design { PATIENCE } else { PATIENCE_UNDER_ROWS.min(20 * problem.elements.len()) };
    let (mut current, origin) = (best.clone(), if is_plain { 0.0 } else { problem.value(&[])? });
    while failures < problem.patience(patience)
        && (!best.is_empty() || !is_plain)
        && !problem.is_spent(allowance)
    {
        failures += 1;
        let start = match is_plain {
            true => Some(perturbed(problem, best.clone(), &mut random)?),
            false => repair::rebuilt(problem, current.clone(), MOST_REPLACED, &mut random)?,
        };
        let Some(start) = start else { continue };
        let (members, value) = climb(problem, start, allowance)?;
        if value > best_value + SETTLED * best_value.abs() {
            failures = 0;
        }
        if value >= best_value - DEVIATION * (best_value - origin).abs() / best.len().max(1) as f64 {
            current.clone_from(&members);
        }
        if value > best_value {
            (best, best_value) = (members, value);
            problem.found(value);
        }
    }
    Ok(best)
}

/// Replaces a few members by random elements, at the end of the list so that they are judged last.
fn perturbed(problem: &Problem<'_>, mut members: Vec<Member>, random: &mut impl Rng) -> Result<Vec<Member>> {
    let count = random.random_range(1..=members.len().min(MOST_REPLACED));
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

/// Passes of exchanges and additions, until one gains little. Returns the point and its value.
pub(crate) fn climb(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    allowance: u64,
) -> Result<(Vec<Member>, f64)> {
    let mut value = problem.value(&members)?;
    while !problem.is_spent(allowance) {
        let mut next = members.clone();
        if !problem.kind().discrete {
            ascent::polish(problem, &mut next, 15)?;
        }
        exchange(problem, &mut next, allowance)?;
        if !problem.feasible.load(&next).is_full() && !problem.was_stopped() {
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
    let mut load = problem.feasible.load(members);
    let size = members.len().isqrt().max(1);
    for start in (0..members.len()).step_by(size) {
        if problem.is_spent(allowance) {
            break;
        }
        let group = start..members.len().min(start + size);
        let outside = problem.state(&[&members[..group.start], &members[group.end..]].concat());
        let rivals = rivals(problem, &outside, &mut members[group.clone()], &mut load)?;
        problem.sweep_asking(Asked::Any, outside, &mut members[group], &mut |others, member| {
            let own = problem.step(others, member.at, 0.0)?;
            let mut best = (problem.gain(others, *member)?, *member);
            if own.value > best.0 {
                best = (own.value, Member { amount: own.argument, ..*member });
            }
            load.change(member.at, -1);
            if best.0 <= 0.0 && load.is_feasible() {
                best = (0.0, Member { amount: 0.0, ..*member });
            }
            for &(bound, at) in &rivals {
                if bound <= best.0 || problem.is_due() {
                    break;
                } else if at != member.at && load.is_feasible_after(at, 1) {
                    let step = problem.step(others, at, best.0)?;
                    if step.value > best.0 + 1e-12 * best.0.abs() {
                        best = (step.value, Member { at, amount: step.argument });
                    }
                }
            }
            *member = best.1;
            if member.amount > 0.0 {
                load.change(member.at, 1);
            }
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
    load: &mut Load<'_>,
) -> Result<Vec<(f64, usize)>> {
    let mut weakest = f64::INFINITY;
    problem.sweep(outside.clone(), group, &mut |others, member| {
        let gain = problem.gain(others, *member)?;
        weakest = weakest.min(if load.is_feasible_after(member.at, -1) { gain.max(0.0) } else { gain });
        Ok(true)
    })?;
    let singletons = problem.singletons()?;
    let mut candidates: Vec<usize> = (0..singletons.len())
        .filter(|&at| load.is_available(at) && singletons[at].upper_bound > weakest)
        .collect();
    if problem.feasible.is_down_closed() && !problem.feasible.is_only_k() {
        // What does not fit with the whole group absent fits in none of its places.
        group.iter().for_each(|member| load.change(member.at, -1));
        candidates.retain(|&at| load.fits(at));
        group.iter().for_each(|member| load.change(member.at, 1));
    }
    let bounds =
        problem.steps(outside, &candidates, weakest, &mut [])?.into_iter().map(|step| step.upper_bound);
    let mut rivals: Vec<(f64, usize)> =
        bounds.zip(candidates).filter(|&(bound, _)| bound > weakest).collect();
    rivals.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(rivals)
}
