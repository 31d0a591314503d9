//! Bounds on a linear function over the polytope, from the projection's multipliers.
//!
//! For any multipliers λ and any feasible y, λᵀA·y ≤ λ·limits, where each multiplier takes the limit on its side. So
//!
//! c·y ≤ λ·limits + (c − Aᵀλ)·y ≤ λ·limits + Σ (c − Aᵀλ)⁺.
//!
//! That is weak duality. It holds whatever λ is, so nothing rests on the projection having converged.

use super::Projection;
use crate::simd::{add_scaled, dot};

/// The share of λ·limits that is added for rounding. The limits were divided by their norms, and the products summed.
const ROUNDING_OF_LIMITS: f64 = 1e-13;
/// The same for each cᵢ − (Aᵀλ)ᵢ, as a share of (Aᵀλ)ᵢ. A term that is below 0 by more than that adds nothing.
const ROUNDING_OF_PENALTIES: f64 = 1e-14;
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

    /// A bound on direction·y, from the multipliers or a larger multiple of them. `penalties` is their Aᵀλ.
    pub fn bound(&self, direction: &[f64], penalties: &[f64]) -> f64 {
        let (budget, budget_size) = self.limit_term(&self.multipliers);
        let bound_at = |factor: f64| {
            let mut bound = factor * (budget + ROUNDING_OF_LIMITS * budget_size);
            for (slope, penalty) in direction.iter().zip(penalties) {
                let penalty = factor * penalty;
                bound += (slope - penalty + ROUNDING_OF_PENALTIES * penalty.abs()).max(0.0);
            }
            bound
        };

        // As in a knapsack, a larger multiple is better until the coordinates that are still worth more fit the budget.
        let mut profitable: Vec<(f64, f64)> = Vec::new();
        for (&slope, &penalty) in direction.iter().zip(penalties) {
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
        let mut least = self.bound(direction, &self.penalties());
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
            let bound = self.bound(direction, &self.penalties());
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
