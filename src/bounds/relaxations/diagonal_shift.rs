//! A diagonal σ for which Diag(σ) − H is positive semidefinite, and which is nearly as small as can be.
//!
//! The best one is the dual of a semidefinite program. The mixing method (Wang, Chang and Kolter 2017) solves that
//! with a short unit vector for each coordinate. It errs on the wrong side, so σ is then raised until a Cholesky
//! factorization shows it to be enough.

use nalgebra::DMatrix;
use rand::Rng;

use super::Request;
use crate::objective::structure::Pairs;
use crate::problem::Problem;

const RANK: usize = 16;
const MOMENTUM: f64 = 0.7;
const SWEEPS_AT_THE_ROOT: usize = 400;
const SWEEPS_IN_A_PART: usize = 25;
/// A larger matrix is not factored, and gets the σ that makes it diagonally dominant.
const LARGEST_FACTORED: usize = 2000;
/// A factorization takes this many columns between two looks at the stop.
const PANEL: usize = 128;
/// The shares by which σ is raised, one after the other.
const RAISES: [f64; 7] = [2e-4, 1e-3, 4e-3, 0.015, 0.05, 0.15, 0.4];

/// The vectors by position, which each region takes over from the last.
pub(super) struct Mixing(Vec<[f64; RANK]>);

impl Mixing {
    pub fn new(problem: &Problem<'_>) -> Self {
        let (mut random, len) = (problem.random(8), problem.elements.len());
        Self((0..len).map(|_| std::array::from_fn(|_| random.random_range(-0.4..0.4))).collect())
    }

    /// For H on the region's free coordinates, without its diagonal. `pulls` draw each vector to the first axis.
    pub fn shift(
        &mut self,
        Request { problem, region, is_root, .. }: Request<'_>,
        pairs: &Pairs,
        pulls: &[f64],
    ) -> Vec<f64> {
        let (len, entries) = (pulls.len(), pairs.rows.iter().map(Vec::len).sum::<usize>());
        let dominant = || {
            pairs
                .rows
                .iter()
                .map(|row| -row.iter().map(|entry| entry.1).sum::<f64>() * (1.0 + 1e-12))
                .collect()
        };
        if len > LARGEST_FACTORED || entries == 0 {
            return dominant();
        }
        let (mut vectors, mut shift): (Vec<[f64; RANK]>, _) =
            (region.free.iter().map(|range| self.0[range.at]).collect(), vec![0.0; len]);
        let nanoseconds = 4.0 * entries as f64 + 40.0 * len as f64;
        let sweeps =
            if is_root { SWEEPS_AT_THE_ROOT } else { SWEEPS_IN_A_PART }.min((1e9 / nanoseconds) as usize);
        for _ in (0..sweeps).take_while(|_| !problem.is_due()) {
            (0..len).for_each(|at| shift[at] = mix(&mut vectors, at, &pairs.rows[at], pulls[at]));
            problem.spend(nanoseconds);
        }
        region.free.iter().zip(vectors).for_each(|(range, vector)| self.0[range.at] = vector);
        let mut matrix = DMatrix::zeros(len, len);
        for (at, row) in pairs.rows.iter().enumerate() {
            row.iter().for_each(|&(other, entry)| matrix[(other as usize, at)] = -entry);
        }
        let mean = shift.iter().sum::<f64>() / len as f64;
        for raise in RAISES.into_iter().skip(usize::from(len > 300)).take_while(|_| !problem.should_stop()) {
            (0..len).for_each(|at| matrix[(at, at)] = shift[at] + raise * 0.5 * (shift[at] + mean));
            problem.spend(0.1 * (len as f64).powi(3));
            if can_be_factored(matrix.clone(), &|| problem.should_stop()) {
                // What is factored in floating point is within this of the matrix (Higham 2002, Theorem 10.3).
                let rounding = 1.0 + 2.0 * (len as f64 + 1.0).powi(2) * f64::EPSILON;
                return matrix.diagonal().iter().map(|entry| entry * rounding).collect();
            }
        }
        dominant()
    }
}

/// Whether a Cholesky factorization succeeds before `halt`. By panels, most of its work is in matrix products.
fn can_be_factored(mut matrix: DMatrix<f64>, halt: &dyn Fn() -> bool) -> bool {
    while matrix.nrows() > PANEL {
        let factor = matrix.view_range(..PANEL, ..PANEL).clone_owned().cholesky();
        let below = matrix.view_range(PANEL.., ..PANEL).transpose();
        let Some(panel) =
            factor.and_then(|factor| factor.l().solve_lower_triangular(&below)).filter(|_| !halt())
        else {
            return false;
        };
        matrix = matrix.view_range(PANEL.., PANEL..).clone_owned();
        matrix.gemm(-1.0, &panel.transpose(), &panel, 1.0);
    }
    matrix.cholesky().is_some()
}

/// Turns one vector to where its neighbours and its pull draw it, and returns how hard they do.
fn mix(vectors: &mut [[f64; RANK]], at: usize, row: &[(u32, f64)], pull: f64) -> f64 {
    let length = |vector: &[f64; RANK]| vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let mut drawn = [0.0; RANK];
    drawn[0] = pull;
    for &(other, entry) in row {
        drawn.iter_mut().zip(&vectors[other as usize]).for_each(|(sum, part)| *sum += entry * part);
    }
    let force = length(&drawn);
    if force.is_normal() {
        let ahead =
            std::array::from_fn(|axis| (1.0 + MOMENTUM) * drawn[axis] / force - MOMENTUM * vectors[at][axis]);
        let shrink = length(&ahead).recip();
        vectors[at] = ahead.map(|entry: f64| entry * shrink);
    }
    force
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least eigenvalue of σ·I less a matrix of ones is σ − n.
    #[test]
    fn a_matrix_is_factored_just_if_it_is_positive_definite() {
        for len in [PANEL, PANEL + 1, 2 * PANEL + 9] {
            let matrix =
                |margin: f64| DMatrix::identity(len, len).scale(len as f64 + margin).add_scalar(-1.0);
            assert!(can_be_factored(matrix(1e-6), &|| false) && !can_be_factored(matrix(-1e-6), &|| false));
            assert_eq!(can_be_factored(matrix(1.0), &|| true), len == PANEL);
        }
    }
}
