//! Local search, which improves a feasible point and proves nothing.
//!
//! | Search | Needs |
//! |---|---|
//! | [`exchanges`], from perturbed copies of the best point | Nothing: it asks the feasible set what fits |
//! | [`annealing`] | Sets, and a closed form |
//! | [`tabu`] | Sets under k, and an objective that removes an element cheaply |
//! | [`supports`] | Amounts of a function whose calls are costly, under k |
//! | [`minimums`] | A point that meets all but the minimums |

mod annealing;
mod dive;
pub(crate) mod exchanges;
mod flips;
pub(crate) mod minimums;
mod net_gain;
pub(crate) mod repair;
pub(crate) mod supports;
mod swaps;
mod tabu;
mod walk;

use rand::Rng;

use crate::error::Result;
use crate::objective::Objective;
use crate::objective::structure::ClosedForm;
use crate::objective::sweep::Member;
use crate::problem::{Problem, RandomStream, effort};

/// With no more elements than this, plain exchanges cost next to nothing, and run beside annealing.
const FEW_ELEMENTS: usize = 64;
/// The search ends after this many perturbations in a row that did not help.
const PATIENCE: usize = 40;
/// The same where local optima are many, though no more than so many for each element.
const LONG_PATIENCE: usize = 1500;
const LONG_PATIENCE_PER_ELEMENT: usize = 20;
/// A search goes on from a point that is this share of a member's mean gain below the best.
const DEVIATION: f64 = 0.25;
/// A perturbation replaces up to this many members.
pub(crate) const MOST_REPLACED: usize = 3;
/// A gain below this share of its scale is taken for rounding, and no move is made for it.
const ROUNDING: f64 = 1e-12;

/// Improves a feasible point by every search that suits the objective. Exchanges take so many nanoseconds by default.
/// Each search starts from `start`, so that more effort only lengthens each.
pub(crate) fn improve(problem: &Problem<'_>, start: Vec<Member>, nanoseconds: f64) -> Result<Vec<Member>> {
    let set = &problem.feasible;
    let mut specialist = None;
    if problem.is_on_sets()
        && let Some(form) = problem.closed_form()
    {
        specialist = annealing::search(problem, &form, &start, problem.settings.effort)?;
    }

    // Single swaps connect all the bases of a matroid, so there annealing needs no help.
    let needs_no_help = (set.is_only_k() || set.is_matroid()) && problem.elements.len() > FEW_ELEMENTS;
    match specialist {
        Some(annealed) if needs_no_help => return Ok(annealed),
        None if tabu::suits(problem) => {
            specialist = Some(tabu::search(problem, &start, problem.begin_search(effort::TABU))?)
        }
        _ => {}
    }

    let exchanged = iterate(problem, start, problem.begin_search(nanoseconds))?;
    match specialist {
        Some(other) => problem.better(exchanged, other),
        None => Ok(exchanged),
    }
}

/// A local optimum near a feasible set, by the quickest exchanges that the objective's form allows.
pub(crate) fn descend(
    problem: &Problem<'_>,
    form: Option<&ClosedForm<'_>>,
    start: Vec<Member>,
) -> Result<Vec<Member>> {
    if let Some(form) = form
        && let Some(members) = annealing::search(problem, form, &start, 0.0)?
    {
        return Ok(members);
    }
    Ok(exchanges::climb(problem, start, problem.limit_of_a_search(effort::EXCHANGES))?.members)
}

/// Whether local optima are many. Near a point where F is −∞ most exchanges lose much, as in an exact design.
pub(crate) fn is_rugged(problem: &Problem<'_>) -> bool {
    problem.objective().properties().least_support() > 1
}

/// How far below the best a point may be for the search to go on from it (record-to-record travel; Dueck 1993).
/// `gain` is the best point's over F(0).
pub(crate) fn allowed_loss(gain: f64, members: usize) -> f64 {
    DEVIATION * gain.abs() / members.max(1) as f64
}

/// Iterated local search: exchanges to a local optimum, then again from perturbed copies, while work is allowed.
fn iterate(problem: &Problem<'_>, start: Vec<Member>, work_limit: u64) -> Result<Vec<Member>> {
    let mut best = exchanges::climb(problem, start, work_limit)?;

    // Under constraints far fewer exchanges are feasible, so the search travels, and is more patient.
    let travels = !problem.feasible.is_only_k();
    let origin = if travels { problem.value(&[])? } else { 0.0 };
    let long_patience = LONG_PATIENCE.min(LONG_PATIENCE_PER_ELEMENT * problem.elements.len());
    let patience = problem.patience(if travels || is_rugged(problem) { long_patience } else { PATIENCE });

    let mut random = problem.random(RandomStream::Exchanges);
    let mut current = best.members.clone();
    let mut failures = 0;
    while failures < patience && (travels || !best.members.is_empty()) && !problem.is_spent(work_limit) {
        failures += 1;
        let start = if travels {
            repair::rebuilt(problem, current.clone(), &mut random)?
        } else {
            Some(perturbed(problem, best.members.clone(), &mut random)?)
        };
        let Some(start) = start else { continue };
        let reached = exchanges::climb(problem, start, work_limit)?;

        if reached.value > best.value + exchanges::SETTLED * best.value.abs() {
            failures = 0;
        }
        if reached.value >= best.value - allowed_loss(best.value - origin, best.members.len()) {
            current.clone_from(&reached.members);
        }
        if reached.value > best.value {
            best = reached;
            problem.found(best.value);
        }
    }
    Ok(best.members)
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
