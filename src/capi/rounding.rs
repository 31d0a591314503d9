//! Roundings of a fractional point.

use std::ffi::c_int;

use super::arrays::partition;
use super::boundary::{array, choice, fill, guard, present};
use super::objective::drsub_objective;
use crate::error::Result;
use crate::multilinear::Rounding;
use crate::runtime::workers::Workers;
use crate::vector::{DenseVector, SparseVector};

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
