//! Projected L-BFGS: an ascent on a smooth function within the unit box and linear constraints.
//!
//! - Needs: the gradient, which may be infinite at an end of the box, as under a square root.
//! - Gives: a feasible point after every step, with multipliers for the constraints. The limit is a stationary point,
//!   and for a concave function [`gap`](ProjectedLbfgs::gap) bounds how far the maximum is above it.
//!
//! One step is that of a two-metric projection method (Bertsekas 1982):
//! 1. Project a scaled gradient step onto the polytope. That gives multipliers, and shows which coordinates are free.
//! 2. Correct the step on the free coordinates by the two-loop recursion (Nocedal 1980), for the gradient of the
//!    Lagrangian. The projection takes the place of the initial matrix, so the step stays on the constraints that bind.
//! 3. Project once more, and backtrack along the segment to that point.
//!
//! Coordinates are scaled by the function's own curvature where it can tell that, since under a square root or a
//! logarithm it varies by many powers of ten.

use std::collections::VecDeque;

use super::smooth_function::{Evaluation, SmoothFunction, made_finite, size_of_product, tangent_gap};
use crate::error::Result;
use crate::feasible::Projection;
use crate::runtime::stop::Stopped;
use crate::simd::{add_scaled, dot};

/// How many earlier steps the curvature is learnt from.
const MEMORY: usize = 10;
/// A pair is used only if the free coordinates have this share of its curvature.
const LEAST_FREE_CURVATURE: f64 = 0.01;
/// The change of the multipliers should take from the gradient's fall its part across the constraints, and so shorten it.
/// If it makes its square this many times larger instead, they are not unique and have jumped, and the plain fall is learnt.
const JUMP: f64 = 4.0;

/// The first gradient step is this share of a Newton step, or without curvatures this share of the box.
const FIRST_LENGTH: f64 = 0.5;
const FIRST_SHARE_OF_THE_BOX: f64 = 0.25;
/// Where the function was convex along a step, the next gradient step is this many times longer.
const LENGTHENING: f64 = 4.0;
/// No coordinate is aimed further than this outside the box, which keeps the projection's digits.
const FURTHEST_AIM: f64 = 100.0;
/// From afar a projection is nearly a linear program, and may fail. The aim then shrinks by this factor, down to the nearest.
/// It grows again by the last factor with each step.
const AIM_AFTER_A_FAILURE: f64 = 0.1;
const NEAREST_AIM: f64 = 1e-3;
const AIM_AFTER_A_STEP: f64 = 1.5;
/// While it is short, a slope counts as at least this share of the usual one, which evens out the projection's metric.
const LEAST_PUSH: f64 = 0.3;
/// A number and its reciprocal are both finite within these.
const TINY: f64 = 1e-300;
const HUGE: f64 = 1e300;

/// The scales are renewed after this many steps, or after each where the gradient can be infinite.
const STEPS_PER_SCALING: usize = 8;
/// A curvature counts only within these multiples of the median. A flat coordinate would be sent too far.
const LEAST_CURVATURE: f64 = 1e-4;
const MOST_CURVATURE: f64 = 1e30;

/// Armijo's condition: a step must gain this share of what its slope promises.
const SUFFICIENT_RISE: f64 = 1e-3;
const MOST_BACKTRACKS: usize = 20;
/// A backtrack goes to the top of a fitted parabola, within these shares of the last trial.
const SHORTEST_BACKTRACK: f64 = 0.05;
const LONGEST_BACKTRACK: f64 = 0.5;
/// After so many failures the function is far from a parabola, as in a box much wider than its peak, and each further
/// trial is at most this share of the last.
const GENTLE_BACKTRACKS: usize = 4;
const STEEP_BACKTRACK: f64 = 0.1;
/// Values tell nothing of a rise below this share of their size, and a search ends at this share of that.
const NOISE: f64 = 1e-11;
const LEAST_RISE: f64 = 1e-3;

/// Once an infinite gradient has been met, a step goes only this share of the way, except for one in so many.
const SHY_SHARE: f64 = 0.9;
const STEPS_PER_FULL_STEP: usize = 4;
/// A coordinate at 0 whose slope is this many times the mean starts above 0.
const STEEP: f64 = 1e3;
/// In the metric of that start, even a coordinate at 0 can move by this share of a usual one.
const LEAST_MOBILITY: f64 = 1e-6;

/// An earlier step s, with the fall y of the Lagrangian's gradient along it.
struct Pair {
    step: Vec<f64>,
    fall: Vec<f64>,
    /// sᵀy.
    curvature: f64,
}

pub(crate) struct ProjectedLbfgs {
    pub projection: Projection,
    pub x: Vec<f64>,
    pub value: f64,
    /// With finite stand-ins for any infinite entries.
    pub gradient: Vec<f64>,
    /// Whether it has such entries now, and whether any point has had them.
    is_gradient_infinite: bool,
    pub has_met_infinite_gradient: bool,
    /// λ, and Aᵀλ.
    pub multipliers: Vec<f64>,
    penalties: Vec<f64>,
    /// Where the projected gradient step ends, if its projection has succeeded.
    gradient_point: Option<Vec<f64>>,
    /// Each coordinate's step for a unit of the gradient is `length` times its scale.
    scales: Vec<f64>,
    length: f64,
    /// How far a gradient step may aim, in widths of the box.
    aim: f64,
    /// The latest first.
    history: VecDeque<Pair>,
    steps: usize,
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl ProjectedLbfgs {
    /// Starts at the feasible point nearest to `start`, if there is one. `multipliers` are a first guess.
    pub fn new(
        function: &mut impl SmoothFunction,
        projection: Projection,
        start: &[f64],
        multipliers: &[f64],
    ) -> Result<Option<Self>> {
        // Find a feasible point, and one from whose gradient something can be learnt.
        let mut projection = projection.until(function.stop());
        let Some(mut x) = projection.nearest(start, &vec![1.0; start.len()]) else {
            return projection.stopped_by.map_or(Ok(None), |reason| Err(Stopped::error(reason)));
        };
        let mut evaluation = function.evaluate(&x)?;
        let has_met_infinite_gradient = evaluation.has_infinite_gradient();
        if let Some(inside) = off_the_ends(&mut projection, &x, &evaluation.gradient) {
            evaluation = function.evaluate(&inside)?;
            x = inside;
        }

        projection.set_multipliers(multipliers);
        let mut solver = Self {
            multipliers: projection.multipliers(),
            penalties: projection.penalties(),
            projection,
            scales: vec![1.0; x.len()],
            x,
            value: evaluation.value,
            is_gradient_infinite: evaluation.has_infinite_gradient(),
            has_met_infinite_gradient,
            gradient: made_finite(evaluation.gradient),
            gradient_point: None,
            length: FIRST_LENGTH,
            aim: FURTHEST_AIM,
            history: VecDeque::new(),
            steps: 0,
        };
        if !solver.rescale(function) {
            let steepest =
                solver.gradient.iter().fold(TINY, |steepest: f64, slope| steepest.max(slope.abs()));
            solver.length = FIRST_SHARE_OF_THE_BOX / steepest;
        }
        solver.project_gradient_step();
        Ok(Some(solver))
    }

    /// How much more the tangent plane at x reaches on the polytope.
    pub fn gap(&self) -> f64 {
        if self.is_gradient_infinite {
            return f64::INFINITY;
        }
        tangent_gap(&self.projection, &self.x, self.value, &self.gradient)
    }

    /// The least change of the value that can be told from rounding.
    pub fn noise(&self) -> f64 {
        NOISE * (self.value.abs() + size_of_product(&self.gradient, &self.x))
    }

    /// The estimated nanoseconds of the projections since this was last asked.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.projection.work)
    }

    /// Takes one step, and says whether there was one. If not, x is as high as its gradient can lead.
    pub fn step(&mut self, function: &mut impl SmoothFunction) -> Result<bool> {
        let Some(gradient_point) = self.gradient_point.clone() else { return Ok(false) };

        // Search towards the quasi-Newton point, and failing that along the projected gradient.
        let mut next = None;
        if let Some(target) = self.quasi_newton_point(&gradient_point) {
            next = self.line_search(function, &target)?;
        }
        if next.is_none() {
            self.history.clear();
            next = self.line_search(function, &gradient_point)?;
        }
        let Some((x, evaluation)) = next else {
            self.projection.set_multipliers(&self.multipliers);
            return Ok(false);
        };

        // Move there.
        let step = difference(&x, &self.x);
        let old_gradient = self.lagrangian_gradient();
        let plain_gradient = std::mem::take(&mut self.gradient);
        let was_gradient_infinite = self.is_gradient_infinite;
        self.x = x;
        self.value = evaluation.value;
        self.is_gradient_infinite = evaluation.has_infinite_gradient();
        self.gradient = made_finite(evaluation.gradient);
        self.steps += 1;
        self.aim = FURTHEST_AIM.min(AIM_AFTER_A_STEP * self.aim);
        if self.has_met_infinite_gradient || self.steps.is_multiple_of(STEPS_PER_SCALING) {
            self.rescale(function);
        }
        self.project_gradient_step();

        // A stand-in for an infinite gradient says nothing of the curvature.
        if !was_gradient_infinite {
            let fall = difference(&old_gradient, &self.lagrangian_gradient());
            let plain_fall = difference(&plain_gradient, &self.gradient);
            let has_jumped = self.scaled_square(&step, &fall) > JUMP * self.scaled_square(&step, &plain_fall);
            self.learn(step, if has_jumped { plain_fall } else { fall });
        }
        Ok(true)
    }

    /// yᵀ·scales·y, on the coordinates that a step has moved.
    fn scaled_square(&self, step: &[f64], fall: &[f64]) -> f64 {
        let moved = (0..step.len()).filter(|&at| step[at] != 0.0);
        moved.map(|at| self.scales[at] * fall[at] * fall[at]).sum()
    }

    /// ∇f − Aᵀλ.
    fn lagrangian_gradient(&self) -> Vec<f64> {
        difference(&self.gradient, &self.penalties)
    }

    fn learn(&mut self, step: Vec<f64>, fall: Vec<f64>) {
        // The length of Barzilai and Borwein (1988), sᵀy over yᵀ·scales·y, on the coordinates that moved.
        let curvature = dot(&step, &fall);
        let length = curvature / self.scaled_square(&step, &fall);

        if curvature > 0.0 && length.is_normal() {
            self.length = length;
            self.history.truncate(MEMORY - 1);
            self.history.push_front(Pair { step, fall, curvature });
        } else {
            self.length *= LENGTHENING;
            self.history.clear();
            self.project_gradient_step();
        }
    }

    /// Takes the scales from the function's curvatures, and says whether most of those are known and positive.
    fn rescale(&mut self, function: &mut impl SmoothFunction) -> bool {
        let Some(curvatures) = function.curvatures(&self.x) else { return false };
        let mut positive: Vec<f64> = curvatures
            .iter()
            .copied()
            .filter(|curvature| curvature.is_normal() && *curvature > 0.0)
            .collect();
        if 2 * positive.len() <= curvatures.len() {
            return false;
        }
        let middle = positive.len() / 2;
        let (_, &mut median, _) = positive.select_nth_unstable_by(middle, f64::total_cmp);
        let usable = |&curvature: &f64| {
            if curvature.is_finite() {
                curvature.clamp(LEAST_CURVATURE * median, MOST_CURVATURE * median)
            } else {
                median
            }
        };
        self.scales = curvatures.iter().map(usable).map(f64::recip).collect();
        true
    }

    /// The diagonal of the initial inverse Hessian.
    fn metric(&self) -> Vec<f64> {
        let mut least_push = 0.0;
        if self.aim < FURTHEST_AIM {
            least_push = LEAST_PUSH * size_of_product(&self.gradient, &self.x) / self.x.iter().sum::<f64>();
        }
        let entry = |at: usize| {
            let push = self.gradient[at].abs().max(self.penalties[at].abs()).max(least_push);
            (self.length * self.scales[at]).min(self.aim / push).clamp(TINY, HUGE)
        };
        (0..self.x.len()).map(entry).collect()
    }

    /// The feasible point nearest to `from` plus the metric times `push`.
    fn project(&mut self, from: &[f64], push: &[f64], metric: &[f64]) -> Option<Vec<f64>> {
        let target: Vec<f64> = (0..from.len()).map(|at| from[at] + metric[at] * push[at]).collect();
        self.projection.set_multipliers(&self.multipliers);
        let nearest = self.projection.nearest(&target, metric);
        if nearest.is_none() {
            self.aim = NEAREST_AIM.max(AIM_AFTER_A_FAILURE * self.aim);
        }
        nearest
    }

    /// The multipliers of that projection estimate those of the problem.
    fn project_gradient_step(&mut self) {
        loop {
            let is_last_try = self.aim == NEAREST_AIM;
            self.gradient_point = self.project(&self.x.clone(), &self.gradient.clone(), &self.metric());
            if self.gradient_point.is_some() || is_last_try || self.projection.stopped_by.is_some() {
                break;
            }
        }
        self.multipliers = self.projection.multipliers();
        self.penalties = self.projection.penalties();
    }

    /// The history on the free coordinates. A step that was mostly along the others says little of these.
    fn free_pairs(&self, is_free: &[bool]) -> Vec<Pair> {
        let restricted = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(is_free).map(|(&value, &is_free)| if is_free { value } else { 0.0 }).collect()
        };
        let mut pairs = Vec::new();
        for whole in &self.history {
            let step = restricted(&whole.step);
            let fall = restricted(&whole.fall);
            let curvature = dot(&step, &fall);
            if curvature > LEAST_FREE_CURVATURE * whole.curvature {
                pairs.push(Pair { step, fall, curvature });
            }
        }
        pairs
    }

    /// `None` if there is no history to correct the gradient step with, or a projection fails.
    fn quasi_newton_point(&mut self, gradient_point: &[f64]) -> Option<Vec<f64>> {
        let is_free: Vec<bool> = gradient_point.iter().map(|&y| y > 0.0 && y < 1.0).collect();
        let pairs = self.free_pairs(&is_free);
        if pairs.is_empty() {
            return None;
        }
        let metric = self.metric();
        let x = self.x.clone();

        // The first loop, from the latest pair back.
        let mut residual = self.lagrangian_gradient();
        let mut weights = Vec::with_capacity(pairs.len());
        for pair in &pairs {
            let weight = dot(&pair.step, &residual) / pair.curvature;
            add_scaled(&mut residual, -weight, &pair.fall);
            weights.push(weight);
        }

        // The initial matrix. The projection finds its own multipliers, so ours are put back first.
        add_scaled(&mut residual, 1.0, &self.penalties);
        let mut direction = difference(&self.project(&x, &residual, &metric)?, &x);

        // The second loop, from the oldest pair on.
        for (pair, weight) in pairs.iter().zip(weights).rev() {
            let correction = weight - dot(&pair.fall, &direction) / pair.curvature;
            add_scaled(&mut direction, correction, &pair.step);
        }

        // Project, while the penalties press the free coordinates against the constraints that bind, and the gradient
        // presses the others against the box. Without that, the correction's errors could release either.
        let mut from = gradient_point.to_vec();
        let mut push = self.gradient.clone();
        for at in (0..x.len()).filter(|&at| is_free[at]) {
            from[at] = x[at] + direction[at];
            push[at] = self.penalties[at];
        }
        self.project(&from, &push, &metric)
    }

    /// A higher point on the segment to `target`, by backtracking.
    fn line_search(
        &mut self,
        function: &mut impl SmoothFunction,
        target: &[f64],
    ) -> Result<Option<(Vec<f64>, Evaluation)>> {
        let direction = difference(target, &self.x);
        let noise = self.noise();

        // Near the top the values are all rounding, and the Lagrangian's slopes must decide (Hager and Zhang 2005).
        let mut slope = dot(&self.gradient, &direction);
        let penalty_slope = dot(&self.penalties, &direction);
        let is_near_the_top = slope.abs() <= noise;
        if is_near_the_top {
            slope -= penalty_slope;
        }
        if slope <= 0.0 || slope.is_nan() {
            return Ok(None);
        }

        let is_shy = self.has_met_infinite_gradient && !self.steps.is_multiple_of(STEPS_PER_FULL_STEP);
        let mut share = if is_shy { SHY_SHARE } else { 1.0 };
        for backtracks in 0..MOST_BACKTRACKS {
            let moved = |(x, step): (&f64, &f64)| (x + share * step).clamp(0.0, 1.0);
            let trial = if share == 1.0 {
                target.to_vec()
            } else {
                self.x.iter().zip(&direction).map(moved).collect()
            };
            let found = function.evaluate(&trial)?;

            // Stay off a point whose gradient is infinite, as no bound comes from it.
            if found.has_infinite_gradient() && !self.is_gradient_infinite {
                self.has_met_infinite_gradient = true;
                share = if share == 1.0 { SHY_SHARE } else { LONGEST_BACKTRACK * share };
                continue;
            }

            // How far the trial is below the tangent. By the trapezoid rule that is half the step times the slope's fall.
            let shortfall = if is_near_the_top && found.value >= self.value - noise {
                0.5 * share * (slope - (dot(&found.gradient, &direction) - penalty_slope))
            } else {
                self.value + share * slope - found.value
            };
            let has_risen_enough = shortfall <= (1.0 - SUFFICIENT_RISE) * share * slope;
            if has_risen_enough || (self.is_gradient_infinite && found.value > self.value) {
                return Ok(Some((trial, found)));
            }
            if share * slope < LEAST_RISE * noise {
                break;
            }

            let parabolas_top = 0.5 * share * slope / shortfall;
            let longest = if backtracks < GENTLE_BACKTRACKS { LONGEST_BACKTRACK } else { STEEP_BACKTRACK };
            share *= parabolas_top.max(SHORTEST_BACKTRACK).min(longest);
        }
        Ok(None)
    }
}

/// Moves inwards the coordinates whose slope at an end of the box is too steep to learn from. `None` if there are none.
fn off_the_ends(projection: &mut Projection, x: &[f64], gradient: &[f64]) -> Option<Vec<f64>> {
    // Take a usual amount and a usual slope from the coordinates that are in use.
    let mut count = 0;
    let mut sum = 0.0;
    let mut weighted_slopes = 0.0;
    for (&x, slope) in x.iter().zip(gradient) {
        if x > 0.0 && slope.is_finite() {
            count += 1;
            sum += x;
            weighted_slopes += x * slope.abs();
        }
    }
    let usual_amount = if count > 0 { sum / f64::from(count) } else { 0.5 };
    let steep = if count > 0 { STEEP * weighted_slopes / sum } else { f64::MAX };

    // Without a constraint, a steep but finite coordinate needs no help: it just rises.
    let has_constraints = !projection.multipliers().is_empty();
    let mut target = x.to_vec();
    for (x, &slope) in target.iter_mut().zip(gradient) {
        let is_too_steep = slope == f64::INFINITY || (has_constraints && slope > steep && steep > 0.0);
        if *x == 0.0 && is_too_steep {
            *x = 0.5 * usual_amount;
        } else if *x == 1.0 && slope == f64::NEG_INFINITY {
            *x = SHY_SHARE;
        }
    }
    projection.set_multipliers(&[]);
    if target == x {
        return None;
    }

    // In this metric the constraints shrink all coordinates in proportion, and so take none back to 0.
    let metric: Vec<f64> = target.iter().map(|x| x + LEAST_MOBILITY * usual_amount).collect();
    projection.nearest(&target, &metric)
}
