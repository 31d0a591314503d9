//! Line searches on the caller's function of one variable.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use super::boundary::{Out, called, guard, present, put};
use crate::error::Result;
use crate::line_search::{self, Maximum};

/// Leaves H(q) in `value` and returns 0. Any other status ends the search.
pub type drsub_line_function =
    Option<unsafe extern "C" fn(q: f64, user: *mut c_void, value: *mut f64) -> c_int>;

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
