//! The Lovász extension.

use crate::data::Rows;
use crate::error::Result;
use crate::objective::point::{gain_at, members_of, value_at};
use crate::objective::{AnyObjective, Objective};
use crate::vector::SparseVector;

/// The Lovász extension of the objective's set function: the mean of f({e : xₑ ≥ θ}) over θ in
/// \[0, 1\]. It is convex, and never above the multilinear extension. It costs one gain for each
/// coordinate of the support.
///
/// # Errors
/// For an id that no row has, a row that the objective refuses, and a gain that is not finite.
pub fn lovasz(objective: &impl Objective, rows: &Rows<'_>, x: &SparseVector) -> Result<f64> {
    let objective = AnyObjective::borrow(objective);
    let mut members = members_of(&objective, rows, &SparseVector::indicator(x.support()))?;
    for (element, amount) in &mut members {
        *amount = x.get(element.id());
    }
    members.sort_by(|a, b| b.1.total_cmp(&a.1));

    // From the largest coordinate down, each element is in the set for θ up to its own.
    let mut state = objective.empty();
    let mut value = value_at(&objective, &state)?;
    for (element, amount) in members {
        value += amount * gain_at(&objective, &state, element, 1.0)?;
        objective.add(&mut state, element, 1.0);
    }
    Ok(value)
}
