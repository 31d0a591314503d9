//! Bringing a set back within k and the constraints, at the least loss.

use rand::Rng;
use rustc_hash::FxHashMap;

use super::MOST_REPLACED;
use crate::error::Result;
use crate::feasible::Constraint;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::greedy;

/// So many moves that bring a set no nearer to feasible are tried, before a repair gives up.
const MOST_DETOURS: usize = 8;
/// A rebuilding forces in up to this many elements.
const MOST_FORCED: usize = 2;
/// It gives k a random weight beside the budgets: up to this, and mostly far less.
const HEAVIEST_K: f64 = 3.0;
/// The nanoseconds for each element of judging its move, and of finding its size.
const MOVE_WORK: f64 = 10.0;
const SIZE_WORK: f64 = 30.0;

#[derive(Clone, Copy)]
struct Move {
    at: usize,
    /// 1 adds the element, and −1 drops it.
    by: i32,
    /// How much nearer to feasible that brings the set.
    repair: f64,
}

impl Move {
    /// Of moves that lose value, the best loses least for what it repairs.
    fn merit(self, value_change: f64) -> f64 {
        if self.repair <= 0.0 {
            value_change
        } else if value_change >= 0.0 {
            value_change * self.repair
        } else {
            value_change / self.repair
        }
    }
}

/// Adds or drops one element at a time, until the set is feasible. `None` if that fails.
///
/// An element moves one way only, and those in `kept` are not dropped, so the repair ends.
pub(crate) fn repaired(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    kept: &[usize],
) -> Result<Option<Vec<Member>>> {
    let len = problem.elements.len();
    let mut load = problem.feasible.load(&members);
    if load.is_feasible() {
        return Ok(Some(members));
    }
    let units: Vec<f64> = problem.feasible.constraints().iter().map(Constraint::mean_coefficient).collect();
    let mut moved_by = vec![0; len];
    for &at in kept {
        moved_by[at] = 1;
    }

    let mut detours = 0;
    while !load.is_feasible() {
        // List the moves that repair something, or failing that those that harm least.
        let move_of = |at: usize, by: i32| Move { at, by, repair: load.repairs(at, by, &units) };
        let additions = (0..len).filter(|&at| moved_by[at] >= 0 && load.is_available(at));
        let drops = members.iter().map(|member| member.at).filter(|&at| moved_by[at] <= 0);
        let mut moves: Vec<Move> =
            additions.map(|at| move_of(at, 1)).chain(drops.map(|at| move_of(at, -1))).collect();
        problem.spend(MOVE_WORK * len as f64);
        let best_repair = moves.iter().map(|possible| possible.repair).fold(f64::NEG_INFINITY, f64::max);
        if best_repair <= 0.0 {
            detours += 1;
        }
        if moves.is_empty() || detours > MOST_DETOURS || problem.should_stop() {
            return Ok(None);
        }
        moves.retain(|possible| possible.repair > 0.0 || possible.repair == best_repair);

        // Make the first of those with the highest merit.
        let changes = value_changes(problem, &mut members, &moves)?;
        let merit = |index: usize| moves[index].merit(changes[index]);
        let best = (0..moves.len()).rev().max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let Move { at, by, .. } = moves[best.unwrap_or(0)];
        if by > 0 {
            members.push(Member::whole(at));
        } else if let Some(place) = members.iter().position(|member| member.at == at) {
            members.remove(place);
        }
        load.change(at, by);
        moved_by[at] = by;
    }
    Ok(Some(members))
}

/// What each move does to the value. Additions come first in `moves`.
fn value_changes(problem: &Problem<'_>, members: &mut [Member], moves: &[Move]) -> Result<Vec<f64>> {
    let (additions, drops) = moves.split_at(moves.partition_point(|possible| possible.by > 0));
    let mut changes = Vec::new();
    if !additions.is_empty() {
        let added: Vec<usize> = additions.iter().map(|addition| addition.at).collect();
        let steps = problem.steps(&problem.state(members), &added, f64::MIN, &mut [])?;
        changes.extend(steps.iter().map(|step| step.value));
    }
    if !drops.is_empty() {
        let mut losses = FxHashMap::default();
        problem.sweep(problem.state(&[]), members, &mut |others, member| {
            losses.insert(member.at, problem.gain(others, *member)?);
            Ok(true)
        })?;
        changes.extend(drops.iter().map(|dropped| -losses.get(&dropped.at).copied().unwrap_or(0.0)));
    }
    Ok(changes)
}

/// Ruin and recreate (Schrimpf et al. 2000): another feasible set near this one, unless the repair fails.
pub(super) fn rebuilt(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    random: &mut impl Rng,
) -> Result<Option<Vec<Member>>> {
    // Drop a few members.
    for _ in 0..random.random_range(0..=members.len().min(MOST_REPLACED)) {
        members.swap_remove(random.random_range(0..members.len()));
    }

    // Force others in: half of the time the better of two draws, as most elements of a large problem are useless.
    let set = &*problem.feasible;
    let mut load = set.load(&members);
    let mut forced = Vec::new();
    for _ in 0..random.random_range(1..=MOST_FORCED as i32) {
        let first = random.random_range(0..problem.elements.len());
        let second = random.random_range(0..problem.elements.len());
        let alone = problem.singletons()?;
        let at = if random.random() && alone[second].value > alone[first].value { second } else { first };
        if load.is_available(at) {
            load.change(at, 1);
            members.push(Member::whole(at));
            forced.push(at);
        }
    }

    // Repair, and fill the room that is left by a random mix of gain and gain for the size.
    let Some(members) = repaired(problem, members, &forced)? else { return Ok(None) };
    let sizes =
        greedy::priced::sizes(set, &set.shares_of_budgets(), random.random::<f64>().powi(2) * HEAVIEST_K);
    problem.spend(SIZE_WORK * sizes.len() as f64);
    greedy::by_density(problem, members, &sizes).map(Some)
}
