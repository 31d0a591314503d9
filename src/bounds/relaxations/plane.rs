//! A bound that is a sum over the coordinates, and its maximum under k.

use super::Region;
use crate::rounding::roundings;

/// A gain is the result of so many operations that its relaxation need not allow for: a penalty is taken off, and the
/// top of a parabola found.
const ROUNDINGS_OF_A_GAIN: usize = 4;

/// On a region's feasible points, F is at most the constant plus the gain of each free coordinate that is raised.
pub(crate) struct Plane {
    pub constant: f64,
    pub gains: Vec<f64>,
    /// The relaxation's own best point, as shares of the ranges.
    pub point: Vec<f64>,
    /// How much of the bound's excess a narrower range of each would remove. Empty if none would.
    pub errors: Vec<f64>,
}

/// The highest point of a plane on a region.
pub(crate) struct Choice {
    pub bound: f64,
    /// The coordinates that take up the room under k, as indices into the free ones.
    pub chosen: Vec<usize>,
    /// The gain that would be displaced by taking one more.
    pub weakest: f64,
    /// The gain that would replace one that is left out.
    pub runner_up: f64,
}

impl Region {
    /// The highest point of a plane: every positive gain that costs no room, and the largest of the others.
    pub fn choose(&self, constant: f64, gains: &[f64]) -> Choice {
        // A place may stay empty, and then gains 0, unless exactly k are wanted.
        let empty_place = if self.is_exactly { f64::NEG_INFINITY } else { 0.0 };
        let mut bound = constant;
        let mut size = constant.abs();
        let mut terms = 1;
        let mut chosen = Vec::with_capacity(gains.len());
        for (index, (range, &gain)) in self.free.iter().zip(gains).enumerate() {
            if gain.is_nan() {
                bound = f64::INFINITY;
            } else if range.is_counted && gain > 0.0 {
                bound += gain;
                size += gain;
                terms += 1;
            } else if !range.is_counted && gain > empty_place {
                chosen.push(index);
            }
        }

        // Keep as many as there is room for.
        let mut runner_up = empty_place;
        if chosen.len() > self.room {
            let by_falling_gain = |&a: &usize, &b: &usize| gains[b].total_cmp(&gains[a]).then(a.cmp(&b));
            let (_, &mut first_left_out, _) = chosen.select_nth_unstable_by(self.room, by_falling_gain);
            runner_up = gains[first_left_out];
            chosen.truncate(self.room);
        }

        let mut weakest = f64::INFINITY;
        for &index in &chosen {
            bound += gains[index];
            size += gains[index].abs();
            weakest = weakest.min(gains[index]);
        }
        if chosen.len() < self.room {
            weakest = 0.0;
        }
        // Allow for the rounding of that sum. ∞ − ∞ bounds nothing.
        if bound.is_finite() {
            bound += roundings(terms + chosen.len() + ROUNDINGS_OF_A_GAIN) * size;
        } else if bound.is_nan() {
            bound = f64::INFINITY;
        }
        Choice { bound, chosen, weakest, runner_up }
    }
}

impl Plane {
    pub fn bound(&self, region: &Region) -> f64 {
        region.choose(self.constant, &self.gains).bound
    }

    /// Takes the place of `lowest` if it is lower.
    pub(super) fn replace_if_lower(self, lowest: &mut Option<Self>, region: &Region) {
        if lowest.as_ref().is_none_or(|lowest| self.bound(region) < lowest.bound(region)) {
            *lowest = Some(self);
        }
    }
}
