//! Running, and reading the solution.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;

use super::boundary::{Out, c_string, create, fill, guard, present, put};
use super::objective::drsub_objective;
use super::options::drsub_options;
use crate::error::require;
use crate::runtime::stop::Status;
use crate::solution::Solution;

/// A point, its value, and what is proven about it.
pub struct drsub_solution {
    pub(super) found: Solution,
    note: CString,
    notes: CString,
}

/// All the input was read and the solver finished.
pub const DRSUB_STATUS_COMPLETE: c_int = 0;
/// The run was interrupted.
pub const DRSUB_STATUS_INTERRUPTED: c_int = 1;
/// The time limit passed, and the answer is the best so far.
pub const DRSUB_STATUS_TIME_LIMIT: c_int = 2;
/// The exact solver reached its limit.
pub const DRSUB_STATUS_SEARCH_LIMIT: c_int = 3;
/// The callback has been called as often as "max_calls" allows, and the answer is the best so far.
pub const DRSUB_STATUS_CALL_LIMIT: c_int = 4;

thread_local! {
    static LAST_BEST: RefCell<Option<Solution>> = const { RefCell::new(None) };
}

impl From<Solution> for drsub_solution {
    fn from(found: Solution) -> Self {
        Self {
            note: c_string(found.guarantee_note.as_deref().unwrap_or_default()),
            notes: c_string(&found.notes.join("\n")),
            found,
        }
    }
}

fn get<T>(
    solution: Option<&drsub_solution>,
    out: Out<'_, T>,
    read: impl FnOnce(&drsub_solution) -> T,
) -> c_int {
    guard(|| put(out, read(present(solution, "solution")?), "the place for the result"))
}

pub(super) fn require_room(capacity: usize, needed: usize) -> crate::Result<()> {
    require(capacity >= needed, "capacity", &format!("at least {needed}"), capacity)
}

/// The options of a run that leaves its best point for [`drsub_last_best`] if it fails.
pub(super) fn rescuing(options: Option<&drsub_options>) -> crate::Result<crate::Options> {
    // A thread that is ending has nowhere to keep a point.
    let keep = |best: Option<Solution>| _ = LAST_BEST.try_with(|last| last.replace(best));
    keep(None);
    Ok(present(options, "options")?.0.clone().on_failure(move |best| keep(Some(best))))
}

/// Maximizes the objective over its data.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_maximize(
    objective: Option<&drsub_objective>,
    options: Option<&drsub_options>,
    out: Option<&mut MaybeUninit<Option<Box<drsub_solution>>>>,
) -> c_int {
    create(out, || Ok(present(objective, "objective")?.0.maximize(&rescuing(options)?)?.0.into()))
}

/// After `drsub_maximize` on a callback has failed on this thread: the best feasible point that it had evaluated, or null
/// if there was none.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_last_best(out: Option<&mut MaybeUninit<Option<Box<drsub_solution>>>>) -> c_int {
    let best = LAST_BEST.try_with(|last| last.borrow().clone()).ok().flatten();
    guard(|| put(out, best.map(|best| Box::new(best.into())), "the place for the new handle"))
}

/// The number of non-zero coordinates.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_size(
    solution: Option<&drsub_solution>,
    size: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    get(solution, size, |solution| solution.found.indices.len())
}

/// Copies the ids, ascending, and their coordinates into arrays with room for `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_solution_point(
    solution: Option<&drsub_solution>,
    indices: *mut usize,
    x: *mut f64,
    capacity: usize,
) -> c_int {
    guard(|| {
        let found = &present(solution, "solution")?.found;
        require_room(capacity, found.x.len())?;
        // SAFETY: each array has room for `capacity` entries.
        unsafe { fill(indices, &found.indices, "indices").and_then(|()| fill(x, &found.x, "x")) }
    })
}

/// Copies the ids in greedy order, and their gains, into arrays with room for `capacity`. `count` receives their
/// number, which is 0 for a callback with over 64 non-zero coordinates, or with a gradient and no k.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_solution_order(
    solution: Option<&drsub_solution>,
    order: *mut usize,
    gains: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guard(|| {
        let found = &present(solution, "solution")?.found;
        require_room(capacity, found.order.len())?;
        // SAFETY: each array has room for `capacity` entries.
        unsafe { fill(order, &found.order, "order").and_then(|()| fill(gains, &found.gains, "gains")) }?;
        put(count, found.order.len(), "count")
    })
}

/// For facility location on sets, the number of clients; otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_clients(
    solution: Option<&drsub_solution>,
    clients: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    get(solution, clients, |solution| solution.found.representatives.len())
}

/// Copies the id that serves each client, or SIZE_MAX if none can, into an array with room for `clients`. Copies
/// the demand that each of the point's ids serves into one with room for `capacity`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_solution_representatives(
    solution: Option<&drsub_solution>,
    representatives: *mut usize,
    clients: usize,
    loads: *mut f64,
    capacity: usize,
) -> c_int {
    guard(|| {
        let found = &present(solution, "solution")?.found;
        let ids: Vec<usize> = found.representatives.iter().map(|id| id.unwrap_or(usize::MAX)).collect();
        require_room(clients, ids.len()).and(require_room(capacity, found.loads.len()))?;
        // SAFETY: each array has the room that is stated.
        unsafe {
            fill(representatives, &ids, "representatives").and_then(|()| fill(loads, &found.loads, "loads"))
        }
    })
}

/// The objective at the point.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_value(
    solution: Option<&drsub_solution>,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    get(solution, value, |solution| solution.found.value)
}

/// The proven ratio to the optimum, or 0 if there is none.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_guarantee(
    solution: Option<&drsub_solution>,
    guarantee: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    get(solution, guarantee, |solution| solution.found.guarantee.unwrap_or(0.0))
}

/// A design's D-efficiency against its upper bound, or 0 for any other objective.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_efficiency(
    solution: Option<&drsub_solution>,
    efficiency: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    get(solution, efficiency, |solution| solution.found.efficiency.unwrap_or(0.0))
}

/// What may surprise the caller, a line for each, or "". The text lives as long as the solution.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_notes(
    solution: Option<&drsub_solution>,
    notes: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    get(solution, notes, |solution| solution.notes.as_ptr())
}

/// Why there is no guarantee, or "". The text lives as long as the solution.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_guarantee_note(
    solution: Option<&drsub_solution>,
    guarantee_note: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    get(solution, guarantee_note, |solution| solution.note.as_ptr())
}

/// A proven upper bound on the optimum, or infinity.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_upper_bound(
    solution: Option<&drsub_solution>,
    upper_bound: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    get(solution, upper_bound, |solution| solution.found.upper_bound.unwrap_or(f64::INFINITY))
}

/// How many elements were read.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_elements_seen(
    solution: Option<&drsub_solution>,
    elements_seen: Option<&mut MaybeUninit<u64>>,
) -> c_int {
    get(solution, elements_seen, |solution| solution.found.elements_seen)
}

/// The most elements that were held at once.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_elements_stored(
    solution: Option<&drsub_solution>,
    elements_stored: Option<&mut MaybeUninit<u64>>,
) -> c_int {
    get(solution, elements_stored, |solution| solution.found.elements_stored as u64)
}

/// How many gains were evaluated or bounded.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_oracle_calls(
    solution: Option<&drsub_solution>,
    oracle_calls: Option<&mut MaybeUninit<u64>>,
) -> c_int {
    get(solution, oracle_calls, |solution| solution.found.oracle_calls)
}

/// At how many points a callback was evaluated, those from a journal included.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_calls(
    solution: Option<&drsub_solution>,
    calls: Option<&mut MaybeUninit<u64>>,
) -> c_int {
    get(solution, calls, |solution| solution.found.calls)
}

/// One of `DRSUB_STATUS_*`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_status(
    solution: Option<&drsub_solution>,
    status: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    get(solution, status, |solution| match solution.found.status {
        Status::Complete => DRSUB_STATUS_COMPLETE,
        Status::Interrupted => DRSUB_STATUS_INTERRUPTED,
        Status::TimeLimit => DRSUB_STATUS_TIME_LIMIT,
        Status::SearchLimit => DRSUB_STATUS_SEARCH_LIMIT,
        Status::CallLimit => DRSUB_STATUS_CALL_LIMIT,
    })
}

/// Frees a solution.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_solution_free(solution: Option<Box<drsub_solution>>) {
    drop(solution);
}
