//! Guided random greedy (Chen, Nath, Peng and Kuhnle, "Discretely Beyond 1/e", 2024).
//!
//! - Needs: a non-negative submodular set function, under k alone.
//! - Gives: 0.385 of the optimum in expectation.
//!
//! A local search finds a set Z that no addition, removal or swap improves by much. Either Z is good, or an optimum
//! has little in common with it. Random greedy then does better than its 1/e by leaving Z alone in its first rounds.
//! The paper's analysis is for large k. The test below runs its recurrence for each k.

use super::ranking::Ranking;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::{Found, Problem};

pub(crate) const RATIO: f64 = 0.385;
/// The share of the rounds in which the local optimum is avoided.
const GUIDED_SHARE: f64 = 0.372;
/// A move must gain this share of the value, over k. It is small enough to leave the ratio above 0.385.
const TOLERANCE: f64 = 1e-3;

fn guided_rounds(k: usize) -> usize {
    (GUIDED_SHARE * k as f64).round() as usize
}

/// The better of a local optimum near `start` and of random greedy steered away from it.
pub(crate) fn solve(problem: &Problem<'_>, start: Vec<Member>) -> Result<Found> {
    let mut local = start;
    let is_local_optimum = move_to_a_local_optimum(problem, &mut local)?;
    let steered = super::random(problem, &local, guided_rounds(problem.k()))?;
    let members = problem.better(local, steered)?;

    let is_proven = is_local_optimum && !problem.was_stopped();
    let guarantee = Guarantee::of(is_proven.then_some(RATIO), Guarantee::NO_OFFLINE_RATIO);
    Ok(Found::new(members, guarantee.in_expectation()))
}

/// Adds, drops or swaps while the best outsider's gain beats the worst member's by enough. Says whether it got there.
fn move_to_a_local_optimum(problem: &Problem<'_>, members: &mut Vec<Member>) -> Result<bool> {
    let mut value = problem.value(members)?;
    while !problem.should_stop() {
        // The outsider that gains most.
        let mut ranking = Ranking::new(problem, None)?;
        for member in members.iter() {
            ranking.take(member.at);
        }
        let entering =
            ranking.top(&problem.state(members), 1, 0.0, 0..problem.elements.len(), |_| true)?.pop();
        let gain = entering.map_or(0.0, |(_, step)| step.value);

        // The member that loses least. An empty place loses nothing.
        let mut leaving = None;
        let mut loss = if members.len() < problem.k() { 0.0 } else { f64::INFINITY };
        problem.sweep(problem.objective().empty(), members, &mut |others, member| {
            let own_loss = problem.gain(others, *member)?;
            if own_loss < loss {
                leaving = Some(member.at);
                loss = own_loss;
            }
            Ok(true)
        })?;
        if gain - loss <= TOLERANCE * value.abs() / problem.k().max(1) as f64 {
            return Ok(true);
        }

        // By submodularity the swap gains at least gain − loss. If it does not, the proof does not apply.
        let mut moved = members.clone();
        moved.retain(|member| Some(member.at) != leaving);
        moved.extend(entering.map(|(at, _)| Member::whole(at)));
        let moved_value = problem.value(&moved)?;
        if moved_value <= value {
            break;
        }
        *members = moved;
        value = moved_value;
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The analysis for a finite k. With O optimal and Z the local optimum, the steered run is worth
    /// a·f(O) − b·f(O ∪ Z) − c·f(O ∩ Z), while f(O ∪ Z) + f(O ∩ Z) ≤ (2 + t)·f(Z) and
    /// f(O ∩ Z) ≤ (1 + t)·f(Z) for the tolerance t.
    fn proven_ratio(k: usize) -> f64 {
        let step = 1.0 / k as f64;
        let guided = guided_rounds(k);
        let chance = |rounds: usize| 1.0 - (1.0 - step).powi(rounds as i32);
        let mut weights = [0.0; 3];
        for round in 0..k {
            let any = chance(round);
            let avoided = chance(round.saturating_sub(guided));
            let available =
                if round < guided { [1.0, any, 1.0] } else { [1.0 - avoided, any - avoided, 0.0] };
            weights = std::array::from_fn(|at| (1.0 - step) * weights[at] + step * available[at]);
        }
        let [a, b, c] = weights;
        a / (1.0 + b * (2.0 + TOLERANCE) + (c - b).max(0.0) * (1.0 + TOLERANCE))
    }

    #[test]
    fn the_recurrence_proves_the_ratio_for_every_k() {
        assert!((1..1500).chain([100_000, 1_000_000]).all(|k| proven_ratio(k) >= RATIO));
        assert!(proven_ratio(1_000_000) < 0.386);
    }
}
