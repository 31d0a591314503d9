//! A solver of one's own, written for argmin, on one of drsub's objectives.
//!
//! `Minimand` shows any objective as an argmin problem. Here the multiplicative algorithm for optimal designs runs on
//! it, and drsub's proven bound then tells how good its answer is.

use argmin::core::{CostFunction, Error, Executor, Gradient, IterState, KV, Problem, Solver};
use drsub::objective::Features;
use drsub::offline::Minimand;
use drsub::{Options, generate};

const CANDIDATES: usize = 200;

type Iterate = IterState<Vec<f64>, (), (), (), (), f64>;

/// Each amount is multiplied by its partial derivative, and all are scaled to add up to 1 again.
struct Multiplicative;

impl<P> Solver<P, Iterate> for Multiplicative
where
    P: CostFunction<Param = Vec<f64>, Output = f64> + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "the multiplicative algorithm"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<P>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let x = state.take_param().ok_or(Error::msg("the solver needs a point to start from"))?;
        let gradient = problem.gradient(&x)?;
        let products: Vec<f64> = x.iter().zip(gradient).map(|(amount, slope)| amount * slope).collect();
        let sum: f64 = products.iter().sum();
        let next: Vec<f64> = products.iter().map(|product| product / sum).collect();
        let cost = problem.cost(&next)?;
        Ok((state.param(next).cost(cost), None))
    }
}

fn main() -> Result<(), Error> {
    let objective = Features::new();
    let rows = generate::features(CANDIDATES, 12, 0.3, 0)?;

    // argmin minimizes, so the cost is minus the value.
    let problem = Minimand::new(&objective, &rows)?;
    let start = vec![1.0 / CANDIDATES as f64; CANDIDATES];
    let run =
        Executor::new(&problem, Multiplicative).configure(|state| state.param(start).max_iters(500)).run()?;
    let value = -run.state().get_best_cost();

    let best = drsub::maximize(&objective, &rows, &Options::new().total(1.0))?;
    let bound = best.upper_bound.unwrap_or(f64::INFINITY);
    println!("500 steps reach {value:.6}; drsub reaches {:.6}, and no point has over {bound:.6}", best.value);
    assert!(0.999 * bound <= value && value <= bound);
    Ok(())
}
