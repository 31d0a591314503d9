use argmin::core::{
    CostFunction, Error as ArgminError, Gradient, KV, Problem, Solver, State, TerminationReason,
};

use super::lbfgs::CANCELLATION;
use super::minimand::{Iterate, unless_stopped, with_finite_slopes};
use super::pairwise::Mixture;
use super::slopes::{Slopes, Tangent};
use crate::error::{Error, Place, Result, finite, require, require_size};
use crate::feasible::{LinearOracle, checked_best};
use crate::simd::dot;

/// The ascent ends once no direction promises a share of the value: at first this one, and more
/// with each step, as the last digits are dear.
const SETTLED: f64 = 1e-5;
const SETTLED_GROWTH: f64 = 1e-6;
/// The share stops growing here, and starts here in an ascent that only lowers a bound.
const NEARLY_SETTLED: f64 = 5e-4;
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
/// let (objective, rows) = (Features::new(), Rows::dense(2, 2, vec![1.0, 0.0, 0.0, 3.0])?);
/// let (problem, budget) = (Minimand::new(&objective, &rows)?, Knapsack::total(1.0)?);
/// let solver = FrankWolfe::new(&budget, rows.len(), 100)?.monotone();
/// let run = Executor::new(&problem, solver).configure(|state| state.max_iters(500)).run()?;
/// assert!((run.state().get_best_cost() + 2.0).abs() < 1e-4 && run.solver().ratio() > 0.6);
/// # Ok::<(), argmin::core::Error>(())
/// ```
pub struct FrankWolfe<'o> {
    oracle: &'o dyn LinearOracle,
    len: usize,
    steps: usize,
    is_monotone: bool,
    /// For each greedy step, how far it fell short of its tangent, and how far it went downhill.
    shortfalls: Vec<(f64, f64)>,
    best_value: f64,
    mixture: Option<Mixture>,
    pub(crate) bounds: Bounds,
    pub(crate) halt: Option<&'o dyn Fn() -> bool>,
    /// Stands in for the problem's gradient.
    pub(crate) slopes: Option<Slopes<'o>>,
    /// How far the secants go that stand in for infinite slopes: about as far as a step.
    reach: f64,
    settled: f64,
}

/// The least upper bounds on the optimum that the gradients have shown, by what they assume of F.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub if_concave: f64,
    pub if_non_negative: f64,
    /// From the gradient at 0, or anywhere if F is monotone.
    pub always: f64,
}

impl<'o> FrankWolfe<'o> {
    pub(crate) const RATIO: f64 = 1.0 / std::f64::consts::E;
    pub(crate) const MONOTONE_RATIO: f64 = 1.0 - Self::RATIO;

    /// The solver for `len` coordinates, with at least one greedy step.
    pub fn new(oracle: &'o dyn LinearOracle, len: usize, steps: usize) -> Result<Self> {
        require(steps > 0, "steps", "at least 1", steps)?;
        Ok(Self { steps, reach: (steps as f64).recip(), settled: SETTLED, ..Self::ascent_only(oracle, len) })
    }

    /// Ascends from the executor's initial point, which must be in the polytope.
    pub(crate) fn ascent_only(oracle: &'o dyn LinearOracle, len: usize) -> Self {
        let bounds =
            Bounds { if_concave: f64::INFINITY, if_non_negative: f64::INFINITY, always: f64::INFINITY };
        let best_value = f64::NEG_INFINITY;
        Self {
            oracle,
            len,
            steps: 0,
            is_monotone: false,
            shortfalls: Vec::new(),
            best_value,
            mixture: None,
            bounds,
            halt: None,
            slopes: None,
            reach: 0.01,
            settled: NEARLY_SETTLED,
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
        let (step, value) = ((self.steps as f64).recip(), self.best_value);
        // F(x) ≥ share·OPT − error holds throughout.
        let (mut share, mut error, mut reachable) = (0.0, 0.0, 1.0);
        for &(shortfall, descent) in &self.shortfalls {
            // A step that is far from its tangent is better left out of the proof.
            (share, error) = match shortfall <= step * value {
                true => (share + step * (reachable - share), (1.0 - step) * error + shortfall),
                false => (share, error + descent),
            };
            reachable *= if self.is_monotone { 1.0 } else { 1.0 - step };
        }
        share.min(if self.is_monotone { Self::MONOTONE_RATIO } else { Self::RATIO })
            * if error > 0.0 { (value / (value + error)).clamp(0.0, 1.0) } else { 1.0 }
    }

    /// Whether an infinite slope has kept a greedy step out of the proof.
    pub(crate) fn has_met_infinite_slopes(&self) -> bool {
        self.shortfalls.iter().any(|(shortfall, _)| shortfall.is_infinite())
    }

    /// The best point in a direction, and what it gains along that.
    fn best(&self, direction: &[f64]) -> Result<(Vec<f64>, f64)> {
        let point = checked_best(self.oracle, &with_finite_slopes(direction.to_vec()))?;
        let rise = direction.iter().zip(&point).filter(|(_, v)| **v > 0.0).map(|(slope, v)| slope * v).sum();
        Ok((point, rise))
    }

    /// How far a greedy step may raise a coordinate, as a share of the step.
    fn room(&self, x: f64) -> f64 {
        if self.is_monotone || self.shortfalls.len() == self.steps { 1.0 } else { 1.0 - x }
    }

    /// What the oracle is asked about.
    fn direction(&self, x: &[f64], slopes: &[f64]) -> Vec<f64> {
        let scaled = |(&x, slope): (&f64, &f64)| if self.room(x) > 0.0 { self.room(x) * slope } else { 0.0 };
        x.iter().zip(slopes).map(scaled).collect()
    }

    fn tangent<O>(&mut self, problem: &mut Problem<O>, x: &Vec<f64>) -> Result<Tangent, ArgminError>
    where
        O: Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
    {
        if let Some(mut source) = self.slopes.take() {
            let proof = self.shortfalls.len() < self.steps;
            let tangent =
                source.at(x, self.reach, proof, |slopes| Ok(self.best(&self.direction(x, slopes))?.0));
            self.slopes = Some(source);
            return Ok(tangent?);
        }
        let slopes: Vec<f64> = problem.gradient(x)?.into_iter().map(|partial| -partial).collect();
        require_size("the gradient's length", self.len, slopes.len())?;
        if let Some(at) = slopes.iter().position(|slope| slope.is_nan()) {
            return Err(Error::NotFinite {
                what: "the gradient",
                value: f64::NAN,
                place: Place::element(at),
            }
            .into());
        }
        Ok(Tangent { is_vertical: slopes.contains(&f64::INFINITY), intercept: 0.0, slopes })
    }

    /// The next point and its value, unless x is as good as the ascent can find.
    fn ascent_step(
        &mut self,
        (x, value): (&[f64], f64),
        tangent: Tangent,
        value_at: impl FnMut(&Vec<f64>) -> Result<f64, ArgminError>,
    ) -> Result<Option<(Vec<f64>, f64)>, ArgminError> {
        let slopes = with_finite_slopes(tangent.slopes);
        let (vertex, rise) = self.best(&slopes)?;
        let gap = rise - dot(&slopes, x);
        if !tangent.is_vertical && tangent.intercept == 0.0 {
            let rounding = CANCELLATION * (value.abs() + rise.abs() + gap.abs());
            self.bounds.if_concave = self.bounds.if_concave.min(value + gap + rounding);
            if self.is_monotone {
                self.bounds.always = self.bounds.always.min(value + rise);
            }
        }
        self.settled = (self.settled + SETTLED_GROWTH).min(NEARLY_SETTLED);
        let mixture = self.mixture.get_or_insert_with(|| Mixture::of(x));
        if gap > self.settled * value.abs()
            && let Some(next) = mixture.shift(x, value, &slopes, &vertex, value_at)?
        {
            self.reach = (self.reach * mixture.length).sqrt().max(LEAST_REACH);
            return Ok(Some(next));
        }
        // A shorter secant is steeper, and may yet find a way up.
        self.reach *= 0.01;
        Ok((tangent.is_vertical && self.reach >= LEAST_REACH).then(|| (x.to_vec(), value)))
    }

    /// The next point, and the value that its tangent promises.
    fn greedy_step(&mut self, x: &[f64], value: f64, tangent: &Tangent) -> Result<(Vec<f64>, f64)> {
        let (vertex, rise) = self.best(&self.direction(x, &tangent.slopes))?;
        let rise = if tangent.is_vertical { f64::INFINITY } else { rise + tangent.intercept };
        let step = (self.steps as f64).recip();
        let next = (0..self.len).map(|at| (x[at] + step * self.room(x[at]) * vertex[at]).min(1.0)).collect();
        let largest = if self.is_monotone { 0.0 } else { x.iter().copied().fold(0.0, f64::max) };
        let bound = if largest == 0.0 { &mut self.bounds.always } else { &mut self.bounds.if_non_negative };
        *bound = bound.min((value + rise) / (1.0 - largest));
        Ok((next, value + step * rise))
    }
}

impl<O> Solver<O, Iterate> for FrankWolfe<'_>
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "Frank-Wolfe for DR-submodular functions"
    }

    fn init(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        let start = state.take_param().filter(|_| self.steps == 0).unwrap_or_else(|| vec![0.0; self.len]);
        self.best_value = value_at(problem, &start)?;
        Ok((state.param(start).cost(-self.best_value), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        if self.halt.is_some_and(|halt| halt()) {
            return Ok((state.terminate_with(TerminationReason::Interrupt), None));
        }
        let (x, value) = (state.get_param().cloned().unwrap_or_default(), -state.get_cost());
        let mut step = || {
            let tangent = self.tangent(problem, &x)?;
            if self.shortfalls.len() == self.steps {
                return self.ascent_step((&x, value), tangent, |x| value_at(problem, x));
            }
            let (next, promised) = self.greedy_step(&x, value, &tangent)?;
            let reached = value_at(problem, &next)?;
            self.shortfalls.push(((promised - reached).max(0.0), (value - reached).max(0.0)));
            Ok(Some((next, reached)))
        };
        let Some(next) = unless_stopped(step())? else {
            return Ok((state.terminate_with(TerminationReason::Interrupt), None));
        };
        let Some((next, reached)) = next else {
            return Ok((state.terminate_with(TerminationReason::SolverConverged), None));
        };
        self.best_value = self.best_value.max(reached);
        Ok((state.param(next).cost(-reached), None))
    }
}

#[allow(clippy::ptr_arg, reason = "argmin's parameter type is Vec")]
fn value_at<O>(problem: &mut Problem<O>, x: &Vec<f64>) -> Result<f64, ArgminError>
where
    O: CostFunction<Param = Vec<f64>, Output = f64>,
{
    Ok(-finite("the cost", problem.cost(x)?, Place::default())?)
}
