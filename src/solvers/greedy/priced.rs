//! Greedy by gain for the size, where several budgets and k each add to an element's size.
//!
//! Each limit has a weight, and an element's size is the weighted sum of its shares of the limits. At the right weights
//! all the limits that matter are reached together. So after each run, a limit's weight falls with the room that it
//! still had when the first one was reached (multiplicative weights). No ratio is claimed.

use rustc_hash::FxHashSet;

use super::by_density;
use crate::error::Result;
use crate::feasible::{Constraint, FeasibleSet};
use crate::objective::sweep::Member;
use crate::problem::Problem;

const MOST_RUNS: usize = 10;
/// So many runs in a row may gain nothing.
const PATIENCE: usize = 3;
/// A limit counts as reached from this share on, and the weights as settled if they keep this share of their sum.
const REACHED: f64 = 0.95;
/// No weight falls further in one run than a share this low would take it.
const LEAST_SHARE: f64 = 0.5;
/// k keeps at least this weight, so that no size is 0.
const LEAST_WEIGHT: f64 = 1e-9;

fn is_budget(constraint: &Constraint) -> bool {
    constraint.upper > 0.0 && constraint.upper.is_finite() && !constraint.is_group()
}

/// Each element's size: its share of the budgets, plus `weight_of_k` times its share of the places.
pub(crate) fn sizes(set: &FeasibleSet, shares_of_budgets: &[f64], weight_of_k: f64) -> Vec<f64> {
    let place = (weight_of_k + LEAST_WEIGHT) / set.usual_support().max(1) as f64;
    shares_of_budgets.iter().map(|share| share.max(0.0) + place).collect()
}

/// The best set of some runs. The first weighs every limit alike.
pub(crate) fn by_weights(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let set = &*problem.feasible;
    let constraints = set.constraints();
    // One for each constraint, and last for k.
    let mut weights: Vec<f64> =
        constraints.iter().map(|constraint| f64::from(is_budget(constraint))).collect();
    weights.push(1.0);

    let mut best = Vec::new();
    let mut best_value = f64::NEG_INFINITY;
    let mut failures = 0;
    for _ in 0..MOST_RUNS {
        // Run greedy at these weights.
        let multiplier = |(constraint, weight): (&Constraint, &f64)| {
            if is_budget(constraint) { weight / constraint.upper } else { 0.0 }
        };
        let multipliers: Vec<f64> = constraints.iter().zip(&weights).map(multiplier).collect();
        let sizes = sizes(set, &set.penalty_gradient(&multipliers), weights[constraints.len()]);
        let members = by_density(problem, Vec::new(), &sizes)?;
        let value = problem.value(&members)?;
        let used = shares_used(set, &members);
        failures += 1;
        if value > best_value {
            best = members;
            best_value = value;
            failures = 0;
        }

        // Lower the weights of the limits that had room.
        let most_used = used.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let sum_before: f64 = weights.iter().sum();
        for (weight, used) in weights.iter_mut().zip(used) {
            *weight *= (used / most_used).max(LEAST_SHARE).powi(2);
        }
        let is_settled = weights.iter().sum::<f64>() >= REACHED * sum_before;
        if is_settled || failures >= PATIENCE || problem.should_stop() {
            break;
        }
    }
    Ok(best)
}

/// The share of each constraint, and last of k, that the first members use when one of those limits is reached.
fn shares_used(set: &FeasibleSet, members: &[Member]) -> Vec<f64> {
    let constraints = set.constraints();
    let mut used = vec![0.0; constraints.len()];
    let mut support = FxHashSet::default();
    let mut used_of_k = 0.0;
    for member in members {
        let column = set.column(member.at);
        for &(number, coefficient) in column {
            if is_budget(&constraints[number]) {
                used[number] += coefficient / constraints[number].upper;
            }
        }
        support.insert(member.at);
        used_of_k = support.len() as f64 / set.k as f64;
        if used_of_k >= REACHED || column.iter().any(|&(number, _)| used[number] >= REACHED) {
            break;
        }
    }
    used.push(used_of_k);
    used
}
