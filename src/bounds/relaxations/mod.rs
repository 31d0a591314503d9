//! Relaxations, each of which bounds the objective on a [`Region`] by a [`Plane`].
//!
//! A plane is valid whatever the multipliers or the point that it was made from. The same relaxations serve `bound`
//! on the whole feasible set, and branch and bound on its parts.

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

pub(crate) use lagrangian::Separated;
pub(crate) use plane::Plane;
pub(crate) use region::{Grid, Range, Region};

use crate::error::Result;
use crate::objective::structure::{ClosedForm, Core};
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};

/// For `bound`, a relaxation is lowered until it is within this share of the value.
const CLOSE_ENOUGH: f64 = 1e-6;
/// Where values differ by integers, a bound that is no more than this above a value leaves no room for a better one.
pub(crate) const NEARLY_A_STEP: f64 = 0.999;
/// Before a bound is rounded down to an integer step, it is raised by this much and by this share of the value, so
/// that an error in the value's last digits cannot cost a whole step.
const INTEGER_SLACK: f64 = 1e-6;
const VALUE_ERROR: f64 = 1e-13;

/// What a relaxation is asked.
#[derive(Clone, Copy)]
pub(crate) struct Request<'r> {
    pub problem: &'r Problem<'r>,
    pub region: &'r Region,
    /// A bound at or below this needs no lowering.
    pub cutoff: f64,
    /// The first region gets more work than its parts, which start from its multipliers.
    pub is_root: bool,
    pub work_limit: u64,
}

impl<'r> Request<'r> {
    /// For `bound`, on the whole `region`, where a point with this `value` is known.
    fn for_a_bound(problem: &'r Problem<'r>, region: &'r Region, value: f64, nanoseconds: f64) -> Self {
        let cutoff = value + CLOSE_ENOUGH * value.abs();
        Self { problem, region, cutoff, is_root: true, work_limit: problem.work_limit(nanoseconds) }
    }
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
pub(crate) fn by_gains<'r>(grid: Grid<'_>) -> Box<dyn Relaxation + 'r> {
    if grid.is_sets() { Box::new(gains::OnSets) } else { Box::new(gains::OnAmounts) }
}

/// Tangent planes, if a concave function lies above the objective; and if that is curves of sums, their separated bound
/// where the elements are to be chosen among.
pub(crate) fn of_a_concave_function<'r>(
    problem: &'r Problem<'_>,
    good: &[Member],
    grid: Grid<'_>,
) -> Vec<Box<dyn Relaxation + 'r>> {
    let Some(above) = super::tangent::concave_above(problem) else { return Vec::new() };
    let has_choices = grid.is_sets() || problem.feasible.limits_support();
    let separated = if has_choices { Separated::new(problem, &above, good, grid) } else { None };

    let mut relaxations: Vec<Box<dyn Relaxation + 'r>> = vec![Box::new(concave::Concave(above))];
    if let Some(separated) = separated {
        relaxations.push(Box::new(separated));
    }
    relaxations
}

/// Those that the objective's closed form allows. `good` is a good feasible point.
pub(crate) fn of_form<'r>(
    problem: &Problem<'_>,
    form: &'r ClosedForm<'_>,
    good: &[Member],
    grid: Grid<'_>,
) -> Result<Vec<Box<dyn Relaxation + 'r>>> {
    let affine = Affine { constant: problem.value(&[])?, linear: &form.linear };
    let mut relaxations: Vec<Box<dyn Relaxation + 'r>> = Vec::new();
    match &form.core {
        Core::Quadratic(hessian) => {
            relaxations.push(Box::new(perspective::Perspective::new(problem, affine, hessian, grid)))
        }
        Core::Service(service) if grid.is_sets() => {
            if let Some(lagrangian) = lagrangian::OfClients::new(problem, affine, service, good)? {
                relaxations.push(Box::new(lagrangian));
            }
        }
        Core::Determinant(determinant) if grid.is_sets() => {
            if let Some(covariance) = covariance::Covariance::new(problem, affine, determinant) {
                let covariance = Rc::new(covariance);
                relaxations.push(Box::new(linx::Linx::new(covariance.clone(), good)));
                relaxations.push(Box::new(factorization::Factorization(covariance)));
            }
        }
        Core::Service(_) | Core::Determinant(_) => {}
    }
    Ok(relaxations)
}

/// What a closed form has beside its core: F(0), and a coefficient for each element.
#[derive(Clone, Copy)]
struct Affine<'a> {
    constant: f64,
    linear: &'a [f64],
}

/// The least bound on the whole feasible set from the objective's closed form.
pub(crate) fn least(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let Some(form) = problem.closed_form() else { return Ok(f64::INFINITY) };
    if problem.k() == 0 || problem.should_stop() {
        return Ok(f64::INFINITY);
    }
    let value = problem.value(good)?;
    let grid = Grid::of(problem);
    let region = Region::root(problem, good, grid);

    let mut least = f64::INFINITY;
    for mut relaxation in of_form(problem, &form, good, grid)? {
        let request = Request::for_a_bound(problem, &region, value, effort::RELAXATION);
        if least <= request.cutoff {
            break;
        }
        if let Some(plane) = problem.unless_stopped(relaxation.plane(request, &mut Vec::new()))? {
            least = least.min(plane.bound(&region));
        }
    }
    if grid.is_sets() && form.has_integer_steps() {
        least = rounded_down(least, value);
    }
    Ok(least)
}

/// The bound, where all values differ from `value` by integers.
pub(crate) fn rounded_down(bound: f64, value: f64) -> f64 {
    let steps = (bound - value + INTEGER_SLACK + VALUE_ERROR * value.abs()).floor();
    bound.min(value + steps)
}
