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
pub(crate) fn described(
    objective: &AnyObjective<'_>,
    point: &[(Element<'_>, f64)],
    settled: Option<usize>,
    stop: &Stop,
) -> Result<Solution> {
    let (mut sorted, properties) = (point.to_vec(), objective.properties());
    sorted.sort_by_key(|member| member.0.id());
    let (indices, x) = sorted.iter().map(|&(element, x)| (element.id(), x)).unzip();
    let mut solution =
        Solution { indices, x, value: reported_value(objective, &sorted)?, ..Solution::default() };
    if let Some(settled) = settled {
        let order = ranked(objective, point, settled, stop)?;
        (solution.order, solution.gains) =
            order.into_iter().map(|(place, gain)| (point[place].0.id(), gain)).unzip();
    }
    // Where F(0) is only a stand-in, the gains add up to the value.
    if let Some((first, rest)) =
        solution.gains.split_first_mut().filter(|_| properties.must_serve || properties.least_support > 0)
    {
        *first = solution.value - rest.iter().sum::<f64>();
    }
    if let Some(assignment) = objective.assign(&sorted) {
        solution.representatives = assignment
            .representatives
            .iter()
            .map(|place| place.map(|place| solution.indices[place]))
            .collect();
        solution.loads = assignment.loads;
    }
    Ok(solution)
}

/// On distances, reports the clients that nobody serves. The value leaves them out, so nothing bounds it.
pub(crate) fn report_unserved(objective: &AnyObjective<'_>, solution: &mut Solution) {
    let mut unserved =
        (0..solution.representatives.len()).filter(|&client| solution.representatives[client].is_none());
    let Some(first) = unserved.next().filter(|_| objective.properties().must_serve) else { return };
    let count = 1 + unserved.count();
    let note = format!(
        "{count} clients are left unserved, of which the first is number {first} from 0; the value counts only the others"
    );
    solution.notes.retain(|earlier| *earlier != note);
    solution.notes.push(note);
    Guarantee::None("some clients are left unserved".into())
        .attach(crate::objective::Properties::new().non_negative(), solution);
    solution.upper_bound = None;
    solution.least_bound = None;
}
