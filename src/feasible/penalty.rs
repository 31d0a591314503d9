//! The linear penalty that multipliers put in place of the constraints.

use super::FeasibleSet;
use crate::rounding::roundings;

/// Every feasible x has gradient·x ≤ most, in spite of rounding.
pub(crate) struct Penalty {
    /// Aᵀλ, rounded down.
    pub gradient: Vec<f64>,
    /// λ·limits, rounded up. A positive multiplier takes the upper limit, and a negative one the lower.
    pub most: f64,
}

/// A coefficient or a limit has been rounded at most so often on its way from the caller's: by the scaling to the unit
/// box and to a region, by the division by its row's length, and by the product with its multiplier.
const ROUNDINGS_OF_A_TERM: usize = 4;

/// A sum of products with multipliers, less the most that rounding may have added to it.
pub(super) fn sum_rounded_down(terms: impl ExactSizeIterator<Item = f64>) -> f64 {
    let share = roundings(terms.len() + ROUNDINGS_OF_A_TERM);
    let mut sum = 0.0;
    let mut size = 0.0;
    for term in terms {
        sum += term;
        size += term.abs();
    }
    sum - share * size
}

impl FeasibleSet {
    /// Aᵀλ.
    pub fn penalty_gradient(&self, multipliers: &[f64]) -> Vec<f64> {
        let slope =
            |at| self.column(at).iter().map(|&(number, coefficient)| multipliers[number] * coefficient).sum();
        (0..self.len).map(slope).collect()
    }

    /// The multipliers of the constraints as the caller wrote them. Adding 0 makes −0 plain.
    pub fn with_the_callers_signs(&self, multipliers: &[f64]) -> Vec<f64> {
        self.constraints
            .iter()
            .zip(multipliers)
            .map(|(constraint, multiplier)| constraint.sign * multiplier + 0.0)
            .collect()
    }

    /// The penalty for a bound, from the multipliers of the first constraints. The others count as 0, and so do all if
    /// they would give no bound.
    ///
    /// A feasible x has (Aᵀλ)·x ≤ λ·limits. As x ≥ 0, that stays true if any entry of Aᵀλ is lowered.
    pub fn penalty(&self, multipliers: &[f64]) -> Penalty {
        let multiplier = |number: usize| multipliers.get(number).copied().unwrap_or(0.0);
        let slope = |at: usize| {
            sum_rounded_down(
                self.column(at).iter().map(|&(number, coefficient)| multiplier(number) * coefficient),
            )
        };
        let gradient: Vec<f64> = (0..self.len).map(slope).collect();

        let limit_term = |number: usize| {
            let constraint = &self.constraints[number];
            match multiplier(number) {
                0.0 => 0.0,
                positive if positive > 0.0 => positive * constraint.upper,
                negative => negative * constraint.lower,
            }
        };
        let most = -sum_rounded_down((0..self.constraints.len()).map(|number| -limit_term(number)));

        if most.is_finite() && gradient.iter().all(|slope| slope.is_finite()) {
            Penalty { gradient, most }
        } else {
            Penalty { gradient: vec![0.0; self.len], most: 0.0 }
        }
    }
}
