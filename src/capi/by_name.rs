//! Objectives and options by the names that the command line and Python use.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use super::arrays::per_element;
use super::boundary::{self, create, guard, present};
use super::objective::drsub_objective;
use super::options::{drsub_options, set};
use super::rows::drsub_rows;
use crate::catalog::{Recipe, Value, objective_named, setting_named};
use crate::error::Result;

/// A built-in objective's name, with the parameters that have been set.
pub struct drsub_recipe(Recipe);

/// # Safety
/// `name` is null or ends with a NUL.
unsafe fn set_option(
    options: Option<&mut drsub_options>,
    name: *const c_char,
    value: Result<Value>,
) -> c_int {
    // SAFETY: the caller's promise.
    set(options, |options| (setting_named(unsafe { boundary::text(name, "name") }?)?.apply)(options, &value?))
}

/// # Safety
/// `name` is null or ends with a NUL.
unsafe fn set_parameter(
    recipe: Option<&mut drsub_recipe>,
    name: *const c_char,
    value: Result<Value>,
) -> c_int {
    // SAFETY: the caller's promise.
    guard(|| present(recipe, "recipe")?.0.set(unsafe { boundary::text(name, "name") }?, value?))
}

/// Sets an option by its name, such as "k", "total" or "exactly". A switch takes 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_number(
    options: Option<&mut drsub_options>,
    name: *const c_char,
    value: f64,
) -> c_int {
    // SAFETY: the name ends with a NUL.
    unsafe { set_option(options, name, Ok(Value::Number(value))) }
}

/// Sets an option that has a number for each element, such as "weights" or "upper".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_numbers(
    options: Option<&mut drsub_options>,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> c_int {
    // SAFETY: the name ends with a NUL, and the array has `count` entries.
    unsafe { set_option(options, name, per_element(values, count, "values").map(Value::Numbers)) }
}

/// Sets an option that is a choice, such as "algorithm" to "offline".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_choice(
    options: Option<&mut drsub_options>,
    name: *const c_char,
    choice: *const c_char,
) -> c_int {
    // SAFETY: both strings end with a NUL.
    unsafe {
        set_option(options, name, boundary::text(choice, "choice").map(|choice| Value::Name(choice.into())))
    }
}

/// Starts any built-in objective by its name, such as "coverage", with its default parameters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_recipe_new(
    objective: *const c_char,
    out: Option<&mut MaybeUninit<Option<Box<drsub_recipe>>>>,
) -> c_int {
    // SAFETY: the name ends with a NUL.
    create(out, || objective_named(unsafe { boundary::text(objective, "objective") }?).map(drsub_recipe))
}

/// Sets a parameter such as "scale", or a "cost" for all elements. A switch takes 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_recipe_set_number(
    recipe: Option<&mut drsub_recipe>,
    name: *const c_char,
    value: f64,
) -> c_int {
    // SAFETY: the name ends with a NUL.
    unsafe { set_parameter(recipe, name, Ok(Value::Number(value))) }
}

/// Sets a parameter such as "demand", "linear" or "bonus".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_recipe_set_numbers(
    recipe: Option<&mut drsub_recipe>,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> c_int {
    // SAFETY: the name ends with a NUL, and the array has `count` entries.
    unsafe { set_parameter(recipe, name, per_element(values, count, "values").map(Value::Numbers)) }
}

/// Sets a parameter such as "kernel" to "rbf".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_recipe_set_choice(
    recipe: Option<&mut drsub_recipe>,
    name: *const c_char,
    choice: *const c_char,
) -> c_int {
    // SAFETY: both strings end with a NUL.
    unsafe {
        set_parameter(recipe, name, boundary::text(choice, "choice").map(|choice| Value::Name(choice.into())))
    }
}

/// Sets a parameter that is a table, such as "clients".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_recipe_set_rows(
    recipe: Option<&mut drsub_recipe>,
    name: *const c_char,
    rows: Option<&drsub_rows>,
) -> c_int {
    // SAFETY: the name ends with a NUL.
    unsafe { set_parameter(recipe, name, present(rows, "rows").map(|rows| Value::Table(rows.0.clone()))) }
}

/// The recipe's objective on the data, which may be null where a stream is to bring the rows.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_recipe_build(
    recipe: Option<&drsub_recipe>,
    data: Option<&drsub_rows>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_objective>>>>,
) -> c_int {
    create(out, || drsub_objective::of(&present(recipe, "recipe")?.0, data))
}

/// Frees a recipe. Objectives built from it go on working.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_recipe_free(recipe: Option<Box<drsub_recipe>>) {
    drop(recipe);
}
