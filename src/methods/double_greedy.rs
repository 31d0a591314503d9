//! The whole box: double greedy, then coordinate ascent and a few exchanges.

use rand::Rng;

use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::line_search::{StepRule, Stepper};
use crate::objective::structure::Memo;
use crate::objective::sweep::{Member, add_members};
use crate::objective::{AnyState, Objective};
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::continuous::ascent;
use crate::solvers::local_search;

pub(crate) const RATIO: f64 = 0.5;
/// The searches' errors add up over all coordinates, so each must be far smaller than usual.
const SEARCH_TOLERANCE: f64 = 1e-7;
const MOST_PASSES: usize = 200;
/// In a symmetric problem double greedy ends on a saddle. The ascent starts up to this share away from it.
const NUDGE: f64 = 1e-2;

pub(crate) fn solve(problem: &Problem<'_>) -> Result<Found> {
    let objective = problem.objective();
    let rule = StepRule::suited_to(objective.properties(), problem.settings.discrete, SEARCH_TOLERANCE);
    let stepper = Stepper::new(objective.clone(), rule);
    let must_be_whole = problem.settings.discrete;
    let mut members: Vec<Member> = (0..problem.elements.len()).map(|at| Member { at, amount: 1.0 }).collect();
    let (mut lower, mut decided, mut error, mut random) = (objective.empty(), 0, 0.0, problem.random(5));

    // The lower point rises from 0 and the upper one falls from 1, until they meet.
    problem.sweep(objective.empty(), &mut members, &mut |upper_others, member| {
        let up = best_move(problem, &stepper, &lower, Member { amount: 0.0, ..*member })?;
        let down = best_move(problem, &stepper, upper_others, *member)?;
        let share = if up.gain + down.gain > 0.0 { up.gain / (up.gain + down.gain) } else { 1.0 };
        member.amount = match must_be_whole {
            true => {
                if random.random_bool(share) {
                    up.to
                } else {
                    down.to
                }
            }
            false => (share * up.to + (1.0 - share) * down.to).min(1.0),
        };
        add_members(objective, problem.elements, &mut lower, &[*member]);
        (decided, error) = (decided + 1, error + up.error + down.error);
        Ok(true)
    })?;
    let is_finished = decided == members.len();
    members.truncate(decided);
    let nudged = members.iter().map(|&Member { at, amount }| {
        let room = amount.min(1.0 - amount);
        Member {
            at,
            amount: if room > 0.0 { amount + room * random.random_range(-NUDGE..NUDGE) } else { amount },
        }
    });
    let mut members = problem.better(climb(problem, &stepper, nudged.collect())?, members)?;
    members.retain(|member| member.amount > 0.0);
    if !problem.should_stop() {
        // With every element inside its box there is nothing to exchange, and only perturbations are left.
        let is_interior =
            members.len() == problem.elements.len() && members.iter().all(|member| member.amount < 1.0);
        let effort = effort::EXCHANGES_ON_THE_BOX * if is_interior { 0.1 } else { 1.0 };
        members = local_search::improve(problem, members, effort)?;
    }
    // F ≥ ½·OPT − (5/4)·Σ errors (Bian, Buhmann and Krause 2019, Theorem 1).
    let value = problem.value(&members)?;
    let ratio = if error > 0.0 { RATIO * (value / (value + 1.25 * error)).min(1.0) } else { RATIO };
    let guarantee =
        Guarantee::of(is_finished.then_some(ratio), "double greedy was stopped before its last element");
    Ok(Found::new(members, guarantee.certain_if(!must_be_whole)))
}

struct Move {
    to: f64,
    gain: f64,
    /// How much more another amount might gain.
    error: f64,
}

/// The best change of one coordinate, where `others` holds the rest.
fn best_move(
    problem: &Problem<'_>,
    stepper: &Stepper<'_>,
    others: &AnyState,
    member: Member,
) -> Result<Move> {
    let step = stepper.best(others, problem.elements[member.at], 0.0, &mut Memo::default())?;
    problem.count(step.evaluations);
    let current = if member.amount == 0.0 { 0.0 } else { problem.gain(others, member)? };
    let options = [(step.argument, step.value), (0.0, 0.0)];
    let (to, best) = options
        .into_iter()
        .fold((member.amount, current), |best, option| if option.1 > best.1 { option } else { best });
    Ok(Move { to, gain: best - current, error: (step.upper_bound - best).max(0.0) })
}

fn climb(problem: &Problem<'_>, stepper: &Stepper<'_>, mut members: Vec<Member>) -> Result<Vec<Member>> {
    let (objective, allowance) = (problem.objective(), problem.allowance(effort::COORDINATE_ASCENT));
    let is_whole = problem.kind().discrete;
    if stepper.has_gradient && !is_whole {
        return ascent::polish(problem, &mut members, MOST_PASSES).map(|()| members);
    }
    for pass in 0..MOST_PASSES {
        if problem.should_stop() || (pass > 0 && problem.is_spent(allowance)) {
            break;
        }
        if !is_whole && pass > 0 {
            ascent::polish(problem, &mut members, 20)?;
        }
        let mut gain = 0.0;
        problem.sweep(objective.empty(), &mut members, &mut |others, member| {
            let best = best_move(problem, stepper, others, *member)?;
            // Along a coordinate that gains nothing either way, an end is as good and simpler.
            member.amount = if is_whole { best.to.floor() } else { best.to };
            gain += best.gain;
            Ok(true)
        })?;
        if gain <= 1e-9 * problem.value(&members)?.abs() {
            break;
        }
    }
    Ok(members)
}
