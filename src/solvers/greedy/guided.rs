//! Guided random greedy (Chen, Nath, Peng and Kuhnle, "Discretely Beyond 1/e", 2024).

use super::ranking::Ranking;
use crate::error::Result;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::greedy;

pub(crate) const RATIO: f64 = 0.385;
/// The share of the rounds in which the local optimum is avoided.
const GUIDED_SHARE: f64 = 0.372;
/// A move must gain this share of the value, over k. It is small enough to leave the ratio above 0.385.
const TOLERANCE: f64 = 1e-3;

fn guided_rounds(k: usize) -> usize {
    (GUIDED_SHARE * k as f64).round() as usize
}

/// The better of a local optimum and of random greedy steered away from it, and whether both finished.
pub(crate) fn solve(problem: &Problem<'_>, start: Vec<Member>) -> Result<(Vec<Member>, bool)> {
    let (local, is_optimum) = local_optimum(problem, start)?;
    let steered = greedy::random(problem, &local, guided_rounds(problem.k()))?;
    Ok((problem.better(local, steered)?, is_optimum && !problem.was_stopped()))
}

/// Adds, drops or swaps while the best outsider's gain beats the worst member's by enough.
fn local_optimum(problem: &Problem<'_>, mut members: Vec<Member>) -> Result<(Vec<Member>, bool)> {
    let objective = problem.objective();
    let mut value = problem.value(&members)?;
    while !problem.should_stop() {
        let mut ranking = Ranking::new(problem, None)?;
        members.iter().for_each(|member| ranking.take(member.at));
        let entering =
            ranking.top(&problem.state(&members), 1, 0.0, 0..problem.elements.len(), |_| true)?.pop();
        let mut leaving = (if members.len() < problem.k() { 0.0 } else { f64::INFINITY }, None);
        problem.sweep(objective.empty(), &mut members, &mut |others, member| {
            let gain = problem.gain(others, *member)?;
            if gain < leaving.0 {
                leaving = (gain, Some(member.at));
            }
            Ok(true)
        })?;
        if entering.map_or(0.0, |(_, step)| step.value) - leaving.0
            <= TOLERANCE * value.abs() / problem.k().max(1) as f64
        {
            return Ok((members, true));
        }
        let mut moved: Vec<Member> =
            members.iter().copied().filter(|member| Some(member.at) != leaving.1).collect();
        moved.extend(entering.map(|(at, _)| Member { at, amount: 1.0 }));
        let moved_value = problem.value(&moved)?;
        if moved_value <= value {
            // Submodularity promised a gain, so the proof does not apply.
            break;
        }
        (members, value) = (moved, moved_value);
    }
    Ok((members, false))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The analysis for a finite k. With O optimal and Z the local optimum, the steered run is worth
    /// a·f(O) − b·f(O ∪ Z) − c·f(O ∩ Z), while f(O ∪ Z) + f(O ∩ Z) ≤ (2 + t)·f(Z) and
    /// f(O ∩ Z) ≤ (1 + t)·f(Z) for the tolerance t.
    fn proven_ratio(k: usize) -> f64 {
        let (step, guided) = (1.0 / k as f64, guided_rounds(k));
        let chance = |rounds: usize| 1.0 - (1.0 - step).powi(rounds as i32);
        let mut weights = [0.0; 3];
        for round in 0..k {
            let (any, avoided) = (chance(round), chance(round.saturating_sub(guided)));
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
