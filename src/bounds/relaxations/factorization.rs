//! The factorization bound on ln det C_S (Nikolov 2015; Li and Xie 2024; Chen, Fampa and Lee 2023).
//!
//! Write C = F·Fᵀ + t·I, where t is the known floor of C's spectrum, and let A(x) = Fᵀ·Diag(x)·F have the eigenvalues
//! λ₁ ≥ λ₂ ≥ …. At the indicator of a set of k, only k of them are positive, and ln det C_S = Σ ln(λᵢ + t) over those.
//! At a fractional x there are more, so they are *merged* into k: the r largest stay, and the other k − r are each the
//! mean μ of all the rest, where r is the least count with λᵣ₊₁ ≤ μ. f(x) is the sum of ln(λ + t) over those k.
//!
//! *Why its tangent is a bound.* Let Θ have the eigenvectors of A(x), with the eigenvalues θᵢ = 1/(λᵢ + t) for i ≤ r
//! and 1/(μ + t) for all others. For a set y of k with the eigenvalues νᵢ, the tangent of the logarithm gives
//! ln(νᵢ + t) ≤ θᵢ·(νᵢ + t) − ln θᵢ − 1. The θᵢ rise as the νᵢ fall, so Σ θᵢνᵢ ≤ trace(Θ·A(y)) by von Neumann's trace
//! inequality. Hence
//!
//! ln det C_S ≤ Σ_{i ≤ k} (t·θᵢ − ln θᵢ − 1) + Σⱼ yⱼ·FⱼΘFⱼᵀ,
//!
//! which is the plane through f(x) with the gradient FⱼΘFⱼᵀ. The published bound has t = 0, and this argument is the
//! same for any t.
//!
//! *At most k.* Add k independent *fillers* of variance 1. They leave every determinant as it is, and make any set up to
//! k. The plane is the same for each of them, so it is also a bound with each at the amount 1 − Σx/k, which makes
//! their part a function of x alone.
//!
//! *Rounding.* The inequality holds for any Θ ≻ 0 with its own k least eigenvalues, so take the one that the computed
//! eigenvectors V give: Θ = θ̄·I − P·W·Pᵀ, with P = Fᵀ·Diag(√x)·V and the weights wᵢ = (θ̄ − θᵢ)/λᵢ of the r kept
//! columns. Then θ̄·I − Θ has the eigenvalues of W^½·VᵀGV·W^½, where G = Diag(√x)·F·Fᵀ·Diag(√x). Let δ be the Frobenius
//! distance of that matrix from Diag(θ̄ − θᵢ), which is measured. By Hoffman and Wielandt's theorem, Θ's eigenvalues are
//! within √r·δ of the θᵢ in sum. While δ ≤ θ₁/2, the function t·θ − ln θ − 1 has a slope of at most 2·(λ₁ + t), so the
//! plane's constant errs by at most 2·√r·δ·(λ₁ + t). The rest is the rounding of inner products: as |Gᵢⱼ| ≤ √(GᵢᵢGⱼⱼ),
//! those with a weight have terms that add up to at most the *spread* trace(G)·Σw, times a variance in the gradient.

use std::rc::Rc;

use nalgebra::{DMatrix, SymmetricEigen};

use super::covariance::Covariance;
use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::problem::Problem;
use crate::rounding::roundings;
use crate::simd::dot;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction};

/// A point with a larger support is not evaluated, since one decomposition would take too long to be stopped.
const LARGEST_SUPPORT: usize = 500;
/// The QR algorithm needs about two iterations for each eigenvalue.
const MOST_ITERATIONS_PER_EIGENVALUE: usize = 100;
/// The nanoseconds of the decomposition over s³, and of the gradient over n·s², for a support of s.
const DECOMPOSITION_WORK: f64 = 2.0;
const GRADIENT_WORK: f64 = 0.1;
/// A point whose rounding error is larger than this has a spectrum too wide to be of use. Below it, δ ≤ θ₁/2.
const LARGEST_USEFUL_ERROR: f64 = 1e-3;

pub(super) struct Factorization(pub Rc<Covariance>);

impl Relaxation for Factorization {
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let Some(mut covariance) = self.0.within(region) else { return Ok(None) };
        let len = region.free.len();
        for at in 0..len {
            covariance.matrix[(at, at)] -= covariance.floor;
        }

        // The guesses are positive everywhere, so a large region starts from a set.
        let mut start = region.guesses();
        if len > LARGEST_SUPPORT / 2 {
            start = start.into_iter().map(f64::round).collect();
        }

        let filler = if region.is_exactly { 0.0 } else { 1.0 - covariance.floor };
        let spectrum = MergedSpectrum { floor: covariance.floor, k: region.room.min(len), filler };
        let mut majorant = Factored { problem, covariance, spectrum, rounding_error: 0.0 };
        lowest_plane(request, &mut majorant, &start, multipliers)
    }
}

/// The function f.
#[derive(Clone, Copy)]
struct MergedSpectrum {
    floor: f64,
    k: usize,
    /// The variance of a filler, less the floor; 0 if there are none.
    filler: f64,
}

impl MergedSpectrum {
    /// r and μ, for eigenvalues in rising order.
    fn merge(self, rising: &[f64]) -> Option<(usize, f64)> {
        let mut sums_up_to = Vec::with_capacity(rising.len());
        let mut sum = 0.0;
        for eigenvalue in rising {
            sum += eigenvalue;
            sums_up_to.push(sum);
        }
        for kept in 0..self.k {
            let largest_merged = rising.len() - 1 - kept;
            let mean = sums_up_to[largest_merged] / (self.k - kept) as f64;
            if rising[largest_merged] <= mean {
                return Some((kept, mean));
            }
        }
        None
    }

    /// f at x, and how far its tangent plane may be too low. `matrix` is F·Fᵀ, and `support` is that of x.
    fn evaluate(self, matrix: &DMatrix<f64>, x: &[f64], support: &[usize]) -> Option<(Evaluation, f64)> {
        let Self { floor, k, filler } = self;
        let size = support.len();

        // A(x) has the non-zero eigenvalues of G = Diag(√x)·F·Fᵀ·Diag(√x), which needs only the support and no F.
        let roots: Vec<f64> = support.iter().map(|&at| x[at].sqrt()).collect();
        let half_scaled =
            DMatrix::from_fn(x.len(), size, |row, column| matrix[(row, support[column])] * roots[column]);
        let gram =
            DMatrix::from_fn(size, size, |row, column| roots[row] * half_scaled[(support[row], column)]);
        let SymmetricEigen { eigenvalues, eigenvectors } =
            SymmetricEigen::try_new(gram, f64::EPSILON, MOST_ITERATIONS_PER_EIGENVALUE * size)?;

        // Merge them, with those of the fillers.
        let filler_eigenvalue = filler * (1.0 - x.iter().sum::<f64>() / k as f64).max(0.0);
        let mut spectrum: Vec<f64> = eigenvalues.iter().map(|eigenvalue| eigenvalue.max(0.0)).collect();
        spectrum.extend(std::iter::repeat_n(filler_eigenvalue, k));
        spectrum.sort_unstable_by(f64::total_cmp);
        let (kept, mean) = self.merge(&spectrum)?;
        let mut value = (k - kept) as f64 * (mean + floor).ln();
        for eigenvalue in &spectrum[spectrum.len() - kept..] {
            value += (eigenvalue + floor).ln();
        }

        // Θ is θ̄·I less (θ̄ − θᵢ)·uᵢuᵢᵀ for each kept eigenvector uᵢ of A(x), where θ̄ = 1/(μ + t). Raising xⱼ also lowers
        // each of the k fillers by 1/k.
        let theta = |eigenvalue: f64| (eigenvalue.max(mean) + floor).recip();
        let theta_bar = theta(0.0);
        let variances = matrix.diagonal();
        let mut gradient: Vec<f64> = variances
            .iter()
            .map(|variance| variance * theta_bar - filler * theta(filler_eigenvalue))
            .collect();

        // For G's eigenvector vᵢ, uᵢ = Fᵀ·Diag(√x)·vᵢ/√λᵢ. So these products are √λᵢ·Fⱼuᵢ.
        let products = half_scaled * &eigenvectors;
        let columns: Vec<usize> = (0..size).filter(|&column| eigenvalues[column] > mean).collect();
        let weight = |column: usize| (theta_bar - theta(eigenvalues[column])) / eigenvalues[column];
        for &column in &columns {
            let weight = weight(column);
            for (slope, product) in gradient.iter_mut().zip(&products.column(column)) {
                *slope -= weight * product * product;
            }
        }

        // Measure δ. Each column of G·V is the support's part of those products, times √x.
        let mut squared_distance = 0.0;
        for &column in &columns {
            let image: Vec<f64> =
                (0..size).map(|row| roots[row] * products[(support[row], column)]).collect();
            for &other in &columns {
                let exact = if other == column { eigenvalues[column] } else { 0.0 };
                let residual = dot(eigenvectors.column(other).as_slice(), &image) - exact;
                squared_distance += weight(column) * weight(other) * residual * residual;
            }
        }
        let unit = roundings(size + k + 4);
        let trace: f64 = support.iter().map(|&at| x[at] * variances[at]).sum();
        let spread = trace * columns.iter().map(|&column| weight(column)).sum::<f64>();
        let distance = squared_distance.sqrt() + unit * (spread + theta_bar);

        // Take the constant from the inequality itself, and see how far the tangent plane is below that.
        let mut constant = k as f64 * filler * theta(filler_eigenvalue);
        let mut size_of_constant = 0.0;
        for &eigenvalue in &spectrum[spectrum.len() - k..] {
            let theta = theta(eigenvalue);
            constant += floor * theta - theta.ln() - 1.0;
            size_of_constant += theta.ln().abs() + 2.0;
        }
        let residual = constant - (value - dot(&gradient, x));

        // A set adds k entries of the gradient to the constant.
        let largest_eigenvalue = spectrum[spectrum.len() - 1];
        let of_eigenvalues = 2.0 * (columns.len() as f64).sqrt() * distance * (largest_eigenvalue + floor);
        let of_a_slope = unit * variances.max().max(filler) * (2.0 * theta_bar + spread);
        let rounding_error =
            residual.max(0.0) + of_eigenvalues + k as f64 * of_a_slope + 2.0 * unit * size_of_constant;
        Some((Evaluation { value, gradient }, rounding_error))
    }
}

/// The objective with f in place of ln det.
struct Factored<'m> {
    problem: &'m Problem<'m>,
    /// Its matrix is less the floor.
    covariance: Covariance,
    spectrum: MergedSpectrum,
    /// The largest so far.
    rounding_error: f64,
}

impl SmoothFunction for Factored<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Result<Evaluation> {
        let support: Vec<usize> = (0..x.len()).filter(|&at| x[at] > 0.0).collect();
        let size = support.len();
        let mut log_det = None;
        if (1..=LARGEST_SUPPORT).contains(&size) {
            self.problem.spend(
                (DECOMPOSITION_WORK * size as f64 + GRADIENT_WORK * x.len() as f64) * (size * size) as f64,
            );
            if let Some((evaluation, error)) = self.spectrum.evaluate(&self.covariance.matrix, x, &support)
                && error < LARGEST_USEFUL_ERROR
            {
                self.rounding_error = self.rounding_error.max(error);
                log_det = Some(evaluation);
            }
        }
        Ok(self.covariance.completed(x, log_det))
    }
}

impl Majorant for Factored<'_> {
    fn rounding_error(&self) -> f64 {
        self.covariance.weight * self.rounding_error
    }
}

#[cfg(test)]
mod tests {
    use super::super::covariance::example;
    use super::*;
    use crate::solvers::continuous::finite_differences::assert_gradient;

    const POINTS: [[f64; 6]; 2] = [[0.2, 0.9, 0.5, 0.05, 0.7, 0.3], [0.95, 0.02, 0.03, 0.9, 0.01, 0.04]];
    const SUPPORT: [usize; 6] = [0, 1, 2, 3, 4, 5];
    /// With and without a floor, and with and without fillers.
    const KINDS: [(f64, f64); 3] = [(0.0, 0.0), (0.0, 1.0), (0.1, 0.9)];

    #[test]
    fn the_gradient_is_that_of_differences() {
        for (floor, filler) in KINDS {
            let matrix = example(6) - DMatrix::identity(6, 6) * floor;
            let at =
                |x: &[f64]| MergedSpectrum { floor, k: 3, filler }.evaluate(&matrix, x, &SUPPORT).unwrap().0;
            for x in POINTS {
                assert_gradient(|x| at(x).value, &x, &at(&x).gradient);
            }
        }
    }

    #[test]
    fn each_tangent_plane_is_above_every_set_that_it_is_for() {
        let covariance = example(6);
        for ((floor, filler), x) in KINDS.into_iter().flat_map(|kind| POINTS.map(|x| (kind, x))) {
            let matrix = &covariance - DMatrix::identity(6, 6) * floor;
            let (found, error) =
                MergedSpectrum { floor, k: 3, filler }.evaluate(&matrix, &x, &SUPPORT).unwrap();
            for mask in
                (0..64u32).filter(|mask| mask.count_ones() == 3 || (filler > 0.0 && mask.count_ones() < 3))
            {
                let set: Vec<usize> = (0..6).filter(|at| mask >> at & 1 == 1).collect();
                let step: Vec<f64> = (0..6).map(|at| f64::from(mask >> at & 1) - x[at]).collect();
                let log_det = covariance.select_rows(&set).select_columns(&set).determinant().ln();
                assert!(found.value + dot(&found.gradient, &step) + error >= log_det, "{set:?}");
            }
        }
    }
}
