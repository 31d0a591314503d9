//! A part of the feasible set: a box, in which some coordinates already count towards k.

use crate::feasible::{FeasibleSet, Name, Row};
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Coefficients, PerElement, Shift};
use crate::problem::Problem;

/// A coordinate that is not fixed. One that does not count yet starts at 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub at: usize,
    pub lower: f64,
    pub upper: f64,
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
}

/// A coordinate that it does not list is 0.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub fixed: Vec<Member>,
    pub free: Vec<Range>,
    /// How many more coordinates may count, and whether so many must.
    pub room: usize,
    pub is_exactly: bool,
}

impl Region {
    /// With guesses near a good point.
    pub fn whole(problem: &Problem<'_>, good: &[Member], is_whole: bool) -> Self {
        let (set, len) = (&problem.feasible, problem.elements.len());
        let is_counted = !is_whole && !set.limits_support();
        let spread = 0.3 * good.iter().map(|member| member.amount).sum::<f64>().max(1.0) / len as f64;
        let mut free: Vec<Range> =
            (0..len).map(|at| Range { at, lower: 0.0, upper: 1.0, is_counted, guess: spread }).collect();
        good.iter().for_each(|member| free[member.at].guess += 0.7 * member.amount);
        Self { fixed: Vec::new(), free, room: if is_counted { 0 } else { set.k }, is_exactly: set.is_exactly }
    }

    /// The lower corner.
    pub fn corner(&self) -> Vec<Member> {
        let raised = self
            .free
            .iter()
            .filter(|range| range.lower > 0.0)
            .map(|range| Member { at: range.at, amount: range.lower });
        self.fixed.iter().copied().chain(raised).collect()
    }

    pub fn uncounted(&self) -> usize {
        self.free.iter().filter(|range| !range.is_counted).count()
    }

    /// Whether k still limits the free coordinates.
    pub fn is_limited(&self) -> bool {
        self.is_exactly || self.uncounted() > self.room
    }

    /// The guesses, as shares of the ranges.
    pub fn guesses(&self) -> Vec<f64> {
        self.free.iter().map(|range| ((range.guess - range.lower) / range.width()).clamp(0.0, 1.0)).collect()
    }

    /// Takes a relaxation's point as the guesses.
    pub fn follow(&mut self, shares: &[f64]) {
        self.free.iter_mut().zip(shares).for_each(|(range, &share)| range.guess = range.amount(share));
    }

    /// The fixed elements, and those with the largest guesses as far as they fit. It may miss a lower limit.
    pub fn nearest_set(&self, set: &FeasibleSet) -> Vec<Member> {
        let (mut members, mut load) = (self.fixed.clone(), set.load(&self.fixed));
        let mut others: Vec<&Range> =
            self.free.iter().filter(|range| range.guess > 1e-9 || self.is_exactly).collect();
        others.sort_by(|a, b| b.guess.total_cmp(&a.guess));
        let wanted = others.iter().map(|range| range.guess).sum::<f64>().round() as usize;
        for (rank, range) in others.into_iter().enumerate() {
            if (rank < wanted || !load.is_feasible()) && load.fits(range.at) {
                load.change(range.at, 1);
                members.push(Member { at: range.at, amount: 1.0 });
            }
        }
        members
    }

    /// The rows on the shares of the free ranges, and after them k's relaxation.
    pub fn polytope(&self, set: &FeasibleSet) -> FeasibleSet {
        let mut rows: Vec<Row> = set.rows().iter().map(Row::emptied).collect();
        let mut taken = vec![0.0; rows.len()];
        for member in self.corner() {
            set.column(member.at)
                .iter()
                .for_each(|&(row, coefficient)| taken[row] += coefficient * member.amount);
        }
        rows.iter_mut().zip(taken).for_each(|(row, taken)| row.set_aside(taken));
        let mut support = Row::new(
            Name::Support,
            if self.is_exactly { self.room as f64 } else { f64::NEG_INFINITY },
            self.room as f64,
        );
        let is_limited = self.is_limited();
        for (index, range) in self.free.iter().enumerate() {
            set.column(range.at)
                .iter()
                .for_each(|&(row, coefficient)| rows[row].entries.push((index, coefficient * range.width())));
            support.entries.extend((is_limited && !range.is_counted).then_some((index, 1.0)));
        }
        rows.extend(is_limited.then_some(support));
        FeasibleSet::under_k(self.free.len(), self.free.len()).with_rows(rows)
    }

    /// The free elements, and the objective on the shares of their ranges.
    pub fn shifted<'s>(
        &self,
        problem: &Problem<'s>,
        objective: AnyObjective<'s>,
    ) -> (Vec<crate::Element<'s>>, AnyObjective<'s>) {
        let elements: Vec<_> = self.free.iter().map(|range| problem.elements[range.at]).collect();
        let span =
            Coefficients::of_elements(&elements, self.free.iter().map(|range| range.width()).collect());
        let (base, raises_base) =
            (problem.point(&self.corner()), self.free.iter().any(|range| range.lower > 0.0));
        (elements, Shift { base: &base, raises_base, span, upper: PerElement::Uniform(1.0) }.apply(objective))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.fixed[..]) + size_of_val(&self.free[..])
    }
}
