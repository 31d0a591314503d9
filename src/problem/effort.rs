//! How much work each search may do, in estimated nanoseconds.
//!
//! The estimate is the number of gains times [`gain_nanoseconds`](crate::objective::Objective::gain_nanoseconds),
//! and never the clock, so results depend on neither the machine nor its threads. A proven phase is
//! not rationed: it runs to its end unless the run is stopped.

/// Exchanges after greedy under k or quotas. More gains little, and less costs small problems up to 0.6%.
pub const EXCHANGES: f64 = 25e6;
/// Of the caller's function they get at least so many calls, of which a small problem's are mostly repeats and free.
pub const LEAST_CALLS_OF_EXCHANGES: f64 = 600.0;
/// Exchanges where local optima are many, as in an exact design.
pub const EXCHANGES_IF_RUGGED: f64 = 500e6;
/// Exchanges after double greedy, where one unlucky draw can leave a small problem far below its optimum.
pub const EXCHANGES_ON_THE_BOX: f64 = 10e6;
/// Exchanges under budgets or other constraints, where greedy is further from the optimum than under k.
pub const EXCHANGES_UNDER_CONSTRAINTS: f64 = 200e6;
/// Exchanges after a relaxation is rounded, which has cost far more than this.
pub const EXCHANGES_AFTER_ROUNDING: f64 = 1e9;
/// Tabu search on sets.
pub const TABU: f64 = 100e6;
/// Annealing on a cut or a quadratic: 10,000 sweeps, or fewer if they would take longer than this.
pub const SWEEPS_OF_FLIPS: f64 = 10_000.0;
pub const FLIPS: f64 = 2e9;
/// Annealing on facility location: this times the root of the number of similarities, or 2,000 sweeps if that is less.
pub const SWAPS_PER_ROOT_OF_ENTRIES: f64 = 6e4;
pub const SWEEPS_OF_SWAPS: f64 = 2000.0;
/// Branch and bound that was not asked for, on a problem with few sets.
pub const UNASKED_EXACT_SEARCH: f64 = 10e6;
/// Branch and bound after amounts were rounded to their minimums.
pub const SEARCH_FOR_MINIMUMS: f64 = 250e6;
/// Coordinate ascent after double greedy, beyond its first pass.
pub const COORDINATE_ASCENT: f64 = 3e9;
/// An ascent over all coordinates, which reaches the optimum of a concave objective.
pub const ASCENT: f64 = 10e9;
/// An ascent before a rounding, after which exchanges make better use of the time.
pub const ASCENT_BEFORE_ROUNDING: f64 = 0.2e9;
/// Local ascents from further starts, under constraints.
pub const RESTARTS: f64 = 0.25e9;
/// Lowering a tangent plane, for a bound.
pub const TANGENT_BOUND: f64 = 3e9;
/// Subgradient steps on the bound that separates the elements under curves of sums.
pub const SEPARATED_BOUND: f64 = 2e9;
/// Each relaxation of a closed form, for a bound.
pub const RELAXATION: f64 = 3e9;

/// Work that is worth handing to another thread.
pub const JOB: f64 = 15_000.0;
/// Work between two looks at the stop, within a pass.
pub const BETWEEN_POLLS: f64 = 5_000.0;
