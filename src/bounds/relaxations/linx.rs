//! Anstreicher's linx bound (2020): ½·(ln det(γ·C·Diag(x)·C + Diag(1 − x)) − Σx·ln γ).
//!
//! It is concave in x, and equals ln det C_S on every set, of any size. Its maximum is convex in ln γ.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::covariance::{Covariance, conditioned};
use super::majorant::{Majorant, lowest_plane};
use super::{Plane, Relaxation, Request};
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::lbfgs::Surface;

/// A larger matrix allows too few steps within the work of a bound.
const LARGEST: usize = 640;
const SCALINGS_AT_THE_ROOT: usize = 25;

pub(super) struct Linx {
    covariance: Rc<Covariance>,
    first_log_gamma: f64,
}

struct Scaled<'s> {
    problem: &'s Problem<'s>,
    covariance: &'s Covariance,
    log_gamma: f64,
    /// At the last point: the slope in ln γ, and the bends in x.
    drift: f64,
    bends: Vec<f64>,
    rounding: f64,
}

impl Linx {
    /// γ starts at one over the square of the largest variance that a good set leaves.
    pub fn new(covariance: Rc<Covariance>, good: &[Member]) -> Self {
        let given: Vec<usize> = good.iter().map(|member| member.at).collect();
        let rest: Vec<usize> = (0..covariance.linear.len()).filter(|at| !given.contains(at)).collect();
        let largest = conditioned(&covariance.matrix, &rest, &given)
            .filter(|_| !rest.is_empty())
            .map(|left| left.1.diagonal().max());
        Self {
            first_log_gamma: largest
                .filter(|&largest| largest > 0.0)
                .map_or(0.0, |largest| -2.0 * largest.ln()),
            covariance,
        }
    }
}

impl Relaxation for Linx {
    /// The last multiplier is ln γ.
    fn plane(&mut self, request: Request<'_>, multipliers: &mut Vec<f64>) -> Result<Option<Plane>> {
        let Request { problem, region, .. } = request;
        let Some(covariance) =
            (region.free.len() <= LARGEST).then(|| self.covariance.within(region)).flatten()
        else {
            return Ok(None);
        };
        let log_gamma = multipliers.pop().unwrap_or(self.first_log_gamma);
        let mut scaled = Scaled {
            problem,
            covariance: &covariance,
            log_gamma,
            drift: 0.0,
            bends: Vec::new(),
            rounding: 0.0,
        };
        let (mut lowest, mut start): (Option<Plane>, _) = (None, region.guesses());
        let (mut longest_step, mut last_drift) = (if request.is_root { 1.0 } else { 0.3 }, 0.0);
        for _ in 0..if request.is_root { SCALINGS_AT_THE_ROOT } else { 1 } {
            let Some(plane) = lowest_plane(request, &mut scaled, &start, multipliers)? else { break };
            start.clone_from(&plane.point);
            if lowest.as_ref().is_none_or(|lowest| plane.bound(region) < lowest.bound(region)) {
                lowest = Some(plane);
            }
            longest_step *=
                if scaled.drift * std::mem::replace(&mut last_drift, scaled.drift) < 0.0 { 0.4 } else { 1.0 };
            let step = (scaled.drift / (0.1 + 0.4 * start.iter().map(|x| x * (1.0 - x)).sum::<f64>()))
                .clamp(-longest_step, longest_step);
            scaled.log_gamma -= step;
            if step.abs() < 0.005 || problem.is_spent(request.allowance) {
                break;
            }
        }
        multipliers.push(scaled.log_gamma);
        Ok(lowest)
    }
}

impl Scaled<'_> {
    fn evaluate(&mut self, x: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (len, scaled) = (x.len(), &self.covariance.matrix * (0.5 * self.log_gamma).exp());
        self.problem.spend(0.4 * (len as f64).powi(3));
        let mut weighted = scaled.clone();
        weighted.column_iter_mut().zip(x).for_each(|(mut column, &x)| column *= x);
        let mut matrix = weighted * &scaled;
        (0..len).for_each(|at| matrix[(at, at)] += 1.0 - x[at]);
        let (diagonal, factor) = (matrix.diagonal(), matrix.cholesky()?);
        let root = inverse_of_lower(factor.l_dirty());
        let whitened = &root * scaled;
        let (mut slopes, mut condition, size) = (Vec::new(), 0.0, x.iter().sum::<f64>());
        (self.drift, self.bends) = (0.5 * (len as f64 - size), Vec::new());
        let mut steepness = 1.0;
        for at in 0..len {
            let (inside, outside) = (whitened.column(at).norm_squared(), root.column(at).norm_squared());
            slopes.push(0.5 * (inside - outside - self.log_gamma));
            self.bends.push(
                self.covariance.weight
                    * (0.5 * (inside * inside + outside * outside)
                        - whitened.column(at).dot(&root.column(at)).powi(2)),
            );
            (self.drift, condition, steepness) = (
                self.drift - 0.5 * outside * (1.0 - x[at]),
                condition + outside * diagonal[at],
                steepness + inside + outside,
            );
        }
        // A point at which the matrix is nearly singular proves nothing.
        let rounding = 4.0 * (len + 4) as f64 * f64::EPSILON * condition * steepness;
        self.rounding = self.rounding.max(Some(rounding).filter(|&rounding| rounding < 1e-4)?);
        Some((0.5 * (factor.ln_determinant() - size * self.log_gamma), slopes))
    }
}

/// By halves, so that most of the work is matrix products. What is above the diagonal is not read.
fn inverse_of_lower(factor: &DMatrix<f64>) -> DMatrix<f64> {
    let (len, half) = (factor.nrows(), factor.nrows() / 2);
    if len <= 16 {
        return factor.solve_lower_triangular_unchecked(&DMatrix::identity(len, len));
    }
    let [first, second] = [(0, half), (half, len - half)]
        .map(|(start, len)| inverse_of_lower(&factor.view((start, start), (len, len)).into()));
    let mut inverse = DMatrix::zeros(len, len);
    inverse.view_mut((half, 0), (len - half, half)).gemm(
        -1.0,
        &second,
        &(factor.view((half, 0), (len - half, half)) * &first),
        0.0,
    );
    inverse.view_mut((0, 0), (half, half)).copy_from(&first);
    inverse.view_mut((half, half), (len - half, len - half)).copy_from(&second);
    inverse
}

impl Surface for Scaled<'_> {
    fn probe(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        let found = self.evaluate(x);
        Ok(self.covariance.completed(x, found))
    }

    fn bends(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        (self.bends.len() == x.len()).then(|| self.bends.clone())
    }
}

impl Majorant for Scaled<'_> {
    fn rounding(&self) -> f64 {
        self.covariance.weight * self.rounding
    }
}
