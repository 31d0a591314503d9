//! The way back for the gradient and the multipliers: to the caller's constraints, in their order, signs and units.
//!
//! Most solvers' own multipliers would not do. Where a constraint has cut a span, the end of the solver's box binds in its
//! place, and takes its multiplier. So they are found anew at the answer, for the constraints as they were stated and
//! a box that no cut makes binding.
//!
//! At a stationary x with the gradient g, projecting x + D·g onto the feasible set gives x again, for any positive
//! diagonal D. The multipliers of that projection then meet the Karush-Kuhn-Tucker conditions of the problem itself.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Presolved;
use crate::data::{Element, Rows};
use crate::error::Result;
use crate::feasible::{Cardinality, FeasibleSet, Projection};
use crate::objective::Objective;
use crate::objective::gradient::gradient_at;
use crate::runtime::workers::Workers;
use crate::solution::{Multipliers, Solution};

/// The box here is this many spans wide, unless the caller's is narrower.
const WIDENING: f64 = 2.0;
/// D is in proportion to each share of the box, and at least this share of the largest. The gradient of a tiny amount is
/// the least settled, and so counts least.
const LEAST_WEIGHT: f64 = 1e-6;

/// An amount is clearly inside its range if it is this share of its span from either end.
const INSIDE: f64 = 1e-3;
/// Upper limits are raised by this share of a usual term. Where no amount can move, every multiplier from the steepest
/// slope upwards is valid, and this picks the least, which is the worth of the next unit.
const RAISE: f64 = 1e-8;

/// A coordinate of the answer that could move.
#[derive(Clone, Copy)]
struct Moving<'e> {
    element: Element<'e>,
    /// Its lower end, or its minimum.
    floor: f64,
    amount: f64,
    slope: f64,
}

impl Presolved<'_> {
    fn has_any_amounts(&self) -> bool {
        !self.is_discrete && !self.options.is_integer()
    }

    /// The gradient on the caller's `point`, if it has any amounts and the objective an exact gradient.
    pub(super) fn exact_gradient(
        &self,
        point: &[(Element<'_>, f64)],
        workers: &Workers,
    ) -> Result<Option<Vec<f64>>> {
        if !(self.has_any_amounts() && self.original.properties().has_exact_gradient()) {
            return Ok(None);
        }
        let (elements, x): (Vec<Element<'_>>, Vec<f64>) = point.iter().copied().unzip();
        gradient_at(&self.original, &elements, &x, workers).map(Some)
    }

    /// Adds the multipliers to an offline solution. `measured` has the slopes that differences have found, by id and in
    /// the caller's units. They stand in for an exact gradient, so that no call is spent here.
    pub fn add_multipliers(
        &self,
        solution: &mut Solution,
        rows: &Rows<'_>,
        measured: &FxHashMap<usize, f64>,
        workers: &Workers,
    ) -> Result<()> {
        let stated = &self.options.constraints;
        let is_exact = solution.gradient.is_some();

        if !is_exact && !measured.is_empty() {
            solution.gradient = solution.indices.iter().map(|id| measured.get(id).copied()).collect();
        }
        let has_slopes = is_exact || !measured.is_empty();
        if !has_slopes || stated.oracle.is_some() {
            return Ok(());
        }
        if stated.count() == 0 {
            solution.multipliers = Some(Multipliers::default());
            return Ok(());
        }

        // Find the slopes of what could move, with the rest of the point as it is.
        let (mut moving, is_support_fixed) = self.moving(solution, rows);
        if !is_exact {
            moving.retain(|coordinate| measured.contains_key(&coordinate.element.id()));
        }
        let resting = self.resting(solution, rows, &moving)?;
        if is_exact {
            let point = moving.iter().map(|coordinate| (coordinate.element, coordinate.amount));
            let point: Vec<_> = point.chain(resting.iter().copied()).collect();
            let slopes = self.exact_gradient(&point, workers)?.unwrap_or_default();
            moving.iter_mut().zip(slopes).for_each(|(coordinate, slope)| coordinate.slope = slope);
        } else {
            moving.iter_mut().for_each(|coordinate| coordinate.slope = measured[&coordinate.element.id()]);
        }

        let multipliers = self.of_a_projection(&moving, resting, workers)?;
        solution.multipliers = multipliers.map(|multipliers| self.by_kind(multipliers, is_support_fixed));
        Ok(())
    }

    /// From one for each constraint, in the order: total, groups, the caller's own.
    pub fn by_kind(&self, multipliers: Vec<f64>, is_support_fixed: bool) -> Multipliers {
        let stated = &self.options.constraints;
        let mut in_order = multipliers.into_iter();
        let total = stated.total.and_then(|_| in_order.next());
        let group_count = stated.groups.as_ref().map_or(0, |groups| groups.capacities().len());
        let groups = in_order.by_ref().take(group_count).collect();
        Multipliers { total, groups, constraints: in_order.collect(), is_support_fixed }
    }

    /// Each element's end in the wider box, as a share of its span.
    pub fn uncut_ends(&self, elements: &[Element<'_>]) -> Vec<f64> {
        let width = |id: usize| self.ends.upper.get(id) - self.ends.lower.get(id);
        elements
            .iter()
            .map(|&element| (width(element.id()) / self.span(element)).clamp(1.0, WIDENING))
            .collect()
    }

    /// The coordinates that could move by a little, and whether k or a minimum keeps any other from that.
    fn moving<'r>(&self, solution: &Solution, rows: &'r Rows<'_>) -> (Vec<Moving<'r>>, bool) {
        let coordinate = |element: Element<'r>| {
            let id = element.id();
            let floor = self.ends.lower.get(id) + self.ends.minimum.get(id);
            Moving { element, floor, amount: solution.amount_of(id), slope: f64::NAN }
        };
        let has_a_range = |id: usize| !self.is_given(id) && self.ends.upper.get(id) > self.ends.lower.get(id);
        let coordinates = || rows.iter().filter(|element| has_a_range(element.id())).map(coordinate);
        let is_used = |x: &Moving<'_>| x.amount > self.ends.lower.get(x.element.id());
        let upper = |x: &Moving<'_>| self.ends.upper.get(x.element.id());

        let mut moving: Vec<Moving<'r>> = coordinates().filter(is_used).collect();
        let is_k_used_up = moving.len() >= self.options.room();
        let has_an_unused = || coordinates().any(|x| !is_used(&x));
        let is_support_fixed = !self.ends.minimum.is_all(0.0) || (is_k_used_up && has_an_unused());

        // Under a total alone, an amount that can move either way fixes the multiplier. The unused ones then have no say, and
        // may be millions.
        let stated = &self.options.constraints;
        let fixes_the_multiplier = |x: &Moving<'_>| {
            let margin = INSIDE * self.span(x.element);
            stated.weight(x.element) > 0.0 && x.floor + margin < x.amount && x.amount < upper(x) - margin
        };
        let is_settled =
            stated.total.is_some() && stated.count() == 1 && moving.iter().any(fixes_the_multiplier);
        if !is_k_used_up && !is_settled {
            moving = coordinates().filter(|x| is_used(x) || x.amount >= x.floor).collect();
        }
        moving.retain(|x| upper(x) > x.floor);
        (moving, is_support_fixed)
    }

    /// The non-zero coordinates that are not among those `moving`.
    fn resting<'e>(
        &'e self,
        solution: &Solution,
        rows: &'e Rows<'_>,
        moving: &[Moving<'_>],
    ) -> Result<Vec<(Element<'e>, f64)>> {
        let non_zero = moving.iter().filter(|coordinate| coordinate.amount != 0.0);
        let moving: FxHashSet<usize> = non_zero.map(|coordinate| coordinate.element.id()).collect();
        let find = rows.finder();
        let mut resting: Vec<_> =
            self.options.given.iter().map(|(element, x)| (element.view(), *x)).collect();
        for (&id, &x) in solution.indices.iter().zip(&solution.x) {
            if !moving.contains(&id) && !self.is_given(id) {
                resting.push((rows.at(find(id)?), x));
            }
        }
        Ok(resting)
    }

    /// One multiplier for each constraint. `None` if a slope is infinite.
    fn of_a_projection<'e>(
        &self,
        moving: &[Moving<'e>],
        resting: Vec<(Element<'e>, f64)>,
        workers: &Workers,
    ) -> Result<Option<Vec<f64>>> {
        // Scale to shares of the wider box. A coordinate whose span was cut to 0 gets the widest of the others.
        let elements: Vec<Element<'_>> = moving.iter().map(|coordinate| coordinate.element).collect();
        let widest = elements.iter().map(|&element| self.span(element)).fold(0.0, f64::max);
        let scale_of = |&Moving { element, floor, .. }: &Moving<'_>| {
            let span = [self.span(element), widest].into_iter().find(|&span| span > 0.0).unwrap_or(1.0);
            (WIDENING * span).min(self.ends.upper.get(element.id()) - floor)
        };
        let scales: Vec<f64> = moving.iter().map(scale_of).collect();
        let scaled = || moving.iter().zip(&scales);
        let shares: Vec<f64> = scaled().map(|(x, scale)| (x.amount - x.floor) / scale).collect();
        let slopes: Vec<f64> = scaled().map(|(x, scale)| x.slope * scale).collect();

        // State the constraints on those shares. Stretching the columns leaves the constraints' own units as they were.
        let mut corner = resting;
        corner.extend(moving.iter().filter(|x| x.floor != 0.0).map(|x| (x.element, x.floor)));
        let mut constraints = self.options.constraints.on(&elements, &corner)?;
        for constraint in &mut constraints {
            constraint.stretch(|at| scales[at]);
        }
        let sizes = scaled().map(|(x, scale)| ((x.amount - x.floor.min(0.0)) / scale).min(1.0));
        let largest_share = sizes.reduce(f64::max).filter(|&share| share > 0.0).unwrap_or(1.0);
        for constraint in constraints.iter_mut().filter(|constraint| constraint.lower < constraint.upper) {
            constraint.upper += RAISE * largest_share * constraint.mean_coefficient();
        }

        let set = FeasibleSet::under_k(moving.len(), moving.len()).with_constraints(constraints);

        // Project a step that is about as long as the point.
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
        let target: Vec<f64> = (0..moving.len()).map(|at| shares[at] + metric[at] * slopes[at]).collect();
        let mut projection = Projection::on_all(&set, Cardinality::Ignored).until(workers.stop.clone());
        if projection.nearest(&target, &metric).is_none() {
            return Ok(None);
        }
        Ok(Some(set.with_the_callers_signs(&projection.multipliers())))
    }
}
