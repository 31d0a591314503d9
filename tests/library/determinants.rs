//! Kernel log-dets and entropies with hundreds of members, where matrix products take over from substitution.

use drsub::objective::*;
use drsub::vector::SparseVector;
use drsub::{Algorithm, Options, Rows, generate, maximize};
use nalgebra::DMatrix;
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::wrappers::FourMethods;
use crate::{assert_close, seeded};

const GAMMA: f64 = 0.4;

/// An objective that is ln det(I + D·M), its rows, and M.
fn instance(
    name: &str,
    len: usize,
    seed: u64,
    scale: f64,
) -> (AnyObjective<'static>, Rows<'static>, DMatrix<f64>) {
    let points = generate::clusters(len, 4, 20, seed).unwrap();
    let kernel = DMatrix::from_fn(len, len, |a, b| {
        let (a, b) = (points.get(a).unwrap(), points.get(b).unwrap());
        scale * (-GAMMA * (0..4).map(|at| (a.get(at) - b.get(at)).powi(2)).sum::<f64>()).exp()
    });
    let (indices, identity) = (Rows::indices(len), DMatrix::identity(len, len));
    let table = |matrix: &DMatrix<f64>| Rows::from(matrix);
    match name {
        "rbf" => (
            AnyObjective::new(LogDet::new(Kernel::rbf(GAMMA).unwrap(), scale.recip()).unwrap()),
            points,
            kernel,
        ),
        "precomputed" => {
            (AnyObjective::new(LogDet::precomputed(table(&kernel), 1.0).unwrap()), indices, kernel)
        }
        _ => {
            let covariance = kernel + 0.3 * scale * &identity;
            (AnyObjective::new(Entropy::new(table(&covariance)).unwrap()), indices, covariance - identity)
        }
    }
}

fn names() -> impl Strategy<Value = &'static str> {
    proptest::sample::select(&["rbf", "precomputed", "entropy"][..])
}

proptest! {
    #![proptest_config(seeded(18))]

    #[test]
    fn slopes_are_those_of_the_formula(name in names(), seed: u64, len in 100usize..330, power in -9..4) {
        let ((objective, rows, matrix), mut random) = (instance(name, len, seed, 10f64.powi(power)), ChaCha8Rng::seed_from_u64(seed));
        let x: Vec<f64> = (0..len).map(|_| [0.0, 1e-9, 0.999, 1.0, 1.0][random.random_range(0..5)] * random.random::<f64>().powf(0.2)).collect();
        // The gradient is the diagonal of M·(I + D·M)⁻¹.
        let inverse = (DMatrix::identity(len, len) + DMatrix::from_diagonal(&x.clone().into()) * &matrix).try_inverse().unwrap();
        let point = SparseVector::new(x.into_iter().enumerate()).unwrap();
        for (at, slope) in gradient(&objective, &rows, &point).unwrap().into_iter().enumerate() {
            let expected = matrix.row(at).tr_dot(&inverse.column(at));
            prop_assert!(approx::abs_diff_eq!(slope, expected, epsilon = 1e-9 * (expected.abs() + matrix[(at, at)].abs().min(1.0))), "{slope} is not {expected}");
        }
    }

    /// The plain objective adds every member to a whole factor, and the built-in one eliminates them by halves.
    #[test]
    fn double_greedy_chooses_as_on_the_plain_objective(name in names(), seed: u64, len in 30usize..200, is_wrapped: bool) {
        let (mut objective, rows, matrix) = instance(name, len, seed, 2.0);
        let mut options = Options::new().algorithm(Algorithm::DoubleGreedy).discrete(true).effort(0.0).seed(seed);
        let weight = if is_wrapped { 3.0 } else { 1.0 };
        if is_wrapped {
            objective = AnyObjective::new(WeightedSum::new().plus(1.0, objective.clone()).unwrap().plus(2.0, objective).unwrap());
            options = options.given([(rows.get(7).unwrap(), 1.0)]);
        }
        let run = |objective: AnyObjective<'_>| maximize(&WithCost::new(objective, 0.3 * weight).unwrap(), &rows, &options).unwrap();
        let (found, plain) = (run(objective.clone()), run(AnyObjective::new(FourMethods(objective))));
        prop_assert_eq!(&found.indices, &plain.indices);
        let size = found.indices.len();
        let minor = matrix.select_rows(&found.indices).select_columns(&found.indices) + DMatrix::identity(size, size);
        assert_close(found.value, weight * (minor.determinant().ln() - 0.3 * size as f64), 1e-10);
    }
}
