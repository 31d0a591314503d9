//! The whole box: double greedy, then coordinate ascent and a few exchanges.
//!
//! - Needs: F ≥ 0, and no constraint but the box.
//! - Gives: F ≥ ½·OPT − (5/4)·Σ errors, where the errors are those of the line searches (Bian, Buhmann and Krause
//!   2019, Theorem 1). For sets the ½ is in expectation (Buchbinder, Feldman, Naor and Schwartz 2012).
//!
//! A lower point rises from 0 and an upper one falls from 1, a coordinate at a time, until they meet. Each finds its
//! best amount for that coordinate, and both take the mean of the two, weighted by what they would gain. A set takes one
//! of the two, with those weights as chances. The later steps only replace the point by a better one.

use rand::Rng;

use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::line_search::{StepRule, Stepper};
use crate::objective::structure::Memo;
use crate::objective::sweep::{Member, add_members};
use crate::objective::{AnyState, Objective};
use crate::problem::{Found, Problem, RandomStream, effort};
use crate::solvers::continuous::ascent;
use crate::solvers::local_search;

pub(crate) const RATIO: f64 = 0.5;
/// The theorem's factor on the errors.
const ERROR_FACTOR: f64 = 1.25;
/// The searches' errors add up over all coordinates, so each must be far smaller than usual.
const SEARCH_TOLERANCE: f64 = 1e-7;
/// In a symmetric problem double greedy ends on a saddle. The ascent starts up to this share away from it.
const NUDGE: f64 = 1e-2;
/// Coordinate ascent ends after so many passes, or after one that gains less than this share of the value.
const MOST_PASSES: usize = 200;
const SETTLED: f64 = 1e-9;
/// Between its passes, all amounts get this many steps of a joint ascent.
const POLISHING_STEPS: usize = 20;
/// With every element inside its box there is nothing to exchange, and perturbations get this share of the work.
const SHARE_IF_INTERIOR: f64 = 0.1;

pub(crate) fn solve(problem: &Problem<'_>) -> Result<Found> {
    let rule =
        StepRule::suited_to(problem.objective().properties(), problem.settings.discrete, SEARCH_TOLERANCE);
    let stepper = Stepper::new(problem.objective().clone(), rule);
    let mut random = problem.random(RandomStream::DoubleGreedy);
    let (proven, error) = meeting_point(problem, &stepper, &mut random)?;
    let is_finished = proven.len() == problem.elements.len();

    // Ascend from near there.
    let mut nudged = proven.clone();
    for member in &mut nudged {
        let room = member.amount.min(1.0 - member.amount);
        if room > 0.0 {
            member.amount += room * random.random_range(-NUDGE..NUDGE);
        }
    }
    let mut members = problem.better(coordinate_ascent(problem, &stepper, nudged)?, proven)?;
    members.retain(|member| member.amount > 0.0);

    // Exchange.
    if !problem.should_stop() {
        let is_interior =
            members.len() == problem.elements.len() && members.iter().all(|member| member.amount < 1.0);
        let share = if is_interior { SHARE_IF_INTERIOR } else { 1.0 };
        members = local_search::improve(problem, members, effort::EXCHANGES_ON_THE_BOX * share)?;
    }

    // The theorem says that OPT ≤ 2·(F + (5/4)·errors).
    let value = problem.value(&members)?;
    let ratio = if error > 0.0 { RATIO * (value / (value + ERROR_FACTOR * error)).min(1.0) } else { RATIO };
    let guarantee =
        Guarantee::of(is_finished.then_some(ratio), "double greedy was stopped before its last element");
    Ok(Found::new(members, if problem.settings.discrete { guarantee.in_expectation() } else { guarantee }))
}

/// The coordinates that were decided before any stop, with the sum of the line searches' errors.
fn meeting_point(
    problem: &Problem<'_>,
    stepper: &Stepper<'_>,
    random: &mut impl Rng,
) -> Result<(Vec<Member>, f64)> {
    let objective = problem.objective();
    let mut upper: Vec<Member> = (0..problem.elements.len()).map(Member::whole).collect();
    let mut lower = objective.empty();
    let mut decided = 0;
    let mut error = 0.0;
    problem.sweep(objective.empty(), &mut upper, &mut |upper_others, member| {
        let up = best_move(problem, stepper, &lower, Member { amount: 0.0, ..*member })?;
        let down = best_move(problem, stepper, upper_others, *member)?;
        let share = if up.gain + down.gain > 0.0 { up.gain / (up.gain + down.gain) } else { 1.0 };
        member.amount = if !problem.settings.discrete {
            (share * up.to + (1.0 - share) * down.to).min(1.0)
        } else if random.random_bool(share) {
            up.to
        } else {
            down.to
        };
        add_members(objective, problem.elements, &mut lower, &[*member]);
        decided += 1;
        error = error + up.error + down.error;
        Ok(true)
    })?;
    upper.truncate(decided);
    Ok((upper, error))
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
    let held = if member.amount == 0.0 { 0.0 } else { problem.gain(others, member)? };

    let mut to = member.amount;
    let mut best = held;
    for (amount, gain) in [(step.argument, step.value), (0.0, 0.0)] {
        if gain > best {
            to = amount;
            best = gain;
        }
    }
    Ok(Move { to, gain: best - held, error: (step.upper_bound - best).max(0.0) })
}

fn coordinate_ascent(
    problem: &Problem<'_>,
    stepper: &Stepper<'_>,
    mut members: Vec<Member>,
) -> Result<Vec<Member>> {
    // The caller's gradient serves all coordinates for one call.
    let is_on_sets = problem.kind().discrete;
    if stepper.has_gradient && !is_on_sets {
        ascent::polish(problem, &mut members, MOST_PASSES)?;
        return Ok(members);
    }

    let work_limit = problem.work_limit(effort::COORDINATE_ASCENT);
    for pass in 0..MOST_PASSES {
        if problem.should_stop() || (pass > 0 && problem.is_spent(work_limit)) {
            break;
        }
        if !is_on_sets && pass > 0 {
            ascent::polish(problem, &mut members, POLISHING_STEPS)?;
        }
        let mut gain = 0.0;
        problem.sweep(problem.objective().empty(), &mut members, &mut |others, member| {
            let best = best_move(problem, stepper, others, *member)?;
            // Along a coordinate that gains nothing either way, an end is as good and simpler.
            member.amount = if is_on_sets { best.to.floor() } else { best.to };
            gain += best.gain;
            Ok(true)
        })?;
        if gain <= SETTLED * problem.value(&members)?.abs() {
            break;
        }
    }
    Ok(members)
}
