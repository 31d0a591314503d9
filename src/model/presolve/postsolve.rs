//! The way back: from a solver's point and guarantee to the caller's solution.

use super::{Presolved, description};
use crate::data::Element;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::model::options::Algorithm;
use crate::objective::sweep::Member;
use crate::objective::{Objective, Properties, order};
use crate::problem::Problem;
use crate::runtime::stop::{Stop, Stopped};
use crate::solution::Solution;

/// Ordering takes a few calls of the caller's function for each member, so no more members than this are ordered.
const MOST_ORDERED_BY_CALLS: usize = 64;

/// A front that can order the members when it is asked to does so for more amounts than this.
const MOST_ORDERED_AT_ONCE: usize = 1000;

const SAMPLED: &str = "the objective's values at such points are estimates from samples, which prove nothing";

impl Presolved<'_> {
    /// The caller's coordinate for a solver's `y`. The upper end is met exactly, and neither it nor the minimum is
    /// passed by rounding.
    fn coordinate(&self, element: Element<'_>, y: f64, is_integer: bool) -> f64 {
        let lower = self.ends.lower.get(element.id());
        let upper = self.ends.upper.get(element.id());
        let span = self.span(element);
        if y == 1.0 && span == upper - lower {
            return upper;
        }
        let mut x = lower + y * span;
        let minimum = self.ends.minimum.get(element.id());
        if y > 0.0 && minimum > 0.0 {
            x = x.max(minimum);
        }
        if is_integer { x.round() } else { x.min(upper) }
    }

    /// The caller's non-zero coordinates for a solver's, by ascending id.
    pub fn point<'e>(
        &'e self,
        raised: impl IntoIterator<Item = (Element<'e>, f64)>,
    ) -> Vec<(Element<'e>, f64)> {
        let is_integer = self.options.is_integer();
        let mut point: Vec<_> = raised
            .into_iter()
            .map(|(element, y)| (element, self.coordinate(element, y, is_integer)))
            .collect();
        point.extend(self.base_views());
        // The sort is stable, so a member wins over its own lower end.
        point.sort_by_key(|(element, _)| element.id());
        point.dedup_by_key(|(element, _)| element.id());
        point.retain(|&(_, x)| x != 0.0);
        point
    }

    /// The caller's point for a solver's `members`, with its value and guarantee.
    pub fn solution(
        &self,
        problem: &Problem<'_>,
        members: &[Member],
        guarantee: Guarantee,
    ) -> Result<Solution> {
        self.solution_within(problem.rounding_error(members.len()), problem, members, guarantee)
    }

    /// The same, where the rounding error is known.
    pub fn solution_within(
        &self,
        rounding_error: f64,
        problem: &Problem<'_>,
        members: &[Member],
        guarantee: Guarantee,
    ) -> Result<Solution> {
        // Evaluate the point with the caller's own objective.
        let point = self.point(problem.point(members));
        let stop = if problem.was_stopped() {
            Stop::new(Some(order::OVERTIME), None)
        } else {
            problem.settings.workers.stop.clone()
        };
        let settled = self.can_afford_order(point.len()).then_some(0);
        let mut solution =
            match (description::of(&self.original, &point, settled, &stop), problem.stopped_by()) {
                (Ok(solution), _) => solution,
                // A point that was cut short may be at −∞ through no fault of its constraints.
                (Err(_), Some(reason)) if self.original.properties().is_singular() => {
                    return Err(Stopped::error(reason));
                }
                (Err(error), _) => return Err(error),
            };
        solution.rounding_error = rounding_error;
        if !problem.was_stopped() {
            solution.gradient =
                problem.unless_stopped(self.exact_gradient(&point, &problem.settings.workers))?;
        }
        self.add_notes(problem, &point, members.len(), &mut solution);

        // A caller's function may have shown itself negative since the presolve.
        let mut properties = self.objective.properties();
        if let Some(why) = self.original.properties().sign_note {
            properties = properties.maybe_negative(why);
        }
        let guarantee =
            if self.meets_samples(properties) { Guarantee::None(SAMPLED.into()) } else { guarantee };
        guarantee.attach(properties, &mut solution);
        Ok(solution)
    }

    /// The driver orders the members of a run on the caller's function, once it knows what calls are left. Elsewhere, with
    /// a gradient and no k, ordering would take more calls than the whole run has made. Amounts from a warm start, or very many,
    /// take longer to order than to find.
    fn can_afford_order(&self, members: usize) -> bool {
        let may_wait =
            self.options.is_one_of_many || (self.options.defers_order && members > MOST_ORDERED_AT_ONCE);
        if may_wait && !self.is_discrete {
            return false;
        }
        let properties = self.original.properties();
        let is_cheap_run = properties.has_gradient && self.options.k.is_none();
        !properties.is_black_box
            || (members <= MOST_ORDERED_BY_CALLS && !is_cheap_run && !self.options.rations_calls())
    }

    /// What follows once the bound is known.
    pub fn conclude(&self, solution: &mut Solution) {
        description::withdraw_if_unserved(solution);
        if let (Some(degree), Some(bound)) = (self.original.properties().log_degree(), solution.upper_bound) {
            solution.efficiency = Some(((solution.value - bound) / degree as f64).exp());
        }
    }

    /// Whether the solver may have met values that are only estimates.
    fn meets_samples(&self, properties: Properties) -> bool {
        let Some(sampling) = properties.sampling else { return false };
        let options = &self.options;

        // A relaxation's points are fractional, and not held to k.
        let is_relaxed = matches!(options.algorithm, Some(Algorithm::Multilinear | Algorithm::FrankWolfe))
            || (!self.is_discrete && (options.constraints.count() > 0 || options.is_integer()));
        let takes_whole_steps = self.is_discrete || (properties.has_whole_steps() && options.k.is_some());
        if takes_whole_steps && !is_relaxed && sampling.is_exact_on_sets {
            return false;
        }
        let room = if is_relaxed { usize::MAX } else { options.room() };
        let largest_support = room.min(properties.size.unwrap_or(usize::MAX));
        largest_support as i128 > sampling.exact_up_to as i128
    }
}
