//! The grid search, for argmin to drive.

use argmin::core::{
    CostFunction, Error as ArgminError, IterState, KV, Problem, Solver, State, TerminationReason,
};

use super::GridSearch;
use crate::error::Result;

/// Algorithm 5 as an argmin `Solver`: minimizes a convex cost on \[0, 1\], halving once in each iteration.
///
/// ```
/// use argmin::core::{CostFunction, Error, Executor, State};
///
/// struct Bowl;
/// impl CostFunction for Bowl {
///     type Param = f64;
///     type Output = f64;
///     fn cost(&self, q: &f64) -> Result<f64, Error> { Ok((q - 0.3).powi(2)) }
/// }
///
/// let run = Executor::new(Bowl, drsub::line_search::GridSolver::new(0.01)?).run()?;
/// assert_eq!(run.state().get_param(), Some(&0.3));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GridSolver(GridSearch);

impl GridSolver {
    /// The solver on the multiples of δ; see [`grid`](super::grid()).
    ///
    /// # Errors
    /// Unless δ is from 10⁻¹⁵ to ½.
    pub fn new(delta: f64) -> Result<Self> {
        Ok(Self(GridSearch::new(GridSearch::cells(delta)?)))
    }
}

type Iterate = IterState<f64, (), (), (), (), f64>;

impl<O: CostFunction<Param = f64, Output = f64>> Solver<O, Iterate> for GridSolver {
    fn name(&self) -> &str {
        "binary search on a grid"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        let is_last = self.0.is_narrow();
        let best = super::fallibly(
            |q| problem.cost(&q).map(|cost| -cost),
            |mut value| {
                if is_last {
                    self.0.best(&mut value)
                } else {
                    self.0.halve(&mut value).map(|()| self.0.best_known())
                }
            },
        )?;
        let state = state.param(best.argument).cost(-best.value);
        Ok((if is_last { state.terminate_with(TerminationReason::SolverConverged) } else { state }, None))
    }
}
