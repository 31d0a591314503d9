//! Sequential quadratic programming, for as few calls as may be.
//!
//! - Needs: a feasible start with a finite value. The gradient is the caller's, or else from differences.
//! - Gives: a stationary point with its multipliers, and for a concave function a bound from the plane there.
//! - Costs: for each step one gradient, and mostly one value.
//!
//! Each step maximizes the quadratic model over the polytope, and backtracks along the segment to that point. Differences
//! are taken only along a *working set*: the coordinates that are in use or would like to be. The others are looked at
//! again every few steps, and before the end.

mod step;

use std::rc::Rc;

use self::step::Step;
use super::curvature::CurvatureModel;
use super::differences::{self, Gradient, Plane, Scale, Wanted};
use super::goal::{Goal, Reached};
use super::line_search::{Line, SHY_SHARE, StepKind};
use super::progress::Progress;
use super::sampler::{Sampler, Valued, between};
use super::{bundle, large, walls};
use crate::error::Result;
use crate::feasible::{Cardinality, Projection};
use crate::objective::Objective;
use crate::solvers::continuous::smooth_function::made_finite;

/// Within this many times of the gap that is aimed at, the next gradient may be the last, and is taken so that it gives a plane.
const NEARLY_THERE: f64 = 30.0;
/// All coordinates are looked at after so many steps on a working set.
const STEPS_ON_A_WORKING_SET: usize = 5;
/// An ascent cannot beat a value that is further off than so many predicted gains.
const OPTIMISM: f64 = 2.0;

/// With a gradient on more coordinates than this, the model would take longer than most calls. L-BFGS then runs first.
const MOST_MODELLED: usize = 1000;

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
        large::ascend(sampler, goal, reached)?;
    }
    let first_value = reached.point.value;
    let mut ascent =
        Ascent { sampler, model, goal, reached, planes: Vec::new(), first_value, variation: 0.0 };
    ascent.run()?;

    // What stalls an ascent on a concave function is noise that nobody has looked for yet, or a kink.
    if goal.is_final && !ascent.reached.is_settled && ascent.sampler.measure_noise()? {
        ascent.run()?;
    }
    if goal.is_final && ascent.reached.plane.is_none() && ascent.sampler.noise.undeclared().is_none() {
        ascent.end_in_a_plane()?;
    }
    let Ascent { planes, .. } = ascent;
    if reached.is_settled || !goal.is_final {
        return Ok(());
    }
    let may_be_concave = sampler.problem.objective().properties().concave || !model.has_seen_convexity;
    let is_too_noisy =
        sampler.noise.undeclared().is_some() || !(sampler.has_gradient || sampler.noise.is_rounding());
    if may_be_concave && !is_too_noisy {
        bundle::ascend(sampler, goal, planes, reached)?;
    }
    Ok(())
}

struct Ascent<'a, 's, 'p> {
    sampler: &'a mut Sampler<'s, 'p>,
    model: &'a mut CurvatureModel,
    goal: Goal<'a>,
    reached: &'a mut Reached,
    /// All that it has made.
    planes: Vec<Plane>,
    /// F at the start.
    first_value: f64,
    /// Roughly how much F changes between the point and 0. It is 0 until there are slopes.
    variation: f64,
}

/// Which slopes are to be found.
struct Pass {
    working: Vec<usize>,
    wanted: Wanted,
    scale: Scale,
}

/// A gradient that the model has taken in, with finite slopes on the whole working set.
struct Learnt {
    gradient: Rc<Gradient>,
    working: Vec<usize>,
    /// Whether a slope was infinite.
    is_steep: bool,
}

impl Ascent<'_, '_, '_> {
    fn run(&mut self) -> Result<()> {
        let all = self.goal.coordinates;
        let has_gradient = self.sampler.has_gradient;
        // Under noise a plane's points are too far from x for its slopes to steer by.
        let ends_in_a_plane = self.goal.is_final && !has_gradient && self.sampler.noise.is_rounding();
        let may_be_there = ends_in_a_plane && self.reached.lead.is_some();
        let wanted = if may_be_there { Wanted::Plane } else { Wanted::Slopes };
        let mut pass = Pass { working: all.to_vec(), wanted, scale: self.scale() };
        let mut previous: Option<Valued> = None;
        let mut progress = Progress::new(has_gradient);

        for number in 1..=self.goal.most_steps {
            // Find the slopes, and the top of the model.
            let size = self.size_of_values();
            self.sampler.follow_the_noise(&self.reached.point, size)?;
            let mut gradient = self.gradient_off_walls(&pass, previous.take())?;
            let is_whole = pass.working.len() == all.len();
            let plane = gradient.plane.take();
            let Some(learnt) = self.learn(gradient, &pass.working) else { break };
            let Some(step) = self.top_of_the_model(&learnt, self.model.has_met_a_wall)? else { break };
            let top_of_the_plane = match plane {
                Some(plane) if is_whole => self.bound_by(plane),
                _ => f64::INFINITY,
            };

            // See how far there is to go.
            let point = self.reached.point.clone();
            let is_proven = self.is_proven(&step, top_of_the_plane);
            let is_all_noise = self.is_all_noise(&step, progress.last_gain, ends_in_a_plane);
            let is_stationary = is_proven || step.gap <= step.aim || is_all_noise;
            let has_all_it_needs = is_whole && (pass.wanted == Wanted::Plane || !ends_in_a_plane);
            if is_stationary && has_all_it_needs {
                self.reached.is_settled = is_proven || !self.is_held_by_a_kink(&step, &progress);
                return self.take_last_step(&learnt, step);
            }
            if point.value + OPTIMISM * step.gain < self.goal.to_beat {
                break;
            }

            // Plan the next pass. If the step is expected to be full, its value shares that pass's batch.
            let is_time_for_all = has_gradient || is_stationary || number % STEPS_ON_A_WORKING_SET == 0;
            pass.working =
                if is_time_for_all { all.to_vec() } else { self.working_set(&pass.working, &step) };
            // A plane lifts small amounts, so near walls its slopes are not the point's and cannot steer.
            let may_steer_by_a_plane = !self.model.has_met_a_wall;
            let is_nearly_there =
                is_stationary || (may_steer_by_a_plane && step.gap <= NEARLY_THERE * step.aim);
            let is_last = ends_in_a_plane && is_nearly_there && pass.working.len() == all.len();
            pass.wanted = if is_last { Wanted::Plane } else { Wanted::Slopes };
            pass.scale = self.scale();
            let can_afford_a_miss =
                self.sampler.calls_left() > 2 * all.len() && !self.sampler.has_met_undefined;
            let looks_ahead = progress.expects_a_full_step() && can_afford_a_miss && !has_gradient;
            if looks_ahead && !is_stationary && self.goal.is_final {
                self.gradient(&step.target, &pass)?;
            }

            // Move.
            let error = self.error_of_a_gain();
            let line = Line { from: &point, target: &step.target, slope: step.slope, error };
            match line.search(self.sampler, is_stationary)? {
                Some((next, kind)) => {
                    progress.note_step(kind, next.value - point.value - error, step.gap, step.size);
                    previous = Some(std::mem::replace(&mut self.reached.point, next));
                }
                None if is_stationary => progress.note_step(StepKind::Kinked, 0.0, step.gap, step.size),
                None => {
                    self.model.forget_pairs();
                    pass.working = all.to_vec();
                    progress.note_failure();
                }
            }
            if self.model.has_met_a_wall {
                progress.allow_for_walls();
            }
            if progress.has_stalled() {
                break;
            }
        }
        Ok(())
    }

    /// Whether a point that looks stationary lies on a kink, where it need not be.
    fn is_held_by_a_kink(&self, step: &Step, progress: &Progress) -> bool {
        if !self.goal.is_final || !self.sampler.noise.is_rounding() {
            return false;
        }
        // Steps shrink onto a kink until they gain only rounding, just as at a peak. But an exact gradient stays steep.
        if self.sampler.has_gradient {
            return progress.has_met_a_kink && step.gap > NEARLY_THERE * step.aim;
        }
        // A plane from differences touches a smooth function. At a kink it mixes the slopes of both sides, and passes above.
        let rise = self.reached.point.value - self.first_value;
        let touching = NEARLY_THERE * self.goal.gap * step.size.max(self.variation).max(rise);
        let clearance = self.reached.plane.as_ref().map_or(0.0, Plane::clearance);
        clearance > touching && !self.model.has_met_a_wall
    }

    fn size_of_values(&self) -> f64 {
        self.reached.point.value.abs() + self.variation
    }

    fn error_of_a_gain(&self) -> f64 {
        2.0 * self.sampler.noise.error(self.size_of_values())
    }

    fn scale(&self) -> Scale {
        Scale::of(self.reached.point.value, self.variation)
    }

    /// Those of the last one that are in use before or after the step, or would like to be.
    fn working_set(&self, last: &[usize], step: &Step) -> Vec<usize> {
        let Reached { point, slopes, .. } = &*self.reached;
        let is_wanted = |&(&at, &penalty): &(&usize, &f64)| {
            step.target[at] > 0.0 || point.x[at] > 0.0 || slopes[at] > penalty
        };
        last.iter().zip(&step.penalties).filter(is_wanted).map(|(&at, _)| at).collect()
    }

    /// The gradient at the point. At a wall no model holds, so it first steps back from one.
    fn gradient_off_walls(&mut self, pass: &Pass, previous: Option<Valued>) -> Result<Gradient> {
        let x = self.reached.point.x.clone();
        let gradient = self.gradient(&x, pass)?;
        let Some(previous) = previous else { return Ok(gradient) };
        if !walls::is_at_a_wall(&gradient, &self.reached.slopes, &pass.working) {
            return Ok(gradient);
        }
        self.model.has_met_a_wall = true;
        let shy = self.sampler.at(between(&previous.x, &x, SHY_SHARE))?;
        if shy.value <= previous.value {
            return Ok(gradient);
        }
        self.reached.point = shy.clone();
        self.gradient(&shy.x, pass)
    }

    /// If the calls that are left do not reach, as many coordinates are measured as leave one for a step.
    fn gradient(&mut self, x: &[f64], pass: &Pass) -> Result<Gradient> {
        // A relaxed point takes one more call to be made feasible.
        let spare = if self.goal.cardinality == Cardinality::Ignored { 1 } else { 2 };
        let affordable = self.sampler.calls_left().saturating_sub(spare).max(1);
        let mut measured = pass.working.clone();
        let mut wanted = pass.wanted;
        if affordable < measured.len() + 2 {
            wanted = Wanted::Slopes;
            measured.sort_by(|&a, &b| x[b].total_cmp(&x[a]));
            measured.truncate(affordable);
        }
        differences::gradient(self.sampler, x, &measured, pass.scale, wanted)
    }

    /// Onto the polytope's part on some coordinates, with the latest multipliers.
    fn projection(&self, coordinates: &[usize]) -> Projection {
        let mut projection =
            Projection::new(&self.sampler.problem.feasible, coordinates, self.goal.cardinality);
        projection.set_multipliers(&self.reached.multipliers);
        projection
    }

    /// `None` if no slope is known.
    fn learn(&mut self, mut gradient: Gradient, working: &[usize]) -> Option<Learnt> {
        // A slope that could not be measured is taken to be the one at which its coordinate would stay.
        let known: Vec<f64> =
            working.iter().map(|&at| gradient.slopes[at]).filter(|slope| slope.is_finite()).collect();
        if known.is_empty() {
            return None;
        }
        let mean = known.iter().sum::<f64>() / known.len() as f64;
        for (&at, penalty) in working.iter().zip(self.projection(working).penalties()) {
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
        Some(Learnt { gradient, working: working.to_vec(), is_steep })
    }

    fn end_in_a_plane(&mut self) -> Result<()> {
        let scale = self.scale();
        let x = &self.reached.point.x;
        if let Some(plane) =
            differences::gradient(self.sampler, x, self.goal.coordinates, scale, Wanted::Plane)?.plane
        {
            self.bound_by(plane);
        }
        Ok(())
    }

    /// Takes note of a plane, and returns its highest value on the polytope.
    fn bound_by(&mut self, plane: Plane) -> f64 {
        let coordinates = self.goal.coordinates;
        let mut top = f64::INFINITY;
        if let Some(slopes) = plane.slopes_on(coordinates) {
            top = plane.intercept + self.projection(coordinates).bound(&slopes);
            if self.goal.is_final {
                self.planes.push(plane.clone());
            }
        }
        self.reached.bound = self.reached.bound.min(top);
        self.reached.plane = Some(plane);
        top
    }

    /// The last gradient is paid for, so its step is tried, unless it could gain only rounding.
    fn take_last_step(&mut self, learnt: &Learnt, step: Step) -> Result<()> {
        // Keeping off walls leaves traces of the amounts that belong at 0. A step without that care clears them.
        if self.model.has_met_a_wall
            && let Some(Step { target, .. }) = self.top_of_the_model(learnt, false)?
            && self.moves_to(target)?
        {
            return Ok(());
        }
        let is_worth_a_call = step.gain > crate::rounding::EVALUATION_ERROR * self.reached.point.value.abs();
        if is_worth_a_call && !self.sampler.has_gradient {
            self.moves_to(step.target)?;
        }
        Ok(())
    }

    /// Does so if a call is left, and the value there is no lower.
    fn moves_to(&mut self, x: Vec<f64>) -> Result<bool> {
        if self.sampler.calls_left() == 0 {
            return Ok(false);
        }
        let point = self.sampler.at(x)?;
        let is_no_lower = point.value >= self.reached.point.value;
        if is_no_lower {
            self.reached.point = point;
        }
        Ok(is_no_lower)
    }
}
