//! Sequential quadratic programming, for as few calls as may be.
//!
//! - Needs: a feasible start with a finite value. The gradient is the caller's, or else from differences.
//! - Gives: a stationary point with its multipliers, and for a concave function a bound from the plane there.
//! - Costs: for each step one gradient, and mostly one value.
//!
//! Each step maximizes the quadratic model over the polytope, and backtracks along the segment to that point. Differences
//! are taken only along a *working set*: the coordinates that are in use or would like to be. The others are looked at
//! again every few steps, and before the end.

use std::rc::Rc;

use super::bundle;
use super::curvature::{Curvature, CurvatureModel, halfway};
use super::differences::{self, Gradient, Plane, Wanted, variation};
use super::sampler::{Sampler, Valued};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::simd::dot;
use crate::solvers::continuous::lbfgs::ProjectedLbfgs;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction, made_finite};

/// The estimated gap must be within this share of the goal, which leaves room for a plane's margins: with differences,
/// and with the caller's gradient.
const SHARE_FOR_DIFFERENCES: f64 = 0.3;
const SHARE_FOR_A_GRADIENT: f64 = 0.9;
/// Within this many times of that, the next gradient may be the last, and is taken so that it gives a plane.
const NEARLY_THERE: f64 = 30.0;
/// A gap is a share of the value, or of so many times its variation if a large constant hides that.
const MOST_VARIATIONS: f64 = 30.0;
/// All coordinates are looked at after so many steps on a working set.
const STEPS_ON_A_WORKING_SET: usize = 5;
/// An ascent has stalled after so many steps that neither halve the gap nor gain this share of it: with differences,
/// and with a gradient.
const PATIENCE: [usize; 2] = [8, 20];
const USEFUL_SHARE_OF_THE_GAP: f64 = 0.02;
/// An ascent cannot beat a value that is further off than so many predicted gains.
const OPTIMISM: f64 = 2.0;

/// The model is maximized until its own gap is this share of the function's, or for so many steps.
const MODEL_ACCURACY: f64 = 1e-3;
const MODEL_STEPS: usize = 300;
/// With a gradient on more coordinates than this, the model would take longer than most calls. L-BFGS then runs first.
const MOST_MODELLED: usize = 1000;

/// Armijo's condition, and the range of a backtrack to the top of a fitted parabola.
const SUFFICIENT_RISE: f64 = 1e-3;
const BACKTRACKS: (f64, f64) = (0.1, 0.5);
const MOST_BACKTRACKS: usize = 8;
/// Where a full step ends at −∞ or at an infinite slope, as on the boundary of a logarithm, it goes this share of the way.
const SHY_SHARE: f64 = 0.9;
/// A slope counts as infinite if it is this many times the steepest of the step before.
const WALL: f64 = 30.0;

#[derive(Clone, Copy)]
pub(crate) struct Goal<'g> {
    /// Those that may be non-zero, ascending.
    pub coordinates: &'g [usize],
    pub cardinality: Cardinality,
    /// As a share of the value.
    pub gap: f64,
    pub most_steps: usize,
    /// The ascent gives up once it cannot expect to pass this.
    pub to_beat: f64,
    /// Whether it is to end in a plane, and to go on past kinks.
    pub is_final: bool,
}

#[derive(Clone)]
pub(crate) struct Reached {
    pub point: Valued,
    /// The constraints', and perhaps one for k after them.
    pub multipliers: Vec<f64>,
    /// The latest of each coordinate that has had one, and NaN for the others.
    pub slopes: Vec<f64>,
    /// The latest on all the goal's coordinates.
    pub plane: Option<Plane>,
    /// If the function is concave: at least the maximum on those coordinates.
    pub bound: f64,
    pub is_settled: bool,
}

/// `reached` has the start, and is kept up to date, so that the caller has it after a stop too.
pub(crate) fn ascend(
    sampler: &mut Sampler<'_, '_>,
    model: &mut CurvatureModel,
    goal: Goal<'_>,
    reached: &mut Reached,
) -> Result<()> {
    reached.plane = None;
    reached.bound = f64::INFINITY;
    reached.is_settled = goal.coordinates.is_empty();
    if reached.is_settled {
        return Ok(());
    }
    if sampler.has_gradient && goal.coordinates.len() > MOST_MODELLED {
        by_lbfgs(sampler, goal, reached)?;
    }
    let mut ascent = Ascent { sampler, model, goal, reached, planes: Vec::new(), variation: 0.0 };
    ascent.run()?;

    // What stalls an ascent on a concave function is noise that nobody has looked for yet, or a kink.
    if goal.is_final && !ascent.reached.is_settled && ascent.sampler.measure_noise()? {
        ascent.run()?;
    }
    let Ascent { planes, .. } = ascent;
    if reached.is_settled || !goal.is_final {
        return Ok(());
    }
    let may_be_concave = sampler.problem.objective().properties().concave || !model.has_seen_convexity;
    if may_be_concave && sampler.noise.undeclared().is_none() {
        bundle::ascend(sampler, goal, planes, reached)?;
    }
    Ok(())
}

impl Reached {
    pub fn at(point: Valued) -> Self {
        let slopes = vec![f64::NAN; point.x.len()];
        Self { point, multipliers: Vec::new(), slopes, plane: None, bound: f64::INFINITY, is_settled: false }
    }

    /// Aᵀλ, without the multiplier of k.
    pub fn penalties(&self, sampler: &Sampler<'_, '_>) -> Vec<f64> {
        let set = &sampler.problem.feasible;
        let mut multipliers = self.multipliers.clone();
        multipliers.resize(set.constraints().len(), 0.0);
        set.penalty_gradient(&multipliers)
    }
}

struct Ascent<'a, 's, 'p> {
    sampler: &'a mut Sampler<'s, 'p>,
    model: &'a mut CurvatureModel,
    goal: Goal<'a>,
    reached: &'a mut Reached,
    /// All that it has made.
    planes: Vec<Plane>,
    /// Roughly how much F changes between the point and 0. It is 0 until there are slopes.
    variation: f64,
}

/// The top of the model.
struct Step {
    target: Vec<f64>,
    /// The rise towards it by the slopes alone, and by the model.
    slope: f64,
    gain: f64,
    /// What the errors of the slopes would promise by themselves.
    gain_of_noise: f64,
    /// How far the plane of the slopes rises on the working set.
    gap: f64,
    /// Aᵀλ of the working set, k's part included.
    penalties: Vec<f64>,
}

impl Ascent<'_, '_, '_> {
    fn run(&mut self) -> Result<()> {
        let all = self.goal.coordinates;
        let has_gradient = self.sampler.has_gradient;
        let share = if has_gradient { SHARE_FOR_A_GRADIENT } else { SHARE_FOR_DIFFERENCES };
        let mut working = all.to_vec();
        let mut previous: Option<Valued> = None;
        let mut is_nearly_there = false;
        let mut least_gap = f64::INFINITY;
        let mut idle_steps = 0;
        let mut failures = 0;

        for number in 1..=self.goal.most_steps {
            // Find the slopes. Next to one that is all but infinite no model holds, so step back from it.
            let is_whole = working.len() == all.len();
            let wanted = if is_whole && is_nearly_there && self.goal.is_final {
                Wanted::Plane
            } else {
                Wanted::Slopes
            };
            let mut gradient = self.gradient(&working, wanted)?;
            if self.has_met_a_wall(&gradient, &working)
                && let Some(previous) = previous.take()
            {
                let shy = self.sampler.at(between(&previous.x, &self.reached.point.x, SHY_SHARE))?;
                if shy.value > previous.value {
                    self.reached.point = shy;
                    gradient = self.gradient(&working, wanted)?;
                }
            }
            let plane = gradient.plane.take();
            let Some(step) = self.top_of_the_model(gradient, &working)? else { break };
            if is_whole && let Some(plane) = plane {
                self.bound_by(plane);
            }

            // See how far there is to go.
            let point = self.reached.point.clone();
            let aim = share * self.goal.gap * point.value.abs().min(MOST_VARIATIONS * self.variation);
            let is_stationary = step.gap <= aim || step.gain <= step.gain_of_noise;
            is_nearly_there = is_stationary || step.gap <= NEARLY_THERE * aim;
            let has_all_it_needs =
                is_whole && (has_gradient || wanted == Wanted::Plane || !self.goal.is_final);
            if is_stationary && has_all_it_needs {
                self.reached.is_settled = true;
                return self.take_last_step(step);
            }
            if point.value + OPTIMISM * step.gain < self.goal.to_beat {
                break;
            }

            // Move.
            match self.line_search(&step, if is_stationary { 1 } else { MOST_BACKTRACKS })? {
                Some(next) => {
                    previous = Some(std::mem::replace(&mut self.reached.point, next));
                    failures = 0;
                }
                None if is_stationary => {}
                None => {
                    self.model.forget_pairs();
                    failures += 1;
                }
            }
            let gain = self.reached.point.value - point.value;
            idle_steps += 1;
            if step.gap < 0.5 * least_gap || gain > USEFUL_SHARE_OF_THE_GAP * step.gap {
                idle_steps = 0;
                least_gap = step.gap;
            }
            if failures > 1 || idle_steps > PATIENCE[usize::from(has_gradient)] {
                break;
            }

            // Choose the next working set.
            if has_gradient || is_stationary || failures > 0 || number % STEPS_ON_A_WORKING_SET == 0 {
                working = all.to_vec();
            } else {
                let Reached { point: next, slopes, .. } = &*self.reached;
                let is_wanted = |place: &usize| {
                    let at = working[*place];
                    next.x[at] > 0.0 || point.x[at] > 0.0 || slopes[at] > step.penalties[*place]
                };
                working = (0..working.len()).filter(is_wanted).map(|place| working[place]).collect();
            }
        }
        Ok(())
    }

    /// Whether a slope is far steeper than any before it, as at 0 under a root. Differences cannot see so steep a slope,
    /// and could not afford to be taken again.
    fn has_met_a_wall(&self, gradient: &Gradient, working: &[usize]) -> bool {
        let steepest = |slopes: &[f64]| working.iter().map(|&at| slopes[at].abs()).fold(0.0, f64::max);
        let now = steepest(&gradient.slopes);
        now.is_infinite() || (self.sampler.has_gradient && now > WALL * steepest(&self.reached.slopes))
    }

    /// If the calls that are left do not reach, as many coordinates are measured as leave one for a step.
    fn gradient(&mut self, working: &[usize], mut wanted: Wanted) -> Result<Gradient> {
        let point = &self.reached.point;
        let affordable = self.sampler.calls_left().saturating_sub(1).max(1);
        let mut measured = working.to_vec();
        if affordable < working.len() + 2 {
            wanted = Wanted::Slopes;
            measured.sort_by(|&a, &b| point.x[b].total_cmp(&point.x[a]));
            measured.truncate(affordable);
        }
        let variation = if self.variation > 0.0 { self.variation } else { point.value.abs() };
        differences::gradient(self.sampler, point, &measured, variation, wanted)
    }

    /// `None` if no slope is known, or the polytope cannot be projected onto.
    fn top_of_the_model(&mut self, mut gradient: Gradient, working: &[usize]) -> Result<Option<Step>> {
        let on_working = |all: &[f64]| -> Vec<f64> { working.iter().map(|&at| all[at]).collect() };
        let mut projection = Projection::new(&self.sampler.problem.feasible, working, self.goal.cardinality);
        projection.set_multipliers(&self.reached.multipliers);
        let mut penalties = projection.penalties();

        // A slope that could not be measured is taken to be the one at which its coordinate would stay.
        let known: Vec<f64> =
            on_working(&gradient.slopes).into_iter().filter(|slope| slope.is_finite()).collect();
        if known.is_empty() {
            return Ok(None);
        }
        let mean = known.iter().sum::<f64>() / known.len() as f64;
        for (&at, &penalty) in working.iter().zip(&penalties) {
            if gradient.slopes[at].is_nan() {
                gradient.slopes[at] = if self.reached.multipliers.is_empty() { mean } else { penalty };
            }
        }
        let is_steep = working.iter().any(|&at| gradient.slopes[at].is_infinite());
        gradient.slopes = made_finite(gradient.slopes);
        let gradient = Rc::new(gradient);
        self.model.learn(&gradient);
        for (latest, &slope) in self.reached.slopes.iter_mut().zip(&gradient.slopes) {
            if !slope.is_nan() {
                *latest = slope;
            }
        }

        // A coordinate ends its step where its slope is its penalty. So solve twice: the first time finds the penalties.
        let x = on_working(&gradient.x);
        let slopes = on_working(&gradient.slopes);
        let mut quadratic;
        let mut solver;
        let mut solves = 0;
        loop {
            let mut halfway_slopes = gradient.slopes.clone();
            for (&at, &penalty) in working.iter().zip(&penalties).filter(|(_, penalty)| **penalty > 0.0) {
                halfway_slopes[at] = halfway(gradient.slopes[at], penalty);
            }
            quadratic =
                Quadratic { x: &x, slopes: &slopes, curvature: self.model.on(working, &halfway_slopes) };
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

        // Judge the step.
        let diagonal = &quadratic.curvature.diagonal;
        let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
        self.variation =
            variation(&slopes, &x).max(dot(diagonal, &squares).min(self.reached.point.value.abs()));
        let mut target = self.reached.point.x.clone();
        let mut slope = 0.0;
        let mut gain_of_noise = 0.0;
        for (place, &at) in working.iter().enumerate() {
            target[at] = solver.x[place];
            slope += slopes[place] * (solver.x[place] - x[place]);
            if target[at] > 0.0 && target[at] < 1.0 {
                // The usual error of a slope is about a third of its largest.
                gain_of_noise += 0.5 * (gradient.errors[at] / 3.0).powi(2) / diagonal[place];
            }
        }
        let gap = if is_steep { f64::INFINITY } else { quadratic.gap(&solver) };
        let gain = model_gain(&quadratic, &solver, &penalties);
        Ok(Some(Step { target, slope, gain, gain_of_noise, gap, penalties }))
    }

    fn bound_by(&mut self, plane: Plane) {
        let Goal { coordinates, cardinality, .. } = self.goal;
        if let Some(slopes) = plane.slopes_on(coordinates) {
            let mut projection = Projection::new(&self.sampler.problem.feasible, coordinates, cardinality);
            projection.set_multipliers(&self.reached.multipliers);
            self.reached.bound = self.reached.bound.min(plane.intercept + projection.bound(&slopes));
            if self.goal.is_final {
                self.planes.push(plane.clone());
            }
        }
        self.reached.plane = Some(plane);
    }

    /// The last gradient is paid for, so its step is tried, unless it could gain only rounding.
    fn take_last_step(&mut self, step: Step) -> Result<()> {
        let value = self.reached.point.value;
        let is_worth_a_call = step.gain > crate::rounding::EVALUATION_ERROR * value.abs();
        if is_worth_a_call && !self.sampler.has_gradient && self.sampler.calls_left() > 0 {
            let last = self.sampler.at(step.target)?;
            if last.value > value {
                self.reached.point = last;
            }
        }
        Ok(())
    }

    /// A higher point on the way to the step's target. Where the rise would be lost in the noise, the slopes are trusted.
    fn line_search(&mut self, step: &Step, most_trials: usize) -> Result<Option<Valued>> {
        let from = &self.reached.point;
        let error = 2.0 * self.sampler.noise.error(from.value.abs() + self.variation);
        let mut share = 1.0;
        for _ in 0..most_trials {
            let x = if share == 1.0 { step.target.clone() } else { between(&from.x, &step.target, share) };
            if x == from.x {
                break;
            }
            let trial = self.sampler.at(x)?;
            let promised = share * step.slope;
            let rise = trial.value - from.value;
            let least_rise =
                if share == 1.0 && promised <= error { -error } else { SUFFICIENT_RISE * promised };
            if rise > least_rise {
                return Ok(Some(trial));
            }
            if promised <= error {
                break;
            }
            share *= match (trial.value.is_finite(), share == 1.0) {
                (true, _) => (0.5 * promised / (promised - rise)).clamp(BACKTRACKS.0, BACKTRACKS.1),
                (false, true) => SHY_SHARE,
                (false, false) => BACKTRACKS.1,
            };
        }
        Ok(None)
    }
}

pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| (from + share * (to - from)).clamp(0.0, 1.0)).collect()
}

/// slopes·s − ½·sᵀB·s, for the step s from x.
struct Quadratic<'q> {
    x: &'q [f64],
    slopes: &'q [f64],
    curvature: Curvature,
}

impl Quadratic<'_> {
    fn maximize(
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
    fn gap(&self, solver: &ProjectedLbfgs) -> f64 {
        solver.projection.bound(self.slopes) - dot(self.slopes, self.x)
    }
}

/// The model's value at the solver's point. Near the top that is lost in the rounding of the constraints, which the
/// Lagrangian's value is not.
fn model_gain(quadratic: &Quadratic<'_>, solver: &ProjectedLbfgs, penalties: &[f64]) -> f64 {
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

fn by_lbfgs(sampler: &mut Sampler<'_, '_>, goal: Goal<'_>, reached: &mut Reached) -> Result<()> {
    let projection = Projection::new(&sampler.problem.feasible, goal.coordinates, goal.cardinality);
    let start: Vec<f64> = goal.coordinates.iter().map(|&at| reached.point.x[at]).collect();
    let mut function = OnCoordinates { sampler, coordinates: goal.coordinates };
    let Some(mut solver) = ProjectedLbfgs::new(&mut function, projection, &start, &reached.multipliers)?
    else {
        return Ok(());
    };
    for _ in 0..goal.most_steps {
        if solver.gap() <= SHARE_FOR_DIFFERENCES * goal.gap * solver.value.abs()
            || !solver.step(&mut function)?
        {
            break;
        }
    }
    if solver.value > reached.point.value {
        reached.point = Valued { x: function.widened(&solver.x), value: solver.value };
        reached.multipliers = solver.multipliers;
    }
    Ok(())
}
