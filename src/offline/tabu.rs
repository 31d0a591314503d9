//! Tabu search over single flips, for sets whose objective removes an element cheaply.

use rand::Rng;

use super::Problem;
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};

/// The search ends after this many flips without a new best, for each of the k places.
const PATIENCE_PER_PLACE: usize = 30;

/// Makes the best flip that is not a recent one undone, even downhill, and returns the best set seen.
pub(super) fn search(problem: &Problem<'_>, start: Vec<Member>, allowance: u64) -> Result<Vec<Member>> {
    let (len, objective, mut random) = (problem.elements.len(), problem.objective(), problem.random(3));
    let mut is_chosen = problem.mask(&start);
    let (mut state, mut size) = (problem.state(&start), start.len());
    let properties = objective.properties();
    let slope_is_loss = properties.multilinear && properties.raisable;
    let mut frozen_until = vec![0; len];
    let (mut best, mut best_flip, mut above_best) = (start, 0, 0.0);
    let tolerance = 1e-12 * problem.value(&best)?.abs();
    let tenure = (len / 10).min(problem.k()) + 3;

    for flip in 1.. {
        if flip > best_flip + PATIENCE_PER_PLACE * problem.k().max(20) || problem.is_spent(allowance) {
            break;
        }
        let (mut choice, mut ties) = (None, 0u32);
        for at in (0..len).filter(|&at| is_chosen[at] || size < problem.k()) {
            let change = change_by_flip(problem, &mut state, at, is_chosen[at], slope_is_loss)?;
            let best_change = choice.map_or(f64::NEG_INFINITY, |(_, change)| change);
            if change >= best_change && (frozen_until[at] < flip || above_best + change > tolerance) {
                ties = if change > best_change { 1 } else { ties + 1 };
                if random.random_ratio(1, ties) {
                    choice = Some((at, change));
                }
            }
        }
        let Some((at, change)) = choice else { continue };
        if is_chosen[at] {
            objective.remove(&mut state, problem.elements[at], 1.0);
            size -= 1;
        } else {
            objective.add(&mut state, problem.elements[at], 1.0);
            size += 1;
        }
        is_chosen[at] ^= true;
        frozen_until[at] = flip + random.random_range(2..=tenure);
        above_best += change;
        if above_best > tolerance {
            best = (0..len).filter(|&at| is_chosen[at]).map(|at| Member { at, amount: 1.0 }).collect();
            (best_flip, above_best) = (flip, 0.0);
        }
    }
    Ok(best)
}

fn change_by_flip(
    problem: &Problem<'_>,
    state: &mut AnyState,
    at: usize,
    is_chosen: bool,
    slope_is_loss: bool,
) -> Result<f64> {
    let member = Member { at, amount: 1.0 };
    if !is_chosen {
        return problem.gain(state, member);
    } else if slope_is_loss {
        return problem.gain(state, Member { at, amount: -1.0 });
    }
    problem.objective().remove(state, problem.elements[at], 1.0);
    let loss = problem.gain(state, member);
    problem.objective().add(state, problem.elements[at], 1.0);
    problem.count(2);
    Ok(-loss?)
}
