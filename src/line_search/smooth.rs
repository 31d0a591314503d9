//! The search for a gain whose slope is known.
//!
//! It keeps a bracket whose low end rises and whose high end falls. The gain is below both their tangents.

use super::certified::{Point, bound_between};
use super::{Maximum, checked};
use crate::error::Result;

/// The share of the gain that a search by tangents may leave. Guarantees treat it as rounding.
pub(crate) const SMOOTH_TOLERANCE: f64 = 1e-12;

const MOST_EVALUATIONS: u64 = 200;
/// A bracket that is narrower than this share of its high end has no inside.
const NARROWEST: f64 = 4.0 * f64::EPSILON;
/// A bracket from 0 has no geometric mean, and is cut at this share.
const CUT_FROM_ZERO: f64 = 0.25;
/// A parabola that just reaches a floor peaks at 2·floor/slope. One tangent is tried at this many times floor/slope,
/// if that is below the latest.
const EARLY: f64 = 1.6;
const LATEST: f64 = 0.9;

#[derive(Clone, Copy)]
pub(crate) struct Tangent {
    pub amount: f64,
    pub gain: f64,
    pub slope: f64,
}

impl Tangent {
    /// The slope may be infinite, which also stands for unknown.
    pub fn at_zero(slope: f64) -> Self {
        Self { amount: 0.0, gain: 0.0, slope }
    }

    fn checked(self) -> Result<Self> {
        checked(if self.slope.is_nan() { self.slope } else { self.gain })?;
        Ok(self)
    }

    fn point(self) -> Point {
        Point { amount: self.amount, gain: self.gain }
    }

    fn as_maximum(self, upper_bound: f64, evaluations: u64) -> Maximum {
        Maximum { argument: self.amount, value: self.gain, upper_bound, evaluations }
    }
}

fn highest_between(low: Tangent, high: Tangent) -> f64 {
    bound_between(low.point(), low.slope, high.point(), high.slope)
}

/// Where the slope is 0 if it is linear between these: the peak of a parabola.
fn parabolas_peak(low: Tangent, high: Tangent) -> f64 {
    low.amount + (high.amount - low.amount) * low.slope / (low.slope - high.slope)
}

/// Where the slope is 0 if it is linear in 1/√q, as that of a square root less a cost is.
fn roots_peak(a: Tangent, b: Tangent) -> f64 {
    let u = a.amount.sqrt().recip();
    let v = b.amount.sqrt().recip();
    let zero = u - a.slope * (v - u) / (b.slope - a.slope);
    zero.max(0.0).powi(-2)
}

/// Maximizes a concave gain from its tangents at 0 and at a `first` amount. The search stops once it is within the share
/// `tolerance`, or the gain is shown to be below `floor`; the points tried do not depend on that.
pub(crate) fn by_tangents(
    at_zero: Tangent,
    first: Tangent,
    mut tangent_at: impl FnMut(f64) -> Tangent,
    floor: f64,
    tolerance: f64,
) -> Result<Maximum> {
    let is_settled = |gain: f64, bound: f64| bound < floor || bound - gain <= tolerance * bound;

    // Find a bracket.
    let mut low = at_zero;
    let mut high = first.checked()?;
    let mut evaluations = 1;
    if high.slope >= 0.0 && first.amount < 1.0 {
        let upper_bound = first.gain + first.slope * (1.0 - first.amount);
        if upper_bound.is_finite() && is_settled(first.gain, upper_bound) {
            return Ok(first.as_maximum(upper_bound, evaluations));
        }
        low = first;
        high = tangent_at(1.0).checked()?;
        evaluations += 1;
    }
    if high.slope >= 0.0 {
        return Ok(Maximum::exact(1.0, high.gain, evaluations));
    }

    // Narrow it.
    let mut newest = high;
    let mut previous = low;
    let mut last_widths = [f64::INFINITY; 3];
    loop {
        let best = if high.gain > low.gain { high } else { low };
        let upper_bound = highest_between(low, high);
        let width = high.amount - low.amount;
        if is_settled(best.gain, upper_bound)
            || width <= NARROWEST * high.amount
            || evaluations == MOST_EVALUATIONS
        {
            return Ok(best.as_maximum(upper_bound, evaluations));
        }
        let is_stalling = width > 0.5 * last_widths[0];
        last_widths = [last_widths[1], last_widths[2], width];

        let is_first_bracket = evaluations == 1 || (evaluations == 2 && low.amount == first.amount);
        let has_no_gain_yet = evaluations == 3 && best.gain == 0.0 && low.amount == 0.0;
        let guess = roots_peak(newest, previous);
        let amount = if has_no_gain_yet && at_zero.slope.is_infinite() {
            // The slope at 0 may settle that there is none.
            0.0
        } else if is_first_bracket && low.slope.is_finite() && high.slope.is_finite() {
            parabolas_peak(low, high)
        } else if !is_stalling && low.amount < guess && guess < high.amount {
            guess
        } else if low.amount == 0.0 {
            CUT_FROM_ZERO * high.amount
        } else {
            (low.amount * high.amount).sqrt()
        };

        let next = tangent_at(amount).checked()?;
        evaluations += 1;
        if amount > 0.0 {
            previous = newest;
            newest = next;
        }
        if next.slope > 0.0 || amount == 0.0 {
            low = next;
        } else {
            high = next;
        }
    }
}

/// Shows with one tangent that a gain with a known slope at 0 stays below `floor`, if it bends early.
///
/// The tangents of a gain that has peaked by then meet well below `floor`, which also serves later and lower floors.
pub(super) fn by_one_tangent(
    at_zero: Tangent,
    floor: f64,
    tangent_at: impl FnOnce(f64) -> Option<Tangent>,
) -> Option<Maximum> {
    let amount = EARLY * floor / at_zero.slope;
    if !(amount > 0.0 && amount < LATEST) {
        return None;
    }
    let early = tangent_at(amount)?;
    let beyond = early.gain + early.slope.max(0.0) * (1.0 - amount);
    let upper_bound = highest_between(at_zero, early).max(beyond);
    (upper_bound < floor && (early.gain + early.slope).is_finite())
        .then_some(early.as_maximum(upper_bound, 1))
}
