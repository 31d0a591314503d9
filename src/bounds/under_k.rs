//! The points at which the general bounds are tried, when k is the only constraint.

use super::largest_gains::{self, Unseen};
use super::relaxations::{Grid, Separated};
use super::tangent;
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::objective::{Envelope, Objective};
use crate::problem::Problem;
use crate::solvers::greedy;

/// With p disjoint points a bound loses the factor p/(p − 1), so a ninth would gain under 2%.
const MOST_DISJOINT: usize = 8;
/// Greedy's first quarter, half, three quarters and all are tried, as a full set has the highest value but the
/// least gains.
const GREEDY_PARTS: usize = 4;
/// For the same reason the good point is tried at these shares of its amounts.
const SHRINKINGS: [f64; 4] = [1.0, 0.5, 0.25, 0.1];

pub(super) fn least(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let unseen = Unseen::none(problem);
    let mut least = largest_gains::at_zero(problem, unseen)?;

    if let Some(envelope) = Envelope::of(problem.objective()) {
        let above = problem.under_k(envelope.difference());
        for point in trial_points(&above, good, problem.objective().properties().set_function)? {
            if problem.should_stop() {
                break;
            }
            least = least.min(largest_gains::at_point(&above, &envelope.cost, &point, unseen)?);
        }
        problem.absorb(&above);

        if let Some(separated) = Separated::new(problem, above.objective(), good, Grid::of(problem)) {
            // Under roots a tangent plane gains much by spreading the amounts thinly, and is not worth its time.
            let is_the_last = separated.has_only_roots();
            least = least.min(separated.bound(problem, good)?);
            if is_the_last {
                return Ok(least);
            }
        }
    } else if problem.objective().properties().non_negative {
        let mut disjoint = vec![good.to_vec()];
        while disjoint.len() < MOST_DISJOINT && !problem.should_stop() {
            disjoint.push(greedy::lazy_avoiding(problem, &disjoint.concat())?);
        }
        least = least.min(largest_gains::at_disjoint_points(problem, &disjoint, unseen)?);
    }

    if let Some(solution) = tangent::within_constraints(problem, good, tangent::ROUGH)? {
        least = least.min(solution.tangent_bound);
    }
    Ok(least)
}

fn trial_points(above: &Problem<'_>, good: &[Member], is_set_function: bool) -> Result<Vec<Vec<Member>>> {
    let ranked = greedy::lazy(above, Vec::new())?;
    let mut points = Vec::new();
    for parts in 1..=GREEDY_PARTS {
        points.push(ranked[..ranked.len() * parts / GREEDY_PARTS].to_vec());
    }
    let shrinkings = if is_set_function { &SHRINKINGS[..1] } else { &SHRINKINGS };
    for share in shrinkings {
        points.push(good.iter().map(|&member| Member { amount: share * member.amount, ..member }).collect());
    }
    Ok(points)
}
