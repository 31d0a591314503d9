//! The caller's constraints in the solvers' coordinates.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Presolved;
use super::spans::unbounded;
use crate::data::Element;
use crate::error::{Result, require};
use crate::fault::Fault;
use crate::feasible::{BesideGiven, FeasibleSet, LinearOracle};
use crate::objective::sweep::Member;

impl Presolved<'_> {
    /// Refuses an element of a stream that has no weight, or no bound.
    pub fn check_in_total(&self, element: Element<'_>) -> Result<()> {
        self.options.constraints.weights.check(element.id())?;
        self.ends.check(element.id())?;
        if self.span(element).is_finite() { Ok(()) } else { Err(unbounded(element.id())) }
    }

    /// What the element's whole span takes of what is left of the total.
    #[inline]
    pub fn share_of_total(&self, element: Element<'_>) -> f64 {
        let Some(left) = self.total_left else { return 0.0 };
        let weight = self.options.constraints.weight(element) * self.span(element);
        if weight > 0.0 { weight / left } else { 0.0 }
    }

    /// The feasible points on some elements that are not given.
    pub fn feasible_set(&self, elements: &[Element<'_>]) -> Result<FeasibleSet> {
        let options = &self.options;
        let room = options.room();
        let available = elements.len() + options.given.len();
        let range = format!("at most the {available} elements that can be chosen, for exactly k");
        require(!options.exactly || room <= elements.len(), "k", &range, options.k.unwrap_or(0))?;

        let mut constraints = options.constraints.on(elements, &self.base_views().collect::<Vec<_>>())?;
        if Fault::LostConstraint.is_planted() {
            constraints.pop();
        }
        // An integer amount steps by one of the caller's units, and a set's element by its whole span.
        for constraint in &mut constraints {
            if options.is_integer() && !self.is_discrete {
                constraint.restrict_to_integers();
            }
            constraint.stretch(|at| self.span(elements[at]));
            if self.is_discrete {
                constraint.restrict_to_integers();
            }
        }
        let mut set =
            FeasibleSet::under_k(elements.len(), room).exactly(options.exactly).with_constraints(constraints);

        if options.has_minimums() && !self.is_discrete {
            let share = |&element: &Element<'_>| self.ends.minimum.get(element.id()) / self.span(element);
            set.minimums = elements.iter().map(|element| share(element).min(1.0)).collect();
        }
        if let Some(point) = &self.first_point {
            let shares: FxHashMap<usize, f64> = point.iter().copied().collect();
            let member = |(at, element): (usize, &Element<'_>)| {
                Some(Member { at, amount: *shares.get(&element.id())? })
            };
            set.first_point = Some(elements.iter().enumerate().filter_map(member).collect());
        }
        Ok(set)
    }

    /// The caller's oracle on `all` the elements, as one on those that are not given.
    pub fn oracle_beside_given(
        &self,
        oracle: Arc<dyn LinearOracle>,
        all: &[Element<'_>],
    ) -> Result<BesideGiven> {
        let amounts: FxHashMap<usize, f64> =
            self.options.given.iter().map(|(element, x)| (element.id, *x)).collect();
        let mut free = Vec::new();
        let mut given = Vec::new();
        for (at, &element) in all.iter().enumerate() {
            match amounts.get(&element.id()) {
                Some(&x) => given.push(Member { at, amount: self.unit_coordinate(element, x) }),
                None => free.push(at),
            }
        }
        BesideGiven::new(oracle, all.len(), free, given)
    }
}
