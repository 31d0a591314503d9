//! Depth-first branch and bound for sets. A node's bound is its value plus the largest gains from it.

use super::feasible::Load;
use super::problem::Problem;
use crate::error::Result;
use crate::fault::Fault;
use crate::objective::point::value_at;
use crate::objective::sweep::Member;
use crate::objective::{AnyState, Objective};

/// Branch and bound is tried unasked if there are at most this many sets to choose from.
const FEW_SETS: f64 = 1e7;

/// A set, and the elements that may still join it.
struct Node {
    state: AnyState,
    value: f64,
    /// (gain, position) by ascending gain.
    candidates: Vec<(f64, usize)>,
}

impl Node {
    /// An element that gains nothing now never will, so it stays only if a constraint may need it.
    fn new(
        problem: &Problem<'_>,
        state: AnyState,
        value: f64,
        candidates: &[usize],
        keeps_losses: bool,
    ) -> Result<Self> {
        let gains = problem.steps(&state, candidates, 0.0, &mut [])?.into_iter().map(|step| step.value);
        let mut candidates: Vec<(f64, usize)> =
            gains.zip(candidates.iter().copied()).filter(|c| c.0 > 0.0 || keeps_losses).collect();
        candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        Ok(Self { state, value, candidates })
    }

    fn bound(&self, room: usize, must_fill: bool) -> f64 {
        if must_fill && self.candidates.len() < room {
            return f64::NEG_INFINITY;
        }
        let gains = self
            .candidates
            .iter()
            .rev()
            .take(room)
            .map(|&(gain, _)| if must_fill { gain } else { gain.max(0.0) });
        gains.fold(self.value, |bound, gain| bound + gain)
    }
}

pub(crate) fn has_few_sets(problem: &Problem<'_>) -> bool {
    let (len, k) = (problem.elements.len(), problem.feasible.usual_support());
    (0..k.min(len / 2).min(64)).map(|at| (len - at) as f64 / (at + 1) as f64).product::<f64>() <= FEW_SETS
}

/// The best set found from the feasible set `best` on, and whether the search finished within `allowance`.
pub(crate) fn search(
    problem: &Problem<'_>,
    mut best: Vec<Member>,
    allowance: u64,
) -> Result<(Vec<Member>, bool)> {
    let (objective, empty, set) = (problem.objective(), problem.objective().empty(), &*problem.feasible);
    let (mut best_value, empty_value, mut load) =
        (problem.value(&best)?, value_at(objective, &empty)?, set.load(&[]));
    if empty_value > best_value && load.is_feasible() {
        (best, best_value) = (Vec::new(), empty_value);
    }
    let only_rises: Vec<bool> =
        set.rows().iter().map(|row| row.entries.iter().all(|entry| entry.1 > 0.0)).collect();
    let (may_join, keeps_losses) =
        (|load: &Load<'_>, at: usize| !load.overfills(at, &only_rises), !set.is_down_closed());
    let all: Vec<usize> = (0..problem.elements.len()).filter(|&at| may_join(&load, at)).collect();
    let mut path = vec![Node::new(problem, empty, empty_value, &all, keeps_losses)?];
    let mut chosen: Vec<Member> = Vec::new();
    while let Some(node) = path.last_mut() {
        let room = problem.k() - chosen.len();
        let bound = node.bound(room, set.is_exactly) * Fault::EagerPruning.factor(0.98);
        let can_improve = room > 0 && bound > best_value + 1e-14 * best_value.abs();
        let Some((gain, at)) = node.candidates.pop().filter(|_| can_improve) else {
            path.pop();
            chosen.pop().into_iter().for_each(|member| load.change(member.at, -1));
            continue;
        };
        if problem.is_spent(allowance) {
            return Ok((best, false));
        }
        let (mut state, value) = (node.state.clone(), node.value + gain);
        objective.add(&mut state, problem.elements[at], 1.0);
        problem.spend(problem.effort);
        chosen.push(Member { at, amount: 1.0 });
        load.change(at, 1);
        if value > best_value && load.is_feasible() {
            (best, best_value) = (chosen.clone(), value);
        }
        let rest: Vec<usize> =
            node.candidates.iter().map(|&(_, at)| at).filter(|&at| room > 1 && may_join(&load, at)).collect();
        path.push(Node::new(problem, state, value, &rest, keeps_losses)?);
    }
    // A stop hides gains, and so prunes nodes that it should not.
    Ok((best, !problem.was_stopped()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::objective::{AnyObjective, Cut, Features, evaluate};
    use crate::offline::feasible::FeasibleSet;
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
            let problem = Problem::new(objective, &elements, FeasibleSet::under_k(11, k), settings);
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
