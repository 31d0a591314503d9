//! Frank-Wolfe on a whole problem, within a budget of work.

use argmin::core::{Executor, State, TerminationReason};

use super::frank_wolfe::{Bounds, FrankWolfe};
use super::minimand::{Minimand, from_argmin};
use super::slopes::Slopes;
use crate::error::Result;
use crate::objective::AnyObjective;
use crate::objective::sweep::Member;
use crate::problem::Problem;

const MOST_ASCENTS: u64 = 5000;

/// What a run of Frank-Wolfe has found.
pub(crate) struct Run {
    pub members: Vec<Member>,
    pub ratio: f64,
    pub has_met_infinite_slopes: bool,
    pub bounds: Bounds,
}

/// Runs the solver from `start`, with `effort` to spend once `steps` gradients have been taken.
pub(crate) fn run<'o>(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    solver: FrankWolfe<'o>,
    start: &[Member],
    (steps, effort): (usize, f64),
) -> Result<Run> {
    let mut x = vec![0.0; problem.elements.len()];
    start.iter().for_each(|member| x[member.at] = member.amount);
    let minimand = Minimand::of(objective, problem.elements.to_vec(), problem.settings.workers.clone());
    let (iteration, allowance) = (std::cell::Cell::new(0), std::cell::Cell::new(f64::INFINITY));
    let halt = || {
        if iteration.replace(iteration.get() + 1) == steps {
            allowance.set(minimand.nanoseconds() + effort);
        }
        minimand.nanoseconds() > allowance.get() || problem.should_stop()
    };
    let mut solver: FrankWolfe<'_> = solver;
    solver.slopes = Some(Slopes::new(&minimand, x.len()));
    solver.halt = Some(&halt);
    let executor = Executor::new(&minimand, solver);
    let run = executor.configure(|state| state.param(x).max_iters(steps as u64 + MOST_ASCENTS)).run();
    let run = run.map_err(from_argmin)?;
    problem.count(minimand.calls());
    if run.state().get_termination_reason() == Some(&TerminationReason::Interrupt) {
        problem.should_stop();
    }
    let best = run.state().get_best_param().into_iter().flatten().enumerate();
    let members = best.filter(|(_, x)| **x > 0.0).map(Member::from).collect();
    let solver = run.solver();
    Ok(Run {
        members,
        ratio: solver.ratio(),
        has_met_infinite_slopes: solver.has_met_infinite_slopes(),
        bounds: solver.bounds,
    })
}
