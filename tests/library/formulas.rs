//! Random instances of each objective, with its formula written out apart from the crate's.

use std::sync::Arc;

use drsub::objective::*;
use drsub::{Rows, Solution};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type Formula = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

#[derive(Clone)]
pub struct Instance {
    pub objective: AnyObjective<'static>,
    pub rows: Rows<'static>,
    pub formula: Formula,
}

pub const NAMES: [&str; 13] = [
    "revenue",
    "cut",
    "quadratic",
    "budget",
    "features",
    "log-det",
    "rbf",
    "precomputed",
    "coverage",
    "facility-location",
    "entropy",
    "sparse-features",
    "sparse-log-det",
];

pub fn matrix(rows: usize, columns: usize, density: f64, random: &mut impl Rng) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| {
        if random.random_bool(density) { 0.9 * random.random::<f64>().powi(2) } else { 0.0 }
    })
}

fn sparse(matrix: &DMatrix<f64>) -> Rows<'static> {
    let entries = (0..matrix.nrows())
        .flat_map(|row| (0..matrix.ncols()).map(move |column| (row, column, matrix[(row, column)])));
    Rows::from_triplets(matrix.nrows(), matrix.ncols(), entries.filter(|entry| entry.2 != 0.0)).unwrap()
}

fn support(x: &[f64]) -> Vec<usize> {
    (0..x.len()).filter(|&at| x[at] != 0.0).collect()
}

/// ln det(I + D·M), on the support.
fn log_det(m: DMatrix<f64>) -> Formula {
    Arc::new(move |x| {
        let s = support(x);
        DMatrix::from_fn(s.len(), s.len(), |i, j| f64::from(i == j) + x[s[i]] * m[(s[i], s[j])])
            .determinant()
            .ln()
    })
}

/// Σ over the columns of `term(column, the members' (x, entry))`.
fn by_columns(
    a: DMatrix<f64>,
    term: impl Fn(&[f64], usize, Vec<(f64, f64)>) -> f64 + Send + Sync + 'static,
) -> Formula {
    Arc::new(move |x| {
        let s = support(x);
        (0..a.ncols())
            .map(|column| term(x, column, s.iter().map(|&e| (x[e], a[(e, column)])).collect()))
            .sum()
    })
}

fn total(members: &[(f64, f64)]) -> f64 {
    members.iter().map(|(x, a)| x * a).sum()
}

pub fn instance(name: &str, len: usize, seed: u64) -> Instance {
    scaled_instance(name, len, seed, 1.0)
}

/// The data, or the kernel, is `scale` times as large. Probabilities only shrink.
pub fn scaled_instance(name: &str, len: usize, seed: u64, scale: f64) -> Instance {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let a = matrix(len, 5, 0.7, random)
        * match name {
            "budget" | "coverage" => scale.min(1.0),
            "log-det" | "sparse-log-det" | "precomputed" | "entropy" => scale.sqrt(),
            "rbf" => 1.0,
            _ => scale,
        };
    let mut arcs = matrix(len, len, (4.0 / len as f64).min(0.6), random) * scale;
    arcs.fill_diagonal(0.0);
    let (dense, indices, gram) = (Rows::from(&a), Rows::indices(len), &a * a.transpose());
    fn any(objective: impl Objective + 'static) -> AnyObjective<'static> {
        AnyObjective::new(objective)
    }
    let (objective, rows, formula): (_, _, Formula) = match name {
        "revenue" => {
            let gamma = [0.5, 0.8][seed as usize % 2];
            (
                any(Revenue::new(gamma).unwrap()),
                sparse(&arcs),
                by_columns(arcs, move |x, v, m| (1.0 - x[v]) * total(&m).powf(gamma)),
            )
        }
        "cut" => (any(Cut::new()), sparse(&arcs), by_columns(arcs, |x, v, m| (1.0 - x[v]) * total(&m))),
        "quadratic" => {
            let h = -(arcs
                + DMatrix::from_diagonal(&DVector::from_fn(len, |_, _| {
                    scale * random.random_range(0.5..3.0)
                })));
            let linear = DVector::from_fn(len, |i, _| {
                -0.25 * (h.row(i).sum() + h.column(i).sum()) * random.random_range(1.0..1.3)
            });
            let objective = any(Quadratic::new(&h, linear.as_slice(), 0.05 * scale).unwrap());
            let value = move |x: &[f64]| {
                let s = support(x);
                s.iter()
                    .map(|&i| x[i] * (linear[i] + 0.5 * s.iter().map(|&j| h[(i, j)] * x[j]).sum::<f64>()))
                    .sum::<f64>()
                    + 0.05 * scale
            };
            (objective, indices, Arc::new(value))
        }
        "budget" => {
            let reached = |_: &[f64], _, m: Vec<(f64, f64)>| {
                1.0 - m.iter().map(|(x, w)| (1.0 - 0.8 * w).powf(3.0 * x)).product::<f64>()
            };
            (any(Budget::new(0.8, 3.0).unwrap()), sparse(&a), by_columns(a, reached))
        }
        "coverage" => {
            let covered = |_: &[f64], _, m: Vec<(f64, f64)>| {
                1.0 - m.iter().map(|(x, w)| 1.0 - 1.1 * w * x).product::<f64>()
            };
            (any(Coverage::new(1.1).unwrap()), sparse(&a), by_columns(a, covered))
        }
        "features" => (any(Features::new()), dense, by_columns(a, |_, _, m| total(&m).sqrt())),
        "sparse-features" => (any(Features::new()), sparse(&a), by_columns(a, |_, _, m| total(&m).sqrt())),
        "facility-location" => {
            let expected_best = |_: &[f64], _, mut m: Vec<(f64, f64)>| {
                m.sort_by(|a, b| a.1.total_cmp(&b.1));
                m.iter().fold(0.0, |worse, (x, s)| x * s + (1.0 - x) * worse)
            };
            (
                any(FacilityLocation::new()),
                if seed.is_multiple_of(2) { dense } else { sparse(&a) },
                by_columns(a, expected_best),
            )
        }
        "log-det" => (any(LogDet::new(Kernel::linear(), 0.25).unwrap()), dense, log_det(gram * 4.0)),
        "sparse-log-det" => {
            (any(LogDet::new(Kernel::linear(), 0.25).unwrap()), sparse(&a), log_det(gram * 4.0))
        }
        "precomputed" => (any(LogDet::precomputed(&gram, 0.25).unwrap()), indices, log_det(gram * 4.0)),
        "rbf" => {
            let kernel = DMatrix::from_fn(len, len, |i, j| {
                2.0 * scale * (-1.5 * (a.row(i) - a.row(j)).norm_squared()).exp()
            });
            (any(LogDet::new(Kernel::rbf(1.5).unwrap(), 0.5 / scale).unwrap()), dense, log_det(kernel))
        }
        "entropy" => {
            let covariance = gram * 6.0 + DMatrix::identity(len, len) * [0.3, 1.0][seed as usize % 2];
            (
                any(Entropy::new(&covariance).unwrap()),
                indices,
                log_det(covariance - DMatrix::identity(len, len)),
            )
        }
        other => panic!("no objective is named {other}"),
    };
    Instance { objective, rows, formula }
}

impl Instance {
    pub fn less_cost(self, cost: f64) -> Self {
        let (objective, formula) =
            (AnyObjective::new(WithCost::new(self.objective, cost).unwrap()), self.formula);
        Self { objective, formula: Arc::new(move |x| formula(x) - cost * x.iter().sum::<f64>()), ..self }
    }

    /// The same function, with no slopes or closed forms.
    pub fn as_closure(&self) -> Function<'static> {
        let formula = self.formula.clone();
        Function::new(self.rows.len(), move |x| formula(x))
    }

    /// The solution as a dense point, after checking its form and its value.
    #[track_caller]
    pub fn point_of(&self, solution: &Solution) -> Vec<f64> {
        assert!(solution.indices.is_sorted_by(|a, b| a < b) && solution.x.iter().all(|&x| x != 0.0));
        let mut x = vec![0.0; self.rows.len()];
        solution.indices.iter().zip(&solution.x).for_each(|(&id, &amount)| x[id] = amount);
        crate::assert_close(solution.value, (self.formula)(&x), 1e-9);
        x
    }
}
