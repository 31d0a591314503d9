//! How far an amount is worth raising, where the box is far wider than that or has no upper end.
//!
//! Write hₑ(q) for the gain of the amount q of element e alone, at the box's lower corner b. It is concave.
//!
//! **Past the peak.** By diminishing returns, F's slope along e at any point is at most that of hₑ at the same amount.
//! So once hₑ has fallen, lowering xₑ back to there never lowers F. If that also keeps the point feasible, some
//! optimum lies within the cut.
//!
//! **Below a known value.** By submodularity F(x) ≤ F(b) + Σⱼ hⱼ(xⱼ) ≤ F(b) + Σⱼ max hⱼ + hₑ(xₑ). So at an optimum
//! hₑ(xₑ) ≥ v − F(b) − Σⱼ max hⱼ, for the value v of any feasible point. That holds under any constraints.

use crate::data::Element;
use crate::error::Result;
use crate::line_search::certified;
use crate::objective::point::{gain_at, value_at, value_of};
use crate::objective::{AnyObjective, AnyState, Objective};

/// The amounts that are tried are the powers of this, from 1 upwards or downwards.
const FACTOR: f64 = 8.0;
/// A gain that still rises here is taken to rise for ever.
const FURTHEST: f64 = 1e60;
/// One that is negative down to here has no peak worth finding.
const NEAREST: f64 = 1e-12;
/// A fall counts if it is above this share of the values, so that it is no rounding.
const ROUNDING: f64 = 1e-9;
/// A bound on max hⱼ need be no tighter than this share.
const LOOSE: f64 = 0.5;

/// The objective from the lower corner, in the caller's units.
pub(super) struct Gains<'a> {
    objective: AnyObjective<'a>,
    corner: AnyState,
    corner_value: f64,
}

impl<'a> Gains<'a> {
    pub fn new(objective: AnyObjective<'a>) -> Result<Self> {
        let corner = objective.empty();
        Ok(Self { corner_value: value_at(&objective, &corner)?, objective, corner })
    }

    fn gain(&self, element: Element<'_>, amount: f64) -> Result<f64> {
        gain_at(&self.objective, &self.corner, element, amount)
    }

    fn is_clearly_below(&self, gain: f64, other: f64) -> bool {
        gain < other - ROUNDING * (self.corner_value.abs() + gain.abs() + other.abs())
    }

    /// An amount past the peak of hₑ, and at most 64 times as far as it; or `span`, if hₑ rises until about there.
    pub fn past_the_peak(&self, element: Element<'_>, span: f64) -> Result<f64> {
        // Go up until the gain falls.
        let mut amount = 1.0;
        let mut gain = self.gain(element, amount)?;
        loop {
            if FACTOR * amount >= span.min(FURTHEST) {
                return Ok(span);
            }
            let next_gain = self.gain(element, FACTOR * amount)?;
            if self.is_clearly_below(next_gain, gain) {
                break;
            }
            amount *= FACTOR;
            gain = next_gain;
        }

        // A negative gain is past the peak as well, which may then be far below 1.
        let fallen = FACTOR * amount;
        while self.is_clearly_below(gain, 0.0) && amount > NEAREST {
            gain = self.gain(element, amount / FACTOR)?;
            if gain > 0.0 {
                return Ok(amount);
            }
            amount /= FACTOR;
        }
        Ok(fallen)
    }

    /// At least max hₑ, for amounts up to a finite `span`.
    pub fn highest(&self, element: Element<'_>, span: f64) -> Result<f64> {
        let gain = |share: f64| self.objective.gain(&self.corner, element, share * span);
        let found = certified(|share| if share > 0.0 { gain(share) } else { 0.0 }, LOOSE);
        self.objective.take_error().map_or(Ok(()), Err)?;
        Ok(found?.upper_bound)
    }

    /// F(x) − F(b).
    pub fn of_point(&self, point: &[(Element<'_>, f64)]) -> Result<f64> {
        Ok(value_of(&self.objective, point.iter().copied())? - self.corner_value)
    }

    /// An amount beyond which hₑ stays below `level`, or `span`. `start` is past the peak, so hₑ falls from there on.
    pub fn below(&self, element: Element<'_>, level: f64, start: f64, span: f64) -> Result<f64> {
        let mut amount = start;
        while amount < span.min(FURTHEST) {
            if self.is_clearly_below(self.gain(element, amount)?, level) {
                return Ok(amount);
            }
            amount *= FACTOR;
        }
        Ok(span)
    }
}
