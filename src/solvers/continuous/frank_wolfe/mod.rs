//! Continuous greedy with a measured ratio, and then pairwise Frank-Wolfe steps.
//!
//! *The bound of one step.* F is concave along non-negative directions. So for an optimum x*,
//!
//! F(x ∨ x*) ≤ F(x) + ∇F(x)ᵀ((x ∨ x*) − x).
//!
//! If F is monotone, the left side is at least F(x*), and the last term at most the *rise* ∇F(x)ᵀv of the oracle's
//! vertex v. Otherwise the same is done for x + (1 − x)∘x*, whose value is at least (1 − ‖x‖∞)·F(x*) if F ≥ 0 (Feldman,
//! Naor and Schwartz 2011, Lemma 3.5), and the rise is that of ∇F(x)∘(1 − x). In both cases
//!
//! reachable·F(x*) ≤ F(x) + rise,   (1)
//!
//! where *reachable* is 1, or 1 − ‖x‖∞, which after i steps of length δ is at least (1 − δ)ⁱ.
//!
//! *The ratio.* A step reaches F(x) + δ·rise less its *shortfall* from the tangent, which is measured. With (1),
//! F(x) ≥ share·F(x*) − error becomes F(x') ≥ (share + δ·(reachable − share))·F(x*) − ((1 − δ)·error + shortfall).
//! The published analyses bound the shortfall by a smoothness constant instead, which a square root does not have.

mod active_set;
mod lazy_gradient;
mod on_problem;

use active_set::{ActiveSet, Iterate};
use argmin::core::{
    CostFunction, Error as ArgminError, Gradient, KV, Problem, Solver, State, TerminationReason,
};
use lazy_gradient::{LazyGradient, Tangent};
pub(crate) use on_problem::{Run, run};

use super::minimand::{ArgminState, gradient_of, unless_stopped, value_of};
use super::smooth_function::made_finite;
use crate::error::{Result, require};
use crate::feasible::{LinearOracle, checked_best};
use crate::objective::gradient::Purpose;
use crate::rounding::EVALUATION_ERROR;
use crate::simd::dot;

/// The pairwise steps end once no direction promises a share of the value: at first this one, and more
/// with each step, as the last digits are dear.
const FIRST_TOLERANCE: f64 = 1e-5;
const TOLERANCE_GROWTH: f64 = 1e-6;
/// The share stops growing here, and starts here in an ascent that only lowers a bound.
const LARGEST_TOLERANCE: f64 = 5e-4;
/// The length of the first secants in such an ascent, and what it is multiplied by when no step is found.
const FIRST_REACH: f64 = 0.01;
const REACH_SHRINKAGE: f64 = 0.01;
/// A shorter secant would be mostly rounding.
const LEAST_REACH: f64 = 1e-10;

/// Frank-Wolfe for DR-submodular F = −cost over a down-closed polytope, as an argmin `Solver`.
///
/// It takes `steps` of continuous greedy from 0 (Bian et al. 2017), in the measured form unless F is
/// monotone (Feldman, Naor and Schwartz 2011), and then ascends by pairwise steps.
///
/// - Needs: F ≥ 0 and an exact gradient for a ratio, and a limit on the executor's iterations.
/// - Guarantees: 1 − 1/e of the optimum if F is monotone and 1/e otherwise, less the error of the
///   finite steps; see [`ratio`](Self::ratio). The ascent finds the optimum of a concave F.
/// - Costs: one gradient and one call of the oracle in each iteration.
///
/// ```
/// use argmin::core::{Executor, State};
/// use drsub::offline::{FrankWolfe, Knapsack, Minimand};
/// use drsub::{Rows, objective::Features};
///
/// let objective = Features::new();
/// let rows = Rows::dense(2, 2, vec![1.0, 0.0, 0.0, 3.0])?;
/// let problem = Minimand::new(&objective, &rows)?;
/// let budget = Knapsack::total(1.0)?;
/// let solver = FrankWolfe::new(&budget, rows.len(), 100)?.monotone();
/// let run = Executor::new(&problem, solver).configure(|state| state.max_iters(500)).run()?;
/// approx::assert_abs_diff_eq!(run.state().get_best_cost(), -2.0, epsilon = 1e-4);
/// assert!(run.solver().ratio() > 0.6);
/// # Ok::<(), argmin::core::Error>(())
/// ```
pub struct FrankWolfe<'o> {
    oracle: &'o dyn LinearOracle,
    len: usize,
    /// Of continuous greedy.
    steps: usize,
    is_monotone: bool,
    /// One for each greedy step so far.
    greedy_errors: Vec<StepError>,
    best_value: f64,
    active_set: Option<ActiveSet>,
    bounds: Bounds,
    halt: Option<&'o dyn Fn() -> bool>,
    /// Stands in for the problem's gradient.
    lazy_gradient: Option<LazyGradient<'o>>,
    /// How far the secants go that stand in for infinite slopes: about as far as a step.
    reach: f64,
    tolerance: f64,
}

#[derive(Clone, Copy)]
struct StepError {
    /// How far the step ended below its tangent.
    shortfall: f64,
    /// How far it ended below its start.
    descent: f64,
}

/// The least upper bounds on the optimum that the gradients have shown, by what they assume of F.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// The highest point of a tangent plane.
    pub if_concave: f64,
    /// From (1).
    pub if_non_negative: f64,
    /// From (1) at 0, or anywhere if F is monotone.
    pub always: f64,
}

impl<'o> FrankWolfe<'o> {
    pub(crate) const RATIO: f64 = 1.0 / std::f64::consts::E;
    pub(crate) const MONOTONE_RATIO: f64 = 1.0 - Self::RATIO;

    /// The solver for `len` coordinates, with at least one greedy step.
    ///
    /// # Errors
    /// If `steps` is 0.
    pub fn new(oracle: &'o dyn LinearOracle, len: usize, steps: usize) -> Result<Self> {
        require(steps > 0, "steps", "at least 1", steps)?;
        Ok(Self {
            steps,
            reach: (steps as f64).recip(),
            tolerance: FIRST_TOLERANCE,
            ..Self::ascent_only(oracle, len)
        })
    }

    /// Ascends from the executor's initial point, which must be in the polytope.
    pub(crate) fn ascent_only(oracle: &'o dyn LinearOracle, len: usize) -> Self {
        Self {
            oracle,
            len,
            steps: 0,
            is_monotone: false,
            greedy_errors: Vec::new(),
            best_value: f64::NEG_INFINITY,
            active_set: None,
            bounds: Bounds {
                if_concave: f64::INFINITY,
                if_non_negative: f64::INFINITY,
                always: f64::INFINITY,
            },
            halt: None,
            lazy_gradient: None,
            reach: FIRST_REACH,
            tolerance: LARGEST_TOLERANCE,
        }
    }

    /// Declares F monotone.
    pub fn monotone(self) -> Self {
        Self { is_monotone: true, ..self }
    }

    /// The ratio to the optimum that the steps so far prove of the best point, if F ≥ 0.
    ///
    /// The usual analysis bounds each step's error by a smoothness constant, which an infinite slope
    /// does not have. This one measures the error instead.
    pub fn ratio(&self) -> f64 {
        let length = self.step_length();
        let value = self.best_value;

        // F(x) ≥ share·OPT − error holds throughout.
        let mut share = 0.0;
        let mut error = 0.0;
        let mut reachable = 1.0;
        for &StepError { shortfall, descent } in &self.greedy_errors {
            if shortfall <= length * value {
                share += length * (reachable - share);
                error = (1.0 - length) * error + shortfall;
            } else {
                // A step that is far from its tangent is better left out of the proof.
                error += descent;
            }
            if !self.is_monotone {
                reachable *= 1.0 - length;
            }
        }

        // So OPT ≤ (value + error)/share.
        let share = share.min(if self.is_monotone { Self::MONOTONE_RATIO } else { Self::RATIO });
        if error > 0.0 { share * (value / (value + error)).clamp(0.0, 1.0) } else { share }
    }

    /// δ.
    fn step_length(&self) -> f64 {
        (self.steps as f64).recip()
    }

    fn is_greedy(&self) -> bool {
        self.greedy_errors.len() < self.steps
    }

    /// The best vertex in a direction, and its rise.
    fn best_vertex(&self, direction: &[f64]) -> Result<(Vec<f64>, f64)> {
        let vertex = checked_best(self.oracle, &made_finite(direction.to_vec()))?;
        // A coordinate at 0 adds nothing, even if its slope is infinite.
        let rise = direction.iter().zip(&vertex).filter(|(_, v)| **v > 0.0).map(|(slope, v)| slope * v).sum();
        Ok((vertex, rise))
    }

    /// The share of a step that a coordinate at x takes: 1 − x in the measured form, and otherwise 1.
    fn room(&self, x: f64) -> f64 {
        if self.is_greedy() && !self.is_monotone { 1.0 - x } else { 1.0 }
    }

    /// What the oracle is asked about.
    fn direction(&self, x: &[f64], gradient: &[f64]) -> Vec<f64> {
        let scaled = |(&x, slope): (&f64, &f64)| if self.room(x) > 0.0 { self.room(x) * slope } else { 0.0 };
        x.iter().zip(gradient).map(scaled).collect()
    }

    fn tangent<O>(&mut self, problem: &mut Problem<O>, x: &[f64]) -> Result<Tangent, ArgminError>
    where
        O: Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
    {
        let Some(mut lazy) = self.lazy_gradient.take() else {
            let gradient = gradient_of(problem, x)?;
            return Ok(Tangent { is_vertical: gradient.contains(&f64::INFINITY), intercept: 0.0, gradient });
        };
        let purpose = if self.is_greedy() { Purpose::Proof } else { Purpose::Search };
        let tangent =
            lazy.at(x, self.reach, purpose, |gradient| Ok(self.best_vertex(&self.direction(x, gradient))?.0));
        self.lazy_gradient = Some(lazy);
        Ok(tangent?)
    }

    fn greedy_step(
        &mut self,
        from: &Iterate,
        tangent: &Tangent,
        value_at: impl FnOnce(&Vec<f64>) -> Result<f64, ArgminError>,
    ) -> Result<Iterate, ArgminError> {
        let (vertex, rise) = self.best_vertex(&self.direction(&from.x, &tangent.gradient))?;
        let rise = if tangent.is_vertical { f64::INFINITY } else { rise + tangent.intercept };

        // Note the bound (1).
        let largest = if self.is_monotone { 0.0 } else { from.x.iter().copied().fold(0.0, f64::max) };
        let bound = if largest == 0.0 { &mut self.bounds.always } else { &mut self.bounds.if_non_negative };
        *bound = bound.min((from.value + rise) / (1.0 - largest));

        // Step, and measure the error.
        let length = self.step_length();
        let x: Vec<f64> =
            from.x.iter().zip(&vertex).map(|(&x, v)| (x + length * self.room(x) * v).min(1.0)).collect();
        let value = value_at(&x)?;
        let shortfall = (from.value + length * rise - value).max(0.0);
        self.greedy_errors.push(StepError { shortfall, descent: (from.value - value).max(0.0) });
        Ok(Iterate { x, value })
    }

    /// The next point, unless this one is as good as pairwise steps can find.
    fn pairwise_step(
        &mut self,
        from: Iterate,
        tangent: Tangent,
        value_at: impl FnMut(&Vec<f64>) -> Result<f64, ArgminError>,
    ) -> Result<Option<Iterate>, ArgminError> {
        let gradient = made_finite(tangent.gradient);
        let (vertex, rise) = self.best_vertex(&gradient)?;
        let gap = rise - dot(&gradient, &from.x);

        // Note the bounds of an exact tangent plane.
        if !tangent.is_vertical && tangent.intercept == 0.0 {
            let rounding = EVALUATION_ERROR * (from.value.abs() + rise.abs() + gap.abs());
            self.bounds.if_concave = self.bounds.if_concave.min(from.value + gap + rounding);
            if self.is_monotone {
                self.bounds.always = self.bounds.always.min(from.value + rise);
            }
        }

        self.tolerance = (self.tolerance + TOLERANCE_GROWTH).min(LARGEST_TOLERANCE);
        let active_set = self.active_set.get_or_insert_with(|| ActiveSet::of(&from.x));
        if gap > self.tolerance * from.value.abs()
            && let Some(next) = active_set.step(&from, &gradient, &vertex, value_at)?
        {
            self.reach = (self.reach * active_set.last_length).sqrt().max(LEAST_REACH);
            return Ok(Some(next));
        }

        // A shorter secant is steeper, and may yet find a way up.
        self.reach *= REACH_SHRINKAGE;
        Ok((tangent.is_vertical && self.reach >= LEAST_REACH).then_some(from))
    }

    fn step<O>(&mut self, problem: &mut Problem<O>, from: Iterate) -> Result<Option<Iterate>, ArgminError>
    where
        O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
    {
        let tangent = self.tangent(problem, &from.x)?;
        let value_at = |x: &Vec<f64>| value_of(problem, x);
        if self.is_greedy() {
            self.greedy_step(&from, &tangent, value_at).map(Some)
        } else {
            self.pairwise_step(from, tangent, value_at)
        }
    }
}

impl<O> Solver<O, ArgminState> for FrankWolfe<'_>
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "Frank-Wolfe for DR-submodular functions"
    }

    fn init(
        &mut self,
        problem: &mut Problem<O>,
        mut state: ArgminState,
    ) -> Result<(ArgminState, Option<KV>), ArgminError> {
        // Continuous greedy always starts at 0.
        let start = match state.take_param() {
            Some(given) if self.steps == 0 => given,
            _ => vec![0.0; self.len],
        };
        self.best_value = value_of(problem, &start)?;
        Ok((state.param(start).cost(-self.best_value), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: ArgminState,
    ) -> Result<(ArgminState, Option<KV>), ArgminError> {
        if self.halt.is_some_and(|halt| halt()) {
            return Ok((state.terminate_with(TerminationReason::Interrupt), None));
        }
        let from = Iterate { x: state.get_param().cloned().unwrap_or_default(), value: -state.get_cost() };
        let state = match unless_stopped(self.step(problem, from))? {
            None => state.terminate_with(TerminationReason::Interrupt),
            Some(None) => state.terminate_with(TerminationReason::SolverConverged),
            Some(Some(next)) => {
                self.best_value = self.best_value.max(next.value);
                state.param(next.x).cost(-next.value)
            }
        };
        Ok((state, None))
    }
}
