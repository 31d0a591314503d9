//! Making a region smaller without splitting it: by what fits, and by reduced costs.

use super::incumbent::Incumbent;
use crate::bounds::relaxations::{Grid, Plane, Range, Region};
use crate::feasible::FeasibleSet;
use crate::objective::sweep::Member;

/// What a constraint's sum can be on a region.
#[derive(Clone, Copy, Default)]
struct Activity {
    least: f64,
    most: f64,
    /// At least the sum of its terms' absolute values.
    size: f64,
}

/// Rules out the coordinates that cannot fit. Returns whether the region may have a feasible point.
pub(super) fn narrow(region: &mut Region, grid: Grid<'_>, set: &FeasibleSet) -> bool {
    set_points_aside(region);
    let has_room = region.room > 0;
    region.free.retain(|range| range.is_counted || has_room);

    let mut activities = vec![Activity::default(); set.constraints().len()];
    if !activities.is_empty() {
        let fixed = region.fixed.iter().map(|member| (member.at, member.amount, member.amount));
        let free = region.free.iter().map(|range| (range.at, range.lower, range.upper));
        for (at, lower, upper) in fixed.chain(free) {
            for &(number, coefficient) in set.column(at) {
                let at_lower = coefficient * lower;
                let at_upper = coefficient * upper;
                activities[number].least += at_lower.min(at_upper);
                activities[number].most += at_lower.max(at_upper);
                activities[number].size += at_upper.abs();
            }
        }
    }

    // A coordinate that is used has at least one step. That raises the least sum, or lowers the most.
    let may_be_used = |range: Range| {
        set.column(range.at).iter().all(|&(number, coefficient)| {
            let Activity { least, most, size } = activities[number];
            let step = coefficient * grid.used(range).lower;
            set.can_meet(number, least + step.max(0.0), most + step.min(0.0), size)
        })
    };
    region.free.retain(|&range| range.is_counted || may_be_used(range));

    let can_be_met = |(number, activity): (usize, &Activity)| {
        set.can_meet(number, activity.least, activity.most, activity.size)
    };
    let can_fill_k = !region.is_exactly || region.uncounted() >= region.room;
    can_fill_k && activities.iter().enumerate().all(can_be_met)
}

/// Rules a coordinate out, or in, if a plane shows that no better point does otherwise. Returns the earlier
/// indices of those that stay free, or `None` if the planes contradict each other, so that no point is better.
///
/// Without a coordinate that the plane's highest point has, the runner-up takes its place. With one that it has not,
/// the weakest makes room. Either gives the plane's highest point on that part of the region.
pub(super) fn fix_by_reduced_costs(
    region: &mut Region,
    grid: Grid<'_>,
    planes: &[Plane],
    incumbent: &mut Incumbent<'_>,
) -> Option<Vec<usize>> {
    let len = region.free.len();
    let mut is_out = vec![false; len];
    let mut is_in = vec![false; len];
    for plane in planes {
        let choice = region.choose(plane.constant, &plane.gains);
        if !choice.bound.is_finite() {
            continue;
        }
        let mut is_chosen = vec![false; len];
        for &index in &choice.chosen {
            is_chosen[index] = true;
        }
        for (index, &gain) in plane.gains.iter().enumerate() {
            if is_chosen[index] {
                is_in[index] |= incumbent.discards(choice.bound - gain + choice.runner_up);
            } else if !region.free[index].is_counted {
                // A gain is that of the whole range. An amount may be used and yet be near 0, where it loses nothing.
                let best_gain = if grid.is_sets() { gain } else { gain.max(0.0) };
                is_out[index] |= incumbent.discards(choice.bound + best_gain - choice.weakest);
            }
        }
    }

    region.room = region.room.checked_sub(is_in.iter().filter(|&&is_in| is_in).count())?;
    let mut kept = Vec::new();
    for (index, range) in std::mem::take(&mut region.free).into_iter().enumerate() {
        let range = match (is_out[index], is_in[index]) {
            (true, true) => return None,
            (true, false) => continue,
            (false, true) => grid.used(range),
            (false, false) => range,
        };
        if range.width() > 0.0 {
            kept.push(index);
        }
        region.free.push(range);
    }
    set_points_aside(region);
    Some(kept)
}

/// Moves the ranges that are single points among the fixed coordinates.
fn set_points_aside(region: &mut Region) {
    for point in region.free.extract_if(.., |range| range.width() <= 0.0) {
        if point.lower > 0.0 {
            region.fixed.push(Member { at: point.at, amount: point.lower });
        }
    }
}
