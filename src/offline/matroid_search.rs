//! Exchanges within the groups of a partition, which repair what rounding has lost.

use super::Problem;
use crate::error::Result;
use crate::multilinear::Partition;
use crate::objective::AnyState;
use crate::objective::sweep::Member;

/// The estimated nanoseconds that the search may take.
const EFFORT: f64 = 1e9;

/// Offers each place in each group to the best element for it, until none changes hands.
pub(super) fn improve(problem: &Problem<'_>, matroid: &Partition, start: &[Member]) -> Result<Vec<Member>> {
    let (allowance, mut is_member) = (problem.allowance(EFFORT), problem.mask(start));
    let group_of = |at: usize| matroid.group_of(problem.elements[at].id());
    let mut groups = vec![Vec::new(); matroid.capacities().len()];
    for at in 0..problem.elements.len() {
        groups[group_of(at)?].push(at);
    }
    // An empty place is a member with amount 0, which only names its group.
    let mut places = start.to_vec();
    for (group, &capacity) in groups.iter().zip(matroid.capacities()) {
        let room = capacity.saturating_sub(group.iter().filter(|&&at| is_member[at]).count());
        places.extend(
            group.iter().filter(|&&at| !is_member[at]).take(room).map(|&at| Member { at, amount: 0.0 }),
        );
    }
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) && !problem.is_spent(allowance) {
        problem.sweep(problem.state(&[]), &mut places, &mut |others, place| {
            let rivals = groups[group_of(place.at)?].iter().copied().filter(|&at| !is_member[at]);
            if let Some(better) = better_for(problem, others, *place, rivals)? {
                is_member[place.at] &= place.amount == 0.0;
                is_member[better.at] |= better.amount > 0.0;
                (*place, has_changed) = (better, true);
            }
            Ok(!problem.is_spent(allowance))
        })?;
    }
    places.retain(|place| place.amount > 0.0);
    problem.better(start.to_vec(), places)
}

/// The best of the rivals, or nobody, if that gains more than the place's holder.
fn better_for(
    problem: &Problem<'_>,
    others: &AnyState,
    place: Member,
    rivals: impl Iterator<Item = usize>,
) -> Result<Option<Member>> {
    let (held, singletons) = (problem.gain(others, place)?, problem.singletons()?);
    let to_beat = held.max(0.0) * (1.0 + 1e-9);
    let rivals: Vec<usize> = rivals.filter(|&at| singletons[at].upper_bound > to_beat).collect();
    let steps = problem.steps(others, &rivals, to_beat, &mut [])?;
    let winners = rivals.into_iter().zip(steps).filter(|(_, step)| step.value > to_beat);
    let best =
        winners.max_by(|a, b| a.1.value.total_cmp(&b.1.value)).map(|(at, _)| Member { at, amount: 1.0 });
    Ok(best.or((held < 0.0).then_some(Member { amount: 0.0, ..place })))
}
