use std::sync::Arc;

use argmin::core::{
    CostFunction, Error as ArgminError, Gradient, KV, Problem, Solver, State, TerminationReason,
};

use super::lbfgs::{Climber, Surface};
use super::minimand::{Iterate, from_argmin};
use crate::data::{Element, Rows};
use crate::error::{Error, Place, Result, finite, require_non_negative, require_size};
use crate::feasible::{
    Cardinality, Constraints, FeasibleSet, LinearConstraint, Projection, require_a_point,
    require_each_reachable,
};
use crate::runtime::stop::Stop;

/// Projected L-BFGS for F = −cost on \[0,1\]ⁿ and within linear rows, as an argmin `Solver`. It is what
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
/// let (objective, rows) = (Features::new(), Rows::dense(2, 2, vec![1.0, 0.0, 0.0, 3.0])?);
/// let budget = LinearConstraint::new(Rows::dense(1, 2, vec![1.0, 1.0])?, &[0.0], &[1.0])?;
/// let (problem, solver) = (Minimand::new(&objective, &rows)?, QuasiNewton::new(2, Some(budget), 1e-9)?);
/// let run = Executor::new(&problem, solver).configure(|state| state.max_iters(50)).run()?;
/// assert!((run.state().get_best_cost() + 2.0).abs() < 1e-9 && run.solver().gap() <= 2e-9);
/// # Ok::<(), argmin::core::Error>(())
/// ```
pub struct QuasiNewton {
    set: FeasibleSet,
    tolerance: f64,
    climber: Option<Climber>,
}

impl QuasiNewton {
    /// The solver for `len` coordinates. It ends once the gap is at most the share `tolerance` of the value.
    pub fn new(len: usize, rows: Option<LinearConstraint>, tolerance: f64) -> Result<Self> {
        require_non_negative("the tolerance", tolerance)?;
        let mut constraints = Constraints::default();
        constraints.linear = rows.map(Arc::new);
        constraints.check_size_of(&Rows::indices(len))?;
        let rows = constraints.rows(&(0..len).map(Element::index).collect::<Vec<_>>(), &[])?;
        let widths = vec![1.0; len];
        require_each_reachable(&rows, &widths)?;
        require_a_point(&rows, &widths, &Stop::default())?;
        Ok(Self { set: FeasibleSet::under_k(len, len).with_rows(rows), tolerance, climber: None })
    }

    /// How far the tangent plane at the last point rises above it, anywhere within the constraints.
    pub fn gap(&self) -> f64 {
        self.climber.as_ref().map_or(f64::INFINITY, Climber::gap)
    }
}

impl<O> Surface for Problem<O>
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn probe(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        let x = x.to_vec();
        let value = finite("the cost", -self.cost(&x).map_err(from_argmin)?, Place::default())?;
        let slopes: Vec<f64> =
            self.gradient(&x).map_err(from_argmin)?.into_iter().map(|partial| -partial).collect();
        require_size("the gradient's length", x.len(), slopes.len())?;
        let not_finite =
            |at| Error::NotFinite { what: "the gradient", value: f64::NAN, place: Place::element(at) };
        slopes.iter().position(|slope| slope.is_nan()).map_or(Ok((value, slopes)), |at| Err(not_finite(at)))
    }
}

impl<O> Solver<O, Iterate> for QuasiNewton
where
    O: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "projected L-BFGS"
    }

    fn init(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        let (all, start): (Vec<usize>, _) =
            ((0..self.set.k).collect(), state.take_param().unwrap_or_else(|| vec![0.5; self.set.k]));
        require_size("the initial point's length", all.len(), start.len())?;
        Element::dense(0, &start).check_finite()?;
        let climber =
            Climber::new(problem, Projection::new(&self.set, &all, Cardinality::Ignored), &start, &[])?;
        let climber = self.climber.insert(
            climber.ok_or_else(|| Error::unsupported("the constraints are too tight to project onto"))?,
        );
        Ok((state.param(climber.x.clone()).cost(-climber.value), None))
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), ArgminError> {
        if let Some(climber) = &mut self.climber
            && climber.gap() > self.tolerance * climber.value.abs()
            && climber.step(problem)?
        {
            return Ok((state.param(climber.x.clone()).cost(-climber.value), None));
        }
        Ok((state.terminate_with(TerminationReason::SolverConverged), None))
    }
}
