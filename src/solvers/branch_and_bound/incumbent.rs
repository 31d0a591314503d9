//! The best point so far, what it lets the search discard, and how better ones are found.

use super::Goal;
use super::narrowing::Grid;
use crate::bounds::relaxations::{Range, Region, rounded_down};
use crate::error::Result;
use crate::fault::Fault;
use crate::feasible::Cardinality;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::ascent::Ascent;
use crate::solvers::local_search;

/// The share of the value that counts as rounding: where a point's value is a sum, and where an ascent must find it.
const ROUNDING_OF_SETS: f64 = 1e-12;
const ROUNDING_OF_AMOUNTS: f64 = 5e-10;
/// A rounded point is improved by a local search at one node in so many.
const DESCENT_EVERY: u64 = 32;
const ASCENT_EVERY: u64 = 8;

pub(super) struct Incumbent<'i> {
    problem: &'i Problem<'i>,
    goal: Goal<'i>,
    grid: Grid<'i>,
    pub members: Vec<Member>,
    pub value: f64,
    origin: f64,
    /// Any two values differ by a whole number.
    has_whole_values: bool,
    /// The highest bound of what has been discarded.
    discarded: f64,
}

impl<'i> Incumbent<'i> {
    pub fn new(
        problem: &'i Problem<'i>,
        members: Vec<Member>,
        (goal, grid): (Goal<'i>, Grid<'i>),
        has_whole_values: bool,
    ) -> Result<Self> {
        let (value, origin) = (problem.value(&members)?, problem.value(&[])?);
        Ok(Self {
            problem,
            goal,
            grid,
            members,
            value,
            origin,
            has_whole_values,
            discarded: f64::NEG_INFINITY,
        })
    }

    fn rounding(&self) -> f64 {
        let share =
            if matches!(self.grid, Grid::Continuous) { ROUNDING_OF_AMOUNTS } else { ROUNDING_OF_SETS };
        share * self.value.abs() + 1e-14 * self.origin.abs()
    }

    /// A region with a bound at or below this need not be searched.
    pub fn cutoff(&self) -> f64 {
        // The reported bound is widened by its own rounding, and must fit in the gap too.
        let allowed = 0.999 * self.goal.gap * self.value.abs();
        let allowed = if self.has_whole_values { allowed.floor() + 0.999 } else { allowed };
        self.value
            + allowed.max(self.rounding())
            + (Fault::EagerPruning.factor(1.02) - 1.0) * self.value.abs()
    }

    /// Whether a region with this bound is discarded.
    pub fn discards(&mut self, bound: f64) -> bool {
        (bound <= self.cutoff()).then(|| self.give_up(bound)).is_some()
    }

    /// Leaves a region out of the search, though not out of the bound.
    pub fn give_up(&mut self, bound: f64) {
        self.discarded = self.discarded.max(bound);
    }

    /// The bound on the optimum, where no open region has one above `highest`.
    pub fn bound(&self, highest: f64) -> f64 {
        let bound = highest.max(self.discarded).max(self.value);
        if self.has_whole_values { rounded_down(bound, self.value) } else { bound }
    }

    pub fn is_within_rounding(&self, bound: f64) -> bool {
        bound <= self.value + 2.0 * self.rounding()
    }

    fn is_feasible(&self, members: &[Member]) -> bool {
        let set = &self.problem.feasible;
        match self.grid {
            Grid::Continuous => set.admits(members),
            Grid::Sets | Grid::Levels(_) => set.admits_as_answer(members),
        }
    }

    /// Whether the point is feasible and clearly better. It is kept if it is better at all.
    pub fn offer(&mut self, members: Vec<Member>) -> Result<bool> {
        if !self.is_feasible(&members) {
            return Ok(false);
        }
        let (value, clear) = (self.problem.value(&members)?, self.value + self.rounding());
        if value > self.value {
            (self.members, self.value) = (members, value);
        }
        Ok(value > clear)
    }

    /// Makes a point of the region's guesses, largest first. Returns whether that led to a better one.
    /// If the relaxation `is_exact` on a fixed support, a guess within k is as good as the region gets.
    pub fn round(&mut self, region: &Region, node: u64, is_exact: bool) -> Result<bool> {
        let problem = self.problem;
        if let Grid::Sets = self.grid {
            let members = region.nearest_set(&problem.feasible);
            let descends = self.goal.is_thorough
                && (node.is_power_of_two() || node.is_multiple_of(DESCENT_EVERY))
                && self.is_feasible(&members);
            return self.offer(if descends { local_search::descend(problem, members)? } else { members });
        }
        let (counted, mut others): (Vec<Range>, Vec<Range>) =
            region.free.iter().filter(|range| range.guess > 1e-9).partition(|range| range.is_counted);
        others.sort_by(|a, b| b.guess.total_cmp(&a.guess));
        let is_within_k = others.len() <= region.room;
        let amounts = counted
            .iter()
            .chain(others.iter().take(region.room))
            .map(|range| Member { at: range.at, amount: self.grid.nearest(range.at, range.guess) });
        let members: Vec<Member> =
            amounts.filter(|member| member.amount > 0.0).chain(region.fixed.iter().copied()).collect();
        let is_better = self.offer(members.clone())?;
        if !matches!(self.grid, Grid::Continuous)
            || !(is_better || (is_within_k && is_exact) || node % ASCENT_EVERY == 1)
        {
            return Ok(is_better);
        }
        let ascent = Ascent {
            problem,
            objective: problem.objective(),
            cardinality: Cardinality::Ignored,
            tolerance: 1e-11,
            steps: 200,
            allowance: self.goal.allowance,
        };
        Ok(ascent.on_support(&members)?.map_or(Ok(false), |summit| self.offer(summit.members))? || is_better)
    }
}
