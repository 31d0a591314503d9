//! How far to go along a Newton direction of the projection's dual.
//!
//! Where every coordinate is clamped the dual is linear, and its slope may be as small as a coefficient of 10⁻¹².
//! It then bends sharply where a coordinate comes free. Backtracking by values would creep up to that kink for
//! ever, so the search brackets a zero of the *slope*, and asks for Wolfe's curvature condition.

use super::{ACCEPTABLE, Dual, Projection, is_inside};

const MOST_TRIALS: usize = 60;
/// A step must lower the slope to this share, or it was too short.
const CURVATURE: f64 = 0.9;
/// Where the rise is lost in rounding, the slope must be within this share of 0 (Hager and Zhang 2005).
const NEARLY_LEVEL: f64 = 0.1;
/// The first step that is too short grows by this factor, which is squared for each further one.
const FIRST_GROWTH: f64 = 4.0;
/// A dual that still rises after so many Newton steps rises without end.
const ENDLESS: f64 = 1e30;
/// With no shorter step known, one that is too long shrinks by this factor.
const SHRINKAGE: f64 = 0.125;

pub(super) struct Step {
    pub dual: Dual,
    /// As a multiple of the direction.
    pub length: f64,
    /// Whether the dual rose without end, which it does only if the polytope is empty.
    pub is_on_a_ray: bool,
    /// The first derivative along the path, and minus the second.
    slope: f64,
    curvature: f64,
}

impl Projection {
    /// `None` if the dual does not rise along the direction.
    pub(super) fn line_search(&mut self, from: &Dual, direction: &[f64], metric: &[f64]) -> Option<Step> {
        let first_slope = self.slope(from, from, direction, 0.0);
        if first_slope.is_nan() || first_slope <= 0.0 {
            return None;
        }
        let mut full_step: Option<Step> = None;
        let mut too_short: Option<Step> = None;
        let mut too_long: Option<Step> = None;
        let mut length = 1.0;
        let mut growth = FIRST_GROWTH;
        let mut last_width = f64::INFINITY;
        for _ in 0..MOST_TRIALS {
            // Accept a step that meets the constraints, or Wolfe's conditions.
            let trial = self.step(from, direction, length, metric);
            let rise = trial.dual.value - from.value;
            let is_no_worse = rise >= -from.noise;
            let has_risen = rise > from.noise && trial.slope <= CURVATURE * first_slope;
            let is_level = is_no_worse && trial.slope.abs() <= NEARLY_LEVEL * first_slope;
            if has_risen || is_level || trial.dual.error <= ACCEPTABLE || from.error <= ACCEPTABLE {
                return Some(trial);
            }
            if self.stopped_by.is_some() {
                return None;
            }

            // Narrow the bracket.
            let newton = length + trial.slope / trial.curvature;
            if is_no_worse && trial.slope > 0.0 {
                let shorter = too_short.replace(trial);
                full_step = full_step.or(shorter);
            } else {
                too_long = Some(trial);
            }
            let low = too_short.as_ref().map_or(0.0, |step| step.length);
            let high = too_long.as_ref().map_or(f64::INFINITY, |step| step.length);
            if low >= ENDLESS {
                return full_step.map(|step| Step { is_on_a_ray: true, ..step });
            }

            // The next length: Newton's if that is in the bracket, and otherwise one that splits or extends it. The slope
            // jumps where a multiplier reaches 0, and Newton's steps only creep towards such a place.
            let is_creeping = high - low > 0.5 * last_width;
            last_width = high - low;
            length = if newton > low && newton < high.min(growth * length) && !is_creeping {
                newton
            } else if high.is_infinite() {
                growth * low
            } else if low == 0.0 {
                SHRINKAGE * high
            } else {
                (low * high).sqrt()
            };
            if high.is_infinite() {
                growth = (growth * growth).min(ENDLESS);
            }
            if length <= low || length >= high {
                break;
            }
        }

        // The bracket has closed on a kink, where a multiplier reaches 0. Its far side has that exactly.
        too_long.filter(|step| step.dual.value >= from.value - from.noise).or(too_short)
    }

    /// Whether the row's multiplier has been stopped at 0, so far along the path. Only an equation's passes through.
    pub(super) fn is_held_at_zero(&self, from: &Dual, direction: &[f64], length: f64, row: usize) -> bool {
        let (lower, upper) = self.limits[row];
        let multiplier = from.multipliers[row];
        if lower == upper {
            false
        } else if multiplier == 0.0 {
            direction[row].signum() * from.residuals[row] <= 0.0
        } else {
            (multiplier + length * direction[row]) * multiplier.signum() <= 0.0
        }
    }

    /// The dual's derivative along the path, at a point `at` that is so far along it.
    fn slope(&self, from: &Dual, at: &Dual, direction: &[f64], length: f64) -> f64 {
        let mut slope = 0.0;
        for row in (0..direction.len()).filter(|&row| !self.is_held_at_zero(from, direction, length, row)) {
            let side = if from.multipliers[row] == 0.0 { direction[row] } else { from.multipliers[row] };
            if let Some(limit) = self.limit_on_side(row, side) {
                slope += direction[row] * (at.sums[row] - limit);
            }
        }
        slope
    }

    fn step(&mut self, from: &Dual, direction: &[f64], length: f64, metric: &[f64]) -> Step {
        // Move the multipliers.
        let change_of = |row: usize| {
            if self.is_held_at_zero(from, direction, length, row) {
                -from.multipliers[row]
            } else {
                length * direction[row]
            }
        };
        let changes: Vec<f64> = (0..direction.len()).map(change_of).collect();
        let multipliers = from.multipliers.iter().zip(&changes).map(|(old, change)| old + change).collect();

        // Move the point. The curvature is exact unless a multiplier has been stopped, and only guides the search.
        let mut unclamped = from.unclamped.clone();
        let mut curvature = 0.0;
        for (at, (u, d)) in unclamped.iter_mut().zip(metric).enumerate() {
            let penalty = self.penalty(at, &changes);
            *u -= d * penalty;
            curvature += if is_inside(*u) { d * penalty * penalty } else { 0.0 };
        }
        let dual = self.dual(multipliers, unclamped, metric);
        let slope = self.slope(from, &dual, direction, length);
        Step { dual, length, is_on_a_ray: false, slope, curvature: curvature / (length * length) }
    }
}
