//! The continuous polish: projected gradient ascent on a point's support, as an argmin solver.

use argmin::core::{
    CostFunction, Error as ArgminError, Executor, Gradient, KV, Problem as Counted, Solver, State,
    TerminationReason,
};

use super::minimand::{Iterate, Minimand, from_argmin, unless_stopped, with_finite_slopes};
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::offline::problem::Problem;

/// Improves the amounts of `members` jointly, in at most `iterations` steps. Some may become 0.
pub(crate) fn polish(problem: &Problem<'_>, members: &mut [Member], iterations: u64) -> Result<()> {
    if members.is_empty() {
        return Ok(());
    }
    let (elements, start): (Vec<_>, Vec<f64>) = problem.point(members).into_iter().unzip();
    let support = Minimand::of(problem.objective().clone(), elements, problem.settings.workers.clone());
    let solver = ProjectedGradient { previous: None, halt: &|| problem.should_stop() };
    let run =
        Executor::new(&support, solver).configure(|state| state.param(start).max_iters(iterations)).run();
    let run = run.map_err(from_argmin)?;
    let amounts = run.state().get_best_param().into_iter().flatten();
    members.iter_mut().zip(amounts).for_each(|(member, &amount)| member.amount = amount);
    problem.count(support.calls());
    problem.should_stop();
    Ok(())
}

/// Minimizes on \[0,1\]ⁿ with Barzilai-Borwein steps and backtracking. argmin has no solver for a box.
struct ProjectedGradient<'h> {
    halt: &'h dyn Fn() -> bool,
    /// The previous point and its gradient.
    previous: Option<(Vec<f64>, Vec<f64>)>,
}

impl ProjectedGradient<'_> {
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

impl<O> Solver<O, Iterate> for ProjectedGradient<'_>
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
        let gradient = if (self.halt)() { None } else { unless_stopped(problem.gradient(&x))? };
        let Some(gradient) = gradient.map(with_finite_slopes) else {
            return Ok((state.terminate_with(TerminationReason::Interrupt), None));
        };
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
