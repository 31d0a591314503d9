//! The bound of the largest gains, at a region's lower corner.
//!
//! Every point of the region lies above its corner. By diminishing returns it gains no more over the corner than its
//! coordinates do singly: inequality (1) of `largest_gains`. Multipliers stand in for the constraints, as in
//! `constrained`. The plane is exact on a region that is one point, which makes every search finite.

use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::objective::point::value_at;
use crate::objective::sweep::Member;
use crate::solvers::continuous::ascent::Ascent;

/// A region's multipliers come from an ascent of this tolerance and so many steps.
const MULTIPLIER_TOLERANCE: f64 = 1e-9;
const MULTIPLIER_STEPS: usize = 15;
/// A range without any gain still counts as having this share of the mean one, so that it is split in the end.
const LEAST_ERROR_SHARE: f64 = 0.1;
/// The nanoseconds of setting up a region's own problem.
const SET_UP: f64 = 3000.0;

pub(super) struct OnSets;
pub(super) struct OnAmounts;

impl Relaxation for OnSets {
    /// `known` has the gains by position, and then the size and the value of the set that they are from. They hold for
    /// as long as elements are only ruled out.
    fn plane(&mut self, request: Request<'_>, known: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let size_place = problem.elements.len();
        let value_place = size_place + 1;

        // Find the gains anew if an element has been fixed.
        let size = region.fixed.len() as f64;
        if known.get(size_place) != Some(&size) {
            let state = problem.state(&region.fixed);
            let free = region.free_positions();
            known.resize(value_place + 1, 0.0);
            for (step, &at) in problem.steps(&state, &free, 0.0, &mut [])?.iter().zip(&free) {
                known[at] = step.upper_bound;
            }
            known[size_place] = size;
            known[value_place] = value_at(problem.objective(), &state)?;
        }
        let mut constant = known[value_place];
        let mut gains: Vec<f64> = region.free.iter().map(|range| known[range.at]).collect();

        // Penalize them by the multipliers of their linear program, if that lowers the bound.
        let count = problem.feasible.constraints().len();
        if count > 0
            && gains.iter().all(|gain| gain.is_finite())
            && region.choose(constant, &gains).bound.is_finite()
        {
            let polytope = region.polytope(&problem.feasible);
            let mut projection = Projection::on_all(&polytope, Cardinality::Ignored);
            let (_, multipliers) = projection.maximum(&gains, &|| problem.should_stop());
            problem.spend(projection.work);
            let penalty = polytope.penalty(&multipliers[..count]);
            let reduced: Vec<f64> =
                gains.iter().zip(penalty.gradient).map(|(gain, slope)| gain - slope).collect();
            if region.choose(constant + penalty.most, &reduced).bound < region.choose(constant, &gains).bound
            {
                constant += penalty.most;
                gains = reduced;
            }
        }

        let mut point = vec![0.0; gains.len()];
        for index in region.choose(constant, &gains).chosen {
            point[index] = 1.0;
        }
        Ok(Some(Plane { constant, gains, point, errors: Vec::new() }))
    }
}

impl Relaxation for OnAmounts {
    fn plane(&mut self, request: Request<'_>, _multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let (elements, objective) = region.shifted(problem, problem.objective().clone());
        let within = problem.on_amounts(objective, &elements, region.polytope(&problem.feasible));

        // Take the multipliers, and the point, from a short ascent within the region.
        let count = problem.feasible.constraints().len();
        let mut multipliers = vec![0.0; within.feasible.constraints().len()];
        let mut point = None;
        if count > 0 {
            let start: Vec<Member> = region.guesses().iter().enumerate().map(Member::from).collect();
            let ascent = Ascent::new(&within, Cardinality::Ignored, MULTIPLIER_TOLERANCE, MULTIPLIER_STEPS);
            if let Some(solution) = ascent.on_support(&start)? {
                point = Some(Member::dense(&solution.members, elements.len()));
                multipliers = solution.multipliers;
            }
        }

        // Each coordinate's gain is its best step in the penalized objective.
        let penalty = within.feasible.penalty(&multipliers[..count]);
        let penalized = within.under_k(within.less(penalty.gradient));
        let steps = penalized.singletons()?;
        let constant = penalized.value(&[])? + penalty.most;
        let gains: Vec<f64> = steps.iter().map(|step| step.upper_bound.max(0.0)).collect();
        let best_amounts =
            || steps.iter().map(|step| if step.value > 0.0 { step.argument } else { 0.0 }).collect();
        let point = point.unwrap_or_else(best_amounts);

        // The plane ignores how coordinates diminish each other's gains, which is most for wide ranges that gain much.
        // A concave objective has tangent planes instead, which need no narrower ranges.
        let mut errors = Vec::new();
        if !problem.objective().properties().is_concave_with_gradient() {
            let mean_gain = gains.iter().sum::<f64>() / gains.len() as f64 + f64::MIN_POSITIVE;
            for (range, gain) in region.free.iter().zip(&gains) {
                errors.push(range.width() * (gain + LEAST_ERROR_SHARE * mean_gain));
            }
        }

        problem.absorb(&penalized);
        problem.absorb(&within);
        problem.spend(SET_UP);
        Ok(Some(Plane { constant, gains, point, errors }))
    }
}
