//! Where an ascent starts: well inside the feasible set, where a simulation is most likely defined and slopes tell most.

use super::sampler::{Sampler, Valued, support_of};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::problem::Problem;

/// A function that is not monotone may have its peak far inside the box. The start shrinks by this factor while that gains.
const SHRINKAGE: f64 = 0.25;
/// It shrinks so many times in search of a finite value, and at most so many times in all.
const MOST_UNDEFINED: usize = 4;
const MOST_SHRINKS: usize = 60;

/// The amounts of a start differ by up to this share.
const UNEVENNESS: f64 = 0.1;

/// Numbers in [0, 1) that spread evenly and follow no pattern: the fractional parts of the golden ratio's multiples.
pub(super) fn irregular(number: usize) -> f64 {
    (number as f64 * 0.5 * (1.0 + 5f64.sqrt())).fract()
}

/// The feasible point on some coordinates that is nearest to `target`, in a diagonal metric. All three vectors are dense.
pub(crate) fn nearest_on(
    problem: &Problem<'_>,
    coordinates: &[usize],
    cardinality: Cardinality,
    target: &[f64],
    metric: &[f64],
) -> Option<Vec<f64>> {
    let restricted = |all: &[f64]| -> Vec<f64> { coordinates.iter().map(|&at| all[at]).collect() };
    let mut projection = Projection::new(&problem.feasible, coordinates, cardinality);
    let amounts = projection.nearest(&restricted(target), &restricted(metric))?;
    let mut x = vec![0.0; target.len()];
    for (&at, amount) in coordinates.iter().zip(amounts) {
        x[at] = amount;
    }
    Some(x)
}

/// A point on these coordinates that meets the constraints and has a finite value, if one is found.
pub(crate) fn start(
    sampler: &mut Sampler<'_, '_>,
    coordinates: &[usize],
    cardinality: Cardinality,
) -> Result<Option<Valued>> {
    let problem = sampler.problem;
    let properties = problem.objective().properties();
    let is_monotone = properties.monotone;

    // Split each budget evenly. In the metric of that split, other constraints change all amounts in proportion.
    let set = &problem.feasible;
    let mut target = vec![0.0; sampler.len()];
    let most =
        if cardinality == Cardinality::Ignored { 1.0 } else { set.k as f64 / coordinates.len() as f64 };
    for &at in coordinates {
        target[at] = most.min(if is_monotone { 1.0 } else { 0.5 });
    }
    for budget in set.constraints().iter().filter(|constraint| constraint.is_packing()) {
        let (_, full) = budget.range(|at| f64::from(coordinates.binary_search(&at).is_ok()));
        for &(at, _) in &budget.entries {
            target[at] = target[at].min(budget.upper.max(0.0) / full);
        }
    }

    // An even split is a saddle of many symmetric functions, though of no concave one.
    if !properties.concave {
        for &at in coordinates {
            target[at] *= 1.0 + UNEVENNESS * (irregular(at + 1) - 0.5);
        }
    }
    let metric: Vec<f64> = target.iter().map(|x| x.max(f64::EPSILON)).collect();

    let mut best: Option<Valued> = None;
    for shrinks in 0..MOST_SHRINKS {
        let Some(x) = nearest_on(problem, coordinates, cardinality, &target, &metric) else { break };
        let point = sampler.at(x)?;
        match &best {
            Some(best) if point.value <= best.value => break,
            None if !point.value.is_finite() && shrinks == MOST_UNDEFINED => break,
            None if !point.value.is_finite() => {}
            _ if is_monotone || support_of(&point.x).is_empty() => return Ok(Some(point)),
            _ => best = Some(point),
        }
        for amount in &mut target {
            *amount *= SHRINKAGE;
        }
    }
    Ok(best)
}
