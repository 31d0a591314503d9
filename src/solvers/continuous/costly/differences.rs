//! Slopes from values, and planes that are proven to lie above a concave function.
//!
//! **A plane for n + 2 calls.** Take a point r with no coordinate at 0, and p = (1 − η)·r. Then p is inside the box, so F
//! has a supergradient g there, and F(y) ≤ F(p) + g·y − g·p for every y. That inequality at two kinds of points bounds g:
//!
//! - at p − hₑ·1ₑ it gives gₑ ≤ (F(p) − F(p − hₑ·1ₑ))/hₑ =: sₑ, the backward difference;
//! - at r it gives g·p ≥ (F(r) − F(p))·(1 − η)/η =: d.
//!
//! As y ≥ 0, it follows that F(y) ≤ F(p) − d + s·y. That needs no smoothness, and half the calls of differences on both
//! sides. If values are off by at most σ, then F(p) is raised by σ and each difference of two values moved by 2σ. All the
//! points are at or below r, so they are feasible if r is and less always fits.
//!
//! With diminishing returns alone, sₑ still bounds the slope of every raise of coordinate e from p.
//!
//! **Steps.** Let ρ be σ as a share of F's variation, and let the point have m non-zero amounts around x̄. Over a polytope
//! whose amounts add up to m·x̄, noise lifts the plane by about 2σ·m·x̄/h. Curvature lifts it by about the share h/(2x̄) of
//! the variation. The sum is least at h = 2·√(ρ·m)·x̄, and in the same way η = 2·√ρ.

use std::sync::Arc;

use super::sampler::{Sampler, Valued, changed, usual_amount};
use super::start::nearest_on;
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::objective::Objective;
use crate::objective::function::Contradiction;
use crate::rounding::EVALUATION_ERROR;
use crate::simd::dot;

/// However large the noise, a step is at most this share of its amount, and η at most this.
const LONGEST_STEP: f64 = 0.25;
const LONGEST_RAY: f64 = 0.05;
/// An amount is small below this share of the usual one.
const SMALL_AMOUNT: f64 = 0.1;
/// Steps shrink with their amounts down to this share of the usual one.
const LEAST_RESOLVED: f64 = 1e-8;
/// Within equations, a point is moved so many steps inside the box, so that no projected difference meets an end.
const STEPS_INSIDE: f64 = 4.0;

/// F's slopes near a point.
pub(super) struct Gradient {
    pub x: Vec<f64>,
    /// NaN for a coordinate that was not measured.
    pub slopes: Vec<f64>,
    /// How far noise may have moved each.
    pub errors: Vec<f64>,
    pub plane: Option<Plane>,
}

/// What is proven by the slopes at one point, for the points that use only the coordinates that were measured.
#[derive(Clone)]
pub(crate) struct Plane {
    /// The point p, and at least its value.
    pub base: Valued,
    /// At least the slope of each raise from there. Infinite for the other coordinates.
    pub slopes: Arc<[f64]>,
    /// If F is concave, it is at most this plus slopes·y. It may be infinite.
    pub intercept: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Slopes,
    Plane,
}

/// Roughly how large F is near a point, and how much it changes between there and 0.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    size: f64,
    variation: f64,
}

impl Scale {
    /// A variation of 0 is an unknown one.
    pub fn of(value: f64, variation: f64) -> Self {
        Self { size: value.abs(), variation: if variation > 0.0 { variation } else { value.abs() } }
    }
}

/// Σ |slopeₑ·xₑ| over the slopes that are known and finite.
pub(super) fn variation(slopes: &[f64], x: &[f64]) -> f64 {
    slopes.iter().zip(x).map(|(slope, x)| (slope * x).abs()).filter(|term| term.is_finite()).sum()
}

/// The plane at a point with a finite value, on all coordinates.
pub(crate) fn plane_at(sampler: &mut Sampler<'_, '_>, point: &Valued) -> Result<Option<Plane>> {
    let all: Vec<usize> = (0..sampler.len()).collect();
    Ok(gradient(sampler, &point.x, &all, Scale::of(point.value, 0.0), Wanted::Plane)?.plane)
}

/// The slopes along some coordinates, in one batch with the value at x. A plane needs them to include x's support.
pub(super) fn gradient(
    sampler: &mut Sampler<'_, '_>,
    x: &[f64],
    coordinates: &[usize],
    scale: Scale,
    wanted: Wanted,
) -> Result<Gradient> {
    if sampler.has_gradient {
        return exact(sampler, x);
    }
    let steps = Steps::new(sampler, x, scale);
    if !sampler.must_stay_feasible {
        let found = match wanted {
            Wanted::Slopes => one_sided(sampler, x, coordinates, steps)?,
            Wanted::Plane => with_a_plane(sampler, x, coordinates, steps)?,
        };
        if sampler.problem.objective().properties().monotone {
            let at_most = coordinates.iter().map(|&at| found.slopes[at] + found.errors[at]);
            sampler.ledger.note(Contradiction::of_monotone_slopes(at_most));
        }
        if coordinates.iter().all(|&at| found.slopes[at].is_finite())
            || !sampler.values([x.to_vec()])?[0].is_finite()
        {
            return Ok(found);
        }
        sampler.must_stay_feasible = true;
    }
    if sampler.problem.feasible.is_down_closed() {
        with_a_plane(sampler, x, coordinates, steps)
    } else {
        projected(sampler, x, coordinates, steps)
    }
}

fn exact(sampler: &mut Sampler<'_, '_>, x: &[f64]) -> Result<Gradient> {
    let point = Valued { x: x.to_vec(), value: sampler.values([x.to_vec()])?[0] };
    let slopes = sampler.gradient(&point.x)?;
    let members = slopes.iter().zip(&point.x).filter(|(_, x)| **x > 0.0);
    let product: f64 = members.map(|(slope, x)| slope * x).sum();
    let error = sampler.noise.error(point.value.abs() + variation(&slopes, &point.x));
    let base = Valued { x: point.x.clone(), value: point.value + error };
    let intercept = if product.is_finite() { base.value - product } else { f64::INFINITY };
    let plane = Plane { base, slopes: slopes.clone().into(), intercept };
    Ok(Gradient {
        x: point.x.clone(),
        errors: slopes.iter().map(|slope| EVALUATION_ERROR * slope.abs()).collect(),
        slopes,
        plane: Some(plane),
    })
}

#[derive(Clone, Copy)]
struct Steps {
    /// σ.
    error: f64,
    /// x̄, and h as a share of it or of a larger amount.
    usual_amount: f64,
    share: f64,
    /// η.
    ray: f64,
}

impl Steps {
    fn new(sampler: &Sampler<'_, '_>, x: &[f64], Scale { size, variation }: Scale) -> Self {
        let error = sampler.noise.error(size + variation);
        // At a value of 0 nothing is known yet of the variation, which is then no more than any noise.
        let relative = if error > 0.0 { error / variation.max(error) } else { EVALUATION_ERROR };
        let members = x.iter().filter(|&&x| x > 0.0).count();
        Self {
            error,
            usual_amount: if members > 0 { usual_amount(x) } else { sampler.amount_of_the_start },
            share: (2.0 * (relative * members.max(1) as f64).sqrt()).min(LONGEST_STEP),
            ray: (2.0 * relative.sqrt()).min(LONGEST_RAY),
        }
    }

    fn at(self, amount: f64) -> f64 {
        self.share * amount.max(self.usual_amount)
    }

    /// A step that resolves a small amount too. Under a root the curvature grows as 1/amount, and the best step shrinks
    /// as the root of that.
    fn within(self, amount: f64) -> f64 {
        let share = if amount > 0.0 { (amount / self.usual_amount).clamp(LEAST_RESOLVED, 1.0) } else { 1.0 };
        self.at(amount) * share.sqrt()
    }

    /// Where a plane measures an amount. A backward difference is too steep by the curvature times half its step, and one
    /// slope that is too steep lifts the plane by its excess times the whole total. Small amounts can have any curvature,
    /// as under a root. So their differences are taken above them, where the slope errs low, which costs far less.
    fn lifted(self, amount: f64) -> f64 {
        let step = self.at(0.0);
        let is_small = amount > 0.0 && amount < SMALL_AMOUNT * self.usual_amount;
        if is_small { amount + 2.0 * step } else { amount.max(step) }
    }
}

impl Gradient {
    fn unknown(x: &[f64]) -> Self {
        Self { x: x.to_vec(), slopes: vec![f64::NAN; x.len()], errors: vec![0.0; x.len()], plane: None }
    }

    /// From the values of `base` with each (coordinate, amount) changed.
    fn of_changes(base: &Valued, changes: &[(usize, f64)], values: &[f64], error: f64) -> Self {
        let mut found = Self::unknown(&base.x);
        for (&(at, amount), value) in changes.iter().zip(values) {
            let step = amount - base.x[at];
            found.slopes[at] = (value - base.value) / step;
            found.errors[at] = 2.0 * error / step.abs();
        }
        found
    }
}

/// One call for each coordinate: backward, unless that would leave the box.
fn one_sided(
    sampler: &mut Sampler<'_, '_>,
    x: &[f64],
    coordinates: &[usize],
    steps: Steps,
) -> Result<Gradient> {
    let change = |&at: &usize| {
        let amount = x[at];
        let step = if sampler.noise.is_rounding() { steps.within(amount) } else { steps.at(amount) };
        (at, if amount >= step { amount - step } else { amount + step })
    };
    let changes: Vec<(usize, f64)> = coordinates.iter().map(change).collect();
    let values = sampler.values([x.to_vec()].into_iter().chain(changed(x, &changes)))?;
    Ok(Gradient::of_changes(&Valued { x: x.to_vec(), value: values[0] }, &changes, &values[1..], steps.error))
}

fn with_a_plane(
    sampler: &mut Sampler<'_, '_>,
    x: &[f64],
    coordinates: &[usize],
    steps: Steps,
) -> Result<Gradient> {
    // Lift every coordinate off 0, and shrink the point until it fits again. That is r.
    let mut outer = x.to_vec();
    for &at in coordinates {
        outer[at] = steps.lifted(outer[at]);
    }
    if outer != x {
        let fitting = sampler.problem.feasible.share_that_fits(&outer).max(1.0 - LONGEST_STEP);
        outer = outer.iter().map(|x| x * fitting).collect();
    }
    let inner: Vec<f64> = outer.iter().map(|x| x * (1.0 - steps.ray)).collect();

    // Evaluate the backward points, p and r as one batch.
    let changes: Vec<(usize, f64)> =
        coordinates.iter().map(|&at| (at, (inner[at] - steps.at(inner[at])).max(0.0))).collect();

    let values =
        sampler.values([outer.clone(), inner.clone()].into_iter().chain(changed(&inner, &changes)))?;
    let [outer_value, inner_value] = [values[0], values[1]];
    if !inner_value.is_finite() {
        return Ok(Gradient::unknown(x));
    }
    let inner = Valued { x: inner, value: inner_value };
    let mut found = Gradient::of_changes(&inner, &changes, &values[2..], steps.error);
    if sampler.noise.undeclared().is_some() {
        return Ok(found);
    }

    // Widen everything by the noise.
    let mut slopes = vec![f64::INFINITY; x.len()];
    for &at in coordinates {
        slopes[at] = found.slopes[at] + found.errors[at];
    }
    let along_the_ray = (outer_value - inner_value - 2.0 * steps.error) * (1.0 - steps.ray) / steps.ray;
    let base = Valued { value: inner_value + steps.error, ..inner };
    let plane = Plane { intercept: base.value - along_the_ray, base, slopes: slopes.into() };
    if sampler.problem.objective().properties().concave {
        sampler.ledger.note(sampler.evidence.add_plane(
            plane.intercept,
            plane.slopes.clone(),
            inner_value.abs(),
        ));
    }
    found.plane = Some(plane);
    Ok(found)
}

/// For a function that is undefined off its equations. A step along a coordinate, projected back onto them, measures the
/// gradient's part within them. That is all that an ascent needs, though it proves nothing.
fn projected(
    sampler: &mut Sampler<'_, '_>,
    x: &[f64],
    coordinates: &[usize],
    steps: Steps,
) -> Result<Gradient> {
    let mut found = Gradient::unknown(x);
    let problem = sampler.problem;
    let step = steps.at(0.0);
    let margin = (STEPS_INSIDE * step).min(0.5);
    let nearest = |x: &[f64]| nearest_on(problem, coordinates, Cardinality::Ignored, x, &vec![1.0; x.len()]);
    let inside: Vec<f64> = x.iter().map(|x| x.clamp(margin, 1.0 - margin)).collect();
    let Some(base) = nearest(&inside) else { return Ok(found) };

    // The probe at a coordinate is base − step·P·1ₑ for the projector P, so its value is lower by step·(P·g)ₑ.
    let probe = |&at: &usize| {
        let mut x = base.clone();
        x[at] -= step;
        nearest(&x).unwrap_or_else(|| base.clone())
    };
    let values = sampler.values([base.clone()].into_iter().chain(coordinates.iter().map(probe)))?;
    for (&at, value) in coordinates.iter().zip(&values[1..]) {
        found.slopes[at] = (values[0] - value) / step;
        found.errors[at] = 2.0 * steps.error / step;
    }
    Ok(found)
}

impl Plane {
    /// How far it passes above F at its base.
    pub(super) fn clearance(&self) -> f64 {
        let members = self.slopes.iter().zip(&self.base.x).filter(|(_, x)| **x > 0.0);
        let height = self.intercept + members.map(|(slope, x)| slope * x).sum::<f64>();
        height - self.base.value
    }

    /// Its slopes along some coordinates, if they and the intercept are finite.
    pub(super) fn slopes_on(&self, coordinates: &[usize]) -> Option<Vec<f64>> {
        let slopes: Vec<f64> = coordinates.iter().map(|&at| self.slopes[at]).collect();
        (self.intercept.is_finite() && dot(&slopes, &slopes).is_finite()).then_some(slopes)
    }
}
