//! Values and gradients at whole points, from an objective's one-coordinate methods.

use super::sweep::{Member, sweep};
use super::{AnyObjective, AnyState, Objective};
use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, require_size};
use crate::vector::SparseVector;
use crate::workers::Workers;

/// The step of a central difference: near the cube root of the rounding error.
const DIFFERENCE_STEP: f64 = 4e-6;

/// F(x), where `rows` holds the elements of x's support.
pub fn evaluate(objective: &impl Objective, rows: &Rows<'_>, x: &SparseVector) -> Result<f64> {
    let objective = AnyObjective::borrow(objective);
    value_of(&objective, members_of(&objective, rows, x)?)
}

/// ∇F(x), with one partial derivative for each row. One may be +∞ where xₑ = 0.
///
/// It is exact for the built-in objectives, and by finite differences for one that gives no slopes.
pub fn gradient(objective: &impl Objective, rows: &Rows<'_>, x: &SparseVector) -> Result<Vec<f64>> {
    let objective = AnyObjective::borrow(objective);
    if objective.properties().set_function {
        return Err(Error::unsupported("a set function has no gradient; its multilinear extension has"));
    }
    let workers = workers_for(&objective, None);
    members_of(&objective, rows, x)?;
    let elements = checked_elements(&objective, rows, &workers)?;
    let x: Vec<f64> = elements.iter().map(|element| x.get(element.id())).collect();
    gradient_at(&objective, &elements, &x, &workers)
}

pub(crate) fn workers_for(objective: &AnyObjective<'_>, threads: Option<usize>) -> Workers {
    Workers::new(if objective.properties().serial { Some(1) } else { threads })
}

/// Checks `element(i)` for each i below `len`, and reports the first that is refused.
pub(crate) fn check_each<'e>(
    objective: &AnyObjective<'_>,
    workers: &Workers,
    (len, width): (usize, usize),
    element: impl Fn(usize) -> Element<'e> + Sync,
) -> Result<()> {
    let block = ((1 << 18) / width.clamp(16, 1 << 14)).max(1);
    workers
        .map_blocks(len, block, |block| block.map(&element).try_for_each(|e| objective.check(e)))
        .into_iter()
        .collect()
}

/// A whole ground set, once the objective has accepted it.
pub(crate) fn checked_elements<'r>(
    objective: &AnyObjective<'_>,
    rows: &'r Rows<'_>,
    workers: &Workers,
) -> Result<Vec<Element<'r>>> {
    check_size(objective, rows)?;
    crate::limits::ROWS_IN_MEMORY.check(rows.len() as u128)?;
    check_each(objective, workers, (rows.len(), rows.width()), |at| rows.at(at))?;
    Ok(rows.iter().collect())
}

/// An objective with data for each of n elements needs n rows, unless the rows name their ids.
pub(crate) fn check_size(objective: &AnyObjective<'_>, rows: &Rows<'_>) -> Result<()> {
    let size = objective.properties().size.filter(|_| !rows.has_ids());
    size.map_or(Ok(()), |size| require_size("the number of rows", size, rows.len()))
}

/// The checked elements of x's support, with their amounts.
pub(crate) fn members_of<'r>(
    objective: &AnyObjective<'_>,
    rows: &'r Rows<'_>,
    x: &SparseVector,
) -> Result<Vec<(Element<'r>, f64)>> {
    let (find, properties) = (rows.finder(), objective.properties());
    let member = |(id, value)| {
        properties.check_coordinate(id, value)?;
        let element = rows.at(find(id)?);
        objective.check(element).map(|()| (element, value))
    };
    x.iter().map(member).collect()
}

pub(crate) fn state_of<'e, O: Objective + ?Sized>(
    objective: &O,
    members: impl IntoIterator<Item = (Element<'e>, f64)>,
) -> O::State {
    let mut state = objective.empty();
    members.into_iter().filter(|member| member.1 != 0.0).for_each(|(e, x)| objective.add(&mut state, e, x));
    state
}

pub(crate) fn value_of<'e>(
    objective: &AnyObjective<'_>,
    members: impl IntoIterator<Item = (Element<'e>, f64)>,
) -> Result<f64> {
    value_at(objective, &state_of(objective, members))
}

pub(crate) fn value_at(objective: &AnyObjective<'_>, state: &AnyState) -> Result<f64> {
    let value = objective.value(state);
    if value.is_finite() {
        Ok(value)
    } else {
        Err(failure(objective, "the objective's value", value, Place::default()))
    }
}

pub(crate) fn gain_at(
    objective: &AnyObjective<'_>,
    state: &AnyState,
    element: Element<'_>,
    amount: f64,
) -> Result<f64> {
    let gain = objective.gain(state, element, amount);
    if gain.is_finite() { Ok(gain) } else { Err(failed_gain(objective, element, gain)) }
}

pub(crate) fn failed_gain(objective: &AnyObjective<'_>, element: Element<'_>, gain: f64) -> Error {
    failure(objective, "the objective's gain", gain, Place::element(element.id()))
}

/// The error for a number that is not finite: the objective's own, if it has one.
fn failure(objective: &AnyObjective<'_>, what: &'static str, value: f64, place: Place) -> Error {
    objective.take_error().unwrap_or(Error::NotFinite { what, value, place })
}

pub(crate) fn gradient_at(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
) -> Result<Vec<f64>> {
    let gradient = match objective.gradient(elements, x) {
        Some(gradient) => gradient,
        None => gradient_by_coordinates(objective, elements, x, workers)?,
    };
    require_size("the gradient's length", elements.len(), gradient.len())?;
    match gradient.iter().position(|partial| partial.is_nan()) {
        None => Ok(gradient),
        Some(at) => Err(failure(objective, "the gradient", f64::NAN, Place::element(elements[at].id()))),
    }
}

fn gradient_by_coordinates(
    objective: &AnyObjective<'_>,
    elements: &[Element<'_>],
    x: &[f64],
    workers: &Workers,
) -> Result<Vec<f64>> {
    let properties = objective.properties();
    let members_are_direct = properties.raisable && properties.differentiable;
    let state = state_of(objective, elements.iter().copied().zip(x.iter().copied()));
    let partial = |at: usize| {
        if x[at] == 0.0 || members_are_direct { slope(objective, &state, elements[at], 0.0) } else { 0.0 }
    };
    let mut gradient =
        workers.map_blocks(elements.len(), 512, |block| block.map(partial).collect::<Vec<_>>()).concat();
    if !members_are_direct {
        let mut members: Vec<Member> =
            x.iter().enumerate().filter(|(_, x)| **x != 0.0).map(Member::from).collect();
        sweep(objective, elements, objective.empty(), &mut members, &mut |others, member| {
            gradient[member.at] = slope(objective, others, elements[member.at], member.amount);
            Ok(true)
        })?;
    }
    Ok(gradient)
}

fn slope(objective: &AnyObjective<'_>, state: &AnyState, element: Element<'_>, amount: f64) -> f64 {
    objective.tangent(state, element, amount).map_or_else(
        || {
            let step = if objective.properties().multilinear { 1.0 } else { DIFFERENCE_STEP };
            // At an end the difference is one-sided, where a shorter step is the more accurate.
            let step = if step < 1.0 && (amount == 0.0 || amount == 1.0) { 0.01 * step } else { step };
            let (low, high) = ((amount - step).max(0.0), (amount + step).min(1.0));
            (objective.gain(state, element, high) - objective.gain(state, element, low)) / (high - low)
        },
        |(_, slope)| slope,
    )
}
