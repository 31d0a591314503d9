//! Bringing a set back within k and the rows, at the least loss.

use rand::Rng;

use crate::error::Result;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::greedy;

/// So many moves that bring a set no nearer to feasible are tried, before a repair gives up.
const MOST_DETOURS: usize = 8;

/// Adds or drops one element at a time: the one that loses least for what it repairs. An element
/// moves one way only, and those in `kept` are not dropped, so the repair ends.
pub(crate) fn repaired(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    kept: &[usize],
) -> Result<Option<Vec<Member>>> {
    let (set, len) = (&*problem.feasible, problem.elements.len());
    let (mut load, mut moved, mut detours) = (set.load(&members), vec![0i32; len], 0);
    kept.iter().for_each(|&at| moved[at] = 1);
    let typical = |row: &crate::feasible::Row| {
        row.entries.iter().map(|entry| entry.1.abs()).sum::<f64>() / row.entries.len().max(1) as f64
    };
    let units: Vec<f64> =
        if load.is_feasible() { Vec::new() } else { set.rows().iter().map(typical).collect() };
    while !load.is_feasible() {
        let additions = (0..len).filter(|&at| moved[at] >= 0 && load.is_available(at)).map(|at| (at, 1));
        let drops = members.iter().filter(|member| moved[member.at] <= 0).map(|member| (member.at, -1));
        let mut moves: Vec<(usize, i32, f64)> =
            additions.chain(drops).map(|(at, by)| (at, by, load.repairs(at, by, &units))).collect();
        problem.spend(10.0 * len as f64);
        let most = moves.iter().fold(f64::NEG_INFINITY, |most, found| most.max(found.2));
        detours += usize::from(most <= 0.0);
        if moves.is_empty() || detours > MOST_DETOURS || problem.should_stop() {
            return Ok(None);
        }
        moves.retain(|found| found.2 > 0.0 || found.2 == most);
        let changes = value_changes(problem, &mut members, &moves)?;
        let merit = |index: usize| match (changes[index], moves[index].2) {
            (change, repairs) if repairs <= 0.0 => change,
            (change, repairs) if change >= 0.0 => change * repairs,
            (change, repairs) => change / repairs,
        };
        let (at, by, _) =
            moves[(0..moves.len()).rev().max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(0)];
        match members.iter().position(|member| member.at == at).filter(|_| by < 0) {
            Some(place) => drop(members.remove(place)),
            None => members.push(Member { at, amount: 1.0 }),
        }
        load.change(at, by);
        moved[at] = by;
    }
    Ok(Some(members))
}

/// What each move does to the value. Additions come first in `moves`.
fn value_changes(
    problem: &Problem<'_>,
    members: &mut [Member],
    moves: &[(usize, i32, f64)],
) -> Result<Vec<f64>> {
    let added: Vec<usize> = moves.iter().take_while(|found| found.1 > 0).map(|found| found.0).collect();
    let mut changes = Vec::new();
    if !added.is_empty() {
        changes.extend(
            problem.steps(&problem.state(members), &added, f64::MIN, &mut [])?.iter().map(|step| step.value),
        );
    }
    let mut losses = rustc_hash::FxHashMap::default();
    if added.len() < moves.len() {
        problem.sweep(problem.state(&[]), members, &mut |others, member| {
            losses.insert(member.at, problem.gain(others, *member)?);
            Ok(true)
        })?;
    }
    changes.extend(moves[added.len()..].iter().map(|found| -losses.get(&found.0).copied().unwrap_or(0.0)));
    Ok(changes)
}

/// Ruin and recreate: drops a few members, forces in one or two others, repairs, and fills what room
/// is left by greedy, with a random mix of gain and gain for the size.
pub(crate) fn rebuilt(
    problem: &Problem<'_>,
    mut members: Vec<Member>,
    most_dropped: usize,
    random: &mut impl Rng,
) -> Result<Option<Vec<Member>>> {
    for _ in 0..random.random_range(0..=members.len().min(most_dropped)) {
        members.swap_remove(random.random_range(0..members.len()));
    }
    let (mut load, mut forced) = (problem.feasible.load(&members), Vec::new());
    for _ in 0..random.random_range(1..=2) {
        // The better of two draws, as most elements of a large problem are useless.
        let [a, b] = [(); 2].map(|()| random.random_range(0..problem.elements.len()));
        let singletons = problem.singletons()?;
        let at = if random.random() && singletons[b].value > singletons[a].value { b } else { a };
        if load.is_available(at) {
            load.change(at, 1);
            members.push(Member { at, amount: 1.0 });
            forced.push(at);
        }
    }
    let Some(members) = repaired(problem, members, &forced)? else { return Ok(None) };
    let sizes = sizes(problem, random.random::<f64>().powi(2) * 3.0);
    problem.spend(30.0 * sizes.len() as f64);
    greedy::by_density(problem, members, &sizes).map(Some)
}

/// Each element's share of the budgets, plus `of_k` times its share of the places.
pub(crate) fn sizes(problem: &Problem<'_>, of_k: f64) -> Vec<f64> {
    let place = (of_k + 1e-9) / problem.feasible.usual_support().max(1) as f64;
    problem.feasible.shares(false).into_iter().map(|share| share + place).collect()
}
