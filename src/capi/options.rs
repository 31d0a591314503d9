//! Options, with a function for each.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use super::arrays::{pairs, partition, per_element};
use super::boundary::{array, choice, create, guard, numbered, present};
use super::objective::drsub_objective;
use super::rows::drsub_rows;
use crate::error::Result;
use crate::feasible::{Knapsack, LinearConstraint};
use crate::methods::Offline;
use crate::model::options::Options;

/// How a run is configured. Most values are checked when it starts.
pub struct drsub_options(pub(super) Options);

/// One pass, with at most k non-zero coordinates. The default under k alone.
pub const DRSUB_ALGORITHM_STREAM: c_int = 0;
/// One pass on the multilinear extension, then a rounding.
pub const DRSUB_ALGORITHM_MULTILINEAR: c_int = 1;
/// The offline solver on all the data.
pub const DRSUB_ALGORITHM_OFFLINE: c_int = 2;
/// The whole box, with no k.
pub const DRSUB_ALGORITHM_DOUBLE_GREEDY: c_int = 3;
/// Under a total, a knapsack or a partition.
pub const DRSUB_ALGORITHM_FRANK_WOLFE: c_int = 4;

/// The best proven solver, then a local search. The default.
pub const DRSUB_OFFLINE_AUTO: c_int = 0;
/// Lazy greedy.
pub const DRSUB_OFFLINE_GREEDY: c_int = 1;
/// Greedy on samples.
pub const DRSUB_OFFLINE_STOCHASTIC: c_int = 2;
/// Random greedy.
pub const DRSUB_OFFLINE_RANDOM_GREEDY: c_int = 3;
/// Guided random greedy, for sets.
pub const DRSUB_OFFLINE_GUIDED: c_int = 4;
/// Branch and bound.
pub const DRSUB_OFFLINE_EXACT: c_int = 5;

/// The best search that the objective allows. The default.
pub const DRSUB_LINE_SEARCH_AUTO: c_int = 0;
/// The thesis's Algorithm 5.
pub const DRSUB_LINE_SEARCH_GRID: c_int = 1;

/// Pipage rounding. The default.
pub const DRSUB_ROUNDING_PIPAGE: c_int = 0;
/// Swap rounding.
pub const DRSUB_ROUNDING_SWAP: c_int = 1;

numbered!(crate::Algorithm: DRSUB_ALGORITHM_STREAM => Stream, DRSUB_ALGORITHM_MULTILINEAR => Multilinear,
    DRSUB_ALGORITHM_OFFLINE => Offline, DRSUB_ALGORITHM_DOUBLE_GREEDY => DoubleGreedy,
    DRSUB_ALGORITHM_FRANK_WOLFE => FrankWolfe);
numbered!(Offline: DRSUB_OFFLINE_AUTO => Auto, DRSUB_OFFLINE_GREEDY => Greedy,
    DRSUB_OFFLINE_STOCHASTIC => Stochastic, DRSUB_OFFLINE_RANDOM_GREEDY => RandomGreedy,
    DRSUB_OFFLINE_GUIDED => Guided, DRSUB_OFFLINE_EXACT => Exact);
numbered!(crate::LineSearch: DRSUB_LINE_SEARCH_AUTO => Auto, DRSUB_LINE_SEARCH_GRID => Grid);
numbered!(crate::multilinear::Rounding: DRSUB_ROUNDING_PIPAGE => Pipage, DRSUB_ROUNDING_SWAP => Swap);

pub(super) fn set(
    options: Option<&mut drsub_options>,
    change: impl FnOnce(Options) -> Result<Options>,
) -> c_int {
    guard(|| {
        let options = present(options, "options")?;
        change(options.0.clone()).map(|changed| options.0 = changed)
    })
}

/// The defaults.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_options_new(out: Option<&mut MaybeUninit<Option<Box<drsub_options>>>>) -> c_int {
    create(out, || Ok(drsub_options(Options::new())))
}

/// At most `k` coordinates may be non-zero.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_k(options: Option<&mut drsub_options>, k: usize) -> c_int {
    set(options, |options| Ok(options.k(k)))
}

/// One of `DRSUB_ALGORITHM_*`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_algorithm(options: Option<&mut drsub_options>, algorithm: c_int) -> c_int {
    set(options, |options| Ok(options.algorithm(choice(algorithm)?)))
}

/// Coordinates are 0 or 1: the default for cut, coverage, facility location and entropy under k.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_discrete(options: Option<&mut drsub_options>, discrete: bool) -> c_int {
    set(options, |options| Ok(options.discrete(discrete)))
}

/// How far a stream's ratio may be below its limit; by default 0.05.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_epsilon(options: Option<&mut drsub_options>, epsilon: f64) -> c_int {
    set(options, |options| Ok(options.epsilon(epsilon)))
}

/// A known estimate of the optimum: one rung in place of the ladder.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_tau(options: Option<&mut drsub_options>, tau: f64) -> c_int {
    set(options, |options| Ok(options.tau(tau)))
}

/// The constants printed in the thesis.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_thesis_parameters(
    options: Option<&mut drsub_options>,
    thesis_parameters: bool,
) -> c_int {
    set(options, |options| Ok(options.thesis_parameters(thesis_parameters)))
}

/// One of `DRSUB_LINE_SEARCH_*`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_line_search(options: Option<&mut drsub_options>, line_search: c_int) -> c_int {
    set(options, |options| Ok(options.line_search(choice(line_search)?)))
}

/// Hold fewer elements, for the same ratio and perhaps a lower value.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_low_memory(options: Option<&mut drsub_options>, low_memory: bool) -> c_int {
    set(options, |options| Ok(options.low_memory(low_memory)))
}

/// One of `DRSUB_ROUNDING_*`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_rounding(options: Option<&mut drsub_options>, rounding: c_int) -> c_int {
    set(options, |options| Ok(options.rounding(choice(rounding)?)))
}

/// The sets that stand for a multilinear extension with no closed form; by default 64.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_samples(options: Option<&mut drsub_options>, samples: usize) -> c_int {
    set(options, |options| Ok(options.samples(samples)))
}

/// One of `DRSUB_OFFLINE_*`.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_offline(options: Option<&mut drsub_options>, offline: c_int) -> c_int {
    set(options, |options| Ok(options.offline(choice::<Offline>(offline)?)))
}

/// The most gains that the exact solver evaluates; by default 50 million.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_search_limit(options: Option<&mut drsub_options>, search_limit: u64) -> c_int {
    set(options, |options| Ok(options.search_limit(search_limit)))
}

/// The steps of Frank-Wolfe's proven phase; by default 100.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_steps(options: Option<&mut drsub_options>, steps: usize) -> c_int {
    set(options, |options| Ok(options.steps(steps)))
}

/// Also compute an upper bound on the optimum.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_bound(options: Option<&mut drsub_options>, bound: bool) -> c_int {
    set(options, |options| Ok(options.bound(bound)))
}

/// Equal seeds give equal results; by default 0.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_seed(options: Option<&mut drsub_options>, seed: u64) -> c_int {
    set(options, |options| Ok(options.seed(seed)))
}

/// By default one for each processor. The result does not depend on it.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_threads(options: Option<&mut drsub_options>, threads: usize) -> c_int {
    set(options, |options| Ok(options.threads(threads)))
}

/// Ends the run with the best answer so far, this long after it began.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_time_limit(options: Option<&mut drsub_options>, seconds: f64) -> c_int {
    set(options, |options| Ok(options.time_limit(crate::runtime::stop::duration("the time limit", seconds)?)))
}

/// The coordinates sum to at most `total`. This, `drsub_set_knapsack` and `drsub_set_partition` replace
/// each other; `drsub_set_groups` and `drsub_set_constraints` add to them.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_set_total(options: Option<&mut drsub_options>, total: f64) -> c_int {
    set(options, |options| Ok(options.constraint(Knapsack::total(total)?)))
}

/// The sum of `weights[e]` times x_e is at most `total`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_knapsack(
    options: Option<&mut drsub_options>,
    weights: *const f64,
    count: usize,
    total: f64,
) -> c_int {
    // SAFETY: the array has `count` entries.
    set(options, |options| {
        Ok(options.constraint(Knapsack::weighted(unsafe { array(weights, count, "weights") }?, total)?))
    })
}

/// `drsub_set_groups`, in place of any total.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_partition(
    options: Option<&mut drsub_options>,
    groups: *const usize,
    count: usize,
    capacities: *const usize,
    group_count: usize,
) -> c_int {
    // SAFETY: the arrays have `count` and `group_count` entries.
    set(options, |options| {
        Ok(options.constraint(unsafe { partition(groups, count, capacities, group_count) }?))
    })
}

/// Quotas: element e is in group `groups[e]`, which may give `capacities[groups[e]]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_groups(
    options: Option<&mut drsub_options>,
    groups: *const usize,
    count: usize,
    capacities: *const usize,
    group_count: usize,
) -> c_int {
    // SAFETY: the arrays have `count` and `group_count` entries.
    set(options, |options| Ok(options.groups(unsafe { partition(groups, count, capacities, group_count) }?)))
}

/// lower <= A x <= upper, where A has `count` rows and a column for each element. A limit may be infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_constraints(
    options: Option<&mut drsub_options>,
    coefficients: Option<&drsub_rows>,
    lower: *const f64,
    upper: *const f64,
    count: usize,
) -> c_int {
    set(options, |options| {
        // SAFETY: each array has `count` entries.
        let (lower, upper) = unsafe { (array(lower, count, "lower")?, array(upper, count, "upper")?) };
        Ok(options.constraints(LinearConstraint::new(
            present(coefficients, "coefficients")?.0.clone(),
            lower,
            upper,
        )?))
    })
}

/// The box's lower end, by default 0: one for all elements if `count` is 1, else one for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_lower(
    options: Option<&mut drsub_options>,
    lower: *const f64,
    count: usize,
) -> c_int {
    set(options, |mut options| {
        // SAFETY: the array has `count` entries.
        options.lower = unsafe { per_element(lower, count, "lower") }?;
        Ok(options)
    })
}

/// The box's upper end, by default 1: one for all elements if `count` is 1, else one for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_upper(
    options: Option<&mut drsub_options>,
    upper: *const f64,
    count: usize,
) -> c_int {
    // SAFETY: the array has `count` entries.
    set(options, |options| Ok(options.upper_ends(unsafe { per_element(upper, count, "upper") }?)))
}

/// Elements of the objective's data that are already chosen. They count towards the constraint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_given(
    options: Option<&mut drsub_options>,
    objective: Option<&drsub_objective>,
    indices: *const usize,
    x: *const f64,
    count: usize,
) -> c_int {
    set(options, |options| {
        let model = &present(objective, "objective")?.0;
        // SAFETY: each array has `count` entries.
        model.give(options, model.data()?, &unsafe { pairs(indices, x, count) }?)
    })
}

/// Is told the share of a run that is done, and the best value so far, which is at first minus infinity.
pub type drsub_listener = Option<unsafe extern "C" fn(share: f64, value: f64, user: *mut c_void)>;

/// Has `drsub_maximize` call `listener` up to ten times a second, on the thread that called it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn drsub_set_progress(
    options: Option<&mut drsub_options>,
    listener: drsub_listener,
    user: *mut c_void,
) -> c_int {
    set(options, |options| {
        let listener = present(listener, "listener")?;
        let user = user.expose_provenance();
        // SAFETY: the caller's function takes the caller's pointer, on the caller's thread.
        Ok(options.progress(move |share, value| unsafe {
            listener(share, value, std::ptr::with_exposed_provenance_mut(user))
        }))
    })
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn drsub_options_free(options: Option<Box<drsub_options>>) {
    drop(options);
}
