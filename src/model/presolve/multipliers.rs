//! The way back for multipliers: to the caller's constraints, in their order, signs and units.
//!
//! A solver's own multipliers would not do. Where a constraint has cut a span, the end of the solver's box binds in its
//! place, and takes its multiplier. So they are found anew at the answer, for the constraints as they were stated and
//! a box that no cut makes binding.
//!
//! At a stationary x with the gradient g, projecting x + D·g onto the feasible set gives x again, for any positive
//! diagonal D. The multipliers of that projection then meet the Karush-Kuhn-Tucker conditions of the problem itself.

use rustc_hash::FxHashSet;

use super::Presolved;
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::feasible::{Cardinality, Constraint, FeasibleSet, Projection};
use crate::objective::Objective;
use crate::objective::gradient::gradient_at;
use crate::runtime::workers::Workers;
use crate::solution::{Multipliers, Solution};

/// The box here is this many spans wide, unless the caller's is narrower.
const WIDENING: f64 = 2.0;
/// D is in proportion to each share of the box, and at least this share of the largest. The gradient of a tiny amount is
/// the least settled, and so counts least.
const LEAST_WEIGHT: f64 = 1e-6;

impl Presolved<'_> {
    /// For a solution with any amounts. `None` where there is no constraint, or
    /// the gradient is not exact and finite, or would take a call of the caller's function.
    pub fn multipliers(
        &self,
        rows: &Rows<'_>,
        solution: &Solution,
        workers: &Workers,
    ) -> Result<Option<Multipliers>> {
        let stated = &self.options.constraints;
        let properties = self.original.properties();
        let has_amounts = !self.is_discrete && !self.options.is_integer();
        let has_constraints = stated.count() > 0 && stated.oracle.is_none();
        if !(has_amounts && has_constraints && properties.has_exact_gradient()) || properties.is_black_box {
            return Ok(None);
        }

        // The coordinates that could move. Once k is used up, those are the members.
        let amount = |element: &Element<'_>| solution.amount_of(element.id());
        let rise = |element: &Element<'_>| amount(element) - self.ends.lower.get(element.id());
        let widths = self.ends.widths();
        let mut elements: Vec<Element<'_>> = rows
            .iter()
            .filter(|element| !self.is_given(element.id()) && widths.get(element.id()) > 0.0)
            .collect();
        if elements.iter().filter(|element| rise(element) > 0.0).count() >= self.options.room() {
            elements.retain(|element| rise(element) > 0.0);
        }
        let len = elements.len();

        // Their gradient, with the rest of the point as it is.
        let moving: FxHashSet<usize> = elements.iter().map(|element| element.id()).collect();
        let resting =
            self.base_views().map(|(element, _)| element).filter(|element| !moving.contains(&element.id()));
        let listed: Vec<Element<'_>> = elements.iter().copied().chain(resting).collect();
        let gradient =
            gradient_at(&self.original, &listed, &listed.iter().map(amount).collect::<Vec<_>>(), workers)?;

        // Scale to shares of that box. A coordinate whose span was cut to 0 gets the widest of the others.
        let widest = elements.iter().map(|&element| self.span(element)).fold(0.0, f64::max);
        let scale_of = |&element: &Element<'_>| {
            let span = [self.span(element), widest].into_iter().find(|&span| span > 0.0).unwrap_or(1.0);
            (WIDENING * span).min(widths.get(element.id()))
        };
        let scales: Vec<f64> = elements.iter().map(scale_of).collect();
        let shares: Vec<f64> =
            elements.iter().zip(&scales).map(|(element, scale)| rise(element) / scale).collect();
        let slopes: Vec<f64> = gradient.iter().zip(&scales).map(|(slope, scale)| slope * scale).collect();
        let mut constraints = stated.on(&elements, &self.base_views().collect::<Vec<_>>())?;
        for constraint in &mut constraints {
            constraint.stretch(|at| scales[at]);
        }
        let signs: Vec<f64> = constraints.iter().map(Constraint::orientation).collect();
        let set = FeasibleSet::under_k(len, len).with_constraints(constraints);

        // Project a step that is about as long as the point.
        let largest_share =
            shares.iter().copied().reduce(f64::max).filter(|&share| share > 0.0).unwrap_or(1.0);
        let weights: Vec<f64> = shares.iter().map(|share| share + LEAST_WEIGHT * largest_share).collect();
        let longest = slopes
            .iter()
            .zip(&weights)
            .map(|(slope, weight)| (slope * weight).abs())
            .fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        if !longest.is_finite() {
            return Ok(None);
        }
        let metric: Vec<f64> = weights.iter().map(|weight| weight * largest_share / longest).collect();
        let target: Vec<f64> = (0..len).map(|at| shares[at] + metric[at] * slopes[at]).collect();
        let mut projection = Projection::on_all(&set, Cardinality::Ignored).until(workers.stop.clone());
        if projection.nearest(&target, &metric).is_none() {
            return Ok(None);
        }

        // Stretching the columns has left the constraints' own units as they were.
        let mut in_order =
            projection.multipliers().into_iter().zip(signs).map(|(multiplier, sign)| sign * multiplier + 0.0);
        let total = stated.total.and_then(|_| in_order.next());
        let groups = in_order
            .by_ref()
            .take(stated.groups.as_ref().map_or(0, |groups| groups.capacities().len()))
            .collect();
        Ok(Some(Multipliers { total, groups, constraints: in_order.collect() }))
    }
}
