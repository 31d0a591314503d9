//! Values at whole points, from an objective's one-coordinate methods.

use super::structure::Private;
use super::{AnyObjective, AnyState, Objective};
use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, require_size};
use crate::runtime::workers::Workers;
use crate::vector::SparseVector;

/// With fewer, adding one member at a time is always fast enough.
const MANY_MEMBERS: usize = 64;
/// Roughly what a solver that holds all the elements needs for each, beside its row.
const BYTES_PER_ELEMENT: usize = 200;

/// A thread checks about this many entries at a time, where a row counts as within these widths.
const ENTRIES_PER_JOB: usize = 1 << 18;
const NARROWEST: usize = 16;
const WIDEST: usize = 1 << 14;

/// F(x), where `rows` holds the elements of x's support.
///
/// # Errors
/// For an id that no row has, a row or a coordinate that the objective refuses, and a value that is not finite.
pub fn evaluate(objective: &impl Objective, rows: &Rows<'_>, x: &SparseVector) -> Result<f64> {
    let objective = AnyObjective::borrow(objective);
    reported_value(&objective, &members_of(&objective, rows, x)?)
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
    let block = ENTRIES_PER_JOB / width.clamp(NARROWEST, WIDEST);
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
    crate::runtime::limits::ROWS_IN_MEMORY.check(rows.len() as u128)?;
    crate::runtime::memory::require(rows.len().saturating_mul(BYTES_PER_ELEMENT))?;
    rows.widen()?;
    check_each(objective, workers, (rows.len(), rows.width()), |at| rows.at(at))?;
    Ok(rows.iter().collect())
}

/// An objective with data for each of n elements needs n rows, unless the rows name their ids.
pub(crate) fn check_size(objective: &AnyObjective<'_>, rows: &Rows<'_>) -> Result<()> {
    match objective.properties().size {
        Some(size) if !rows.has_ids() => require_size("the number of rows", size, rows.len()),
        _ => Ok(()),
    }
}

/// The checked elements of x's support, with their amounts.
pub(crate) fn members_of<'r>(
    objective: &AnyObjective<'_>,
    rows: &'r Rows<'_>,
    x: &SparseVector,
) -> Result<Vec<(Element<'r>, f64)>> {
    let find = rows.finder();
    let properties = objective.properties();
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
    for (element, amount) in members {
        if amount != 0.0 {
            objective.add(&mut state, element, amount);
        }
    }
    state
}

pub(crate) fn value_of<'e>(
    objective: &AnyObjective<'_>,
    members: impl IntoIterator<Item = (Element<'e>, f64)>,
) -> Result<f64> {
    let members: Vec<_> = members.into_iter().filter(|member| member.1 != 0.0).collect();
    // Where F(0) is a stand-in, gains from it have lost their digits.
    if (members.len() >= MANY_MEMBERS || objective.properties().is_singular())
        && let Some(value) = objective.value_at_once(&members, Private)
        && value.is_finite()
    {
        return Ok(value);
    }
    value_at(objective, &state_of(objective, members))
}

/// The value that a caller is told.
pub(crate) fn reported_value(objective: &AnyObjective<'_>, members: &[(Element<'_>, f64)]) -> Result<f64> {
    objective.true_value(members, Private)?.map_or_else(|| value_of(objective, members.iter().copied()), Ok)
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
pub(crate) fn failure(objective: &AnyObjective<'_>, what: &'static str, value: f64, place: Place) -> Error {
    objective.take_error().unwrap_or(Error::not_finite(what, value, place))
}
