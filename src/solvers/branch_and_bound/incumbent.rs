//! The best point so far, what it lets the search discard, and how better ones are found.
//!
//! The constants here decide only what is searched and what is called optimal. The bound is kept apart from them.

use super::Goal;
use crate::bounds::relaxations::{NEARLY_A_STEP, Range, Region, rounded_down};
use crate::error::Result;
use crate::fault::Fault;
use crate::feasible::Cardinality;
use crate::objective::structure::ClosedForm;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::ascent::Ascent;
use crate::solvers::local_search::{self, minimums};

/// The share of the value that counts as rounding: where a point's value is a sum, and where an ascent must find it.
const ROUNDING_OF_SETS: f64 = 1e-12;
const ROUNDING_OF_AMOUNTS: f64 = 5e-10;
/// The same as a share of F(0), which a value near 0 has cancelled.
const ROUNDING_OF_THE_ORIGIN: f64 = 1e-14;
/// The reported bound is widened by its own rounding and must still fit in the gap, so the search aims at this share.
const SHARE_OF_THE_GAP: f64 = 0.999;
/// A rounded point is improved by a local search at one node in so many.
const DESCENT_EVERY: u64 = 32;
const ASCENT_EVERY: u64 = 8;
/// Such an ascent must end well within what counts as rounding.
const ASCENT_TOLERANCE: f64 = 1e-11;
const ASCENT_STEPS: usize = 200;

/// What a region's relaxations do not model exactly.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relaxed {
    /// So a guess within k and the minimums is as good as the region gets.
    OnlyTheSupport,
    TheAmountsToo,
}

pub(super) struct Incumbent<'i> {
    problem: &'i Problem<'i>,
    form: Option<&'i ClosedForm<'i>>,
    goal: Goal<'i>,
    pub members: Vec<Member>,
    pub value: f64,
    /// F(0).
    origin: f64,
    /// Any two values differ by an integer.
    has_integer_steps: bool,
    /// The highest bound of what has been left out.
    left_out: f64,
}

impl<'i> Incumbent<'i> {
    pub fn new(
        problem: &'i Problem<'i>,
        form: Option<&'i ClosedForm<'i>>,
        members: Vec<Member>,
        goal: Goal<'i>,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            form,
            goal,
            value: problem.value(&members)?,
            members,
            origin: problem.value(&[])?,
            has_integer_steps: goal.grid.is_sets() && form.is_some_and(ClosedForm::has_integer_steps),
            left_out: f64::NEG_INFINITY,
        })
    }

    fn rounding(&self) -> f64 {
        let share = if self.goal.grid.is_continuous() { ROUNDING_OF_AMOUNTS } else { ROUNDING_OF_SETS };
        share * self.value.abs() + ROUNDING_OF_THE_ORIGIN * self.origin.abs()
    }

    /// A region with a bound at or below this need not be searched.
    pub fn cutoff(&self) -> f64 {
        let mut allowed = SHARE_OF_THE_GAP * self.goal.gap * self.value.abs();
        if self.has_integer_steps {
            allowed = allowed.floor() + NEARLY_A_STEP;
        }
        let planted = (Fault::EagerPruning.factor(1.02) - 1.0) * self.value.abs();
        self.value + allowed.max(self.rounding()) + planted
    }

    /// Leaves a region with this bound out, if it need not be searched, and says whether it did.
    pub fn discards(&mut self, bound: f64) -> bool {
        let is_discarded = bound <= self.cutoff();
        if is_discarded {
            self.leave_out(bound);
        }
        is_discarded
    }

    /// Leaves a region out of the search, though not out of the bound.
    pub fn leave_out(&mut self, bound: f64) {
        self.left_out = self.left_out.max(bound);
    }

    /// The bound on the optimum, where no open region has one above `highest`.
    pub fn bound(&self, highest: f64) -> f64 {
        let bound = highest.max(self.left_out).max(self.value);
        if self.has_integer_steps { rounded_down(bound, self.value) } else { bound }
    }

    /// Twice the cutoff's margin, which was a share of an earlier value.
    pub fn is_within_rounding(&self, bound: f64) -> bool {
        bound <= self.value + 2.0 * self.rounding()
    }

    fn is_feasible(&self, members: &[Member]) -> bool {
        let set = &self.problem.feasible;
        if self.goal.grid.is_continuous() { set.admits(members) } else { set.admits_as_answer(members) }
    }

    /// Whether the point is feasible and better by more than rounding. It is kept if it is better at all.
    pub fn offer(&mut self, members: Vec<Member>) -> Result<bool> {
        if !self.is_feasible(&members) {
            return Ok(false);
        }
        let value = self.problem.value(&members)?;
        let is_clearly_better = value > self.value + self.rounding();
        if value > self.value {
            self.members = members;
            self.value = value;
        }
        Ok(is_clearly_better)
    }

    /// Makes a point of the region's guesses. Returns whether that led to a better one.
    pub fn round(&mut self, region: &Region, node: u64, relaxed: Relaxed) -> Result<bool> {
        if self.goal.grid.is_sets() {
            self.round_to_a_set(region, node)
        } else {
            self.round_amounts(region, node, relaxed)
        }
    }

    fn round_to_a_set(&mut self, region: &Region, node: u64) -> Result<bool> {
        let mut members = region.nearest_set(&self.problem.feasible);
        let is_its_turn = node.is_power_of_two() || node.is_multiple_of(DESCENT_EVERY);
        if self.goal.is_asked_for && is_its_turn && self.is_feasible(&members) {
            members = local_search::descend(self.problem, self.form, members)?;
        }
        self.offer(members)
    }

    fn round_amounts(&mut self, region: &Region, node: u64, relaxed: Relaxed) -> Result<bool> {
        // Keep the guesses that have their places under k, and the largest of the others.
        let grid = self.goal.grid;
        let in_use = region.free.iter().filter(|range| range.is_in_use());
        let (counted, mut others): (Vec<Range>, Vec<Range>) = in_use.partition(|range| range.is_counted);
        let is_decided =
            others.len() <= region.room && others.iter().all(|range| range.guess >= range.minimum);
        others.retain(|range| range.guess > 0.5 * range.minimum);
        others.sort_by(|a, b| b.guess.total_cmp(&a.guess));
        others.truncate(region.room);

        let on_the_grid = |range: &Range| Member {
            at: range.at,
            amount: grid.nearest(range.at, range.guess.max(range.minimum)),
        };
        let mut members: Vec<Member> = counted.iter().chain(&others).map(on_the_grid).collect();
        members.retain(|member| member.amount > 0.0);
        members.extend(&region.fixed);
        let mut is_better = self.offer(members.clone())?;

        // Find the best amounts on that support, where that is promising and now and then anyway.
        let is_promising = is_better || (is_decided && relaxed == Relaxed::OnlyTheSupport);
        if grid.is_continuous()
            && (is_promising || node % ASCENT_EVERY == 1)
            && let Some(best) = self.best_amounts(&members)?
        {
            is_better |= self.offer(best)?;
        }
        Ok(is_better)
    }

    fn best_amounts(&self, support: &[Member]) -> Result<Option<Vec<Member>>> {
        if self.problem.feasible.has_minimums() {
            let solver =
                |part: &Problem<'_>, _: &[Range]| minimums::by_ascent(part, ASCENT_TOLERANCE, ASCENT_STEPS);
            return minimums::on_support(self.problem, support, self.goal.grid, &solver);
        }
        let ascent = Ascent::new(self.problem, Cardinality::Ignored, ASCENT_TOLERANCE, ASCENT_STEPS);
        let reached = Ascent { work_limit: self.goal.work_limit, ..ascent }.on_support(support)?;
        Ok(reached.map(|solution| solution.members))
    }
}
