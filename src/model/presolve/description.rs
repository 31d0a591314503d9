//! What a solution says of its own point: the value, the members' order, and who serves whom.

use crate::data::Element;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::order::ranked;
use crate::objective::point::reported_value;
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::Stop;
use crate::solution::Solution;

/// For a point in any order, of which the first `settled` members are known to be in greedy order. Without that
/// number there is no order.
pub(crate) fn of(
    objective: &AnyObjective<'_>,
    point: &[(Element<'_>, f64)],
    settled: Option<usize>,
    stop: &Stop,
) -> Result<Solution> {
    let mut sorted = point.to_vec();
    sorted.sort_by_key(|(element, _)| element.id());
    let (indices, x) = sorted.iter().map(|&(element, x)| (element.id(), x)).unzip();
    let mut solution =
        Solution { indices, x, value: reported_value(objective, &sorted)?, ..Solution::default() };

    if let Some(settled) = settled {
        for (place, gain) in ranked(objective, point, settled, stop)? {
            solution.order.push(point[place].0.id());
            solution.gains.push(gain);
        }
    }
    // Where F(0) is −∞, the first gain is what makes them all add up to the value.
    if objective.properties().is_singular()
        && let Some((first, rest)) = solution.gains.split_first_mut()
    {
        *first = solution.value - rest.iter().sum::<f64>();
    }

    if let Some(assignment) = objective.assign(&sorted) {
        let id_at = |place: &Option<usize>| place.map(|place| solution.indices[place]);
        solution.representatives = assignment.representatives.iter().map(id_at).collect();
        solution.loads = assignment.loads;
        solution.must_serve_all = assignment.must_serve_all;
    }
    Ok(solution)
}

/// Reports the clients that must be served and are not. The value leaves them out, so nothing bounds it.
pub(crate) fn withdraw_if_unserved(solution: &mut Solution) {
    let Some(first) = solution.representatives.iter().position(Option::is_none) else { return };
    if !solution.must_serve_all {
        return;
    }
    let count = solution.representatives.iter().filter(|representative| representative.is_none()).count();
    let note = format!(
        "{count} clients are left unserved, of which the first is number {first} from 0; the value counts only the others"
    );
    solution.notes.retain(|earlier| *earlier != note);
    solution.notes.push(note);
    Guarantee::withdraw(solution, "some clients are left unserved");
    solution.least_bound = None;
}
