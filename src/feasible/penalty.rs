//! The linear penalty that multipliers put in place of the constraints.

use super::{Constraint, FeasibleSet};

/// For multipliers λ, every feasible x has gradient·x ≤ most.
pub(crate) struct Penalty {
    /// Aᵀλ.
    pub gradient: Vec<f64>,
    /// λ·limits, where a positive multiplier takes the upper limit and a negative one the lower.
    pub most: f64,
}

impl FeasibleSet {
    pub fn penalty(&self, multipliers: &[f64]) -> Penalty {
        let slope =
            |at| self.column(at).iter().map(|&(number, coefficient)| multipliers[number] * coefficient).sum();
        let term = |(constraint, &multiplier): (&Constraint, &f64)| {
            if multiplier == 0.0 {
                0.0
            } else {
                multiplier * if multiplier > 0.0 { constraint.upper } else { constraint.lower }
            }
        };
        Penalty {
            gradient: (0..self.len).map(slope).collect(),
            most: self.constraints.iter().zip(multipliers).map(term).sum(),
        }
    }

    /// That of the first so many constraints. Multipliers that would give no bound count as 0.
    pub fn penalty_of_first(&self, count: usize, multipliers: &[f64]) -> Penalty {
        let mut own = multipliers[..count].to_vec();
        own.resize(self.constraints.len(), 0.0);
        let Penalty { gradient, most } = self.penalty(&own);
        let size = gradient.iter().fold(most.abs(), |size, slope| size + slope.abs());
        if size.is_finite() {
            Penalty { gradient, most: most + 1e-14 * size }
        } else {
            Penalty { gradient: vec![0.0; self.len], most: 0.0 }
        }
    }
}
