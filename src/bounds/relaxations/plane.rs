//! A bound that is a sum over the coordinates.

use super::Region;

/// On a region's feasible points, F is at most the constant plus the gain of each free coordinate that is raised.
pub(crate) struct Plane {
    pub constant: f64,
    pub gains: Vec<f64>,
    /// The relaxation's own best point, as shares of the ranges.
    pub point: Vec<f64>,
    /// How much of the bound's excess a narrower range of each would remove. Empty if none would.
    pub errors: Vec<f64>,
}

/// The best choice of the coordinates that do not count yet.
pub(crate) struct Choice {
    pub bound: f64,
    /// Indices into the free coordinates.
    pub chosen: Vec<usize>,
    /// What taking one more would displace, and what would replace one that is left out.
    pub weakest: f64,
    pub runner_up: f64,
}

impl Region {
    /// The highest point of a plane with these gains.
    pub fn choose(&self, constant: f64, gains: &[f64]) -> Choice {
        let nothing = if self.is_exactly { f64::NEG_INFINITY } else { 0.0 };
        let (mut bound, mut chosen, mut runner_up) = (constant, Vec::with_capacity(gains.len()), nothing);
        for (index, (range, &gain)) in self.free.iter().zip(gains).enumerate() {
            if gain.is_nan() {
                bound = f64::INFINITY;
            } else if range.is_counted {
                bound += gain.max(0.0);
            } else if gain > nothing {
                chosen.push(index);
            }
        }
        if chosen.len() > self.room {
            runner_up = gains[*chosen
                .select_nth_unstable_by(self.room, |&a, &b| gains[b].total_cmp(&gains[a]).then(a.cmp(&b)))
                .1];
            chosen.truncate(self.room);
        }
        let bound = chosen.iter().fold(bound, |sum, &index| sum + gains[index]);
        let weakest = if chosen.len() < self.room {
            0.0
        } else {
            chosen.iter().fold(f64::INFINITY, |least, &index| least.min(gains[index]))
        };
        Choice { bound: if bound.is_nan() { f64::INFINITY } else { bound }, chosen, weakest, runner_up }
    }
}

impl Plane {
    pub fn bound(&self, region: &Region) -> f64 {
        region.choose(self.constant, &self.gains).bound
    }
}
