//! Branch and bound on which elements are used, for a costly function that is separable or nearly so.
//!
//! The curves of the gains from 0 are then the function itself, and one set of samples serves every node. A node's bound
//! falls short only where its best multiplier lies between two choices of elements, so it branches on an element that
//! only one of them has. Where both agree, an ascent on those elements gives a point that meets the bound.

use rustc_hash::FxHashSet;

use crate::bounds::gain_curves::{GainCurves, Membership, Question};
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::solvers::continuous::costly::{self, CurvatureModel, Goal, Reached, Sampler, Valued};

/// The curves, and each ascent, may use up this share of the gap.
const SHARE_OF_THE_GAP: f64 = 0.25;
const MOST_STEPS: usize = 100;
/// A node takes about as long as this many gains of the search limit, for each element.
const GAINS_PER_ELEMENT: u64 = 1;

/// Whether the gains of a point's members from 0 add up to its own, to within a share of the gap.
pub(crate) fn is_separable_at(sampler: &mut Sampler<'_, '_>, point: &Valued, gap: f64) -> Result<bool> {
    Ok(GainCurves::at_zero_for(sampler, point)? - point.value <= SHARE_OF_THE_GAP * gap * point.value.abs())
}

/// A bound on the optimum, which is within the gap of the sampler's best point unless the search had to give up.
pub(crate) fn search(
    sampler: &mut Sampler<'_, '_>,
    model: &CurvatureModel,
    curves: &mut GainCurves,
    multipliers: &[f64],
    gap: f64,
) -> Result<f64> {
    let problem = sampler.problem;
    let work_limit = problem.search_limit();
    let mut tried = FxHashSet::default();
    let mut settled_bound = f64::NEG_INFINITY;
    let mut nodes = vec![(f64::INFINITY, vec![Membership::Open; sampler.len()])];

    while let Some((inherited, memberships)) = nodes.pop() {
        let value = sampler.best.as_ref().map_or(0.0, |best| best.value);
        let cutoff = value + (1.0 - SHARE_OF_THE_GAP) * gap * value.abs();
        let question = Question {
            multipliers,
            memberships: &memberships,
            cost_factor: 1.0,
            cutoff,
            tolerance: 0.5 * SHARE_OF_THE_GAP * gap * value.abs(),
            useless_above: f64::INFINITY,
            most_samples: usize::MAX,
        };
        problem.count(GAINS_PER_ELEMENT * memberships.len() as u64);
        let still_open =
            |bound: f64, nodes: &[(f64, _)]| nodes.iter().fold(bound, |most, (other, _)| most.max(*other));
        let choices = match problem.unless_stopped(curves.answer(sampler, question).map(Some))? {
            Some(choices) if !problem.is_spent(work_limit) => choices,
            _ => return Ok(still_open(inherited.max(settled_bound), &nodes)),
        };
        let bound = inherited.min(choices[0].bound).min(choices[1].bound);
        if bound <= cutoff {
            settled_bound = settled_bound.max(bound);
            continue;
        }

        // Branch on an open element that only one of the choices has, with the part that has it first.
        let [low, high] =
            choices.each_ref().map(|choice| choice.members.iter().map(|&(at, _)| at).collect::<Vec<_>>());
        let is_disputed =
            |at: &&usize| memberships[**at] == Membership::Open && !(low.contains(at) && high.contains(at));
        if let Some(&at) = low.iter().chain(&high).find(is_disputed) {
            for membership in [Membership::Out, Membership::In] {
                let mut part = memberships.clone();
                part[at] = membership;
                if part.iter().filter(|&&membership| membership == Membership::In).count() <= problem.k() {
                    nodes.push((bound, part));
                }
            }
            continue;
        }

        // Both agree. If the best point on their elements has not closed this node, the function is not separable there.
        let mut support = [low, high].concat();
        support.sort_unstable();
        support.dedup();
        if !tried.insert(support.clone()) {
            return Ok(still_open(bound.max(settled_bound), &nodes));
        }
        let ascent = ascend_on(sampler, model, &support, &choices[1].members, SHARE_OF_THE_GAP * gap);
        problem.unless_stopped(ascent)?;
        nodes.push((bound, memberships));
    }
    Ok(settled_bound)
}

fn ascend_on(
    sampler: &mut Sampler<'_, '_>,
    model: &CurvatureModel,
    support: &[usize],
    amounts: &[(usize, f64)],
    gap: f64,
) -> Result<()> {
    let mut target = vec![0.0; sampler.len()];
    for &(at, amount) in amounts {
        target[at] = amount;
    }
    let metric = vec![1.0; target.len()];
    let Some(x) = costly::nearest_on(sampler.problem, support, Cardinality::Ignored, &target, &metric) else {
        return Ok(());
    };
    let start = sampler.at(x)?;
    if !start.value.is_finite() {
        return Ok(());
    }
    let goal = Goal {
        coordinates: support,
        cardinality: Cardinality::Ignored,
        gap,
        most_steps: MOST_STEPS,
        to_beat: f64::NEG_INFINITY,
        is_final: false,
    };
    costly::ascend(sampler, &mut model.clone(), goal, &mut Reached::at(start))
}
