//! How the value grows with the total, or with k.
//!
//! The limits are solved in rising order, each from the answers before it. A point that is feasible under one limit is so
//! under every higher one. So values need never fall, and a bound under a higher limit holds under a lower one.

use super::Data;
use super::series::{Series, ends_the_series, on_the_line};
use crate::data::Rows;
use crate::error::{Error, Result, require, require_non_negative};
use crate::feasible::in_context;
use crate::guarantee::Guarantee;
use crate::model::options::{Options, Start};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::{Status, Stopped};
use crate::solution::Solution;

/// A start is extrapolated by at most this many times the step before it.
const FURTHEST: f64 = 4.0;

const NOT_REACHED: &str = "the run was stopped before this limit, and this is the answer under a lower one";

/// The limits along a [`frontier`], in any order.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limits<'l> {
    /// Each in place of [`Options::total`].
    Total(&'l [f64]),
    /// Each in place of [`Options::k`].
    K(&'l [usize]),
}

impl Limits<'_> {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Total(_) => "total",
            Self::K(_) => "k",
        }
    }

    pub(crate) fn values(self) -> Vec<f64> {
        match self {
            Self::Total(totals) => totals.to_vec(),
            Self::K(ks) => ks.iter().map(|&k| k as f64).collect(),
        }
    }

    fn options_at(self, place: usize, options: &Options) -> Options {
        match self {
            Self::Total(totals) => options.clone().total(totals[place]),
            Self::K(ks) => options.clone().k(ks[place]),
        }
    }
}

/// The best point under each of the limits, with its bound, in the limits' order.
///
/// Values never fall as the limit rises, unless k is to be met [exactly](Options::exactly). A time limit and a limit on calls
/// are for the whole frontier; the limits that it does not get to have the last answer, and its status.
///
/// ```
/// use drsub::objective::Features;
/// use drsub::{Limits, Options, Rows};
///
/// let rows = Rows::dense(2, 2, vec![1.0, 0.0, 0.0, 3.0])?;
/// let options = Options::new().upper(f64::INFINITY);
/// let points = drsub::frontier(&Features::new(), &rows, Limits::Total(&[1.0, 4.0]), &options)?;
/// approx::assert_relative_eq!(points[1].value, 2.0 * points[0].value, max_relative = 1e-5);
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// Those of [`maximize`](crate::maximize), with the limit under which the constraints cannot be met; or if there is no limit.
pub fn frontier(
    objective: &impl Objective,
    rows: &Rows<'_>,
    limits: Limits<'_>,
    options: &Options,
) -> Result<Vec<Solution>> {
    solve(AnyObjective::borrow(objective), Data::Rows(rows), limits, options)
}

pub(crate) fn solve<'s>(
    objective: AnyObjective<'s>,
    data: Data<'s>,
    limits: Limits<'_>,
    options: &Options,
) -> Result<Vec<Solution>> {
    let values = limits.values();
    require(!values.is_empty(), "a frontier's number of limits", "at least 1", 0)?;
    for &value in &values {
        require_non_negative(limits.name(), value)?;
    }
    let mut places: Vec<usize> = (0..values.len()).collect();
    places.sort_by(|&a, &b| values[a].total_cmp(&values[b]));

    // Solve upwards.
    let series = Series::new(objective, data, options, values.len());
    let is_nested = !(options.exactly && matches!(limits, Limits::K(_)));
    let mut solved: Vec<(f64, Solution)> = Vec::with_capacity(values.len());
    for &place in &places {
        let limit = values[place];
        let options = limits.options_at(place, &series.options);
        let solution = next(&series, options, limit, &solved, is_nested)
            .map_err(|error| in_context(error, format_args!("where {} is {limit}", limits.name())))?;
        solved.push((limit, solution));
    }
    series.finish(solved[solved.len() - 1].1.value);

    // Hand the bounds down, and go back to the caller's order.
    let mut least = f64::INFINITY;
    let mut solutions = vec![Solution::default(); values.len()];
    for (place, (_, mut solution)) in places.into_iter().zip(solved).rev() {
        if is_nested && let Some(bound) = &mut solution.upper_bound {
            least = least.min(*bound);
            *bound = least.max(solution.value);
        }
        solutions[place] = solution;
    }
    Ok(solutions)
}

/// The answer under the next `limit`, after those that are `solved`.
fn next(
    series: &Series<'_>,
    options: Options,
    limit: f64,
    solved: &[(f64, Solution)],
    is_nested: bool,
) -> Result<Solution> {
    let Some((last_limit, last)) = solved.last() else { return series.solve(options, None) };
    if *last_limit == limit {
        return Ok(last.clone());
    }
    if is_nested && ends_the_series(last.status) {
        return Ok(carried(last, last.status));
    }

    let start = match solved {
        [.., (earlier_limit, earlier), _]
            if options.is_convex(series.properties()) && earlier_limit < last_limit =>
        {
            let step = (limit - last_limit) / (last_limit - earlier_limit);
            on_the_line(earlier, last, 1.0 + step.min(FURTHEST))
        }
        _ => Start::of(last),
    };
    let solution = match series.solve(options, Some(start)) {
        Err(error) if is_nested => return stopped(error, last),
        solution => solution?,
    };
    // A value that leaves clients out cannot be compared.
    let has_fallen = solution.value < last.value && last.serves_all();
    Ok(if is_nested && has_fallen { with_the_point_of(last, solution) } else { solution })
}

fn stopped(error: Error, last: &Solution) -> Result<Solution> {
    Ok(carried(last, Stopped::reason_or(error)?))
}

/// The `last` answer for a limit that was not solved. Nothing that was proven of it holds there.
fn carried(last: &Solution, status: Status) -> Solution {
    let mut solution =
        Solution { status, multipliers: None, efficiency: None, notes: Vec::new(), ..last.clone() };
    Guarantee::withdraw(&mut solution, NOT_REACHED);
    solution
}

/// What is proven of a `solution` holds for the `better` point too. Mostly only rounding has made the difference.
fn with_the_point_of(better: &Solution, solution: Solution) -> Solution {
    let better = better.clone();
    Solution {
        indices: better.indices,
        x: better.x,
        order: better.order,
        gains: better.gains,
        gradient: better.gradient,
        representatives: better.representatives,
        loads: better.loads,
        value: better.value,
        upper_bound: solution.upper_bound.map(|bound| bound.max(better.value)),
        ..solution
    }
}
