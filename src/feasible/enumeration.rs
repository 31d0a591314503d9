//! A depth-first search for an integer point, with the constraints' own tolerances.
//!
//! It decides what the simplex method cannot: a point that misses a limit by 10⁻⁹ of the largest coefficient is
//! feasible to that method, and may be a whole element away from feasible to us.

use super::FeasibleSet;
use super::linear_program::Outcome;
use super::sum::Sum;
use crate::error::Result;
use crate::runtime::stop::Stop;

/// The search gives up after visiting so many coefficients, which takes about a second.
const MOST_VISITS: usize = 200_000_000;
/// A box costs about this many visits beside its coefficients.
const VISITS_PER_BOX: usize = 50;
/// It also gives up before its open boxes take more ranges than this.
const MOST_RANGES: usize = 1 << 24;

/// The least and the most steps of each coordinate.
type Ranges = Vec<(f64, f64)>;

impl FeasibleSet {
    /// Coordinate i moves in steps of 1/`levels[i]`.
    pub(super) fn enumerate(&self, levels: &[f64], stop: &Stop) -> Result<Outcome> {
        let watch = stop.watch();
        let mut open: Vec<Ranges> = vec![levels.iter().map(|&levels| (0.0, levels)).collect()];
        let mut visits = 0;
        while let Some(mut ranges) = open.pop() {
            watch.check()?;
            visits += VISITS_PER_BOX + self.entries.len() + self.len;
            if visits > MOST_VISITS || open.len() * self.len > MOST_RANGES {
                return Ok(Outcome::Undecided);
            }
            if !self.may_hold_a_point(&ranges, levels) {
                continue;
            }
            let Some(at) = self.most_influential(&ranges, levels) else {
                let point = ranges.iter().zip(levels).map(|(range, levels)| range.0 / levels.max(1.0));
                return Ok(Outcome::Point(point.collect()));
            };

            // Split its range, and search the lower half first.
            let (least, most) = ranges[at];
            let middle = (0.5 * (least + most)).floor();
            ranges[at] = (middle + 1.0, most);
            open.push(ranges.clone());
            ranges[at] = (least, middle);
            open.push(ranges);
        }
        Ok(Outcome::Infeasible)
    }

    /// Whether k and each constraint, taken alone, can be met. For a single point that is the exact test.
    fn may_hold_a_point(&self, ranges: &Ranges, levels: &[f64]) -> bool {
        let used = ranges.iter().filter(|range| range.0 > 0.0).count();
        let usable = ranges.iter().filter(|range| range.1 > 0.0).count();
        if used > self.k || (self.is_exactly && usable < self.k) {
            return false;
        }
        self.constraints.iter().enumerate().all(|(number, constraint)| {
            let mut least = Sum::default();
            let mut most = Sum::default();
            for &(at, coefficient) in &constraint.entries {
                let step = coefficient / levels[at].max(1.0);
                let ends = [step * ranges[at].0, step * ranges[at].1];
                least = least.plus(ends[0].min(ends[1]));
                most = most.plus(ends[0].max(ends[1]));
            }
            least.value() - constraint.upper <= self.strict_slack(number, least)
                && constraint.lower - most.value() <= self.strict_slack(number, most)
        })
    }

    /// The undecided coordinate whose range moves a constraint most, relative to the others in that constraint.
    fn most_influential(&self, ranges: &Ranges, levels: &[f64]) -> Option<usize> {
        let width = |at: usize| (ranges[at].1 - ranges[at].0) / levels[at].max(1.0);
        let mut influences = vec![0.0; self.len];
        for constraint in &self.constraints {
            let (least, most) = constraint.range(width);
            if most <= least {
                continue;
            }
            for &(at, coefficient) in &constraint.entries {
                influences[at] += coefficient.abs() * width(at) / (most - least);
            }
        }
        (0..self.len).filter(|&at| width(at) > 0.0).max_by(|&a, &b| influences[a].total_cmp(&influences[b]))
    }
}
