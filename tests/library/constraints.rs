use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{CostFunction, Executor, Gradient, KV, State};
use drsub::multilinear::Partition;
use drsub::objective::*;
use drsub::offline::{self, FrankWolfe, Knapsack, LinearOracle, Minimand};
use drsub::{Algorithm, Options, Rows, maximize};
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::optimum::{self, on_grid};
use crate::{assert_close, seeded};

fn name() -> impl Strategy<Value = &'static str> {
    proptest::sample::select(&NAMES[..])
}

fn double_greedy() -> Options {
    Options::new().algorithm(Algorithm::DoubleGreedy)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn double_greedy_reaches_a_half(name in name(), seed: u64, discrete: bool, is_closure: bool) {
        let (f, options) = (instance(name, 5, seed | 1), double_greedy().discrete(discrete).bound(true));
        let closure = f.as_closure().declare(Properties::new().non_negative());
        let found = if is_closure { maximize(&closure, &f.rows, &options) } else { maximize(&f.objective, &f.rows, &options) }.unwrap();
        let (x, best) = (f.point_of(&found), on_grid(&*f.formula, 5, if discrete { 1 } else { 4 }, |_| true));
        assert_close(found.guarantee.unwrap(), 0.5, 1e-5);
        prop_assert!(found.value >= 0.5 * best && found.upper_bound.unwrap() >= best - 1e-9);
        prop_assert!(!discrete || x.iter().all(|&x| x == 0.0 || x == 1.0));
    }

    #[test]
    fn frank_wolfe_is_feasible_and_meets_its_ratio(name in name(), seed: u64, kind in 0..3, steps in prop_oneof![1usize..5, Just(100)]) {
        let (f, weights) = (instance(name, 5, seed | 1), [0.5, 2.0, 0.0, 1.0, 1.5]);
        let options = Options::new().steps(steps).bound(true).discrete(false);
        let options = match kind {
            0 => options.constraint(Knapsack::total(1.5).unwrap()),
            1 => options.constraint(Knapsack::weighted(&weights, 1.75).unwrap()),
            _ => options.constraint(Partition::new([0, 1, 0, 1, 1], [1, 1]).unwrap()),
        };
        let is_feasible = |x: &[f64]| match kind {
            0 => x.iter().sum::<f64>() <= 1.5 + 1e-9,
            1 => x.iter().zip(weights).map(|(x, w)| x * w).sum::<f64>() <= 1.75 + 1e-9,
            _ => x[0] + x[2] <= 1.0 + 1e-9 && x[1] + x[3] + x[4] <= 1.0 + 1e-9,
        };
        let (found, best) = (maximize(&f.objective, &f.rows, &options).unwrap(), on_grid(&*f.formula, 5, 4, is_feasible));
        prop_assert!(is_feasible(&f.point_of(&found)) && found.upper_bound.unwrap() >= best - 1e-9);
        prop_assert!(found.value >= found.guarantee.unwrap_or(0.0) * best && (steps < 100 || found.guarantee.unwrap() > 0.3));
        if ["budget", "features", "log-det", "rbf"].contains(&name) {
            prop_assert!(found.value >= 0.9999 * found.upper_bound.unwrap());
        }
    }

    #[test]
    fn a_set_under_a_partition_takes_one_call(name in name(), seed: u64, len in prop_oneof![Just(9), Just(14)]) {
        let (f, groups) = (instance(name, len, seed | 1), (0..len).map(|id| id % 3).collect::<Vec<_>>());
        let options = Options::new().discrete(true).bound(true).steps(20).constraint(Partition::new(groups, [2, 1, 0]).unwrap());
        let found = maximize(&f.objective, &f.rows, &options).unwrap();
        let fits = |set: &[usize]| (0..3).all(|group| set.iter().filter(|&id| id % 3 == group).count() <= 2 - group);
        let best = optimum::sets(len, 3).iter().filter(|set| fits(set)).map(|set| (f.formula)(&optimum::indicator(len, set))).fold(0.0, f64::max);
        f.point_of(&found);
        prop_assert!(fits(&found.indices) && found.x.iter().all(|&x| x == 1.0));
        prop_assert!(found.value >= found.guarantee.unwrap() * best - 1e-12 && found.upper_bound.unwrap() >= best - 1e-9);
        let is_one_move_away = |set: &[usize]| {
            let groups_outside = |of: &[usize], other: &[usize]| of.iter().filter(|id| !other.contains(id)).map(|id| id % 3).collect::<Vec<_>>();
            let (joining, leaving) = (groups_outside(set, &found.indices), groups_outside(&found.indices, set));
            joining.len() + leaving.len() == 1 || (joining.len() == 1 && joining == leaving)
        };
        for set in optimum::sets(len, 3).iter().filter(|set| fits(set) && is_one_move_away(set)) {
            prop_assert!((f.formula)(&optimum::indicator(len, set)) <= found.value + 1e-7, "{set:?} beats {found:?}");
        }
    }

    #[test]
    fn every_continuous_solver_takes_a_box(name in name(), seed: u64, solver in 0..4) {
        let is_wide = ["budget", "features", "log-det", "rbf", "quadratic"].contains(&name);
        let (lower, upper) = ([0.0, 0.2, 0.1, 0.3], if is_wide { [2.0, 3.0, 0.1, 1.5] } else { [0.5, 1.0, 0.1, 0.8] });
        let f = instance(name, 4, seed).less_cost(0.2);
        let options = Options::new().lower_per_element(&lower).upper_per_element(&upper).bound(true);
        let options = match solver {
            0 => options.k(2),
            1 => options.k(2).algorithm(Algorithm::Offline),
            2 => options.algorithm(Algorithm::DoubleGreedy),
            _ => options.constraint(Knapsack::total(1.4).unwrap()),
        };
        let is_feasible = |x: &[f64]| match solver {
            0 | 1 => x.iter().zip(lower).filter(|(x, lower)| *x > lower).count() <= 2,
            2 => true,
            _ => x.iter().sum::<f64>() <= 1.4 + 1e-9,
        };
        let boxed = |y: &[f64]| (0..4).map(|at| lower[at] + y[at] * (upper[at] - lower[at])).collect::<Vec<_>>();
        let best = on_grid(&|y| (f.formula)(&boxed(y)), 4, 5, |y| is_feasible(&boxed(y)));
        let found = maximize(&f.objective, &f.rows, &options).unwrap();
        let x = f.point_of(&found);
        prop_assert!(is_feasible(&x) && (0..4).all(|at| (lower[at]..=upper[at]).contains(&x[at])));
        prop_assert!(found.value >= best - 0.1 * best.abs() - 0.02 && found.upper_bound.unwrap() >= best - 1e-9, "{found:?} against {best}");
    }
}

#[test]
fn fewer_steps_prove_less() {
    let f = instance("log-det", 30, 0);
    let ratio = |steps| {
        maximize(
            &f.objective,
            &f.rows,
            &Options::new().constraint(Knapsack::total(4.0).unwrap()).steps(steps),
        )
        .unwrap()
        .guarantee
        .unwrap()
    };
    assert!(
        ratio(5) < ratio(50)
            && ratio(50) < ratio(500)
            && ratio(500) < 1.0 - (-1.0f64).exp()
            && ratio(500) > 0.62
    );
}

/// x₀ + x₁ ≤ 1, and nothing of the rest.
struct FirstTwo(f64);

impl LinearOracle for FirstTwo {
    fn best(&self, direction: &[f64]) -> drsub::Result<Vec<f64>> {
        let best = usize::from(direction[1] > direction[0]);
        Ok((0..direction.len()).map(|at| self.0 * f64::from(at == best && direction[at] > 0.0)).collect())
    }
}

#[test]
fn the_callers_own_polytope_is_used_and_checked() {
    let rows = Rows::dense(3, 2, vec![1.0, 0.0, 0.0, 3.0, 9.0, 9.0]).unwrap();
    let found = maximize(&Features::new(), &rows, &Options::new().constraint(FirstTwo(1.0))).unwrap();
    assert_eq!(found.indices, [0, 1]);
    assert_close(found.value, 2.0, 1e-5);
    assert!(
        maximize(&Features::new(), &rows, &Options::new().constraint(FirstTwo(1.5)))
            .unwrap_err()
            .to_string()
            .contains("linear oracle")
    );
}

/// −Σ wᵢ·ln(1 + xᵢ), or NaN slopes.
struct Logs(Vec<f64>);

impl CostFunction for Logs {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        if self.0.len() != x.len() {
            return Err(argmin::core::Error::msg("my own failure"));
        }
        Ok(-x.iter().zip(&self.0).map(|(x, w)| w * x.ln_1p()).sum::<f64>())
    }
}

impl Gradient for Logs {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(x.iter().zip(&self.0).map(|(x, w)| -w / (1.0 + x)).collect())
    }
}

#[test]
fn an_argmin_problem_is_an_objective() {
    let (problem, options) =
        (Logs(vec![2.0, 1.5, 0.1]), Options::new().constraint(Knapsack::total(1.5).unwrap()));
    for objective in [offline::from_cost(3, &problem), offline::from_cost_and_gradient(3, &problem)] {
        let found = maximize(&objective, &Rows::indices(3), &options).unwrap();
        assert_close(found.value, 2.0 * 2f64.ln() + 1.5 * 1.5f64.ln(), 1e-5);
    }
    assert_eq!(
        maximize(&offline::from_cost(4, &problem), &Rows::indices(4), &options).unwrap_err().to_string(),
        "my own failure"
    );
}

struct Costs(std::sync::mpsc::Sender<f64>);

impl<I: State<Float = f64>> Observe<I> for Costs {
    fn observe_iter(&mut self, state: &I, _: &KV) -> Result<(), argmin::core::Error> {
        Ok(self.0.send(state.get_cost())?)
    }
}

#[test]
fn frank_wolfe_runs_under_argmins_executor_and_observers() {
    let (f, budget, (sender, costs)) =
        (instance("features", 20, 0), Knapsack::total(3.0).unwrap(), std::sync::mpsc::channel());
    let problem = Minimand::new(&f.objective, &f.rows).unwrap();
    let executor = Executor::new(&problem, FrankWolfe::new(&budget, 20, 30).unwrap().monotone());
    let run = executor
        .configure(|state| state.max_iters(400))
        .add_observer(Costs(sender), ObserverMode::Always)
        .run()
        .unwrap();
    let costs: Vec<f64> = costs.try_iter().collect();
    assert!(costs.len() > 30 && costs.windows(2).all(|pair| pair[1] <= pair[0] + 1e-12));
    assert_close(-run.state().get_best_cost(), (f.formula)(run.state().get_best_param().unwrap()), 1e-12);
    assert_close(
        -run.state().get_best_cost(),
        maximize(&f.objective, &f.rows, &Options::new().constraint(budget.clone())).unwrap().value,
        1e-4,
    );
    assert!((&problem).cost(&vec![-1.0; 20]).is_err());
}

#[test]
fn bad_boxes_budgets_and_gradients_are_errors() {
    let f = instance("revenue", 4, 0);
    let error = |options: Options| maximize(&f.objective, &f.rows, &options).unwrap_err().to_string();
    assert!(error(double_greedy().lower(0.8).upper(0.2)).contains("from 0.8 to 0.2"));
    assert!(error(double_greedy().lower(0.0).upper(2.0)).contains("in [0, 1] for this objective"));
    assert!(error(double_greedy().lower(f64::NAN).upper(1.0)).contains("NaN"));
    assert!(error(double_greedy().upper_per_element(&[1.0; 3])).contains("3"));
    assert!(
        error(Options::new().lower(0.5).upper(1.0).constraint(Knapsack::total(1.0).unwrap()))
            .contains("exceeded by 1")
    );
    assert!(
        error(Options::new().constraint(Knapsack::weighted(&[1.0; 3], 1.0).unwrap()))
            .contains("4 is expected")
    );
    assert!(
        Knapsack::total(-1.0).unwrap_err().to_string().contains("at least 0")
            && Knapsack::weighted(&[-1.0], 1.0).is_err()
    );
    let broken = f.as_closure().with_gradient(|_| vec![0.0, f64::NAN, 0.0, 0.0]);
    let refused =
        maximize(&broken, &f.rows, &Options::new().constraint(Knapsack::total(1.0).unwrap())).unwrap_err();
    assert_eq!(refused.to_string(), "the gradient is NaN at element 1; it must be finite");
    assert!(
        maximize(&f.objective, &f.rows, &Options::new().constraint(Knapsack::total(0.0).unwrap()))
            .unwrap()
            .indices
            .is_empty()
    );
}

/// The executor on a `Minimand` takes whole gradients, and `maximize` only what the oracle needs.
#[test]
fn lazy_slopes_lead_where_whole_gradients_do() {
    let (graph, table) = (
        drsub::generate::graph(1500, 1500, 6.0, 1).unwrap(),
        drsub::generate::features(1500, 12, 0.5, 1).unwrap(),
    );
    let weights: Vec<f64> = (0..1500).map(|id| 0.5 + f64::from(id % 7) / 3.0).collect();
    let cases = [
        (AnyObjective::new(Cut::new()), &graph, false),
        (AnyObjective::new(FacilityLocation::new()), &table, true),
        (AnyObjective::new(LogDet::new(Kernel::linear(), 1.0).unwrap()), &table, true),
    ];
    for (objective, rows, is_monotone) in cases {
        let (budget, whole) =
            (Knapsack::weighted(&weights, 9.0).unwrap(), Minimand::new(&objective, rows).unwrap());
        let solver = FrankWolfe::new(&budget, 1500, 20).unwrap();
        let solver = if is_monotone { solver.monotone() } else { solver };
        let run = Executor::new(&whole, solver).configure(|state| state.max_iters(5020)).run().unwrap();
        let found = maximize(&objective, rows, &Options::new().constraint(budget.clone()).steps(20)).unwrap();
        assert_close(found.value, -run.state().get_best_cost(), 1e-9);
        assert_close(found.guarantee.unwrap(), run.solver().ratio(), 1e-9);
    }
}

#[test]
fn a_knapsack_takes_every_free_element_and_the_best_of_the_rest() {
    let weights: Vec<f64> = (0..9000).map(|id| f64::from(id % 2)).collect();
    let direction: Vec<f64> = (0..9000).map(|id| f64::from(id + 1)).collect();
    for (total, first_bought) in [(0.0, 9000), (4000.0, 1000)] {
        let point = Knapsack::weighted(&weights, total).unwrap().best(&direction).unwrap();
        assert!((0..9000).all(|id| point[id] == f64::from(id % 2 == 0 || id >= first_bought)));
    }
}

/// Every slope starts infinite, and the steps are too few to touch every column.
#[test]
fn infinite_slopes_do_not_hide_the_large_elements() {
    let small = (0..3000).map(|id| (id, id, 1.0));
    let large = (0..2000).map(|column| (3000 + column / 1000, 3000 + column, 1.0));
    let rows = Rows::from_triplets(3002, 5000, small.chain(large)).unwrap();
    let found =
        maximize(&Features::new(), &rows, &Options::new().constraint(Knapsack::total(2.0).unwrap())).unwrap();
    // The columns are disjoint, so each amount is proportional to its row's count, squared.
    assert_close(found.value, (2.0f64 * (3000.0 + 2e6)).sqrt(), 1e-3);
    assert!(found.guarantee.unwrap() > 0.6);
}
