//! The lowest tangent plane of a concave function that lies above the objective on a region.

use super::{Plane, Request};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::simd::dot;
use crate::solvers::continuous::lbfgs::{CANCELLATION, Climber, Surface};

const STEPS_AT_THE_ROOT: usize = 1000;
const STEPS_IN_A_PART: usize = 150;
/// Once the function is above the cutoff somewhere, the bound is lowered only until it is within this share of
/// that excess.
const NEAR_AT_THE_ROOT: f64 = 0.002;
const NEAR_IN_A_PART: f64 = 0.3;

/// A concave function of the shares of the free ranges.
pub(super) trait Majorant: Surface {
    /// A constant, and for each share t a slope and a bend that is not positive, so that the constant plus
    /// Σ slope·t + bend·t² lies above the objective. It touches at a point whose value and slopes these are.
    fn tangent(&self, point: &[f64], value: f64, slopes: &[f64]) -> (f64, Vec<(f64, f64)>) {
        let size: f64 = slopes.iter().zip(point).map(|(slope, t)| (slope * t).abs()).sum();
        let constant = value - dot(slopes, point) + CANCELLATION * size + self.rounding();
        (constant, slopes.iter().map(|&slope| (slope, 0.0)).collect())
    }

    /// How far rounding may have lowered any tangent plane so far.
    fn rounding(&self) -> f64;
}

/// `prices` are those of the rows and then of k, and `start` the shares to start from.
pub(super) fn lowest_plane(
    request: Request<'_>,
    majorant: &mut impl Majorant,
    start: &[f64],
    prices: &mut Vec<f64>,
) -> Result<Option<Plane>> {
    let Request { problem, region, cutoff, is_root, allowance } = request;
    let (polytope, all): (_, Vec<usize>) = (region.polytope(&problem.feasible), (0..start.len()).collect());
    let climber =
        Climber::new(majorant, Projection::new(&polytope, &all, Cardinality::Ignored), start, prices)?;
    let Some(mut climber) = climber.filter(|climber| climber.value.is_finite()) else { return Ok(None) };
    let (steps, near) =
        if is_root { (STEPS_AT_THE_ROOT, NEAR_AT_THE_ROOT) } else { (STEPS_IN_A_PART, NEAR_IN_A_PART) };
    let (mut least, mut lowest) = (f64::INFINITY, None);
    for _ in 0..steps {
        if climber.gap().is_finite() {
            let (constant, curves) = majorant.tangent(&climber.x, climber.value, &climber.slopes);
            let (charges, budget) = polytope.row_charges(&climber.prices, problem.feasible.rows().len());
            let gain = |(&(slope, bend), charge): (&(f64, f64), f64)| match slope - charge {
                slope if bend < 0.0 && slope < -2.0 * bend => slope.max(0.0).powi(2) / (-4.0 * bend),
                slope => slope + bend,
            };
            let (constant, gains): (f64, Vec<f64>) =
                (constant + budget, curves.iter().zip(charges).map(gain).collect());
            let bound = region.choose(constant, &gains).bound;
            if bound < least {
                (least, lowest) = (bound, Some((constant, gains)));
            }
        }
        problem.spend(std::mem::take(&mut climber.projection.work) + 2000.0 + 100.0 * start.len() as f64);
        let is_near = least - climber.value <= near * (climber.value - cutoff);
        if least <= cutoff || is_near || problem.is_spent(allowance) || !climber.step(majorant)? {
            break;
        }
    }
    *prices = climber.prices;
    Ok(lowest.map(|(constant, gains)| Plane { constant, gains, point: climber.x, errors: Vec::new() }))
}
