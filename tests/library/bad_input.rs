use drsub::objective::*;
use drsub::offline::{Answer, Knapsack, Offline, OfflineSolver, Problem, ProblemKind};
use drsub::vector::SparseVector;
use drsub::{Algorithm, Element, Error, Options, Rows, Stream, generate, maximize};
use nalgebra::DMatrix;

use crate::assert_close;
use crate::formulas::{NAMES, instance};
use crate::sieve::part;

fn table(width: usize, values: &[f64]) -> Rows<'static> {
    Rows::dense(values.len() / width, width, values.to_vec()).unwrap()
}

fn every_algorithm(k: usize) -> [Options; 5] {
    let with = |algorithm| Options::new().algorithm(algorithm).bound(true);
    let total = Knapsack::total(k as f64).unwrap();
    [
        with(Algorithm::Stream).k(k),
        with(Algorithm::Multilinear).k(k),
        with(Algorithm::Offline).k(k),
        with(Algorithm::DoubleGreedy),
        with(Algorithm::FrankWolfe).constraint(total),
    ]
}

#[test]
fn options_out_of_range_are_named() {
    let error = |options: Options| maximize(&Features::new(), &table(1, &[1.0]), &options).unwrap_err();
    let k = || Options::new().k(1);
    let cases = [
        (Options::new().k(0), "k"),
        (k().epsilon(0.0), "epsilon"),
        (k().epsilon(1.5), "epsilon"),
        (k().epsilon(f64::NAN), "epsilon"),
        (k().tau(-1.0), "tau"),
        (k().threads(0), "threads"),
    ];
    for (options, expected) in cases {
        assert!(matches!(error(options), Error::InvalidParameter { name, .. } if name == expected));
    }
    for options in
        [k().epsilon(1e-300), Options::new().k(usize::MAX), k().epsilon(1e-4).thesis_parameters(true)]
    {
        assert!(matches!(error(options), Error::LimitExceeded { .. }));
    }
    for options in [
        Options::new().algorithm(Algorithm::Stream),
        k().algorithm(Algorithm::DoubleGreedy),
        k().algorithm(Algorithm::FrankWolfe),
        k().algorithm(Algorithm::Offline).tau(1.0),
    ] {
        assert!(matches!(error(options), Error::Unsupported(_)));
    }
    assert!(
        [1.0, 0.5, 0.3, 0.01].iter().all(|&epsilon| maximize(
            &Cut::new(),
            &table(2, &[0.0, 1.0]),
            &k().epsilon(epsilon)
        )
        .unwrap()
        .value
            == 1.0)
    );
}

#[test]
fn bad_data_is_named_with_its_place() {
    for options in every_algorithm(1) {
        let error =
            maximize(&Features::new(), &table(2, &[1.0, 2.0, 3.0, f64::INFINITY]), &options).unwrap_err();
        assert!(
            matches!(error, Error::NotFinite { .. })
                && (error.place().element, error.place().column) == (Some(1), Some(1))
        );
        let error = maximize(&Cut::new(), &table(2, &[0.0, -1.0, 1.0, 0.0]), &options).unwrap_err();
        assert!(
            matches!(error, Error::NegativeWeight { .. }) && error.to_string().contains("not submodular")
        );
        assert!(matches!(
            maximize(&Function::new(3, |_| 0.0), &Rows::indices(2), &options),
            Err(Error::SizeMismatch { .. })
        ));
        assert!(matches!(
            maximize(
                &Function::new(3, |x| if x[1] > 0.0 { f64::NAN } else { x[0] }),
                &Rows::indices(3),
                &options
            ),
            Err(Error::NotFinite { .. })
        ));
    }
    assert!(matches!(
        Quadratic::new(table(2, &[-1.0, 0.5, 0.0, -1.0]), [1.0, 1.0], 0.0),
        Err(Error::PositiveEntry { .. })
    ));
    assert!(matches!(Quadratic::new(table(1, &[-1.0]), [1.0, 1.0], 0.0), Err(Error::SizeMismatch { .. })));
    assert!(matches!(
        maximize(&Budget::new(1.0, 1.0).unwrap(), &table(1, &[1.0]), &Options::new().k(1)),
        Err(Error::OutOfRange { .. })
    ));
    for matrix in [[1.0, 2.0, 2.0, 1.0], [1.0, 0.5, 0.1, 1.0], [-1.0, 0.0, 0.0, 1.0]] {
        assert!(matches!(Entropy::new(table(2, &matrix)), Err(Error::NotPositiveSemidefinite { .. })));
        assert!(matches!(
            LogDet::precomputed(table(2, &matrix), 1.0),
            Err(Error::NotPositiveSemidefinite { .. })
        ));
    }
}

#[test]
fn a_stream_that_refuses_an_element_is_as_it_was() {
    let poisoned = || {
        Function::of_elements(|x| match x.iter().any(|(e, _)| e.get(0) == 13.0) && x.len() > 1 {
            true => f64::NAN,
            false => x.iter().map(|(e, x)| x * e.get(0)).sum::<f64>().sqrt(),
        })
    };
    let (mut stream, mut clean) = (
        Stream::new(poisoned(), &Options::new().k(3)).unwrap(),
        Stream::new(poisoned(), &Options::new().k(3)).unwrap(),
    );
    let rows = table(1, &[4.0, 9.0, 13.0, 16.0]);
    assert!(
        matches!(stream.push_batch(&rows), Err(error @ Error::NotFinite { .. }) if error.place().element == Some(2))
    );
    assert_eq!(stream.elements_seen(), 2);
    assert!(matches!(stream.push(Element::dense(5, &[f64::NAN])), Err(Error::NotFinite { .. })));
    assert!(matches!(stream.push(Element::dense(5, &[1.0, 2.0])), Err(Error::SizeMismatch { .. })));
    assert!(matches!(stream.push(Element::dense(1, &[1.0])), Err(Error::DuplicateElement { .. })));
    assert!(stream.push_batch(&table(1, &[100.0, f64::NAN])).is_err());
    stream.push(rows.get(3).unwrap()).unwrap();
    clean.push_batch(&part(&rows, [0, 1, 3].into_iter())).unwrap();
    assert!(stream.rungs() == clean.rungs() && stream.result().unwrap().indices == [0, 1, 3]);
}

#[test]
fn empty_zero_and_small_inputs_have_right_answers() {
    for options in every_algorithm(5) {
        for rows in [Rows::indices(0), table(2, &[0.0; 8])] {
            let found = maximize(&WithCost::new(Features::new(), 0.1).unwrap(), &rows, &options).unwrap();
            assert!(found.indices.is_empty() && found.value == 0.0 && found.upper_bound.unwrap() < 1e-9);
            assert_eq!(maximize(&Cut::new(), &rows, &options).unwrap().value, 0.0);
        }
        let duplicates = maximize(&Features::new(), &table(1, &[3.0; 3]), &options).unwrap();
        assert_close(duplicates.value, 3.0, 1e-9);
        assert_eq!(duplicates.indices, [0, 1, 2]);
    }
    for name in NAMES {
        let f = instance(name, 1, 0);
        f.point_of(&maximize(&f.objective, &f.rows, &Options::new().k(1_000_000)).unwrap());
    }
}

#[test]
fn scale_and_low_rank_do_not_disturb_the_answer() {
    let (rows, options) = (generate::features(400, 3, 0.5, 0).unwrap(), Options::new().k(8));
    let scaled = |factor: f64| {
        table(
            3,
            &rows
                .iter()
                .flat_map(|row| row.values().to_vec())
                .map(|value| factor * value)
                .collect::<Vec<_>>(),
        )
    };
    let plain = maximize(&WithCost::new(Features::new(), 0.5).unwrap(), &rows, &options).unwrap();
    for factor in [1e-9, 1e9f64] {
        let found = maximize(
            &WithCost::new(Features::new(), 0.5 * factor.sqrt()).unwrap(),
            &scaled(factor),
            &options,
        )
        .unwrap();
        assert_close(found.value / factor.sqrt(), plain.value, 1e-6);
        // Eight rows of rank three: the determinant is that of the 3 × 3 information matrix.
        let found =
            maximize(&LogDet::new(Kernel::linear(), 1.0).unwrap(), &scaled(factor), &options).unwrap();
        let chosen = DMatrix::from_fn(found.indices.len(), 3, |at, column| {
            rows.get(found.indices[at]).unwrap().get(column)
        });
        let expected: f64 =
            chosen.singular_values().iter().map(|sigma| (sigma * factor).powi(2).ln_1p()).sum();
        assert!(
            found.indices.len() == 8 && approx::abs_diff_eq!(found.value / expected, 1.0, epsilon = 1e-7),
            "{} against {expected}",
            found.value
        );
    }
}

#[test]
fn nearly_singular_kernels_give_finite_answers() {
    let kernel = |scale: f64| {
        DMatrix::from_fn(60, 60, |i, j| scale * (-1e-4 * (i / 2).abs_diff(j / 2).pow(2) as f64).exp())
    };
    for options in every_algorithm(30) {
        for scale in [1e-9, 50.0, 1e9] {
            let entropy = maximize(
                &Entropy::new(kernel(scale)).unwrap(),
                &Rows::indices(60),
                &options.clone().samples(2).steps(10),
            )
            .unwrap();
            let gain = maximize(
                &LogDet::precomputed(kernel(scale), 1.0).unwrap(),
                &Rows::indices(60),
                &options.clone().samples(2).steps(10),
            )
            .unwrap();
            assert!(
                entropy.value >= scale.ln().max(0.0) - 1e-6
                    && entropy.value.is_finite()
                    && gain.value > 0.0
                    && gain.value.is_finite()
            );
        }
    }
}

#[test]
fn a_large_matrix_is_refused_when_a_solver_meets_its_negative_minor() {
    let entries = (0..2000)
        .map(|at| (at, at, if at == 1 || at == 2 { 90.0 } else { 2.0 }))
        .chain([(1, 2, 120.0), (2, 1, 120.0)]);
    let entropy = Entropy::new(Rows::from_triplets(2000, 2000, entries).unwrap()).unwrap();
    assert!(matches!(
        maximize(&entropy, &Rows::indices(2000), &Options::new().k(3)),
        Err(Error::NotPositiveSemidefinite { .. })
    ));
}

/// Returns these ids, whatever the problem.
struct Fixed(Vec<usize>);

impl OfflineSolver for Fixed {
    fn ratio(&self, _: &ProblemKind) -> Option<f64> {
        None
    }

    fn solve(&self, _: &Problem<'_>) -> drsub::Result<Answer> {
        Ok(Answer::new(SparseVector::indicator(self.0.clone())))
    }
}

#[test]
fn an_infeasible_answer_of_the_callers_solver_is_refused() {
    let solve = |options: Options| maximize(&Features::new(), &table(1, &[1.0, 2.0, 3.0]), &options.k(2));
    assert!(
        solve(Options::new().offline(Fixed(vec![0, 1, 2]))).unwrap_err().to_string().contains("at most k")
    );
    assert!(matches!(
        solve(Options::new().offline(Fixed(vec![9]))),
        Err(Error::UnknownElement { id: 9, .. })
    ));
    let f = instance("revenue", 5, 0);
    assert!(matches!(
        Stream::new(f.objective, &Options::new().k(2).offline(Offline::Guided)),
        Err(Error::Unsupported(_))
    ));
}
