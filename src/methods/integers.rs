//! Integer amounts. A unit of an element is an element of its own, which makes this a problem on sets.
//!
//! Amounts may be in the millions, so the units that are searched are those near the best fractional
//! point: all below them are taken as they are. The ratio is what a bound on the fractional problem shows.

use super::{amounts, auto, double_greedy, sets};
use crate::bounds::constrained;
use crate::error::Result;
use crate::feasible::Support;
use crate::objective::sweep::Member;
use crate::objective::{Coefficients, Objective, PerElement, Shift};
use crate::problem::{Found, Problem, effort};
use crate::solvers::local_search;

/// So many units below each fractional amount stay open to the search.
const WINDOW: f64 = 2.0;
/// With no more units than this at the fractional point, all are open. No more than this many above it ever are.
const FEW_UNITS: f64 = 200.0;
/// A fractional amount that is within this of the next unit has it.
const UNIT_ROUNDING: f64 = 1e-9;

/// Coordinate i has `levels[i]` units from 0 to 1.
pub(crate) fn solve(problem: &Problem<'_>, levels: &[f64]) -> Result<Found> {
    // Round the fractional point down, and search near that.
    let relaxed = fractional(problem)?;
    let mut units = vec![0.0; levels.len()];
    for member in &relaxed.members {
        units[member.at] = (member.amount * levels[member.at] + UNIT_ROUNDING).floor();
    }
    let units = match search_near(problem, levels, &units)? {
        Some(units) => units,
        None => from_any_point(problem, levels)?,
    };

    let mut bound = relaxed.bound;
    if problem.objective().properties().non_negative {
        bound = bound.min(constrained::quick(problem, &relaxed.members)?);
    }
    Found::within(problem, members_of(&units, levels), bound)
}

fn members_of(units: &[f64], levels: &[f64]) -> Vec<Member> {
    let used = (0..units.len()).filter(|&at| units[at] > 0.0);
    used.map(|at| Member { at, amount: units[at] / levels[at] }).collect()
}

/// A good point with any amounts, and a bound if one came with it.
fn fractional(problem: &Problem<'_>) -> Result<Found> {
    if !problem.feasible.constraints().is_empty() {
        return amounts::search(problem);
    }
    let mut plain = problem.under_k(problem.objective().clone());
    if !plain.is_on_sets() {
        plain.hint.clone_from(&problem.hint);
    }
    let members = if plain.feasible.limits_support() {
        auto::proven_and_improved(&plain)?.members
    } else {
        double_greedy::solve(&plain)?.members
    };
    problem.absorb(&plain);
    Ok(Found::unproven(members))
}

/// For constraints that no repair has met: the search near the point that an integer program finds.
fn from_any_point(problem: &Problem<'_>, levels: &[f64]) -> Result<Vec<f64>> {
    let mut units = vec![0.0; levels.len()];
    for member in problem.feasible.any_point(Support::Steps(levels), &problem.stop_with_grace())? {
        units[member.at] = (member.amount * levels[member.at]).round();
    }
    Ok(search_near(problem, levels, &units)?.unwrap_or(units))
}

/// The units of each element in the best feasible point that is found near `center`.
fn search_near(problem: &Problem<'_>, levels: &[f64], center: &[f64]) -> Result<Option<Vec<f64>>> {
    let window = if center.iter().sum::<f64>() <= FEW_UNITS { f64::INFINITY } else { WINDOW };
    let lowest: Vec<f64> = center.iter().map(|units| (units - window).max(0.0)).collect();
    let highest: Vec<f64> =
        center.iter().zip(levels).map(|(units, levels)| levels.min(units + FEW_UNITS)).collect();

    // The problem on sets of units, whose hint is the center.
    let unit_amounts = levels.iter().map(|levels| levels.max(1.0).recip()).collect();
    let shift = Shift {
        base: &problem.point(&members_of(&lowest, levels)),
        raises_base: true,
        span: Coefficients::of_elements(problem.elements, unit_amounts),
        upper: PerElement::Uniform(1.0),
    };
    let feasible = problem.feasible.in_steps(levels, &lowest, &highest);
    let mut on_units = problem.on_sets(shift.apply(problem.objective().clone()), problem.elements, feasible);
    for at in 0..levels.len() {
        on_units.hint.extend(std::iter::repeat_n(Member::whole(at), (center[at] - lowest[at]) as usize));
    }

    let Some(start) = sets::greedily(&on_units)? else { return Ok(None) };
    let members = local_search::improve(&on_units, start, effort::EXCHANGES_UNDER_CONSTRAINTS)?;
    problem.absorb(&on_units);
    let mut units = lowest;
    for member in members {
        units[member.at] += 1.0;
    }
    Ok(Some(units))
}
