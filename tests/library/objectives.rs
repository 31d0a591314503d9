use drsub::multilinear::{Multilinear, lovasz};
use drsub::objective::*;
use drsub::vector::{DenseVector, SparseVector};
use drsub::{Options, Rows, generate, maximize};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_close;
use crate::formulas::{NAMES, instance};
use crate::optimum::{indicator, sets};

fn sparse(x: &[f64]) -> SparseVector {
    SparseVector::from(&DenseVector::new(x).unwrap())
}

fn random_point(len: usize, random: &mut impl Rng) -> Vec<f64> {
    (0..len)
        .map(|_| {
            [0.0, 1.0, random.random_range(0.05..0.95), random.random_range(0.05..0.95)]
                [random.random_range(0..4)]
        })
        .collect()
}

fn with(x: &[f64], at: usize, amount: f64) -> Vec<f64> {
    [&x[..at], &[amount], &x[at + 1..]].concat()
}

/// The multilinear extension by its definition.
fn expectation(f: &dyn Fn(&[f64]) -> f64, x: &[f64]) -> f64 {
    let chance = |set: &[usize]| {
        (0..x.len()).map(|e| if set.contains(&e) { x[e] } else { 1.0 - x[e] }).product::<f64>()
    };
    sets(x.len(), x.len()).iter().map(|set| chance(set) * f(&indicator(x.len(), set))).sum()
}

#[test]
fn values_and_gains_match_the_formulas_on_all_subsets_and_between_them() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for (name, seed) in NAMES.into_iter().flat_map(|name| [(name, 0), (name, 1)]) {
        let f = instance(name, 7, seed).less_cost(0.1 * seed as f64);
        let between: Vec<_> = (0..40).map(|_| random_point(7, &mut random)).collect();
        for x in sets(7, 7).iter().map(|set| indicator(7, set)).chain(between) {
            assert_close(evaluate(&f.objective, &f.rows, &sparse(&x)).unwrap(), (f.formula)(&x), 1e-11);
            let mut state = f.objective.empty();
            sparse(&x)
                .iter()
                .for_each(|(id, amount)| f.objective.add(&mut state, f.rows.get(id).unwrap(), amount));
            for element in f.rows.iter().filter(|element| x[element.id()] == 0.0) {
                assert_close(
                    f.objective.gain(&state, element, 0.6),
                    (f.formula)(&with(&x, element.id(), 0.6)) - (f.formula)(&x),
                    1e-10,
                );
            }
        }
    }
}

#[test]
fn gradients_match_differences_of_the_formulas_on_all_subsets_and_between_them() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (name, seed) in NAMES.into_iter().flat_map(|name| [(name, 2), (name, 3)]) {
        let f = instance(name, 6, seed).less_cost(0.1 * (seed - 2) as f64);
        let between: Vec<_> = (0..30).map(|_| random_point(6, &mut random)).collect();
        for x in sets(6, 6).iter().map(|set| indicator(6, set)).chain(between) {
            for (at, found) in gradient(&f.objective, &f.rows, &sparse(&x)).unwrap().into_iter().enumerate() {
                let slope = |h: f64| {
                    let h = if x[at] == 1.0 { -h } else { h };
                    let value = |steps: f64| (f.formula)(&with(&x, at, x[at] + steps * h));
                    (4.0 * value(1.0) - 3.0 * value(0.0) - value(2.0)) / (2.0 * h)
                };
                if found == f64::INFINITY {
                    assert!(
                        slope(1e-11) > 2.0 * slope(1e-7).abs() || slope(1e-11) - slope(1e-7) > 0.01,
                        "{name} at {x:?}"
                    );
                } else {
                    assert!(
                        [1e-6, 1e-9].iter().any(|&h| approx::abs_diff_eq!(
                            slope(h),
                            found,
                            epsilon = 1e-4 * found.abs().max(1.0)
                        )),
                        "{name} at {x:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn one_element_gets_its_best_amount() {
    for name in NAMES {
        let f = instance(name, 6, 4).less_cost(0.4);
        let found = maximize(&f.objective, &f.rows, &Options::new().k(1).discrete(false)).unwrap();
        assert_close(found.value, crate::optimum::of_supports(&*f.formula, 6, 1), 1e-8);
    }
}

#[test]
fn the_extensions_match_their_definitions() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for name in NAMES {
        let (f, x) = (instance(name, 7, 5), random_point(7, &mut random));
        let extension = Multilinear::new(&f.objective);
        let estimate = extension.estimate(&f.rows, &sparse(&x)).unwrap();
        assert_close(estimate.value, expectation(&*f.formula, &x), 1e-10);
        assert_eq!(estimate.standard_error, 0.0);
        for (at, found) in gradient(&extension, &f.rows, &sparse(&x)).unwrap().into_iter().enumerate() {
            assert_close(
                found,
                expectation(&*f.formula, &with(&x, at, 1.0)) - expectation(&*f.formula, &with(&x, at, 0.0)),
                1e-9,
            );
        }
        let level = |step: usize| {
            (f.formula)(&x.iter().map(|&x| f64::from(x >= (step as f64 + 0.5) / 4000.0)).collect::<Vec<_>>())
        };
        assert_close(
            lovasz(&f.objective, &f.rows, &sparse(&x)).unwrap(),
            (0..4000).map(level).sum::<f64>() / 4000.0,
            2e-3,
        );
    }
}

#[test]
fn a_sampled_extension_is_within_its_stated_error() {
    let cut = instance("cut", 40, 0);
    let (hidden, x) = (cut.as_closure().declare(Properties::new().set_function()), vec![0.3; 40]);
    let estimate = |seed| {
        Multilinear::new(&hidden).sampling(50, seed).unwrap().estimate(&cut.rows, &sparse(&x)).unwrap()
    };
    let errors: Vec<f64> = (0..200)
        .map(estimate)
        .map(|found| (found.value - (cut.formula)(&x)) / found.standard_error)
        .collect();
    assert!(errors.iter().all(|error| error.abs() < 4.0) && errors.iter().any(|&error| error != 0.0));
    assert!((errors.iter().sum::<f64>() / 200.0).abs() < 0.25);
    assert_eq!(estimate(3), estimate(3));
}

#[test]
fn lifting_composes_the_points() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for name in NAMES {
        let (f, x, y) = (instance(name, 7, 6), random_point(7, &mut random), random_point(7, &mut random));
        let composed: Vec<f64> = x.iter().zip(&y).map(|(x, y)| 1.0 - (1.0 - x) * (1.0 - y)).collect();
        let lifted = lift(&f.objective, &f.rows, &sparse(&x)).unwrap();
        assert_close(evaluate(&lifted, &f.rows, &sparse(&y)).unwrap(), (f.formula)(&composed), 1e-10);
        for (id, slope) in gradient(&lifted, &f.rows, &sparse(&y)).unwrap().into_iter().enumerate() {
            let unlifted = gradient(&f.objective, &f.rows, &sparse(&composed)).unwrap()[id];
            assert_close(slope, if x[id] < 1.0 { (1.0 - x[id]) * unlifted } else { 0.0 }, 1e-10);
        }
    }
}

#[test]
fn sums_and_costs_combine_terms_with_their_own_data() {
    let (a, b, costs) =
        (instance("revenue", 8, 0), instance("rbf", 8, 0), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
    let on_rows = |f: &crate::formulas::Instance| OnRows::new(f.objective.clone(), f.rows.clone()).unwrap();
    let sum = WeightedSum::new().plus(2.0, on_rows(&a)).unwrap().plus(0.5, on_rows(&b)).unwrap();
    assert!(maximize(&sum, &Rows::indices(8), &Options::new().k(2)).unwrap().guarantee.is_some());
    let spent = |x: &[f64]| x.iter().zip(costs).map(|(x, cost)| x * cost).sum::<f64>();
    let formula = |x: &[f64]| 2.0 * (a.formula)(x) + 0.5 * (b.formula)(x) - spent(x);
    let found =
        maximize(&WithCost::per_element(sum, costs).unwrap(), &Rows::indices(8), &Options::new().k(2))
            .unwrap();
    assert_close(found.value, crate::optimum::of_supports(&formula, 8, 2), 1e-7);
    assert!(found.guarantee.is_none() && found.guarantee_note.unwrap().contains("cost"));
}

#[test]
fn generators_are_seeded_and_fit_their_objectives() {
    let value = |seed| {
        let options = Options::new().k(3);
        [
            maximize(&Features::new(), &generate::features(50, 4, 0.3, seed).unwrap(), &options),
            maximize(
                &LogDet::new(Kernel::linear(), 1.0).unwrap(),
                &generate::clusters(50, 4, 3, seed).unwrap(),
                &options,
            ),
            maximize(&Revenue::new(0.5).unwrap(), &generate::graph(50, 50, 4.0, seed).unwrap(), &options),
            maximize(&generate::quadratic(30, seed).unwrap(), &Rows::indices(30), &options),
        ]
        .map(|found| found.unwrap())
    };
    assert_eq!(value(1), value(1));
    assert!(value(1).iter().zip(value(2)).all(|(a, b)| a.value != b.value && a.guarantee.is_some()));
}

#[test]
fn the_hard_instance_holds_a_stream_to_about_a_half() {
    let (function, rows) = generate::hard_instance(10, 20_000, 0).unwrap();
    let streamed = maximize(&function, &rows, &Options::new().k(10)).unwrap();
    let (function, rows) = generate::hard_instance(4, 8, 0).unwrap();
    let exact =
        Options::new().k(4).algorithm(drsub::Algorithm::Offline).offline(drsub::offline::Offline::Exact);
    assert_eq!(maximize(&function, &rows, &exact).unwrap().value, 7.0);
    assert!((10.0..=11.0).contains(&streamed.value) && streamed.elements_stored < 500);
}

#[test]
fn coverage_recovers_from_a_product_that_would_underflow() {
    let (coverage, weight) = (Coverage::new(1.0).unwrap(), [0.999]);
    let (source, mut state) = (|id| drsub::Element::dense(id, &weight), coverage.empty());
    (0..400).for_each(|id| coverage.add(&mut state, source(id), 1.0));
    (1..400).for_each(|id| coverage.remove(&mut state, source(id), 1.0));
    assert_close(coverage.value(&state), 0.999, 1e-12);
    assert_close(1e3 * coverage.gain(&state, source(1), 1.0), 0.999, 1e-9);
}

#[test]
fn a_long_sparse_row_meets_a_short_one_as_their_dense_forms_do() {
    let value =
        |row: usize, column: usize| f64::from(row == 0 || column % 20 == row) * (1 + column) as f64 / 40.0;
    let dense = ndarray::Array2::from_shape_fn((3, 40), |(row, column)| value(row, column));
    let entries = dense
        .indexed_iter()
        .filter(|entry| *entry.1 > 0.0)
        .map(|((row, column), &value)| (row, column, value));
    let (f, x) = (LogDet::new(Kernel::linear(), 1.0).unwrap(), sparse(&[0.5, 1.0, 0.7]));
    let from_sparse = evaluate(&f, &drsub::Rows::from_triplets(3, 40, entries).unwrap(), &x).unwrap();
    assert_close(from_sparse, evaluate(&f, &dense.into(), &x).unwrap(), 1e-12);
}
