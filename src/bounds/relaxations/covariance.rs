//! The matrix behind the bounds on ln det C_S, and what is left of it in a region.

use nalgebra::DMatrix;

use super::Region;
use crate::objective::structure::Determinant;
use crate::problem::Problem;

/// On a set S the objective is at most constant + Σ linear + weight·ln det C_S.
#[derive(Clone)]
pub(super) struct Covariance {
    pub matrix: DMatrix<f64>,
    pub constant: f64,
    pub linear: Vec<f64>,
    pub weight: f64,
    /// No eigenvalue is below this.
    pub floor: f64,
}

impl Covariance {
    /// The diagonal is raised until the floor is shown, and beyond that by what later factorizations may lose.
    /// That only raises every determinant.
    pub fn new(
        problem: &Problem<'_>,
        (constant, linear, core): (f64, &[f64], &Determinant<'_>),
    ) -> Option<Self> {
        let (mut matrix, weight, floor) = ((core.matrix)(), core.weight, core.floor);
        let (len, diagonal) = (matrix.nrows(), matrix.diagonal());
        let rounding = 4.0 * (len as f64 + 1.0).powi(2) * f64::EPSILON;
        let raised = |share: f64, less: f64| {
            diagonal.map(|entry| entry * (1.0 + share) + f64::MIN_POSITIVE.sqrt() - less)
        };
        let share =
            [rounding, 1e-7, 1e-4].into_iter().take_while(|_| !problem.should_stop()).find(|&share| {
                matrix.set_diagonal(&raised(share, floor));
                problem.spend(0.1 * (len as f64).powi(3));
                matrix.clone().cholesky().is_some()
            })?;
        matrix.set_diagonal(&raised(share + 2.0 * rounding, 0.0));
        let (steps, base): (Vec<usize>, Vec<usize>) = (0..len).partition(|&at| at < linear.len());
        Some(Self {
            matrix: conditioned(&matrix, &steps, &base)?.1,
            constant,
            linear: linear.to_vec(),
            weight,
            floor,
        })
    }

    /// The same on a region's free elements, given its fixed ones.
    pub fn within(&self, region: &Region) -> Option<Self> {
        let (free, fixed): (Vec<usize>, Vec<usize>) = (
            region.free.iter().map(|range| range.at).collect(),
            region.fixed.iter().map(|member| member.at).collect(),
        );
        let (log_det, matrix) = conditioned(&self.matrix, &free, &fixed)?;
        let constant =
            fixed.iter().fold(self.constant + self.weight * log_det, |sum, &at| sum + self.linear[at]);
        Some(Self { matrix, constant, linear: free.iter().map(|&at| self.linear[at]).collect(), ..*self })
    }

    /// The value and slopes of the whole objective, from those of a function that stands for ln det.
    pub fn completed(&self, x: &[f64], found: Option<(f64, Vec<f64>)>) -> (f64, Vec<f64>) {
        let is_finite = |(value, slopes): &(f64, Vec<f64>)| {
            value.is_finite() && slopes.iter().all(|slope| slope.is_finite())
        };
        let Some((value, slopes)) = found.filter(is_finite) else {
            return (f64::NEG_INFINITY, vec![0.0; x.len()]);
        };
        let slopes =
            slopes.iter().zip(&self.linear).map(|(slope, linear)| self.weight * slope + linear).collect();
        (self.constant + self.weight * value + crate::simd::dot(&self.linear, x), slopes)
    }
}

/// ln det of the `given` part, and the Schur complement of it on the rest.
pub(super) fn conditioned(
    matrix: &DMatrix<f64>,
    rest: &[usize],
    given: &[usize],
) -> Option<(f64, DMatrix<f64>)> {
    let part = |rows: &[usize], columns: &[usize]| {
        DMatrix::from_fn(rows.len(), columns.len(), |row, column| matrix[(rows[row], columns[column])])
    };
    if given.is_empty() {
        return Some((0.0, part(rest, rest)));
    }
    let factor = part(given, given).cholesky()?;
    let explained = factor.l_dirty().solve_lower_triangular(&part(given, rest))?;
    Some((factor.ln_determinant(), part(rest, rest) - explained.transpose() * &explained))
}
