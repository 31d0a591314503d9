//! Backtracking along a step, which also shows whether the function is smooth there.
//!
//! The slope at the start and a value that was too low fix a parabola, and the next trial is at its top. On a short step a
//! smooth function is that parabola. One with a kink is two lines, which miss it by about as much as they rise.

use super::sampler::{Sampler, Valued, between};
use crate::error::Result;

/// Armijo's condition, and the range of a backtrack to the top of the parabola.
const SUFFICIENT_RISE: f64 = 1e-3;
const BACKTRACKS: (f64, f64) = (0.1, 0.5);
const MOST_TRIALS: usize = 8;
/// Where a full step ends at −∞ or at an infinite slope, as on the boundary of a logarithm, it goes this share of the way.
pub(super) const SHY_SHARE: f64 = 0.9;
/// A value is on the parabola if it misses it by less than this share of its rise.
const NEAR_THE_PARABOLA: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepKind {
    Full,
    /// Shortened on a parabola: the model had too little curvature, and will learn that.
    Curved,
    /// Shortened for another reason, which no model will learn.
    Kinked,
}

pub(super) struct Line<'l> {
    pub from: &'l Valued,
    pub target: &'l [f64],
    /// The rise to the target by the slopes alone.
    pub slope: f64,
    /// How far a difference of two values may be off.
    pub error: f64,
}

impl Line<'_> {
    /// A higher point on the way to the target. Where the rise would be lost in the noise, the slopes are trusted.
    pub fn search(
        &self,
        sampler: &mut Sampler<'_, '_>,
        is_full_or_nothing: bool,
    ) -> Result<Option<(Valued, StepKind)>> {
        let Self { from, target, slope, error } = *self;
        let mut share = 1.0;
        // The parabola through the last trial rises by slope·share − bend·share².
        let mut bend = f64::INFINITY;
        for _ in 0..MOST_TRIALS {
            let is_full = share == 1.0;
            let x = if is_full { target.to_vec() } else { between(&from.x, target, share) };
            if x == from.x {
                break;
            }
            let trial = sampler.at(x)?;

            // Take it if it has risen enough.
            let promised = share * slope;
            let rise = trial.value - from.value;
            let least_rise = if is_full && promised <= error { -error } else { SUFFICIENT_RISE * promised };
            if rise > least_rise {
                let miss = (promised - bend * share * share - rise).abs();
                let shortened =
                    if miss < NEAR_THE_PARABOLA * rise { StepKind::Curved } else { StepKind::Kinked };
                return Ok(Some((trial, if is_full { StepKind::Full } else { shortened })));
            }
            if is_full_or_nothing || promised <= error {
                break;
            }

            // Shorten the step.
            bend = (promised - rise) / (share * share);
            share *= match (trial.value.is_finite(), is_full) {
                (true, _) => (0.5 * promised / (promised - rise)).clamp(BACKTRACKS.0, BACKTRACKS.1),
                (false, true) => SHY_SHARE,
                (false, false) => BACKTRACKS.1,
            };
        }
        Ok(None)
    }
}
