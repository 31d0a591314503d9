//! The crate's smooth solver, for argmin to drive.

use std::sync::Arc;

use argmin::core::{
    CostFunction, Error as ArgminError, Gradient, KV, Problem, Solver, State, TerminationReason,
};

use super::lbfgs::ProjectedLbfgs;
use super::minimand::{ArgminState, from_argmin, gradient_of, value_of};
use super::smooth_function::{Evaluation, SmoothFunction};
use crate::data::{Element, Rows};
use crate::error::{Error, Result, require_non_negative, require_size};
use crate::feasible::{
    Cardinality, Constraints, FeasibleSet, LinearConstraint, Projection, require_a_point,
    require_each_reachable,
};
use crate::runtime::stop::Stop;

/// Projected L-BFGS for F = −cost on \[0,1\]ⁿ and within linear constraints, as an argmin `Solver`. It is what
/// [`maximize`](crate::maximize) runs on each working set.
///
/// - Needs: an exact gradient. It starts at the feasible point nearest to the executor's, or to ½.
/// - Guarantees: every point is feasible. For a concave F the optimum is at most [`gap`](Self::gap) above
///   the value; for any other, the last point is only stationary.
/// - Costs: about one value and one gradient in each iteration.
///
/// ```
/// use argmin::core::{Executor, State};
/// use drsub::offline::{LinearConstraint, Minimand, QuasiNewton};
/// use drsub::{Rows, objective::Features};
///
/// let objective = Features::new();
/// let rows = Rows::dense(2, 2, vec![1.0, 0.0, 0.0, 3.0])?;
/// let budget = LinearConstraint::new(Rows::dense(1, 2, vec![1.0, 1.0])?, &[0.0], &[1.0])?;
/// let problem = Minimand::new(&objective, &rows)?;
/// let solver = QuasiNewton::new(2, Some(budget), 1e-9)?;
/// let run = Executor::new(&problem, solver).configure(|state| state.max_iters(50)).run()?;
/// approx::assert_abs_diff_eq!(run.state().get_best_cost(), -2.0, epsilon = 1e-9);
/// assert!(run.solver().gap() <= 2e-9);
/// # Ok::<(), argmin::core::Error>(())
/// ```
pub struct QuasiNewton {
    set: FeasibleSet,
    tolerance: f64,
    solver: Option<ProjectedLbfgs>,
}

impl QuasiNewton {
    /// The solver for `len` coordinates. It ends once the gap is at most the share `tolerance` of the value.
    ///
    /// # Errors
    /// If the constraints are not on `len` coordinates or cannot be met, or the tolerance is negative.
    pub fn new(len: usize, rows: Option<LinearConstraint>, tolerance: f64) -> Result<Self> {
        require_non_negative("the tolerance", tolerance)?;
        let mut stated = Constraints::default();
        stated.linear = rows.map(Arc::new);
        stated.check_size_of(&Rows::indices(len))?;
        let constraints = stated.on(&(0..len).map(Element::index).collect::<Vec<_>>(), &[])?;
        let widths = vec![1.0; len];
        require_each_reachable(&constraints, &widths)?;
        require_a_point(&constraints, &widths, &Stop::default())?;
        Ok(Self {
            set: FeasibleSet::under_k(len, len).with_constraints(constraints),
            tolerance,
            solver: None,
        })
    }

    /// How far the tangent plane at the last point rises above it, anywhere within the constraints.
    pub fn gap(&self) -> f64 {
        self.solver.as_ref().map_or(f64::INFINITY, ProjectedLbfgs::gap)
    }
}

impl<O> SmoothFunction for Problem<O>
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn evaluate(&mut self, x: &[f64]) -> Result<Evaluation> {
        let value = value_of(self, x).map_err(from_argmin)?;
        Ok(Evaluation { value, gradient: gradient_of(self, x).map_err(from_argmin)? })
    }
}

impl<O> Solver<O, ArgminState> for QuasiNewton
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "projected L-BFGS"
    }

    fn init(
        &mut self,
        problem: &mut Problem<O>,
        mut state: ArgminState,
    ) -> Result<(ArgminState, Option<KV>), ArgminError> {
        let len = self.set.k;
        let start = state.take_param().unwrap_or_else(|| vec![0.5; len]);
        require_size("the initial point's length", len, start.len())?;
        Element::dense(0, &start).check_finite()?;

        let projection = Projection::on_all(&self.set, Cardinality::Ignored);
        let Some(solver) = ProjectedLbfgs::new(problem, projection, &start, &[])? else {
            return Err(Error::unsupported("the constraints are too tight to project onto").into());
        };
        let state = state.param(solver.x.clone()).cost(-solver.value);
        self.solver = Some(solver);
        Ok((state, None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: ArgminState,
    ) -> Result<(ArgminState, Option<KV>), ArgminError> {
        if let Some(solver) = &mut self.solver
            && solver.gap() > self.tolerance * solver.value.abs()
            && solver.step(problem)?
        {
            return Ok((state.param(solver.x.clone()).cost(-solver.value), None));
        }
        Ok((state.terminate_with(TerminationReason::SolverConverged), None))
    }
}
