//! With a gradient on very many coordinates, projected L-BFGS on the function itself does most of the way.

use super::goal::{Goal, Reached};
use super::sampler::{Sampler, Valued};
use crate::error::Result;
use crate::feasible::Projection;
use crate::solvers::continuous::lbfgs::ProjectedLbfgs;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction};

/// It goes well within the goal's gap, so that the ascent after it only confirms that.
const SHARE_OF_THE_GAP: f64 = 0.3;

/// The function itself on some coordinates, with the caller's gradient.
struct OnCoordinates<'a, 's, 'p> {
    sampler: &'a mut Sampler<'s, 'p>,
    coordinates: &'a [usize],
}

impl OnCoordinates<'_, '_, '_> {
    fn widened(&self, amounts: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.sampler.len()];
        for (&at, &amount) in self.coordinates.iter().zip(amounts) {
            x[at] = amount;
        }
        x
    }
}

impl SmoothFunction for OnCoordinates<'_, '_, '_> {
    fn evaluate(&mut self, amounts: &[f64]) -> Result<Evaluation> {
        let Valued { x, value } = self.sampler.at(self.widened(amounts))?;
        let slopes = if value.is_finite() { self.sampler.gradient(&x)? } else { vec![0.0; x.len()] };
        Ok(Evaluation { value, gradient: self.coordinates.iter().map(|&at| slopes[at]).collect() })
    }
}

pub(super) fn ascend(sampler: &mut Sampler<'_, '_>, goal: Goal<'_>, reached: &mut Reached) -> Result<()> {
    let projection = Projection::new(&sampler.problem.feasible, goal.coordinates, goal.cardinality);
    let start: Vec<f64> = goal.coordinates.iter().map(|&at| reached.point.x[at]).collect();
    let mut function = OnCoordinates { sampler, coordinates: goal.coordinates };
    let Some(mut solver) = ProjectedLbfgs::new(&mut function, projection, &start, &reached.multipliers)?
    else {
        return Ok(());
    };
    for _ in 0..goal.most_steps {
        if solver.gap() <= SHARE_OF_THE_GAP * goal.gap * solver.value.abs() || !solver.step(&mut function)? {
            break;
        }
    }
    if solver.value > reached.point.value {
        reached.point = Valued { x: function.widened(&solver.x), value: solver.value };
        reached.multipliers = solver.multipliers;
    }
    Ok(())
}
