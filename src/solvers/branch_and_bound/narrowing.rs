//! Making a region smaller without splitting it: by what fits, and by reduced costs.

use crate::bounds::relaxations::{Plane, Range, Region};
use crate::feasible::FeasibleSet;
use crate::objective::sweep::Member;

/// The amounts that a coordinate may take.
#[derive(Clone, Copy)]
pub(super) enum Grid<'g> {
    Sets,
    /// Coordinate i moves in steps of 1/`levels[i]`.
    Levels(&'g [f64]),
    Continuous,
}

impl Grid<'_> {
    pub fn levels(self, at: usize) -> Option<f64> {
        match self {
            Self::Sets => Some(1.0),
            Self::Levels(levels) => Some(levels[at].max(1.0)),
            Self::Continuous => None,
        }
    }

    pub fn nearest(self, at: usize, amount: f64) -> f64 {
        self.levels(at).map_or(amount, |levels| (amount * levels).round() / levels)
    }

    /// The range of a coordinate that is used.
    pub fn used(self, range: Range) -> Range {
        Range { lower: self.levels(range.at).map_or(0.0, f64::recip), is_counted: true, ..range }
    }

    /// Rules out the coordinates that cannot fit. Returns whether the region may have a feasible point.
    pub fn narrow(self, region: &mut Region, set: &FeasibleSet) -> bool {
        region.set_points_aside();
        let mut sums = vec![(0.0, 0.0); set.rows().len()];
        let mut sizes = vec![0.0; set.rows().len()];
        let fixed = region.fixed.iter().map(|member| (member.at, member.amount, member.amount));
        let free = region
            .free
            .iter()
            .filter(|range| range.is_counted || region.room > 0)
            .map(|range| (range.at, range.lower, range.upper));
        for (at, lower, upper) in fixed.chain(free).filter(|_| !set.rows().is_empty()) {
            for &(row, coefficient) in set.column(at) {
                let ends = (coefficient * lower, coefficient * upper);
                sums[row] = (sums[row].0 + ends.0.min(ends.1), sums[row].1 + ends.0.max(ends.1));
                sizes[row] += ends.1.abs();
            }
        }
        let has_room = region.room > 0;
        region.free.retain(|&range| {
            let fits = |&(row, coefficient): &(usize, f64)| {
                let least = coefficient * self.used(range).lower;
                set.can_meet(row, sums[row].0 + least.max(0.0), sums[row].1 + least.min(0.0), sizes[row])
            };
            range.is_counted || (has_room && set.column(range.at).iter().all(fits))
        });
        sums.iter().enumerate().all(|(row, &(least, most))| set.can_meet(row, least, most, sizes[row]))
            && !(region.is_exactly && region.uncounted() < region.room)
    }

    /// Rules a coordinate out, or in, if a plane shows that no better point does otherwise. Returns the earlier
    /// indices of those that stay free, or `None` if the planes contradict each other, so that no point is better.
    pub fn fix_by_reduced_costs(
        self,
        region: &mut Region,
        planes: &[Plane],
        mut discards: impl FnMut(f64) -> bool,
    ) -> Option<Vec<usize>> {
        let (mut is_out, mut is_in) = (vec![false; region.free.len()], vec![false; region.free.len()]);
        for plane in planes {
            let (choice, mut is_chosen) =
                (region.choose(plane.constant, &plane.gains), vec![false; region.free.len()]);
            choice.chosen.iter().for_each(|&index| is_chosen[index] = true);
            for (index, gain) in plane
                .gains
                .iter()
                .enumerate()
                .filter(|&(index, _)| choice.bound.is_finite() && !region.free[index].is_counted)
            {
                if is_chosen[index] {
                    is_in[index] |= discards(choice.bound - gain + choice.runner_up);
                } else {
                    is_out[index] |= discards(choice.bound + gain - choice.weakest);
                }
            }
        }
        region.room = region.room.checked_sub(is_in.iter().filter(|&&is_in| is_in).count())?;
        let (mut kept, free) = (Vec::new(), std::mem::take(&mut region.free));
        for (index, range) in free.into_iter().enumerate() {
            let range = match (is_out[index], is_in[index]) {
                (true, true) => return None,
                (true, false) => continue,
                (false, true) => self.used(range),
                (false, false) => range,
            };
            kept.extend((range.width() > 0.0).then_some(index));
            region.free.push(range);
        }
        region.set_points_aside();
        Some(kept)
    }
}

impl Region {
    /// Moves the ranges that are single points among the fixed coordinates.
    fn set_points_aside(&mut self) {
        let points = self.free.extract_if(.., |range| range.width() <= 0.0).filter(|range| range.lower > 0.0);
        self.fixed.extend(points.map(|range| Member { at: range.at, amount: range.lower }));
    }
}
