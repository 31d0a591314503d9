//! Relaxations, each of which bounds the objective on a region by a plane.
//!
//! A plane is valid whatever the multipliers or the point that it was made from, so no solver has to converge
//! for a bound to hold. They serve `bound` on the whole feasible set, and branch and bound on its parts.

mod concave;
mod covariance;
mod diagonal_shift;
mod factorization;
mod gains;
mod lagrangian;
mod linx;
mod majorant;
mod perspective;
mod plane;
mod region;

use std::rc::Rc;

pub(crate) use plane::Plane;
pub(crate) use region::{Range, Region};

use crate::error::Result;
use crate::objective::structure::{ClosedForm, Core};
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::problem::effort;

/// What a relaxation is asked.
#[derive(Clone, Copy)]
pub(crate) struct Request<'r> {
    pub problem: &'r Problem<'r>,
    pub region: &'r Region,
    /// A bound at or below this needs no lowering.
    pub cutoff: f64,
    /// The first region gets more work than its parts, which start from its multipliers.
    pub is_root: bool,
    pub allowance: u64,
}

pub(crate) trait Relaxation {
    /// `multipliers` are those that the enclosing region ended with, and at first empty.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>>;

    /// What an element is credited with at these multipliers: some clients, say. A good set credits each only once.
    fn claims(&self, _at: usize, _multipliers: &[f64]) -> Vec<usize> {
        Vec::new()
    }
}

/// The gains from a region's lower corner, which suit every objective.
pub(crate) fn by_gains<'r>(is_on_sets: bool) -> Box<dyn Relaxation + 'r> {
    Box::new(gains::Gains { is_on_sets })
}

/// Tangent planes, if a concave function lies above the objective.
pub(crate) fn by_tangents<'r>(problem: &'r Problem<'_>) -> Option<Box<dyn Relaxation + 'r>> {
    Some(Box::new(concave::Concave(super::tangent::concave_above(problem)?)))
}

/// Those that the objective's closed form allows. `good` is a good feasible point.
pub(crate) fn of_form<'r>(
    problem: &Problem<'_>,
    form: &'r ClosedForm<'_>,
    good: &[Member],
    is_on_sets: bool,
) -> Result<Vec<Box<dyn Relaxation + 'r>>> {
    let (origin, linear) = (problem.value(&[])?, &form.linear[..]);
    Ok(match &form.core {
        Core::Pairs(pairs) => {
            vec![Box::new(perspective::Convexified::new(problem, (origin, linear, pairs), is_on_sets))]
        }
        Core::Service(service) if is_on_sets => {
            lagrangian::Lagrangian::new(problem, (origin, linear, service), good)?
                .into_iter()
                .map(|found| Box::new(found) as _)
                .collect()
        }
        Core::Determinant(core) if is_on_sets => {
            match covariance::Covariance::new(problem, (origin, linear, core)).map(Rc::new) {
                Some(matrix) => vec![
                    Box::new(linx::Linx::new(matrix.clone(), good)),
                    Box::new(factorization::Factorization(matrix)),
                ],
                None => Vec::new(),
            }
        }
        _ => Vec::new(),
    })
}

/// The least bound on the whole feasible set from the objective's closed form.
pub(crate) fn least(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let Some(form) = problem.closed_form().filter(|_| problem.k() > 0 && !problem.should_stop()) else {
        return Ok(f64::INFINITY);
    };
    let (value, is_on_sets, mut least) = (problem.value(good)?, problem.is_on_sets(), f64::INFINITY);
    let (region, cutoff) = (Region::whole(problem, good, is_on_sets), value + 1e-6 * value.abs());
    for mut relaxation in of_form(problem, &form, good, is_on_sets)? {
        let request = Request {
            problem,
            region: &region,
            cutoff,
            is_root: true,
            allowance: problem.allowance(effort::RELAXATION),
        };
        if least > cutoff
            && let Some(plane) = problem.unless_stopped(relaxation.plane(request, &mut Vec::new()))?
        {
            least = least.min(plane.bound(&region));
        }
    }
    Ok(if is_on_sets && form.is_whole() { rounded_down(least, value) } else { least })
}

/// The bound, where values differ from `value` by whole numbers.
pub(crate) fn rounded_down(bound: f64, value: f64) -> f64 {
    bound.min(value + (bound - value + 1e-6 + 1e-13 * value.abs()).floor())
}
