//! Branch and bound for sets.

use super::Problem;
use crate::error::Result;
use crate::fault::Fault;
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
        let can_improve = room > 0
            && node.bound(room) * Fault::EagerPruning.factor(0.98) > best_value + 1e-14 * best_value.abs();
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
    // A stop hides gains, and so prunes nodes that it should not.
    Ok((best, !problem.was_stopped()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objective::{AnyObjective, Cut, Features, evaluate};
    use crate::vector::SparseVector;
    use crate::{Options, generate};

    /// How many searches from the empty set, with no good set to prune by, miss the optimum.
    fn misses(fault: Option<Fault>) -> usize {
        Fault::plant(fault);
        let is_missed = |&seed: &u64| {
            let (objective, rows) = match seed % 2 {
                0 => (AnyObjective::new(Cut::new()), generate::graph(11, 11, 4.0, seed).unwrap()),
                _ => (AnyObjective::new(Features::new()), generate::features(11, 6, 0.3, seed).unwrap()),
            };
            let (k, elements) = (2 + seed as usize % 5, rows.iter().collect::<Vec<_>>());
            let sets = (0..1u32 << 11).filter(|mask| mask.count_ones() as usize <= k);
            let set = |mask: u32| SparseVector::indicator((0..11).filter(|id| mask >> id & 1 == 1));
            let optimum =
                sets.map(|mask| evaluate(&objective, &rows, &set(mask)).unwrap()).fold(0.0, f64::max);
            let settings = Options::new().k(k).discrete(true).threads(1).settings(&objective);
            let problem = Problem::new(objective, &elements, settings);
            let (found, is_finished) = search(&problem, Vec::new(), u64::MAX).unwrap();
            assert!(is_finished && found.len() <= k);
            problem.value(&found).unwrap() < optimum * (1.0 - 1e-12)
        };
        (0..200).filter(is_missed).count()
    }

    #[test]
    fn the_search_alone_finds_the_optimum_and_eager_pruning_does_not() {
        assert_eq!(misses(None), 0);
        assert!(misses(Some(Fault::EagerPruning)) > 0);
    }
}
