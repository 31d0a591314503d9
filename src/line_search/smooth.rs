//! The search for a gain whose slope is known.

use super::certified::bound_between;
use super::{Maximum, checked};
use crate::error::Result;

/// The share of the gain that a search by tangents may leave. Guarantees treat it as rounding.
pub(crate) const SMOOTH_TOLERANCE: f64 = 1e-12;

const MOST_EVALUATIONS: u64 = 200;

#[derive(Clone, Copy)]
struct End {
    argument: f64,
    gain: f64,
    slope: f64,
}

/// Maximizes a concave gain that is 0 at 0, from its slope there, which may be infinite or unknown, and
/// from `at_first` and `tangent`, its (gain, slope) at `first` and at any point. The search stops once it is within
/// the share `tolerance`, or the gain is shown to be below `floor`; the points tried do not depend on that.
pub(crate) fn by_tangents(
    (slope_at_zero, first, at_first): (f64, f64, (f64, f64)),
    mut tangent: impl FnMut(f64) -> (f64, f64),
    floor: f64,
    tolerance: f64,
) -> Result<Maximum> {
    let end = |argument: f64, (gain, slope): (f64, f64)| -> Result<End> {
        checked(if slope.is_nan() { slope } else { gain })?;
        Ok(End { argument, gain, slope })
    };
    let (mut low, mut high) = (End { argument: 0.0, gain: 0.0, slope: slope_at_zero }, end(first, at_first)?);
    let is_settled = |gain: f64, bound: f64| bound < floor || bound - gain <= tolerance * bound;
    let mut evaluations = 1;
    if high.slope >= 0.0 && first < 1.0 {
        let upper_bound = high.gain + high.slope * (1.0 - first);
        if upper_bound.is_finite() && is_settled(high.gain, upper_bound) {
            return Ok(Maximum { argument: first, value: high.gain, upper_bound, evaluations });
        }
        (low, high, evaluations) = (high, end(1.0, tangent(1.0))?, 2);
    }
    if high.slope >= 0.0 {
        return Ok(Maximum::exact(1.0, high.gain, evaluations));
    }
    let (mut newest, mut previous) = (high, low);
    let mut widths = [f64::INFINITY; 3];
    loop {
        let best = if high.gain > low.gain { high } else { low };
        let upper_bound =
            bound_between((low.argument, low.gain), low.slope, (high.argument, high.gain), high.slope);
        let width = high.argument - low.argument;
        if is_settled(best.gain, upper_bound)
            || width <= 4.0 * f64::EPSILON * high.argument
            || evaluations == MOST_EVALUATIONS
        {
            return Ok(Maximum { argument: best.argument, value: best.gain, upper_bound, evaluations });
        }
        let is_stalling = width > 0.5 * widths[0];
        widths = [widths[1], widths[2], width];
        // If two tries have shown no gain at all, the slope at 0 may settle that there is none.
        let argument =
            if evaluations == 3 && best.gain == 0.0 && low.argument == 0.0 && slope_at_zero.is_infinite() {
                0.0
            } else if evaluations == 1 && slope_at_zero.is_finite() && high.slope.is_finite() {
                // The peak of a parabola.
                first * slope_at_zero / (slope_at_zero - high.slope)
            } else if evaluations == 2 && low.argument == first && (low.slope - high.slope).is_finite() {
                first + width * low.slope / (low.slope - high.slope)
            } else {
                next_point(low, high, (!is_stalling).then_some((newest, previous)))
            };
        let point = end(argument, tangent(argument))?;
        evaluations += 1;
        if argument > 0.0 {
            (newest, previous) = (point, newest);
        }
        if point.slope > 0.0 || argument == 0.0 {
            low = point;
        } else {
            high = point;
        }
    }
}

/// Shows with one tangent that a gain with a known slope at 0 stays below `floor`, if it bends early.
///
/// A parabola that reached `floor` would peak at 2·floor/slope. Tried somewhat before that, the tangents
/// of one that has peaked already meet well below `floor`, which also serves later and lower floors.
pub(super) fn by_one_tangent(
    slope_at_zero: f64,
    floor: f64,
    tangent: impl FnOnce(f64) -> Option<(f64, f64)>,
) -> Option<Maximum> {
    let argument = 1.6 * floor / slope_at_zero;
    let (gain, slope) = (argument > 0.0 && argument < 0.9).then(|| tangent(argument))??;
    let beyond = gain + slope.max(0.0) * (1.0 - argument);
    let upper_bound = bound_between((0.0, 0.0), slope_at_zero, (argument, gain), slope).max(beyond);
    (upper_bound < floor && (gain + slope).is_finite()).then_some(Maximum {
        argument,
        value: gain,
        upper_bound,
        evaluations: 1,
    })
}

/// Where the slope vanishes if it is linear in 1/√q, as that of a square root less a cost is; the
/// middle of the bracket if that is outside it.
fn next_point(low: End, high: End, latest: Option<(End, End)>) -> f64 {
    let secant = latest.map_or(f64::NAN, |(a, b)| {
        let (u, v) = (a.argument.sqrt().recip(), b.argument.sqrt().recip());
        let root = u - a.slope * (v - u) / (b.slope - a.slope);
        root.max(0.0).powi(-2)
    });
    if low.argument < secant && secant < high.argument {
        secant
    } else if low.argument == 0.0 {
        0.25 * high.argument
    } else {
        (low.argument * high.argument).sqrt()
    }
}
