//! Where to split a region. The first of these rules that finds a coordinate decides:
//!
//! 1. While the relaxation uses more amounts than k allows: the largest of them, on whether it is used.
//! 2. The amount that is furthest from both 0 and its minimum, on the same.
//! 3. A fractional integer: the one whose rounding up and down has so far lowered bounds most, for how far it would
//!    move (pseudo-costs; Bénichou et al. 1971).
//! 4. The range that adds most to the relaxation's error.
//! 5. Any coordinate that is undecided, by its gain. This makes the search finite.

use crate::bounds::relaxations::{Grid, Range, Region};

/// A range that is narrower than this is not split.
const NARROWEST: f64 = 1e-9;
/// A range is split at the relaxation's point, but no nearer to an end than these shares.
const MIDDLE: (f64, f64) = (0.3, 0.7);
/// A guess that is within this share of a step of an integer counts as one.
const NEARLY_INTEGER: f64 = 1e-3;
/// Rounding by less than this share of a step teaches nothing, as the fall is divided by it.
const LEAST_DISTANCE: f64 = 0.05;
/// As shares of the mean pseudo-cost: that of a coordinate which has not been tried, and what is added to the others.
const UNTRIED: f64 = 1.5;
const LEAST_PSEUDO_COST: f64 = 0.02;
/// The score of a coordinate that gains nothing, but can be split.
const LEAST_SCORE: f64 = 1e-300;

#[derive(Clone, Copy)]
enum Direction {
    Down,
    Up,
}

/// An integer coordinate was rounded, by this share of a step.
#[derive(Clone, Copy)]
pub(super) struct Decision {
    at: usize,
    direction: Direction,
    distance: f64,
}

/// The falls of bounds for a whole step of rounding.
#[derive(Clone, Copy, Default)]
struct Falls {
    sum: f64,
    count: f64,
}

/// Each has an entry for each direction.
pub(super) struct Brancher {
    by_position: Vec<[Falls; 2]>,
    overall: [Falls; 2],
}

/// The first index with the largest positive score.
fn largest(scores: impl Iterator<Item = f64>) -> Option<usize> {
    let positive = scores.enumerate().filter(|&(_, score)| score > 0.0);
    positive.max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0))).map(|(index, _)| index)
}

/// The share of a step by which an integer coordinate's guess is above an integer.
fn fraction(range: Range, grid: Grid<'_>) -> f64 {
    grid.levels(range.at).map_or(0.0, |levels| (range.guess * levels).fract())
}

impl Brancher {
    pub fn new(len: usize) -> Self {
        Self { by_position: vec![Default::default(); len], overall: Default::default() }
    }

    /// Notes how far a decision has made the bound fall.
    pub fn learn(&mut self, decision: Decision, fall: f64) {
        if !fall.is_finite() || decision.distance <= LEAST_DISTANCE {
            return;
        }
        let side = decision.direction as usize;
        for falls in [&mut self.by_position[decision.at][side], &mut self.overall[side]] {
            falls.sum += fall.max(0.0) / decision.distance;
            falls.count += 1.0;
        }
    }

    /// What rounding is expected to lower the bound by, as a share of the mean.
    fn pseudo_cost(&self, at: usize, direction: Direction) -> f64 {
        let own = self.by_position[at][direction as usize];
        let all = self.overall[direction as usize];
        if own.count > 0.0 && all.sum > 0.0 {
            LEAST_PSEUDO_COST + own.sum / own.count * all.count / all.sum
        } else {
            UNTRIED
        }
    }

    /// The index of the free range to split.
    fn choose(&self, region: &Region, grid: Grid<'_>, gains: &[f64], errors: &[f64]) -> Option<usize> {
        let free = || region.free.iter().copied();

        let uses_a_place = |range: Range| !range.is_counted && range.is_in_use();
        if !grid.is_sets() && free().filter(|&range| uses_a_place(range)).count() > region.room {
            return largest(free().map(|range| if uses_a_place(range) { range.guess } else { 0.0 }));
        }

        let below_its_minimum = |range: Range| {
            if uses_a_place(range) { range.guess.min(range.minimum - range.guess) } else { 0.0 }
        };
        let by_pseudo_costs = |range: Range| {
            let down = fraction(range, grid);
            if !(NEARLY_INTEGER..1.0 - NEARLY_INTEGER).contains(&down) {
                return 0.0;
            }
            down * self.pseudo_cost(range.at, Direction::Down)
                * (1.0 - down)
                * self.pseudo_cost(range.at, Direction::Up)
        };
        let by_error = |(range, &error): (Range, &f64)| if range.width() > NARROWEST { error } else { 0.0 };
        let by_gain = |(index, range): (usize, Range)| {
            let is_undecided = !grid.is_continuous() || !range.is_counted;
            if is_undecided { gains.get(index).map_or(0.0, |gain| gain.max(0.0)) + LEAST_SCORE } else { 0.0 }
        };
        largest(free().map(below_its_minimum))
            .or_else(|| largest(free().map(by_pseudo_costs)))
            .or_else(|| largest(free().zip(errors).map(by_error)))
            .or_else(|| largest(free().enumerate().map(by_gain)))
    }

    /// The two parts, the more promising last. `None` if no split would help.
    pub fn split(
        &self,
        region: &Region,
        grid: Grid<'_>,
        gains: &[f64],
        errors: &[f64],
    ) -> Option<[(Region, Option<Decision>); 2]> {
        let index = self.choose(region, grid, gains, errors)?;
        let range = region.free[index];
        let fraction = fraction(range, grid);
        let part = |own: Range, direction: Direction, distance: f64| {
            let mut part = region.clone();
            part.free[index] = own;
            if own.is_counted && !range.is_counted {
                part.room -= 1;
            }
            (part, (fraction > 0.0).then_some(Decision { at: range.at, direction, distance }))
        };
        let (low, high) = halves(range, grid);
        Some([part(low, Direction::Down, fraction), part(high, Direction::Up, 1.0 - fraction)])
    }
}

/// Two ranges that have all of this one's allowed amounts between them.
fn halves(range: Range, grid: Grid<'_>) -> (Range, Range) {
    if !range.is_counted {
        return (Range { upper: 0.0, ..range }, grid.used(range));
    }
    let Some(levels) = grid.levels(range.at) else {
        let middle = range.guess.clamp(range.amount(MIDDLE.0), range.amount(MIDDLE.1));
        return (Range { upper: middle, ..range }, Range { lower: middle, ..range });
    };
    let lowest = (range.lower * levels).round();
    let highest = (range.upper * levels).round();
    let below = (range.guess * levels).floor().clamp(lowest, highest - 1.0);
    (Range { upper: below / levels, ..range }, Range { lower: (below + 1.0) / levels, ..range })
}
