//! A bound for concave curves of sums: F(x) = constant + Σⱼ gⱼ(Σₑ xₑ·aₑⱼ) + c·x.
//!
//! A tangent plane lets the amounts spread thinly over all elements. This bound knows that only k can be used, and that a
//! set takes each whole. It is our own; for sets it is a Lagrangian dual of the concave closure of each curve.
//!
//! *Derivation.* Count the amounts from a region's corner, and fix a curve and a *level* s ≥ 0. Let φ follow the tangent of
//! g at s for u ≤ s, and be g itself beyond. As g is concave, φ is concave and at or above it. Put h(u) = φ(u) − φ(0). A
//! concave function with h(0) = 0 is subadditive, so
//!
//! g(Σₑ uₑ) ≤ φ(0) + Σₑ h(uₑ).
//!
//! Summed over the curves, the elements separate. With the constraints' multipliers μ,
//!
//! F(x*) ≤ constant + Σⱼ φⱼ(0) + μ·b + the k largest of max_q [Σⱼ hⱼ(q·aₑⱼ) + (c − Aᵀμ)ₑ·q].
//!
//! Any levels give a bound. It is convex in the *intercepts* φⱼ(0), which are the curves' multipliers. With s = 0 it is the
//! bound of the largest gains at the corner.

mod dual;
mod majorant;

use dual::SeparatedDual;

use super::super::{Grid, Plane, Region, Relaxation, Request};
use super::volume::{Descent, Tuning};
use crate::error::Result;
use crate::objective::saturation::Saturation;
use crate::objective::structure::CurveSum;
use crate::objective::sweep::Member;
use crate::objective::{AnyObjective, Objective};
use crate::problem::{Problem, effort};
use crate::runtime::memory;

/// The gains are smooth in the levels, so a new subgradient is a good guide and may replace the mean.
const TUNING: Tuning = Tuning { steps_at_the_root: 600, first_weight: 1.0, patience: 5 };
/// An index and a value.
const BYTES_PER_ENTRY: usize = 12;

pub(crate) struct Separated {
    form: CurveSum,
    is_on_sets: bool,
    /// Each curve's sum at a good point, where its level starts.
    first_levels: Vec<f64>,
    descent: Descent,
}

impl Separated {
    /// For an objective at or `above` the problem's, if that is curves of sums. They are a copy of the data, so there is
    /// none if that would not fit, or the run is stopped.
    pub fn new(
        problem: &Problem<'_>,
        above: &AnyObjective<'_>,
        good: &[Member],
        grid: Grid<'_>,
    ) -> Option<Self> {
        let entries: usize = problem.elements.iter().map(|element| element.values().len()).sum();
        if problem.should_stop() || memory::require(BYTES_PER_ENTRY * entries).is_err() {
            return None;
        }
        let steps: Vec<_> = problem.elements.iter().map(|&element| (element, 1.0)).collect();
        let form = above.curve_sum(&steps, &[])?;
        let first_levels = sums_at(&form, good);
        Some(Self { form, is_on_sets: grid.is_sets(), first_levels, descent: Descent::new(TUNING) })
    }

    /// Whether every curve is a power below 1.
    pub fn has_only_roots(&self) -> bool {
        self.form.curves.iter().all(|curve| curve.shape == Saturation::Power && curve.exponent < 1.0)
    }

    /// The bound on the whole feasible set. The steps aim at the value of the `good` point.
    pub fn bound(mut self, problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
        let region = Region::root(problem, good, Grid::of(problem));
        let request = Request::for_a_bound(problem, &region, problem.value(good)?, effort::SEPARATED_BOUND);
        let plane = problem.unless_stopped(self.plane(request, &mut Vec::new()))?;
        Ok(plane.map_or(f64::INFINITY, |plane| plane.bound(&region)))
    }
}

impl Relaxation for Separated {
    /// `known` has the curves' levels, counted from 0 so that they suit any corner, and then the sides' multipliers.
    fn plane(&mut self, request: Request<'_>, known: &mut Vec<f64>) -> Result<Option<Plane>> {
        if known.is_empty() {
            known.clone_from(&self.first_levels);
        }
        let mut dual = SeparatedDual::new(request.problem, request.region, &self.form, self.is_on_sets)?;
        let mut multipliers = dual.start_at(known);
        let plane = self.descent.lowest_plane(request, &mut dual, &mut multipliers)?;

        // The descent needed only the largest gains precisely. Reduced costs need all.
        let precise = request.problem.unless_stopped(dual.lowest_precisely(known).map(Some))?;
        Ok(Some(match precise {
            Some((constant, gains)) => Plane { constant, gains, ..plane },
            None => plane,
        }))
    }
}

/// Each curve's sum.
fn sums_at(form: &CurveSum, point: &[Member]) -> Vec<f64> {
    let mut sums = vec![0.0; form.curves.len()];
    for member in point {
        for (number, entry) in form.coefficients.row(member.at).iter() {
            sums[number] += member.amount * entry;
        }
    }
    sums
}
