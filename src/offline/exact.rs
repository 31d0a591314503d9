//! Branch and bound for sets.

use super::Problem;
use crate::error::Result;
use crate::objective::point::value_at;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};

/// A set, and the elements that may still join it.
struct Node {
    state: AnyState,
    value: f64,
    /// (gain, position) by ascending gain. An element that gains nothing now never will.
    candidates: Vec<(f64, usize)>,
}

impl Node {
    fn new(problem: &Problem<'_>, state: AnyState, value: f64, candidates: &[usize]) -> Result<Self> {
        let gains = problem.steps(&state, candidates, 0.0, &mut [])?.into_iter().map(|step| step.value);
        let mut candidates: Vec<(f64, usize)> =
            gains.zip(candidates.iter().copied()).filter(|c| c.0 > 0.0).collect();
        candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        Ok(Self { state, value, candidates })
    }

    fn bound(&self, room: usize) -> f64 {
        self.candidates.iter().rev().take(room).fold(self.value, |bound, (gain, _)| bound + gain)
    }
}

/// The best set found from `best` on, and whether the search finished within `allowance` calls.
pub(super) fn search(
    problem: &Problem<'_>,
    mut best: Vec<Member>,
    allowance: u64,
) -> Result<(Vec<Member>, bool)> {
    let (objective, empty) = (problem.objective(), problem.objective().empty());
    let (mut best_value, empty_value) = (problem.value(&best)?, value_at(objective, &empty)?);
    if empty_value > best_value {
        (best, best_value) = (Vec::new(), empty_value);
    }
    let all: Vec<usize> = (0..problem.elements.len()).collect();
    let mut path = vec![Node::new(problem, empty, empty_value, &all)?];
    let mut chosen: Vec<Member> = Vec::new();
    while let Some(node) = path.last_mut() {
        let room = problem.k() - chosen.len();
        let can_improve = room > 0 && node.bound(room) > best_value + 1e-14 * best_value.abs();
        let Some((gain, at)) = node.candidates.pop().filter(|_| can_improve) else {
            path.pop();
            chosen.pop();
            continue;
        };
        if problem.is_spent(allowance) {
            return Ok((best, false));
        }
        let (mut state, value) = (node.state.clone(), node.value + gain);
        objective.add(&mut state, problem.elements[at], 1.0);
        chosen.push(Member { at, amount: 1.0 });
        if value > best_value {
            (best, best_value) = (chosen.clone(), value);
        }
        let rest: Vec<usize> = node.candidates.iter().map(|&(_, at)| at).filter(|_| room > 1).collect();
        path.push(Node::new(problem, state, value, &rest)?);
    }
    Ok((best, true))
}
