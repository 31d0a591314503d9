//! Bounds under budgets, quotas and linear constraints, by Lagrangian relaxation.
//!
//! Take any multipliers λ, positive for upper limits and negative for lower ones, and let b be the limits on those
//! sides. Every feasible x has λᵀ(b − Ax) ≥ 0, so
//!
//! F(x*) ≤ λᵀb + the maximum of F(x) − (Aᵀλ)ᵀx under k alone.
//!
//! The penalized objective still has diminishing returns, so every bound under k applies to it. The multipliers need
//! not be the right ones, and no solver's word is taken for them.

use super::largest_gains::{self, Raises, Unseen, is_sampled};
use super::{is_tight, tangent, under_k};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Envelope;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::rounding::EVALUATION_ERROR;
use crate::solvers::continuous::ascent::Ascent;

/// Multipliers at a good point are found to this share of the value, in at most so many steps.
const MULTIPLIER_TOLERANCE: f64 = 1e-6;
const MULTIPLIER_STEPS: usize = 20;
/// Gains from 0 are larger than the gradient at the good point, so they are tried with its multipliers times these.
const MULTIPLES_AT_ZERO: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 16.0];

/// A bound, and multipliers that suit the good point.
struct Bound {
    value: f64,
    multipliers: Vec<f64>,
}

/// From the gains at 0 and at a good point: a few passes over the elements.
pub(crate) fn quick(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    Ok(by_gains(problem, good)?.value)
}

/// Also the tangent planes, and every bound under k, with and without multipliers.
pub(super) fn thorough(problem: &Problem<'_>, good: &[Member]) -> Result<f64> {
    let Bound { value: mut least, mut multipliers } = by_gains(problem, good)?;
    let value = problem.value(good)?;
    let is_settled = |least: f64| is_tight(value, least) || problem.should_stop();

    if !is_settled(least)
        && let Some(relaxed) = tangent::within_constraints(problem, good, tangent::ROUGH)?
    {
        least = least.min(relaxed.tangent_bound);
        // A set has no multipliers of its own, so those of its relaxation are the best at hand.
        if problem.settings.discrete {
            multipliers = relaxed.multipliers[..multipliers.len()].to_vec();
        }
    }

    let under_k = |penalized: &Problem<'_>| under_k::least(penalized, good);
    if !is_settled(least) {
        least = least.min(at_multipliers(problem, &multipliers, 1.0, under_k)?);
    }
    // Where k binds more than the constraints do, leaving those out may be tighter.
    if problem.feasible.limits_support()
        && !is_settled(least)
        && multipliers.iter().any(|&multiplier| multiplier != 0.0)
    {
        least = least.min(at_multipliers(problem, &multipliers, 0.0, under_k)?);
    }
    Ok(least)
}

fn by_gains(problem: &Problem<'_>, good: &[Member]) -> Result<Bound> {
    if problem.should_stop() || is_sampled(problem, &[]) {
        return Ok(Bound {
            value: f64::INFINITY,
            multipliers: vec![0.0; problem.feasible.constraints().len()],
        });
    }
    if problem.settings.discrete { for_sets(problem, good) } else { for_amounts(problem, good) }
}

/// A set gains at most the sum of its elements' gains, and the dual of a linear program bounds the largest such sum.
fn for_sets(problem: &Problem<'_>, good: &[Member]) -> Result<Bound> {
    let value = problem.value(&[])?;
    let gains = problem.singletons()?.iter().map(|step| step.upper_bound).collect();
    let mut planes = vec![Raises { value, gains }];
    if let Some(envelope) = Envelope::of(problem.objective()) {
        let above = problem.under_k(envelope.difference());
        planes.push(largest_gains::net_raises(&above, &envelope.cost, good)?);
        problem.absorb(&above);
    }

    let set = &problem.feasible;
    let count = set.constraints().len();
    let mut polytope = Projection::on_all(set, set.cardinality());
    let mut bound = Bound { value: f64::INFINITY, multipliers: vec![0.0; count] };
    for plane in planes {
        if plane.gains.iter().all(|gain| gain.is_finite()) {
            let (most_gained, multipliers) = polytope.maximum(&plane.gains, &|| problem.should_stop());
            bound.value = bound.value.min(plane.value + most_gained);
            bound.multipliers = multipliers[..count].to_vec();
        }
    }
    Ok(bound)
}

/// The multipliers are those of the best amounts on the good point's support.
fn for_amounts(problem: &Problem<'_>, good: &[Member]) -> Result<Bound> {
    let ascent = Ascent::new(problem, Cardinality::Ignored, MULTIPLIER_TOLERANCE, MULTIPLIER_STEPS);
    let multipliers = match ascent.on_support(good)? {
        Some(solution) => solution.multipliers,
        None => vec![0.0; problem.feasible.constraints().len()],
    };

    // The gains at the good point.
    let unseen = Unseen::none(problem);
    let mut least = at_multipliers(problem, &multipliers, 1.0, |penalized| {
        let Some(envelope) = Envelope::of(penalized.objective()) else { return Ok(f64::INFINITY) };
        let above = penalized.under_k(envelope.difference());
        let bound = largest_gains::at_point(&above, &envelope.cost, good, unseen)?;
        penalized.absorb(&above);
        Ok(bound)
    })?;

    // The gains at 0. This bound is convex in the multiple, so once it rises it goes on rising.
    let mut previous = f64::INFINITY;
    for multiple in MULTIPLES_AT_ZERO {
        let bound = at_multipliers(problem, &multipliers, multiple, |penalized| {
            largest_gains::at_zero(penalized, unseen)
        })?;
        if bound >= previous {
            break;
        }
        previous = bound;
        least = least.min(bound);
    }
    Ok(Bound { value: least, multipliers })
}

/// λᵀb and `bound_under_k` of the penalized objective, where λ is a multiple of the multipliers.
fn at_multipliers(
    problem: &Problem<'_>,
    multipliers: &[f64],
    multiple: f64,
    bound_under_k: impl FnOnce(&Problem<'_>) -> Result<f64>,
) -> Result<f64> {
    let multipliers: Vec<f64> = multipliers.iter().map(|multiplier| multiple * multiplier).collect();
    let penalty = problem.feasible.penalty(&multipliers);
    // The penalized objective's values lose digits to their penalty, which cancels against λᵀb. A bound has the terms
    // of two points, the one that it starts from and its highest, and each has at most k non-zero amounts of at most 1.
    let sizes = penalty.gradient.iter().map(|slope| slope.abs());
    let largest_penalty = sizes.clone().sum::<f64>().min(problem.k() as f64 * sizes.fold(0.0, f64::max));
    let rounding = 2.0 * EVALUATION_ERROR * largest_penalty;
    let penalized = problem.under_k(problem.less(penalty.gradient));
    let bound = bound_under_k(&penalized)?;
    problem.absorb(&penalized);
    Ok(bound + penalty.most + rounding)
}
