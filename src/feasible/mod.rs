//! The feasible points of a problem, in the unit box on its elements' positions. Solvers ask it
//! whether an element fits, for the best vertex in a direction, and for the nearest point.
//!
//! A constraint is known by its *number*, which is its place among the total, the groups and the caller's own.

mod beside_given;
mod constraint;
mod enumeration;
mod first_point;
mod infeasibility;
mod linear_program;
mod load;
mod penalty;
mod polytope;
mod projection;
mod propagation;
mod shape;
mod stated;
mod sum;

use std::sync::{Arc, OnceLock};

pub(crate) use beside_given::BesideGiven;
use constraint::TOLERANCE;
pub(crate) use constraint::{Constraint, Name, ROUNDING};
pub(crate) use first_point::require_a_point;
pub(crate) use infeasibility::{
    in_context, is_infeasibility, is_proven_infeasibility, require_each_reachable,
};
pub(crate) use linear_program::{Outcome, Support};
pub(crate) use load::Load;
pub(crate) use penalty::Penalty;
pub(crate) use polytope::checked_best;
pub use polytope::{Knapsack, LinearOracle};
pub(crate) use projection::{Cardinality, Projection};
pub(crate) use propagation::{bound_jointly, propagate, unbounded_coordinate};
pub(crate) use stated::Constraints;
pub use stated::LinearConstraint;
pub(crate) use sum::Sum;

use crate::objective::sweep::Member;

/// For a problem on units: how often an element may be taken, and whether it has its place under k already.
#[derive(Clone, Copy)]
struct Copies {
    most: u32,
    is_counted: bool,
}

#[derive(Clone, Default)]
pub(crate) struct FeasibleSet {
    len: usize,
    /// The most coordinates that may leave 0; at most `len`.
    pub k: usize,
    /// No fewer may, either.
    pub is_exactly: bool,
    constraints: Vec<Constraint>,
    /// Each constraint's slack for any amounts, and for an answer.
    slacks: Vec<f64>,
    strict_slacks: Vec<f64>,
    /// (constraint's number, coefficient), coordinate after coordinate.
    entries: Vec<(usize, f64)>,
    /// Where each coordinate's entries start. Empty if there are no constraints.
    starts: Vec<usize>,
    usual_support: OnceLock<usize>,
    /// Empty unless the elements are units of integer amounts.
    copies: Vec<Copies>,
    /// Each coordinate is 0 or at least this. Empty if there are no minimums. Only the tests of points, the search for a
    /// first one and branch and bound know of them; other solvers get the set [without](Self::without_minimums).
    pub minimums: Vec<f64>,
    /// Upper ends of at least 1 that bind only where the caller's own do. Empty unless they are known for all the caller's
    /// elements.
    pub uncut_ends: Vec<f64>,
    /// A point that meets the constraints where 0 does not, if one is known. It may exceed k, and be fractional.
    pub first_point: Option<Vec<Member>>,
    /// The caller's own polytope.
    pub oracle: Option<Arc<dyn LinearOracle>>,
}

/// Building.
impl FeasibleSet {
    pub fn under_k(len: usize, k: usize) -> Self {
        Self { len, k: k.min(len), ..Self::default() }
    }

    pub fn exactly(self, is_exactly: bool) -> Self {
        Self { is_exactly, ..self }
    }

    pub fn without_minimums(&self) -> Self {
        Self { minimums: Vec::new(), ..self.clone() }
    }

    /// In place of any that it had.
    pub fn with_constraints(self, constraints: Vec<Constraint>) -> Self {
        let mut constraints: Vec<Constraint> = constraints.into_iter().map(Constraint::oriented).collect();
        let slacks = constraints.iter().map(Constraint::slack).collect();
        let strict_slacks: Vec<f64> = constraints.iter().map(Constraint::strict_slack).collect();

        // Limits that rounding alone has taken past 0 are moved back to it.
        for (constraint, &slack) in constraints.iter_mut().zip(&strict_slacks) {
            if (-slack..0.0).contains(&constraint.upper) {
                constraint.upper = 0.0;
            }
            if (0.0..=slack).contains(&constraint.lower) {
                constraint.lower = 0.0;
            }
        }

        let (starts, entries) = by_columns(&constraints, self.len);
        Self { constraints, slacks, strict_slacks, entries, starts, usual_support: OnceLock::new(), ..self }
    }

    /// For sets, an upper limit with one coefficient for all elements is only another k.
    pub fn with_counts_as_k(mut self) -> Self {
        let mut others = Vec::new();
        for constraint in std::mem::take(&mut self.constraints) {
            let entries = &constraint.entries;
            let is_uniform = !entries.is_empty()
                && entries.len() == self.len
                && entries.iter().all(|entry| entry.1 == entries[0].1);
            // A negative limit is no count: not even the empty set meets it.
            if is_uniform && constraint.is_packing() && constraint.upper >= 0.0 && !self.is_exactly {
                let count = (constraint.upper + constraint.strict_slack()) / entries[0].1;
                self.k = self.k.min(count as usize);
            } else {
                others.push(constraint);
            }
        }
        self.with_constraints(others)
    }

    /// The sets of units from `lowest` to `highest`, where coordinate i has `levels[i]` units from 0 to 1.
    pub fn in_steps(&self, levels: &[f64], lowest: &[f64], highest: &[f64]) -> Self {
        let mut constraints = self.constraints.clone();
        for constraint in &mut constraints {
            constraint.stretch(|at| levels[at].max(1.0).recip());
            constraint.set_aside(
                constraint.entries.iter().map(|&(at, coefficient)| coefficient * lowest[at]).collect(),
            );
        }
        let copies_of = |(&lowest, highest): (&f64, &f64)| Copies {
            most: (highest - lowest) as u32,
            is_counted: lowest > 0.0,
        };
        let copies: Vec<Copies> = lowest.iter().zip(highest).map(copies_of).collect();
        let k = self.k - copies.iter().filter(|copies| copies.is_counted).count();
        Self { k, copies, first_point: None, ..self.clone() }.with_constraints(constraints)
    }
}

/// The coefficients in compressed columns: where each starts, and its (number, coefficient).
fn by_columns(constraints: &[Constraint], len: usize) -> (Vec<usize>, Vec<(usize, f64)>) {
    if constraints.is_empty() {
        return (Vec::new(), Vec::new());
    }
    let mut starts = vec![0; len + 1];
    for &(at, _) in constraints.iter().flat_map(|constraint| &constraint.entries) {
        starts[at + 1] += 1;
    }
    for at in 0..len {
        starts[at + 1] += starts[at];
    }

    let mut entries = vec![(0, 0.0); starts[len]];
    let mut ends = starts.clone();
    for (number, constraint) in constraints.iter().enumerate() {
        for &(at, coefficient) in &constraint.entries {
            entries[ends[at]] = (number, coefficient);
            ends[at] += 1;
        }
    }
    (starts, entries)
}

/// Testing points.
impl FeasibleSet {
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// A coordinate's (constraint's number, coefficient).
    #[inline]
    pub fn column(&self, at: usize) -> &[(usize, f64)] {
        if self.starts.is_empty() { &[] } else { &self.entries[self.starts[at]..self.starts[at + 1]] }
    }

    pub fn has_minimums(&self) -> bool {
        !self.minimums.is_empty()
    }

    pub fn minimum(&self, at: usize) -> f64 {
        self.minimums.get(at).copied().unwrap_or(0.0)
    }

    /// For an amount above 0.
    pub fn meets_minimum(&self, at: usize, amount: f64) -> bool {
        amount >= self.minimum(at) * (1.0 - ROUNDING)
    }

    fn meets_minimums(&self, members: &[Member]) -> bool {
        let is_met = |member: &Member| member.amount == 0.0 || self.meets_minimum(member.at, member.amount);
        !self.has_minimums() || members.iter().all(is_met)
    }

    /// Whether a point with any amounts meets k, the minimums and the constraints.
    pub fn admits(&self, members: &[Member]) -> bool {
        members.len() <= self.k && self.meets_minimums(members) && self.meets_constraints(members)
    }

    /// Whether an integer point meets k, exactly if so asked, and the constraints to within their strict slack.
    pub fn admits_as_answer(&self, members: &[Member]) -> bool {
        let meets_k = if self.is_exactly { members.len() == self.k } else { members.len() <= self.k };
        meets_k
            && self.meets_minimums(members)
            && self.sums(members).into_iter().enumerate().all(|(number, sum)| self.excess(number, sum) == 0.0)
    }

    /// Whether a sum that runs from `least` to `most` can meet a constraint. `size` is at least its terms' absolute
    /// values. It allows twice what [`admits`](Self::admits) does, so that it rules out no point which that accepts.
    pub fn can_meet(&self, number: usize, least: f64, most: f64, size: f64) -> bool {
        let slack = 2.0 * (self.slacks[number] + TOLERANCE * size);
        least <= self.constraints[number].upper + slack && most >= self.constraints[number].lower - slack
    }

    fn sums(&self, members: &[Member]) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.constraints.len()];
        for member in members {
            for &(number, coefficient) in self.column(member.at) {
                sums[number] = sums[number].plus(coefficient * member.amount);
            }
        }
        sums
    }

    fn meets_constraints(&self, members: &[Member]) -> bool {
        let is_met = |(number, sum): (usize, Sum)| {
            self.violation(number, sum) <= self.slacks[number] + TOLERANCE * sum.size
        };
        self.sums(members).into_iter().enumerate().all(is_met)
    }

    /// How far a sum is past a constraint's limits. It is negative within them.
    #[inline]
    fn violation(&self, number: usize, sum: Sum) -> f64 {
        let constraint = &self.constraints[number];
        (sum.value() - constraint.upper).max(constraint.lower - sum.value())
    }

    #[inline]
    fn strict_slack(&self, number: usize, sum: Sum) -> f64 {
        self.strict_slacks[number] + ROUNDING * sum.size.abs()
    }

    /// How far an integer point's sum is past a constraint's limits and their slack.
    #[inline]
    fn excess(&self, number: usize, sum: Sum) -> f64 {
        (self.violation(number, sum) - self.strict_slack(number, sum)).max(0.0)
    }
}
