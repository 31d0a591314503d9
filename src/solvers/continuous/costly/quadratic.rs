//! The quadratic model of one step, which projected L-BFGS maximizes for no call.

use super::curvature::Curvature;
use super::sampler::Sampler;
use crate::error::Result;
use crate::feasible::Projection;
use crate::simd::dot;
use crate::solvers::continuous::lbfgs::ProjectedLbfgs;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction};

/// The model is maximized until its own gap is this share of the function's, or for so many steps.
const MODEL_ACCURACY: f64 = 1e-3;
const MODEL_STEPS: usize = 300;

/// slopes·s − ½·sᵀB·s, for the step s from x.
pub(super) struct Quadratic<'q> {
    pub x: &'q [f64],
    pub slopes: &'q [f64],
    pub curvature: Curvature,
}

impl Quadratic<'_> {
    pub fn maximize(
        &mut self,
        sampler: &Sampler<'_, '_>,
        projection: Projection,
        multipliers: &[f64],
    ) -> Result<Option<ProjectedLbfgs>> {
        let Some(mut solver) = ProjectedLbfgs::new(self, projection, self.x, multipliers)? else {
            return Ok(None);
        };
        for _ in 0..MODEL_STEPS {
            sampler.problem.check_stop()?;
            if !solver.step(self)? || solver.gap() <= MODEL_ACCURACY * self.gap(&solver) {
                break;
            }
        }
        Ok(Some(solver))
    }

    /// How far the plane of the slopes rises from x, by the solver's multipliers.
    pub fn gap(&self, solver: &ProjectedLbfgs) -> f64 {
        solver.projection.bound(self.slopes) - dot(self.slopes, self.x)
    }
}

/// The model's value at the solver's point. Near the top that is lost in the rounding of the constraints, which the
/// Lagrangian's value is not.
pub(super) fn model_gain(quadratic: &Quadratic<'_>, solver: &ProjectedLbfgs, penalties: &[f64]) -> f64 {
    let step: Vec<f64> = solver.x.iter().zip(quadratic.x).map(|(to, from)| to - from).collect();
    solver.value.max(solver.value - dot(penalties, &step))
}

impl SmoothFunction for Quadratic<'_> {
    fn evaluate(&mut self, y: &[f64]) -> Result<Evaluation> {
        let step: Vec<f64> = y.iter().zip(self.x).map(|(y, x)| y - x).collect();
        let fall = self.curvature.times(&step);
        let value = dot(self.slopes, &step) - 0.5 * dot(&step, &fall);
        Ok(Evaluation {
            value,
            gradient: self.slopes.iter().zip(fall).map(|(slope, fall)| slope - fall).collect(),
        })
    }

    fn curvatures(&mut self, _y: &[f64]) -> Option<Vec<f64>> {
        Some(self.curvature.diagonal.clone())
    }
}
