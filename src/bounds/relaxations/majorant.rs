//! The lowest tangent plane of a *majorant*: a concave function that lies above the objective on a region.
//!
//! At any point the majorant's tangent lies above it, and so above the objective. Add λᵀ(b − At) ≥ 0 for the
//! constraints, and what is left is a sum over the coordinates: a [`Plane`]. k needs no multiplier, as the plane's
//! maximum under k is found exactly. The bound is lowest at the majorant's maximum, so L-BFGS ascends towards that,
//! and the lowest plane on the way is kept.

use super::{Plane, Request};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::rounding::EVALUATION_ERROR;
use crate::simd::dot;
use crate::solvers::continuous::lbfgs::ProjectedLbfgs;
use crate::solvers::continuous::smooth_function::{SmoothFunction, size_of_product};

const STEPS_AT_THE_ROOT: usize = 1000;
const STEPS_IN_A_PART: usize = 150;
/// Once the majorant is above the cutoff somewhere, no plane can reach the cutoff. The bound is then lowered only until
/// it is within this share of that excess.
const NEAR_AT_THE_ROOT: f64 = 0.002;
const NEAR_IN_A_PART: f64 = 0.3;
/// The nanoseconds of one step beside its projections and evaluations: for all, and for each coordinate.
const STEP_WORK: f64 = 2000.0;
const COORDINATE_WORK: f64 = 100.0;

/// slope·t + curvature·t², with a curvature that is not positive.
#[derive(Clone, Copy)]
pub(super) struct Parabola {
    pub slope: f64,
    pub curvature: f64,
}

impl Parabola {
    /// The maximum over (0, 1]: at the vertex if that lies below 1, and otherwise at 1. A line counts with its value at 1
    /// even if that is negative, since for exactly k a set must take it whole.
    fn highest(self) -> f64 {
        let Self { slope, curvature } = self;
        if curvature < 0.0 && slope < -2.0 * curvature {
            return slope.max(0.0).powi(2) / (-4.0 * curvature);
        }
        slope + curvature
    }
}

/// A constant and a parabola in each share, whose sum lies above the objective.
pub(super) struct Separable {
    pub constant: f64,
    pub parabolas: Vec<Parabola>,
}

/// A concave function of the shares of the free ranges.
pub(super) trait Majorant: SmoothFunction {
    /// What touches it from above at a point with this value and gradient: by default, the tangent plane.
    fn tangent(&self, point: &[f64], value: f64, gradient: &[f64]) -> Separable {
        let cancellation = EVALUATION_ERROR * size_of_product(gradient, point);
        Separable {
            constant: value - dot(gradient, point) + cancellation + self.rounding_error(),
            parabolas: gradient.iter().map(|&slope| Parabola { slope, curvature: 0.0 }).collect(),
        }
    }

    /// How far rounding may have lowered any tangent plane so far, anywhere in the region.
    fn rounding_error(&self) -> f64;
}

/// `start` has the shares to start from. `multipliers` are those of the constraints and then of k.
pub(super) fn lowest_plane(
    request: Request<'_>,
    majorant: &mut impl Majorant,
    start: &[f64],
    multipliers: &mut Vec<f64>,
) -> Result<Option<Plane>> {
    let Request { problem, region, cutoff, is_root, work_limit } = request;
    let polytope = region.polytope(&problem.feasible);
    let projection = Projection::on_all(&polytope, Cardinality::Ignored);
    let Some(mut solver) = ProjectedLbfgs::new(majorant, projection, start, multipliers)? else {
        return Ok(None);
    };
    if !solver.value.is_finite() {
        return Ok(None);
    }

    let most_steps = if is_root { STEPS_AT_THE_ROOT } else { STEPS_IN_A_PART };
    let near = if is_root { NEAR_AT_THE_ROOT } else { NEAR_IN_A_PART };
    let mut least = f64::INFINITY;
    let mut lowest = None;
    for _ in 0..most_steps {
        // Make the plane at this point, unless its gradient is infinite.
        if solver.gap().is_finite() {
            let tangent = majorant.tangent(&solver.x, solver.value, &solver.gradient);
            let penalty = polytope.penalty(&solver.multipliers[..problem.feasible.constraints().len()]);
            let constant = tangent.constant + penalty.most;
            let mut gains = Vec::with_capacity(start.len());
            for (parabola, penalty_slope) in tangent.parabolas.iter().zip(penalty.gradient) {
                gains.push(Parabola { slope: parabola.slope - penalty_slope, ..*parabola }.highest());
            }
            let bound = region.choose(constant, &gains).bound;
            if bound < least {
                least = bound;
                lowest = Some((constant, gains));
            }
        }
        problem.spend(solver.take_work() + STEP_WORK + COORDINATE_WORK * start.len() as f64);

        let is_near = least - solver.value <= near * (solver.value - cutoff);
        if least <= cutoff || is_near || problem.is_spent(work_limit) || !solver.step(majorant)? {
            break;
        }
    }
    *multipliers = solver.multipliers;
    Ok(lowest.map(|(constant, gains)| Plane { constant, gains, point: solver.x, errors: Vec::new() }))
}
