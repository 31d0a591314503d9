//! The questions after the optimum: frontiers, targets, and what a unit more is worth.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use super::boundary::{array, create, fill, guard, present, put, text};
use super::objective::drsub_objective;
use super::options::drsub_options;
use super::solution::{drsub_solution, require_room, rescuing};
use crate::driver::frontier::Limits;
use crate::error::{Error, Result, require};

fn unknown_name(choices: &str, name: &str) -> Error {
    Error::InvalidParameter { name: "name", reason: format!("must be {choices}, not {name:?}") }
}

/// Maximizes under each of `count` limits, which `name` says are those of "total" or of "k". `solutions` has room for
/// `count` handles, and receives one for each limit, with its bound. After an error they are all null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_frontier(
    objective: Option<&drsub_objective>,
    options: Option<&drsub_options>,
    name: *const c_char,
    limits: *const f64,
    count: usize,
    solutions: *mut *mut drsub_solution,
) -> c_int {
    guard(|| {
        // SAFETY: the name ends with a NUL, and both arrays have `count` entries.
        let (name, values) = unsafe {
            let values = array(limits, count, "limits")?;
            fill(solutions, &vec![std::ptr::null_mut(); count], "solutions")?;
            (text(name, "name")?, values)
        };
        let ks: Vec<usize> = values.iter().map(|&k| k as usize).collect();
        let limits = match name {
            "total" => Limits::Total(values),
            "k" => Limits::K(&ks),
            _ => return Err(unknown_name("\"total\" or \"k\"", name)),
        };
        for (&stated, used) in values.iter().zip(limits.values()) {
            require(name == "total" || stated == used, "k", "a whole number", stated)?;
        }

        let found = present(objective, "objective")?.0.frontier(limits, &rescuing(options)?)?;
        let handles: Vec<*mut drsub_solution> =
            found.into_iter().map(|solution| Box::into_raw(Box::new(solution.into()))).collect();
        // SAFETY: as above.
        unsafe { fill(solutions, &handles, "solutions") }
    })
}

/// The feasible point with the least sum of weights times amounts whose value is at least `target`. A total in the options
/// is the most that may be spent.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_cheapest(
    objective: Option<&drsub_objective>,
    options: Option<&drsub_options>,
    target: f64,
    out: Option<&mut MaybeUninit<Option<Box<drsub_solution>>>>,
) -> c_int {
    create(out, || Ok(present(objective, "objective")?.0.cheapest(target, &rescuing(options)?)?.into()))
}

/// From `drsub_cheapest`: what the point spends, and a proven lower bound on what any must. Otherwise both are 0.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_spent(
    solution: Option<&drsub_solution>,
    spent: Option<&mut MaybeUninit<f64>>,
    spent_bound: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    guard(|| {
        let found = &present(solution, "solution")?.found;
        put(spent, found.spent.unwrap_or(0.0), "spent")?;
        put(spent_bound, found.spent_bound.unwrap_or(0.0), "spent_bound")
    })
}

/// # Safety
/// `values` is null or has room for `capacity` entries.
unsafe fn hand_over(
    numbers: &[f64],
    values: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> Result<()> {
    put(count, numbers.len(), "count")?;
    if values.is_null() && capacity == 0 {
        return Ok(());
    }
    require_room(capacity, numbers.len())?;
    // SAFETY: the caller's promise.
    unsafe { fill(values, numbers, "values") }
}

/// Copies the marginal return of each non-zero coordinate into an array with room for `capacity`. `count` receives their
/// number, which is 0 where there are none, as for sets. A null array with no capacity asks only for that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_solution_gradient(
    solution: Option<&drsub_solution>,
    values: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let gradient = present(solution, "solution")?.found.gradient.as_deref().unwrap_or_default();
        // SAFETY: the array has room for `capacity` entries.
        unsafe { hand_over(gradient, values, capacity, count) }
    })
}

/// Copies what a unit more of each limit is worth, for the `name` "total", "groups" or "constraints". The other arguments
/// are as for `drsub_solution_gradient`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_solution_multipliers(
    solution: Option<&drsub_solution>,
    name: *const c_char,
    values: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let none = crate::solution::Multipliers::default();
        let multipliers = present(solution, "solution")?.found.multipliers.as_ref().unwrap_or(&none);
        // SAFETY: the name ends with a NUL.
        let numbers = match unsafe { text(name, "name") }? {
            "total" => multipliers.total.as_slice(),
            "groups" => &multipliers.groups,
            "constraints" => &multipliers.constraints,
            other => return Err(unknown_name("\"total\", \"groups\" or \"constraints\"", other)),
        };
        // SAFETY: the array has room for `capacity` entries.
        unsafe { hand_over(numbers, values, capacity, count) }
    })
}
