//! Inputs on which slopes, samples or rounding cannot support the usual claim.

use drsub::multilinear::Multilinear;
use drsub::objective::*;
use drsub::offline::{Knapsack, LinearOracle, Offline};
use drsub::{Algorithm, Options, Rows, Solution, Stream, generate, maximize};

use crate::assert_close;

#[track_caller]
fn assert_honest(found: &Solution, feasible_value: f64) {
    let least = feasible_value * (1.0 - 1e-12);
    assert!(found.value >= found.guarantee.unwrap_or(0.0) * least, "{found:?}");
    assert!(found.upper_bound.is_none_or(|bound| bound >= least), "{found:?}");
}

fn identity(len: usize) -> Rows<'static> {
    Rows::from_triplets(len, len, (0..len).map(|id| (id, id, 1.0))).unwrap()
}

#[test]
fn a_sum_does_not_carry_a_quadratics_proofs_beyond_the_unit_box() {
    let quadratic = Quadratic::new(Rows::dense(1, 1, vec![-1.0]).unwrap(), [2.0], 0.0).unwrap();
    let sum = WeightedSum::new().plus(1.0, quadratic).unwrap().plus(1.0, Features::new()).unwrap();
    for algorithm in [Algorithm::Offline, Algorithm::Stream] {
        let found =
            maximize(&sum, &identity(1), &Options::new().k(1).upper(10.0).algorithm(algorithm).bound(true))
                .unwrap();
        let at_peak = 2.0 * 2.3 - 2.3 * 2.3 / 2.0 + 2.3f64.sqrt();
        assert!(found.value >= at_peak && found.guarantee.is_none() && found.upper_bound.unwrap() >= at_peak);
    }
}

#[test]
fn finite_differences_prove_only_what_they_resolve() {
    let f = Function::new(50, |x| 0.02 * x[0] + x[1..].iter().map(|x| -(-x).exp_m1()).sum::<f64>());
    let f = f.declare(Properties::new().non_negative().monotone());
    for upper in [50.0, 1e8, 1e10, 1e12] {
        let options = Options::new().constraint(Knapsack::total(50.0).unwrap()).upper(upper).bound(true);
        let found = maximize(&f, &Rows::indices(50), &options).unwrap();
        assert_honest(&found, -49.0 * (-1f64).exp_m1());
        assert!(upper > 50.0 || found.guarantee.unwrap() > 0.3, "{found:?}");
    }
}

#[test]
fn a_sampled_extension_claims_only_what_is_exact() {
    let features = Features::new();
    for samples in [2, 64] {
        let extension = Multilinear::new(&features).sampling(samples, 0).unwrap();
        let run =
            |k, options: Options| maximize(&extension, &identity(20), &options.k(k).bound(true)).unwrap();
        for algorithm in [Algorithm::Offline, Algorithm::Stream] {
            let options = Options::new().algorithm(algorithm);
            let sampled = run(13, options.clone().upper(0.01));
            assert!(
                sampled.guarantee_note.unwrap().contains("samples") && sampled.upper_bound.unwrap() >= 0.13
            );
            // Sets, and points with up to 12 fractions, need no samples.
            assert!(
                run(13, options.clone()).guarantee.is_some()
                    && run(3, options.upper(0.01)).guarantee.is_some()
            );
        }
        assert!(run(13, Options::new().algorithm(Algorithm::Multilinear)).guarantee.is_none());
    }
}

#[test]
fn an_ill_conditioned_kernel_is_not_solved_to_optimality_by_rounding() {
    for size in [1.0, 1e4, 1e10, 1e14, 1e15, 1e18, 1e100] {
        let ones = |width: usize, entry: f64| Rows::dense(4, width, vec![entry; 4 * width]).unwrap();
        let objectives = [
            (LogDet::precomputed(ones(4, size), 1.0).unwrap(), Rows::indices(4)),
            (LogDet::new(Kernel::rbf(1.0).unwrap(), size.recip()).unwrap(), ones(1, 7.0)),
            (LogDet::new(Kernel::linear(), 1.0).unwrap(), ones(1, f64::sqrt(size))),
        ];
        for ((objective, rows), algorithm) in
            objectives.iter().flat_map(|f| [(f, Algorithm::Offline), (f, Algorithm::Stream)])
        {
            let found =
                maximize(objective, rows, &Options::new().k(4).algorithm(algorithm).bound(true)).unwrap();
            assert_honest(&found, (4.0 * size).ln_1p());
            assert!(size > 1e4 || algorithm == Algorithm::Stream || found.guarantee == Some(1.0));
        }
    }
}

#[test]
fn a_budget_is_met_to_a_relative_tolerance() {
    let rows = identity(4);
    let run = |weight: f64, total: f64| {
        let budget = Knapsack::weighted(&[weight; 4], total).unwrap();
        maximize(
            &Features::new(),
            &rows,
            &Options::new().constraint(budget).given(rows.iter().take(3).map(|e| (e, 1.0))),
        )
    };
    assert!(run(1e-13, 1e-13).unwrap_err().to_string().contains("exceeded"));
    assert_eq!(run(100000.1, 300000.3).unwrap().indices, [0, 1, 2]);
}

/// At most `self.0` of the first three coordinates in all, and any of the others.
struct OfFirstThree(usize);

impl LinearOracle for OfFirstThree {
    fn best(&self, direction: &[f64]) -> drsub::Result<Vec<f64>> {
        let rank =
            |at: usize| (0..3).filter(|&other| (direction[other], other) > (direction[at], at)).count();
        Ok((0..direction.len())
            .map(|at| f64::from(direction[at] > 0.0 && (at >= 3 || rank(at) < self.0)))
            .collect())
    }
}

#[test]
fn given_elements_use_up_the_callers_own_polytope() {
    let rows = Rows::from_triplets(4, 4, [(0, 0, 1.0), (1, 1, 4.0), (2, 2, 9.0), (3, 3, 1.0)]).unwrap();
    let run = |most: usize, given: &[(usize, f64)]| {
        let given = given.iter().map(|&(id, amount)| (rows.get(id).unwrap(), amount));
        maximize(
            &Features::new(),
            &rows,
            &Options::new().constraint(OfFirstThree(most)).given(given).bound(true),
        )
    };
    assert_eq!(run(1, &[(0, 1.0)]).unwrap().indices, [0, 3]);
    let shared = run(2, &[(0, 1.0)]).unwrap();
    assert_close(shared.value, 2.0 + 13f64.sqrt(), 1e-5);
    assert!(
        shared.x[..3].iter().sum::<f64>() <= 2.0 + 1e-9 && shared.upper_bound.unwrap() >= 2.0 + 13f64.sqrt()
    );
    assert_close(run(1, &[(3, 0.25)]).unwrap().value, 0.5 + 14f64.sqrt(), 1e-5);
    assert!(run(1, &[(0, 1.0), (1, 1.0)]).unwrap_err().to_string().contains("not within"));
    assert!(run(1, &[(0, 0.5)]).unwrap_err().to_string().contains("part of a coordinate"));
}

#[test]
fn a_negative_value_withdraws_the_ratio_at_any_scale() {
    for scale in [1e-20, 1.0, 1e20] {
        let f = Function::new(2, move |x| scale * (x[0] - x[1])).declare(Properties::new().non_negative());
        assert!(maximize(&f, &Rows::indices(2), &Options::new().k(1)).unwrap().guarantee.is_none());
    }
}

#[test]
fn on_the_hard_instance_the_stream_meets_its_ratio_and_little_more() {
    let k = 8;
    let (function, rows) = generate::hard_instance(k, 3000, 0).unwrap();
    for options in [Options::new(), Options::new().low_memory(true), Options::new().thesis_parameters(true)] {
        let mut stream =
            Stream::new(AnyObjective::borrow(&function), &options.k(k).buffer(0).offline(ExactOnPool))
                .unwrap();
        stream.push_batch(&rows).unwrap();
        let found = stream.result().unwrap();
        let promised = found.guarantee.unwrap() * (2 * k - 1) as f64;
        assert!(promised <= found.value && found.value < 1.5 * promised, "{found:?}");
    }
}

/// On the hard instance greedy takes the last element and the useful ones, which is the optimum.
struct ExactOnPool;

impl drsub::offline::OfflineSolver for ExactOnPool {
    fn ratio(&self, _: &drsub::offline::ProblemKind) -> Option<f64> {
        Some(1.0)
    }

    fn solve(&self, problem: &drsub::offline::Problem<'_>) -> drsub::Result<drsub::offline::Answer> {
        Ok(drsub::offline::Answer::new(Offline::Greedy.solve(problem)?.point().clone()))
    }
}
