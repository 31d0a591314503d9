//! The constraints' part of a Lagrangian dual.
//!
//! Count the amounts from the region's corner, and write each *side* of each constraint as aᵀx ≤ b: the upper one, and
//! then the lower. With a multiplier μ ≥ 0, adding μ·(b − aᵀx) lowers the value of no feasible point.

use super::super::Region;
use crate::feasible::Sum;
use crate::problem::Problem;

/// A constraint's multiplier moves at this share of the pace that its units suggest, as it acts on every element.
const CONSTRAINT_PACE: f64 = 0.2;

pub(super) struct Sides<'s> {
    problem: &'s Problem<'s>,
    region: &'s Region,
    /// Each b is right to its own last digits, however much the corner has taken.
    limits: Vec<f64>,
}

impl<'s> Sides<'s> {
    pub fn new(problem: &'s Problem<'s>, region: &'s Region) -> Self {
        let set = &problem.feasible;
        let mut limits = Vec::new();
        for (constraint, sum) in set.constraints().iter().zip(region.sums_at_the_corner(set)) {
            limits.extend([sum.taken_from(constraint.upper), -sum.taken_from(constraint.lower)]);
        }
        Self { problem, region, limits }
    }

    pub fn len(&self) -> usize {
        self.limits.len()
    }

    /// Σ μ·a, for a unit of the element at this position.
    pub fn penalty(&self, at: usize, multipliers: &[f64]) -> Sum {
        let term = |&(number, coefficient): &(usize, f64)| {
            coefficient * (multipliers[2 * number] - multipliers[2 * number + 1])
        };
        self.problem.feasible.column(at).iter().map(term).collect()
    }

    /// Σ μ·b. An infinite limit has the multiplier 0.
    pub fn budget(&self, multipliers: &[f64]) -> Sum {
        let active = multipliers.iter().zip(&self.limits).filter(|(multiplier, _)| **multiplier > 0.0);
        active.map(|(multiplier, limit)| multiplier * limit).collect()
    }

    /// What the `chosen` shares of the free ranges leave of each limit.
    pub fn subgradient(&self, multipliers: &[f64], chosen: &[(usize, f64)]) -> Vec<f64> {
        let mut subgradient = self.limits.clone();
        for &(index, share) in chosen {
            let range = self.region.free[index];
            for &(number, coefficient) in self.problem.feasible.column(range.at) {
                let term = coefficient * share * range.width();
                subgradient[2 * number] -= term;
                subgradient[2 * number + 1] += term;
            }
        }

        // A multiplier at 0 on a side with room, or with no limit, has nowhere to go.
        for (slope, &multiplier) in subgradient.iter_mut().zip(multipliers) {
            if multiplier == 0.0 {
                *slope = slope.min(0.0);
            }
        }
        subgradient
    }

    /// A constraint's multiplier is about a member's gain over its coefficient, and its subgradient about the coefficients
    /// of the members that it has. The scale is the first over the second, for each side. The free elements
    /// can add about `size`.
    pub fn scales(&self, size: f64) -> Vec<f64> {
        let problem = self.problem;
        let support = problem.feasible.usual_support();
        let mut scales = Vec::new();
        for constraint in problem.feasible.constraints() {
            let count = constraint.entries.len();
            let squares: f64 =
                constraint.entries.iter().map(|(_, coefficient)| coefficient * coefficient).sum();
            let mean_square = (squares / count.max(1) as f64).max(f64::MIN_POSITIVE.sqrt());
            let members = (count as f64 * support as f64 / problem.elements.len() as f64).max(1.0);
            let scale = CONSTRAINT_PACE * size / (support.max(1) as f64 * members * mean_square);
            scales.extend([scale, scale]);
        }
        scales
    }
}
