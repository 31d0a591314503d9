//! Where to split a region.
//!
//! For whole values, the coordinate whose rounding up and down has so far lowered bounds most, for how far it
//! would move (pseudo-costs; Bénichou et al. 1971). For amounts, the largest one while more than k are in use, and
//! then the range with the largest error.

use super::narrowing::Grid;
use crate::bounds::relaxations::{Range, Region};

/// A range that is narrower than this is not split.
const NARROWEST: f64 = 1e-9;

/// What a coordinate that has not been tried is expected to do, as a share of the mean.
const UNTRIED: f64 = 1.5;

/// A whole coordinate was rounded up or down, by this share of a step.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    at: usize,
    is_up: bool,
    distance: f64,
}

/// A sum and a count, for rounding down and up.
type Drops = [(f64, f64); 2];

pub(super) struct Brancher {
    by_position: Vec<Drops>,
    overall: Drops,
}

fn largest(scores: impl Iterator<Item = f64>) -> Option<usize> {
    scores
        .enumerate()
        .filter(|score| score.1 > 0.0)
        .max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0)))
        .map(|score| score.0)
}

impl Brancher {
    pub fn new(len: usize) -> Self {
        Self { by_position: vec![Drops::default(); len], overall: Drops::default() }
    }

    pub fn learn(&mut self, decision: Option<Decision>, drop: f64) {
        if let Some(Decision { at, is_up, distance }) =
            decision.filter(|decision| drop.is_finite() && decision.distance > 0.05)
        {
            for (sum, count) in
                [&mut self.by_position[at][usize::from(is_up)], &mut self.overall[usize::from(is_up)]]
            {
                (*sum, *count) = (*sum + drop.max(0.0) / distance, *count + 1.0);
            }
        }
    }

    /// What rounding is expected to lower the bound by, as a share of the mean.
    fn expected(&self, at: usize, is_up: bool) -> f64 {
        let ((sum, count), (all, all_count)) =
            (self.by_position[at][usize::from(is_up)], self.overall[usize::from(is_up)]);
        if count > 0.0 && all > 0.0 { 0.02 + sum / count * all_count / all } else { UNTRIED }
    }

    /// The two parts, the more promising last. `None` if no split would help.
    pub fn split(
        &self,
        region: &Region,
        grid: Grid<'_>,
        gains: &[f64],
        errors: &[f64],
    ) -> Option<[(Region, Option<Decision>); 2]> {
        let free = || region.free.iter().copied();
        let fraction =
            |range: Range| grid.levels(range.at).map_or(0.0, |levels| (range.guess * levels).fract());
        let by_pseudo_cost = |range: Range| match fraction(range) {
            fraction if (1e-3..1.0 - 1e-3).contains(&fraction) => {
                fraction * self.expected(range.at, false) * (1.0 - fraction) * self.expected(range.at, true)
            }
            _ => 0.0,
        };
        let in_use =
            || free().map(|range| if range.is_counted || range.guess <= 1e-9 { 0.0 } else { range.guess });
        let is_crowded =
            !matches!(grid, Grid::Sets) && in_use().filter(|&guess| guess > 0.0).count() > region.room;
        let wide_errors = errors
            .iter()
            .zip(free())
            .map(|(&error, range)| if range.width() > NARROWEST { error } else { 0.0 });
        // What is undecided can always be split, which makes the search finite.
        let is_undecided = |range: Range| grid.levels(range.at).is_some() || !range.is_counted;
        let by_gain = free().enumerate().map(|(index, range)| {
            if is_undecided(range) {
                gains.get(index).map_or(0.0, |gain| gain.max(0.0)) + 1e-300
            } else {
                0.0
            }
        });
        let index = largest(in_use().filter(|_| is_crowded))
            .or_else(|| largest(free().map(by_pseudo_cost)))
            .or_else(|| largest(wide_errors))
            .or_else(|| largest(by_gain))?;
        let range = region.free[index];
        let (low, high) = match grid.levels(range.at) {
            _ if !range.is_counted => (Range { upper: 0.0, ..range }, grid.used(range)),
            Some(levels) => {
                let step = (range.guess * levels)
                    .floor()
                    .clamp((range.lower * levels).round(), (range.upper * levels).round() - 1.0);
                (Range { upper: step / levels, ..range }, Range { lower: (step + 1.0) / levels, ..range })
            }
            None => {
                let middle = range.guess.clamp(range.amount(0.3), range.amount(0.7));
                (Range { upper: middle, ..range }, Range { lower: middle, ..range })
            }
        };
        let part = |part: Range, is_up: bool| {
            let (mut region, distance) =
                (region.clone(), if is_up { 1.0 - fraction(range) } else { fraction(range) });
            (region.free[index], region.room) =
                (part, region.room - usize::from(part.is_counted && !range.is_counted));
            (region, (fraction(range) > 0.0).then_some(Decision { at: range.at, is_up, distance }))
        };
        Some([part(low, false), part(high, true)])
    }
}
