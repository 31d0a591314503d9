//! Whole amounts. A unit of an element is an element of its own, which makes this a problem on sets.
//!
//! Amounts may be in the millions, so the units that are searched are those near the best fractional
//! point: all below them are taken as they are.

use super::sets::{self, search_stop};
use super::{amounts, auto, double_greedy};
use crate::bounds::constrained;
use crate::error::Result;
use crate::feasible::Support;
use crate::guarantee::Guarantee;
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Objective, PerElement, Shift};
use crate::problem::Found;
use crate::problem::Problem;
use crate::problem::effort;
use crate::solvers::local_search;

/// So many units below each fractional amount stay open to the search.
const WINDOW: f64 = 2.0;
/// With no more units than this at the fractional point, all are open.
const FEW_UNITS: f64 = 200.0;

/// Coordinate i has `levels[i]` steps from 0 to 1.
pub(crate) fn solve(problem: &Problem<'_>, levels: &[f64]) -> Result<Found> {
    let (relaxed, mut bound) = fractional(problem)?;
    let mut units = vec![0.0; levels.len()];
    relaxed.iter().for_each(|member| units[member.at] = (member.amount * levels[member.at] + 1e-9).floor());
    let found = match search_near(problem, levels, &units)? {
        Some(found) => found,
        None => {
            units.fill(0.0);
            for member in problem.feasible.any_point(Support::Steps(levels), &search_stop(problem))? {
                units[member.at] = (member.amount * levels[member.at]).round();
            }
            search_near(problem, levels, &units)?.unwrap_or(units)
        }
    };
    let members: Vec<Member> = (0..levels.len())
        .filter(|&at| found[at] > 0.0)
        .map(|at| Member { at, amount: found[at] / levels[at] })
        .collect();
    if problem.objective().properties().non_negative {
        bound = bound.min(constrained::quick(problem, &relaxed)?);
    }
    let guarantee = Guarantee::by_bound(problem.value(&members)?, bound);
    Ok(Found { bound, ..Found::new(members, guarantee) })
}

/// A good point with any amounts, and a bound if one came with it.
fn fractional(problem: &Problem<'_>) -> Result<(Vec<Member>, f64)> {
    if !problem.feasible.rows().is_empty() {
        return amounts::search(problem);
    }
    let plain = problem.under_k(problem.objective().clone());
    let members = match plain.feasible.limits_support() {
        true => auto::proven_and_improved(&plain)?.0,
        false => double_greedy::solve(&plain)?.members,
    };
    problem.absorb(&plain);
    Ok((members, f64::INFINITY))
}

/// The units of each element in the best feasible point that is found from `units`.
fn search_near(problem: &Problem<'_>, levels: &[f64], units: &[f64]) -> Result<Option<Vec<f64>>> {
    let window = if units.iter().sum::<f64>() <= FEW_UNITS { f64::INFINITY } else { WINDOW };
    let mut found: Vec<f64> = units.iter().map(|units| (units - window).max(0.0)).collect();
    let base: Vec<_> = (0..levels.len())
        .filter(|&at| found[at] > 0.0)
        .map(|at| (problem.elements[at], found[at] / levels[at]))
        .collect();
    let span = Coefficients::of_elements(
        problem.elements,
        levels.iter().map(|levels| levels.max(1.0).recip()).collect(),
    );
    let objective = Shift { base: &base, raises_base: true, span, upper: PerElement::Uniform(1.0) }
        .apply(problem.objective().clone());
    // Greedy takes a unit at a time, so far more than the fractional point has are not offered.
    let offered: Vec<f64> =
        levels.iter().zip(units).map(|(levels, units)| levels.min(units + FEW_UNITS)).collect();
    let mut steps = problem.derived(
        objective,
        problem.elements,
        problem.feasible.in_steps(levels, &found, &offered),
        true,
    );
    steps.hint = (0..levels.len())
        .flat_map(|at| std::iter::repeat_n(Member { at, amount: 1.0 }, (units[at] - found[at]) as usize))
        .collect();
    let Some(start) = sets::greedily(&steps)? else { return Ok(None) };
    let members = local_search::improve(&steps, start, effort::EXCHANGES_UNDER_ROWS)?;
    problem.absorb(&steps);
    members.iter().for_each(|member| found[member.at] += 1.0);
    Ok(Some(found))
}
