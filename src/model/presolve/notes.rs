//! What a caller would want to be told about an answer.

use super::Presolved;
use crate::data::Element;
use crate::objective::{Domain, Objective};
use crate::problem::Problem;
use crate::solution::Solution;

/// A total counts as spent if less than this share of it is left.
const LEFT_OVER: f64 = 1e-4;

const NO_WHOLE_SITE: &str = "no site is wholly open, so a client may find none, which the value counts as more than the longest distance; discrete chooses whole sites";
const DISCRETE_AS_INTEGER: &str =
    "the box is wider than 1, so discrete is taken to mean whole amounts, as with integer";

impl Presolved<'_> {
    /// For the caller's `point`, of which the solver has `raised` so many coordinates.
    pub(super) fn add_notes(
        &self,
        problem: &Problem<'_>,
        point: &[(Element<'_>, f64)],
        raised: usize,
        solution: &mut Solution,
    ) {
        solution.warning = self.unspent_total(point, raised);
        solution.notes.extend(solution.warning.clone());
        solution.notes.extend(self.short_of_k(problem, raised));

        // An extension of sets draws the empty set too, at which this one is −∞.
        let properties = self.original.properties();
        let is_fractional = !point.is_empty() && point.iter().all(|&(_, x)| x < 1.0);
        if properties.is_singular() && properties.multilinear && is_fractional {
            solution.notes.push(NO_WHOLE_SITE.into());
        }
        if self.options.implies_integer() {
            solution.notes.push(DISCRETE_AS_INTEGER.into());
        }
    }

    /// The default box has most likely been overlooked if it keeps a total from being spent.
    fn unspent_total(&self, point: &[(Element<'_>, f64)], raised: usize) -> Option<String> {
        let options = &self.options;
        let total = options.constraints.total?;
        let could_be_wider =
            !options.has_upper && !self.is_discrete && self.original.properties().domain != Domain::Unit;
        let is_at_the_end = point.iter().any(|&(_, x)| x == 1.0);
        // Where k is used up, fewer elements are what the caller has asked for.
        let has_room = options.k.is_none() || raised < options.room();
        let spent: f64 = point.iter().map(|&(element, x)| x * options.constraints.weight(element)).sum();
        (could_be_wider && is_at_the_end && has_room && spent < total * (1.0 - LEFT_OVER)).then(|| {
            let spent = (spent * 1e6).round() / 1e6;
            format!("only {spent} of the total {total} is spent, and amounts stop at the default upper end 1; set upper, perhaps to inf, to allow more")
        })
    }

    fn short_of_k(&self, problem: &Problem<'_>, raised: usize) -> Option<String> {
        let k = self.options.k?;
        let is_short = raised < problem.k() && self.options.constraints.count() == 0;
        (is_short && problem.kind().discrete && !problem.was_stopped()).then(|| {
            let chosen = raised + self.options.given.len();
            format!("{chosen} elements are chosen, not k = {k}, since no further one was found to gain anything; exactly fills the set to k")
        })
    }
}
