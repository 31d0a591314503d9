//! The Newton direction of the projection's dual, by conjugate gradients with a diagonal preconditioner.

use super::{Dual, Projection, VISIT, is_inside};
use crate::simd::{add_scaled, dot};

const MOST_ITERATIONS: usize = 200;
/// The iteration ends once the residual's squared norm has fallen to this share.
const REDUCTION: f64 = 1e-10;
/// Leaving some rows out may turn the direction of others, so that is done up to so many times.
const MOST_CORRECTIONS: usize = 3;

/// A_F·D·A_Fᵀ + Diag(damping), on the rows that are violated or have a multiplier.
struct Hessian {
    /// The free columns' (row, coefficient), and each column's end and metric.
    entries: Vec<(usize, f64)>,
    columns: Vec<(usize, f64)>,
    damping: Vec<f64>,
}

impl Hessian {
    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> =
            vector.iter().zip(&self.damping).map(|(v, damping)| damping * v).collect();
        let mut start = 0;
        for &(end, d) in &self.columns {
            let column = &self.entries[start..end];
            let along =
                d * column.iter().fold(0.0, |sum, &(row, coefficient)| sum + coefficient * vector[row]);
            for &(row, coefficient) in column {
                product[row] += coefficient * along;
            }
            start = end;
        }
        product
    }
}

impl Projection {
    /// The Newton direction may ask a multiplier at 0 for the wrong sign. The line search then holds it at 0, and the others
    /// go astray, since their steps have counted on it. This solves again without such rows.
    pub(super) fn direction_without_held_rows(
        &mut self,
        dual: &Dual,
        metric: &[f64],
        share: f64,
    ) -> Vec<f64> {
        let mut residuals = dual.residuals.clone();
        let mut direction = self.newton_direction(dual, &residuals, metric, share);
        for _ in 0..MOST_CORRECTIONS {
            let is_held =
                |&row: &usize| residuals[row] != 0.0 && self.is_held_at_zero(dual, &direction, 0.0, row);
            let held: Vec<usize> = (0..residuals.len()).filter(is_held).collect();
            if held.is_empty() {
                break;
            }
            for row in held {
                residuals[row] = 0.0;
            }
            direction = self.newton_direction(dual, &residuals, metric, share);
        }
        direction
    }

    /// Solves (A_F·D·A_Fᵀ + damping)·p = residuals. The damping is this `share` of the diagonal that the matrix
    /// would have with no coordinate clamped.
    pub(super) fn newton_direction(
        &mut self,
        dual: &Dual,
        residuals: &[f64],
        metric: &[f64],
        share: f64,
    ) -> Vec<f64> {
        // The diagonal.
        let mut damping = vec![f64::MIN_POSITIVE.sqrt(); self.limits.len()];
        let mut diagonal = vec![0.0; self.limits.len()];
        for (at, d) in metric.iter().enumerate() {
            for &(row, coefficient) in self.column(at) {
                let curvature = d * coefficient * coefficient;
                damping[row] += share * curvature;
                diagonal[row] += if is_inside(dual.unclamped[at]) { curvature } else { 0.0 };
            }
        }
        add_scaled(&mut diagonal, 1.0, &damping);
        self.spend(100.0 + 2.0 * VISIT * self.entries.len() as f64);
        let preconditioned =
            |residual: &[f64]| -> Vec<f64> { residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect() };

        // Rows that share no coordinate have nothing off the diagonal.
        if (0..metric.len()).all(|at| self.column(at).len() <= 1) {
            return preconditioned(residuals);
        }

        // Conjugate gradients.
        let hessian = self.hessian(dual, residuals, metric, damping);
        let mut direction = vec![0.0; diagonal.len()];
        let mut residual = residuals.to_vec();
        let mut search = preconditioned(&residual);
        let mut square = dot(&residual, &search);
        let small_enough = REDUCTION * square;
        for _ in 0..(2 * diagonal.len() + 4).min(MOST_ITERATIONS) {
            let image = hessian.times(&search);
            self.spend(100.0 + VISIT * (2 * hessian.entries.len() + 3 * diagonal.len()) as f64);
            let length = square / dot(&search, &image);
            if !length.is_finite() {
                break;
            }
            add_scaled(&mut direction, length, &search);
            add_scaled(&mut residual, -length, &image);

            let steepest = preconditioned(&residual);
            let next_square = dot(&residual, &steepest);
            if next_square <= small_enough || self.stopped_by.is_some() {
                break;
            }
            for (search, steepest) in search.iter_mut().zip(steepest) {
                *search = steepest + next_square / square * *search;
            }
            square = next_square;
        }
        direction
    }

    fn hessian(&self, dual: &Dual, residuals: &[f64], metric: &[f64], damping: Vec<f64>) -> Hessian {
        let is_active = |row: usize| dual.multipliers[row] != 0.0 || residuals[row] != 0.0;
        let mut hessian = Hessian { entries: Vec::new(), columns: Vec::new(), damping };
        for at in (0..metric.len()).filter(|&at| is_inside(dual.unclamped[at])) {
            hessian.entries.extend(self.column(at).iter().filter(|entry| is_active(entry.0)));
            hessian.columns.push((hessian.entries.len(), metric[at]));
        }
        hessian
    }
}
