//! The working-set solver, a caller's gradient, designs and mean field.

use std::sync::atomic::{AtomicUsize, Ordering};

use drsub::multilinear::{MeanField, Multilinear};
use drsub::objective::*;
use drsub::offline::LinearConstraint;
use drsub::vector::SparseVector;
use drsub::{Algorithm, Options, Rows, Solution, generate, maximize};
use nalgebra::DMatrix;
use proptest::prelude::*;

use crate::formulas::{NAMES, instance};
use crate::{assert_close, optimum, seeded};

fn information(rows: &Rows<'_>, found: &Solution) -> DMatrix<f64> {
    let runs = DMatrix::from_fn(found.x.len(), rows.width(), |run, column| {
        found.x[run].sqrt() * rows.get(found.indices[run]).unwrap().get(column)
    });
    runs.transpose() * runs
}

fn design(rows: &Rows<'_>, options: &Options) -> drsub::Result<Solution> {
    maximize(&Design::new(rows.clone())?, &Rows::indices(rows.len()), options)
}

/// The full quadratic model in three factors, each `centre + half_range·t` for t on a grid of [−1, 1].
fn response_surface(levels: usize, centre: [f64; 3], half_range: [f64; 3]) -> Rows<'static> {
    let run = |code: usize| {
        let [a, b, c] = [0, 1, 2].map(|at| {
            centre[at]
                + half_range[at]
                    * (2.0 * (code / levels.pow(at as u32) % levels) as f64 / (levels - 1) as f64 - 1.0)
        });
        [1.0, a, b, c, a * a, a * b, a * c, b * b, b * c, c * c]
    };
    Rows::dense(levels.pow(3), 10, (0..levels.pow(3)).flat_map(run).collect::<Vec<_>>()).unwrap()
}

proptest! {
    #![proptest_config(seeded(24))]

    /// No single exchange of a little of the total gains more than the gap allows, by the formula.
    #[test]
    fn a_concave_objective_reaches_its_gap(name in proptest::sample::select(&["budget", "features", "log-det", "rbf", "sparse-features", "sparse-log-det"][..]), seed: u64, total in 0.01..8.0, gap in prop_oneof![Just(1e-6), Just(1e-9)]) {
        let (len, f) = (600, instance(name, 600, seed));
        let found = maximize(&f.objective, &f.rows, &Options::new().total(total).gap(gap)).unwrap();
        let (x, bound) = (f.point_of(&found), found.upper_bound.unwrap());
        prop_assert!(bound - found.value <= gap * found.value && x.iter().sum::<f64>() <= total * (1.0 + 1e-9), "{found:?}");
        for raised in (0..len).step_by(23) {
            let mut moved: Vec<f64> = x.iter().map(|x| 0.999 * x).collect();
            moved[raised] = (moved[raised] + 0.001 * total).min(1.0);
            prop_assert!((f.formula)(&moved) <= bound);
        }
    }

    #[test]
    fn a_design_meets_the_equivalence_theorem(seed: u64, len in 8usize..3000, width in 1usize..8, total in prop_oneof![Just(1.0), Just(1e-7), Just(4e5)]) {
        let rows = generate::clusters(len, width, 9, seed).unwrap();
        let found = design(&rows, &Options::new().total(total)).unwrap();
        let matrix = information(&rows, &found);
        assert_close(found.value, matrix.determinant().ln(), 1e-9);
        let inverse = matrix.try_inverse().unwrap();
        let variance = |row: &[f64]| (0..width * width).map(|at| row[at / width] * inverse[at] * row[at % width]).sum::<f64>();
        let worst = rows.iter().map(|row| variance(row.values())).fold(0.0, f64::max);
        prop_assert!(total * worst <= width as f64 * (1.0 + 1.1e-6) && found.efficiency.unwrap() >= 1.0 - 1e-6, "{worst} {found:?}");
    }

    #[test]
    fn mean_field_is_its_formula_and_below_the_log_partition_function(name in proptest::sample::select(&NAMES[..]), seed: u64) {
        let (f, sets) = (instance(name, 6, seed).less_cost(0.3), optimum::sets(6, 6));
        let values: Vec<f64> = sets.iter().map(|set| (f.formula)(&optimum::indicator(6, set))).collect();
        let bound = |x: &[f64]| {
            let chance = |set: &Vec<usize>| (0..6).map(|id| if set.contains(&id) { x[id] } else { 1.0 - x[id] }).product::<f64>();
            sets.iter().map(chance).zip(&values).map(|(chance, value)| chance * (value - chance.ln())).sum::<f64>()
        };
        let found = maximize(&MeanField::new(OnRows::new(f.objective.clone(), f.rows.clone()).unwrap()), &Rows::indices(6), &Options::new()).unwrap();
        assert_close(found.value, bound(&found.x), 1e-9);
        prop_assert!(found.value <= values.iter().map(|value| value.exp()).sum::<f64>().ln() + 1e-12);
        for id in 0..6 {
            let along = |q: f64| bound(&[&found.x[..id], &[q.clamp(1e-12, 1.0 - 1e-12)], &found.x[id + 1..]].concat());
            prop_assert!(along(crate::literal::arg_max(&along)) <= found.value + 1e-7);
        }
    }
}

#[test]
fn known_designs_are_found_in_any_units() {
    let (coded, raw) = (
        |levels| response_surface(levels, [0.0; 3], [1.0; 3]),
        response_surface(7, [340.0, 5000.0, 0.03], [40.0, 2000.0, 0.02]),
    );
    assert_close(design(&coded(11), &Options::new().total(1.0)).unwrap().value, -7.4554, 1e-5);
    let exact = design(&raw, &Options::new().k(14)).unwrap();
    assert!(exact.x == [1.0; 14] && information(&coded(7), &exact).determinant().ln() >= 18.6835 - 1e-4);
    assert_close(
        exact.value,
        information(&coded(7), &exact).determinant().ln() + 10.0 * (40.0f64 * 2000.0 * 0.02).ln(),
        1e-9,
    );
    let signs =
        (0..1 << 7).flat_map(|code| (0..8).map(move |bit| if (code >> bit) & 1 == 0 { 1.0 } else { -1.0 }));
    let hadamard =
        design(&Rows::dense(128, 8, signs.collect::<Vec<_>>()).unwrap(), &Options::new().k(8)).unwrap();
    assert_close(hadamard.value, 8.0 * 8f64.ln(), 1e-12);
    assert!(hadamard.efficiency.unwrap() > 0.9999);
}

#[test]
fn a_design_takes_repeats_given_runs_and_rows() {
    let line = Rows::dense(5, 2, (0..5).flat_map(|t| [1.0, f64::from(t)]).collect::<Vec<_>>()).unwrap();
    let repeated = design(&line, &Options::new().total(6.0).integer(true)).unwrap();
    assert_eq!((repeated.indices, repeated.x), (vec![0, 4], vec![3.0, 3.0]));
    assert_eq!(
        design(&line, &Options::new().k(3).given([(drsub::Element::index(2), 1.0)])).unwrap().indices,
        [0, 2, 4]
    );
    let cheap =
        LinearConstraint::new(Rows::dense(1, 5, vec![0.0, 0.0, 0.0, 1.0, 1.0]).unwrap(), &[0.0], &[0.0])
            .unwrap();
    assert_eq!(design(&line, &Options::new().total(1.0).constraints(cheap)).unwrap().indices, [0, 2]);
}

#[test]
fn a_singular_design_is_an_error_that_names_its_cause() {
    let table = |third: fn(f64) -> f64| {
        Rows::dense(9, 3, (0..9).map(f64::from).flat_map(|t| [1.0, 1e6 * t, third(t)]).collect::<Vec<_>>())
            .unwrap()
    };
    let (sound, groups) = (table(|t| t * t), drsub::multilinear::Partition::cardinality(2));
    let cases = [
        (
            design(&table(|t| 0.1 - 0.3 * t), &Options::new().total(1.0)),
            "column 2, counted from 0, is a combination",
        ),
        (design(&table(|_| 0.0), &Options::new().total(1.0)), "is all 0"),
        (design(&table(|_| f64::NAN), &Options::new().total(1.0)), "NaN at element 0, column 2"),
        (design(&Rows::dense(1, 2, vec![1.0, 2.0]).unwrap(), &Options::new().k(2)), "1 rows"),
        (design(&sound, &Options::new().k(2)), "at least the design's 3 columns"),
        (design(&sound, &Options::new().discrete(true).groups(groups)), "do not span the 3 columns"),
        (design(&sound, &Options::new().total(2.0).integer(true)), "do not span the 3 columns"),
    ];
    for (found, part) in cases {
        let message = found.unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

/// Σⱼ ln(1 + aⱼ·x) − Σ x, with its gradient.
fn logarithms(table: &Rows<'_>, x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.fill(-1.0);
    let term = |row: drsub::Element<'_>| {
        let total = 1.0 + row.entries().map(|(id, a)| a * x[id]).sum::<f64>();
        row.entries().for_each(|(id, a)| gradient[id] += a / total);
        total.ln()
    };
    table.iter().map(term).sum::<f64>() - x.iter().sum::<f64>()
}

#[test]
fn a_gradient_saves_most_calls_and_loses_no_value() {
    let (len, table, calls) = (150, generate::features(30, 150, 0.05, 0).unwrap(), AtomicUsize::new(0));
    let counted = |x: &[f64], gradient: &mut [f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        logarithms(&table, x, gradient)
    };
    let runs = [
        (Options::new(), 60),
        (Options::new().total(4.0), 60),
        (Options::new().k(5).algorithm(Algorithm::Offline), 700),
        (Options::new().k(5), 3000),
    ];
    for (options, most) in runs {
        let solve = |function: Function<'_>| {
            let found = maximize(
                &function.declare(Properties::new().concave().serial()),
                &Rows::indices(len),
                &options,
            )
            .unwrap();
            (found.value, calls.swap(0, Ordering::Relaxed))
        };
        let (plain, many) = solve(Function::new(len, |x| counted(x, &mut vec![0.0; len])));
        let (value, few) = solve(Function::value_and_gradient(len, counted));
        assert!(
            value >= plain * (1.0 - 2e-6) && few <= most && 4 * few < many,
            "{value} in {few} calls, and {plain} in {many}"
        );
    }
}

#[test]
fn a_stream_finds_the_peak_of_a_parabola_in_one_call() {
    let (len, pairs, calls) = (120, generate::features(120, 120, 0.3, 0).unwrap(), AtomicUsize::new(0));
    let bend = |a: usize, b: usize| {
        -0.05 * (pairs.get(a).unwrap().get(b) + pairs.get(b).unwrap().get(a)) - 3.0 * f64::from(a == b)
    };
    let linear: Vec<f64> = (0..len).map(|at| 1.0 + (at as f64).sin().abs()).collect();
    let function = Function::value_and_gradient(len, |x, gradient| {
        calls.fetch_add(1, Ordering::Relaxed);
        let used: Vec<usize> = (0..len).filter(|&at| x[at] > 0.0).collect();
        (0..len).for_each(|a| gradient[a] = linear[a] + used.iter().map(|&b| bend(a, b) * x[b]).sum::<f64>());
        used.iter().map(|&at| 0.5 * x[at] * (gradient[at] + linear[at])).sum()
    });
    let (mut stream, mut steps) = (drsub::Stream::new(function, &Options::new().k(6)).unwrap(), 0);
    (0..len).for_each(|id| stream.push(drsub::Element::index(id)).unwrap());
    for solution in stream.rungs().into_iter().flat_map(|rung| rung.solutions) {
        for (id, amount) in solution.iter() {
            let earlier: f64 =
                solution.iter().filter(|member| member.0 < id).map(|(other, x)| bend(id, other) * x).sum();
            assert_close(amount, (linear[id] + earlier) / -bend(id, id), 1e-9);
            steps += 1;
        }
    }
    let calls = calls.load(Ordering::Relaxed);
    assert!(steps > 500 && 2 * calls < 3 * steps, "{calls} calls for {steps} steps");
}

#[test]
fn finite_differences_follow_a_point_far_inside_its_box() {
    let f = Function::new(3, |x| x.iter().zip([1.0, 2.0, 4.0]).map(|(x, a)| a * x.ln_1p() - 0.5 * x).sum())
        .declare(Properties::new().concave());
    let found = maximize(&f, &Rows::indices(3), &Options::new().upper(1e7)).unwrap();
    found.x.iter().zip([1.0, 3.0, 7.0]).for_each(|(&x, best)| assert_close(x, best, 1e-3));
}

#[test]
fn a_sampled_gradient_is_the_mean_gain_over_the_same_sets() {
    let f = instance("rbf", 30, 0);
    let (extension, x) = (
        Multilinear::new(&f.objective),
        SparseVector::new((0..20).map(|id| (id, (1 + id) as f64 / 20.0))).unwrap(),
    );
    for (id, slope) in gradient(&extension, &f.rows, &x).unwrap().into_iter().enumerate() {
        let at = |end: f64| {
            evaluate(
                &extension,
                &f.rows,
                &SparseVector::new(x.iter().filter(|other| other.0 != id).chain([(id, end)])).unwrap(),
            )
            .unwrap()
        };
        assert_close(slope, at(1.0) - at(0.0), 1e-9);
    }
}

#[test]
fn a_mean_field_leaves_the_saddle_of_a_symmetric_model() {
    // On a complete bipartite graph all marginals of ½ are stationary. The best are q on one side, and 1 − q on the other.
    let (side, weight) = (150, 0.02);
    let arcs = (0..side).flat_map(|a| (side..2 * side).flat_map(move |b| [(a, b, weight), (b, a, weight)]));
    let graph = Rows::from_triplets(2 * side, 2 * side, arcs).unwrap();
    let bound = |q: f64| {
        let entropy = -(q * q.ln() + (1.0 - q) * (1.0 - q).ln());
        (side * side) as f64 * weight * (q * q + (1.0 - q) * (1.0 - q)) + 2.0 * side as f64 * entropy
    };
    let best = (1..50_000).map(|step| bound(f64::from(step) / 1e5)).fold(0.0, f64::max);
    let found = maximize(&MeanField::new(Cut::new()), &graph, &Options::new().effort(0.0)).unwrap();
    assert!(best > 1.05 * bound(0.5));
    assert_close(found.value, best, 1e-7);
}

#[test]
fn a_search_under_k_ends_once_its_relaxation_is_feasible() {
    let rows = generate::features(200, 8, 0.3, 0).unwrap();
    let options = Options::new().total(2.0).algorithm(Algorithm::Offline);
    let relaxed = maximize(&Features::new(), &rows, &options).unwrap();
    let found = maximize(&Features::new(), &rows, &options.k(relaxed.indices.len())).unwrap();
    assert_close(found.value, relaxed.value, 1e-6);
    assert!(found.oracle_calls <= 3 * relaxed.oracle_calls, "{found:?} {relaxed:?}");
}
