//! What the Fortran module needs beyond the header. It is no promise to C programs.

use std::ffi::{c_char, c_int};

use super::boundary::{guard, text};
use crate::error::require;

/// Fails unless an array has the expected length, so that `drsub_last_error` can say so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_fortran_check_length(
    name: *const c_char,
    expected: usize,
    found: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the name ends with a NUL.
        let name = unsafe { text(name, "name") }?;
        require(found == expected, "an array's length", &format!("{expected} for {name}"), found)
    })
}
