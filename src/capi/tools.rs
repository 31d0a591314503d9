use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use super::boundary::{Out, array, called, choice, fill, guard, present, put};
use super::objective::drsub_objective;
use crate::error::Result;
use crate::line_search::{self, Maximum};
use crate::multilinear::{Partition, Rounding};
use crate::objective::PerElement;
use crate::vector::{DenseVector, SparseVector};
use crate::workers::Workers;

/// Leaves H(q) in `value` and returns 0. Any other status ends the search.
pub type drsub_line_function =
    Option<unsafe extern "C" fn(q: f64, user: *mut c_void, value: *mut f64) -> c_int>;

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

/// # Safety
/// The function may be called with `user`.
unsafe fn search(
    function: drsub_line_function,
    user: *mut c_void,
    (argument, value): (Out<'_, f64>, Out<'_, f64>),
    run: impl FnOnce(&mut dyn FnMut(f64) -> f64) -> Result<Maximum>,
) -> c_int {
    guard(|| {
        let function = present(function, "function")?;
        // SAFETY: the caller's promise.
        let best = line_search::fallibly(|q| called(|value| unsafe { function(q, user, value) }), run)?;
        put(argument, best.argument, "argument").and(put(value, best.value, "value"))
    })
}

/// The thesis's Algorithm 5: the best multiple of `delta` for a concave function on [0, 1].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_grid_search(
    function: drsub_line_function,
    user: *mut c_void,
    delta: f64,
    argument: Option<&mut MaybeUninit<f64>>,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    // SAFETY: the function takes `user`.
    unsafe { search(function, user, (argument, value), |function| line_search::grid(function, delta)) }
}

/// Maximizes a concave function on [0, 1], to within the share `tolerance` of its gain over H(0).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_certified_search(
    function: drsub_line_function,
    user: *mut c_void,
    tolerance: f64,
    argument: Option<&mut MaybeUninit<f64>>,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    // SAFETY: the function takes `user`.
    unsafe {
        search(function, user, (argument, value), |function| line_search::certified(function, tolerance))
    }
}

/// x * y, with coordinates 1 - (1 - x)(1 - y). `out` may be `x` or `y`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_compose(x: *const f64, y: *const f64, count: usize, out: *mut f64) -> c_int {
    // SAFETY: each array has `count` entries, and both inputs are copied before `out` is written.
    guard(|| unsafe {
        let composed = DenseVector::new(array(x, count, "x")?)? * DenseVector::new(array(y, count, "y")?)?;
        fill(out, composed.as_slice(), "out")
    })
}

/// # Safety
/// `x` and `out` have `count` entries.
unsafe fn round(
    x: *const f64,
    count: usize,
    out: *mut f64,
    method: impl FnOnce(&SparseVector) -> Result<SparseVector>,
) -> c_int {
    // SAFETY: the caller's promise; `x` is copied before `out` is written.
    guard(|| unsafe {
        let set = method(&SparseVector::from(&DenseVector::new(array(x, count, "x")?)?))?;
        fill(out, set.to_dense(count)?.as_slice(), "out")
    })
}

/// Rounds x at random to zeros and ones, keeping each marginal, with at most `capacities[g]` ones in
/// group g. With null `groups` there is one group. `rounding` is one of `DRSUB_ROUNDING_*`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_round(
    x: *const f64,
    groups: *const usize,
    count: usize,
    capacities: *const usize,
    group_count: usize,
    rounding: c_int,
    seed: u64,
    out: *mut f64,
) -> c_int {
    // SAFETY: `capacities` has `group_count` entries, and the other arrays `count`.
    unsafe {
        round(x, count, out, |x| {
            choice::<Rounding>(rounding)?.apply(x, &partition(groups, count, capacities, group_count)?, seed)
        })
    }
}

/// Pipage rounding that never loses against the objective's multilinear extension, where that is exact.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_pipage_deterministic(
    objective: Option<&drsub_objective>,
    x: *const f64,
    groups: *const usize,
    count: usize,
    capacities: *const usize,
    group_count: usize,
    out: *mut f64,
) -> c_int {
    // SAFETY: `capacities` has `group_count` entries, and the other arrays `count`.
    unsafe {
        round(x, count, out, |x| {
            present(objective, "objective")?.0.pipage(
                x,
                &partition(groups, count, capacities, group_count)?,
                &Workers::new(None),
            )
        })
    }
}
