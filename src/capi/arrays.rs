//! C's arrays as points, numbers for each element, and groups.

use super::boundary::array;
use crate::error::Result;
use crate::multilinear::Partition;
use crate::objective::PerElement;

/// # Safety
/// Each array has `count` entries.
pub(super) unsafe fn pairs(indices: *const usize, x: *const f64, count: usize) -> Result<Vec<(usize, f64)>> {
    // SAFETY: the caller's promise.
    let (indices, x) = unsafe { (array(indices, count, "indices")?, array(x, count, "x")?) };
    Ok(indices.iter().copied().zip(x.iter().copied()).collect())
}

/// # Safety
/// The array has `count` entries.
pub(super) unsafe fn per_element(start: *const f64, count: usize, name: &'static str) -> Result<PerElement> {
    // SAFETY: the caller's promise.
    Ok(match unsafe { array(start, count, name) }? {
        &[value] => PerElement::Uniform(value),
        values => PerElement::Each(values.into()),
    })
}

/// # Safety
/// `groups` is null or has `count` entries, and `capacities` has `group_count`.
pub(super) unsafe fn partition(
    groups: *const usize,
    count: usize,
    capacities: *const usize,
    group_count: usize,
) -> Result<Partition> {
    // SAFETY: the caller's promise.
    match unsafe { array(capacities, group_count, "capacities") }? {
        &[k] if groups.is_null() => Ok(Partition::cardinality(k)),
        // SAFETY: the caller's promise.
        capacities => Partition::new(unsafe { array(groups, count, "groups") }?, capacities),
    }
}
