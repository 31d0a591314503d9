//! A part of the feasible set: a box, in which some coordinates already count towards k.
//!
//! Relaxations see a region as the unit box: a *share* t of a free coordinate is the amount lower + t·width.

use crate::data::Element;
use crate::feasible::{Constraint, FeasibleSet, Name, Sum};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Coefficients, PerElement, Shift};
use crate::problem::Problem;

/// The first guess has this share of the good point, and the rest of its sum spread over all coordinates. At the good
/// point itself most relaxations have a kink or an infinite gradient.
const GOOD_SHARE: f64 = 0.7;
const SPREAD_SHARE: f64 = 0.3;
/// A smaller guess is what a solver leaves of 0.
const LEAST_GUESS: f64 = 1e-9;

/// The amounts that a coordinate may take.
#[derive(Clone, Copy)]
pub(crate) enum Grid<'g> {
    Sets,
    /// Coordinate i moves in steps of 1/`levels[i]`.
    Levels(&'g [f64]),
    Continuous,
}

impl Grid<'_> {
    /// For a problem whose amounts need not be integers.
    pub fn of(problem: &Problem<'_>) -> Self {
        if problem.is_on_sets() { Self::Sets } else { Self::Continuous }
    }

    pub fn is_sets(self) -> bool {
        matches!(self, Self::Sets)
    }

    pub fn is_continuous(self) -> bool {
        matches!(self, Self::Continuous)
    }

    /// A coordinate's steps from 0 to 1.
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

    /// The range of a coordinate once it is known not to be 0.
    pub fn used(self, range: Range) -> Range {
        let step = self.levels(range.at).map_or(0.0, f64::recip);
        Range { lower: step.max(range.minimum), is_counted: true, ..range }
    }
}

/// A coordinate that is not fixed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub at: usize,
    pub lower: f64,
    pub upper: f64,
    /// The least amount above 0 that is allowed.
    pub minimum: f64,
    /// Whether it has its place under k already. If not, it starts at 0.
    pub is_counted: bool,
    /// Where the last relaxation had it.
    pub guess: f64,
}

impl Range {
    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The amount at a share of the way through the range.
    pub fn amount(self, share: f64) -> f64 {
        if share >= 1.0 { self.upper } else { self.lower + share * self.width() }
    }

    /// Whether the last relaxation used it.
    pub fn is_in_use(self) -> bool {
        self.guess > LEAST_GUESS
    }
}

/// A coordinate that it does not list is 0.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub fixed: Vec<Member>,
    pub free: Vec<Range>,
    /// How many more coordinates may count towards k.
    pub room: usize,
    /// Whether so many must.
    pub is_exactly: bool,
}

impl Region {
    /// The whole feasible set, with guesses near a good point.
    pub fn root(problem: &Problem<'_>, good: &[Member], grid: Grid<'_>) -> Self {
        let set = &problem.feasible;
        let len = problem.elements.len();
        // Without k or minimums, there is nothing to decide about an amount but its size.
        let is_counted = grid.is_continuous() && !set.limits_support() && !set.has_minimums();
        let sum: f64 = good.iter().map(|member| member.amount).sum();
        let guess = SPREAD_SHARE * sum.max(1.0) / len as f64;
        let whole_range =
            |at| Range { at, lower: 0.0, upper: 1.0, minimum: set.minimum(at), is_counted, guess };
        let mut free: Vec<Range> = (0..len).map(whole_range).collect();
        for member in good {
            free[member.at].guess += GOOD_SHARE * member.amount;
        }
        Self { fixed: Vec::new(), free, room: if is_counted { 0 } else { set.k }, is_exactly: set.is_exactly }
    }

    /// The lower corner.
    pub fn corner(&self) -> Vec<Member> {
        let mut corner = self.fixed.clone();
        for range in self.free.iter().filter(|range| range.lower > 0.0) {
            corner.push(Member { at: range.at, amount: range.lower });
        }
        corner
    }

    /// Each constraint's sum at the lower corner.
    pub(super) fn sums_at_the_corner(&self, set: &FeasibleSet) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); set.constraints().len()];
        for member in self.corner() {
            for &(number, coefficient) in set.column(member.at) {
                sums[number] = sums[number].plus_product(coefficient, member.amount);
            }
        }
        sums
    }

    pub fn free_positions(&self) -> Vec<usize> {
        self.free.iter().map(|range| range.at).collect()
    }

    pub fn uncounted(&self) -> usize {
        self.free.iter().filter(|range| !range.is_counted).count()
    }

    /// Whether k still limits the free coordinates.
    fn is_limited(&self) -> bool {
        self.is_exactly || self.uncounted() > self.room
    }

    /// The guesses, as shares of the ranges.
    pub fn guesses(&self) -> Vec<f64> {
        self.free.iter().map(|range| ((range.guess - range.lower) / range.width()).clamp(0.0, 1.0)).collect()
    }

    /// Takes a relaxation's point as the guesses.
    pub fn follow(&mut self, shares: &[f64]) {
        for (range, &share) in self.free.iter_mut().zip(shares) {
            range.guess = range.amount(share);
        }
    }

    /// The fixed elements, and those with the largest guesses as far as they fit. It may miss a lower limit.
    pub fn nearest_set(&self, set: &FeasibleSet) -> Vec<Member> {
        let mut candidates: Vec<&Range> =
            self.free.iter().filter(|range| range.is_in_use() || self.is_exactly).collect();
        candidates.sort_by(|a, b| b.guess.total_cmp(&a.guess));
        let wanted = candidates.iter().map(|range| range.guess).sum::<f64>().round() as usize;

        let mut members = self.fixed.clone();
        let mut load = set.load(&members);
        for (rank, range) in candidates.into_iter().enumerate() {
            if (rank < wanted || !load.is_feasible()) && load.fits(range.at) {
                load.change(range.at, 1);
                members.push(Member::whole(range.at));
            }
        }
        members
    }

    /// The constraints on the shares of the free ranges, and after them Σt ≤ room in place of k.
    pub fn polytope(&self, set: &FeasibleSet) -> FeasibleSet {
        let mut constraints: Vec<Constraint> = set.constraints().iter().map(Constraint::emptied).collect();

        // Move the corner's terms into the limits.
        for (constraint, sum) in constraints.iter_mut().zip(self.sums_at_the_corner(set)) {
            constraint.set_aside(sum);
        }

        for (index, range) in self.free.iter().enumerate() {
            for &(number, coefficient) in set.column(range.at) {
                constraints[number].entries.push((index, coefficient * range.width()));
            }
        }

        if self.is_limited() {
            let room = self.room as f64;
            let least = if self.is_exactly { room } else { f64::NEG_INFINITY };
            let mut support = Constraint::new(Name::Support, least, room);
            let uncounted = (0..self.free.len()).filter(|&index| !self.free[index].is_counted);
            support.entries = uncounted.map(|index| (index, 1.0)).collect();
            constraints.push(support);
        }
        FeasibleSet::under_k(self.free.len(), self.free.len()).with_constraints(constraints)
    }

    /// The free elements, and the objective on the shares of their ranges.
    pub fn shifted<'s>(
        &self,
        problem: &Problem<'s>,
        objective: AnyObjective<'s>,
    ) -> (Vec<Element<'s>>, AnyObjective<'s>) {
        let elements: Vec<_> = self.free.iter().map(|range| problem.elements[range.at]).collect();
        let widths = self.free.iter().map(|range| range.width()).collect();
        let shift = Shift {
            base: &problem.point(&self.corner()),
            raises_base: self.free.iter().any(|range| range.lower > 0.0),
            span: Coefficients::of_elements(&elements, widths),
            upper: PerElement::Uniform(1.0),
        };
        (elements, shift.apply(objective))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.fixed[..]) + size_of_val(&self.free[..])
    }
}
