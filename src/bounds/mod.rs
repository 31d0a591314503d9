//! Upper bounds on the optimum, a file for each. One that does not apply is +∞.
//!
//! | Bound | Needs | File |
//! |---|---|---|
//! | The k largest gains at a point | Diminishing returns | [`largest_gains`] |
//! | The same, with multipliers in place of the constraints | The same | [`constrained`] |
//! | The same, from few samples of each gain | The same | [`gain_curves`] |
//! | A tangent plane | A concave function at or above F | [`tangent`] |
//! | Curves with their elements separated | Curves of sums at or above F | [`relaxations`] |
//! | Lagrangian, linx, factorization, perspective | A closed form | [`relaxations`] |
//!
//! No bound rests on a solver having converged: each is valid at any point and any multipliers, and solvers only
//! make it lower. Throughout, x* is an optimum, x ∨ y the coordinatewise maximum, and 1ₑ the unit vector of e.

pub(crate) mod constrained;
pub(crate) mod gain_curves;
pub(crate) mod largest_gains;
pub(crate) mod relaxations;
pub(crate) mod similarities;
pub(crate) mod tangent;
mod under_k;

use crate::error::Result;
use crate::objective::structure::FormKind;
use crate::objective::sweep::Member;
use crate::problem::{Problem, effort};
use crate::runtime::meter::Unit;

/// A bound within this share of the value is not worth more work, unless a gap is asked for.
const TIGHT: f64 = 5e-4;

pub(crate) fn is_tight(value: f64, bound: f64) -> bool {
    bound - value <= TIGHT * value.abs()
}

/// The least bound for a problem that lists every element, from a good point of it.
pub(crate) fn least(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    problem.begin(Unit::Work, effort::RELAXATION);
    let relaxed = relaxations::least(problem, good)?;
    if relaxed.is_finite() {
        if is_tight(problem.value(good)?, relaxed) || problem.should_stop() {
            return Ok(relaxed);
        }
        // With each client's best similarity as its multiplier, the Lagrangian bound is that of the largest gains.
        if matches!(problem.form_kind(), Some(FormKind::FacilityLocation | FormKind::Coverage)) {
            return Ok(relaxed);
        }
    }
    Ok(relaxed.min(general(problem, good)?))
}

/// The least bound that needs no closed form.
pub(crate) fn general(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    if problem.feasible.is_only_k() {
        under_k::least(problem, good)
    } else {
        constrained::thorough(problem, good)
    }
}
