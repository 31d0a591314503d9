//! The caller's own function as an objective.

use std::ffi::{c_char, c_int, c_void};
use std::mem::MaybeUninit;

use super::boundary::{called, create, guard, present, text};
use super::objective::{Parts, drsub_objective};
use crate::error::{Error, Result, require};
use crate::objective::function::{Deliver, Evaluated, Point, dense, dense_rows};
use crate::objective::{Function, Properties};

/// Declares F >= 0, which every guarantee needs.
pub const DRSUB_NON_NEGATIVE: c_int = 1;
/// Declares that raising a coordinate never lowers F.
pub const DRSUB_MONOTONE: c_int = 2;
/// Declares F defined only where every coordinate is 0 or 1.
pub const DRSUB_SET_FUNCTION: c_int = 4;
/// Declares F concave in all coordinates jointly, so that a run proves its optimum.
pub const DRSUB_CONCAVE: c_int = 8;

/// Leaves F(x) in `value` and returns 0. Any other status ends the call that it serves.
pub type drsub_function =
    Option<unsafe extern "C" fn(x: *const f64, count: usize, user: *mut c_void, value: *mut f64) -> c_int>;

/// The same, and it also leaves the `count` partial derivatives in `gradient`, which starts at 0.
pub type drsub_function_with_gradient = Option<
    unsafe extern "C" fn(
        x: *const f64,
        count: usize,
        user: *mut c_void,
        value: *mut f64,
        gradient: *mut f64,
    ) -> c_int,
>;

/// Leaves F at each of `points` points in `values`, and returns 0. `x` has one point after the other, each with `count`
/// coordinates. Any other status ends the call that it serves.
pub type drsub_batch_function = Option<
    unsafe extern "C" fn(
        x: *const f64,
        points: usize,
        count: usize,
        user: *mut c_void,
        values: *mut f64,
    ) -> c_int,
>;

/// The caller's own function of `count` coordinates. `declared` is a sum of `DRSUB_NON_NEGATIVE` and
/// its like. The function is called only on the thread that calls drsub. `drsub_maximize` calls it at no point twice and
/// at none outside the box, and the option "max_calls" limits the calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_callback(
    function: drsub_function,
    count: usize,
    user: *mut c_void,
    declared: c_int,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    create(out, || {
        let function = present(function, "function")?;
        let user = user.expose_provenance();
        let function = Function::fallible(Some(count), move |point| {
            let x = dense(count, point);
            // SAFETY: the caller keeps the function and `user` valid while the objective is in use.
            called(|value| unsafe {
                function(x.as_ptr(), count, std::ptr::with_exposed_provenance_mut(user), value)
            })
        });
        declared_objective(function, count, declared)
    })
}

/// `drsub_callback` for a function that also gives its gradient, which then takes far fewer calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_callback_with_gradient(
    function: drsub_function_with_gradient,
    count: usize,
    user: *mut c_void,
    declared: c_int,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    create(out, || {
        let function = present(function, "function")?;
        let user = user.expose_provenance();
        let function =
            Function::from_source(Some(count), 1, move |points: &[&Point<'_>], deliver: &mut Deliver<'_>| {
                let x = dense(count, points[0]);
                let mut gradient = vec![0.0; count];
                let user = std::ptr::with_exposed_provenance_mut(user);
                // SAFETY: the caller keeps the function and `user` valid; both arrays have `count` entries.
                let value = called(|value| unsafe {
                    function(x.as_ptr(), count, user, value, gradient.as_mut_ptr())
                })?;
                deliver(Evaluated { value, gradient: Some(gradient.into()) })
            });
        declared_objective(function.with_gradient_from_the_source(), count, declared)
    })
}

/// `drsub_callback` for a function that evaluates many points at once, as an MPI code can on its ranks. Points that do
/// not depend on each other come in one batch. The answer is the same as with `drsub_callback`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_callback_batched(
    function: drsub_batch_function,
    count: usize,
    user: *mut c_void,
    declared: c_int,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    create(out, || {
        let function = present(function, "function")?;
        let user = user.expose_provenance();
        let source = move |points: &[&Point<'_>], deliver: &mut Deliver<'_>| {
            let x = dense_rows(count, points);
            let mut values = vec![f64::NAN; points.len()];
            let user = std::ptr::with_exposed_provenance_mut(user);
            // SAFETY: the caller keeps the function and `user` valid; the arrays have the sizes that it is told.
            called(|_| unsafe { function(x.as_ptr(), points.len(), count, user, values.as_mut_ptr()) })?;
            values.into_iter().try_for_each(|value| deliver(value.into()))
        };
        declared_objective(Function::from_source(Some(count), usize::MAX, source), count, declared)
    })
}

/// Declares that each value of a callback may be off by `noise`. Steps and bounds allow for it.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_callback_set_noise(objective: Option<&mut drsub_objective>, noise: f64) -> c_int {
    change(objective, |function| function.noise(noise))
}

/// Appends every evaluation of a callback to a CSV file, and takes a point that the file holds from there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_callback_set_journal(
    objective: Option<&mut drsub_objective>,
    path: *const c_char,
) -> c_int {
    // SAFETY: the path ends with a NUL.
    change(objective, |function| function.journal(unsafe { text(path, "path") }?))
}

fn change(
    objective: Option<&mut drsub_objective>,
    change: impl FnOnce(Function<'static>) -> Result<Function<'static>>,
) -> c_int {
    guard(|| {
        let drsub_objective(model, parts) = present(objective, "objective")?;
        let parts = parts
            .as_mut()
            .ok_or(Error::unsupported("noise and a journal are for an objective from a callback"))?;
        let function = change(parts.function.copy())?;
        *model = parts.model_of(&function)?;
        parts.function = function;
        Ok(())
    })
}

fn declared_objective(function: Function<'static>, count: usize, declared: c_int) -> Result<drsub_objective> {
    require((0..16).contains(&declared), "declared", "a sum of the header's constants", declared)?;
    crate::runtime::limits::ROWS_IN_MEMORY.check(count as u128)?;
    let properties = Properties {
        non_negative: declared & DRSUB_NON_NEGATIVE != 0,
        monotone: declared & DRSUB_MONOTONE != 0,
        set_function: declared & DRSUB_SET_FUNCTION != 0,
        concave: declared & DRSUB_CONCAVE != 0,
        ..Properties::new().serial()
    };
    let parts = Parts { function: function.declare(properties), count, costs: Vec::new() };
    Ok(drsub_objective(parts.model_of(&parts.function)?, Some(parts)))
}
