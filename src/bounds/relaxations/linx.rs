//! Anstreicher's linx bound on ln det C_S ("Efficient solution of maximum-entropy sampling problems", 2020).
//!
//! For any γ > 0, let M(x) = γ·C·Diag(x)·C + Diag(1 − x), and
//!
//! f(x) = ½·(ln det M(x) − ln γ·Σx).
//!
//! M is affine in x, so f is concave. At the indicator of a set S, the Schur complement of the block outside S in M has
//! the determinant that makes det M = γ^|S|·(det C_S)², so f equals ln det C_S there. That holds for sets of any size,
//! so the bound serves *at most* k as it stands. The maximum of f is convex in ln γ (Chen, Fampa, Lambert and Lee
//! 2021), and γ is moved downhill between one maximization and the next.
//!
//! *Rounding.* For any Θ ≻ 0, ln det M ≤ trace(Θ·M) − ln det Θ − n. Take Θ = XᵀX, where X is the inverse of M(x)'s
//! Cholesky factor L *as it was computed*. X is triangular with the diagonal 1/Lⱼⱼ. With bⱼ the columns of √γ·C,
//! aⱼ = ‖X·bⱼ‖² and oⱼ = ‖X·eⱼ‖², every y has
//!
//! f(y) ≤ ½·(2·Σ ln Lⱼⱼ + Σ (yⱼ·aⱼ + (1 − yⱼ)·oⱼ) − n − ln γ·Σy).
//!
//! That is the computed tangent plane plus ½·(Σ (xⱼ·aⱼ + (1 − xⱼ)·oⱼ) − n), a *residual* that is 0 in exact arithmetic.
//! So the factorization's errors need no analysis, as they show in the residual. What is left is the error of X·bⱼ,
//! whose length is at most dⱼ = (n + 2)·u·Σᵢ √oᵢ·|bᵢⱼ| and which changes aⱼ by at most 2·√aⱼ·dⱼ + dⱼ², and the errors of
//! plain sums.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::covariance::{Covariance, conditioned};
use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::linalg::inverse_of_lower;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::rounding::roundings;
use crate::simd::sum_pairs;
use crate::solvers::continuous::smooth_function::{Evaluation, SmoothFunction};

/// A larger matrix allows too few steps within the work of a bound.
const LARGEST: usize = 640;
/// The nanoseconds of an evaluation, over n³.
const EVALUATION_WORK: f64 = 0.4;
/// A point whose rounding error is larger than this is too near a singular M to be of use.
const LARGEST_USEFUL_ERROR: f64 = 1e-4;

/// So many values of γ are tried at the root. A part tries its parent's, and leaves its children a better one.
const SCALINGS_AT_THE_ROOT: usize = 25;
/// The longest step in ln γ. It shrinks by the factor whenever a step has overshot, and a step below the shortest is the last.
const LONGEST_STEP_AT_THE_ROOT: f64 = 1.0;
const LONGEST_STEP_IN_A_PART: f64 = 0.3;
const STEP_SHRINKAGE: f64 = 0.4;
const SHORTEST_STEP: f64 = 0.005;
/// The second derivative in ln γ is 0 at a set, and is guessed as the least plus a share of Σ x·(1 − x).
const LEAST_CURVATURE: f64 = 0.1;
const CURVATURE_SHARE: f64 = 0.4;

pub(super) struct Linx {
    covariance: Rc<Covariance>,
    first_log_gamma: f64,
}

impl Linx {
    /// γ starts at one over the square of the largest variance that a good set leaves.
    pub fn new(covariance: Rc<Covariance>, good: &[Member]) -> Self {
        let given: Vec<usize> = good.iter().map(|member| member.at).collect();
        let rest: Vec<usize> = (0..covariance.linear.len()).filter(|at| !given.contains(at)).collect();
        let mut first_log_gamma = 0.0;
        if !rest.is_empty()
            && let Some(left) = conditioned(&covariance.matrix, &rest, &given)
        {
            let largest_variance = left.schur_complement.diagonal().max();
            if largest_variance > 0.0 {
                first_log_gamma = -2.0 * largest_variance.ln();
            }
        }
        Self { covariance, first_log_gamma }
    }
}

impl Relaxation for Linx {
    /// The last multiplier is ln γ.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, is_root, .. } = request;
        if region.free.len() > LARGEST {
            return Ok(None);
        }
        let Some(covariance) = self.covariance.within(region) else { return Ok(None) };
        let log_gamma = multipliers.pop().unwrap_or(self.first_log_gamma);
        let mut majorant = AtOneScale::new(problem, &covariance, log_gamma);

        let mut lowest = None;
        let mut start = region.guesses();
        let mut longest_step = if is_root { LONGEST_STEP_AT_THE_ROOT } else { LONGEST_STEP_IN_A_PART };
        let mut previous_derivative = 0.0;
        for _ in 0..if is_root { SCALINGS_AT_THE_ROOT } else { 1 } {
            // Maximize over x at this γ.
            let Some(plane) = lowest_plane(request, &mut majorant, &start, multipliers)? else { break };
            start.clone_from(&plane.point);
            plane.replace_if_lower(&mut lowest, region);

            // Take a damped Newton step in ln γ.
            let derivative = majorant.derivative_in_log_gamma;
            if derivative * previous_derivative < 0.0 {
                longest_step *= STEP_SHRINKAGE;
            }
            previous_derivative = derivative;
            let fractionality: f64 = start.iter().map(|x| x * (1.0 - x)).sum();
            let curvature = LEAST_CURVATURE + CURVATURE_SHARE * fractionality;
            let step = (derivative / curvature).clamp(-longest_step, longest_step);
            majorant.log_gamma -= step;
            if step.abs() < SHORTEST_STEP || problem.is_spent(request.work_limit) {
                break;
            }
        }
        multipliers.push(majorant.log_gamma);
        Ok(lowest)
    }
}

/// f and its derivatives at one point.
struct Derivatives {
    evaluation: Evaluation,
    in_log_gamma: f64,
    /// Minus the diagonal of the Hessian.
    curvatures: Vec<f64>,
    /// How far the tangent plane may be below f, anywhere in the unit box.
    rounding_error: f64,
}

/// `None` if M is singular.
fn differentiate(covariance: &DMatrix<f64>, log_gamma: f64, x: &[f64]) -> Option<Derivatives> {
    let len = x.len();
    let size: f64 = x.iter().sum();

    // Form M = B·Diag(x)·B + Diag(1 − x), with B = √γ·C.
    let scaled = covariance * (0.5 * log_gamma).exp();
    let mut weighted = scaled.clone();
    for (mut column, &x) in weighted.column_iter_mut().zip(x) {
        column *= x;
    }
    let mut matrix = weighted * &scaled;
    for j in 0..len {
        matrix[(j, j)] += 1.0 - x[j];
    }

    // With M = L·Lᵀ, a product vᵀM⁻¹w is that of L⁻¹v and L⁻¹w.
    let factor = matrix.cholesky()?;
    let inverse_factor = inverse_of_lower(factor.l_dirty());
    let whitened = &inverse_factor * &scaled;

    let mut gradient = Vec::with_capacity(len);
    let mut curvatures = Vec::with_capacity(len);
    let mut in_log_gamma = 0.5 * (len as f64 - size);
    let mut insides = Vec::with_capacity(len);
    let mut outsides = Vec::with_capacity(len);
    for (j, &x) in x.iter().enumerate() {
        // ∂M/∂xⱼ = bⱼbⱼᵀ − eⱼeⱼᵀ, so ∂f/∂xⱼ = ½·(bⱼᵀM⁻¹bⱼ − M⁻¹ⱼⱼ − ln γ).
        let inside = whitened.column(j).norm_squared();
        let outside = inverse_factor.column(j).norm_squared();
        gradient.push(0.5 * (inside - outside - log_gamma));

        // ∂²f/∂xⱼ² = −½·trace((M⁻¹·∂M/∂xⱼ)²).
        let across = whitened.column(j).dot(&inverse_factor.column(j));
        curvatures.push(0.5 * (inside * inside + outside * outside) - across.powi(2));

        // ∂M/∂ln γ = M − Diag(1 − x), so ∂f/∂ln γ = ½·(n − Σ (1 − xⱼ)·M⁻¹ⱼⱼ − Σx).
        in_log_gamma -= 0.5 * outside * (1.0 - x);

        insides.push(inside);
        outsides.push(outside);
    }

    let value = 0.5 * (factor.ln_determinant() - size * log_gamma);

    // Bound the rounding error, as derived above.
    let lengths: Vec<f64> = outsides.iter().map(|outside| outside.sqrt()).collect();
    let mut residual = -(len as f64);
    let mut error_of_products = 0.0;
    let mut size_of_sums = 0.0;
    for j in 0..len {
        residual += x[j] * insides[j] + (1.0 - x[j]) * outsides[j];
        let reach = sum_pairs(&lengths, scaled.column(j).as_slice(), |length, entry| length * entry.abs());
        let displacement = roundings(len + 2) * reach;
        error_of_products += displacement * (2.0 * insides[j].sqrt() + displacement);
        let logarithms = 2.0 * factor.l_dirty()[(j, j)].ln().abs() + log_gamma.abs();
        size_of_sums += insides[j] + outsides[j] + logarithms + 1.0;
    }
    let rounding_error =
        0.5 * (residual.max(0.0) + error_of_products + roundings(2 * len + 4) * size_of_sums);
    Some(Derivatives { evaluation: Evaluation { value, gradient }, in_log_gamma, curvatures, rounding_error })
}

/// The objective with f in place of ln det, at one γ.
struct AtOneScale<'s> {
    problem: &'s Problem<'s>,
    covariance: &'s Covariance,
    log_gamma: f64,
    /// At the last point.
    derivative_in_log_gamma: f64,
    curvatures: Vec<f64>,
    /// The largest so far.
    rounding_error: f64,
}

impl<'s> AtOneScale<'s> {
    fn new(problem: &'s Problem<'s>, covariance: &'s Covariance, log_gamma: f64) -> Self {
        Self {
            problem,
            covariance,
            log_gamma,
            derivative_in_log_gamma: 0.0,
            curvatures: Vec::new(),
            rounding_error: 0.0,
        }
    }
}

impl SmoothFunction for AtOneScale<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Result<Evaluation> {
        self.problem.spend(EVALUATION_WORK * (x.len() as f64).powi(3));
        let mut log_det = None;
        if let Some(found) = differentiate(&self.covariance.matrix, self.log_gamma, x) {
            self.derivative_in_log_gamma = found.in_log_gamma;
            self.curvatures =
                found.curvatures.iter().map(|curvature| self.covariance.weight * curvature).collect();
            if found.rounding_error < LARGEST_USEFUL_ERROR {
                self.rounding_error = self.rounding_error.max(found.rounding_error);
                log_det = Some(found.evaluation);
            }
        }
        Ok(self.covariance.completed(x, log_det))
    }

    fn curvatures(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        (self.curvatures.len() == x.len()).then(|| self.curvatures.clone())
    }
}

impl Majorant for AtOneScale<'_> {
    fn rounding_error(&self) -> f64 {
        self.covariance.weight * self.rounding_error
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::super::covariance::example;
    use super::*;
    use crate::solvers::continuous::finite_differences::assert_gradient;

    #[test]
    fn the_derivatives_are_those_of_differences() {
        let covariance = example(5);
        let x = [0.2, 0.9, 0.5, 0.05, 0.7];
        let at = |log_gamma: f64, x: &[f64]| differentiate(&covariance, log_gamma, x).unwrap();
        let found = at(-0.7, &x);
        assert_gradient(|x| at(-0.7, x).evaluation.value, &x, &found.evaluation.gradient);
        assert_gradient(|log_gamma| at(log_gamma[0], &x).evaluation.value, &[-0.7], &[found.in_log_gamma]);
        for j in 0..x.len() {
            let along = |amount: &[f64]| {
                let mut moved = x;
                moved[j] = amount[0];
                at(-0.7, &moved).evaluation.gradient[j]
            };
            assert_gradient(along, &[x[j]], &[-found.curvatures[j]]);
        }
    }

    /// The diagonal makes each ln det a sum, which has no error to speak of however wide the variances range.
    #[test]
    fn the_plane_with_its_margin_is_above_every_set_of_an_ill_conditioned_matrix() {
        let variances: [f64; 5] = [1e-7, 3e-3, 1.0, 7e2, 1e6];
        let covariance = DMatrix::from_diagonal(&variances.to_vec().into());
        for mask in 0..32 {
            let x: Vec<f64> = (0..5).map(|at| f64::from(mask >> at & 1)).collect();
            let log_det: f64 = x.iter().zip(variances).map(|(x, variance)| x * variance.ln()).sum();
            let found = differentiate(&covariance, 0.3, &x).unwrap();
            assert!(found.evaluation.value + found.rounding_error >= log_det, "{x:?}");
        }
    }

    #[test]
    fn it_is_exact_on_sets_of_every_size() {
        let covariance = example(5);
        for mask in 0..32 {
            let set: Vec<usize> = (0..5).filter(|at| mask >> at & 1 == 1).collect();
            let x: Vec<f64> = (0..5).map(|at| f64::from(mask >> at & 1)).collect();
            let log_det = covariance.select_rows(&set).select_columns(&set).determinant().ln();
            assert_relative_eq!(
                differentiate(&covariance, 0.4, &x).unwrap().evaluation.value,
                log_det,
                epsilon = 1e-9
            );
        }
    }
}
