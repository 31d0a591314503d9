//! The matrix behind the bounds on ln det C_S, and what is left of it in a region.
//!
//! *Conditioning.* For disjoint sets G and S, ln det C_{G ∪ S} = ln det C_G + ln det (C/G)_S, where C/G is the Schur
//! complement. So fixed elements leave a problem of the same kind. If C ⪰ floor·I, then so is C/G.
//!
//! *Rounding.* The first steps of Cholesky's method give the exact ln det and Schur complement of some C + E, with
//! |Eᵢⱼ| ≤ (n + 1)·u·√(CᵢᵢCⱼⱼ), where u = ε/2 (Higham 2002, Theorems 10.3 and 10.5). Scaled to a unit diagonal, E then
//! has a norm of at most n·(n + 1)·u, so −E ⪯ (n + 1)²·u·Diag(C). The diagonal is therefore raised beforehand, by
//! sixteen times that share. It covers the check of the floor and both conditionings, on the base and on a region.
//! What is factored in the end is at least C, and ln det only rises with its matrix.

use nalgebra::DMatrix;

use super::{Affine, Region};
use crate::objective::structure::Determinant;
use crate::problem::Problem;
use crate::simd::dot;
use crate::solvers::continuous::smooth_function::Evaluation;

/// A matrix that is semidefinite only to some digits needs its diagonal raised by more than rounding: by these shares.
const LARGER_RAISES: [f64; 2] = [1e-7, 1e-4];
/// The nanoseconds of a Cholesky factorization, over n³.
const FACTORIZATION_WORK: f64 = 0.1;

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

/// A matrix given some of its elements.
pub(super) struct Conditioned {
    /// Of the given part.
    pub log_det: f64,
    pub schur_complement: DMatrix<f64>,
}

impl Covariance {
    /// `None` if no factorization shows the floor, or the run is stopped.
    pub fn new(problem: &Problem<'_>, affine: Affine<'_>, determinant: &Determinant<'_>) -> Option<Self> {
        let Determinant { weight, floor, .. } = *determinant;
        let mut matrix = (determinant.matrix)();
        let len = matrix.nrows();
        let diagonal = matrix.diagonal();
        // The least number whose square does not underflow makes a variance of 0 positive.
        let raised = |share: f64, less: f64| {
            diagonal.map(|entry| entry * (1.0 + share) + f64::MIN_POSITIVE.sqrt() - less)
        };

        // Raise the diagonal until C − floor·I can be factored.
        let rounding = 4.0 * (len as f64 + 1.0).powi(2) * f64::EPSILON;
        let mut shares = [rounding].into_iter().chain(LARGER_RAISES);
        let share = loop {
            let share = shares.next()?;
            if problem.should_stop() {
                return None;
            }
            matrix.set_diagonal(&raised(share, floor));
            problem.spend(FACTORIZATION_WORK * (len as f64).powi(3));
            if matrix.clone().cholesky().is_some() {
                break share;
            }
        };
        matrix.set_diagonal(&raised(share + 2.0 * rounding, 0.0));

        // The base's own ln det is part of F(0).
        let steps: Vec<usize> = (0..affine.linear.len()).collect();
        let base: Vec<usize> = (affine.linear.len()..len).collect();
        let matrix = conditioned(&matrix, &steps, &base)?.schur_complement;
        Some(Self { matrix, constant: affine.constant, linear: affine.linear.to_vec(), weight, floor })
    }

    /// The same on a region's free elements, given its fixed ones.
    pub fn within(&self, region: &Region) -> Option<Self> {
        let free = region.free_positions();
        let fixed: Vec<usize> = region.fixed.iter().map(|member| member.at).collect();
        let given_fixed = conditioned(&self.matrix, &free, &fixed)?;

        let mut constant = self.constant + self.weight * given_fixed.log_det;
        for &at in &fixed {
            constant += self.linear[at];
        }
        let linear = free.iter().map(|&at| self.linear[at]).collect();
        Some(Self { matrix: given_fixed.schur_complement, constant, linear, ..*self })
    }

    /// The whole objective at x, from a function that stands for ln det. Where that has no value, it is −∞, from which
    /// a line search backs away.
    pub fn completed(&self, x: &[f64], log_det: Option<Evaluation>) -> Evaluation {
        match log_det {
            Some(log_det) if log_det.is_finite() => Evaluation {
                value: self.constant + self.weight * log_det.value + dot(&self.linear, x),
                gradient: log_det
                    .gradient
                    .iter()
                    .zip(&self.linear)
                    .map(|(slope, linear)| self.weight * slope + linear)
                    .collect(),
            },
            _ => Evaluation { value: f64::NEG_INFINITY, gradient: vec![0.0; x.len()] },
        }
    }
}

/// `None` if the given part is not positive definite.
pub(super) fn conditioned(matrix: &DMatrix<f64>, rest: &[usize], given: &[usize]) -> Option<Conditioned> {
    let part = |rows: &[usize], columns: &[usize]| {
        DMatrix::from_fn(rows.len(), columns.len(), |row, column| matrix[(rows[row], columns[column])])
    };
    if given.is_empty() {
        return Some(Conditioned { log_det: 0.0, schur_complement: part(rest, rest) });
    }
    let factor = part(given, given).cholesky()?;
    let explained = factor.l_dirty().solve_lower_triangular(&part(given, rest))?;
    let schur_complement = part(rest, rest) - explained.transpose() * &explained;
    Some(Conditioned { log_det: factor.ln_determinant(), schur_complement })
}

/// A well-conditioned covariance matrix with unequal variances.
#[cfg(test)]
pub(super) fn example(len: usize) -> DMatrix<f64> {
    let factor = DMatrix::from_fn(len, len + 2, |row, column| {
        ((row * 7 + column * column * 3 + row * column) % 11) as f64 / 5.0 - 1.0
    });
    &factor * factor.transpose() + DMatrix::identity(len, len) * 0.1
}
