//! Frank-Wolfe on a whole problem, within a limit on its work.

use std::cell::Cell;

use argmin::core::{Executor, State, TerminationReason};

use super::lazy_gradient::LazyGradient;
use super::{Bounds, FrankWolfe};
use crate::error::Result;
use crate::objective::AnyObjective;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::minimand::{Minimand, from_argmin};

const MOST_PAIRWISE_STEPS: u64 = 5000;

/// What a run of Frank-Wolfe has found.
pub(crate) struct Run {
    pub members: Vec<Member>,
    pub ratio: f64,
    pub has_met_infinite_gradient: bool,
    pub bounds: Bounds,
}

/// Runs the solver from `start`, with so many nanoseconds for the pairwise steps. The greedy ones are not rationed.
pub(crate) fn run(
    problem: &Problem<'_>,
    objective: AnyObjective<'_>,
    solver: FrankWolfe<'_>,
    start: &[Member],
    nanoseconds: f64,
) -> Result<Run> {
    let len = problem.elements.len();
    let greedy_steps = solver.steps;
    let minimand = Minimand::of(objective, problem.elements.to_vec(), problem.settings.workers.clone());

    // This is asked once before each step.
    let steps_taken = Cell::new(0);
    let work_limit = Cell::new(f64::INFINITY);
    let halt = || {
        if steps_taken.get() == greedy_steps {
            work_limit.set(minimand.nanoseconds() + nanoseconds);
        }
        steps_taken.set(steps_taken.get() + 1);
        minimand.nanoseconds() > work_limit.get() || problem.should_stop()
    };

    let solver =
        FrankWolfe { lazy_gradient: Some(LazyGradient::new(&minimand, len)), halt: Some(&halt), ..solver };
    let most_steps = greedy_steps as u64 + MOST_PAIRWISE_STEPS;
    let executor = Executor::new(&minimand, solver)
        .configure(|state| state.param(Member::dense(start, len)).max_iters(most_steps));
    let run = executor.run().map_err(from_argmin)?;

    // Tell the problem of the work, and of a stop that ended a step.
    problem.count(minimand.calls());
    if run.state().get_termination_reason() == Some(&TerminationReason::Interrupt) {
        problem.should_stop();
    }

    let best = run.state().get_best_param().into_iter().flatten().enumerate();
    let solver = run.solver();
    Ok(Run {
        members: best.filter(|(_, x)| **x > 0.0).map(Member::from).collect(),
        ratio: solver.ratio(),
        has_met_infinite_gradient: solver.greedy_errors.iter().any(|error| error.shortfall.is_infinite()),
        bounds: solver.bounds,
    })
}
