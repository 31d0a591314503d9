//! Diminishing returns alone: no point gains more over a region's lower corner than its coordinates do singly.
//! Prices stand in for the rows.

use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::objective::point::value_at;
use crate::objective::sweep::Member;
use crate::solvers::continuous::ascent::Ascent;

pub(super) struct Gains {
    pub is_on_sets: bool,
}

impl Relaxation for Gains {
    fn plane(&mut self, request: Request<'_>, known: &mut Vec<f64>) -> Result<Option<Plane>> {
        if self.is_on_sets { on_sets(request, known) } else { on_amounts(request) }.map(Some)
    }
}

/// `known` has the gains by position, and then the size and value of the set that they are from. They hold
/// for as long as elements are only ruled out.
fn on_sets(Request { problem, region, .. }: Request<'_>, known: &mut Vec<f64>) -> Result<Plane> {
    let (len, set) = (problem.elements.len(), &problem.feasible);
    if known.get(len) != Some(&(region.fixed.len() as f64)) {
        let (state, free): (_, Vec<usize>) =
            (problem.state(&region.fixed), region.free.iter().map(|range| range.at).collect());
        known.resize(len + 2, 0.0);
        problem
            .steps(&state, &free, 0.0, &mut [])?
            .iter()
            .zip(free)
            .for_each(|(step, at)| known[at] = step.upper_bound);
        (known[len], known[len + 1]) = (region.fixed.len() as f64, value_at(problem.objective(), &state)?);
    }
    let (mut constant, mut gains): (f64, Vec<f64>) =
        (known[len + 1], region.free.iter().map(|range| known[range.at]).collect());
    if !set.rows().is_empty()
        && gains.iter().all(|gain| gain.is_finite())
        && region.choose(constant, &gains).bound.is_finite()
    {
        let polytope = region.polytope(set);
        let mut projection =
            Projection::new(&polytope, &(0..gains.len()).collect::<Vec<_>>(), Cardinality::Ignored);
        let (charges, budget) =
            polytope.row_charges(&projection.maximum(&gains, &|| problem.should_stop()).1, set.rows().len());
        problem.spend(projection.work);
        let priced: Vec<f64> = gains.iter().zip(charges).map(|(gain, charge)| gain - charge).collect();
        if region.choose(constant + budget, &priced).bound < region.choose(constant, &gains).bound {
            (constant, gains) = (constant + budget, priced);
        }
    }
    let mut point = vec![0.0; gains.len()];
    region.choose(constant, &gains).chosen.into_iter().for_each(|index| point[index] = 1.0);
    Ok(Plane { constant, gains, point, errors: Vec::new() })
}

fn on_amounts(Request { problem, region, .. }: Request<'_>) -> Result<Plane> {
    let ((elements, objective), rows) =
        (region.shifted(problem, problem.objective().clone()), problem.feasible.rows().len());
    let within = problem.derived(objective, &elements, region.polytope(&problem.feasible), false);
    let (mut prices, mut point) = (vec![0.0; within.feasible.rows().len()], None);
    if rows > 0 {
        let ascent = Ascent {
            problem: &within,
            objective: within.objective(),
            cardinality: Cardinality::Ignored,
            tolerance: 1e-9,
            steps: 15,
            allowance: u64::MAX,
        };
        if let Some(summit) =
            ascent.on_support(&region.guesses().iter().enumerate().map(Member::from).collect::<Vec<_>>())?
        {
            let mut shares = vec![0.0; elements.len()];
            summit.members.iter().for_each(|member| shares[member.at] = member.amount);
            (prices, point) = (summit.prices, Some(shares));
        }
    }
    let (charges, budget) = within.feasible.row_charges(&prices, rows);
    let priced = within.under_k(within.less(charges));
    let (steps, constant) = (priced.singletons()?, priced.value(&[])? + budget);
    let gains: Vec<f64> = steps.iter().map(|step| step.upper_bound.max(0.0)).collect();
    let point = point.unwrap_or_else(|| {
        steps.iter().map(|step| if step.value > 0.0 { step.argument } else { 0.0 }).collect()
    });
    let usual = gains.iter().sum::<f64>() / gains.len() as f64 + f64::MIN_POSITIVE;
    let errors = region.free.iter().zip(&gains).map(|(range, gain)| range.width() * (gain + 0.1 * usual));
    let properties = problem.objective().properties();
    let errors = errors.filter(|_| !(properties.concave && properties.has_exact_slopes())).collect();
    problem.absorb(&priced);
    problem.absorb(&within);
    problem.spend(3000.0);
    Ok(Plane { constant, gains, point, errors })
}
