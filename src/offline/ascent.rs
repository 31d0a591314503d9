//! The continuous polish: projected gradient ascent on a point's support, as an argmin solver.

use argmin::core::{
    CostFunction, Error as ArgminError, Executor, Gradient, IterState, KV, Problem as Counted, Solver, State,
    TerminationReason,
};

use super::Problem;
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::point::{gradient_at, value_of};
use crate::objective::sweep::Member;

/// Improves the amounts of `members` jointly, in at most `iterations` steps. Some may become 0.
pub(super) fn polish(problem: &Problem<'_>, members: &mut [Member], iterations: u64) -> Result<()> {
    if members.is_empty() {
        return Ok(());
    }
    let support =
        Support { problem, elements: members.iter().map(|member| problem.elements[member.at]).collect() };
    let start: Vec<f64> = members.iter().map(|member| member.amount).collect();
    let run = Executor::new(support, ProjectedGradient::default())
        .configure(|state| state.param(start).max_iters(iterations))
        .run()
        .map_err(from_argmin)?;
    let amounts = run.state().get_best_param().into_iter().flatten();
    members.iter_mut().zip(amounts).for_each(|(member, &amount)| member.amount = amount);
    Ok(())
}

/// Our own error again, or a foreign one wrapped.
pub(crate) fn from_argmin(error: ArgminError) -> Error {
    error.downcast().unwrap_or_else(|foreign| Error::Other(foreign.into()))
}

/// −F on some elements, since argmin minimizes.
struct Support<'s, 'p> {
    problem: &'s Problem<'p>,
    elements: Vec<Element<'p>>,
}

impl CostFunction for Support<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, ArgminError> {
        self.problem.count(x.len() as u64);
        Ok(-value_of(self.problem.objective(), self.elements.iter().copied().zip(x.iter().copied()))?)
    }
}

impl Gradient for Support<'_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, ArgminError> {
        self.problem.count(2 * x.len() as u64);
        // A zero gradient ends the solver.
        if self.problem.should_stop() {
            return Ok(vec![0.0; x.len()]);
        }
        let gradient =
            gradient_at(self.problem.objective(), &self.elements, x, &self.problem.settings.workers)?;
        Ok(tamed(gradient).into_iter().map(|partial| -partial).collect())
    }
}

/// Replaces infinite slopes by ones that still dominate.
pub(super) fn tamed(mut gradient: Vec<f64>) -> Vec<f64> {
    let largest = gradient
        .iter()
        .filter(|partial| partial.is_finite())
        .fold(0.0, |max: f64, partial| max.max(partial.abs()));
    let cap = if largest > 0.0 { (1e3 * largest).min(f64::MAX) } else { 1.0 };
    gradient.iter_mut().for_each(|partial| *partial = partial.clamp(-cap, cap));
    gradient
}

/// Minimizes on \[0,1\]ⁿ with Barzilai-Borwein steps and backtracking. argmin has no solver for a box.
#[derive(Default)]
struct ProjectedGradient {
    /// The previous point and its gradient.
    previous: Option<(Vec<f64>, Vec<f64>)>,
}

type Iterate = IterState<Vec<f64>, (), (), (), (), f64>;

impl ProjectedGradient {
    fn step_length(&self, x: &[f64], gradient: &[f64]) -> f64 {
        let steepest = gradient.iter().fold(f64::MIN_POSITIVE, |max, partial| max.max(partial.abs()));
        let spectral = self.previous.as_ref().map_or(0.0, |(old_x, old_gradient)| {
            let moves = (0..x.len()).map(|at| (x[at] - old_x[at], gradient[at] - old_gradient[at]));
            let (square, curvature) = moves.fold((0.0, 0.0), |sums, (s, y)| (sums.0 + s * s, sums.1 + s * y));
            square / curvature
        });
        if spectral > 0.0 && spectral.is_finite() { spectral } else { 0.25 / steepest }
    }
}

impl<O> Solver<O, Iterate> for ProjectedGradient
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "projected gradient"
    }

    fn init(
        &mut self,
        problem: &mut Counted<O>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        let cost = problem.cost(&state.get_param().cloned().unwrap_or_default())?;
        Ok((state.cost(cost), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Counted<O>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        let (x, cost) = (state.get_param().cloned().unwrap_or_default(), state.get_cost());
        let gradient = problem.gradient(&x)?;
        let mut length = self.step_length(&x, &gradient);
        for _ in 0..20 {
            let trial: Vec<f64> =
                x.iter().zip(&gradient).map(|(x, slope)| (x - length * slope).clamp(0.0, 1.0)).collect();
            let promised: f64 = (0..x.len()).map(|at| gradient[at] * (x[at] - trial[at])).sum();
            if promised <= 1e-14 * cost.abs() {
                break;
            }
            let trial_cost = problem.cost(&trial)?;
            if trial_cost <= cost - 1e-4 * promised {
                self.previous = Some((x, gradient));
                return Ok((state.param(trial).cost(trial_cost), None));
            }
            length *= 0.25;
        }
        Ok((state.terminate_with(TerminationReason::SolverConverged), None))
    }
}
