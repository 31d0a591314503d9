//! Bounds on a linear function over the polytope, from the projection's multipliers.
//!
//! For any multipliers λ and any feasible y, λᵀA·y ≤ λ·limits, where each multiplier takes the limit on its side. So
//!
//! c·y ≤ λ·limits + (c − Aᵀλ)·y ≤ λ·limits + Σ (c − Aᵀλ)⁺.
//!
//! That is weak duality. It holds whatever λ is, so nothing rests on the projection having converged. As y ≥ 0, it
//! also holds with Aᵀλ rounded down and λ·limits rounded up.

use super::Projection;
use crate::feasible::penalty::sum_rounded_down;
use crate::rounding::roundings;
use crate::simd::{add_scaled, dot};

/// A linear program takes at most so many proximal steps, of which the first few grow by a factor.
const PROXIMAL_STEPS: usize = 12;
const GROWING_STEPS: usize = 5;
const GROWTH: f64 = 4.0;
/// It ends once the bound is within this share of a feasible point's value.
const RELATIVE_GAP: f64 = 1e-6;

impl Projection {
    /// The last multipliers, in the units of the set's constraints, and perhaps one for k after them.
    pub fn multipliers(&self) -> Vec<f64> {
        self.multipliers.iter().zip(&self.norms).map(|(multiplier, norm)| multiplier / norm).collect()
    }

    /// Those that are left out count as 0.
    pub fn set_multipliers(&mut self, multipliers: &[f64]) {
        for (row, scaled) in self.multipliers.iter_mut().enumerate() {
            *scaled = multipliers.get(row).map_or(0.0, |multiplier| multiplier * self.norms[row]);
        }
    }

    /// Aᵀλ.
    pub fn penalties(&self) -> Vec<f64> {
        (0..self.starts.len() - 1).map(|at| self.penalty(at, &self.multipliers)).collect()
    }

    /// A bound on direction·y, from the multipliers or a larger multiple of them.
    pub fn bound(&self, direction: &[f64]) -> f64 {
        let multipliers = &self.multipliers;
        let lowered_penalty = |at: usize| {
            sum_rounded_down(self.column(at).iter().map(|&(row, coefficient)| coefficient * multipliers[row]))
        };
        let penalties: Vec<f64> = (0..direction.len()).map(lowered_penalty).collect();
        let limit_term =
            |row: usize| multipliers[row] * self.limit_on_side(row, multipliers[row]).unwrap_or(0.0);
        let budget = -sum_rounded_down((0..multipliers.len()).map(|row| -limit_term(row)));

        // The spare half of those margins covers the products with the factor. The excesses are all positive, so
        // their sum errs by a share of itself.
        let bound_at = |factor: f64| {
            let mut sum = 0.0;
            let mut count = 0;
            for (slope, penalty) in direction.iter().zip(&penalties) {
                let excess = slope - factor * penalty;
                sum += excess.max(0.0);
                count += usize::from(excess > 0.0);
            }
            factor * budget + sum * (1.0 + roundings(count + 1))
        };

        // As in a knapsack, a larger multiple is better until the coordinates that are still worth more fit the budget.
        let mut profitable: Vec<(f64, f64)> = Vec::new();
        for (&slope, &penalty) in direction.iter().zip(&penalties) {
            if slope > penalty && penalty > 0.0 {
                profitable.push((slope / penalty, penalty));
            }
        }
        profitable.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut left = budget;
        for (ratio, penalty) in profitable {
            left -= penalty;
            if left <= 0.0 {
                return bound_at(ratio).min(bound_at(1.0));
            }
        }
        bound_at(1.0)
    }

    /// A bound on direction·y with its multipliers, by the proximal point method.
    pub fn maximum(&mut self, direction: &[f64], should_stop: &dyn Fn() -> bool) -> (f64, Vec<f64>) {
        self.set_multipliers(&[]);
        let mut least = self.bound(direction);
        let mut best_multipliers = self.multipliers();

        let steepest = direction.iter().fold(1e-300, |most: f64, slope| most.max(slope.abs()));
        let mut length = steepest.recip();
        let mut point = vec![0.0; direction.len()];
        for step in 0..PROXIMAL_STEPS {
            if should_stop() {
                break;
            }
            add_scaled(&mut point, length, direction);
            let Some(next) = self.nearest(&point, &vec![length; point.len()]) else { break };
            let bound = self.bound(direction);
            if bound < least {
                least = bound;
                best_multipliers = self.multipliers();
            }
            if least - dot(direction, &next) <= RELATIVE_GAP * least.abs() {
                break;
            }
            point = next;
            if step < GROWING_STEPS {
                length *= GROWTH;
            }
        }
        (least, best_multipliers)
    }
}
