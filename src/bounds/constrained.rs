//! Bounds under budgets, quotas and linear rows, by Lagrangian relaxation.
//!
//! For any prices on the rows, the optimum is at most what the prices can charge a feasible point,
//! plus any bound under k alone on the objective less those charges. So the prices need not be right,
//! and no solver's word is taken for them.

use super::{Unseen, by_singletons, from_point, is_sampled, is_tight, net_raises, tangent, under_k};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Envelope;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::ascent::Ascent;

/// From the gains at 0 and at a good point: a few passes over the elements.
pub(crate) fn quick(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    Ok(by_gains(problem, good)?.0)
}

/// The bound, and prices that suit the good point.
fn by_gains(problem: &Problem<'_>, good: &[Member]) -> Result<(f64, Vec<f64>)> {
    if problem.should_stop() || is_sampled(problem, &[]) {
        return Ok((f64::INFINITY, vec![0.0; problem.feasible.rows().len()]));
    }
    if problem.settings.discrete { for_sets(problem, good) } else { for_amounts(problem, good) }
}

/// A set gains at most the sum of its elements' gains, whose largest a linear program bounds.
fn for_sets(problem: &Problem<'_>, good: &[Member]) -> Result<(f64, Vec<f64>)> {
    let (set, all) = (&problem.feasible, (0..problem.elements.len()).collect::<Vec<_>>());
    let mut sums =
        vec![(problem.value(&[])?, problem.singletons()?.iter().map(|step| step.upper_bound).collect())];
    if let Some(envelope) = Envelope::of(problem.objective()) {
        let above = problem.under_k(envelope.difference());
        sums.push(net_raises(&above, &envelope.cost, good)?);
        problem.absorb(&above);
    }
    let mut relaxation = Projection::new(set, &all, set.cardinality());
    let (mut least, mut prices) = (f64::INFINITY, vec![0.0; set.rows().len()]);
    for (value, gains) in sums.iter().filter(|(_, gains)| gains.iter().all(|gain| gain.is_finite())) {
        let (most, found) = relaxation.maximum(gains, &|| problem.should_stop());
        (least, prices) = (least.min(value + most), found[..prices.len()].to_vec());
    }
    Ok((least, prices))
}

/// The prices are the multipliers at the good point. The gains from 0 are larger, and want higher ones.
fn for_amounts(problem: &Problem<'_>, good: &[Member]) -> Result<(f64, Vec<f64>)> {
    let ascent = Ascent {
        problem,
        objective: problem.objective(),
        cardinality: Cardinality::Ignored,
        tolerance: 1e-6,
        steps: 20,
        allowance: u64::MAX,
    };
    let prices = ascent
        .on_support(good)?
        .map_or_else(|| vec![0.0; problem.feasible.rows().len()], |summit| summit.prices);
    let none = Unseen { k: problem.k(), gain: 0.0 };
    let mut least = at_prices(problem, &prices, 1.0, |priced| {
        let Some(envelope) = Envelope::of(priced.objective()) else { return Ok(f64::INFINITY) };
        let above = priced.under_k(envelope.difference());
        from_point(&above, &envelope.cost, good, none).inspect(|_| priced.absorb(&above))
    })?;
    let mut last = f64::INFINITY;
    for factor in [1.0, 2.0, 4.0, 8.0, 16.0] {
        let bound = at_prices(problem, &prices, factor, |priced| by_singletons(priced, none))?;
        if bound >= std::mem::replace(&mut last, bound) {
            break;
        }
        least = least.min(bound);
    }
    Ok((least, prices))
}

fn at_prices(
    problem: &Problem<'_>,
    prices: &[f64],
    factor: f64,
    bound: impl FnOnce(&Problem<'_>) -> Result<f64>,
) -> Result<f64> {
    let (charges, most) =
        problem.feasible.charges(&prices.iter().map(|price| factor * price).collect::<Vec<_>>());
    if !most.is_finite() || charges.iter().any(|charge| !charge.is_finite()) {
        return Ok(f64::INFINITY);
    }
    // The charges cancel against their limit, and leave their rounding.
    let rounding =
        1e-12 * (most.abs() + charges.iter().fold(0.0, |largest: f64, charge| largest.max(charge.abs())));
    let priced = problem.under_k(problem.less(charges));
    bound(&priced).map(|bound| bound + most + rounding).inspect(|_| problem.absorb(&priced))
}

/// Also every bound under k, with and without prices, and the tangent planes of the relaxation.
pub(super) fn thorough(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let ((mut least, mut prices), value) = (by_gains(problem, good)?, problem.value(good)?);
    let is_settled = |least: f64| is_tight(value, least) || problem.should_stop();
    if let Some(summit) = (!is_settled(least))
        .then(|| tangent::within_rows(problem, good, tangent::ROUGH))
        .transpose()?
        .flatten()
    {
        least = least.min(summit.tangent_bound);
        if problem.settings.discrete {
            prices = summit.prices[..prices.len()].to_vec();
        }
    }
    // Without k, the bounds under it add up every element's gain, and only prices make them useful.
    for factor in [1.0, 0.0].into_iter().take(1 + usize::from(problem.feasible.limits_support())) {
        if !is_settled(least) && (factor > 0.0 || prices.iter().any(|&price| price != 0.0)) {
            least = least.min(at_prices(problem, &prices, factor, |priced| under_k(priced, good))?);
        }
    }
    Ok(least)
}
