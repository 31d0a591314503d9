//! One step of an ascent: the top of the quadratic model, and whether going there would gain more than noise.

use super::{Ascent, Learnt};
use crate::error::Result;
use crate::simd::dot;
use crate::solvers::continuous::costly::curve::Slopes;
use crate::solvers::continuous::costly::differences::variation;
use crate::solvers::continuous::costly::line_search::SHY_SHARE;
use crate::solvers::continuous::costly::quadratic::{Quadratic, model_gain};
use crate::solvers::continuous::costly::sampler::between;
use crate::solvers::continuous::costly::walls;

/// A gap that differences estimate must be within this share of the goal, which leaves room for a plane's margins.
const SHARE_FOR_DIFFERENCES: f64 = 0.3;
/// A plane's own gap must be within this share. The caller's gradient is a plane.
const SHARE_FOR_A_PLANE: f64 = 0.9;
/// A gap is a share of the value, or of so many times its variation if a large constant hides that.
const MOST_VARIATIONS: f64 = 30.0;
/// A slope is off by its own noise and by the step that the last one's has caused: usually this share of its largest error.
const USUAL_ERROR: f64 = 0.6;
/// With the best step of a difference, its noise and its bias each cost a coordinate about this share of a gain's error.
const LEAST_GAIN_OF_NOISE: f64 = 0.15;
/// What a step leaves of an amount is rounding if it is below this share. Differences of that size would measure nothing.
const RESIDUE: f64 = 1e-12;

/// The top of the model.
pub(super) struct Step {
    pub target: Vec<f64>,
    /// The rise towards it by the slopes alone.
    pub slope: f64,
    /// The rise by the model.
    pub gain: f64,
    /// How far the plane of the slopes rises on the working set.
    pub gap: f64,
    /// The gap at which the point counts as stationary.
    pub aim: f64,
    /// What gaps are shares of: the value, unless a large constant hides its variation.
    pub size: f64,
    /// Aᵀλ of the working set, k's part included.
    pub penalties: Vec<f64>,
    /// The gain and the gap that the errors of the slopes would show by themselves.
    gain_of_noise: f64,
    gap_of_noise: f64,
}

impl Ascent<'_, '_, '_> {
    /// `None` if the polytope cannot be projected onto.
    pub(super) fn top_of_the_model(
        &mut self,
        learnt: &Learnt,
        keeps_off_walls: bool,
    ) -> Result<Option<Step>> {
        let Learnt { gradient, working, is_steep } = learnt;
        let on_working = |all: &[f64]| -> Vec<f64> { working.iter().map(|&at| all[at]).collect() };
        // A separable model's curves know their own walls. Only a step to 0 itself is cut short for them.
        let is_scaled = keeps_off_walls && self.model.is_coupled();

        // A coordinate ends its step where its slope is its penalty. So solve twice: the first time finds the penalties.
        let mut projection = self.projection(working);
        let mut penalties = projection.penalties();
        let x = on_working(&gradient.x);
        let slopes = on_working(&gradient.slopes);
        let mut quadratic;
        let mut solver;
        let mut solves = 0;
        loop {
            let mut of_the_step: Vec<Slopes> = gradient.slopes.iter().copied().map(Slopes::at).collect();
            for (&at, &penalty) in working.iter().zip(&penalties).filter(|(_, penalty)| **penalty > 0.0) {
                of_the_step[at].to = penalty;
            }
            let mut curvature = self.model.on(working, &of_the_step);
            if is_scaled {
                for (place, entry) in curvature.diagonal.iter_mut().enumerate() {
                    *entry += walls::added_curvature(x[place], slopes[place] - penalties[place]);
                }
            }
            quadratic = Quadratic { x: &x, slopes: &slopes, curvature };
            let Some(solved) = quadratic.maximize(self.sampler, projection, &self.reached.multipliers)?
            else {
                return Ok(None);
            };
            solver = solved;
            self.reached.multipliers.clone_from(&solver.multipliers);
            penalties = solver.projection.penalties();
            solves += 1;
            if solves == 2 || penalties.iter().all(|&penalty| penalty <= 0.0) {
                break;
            }
            projection = solver.projection;
        }
        let diagonal = &quadratic.curvature.diagonal;
        self.variation = self.variation_at(&x, &slopes, diagonal);

        // Widen the top to all coordinates.
        let mut target = self.reached.point.x.clone();
        let mut slope = 0.0;
        for (place, &at) in working.iter().enumerate() {
            target[at] = if solver.x[place] > RESIDUE * x[place] { solver.x[place] } else { 0.0 };
            slope += slopes[place] * (solver.x[place] - x[place]);
        }
        let gain_of_noise = self.gain_of_noise(learnt, &target, diagonal);

        // Stop short of walls.
        if keeps_off_walls {
            let from = &self.reached.point.x;
            let too_little = if is_scaled { 1.0 - SHY_SHARE } else { 0.0 };
            let share = walls::share_short_of_zero(from, &target, too_little);
            if share < 1.0 {
                target = between(from, &target, share);
                slope *= share;
            }
        }

        let size = self.reached.point.value.abs().min(MOST_VARIATIONS * self.variation);
        let share_of_the_goal =
            if self.sampler.has_gradient { SHARE_FOR_A_PLANE } else { SHARE_FOR_DIFFERENCES };
        Ok(Some(Step {
            target,
            slope,
            gain: model_gain(&quadratic, &solver, &penalties),
            gap: if *is_steep { f64::INFINITY } else { quadratic.gap(&solver) },
            aim: share_of_the_goal * self.goal.gap * size,
            size,
            penalties,
            gain_of_noise,
            gap_of_noise: dot(&gradient.errors, &gradient.x),
        }))
    }

    /// Roughly how much F changes between x and 0. At a peak the slopes show none of that, but the curvature does. On a
    /// plateau only the rise since the start does.
    fn variation_at(&self, x: &[f64], slopes: &[f64], curvatures: &[f64]) -> f64 {
        let value = self.reached.point.value;
        let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
        let by_curvature = dot(curvatures, &squares);
        let by_the_rise = value - self.first_value;
        let unseen_by_slopes = by_curvature.max(by_the_rise).min(value.abs());
        variation(slopes, x).max(unseen_by_slopes).max(self.reached.lead.unwrap_or(0.0))
    }

    /// A slope's error e moves its amount by e over the curvature, and shows a gain of half e times that. Where F is
    /// linear there is no curvature, so the move counts only up to the amount's own size.
    fn gain_of_noise(&self, learnt: &Learnt, target: &[f64], curvatures: &[f64]) -> f64 {
        let Learnt { gradient, working, .. } = learnt;
        let least_of_each =
            if self.sampler.has_gradient { 0.0 } else { LEAST_GAIN_OF_NOISE * self.error_of_a_gain() };
        let mut gain = 0.0;
        for (&at, curvature) in working.iter().zip(curvatures) {
            if target[at] > 0.0 && target[at] < 1.0 {
                let error = USUAL_ERROR * gradient.errors[at];
                let moved = (error / curvature).min(gradient.x[at].max(target[at]));
                gain += (0.5 * error * moved).max(least_of_each);
            }
        }
        gain
    }

    /// Whether a plane with this highest value puts the point within the goal's gap.
    pub(super) fn is_proven(&self, step: &Step, top_of_the_plane: f64) -> bool {
        top_of_the_plane - self.reached.point.value <= SHARE_FOR_A_PLANE * self.goal.gap * step.size
    }

    /// Whether the last step has gained only noise, and this one promises no more.
    pub(super) fn is_all_noise(&self, step: &Step, last_gain: Option<f64>, ends_in_a_plane: bool) -> bool {
        let has_gained_only_noise = last_gain.is_some_and(|gain| gain <= step.gain_of_noise);
        let is_the_gap_noise = step.gap <= step.gap_of_noise;
        // Near walls, the steps that close a plane's gap gain next to nothing.
        let is_judged_by_gain = !(self.model.has_met_a_wall && ends_in_a_plane);
        let is_the_gain_noise = is_judged_by_gain && step.gain <= step.gain_of_noise;
        has_gained_only_noise && (is_the_gap_noise || is_the_gain_noise)
    }
}
