//! The search for a gain of which only values are known.
//!
//! Outside its own two points, a secant of a concave function lies above it. So in the cell between two points the
//! function is below the secants of both neighbouring cells, and the maximum is in a cell beside the best point.

use super::{Maximum, checked};
use crate::error::{Result, require};

/// Enough to close in on a maximum at 10⁻⁶⁰; only a function that is not concave needs more.
const MOST_EVALUATIONS: usize = 200;
/// The share of their size by which a gain and a slope may be off, as sums of some terms.
const CANCELLATION: f64 = 32.0 * f64::EPSILON;

/// The same for the values that a secant is made of.
const NOISE: f64 = 8.0 * f64::EPSILON;

/// Maximizes a concave function H, and bounds its maximum from above by secants.
///
/// - Needs: a concave function, of any sign, and a tolerance η in (0, 1).
/// - Guarantees: the gain over H(0) is at least (1 − η) of the largest gain, or within rounding of it.
/// - Costs: O(log(1/η)) evaluations, and a few more for each factor of ten by which the maximizer
///   is near 0; never more than 200.
///
/// ```
/// // A peak at 0.01, which a grid of fifths misses.
/// let peak = |q: f64| (1.0 + 20.0 * q).min(1.2 * (1.0 - q) / 0.99);
/// let best = drsub::line_search::certified(peak, 1e-6)?;
/// approx::assert_abs_diff_eq!(best.value, 1.2, epsilon = 1e-6);
/// assert!(best.upper_bound >= 1.2 - 1e-12);
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// If the tolerance is outside (0, 1), or a value is not finite.
pub fn certified(mut function: impl FnMut(f64) -> f64, tolerance: f64) -> Result<Maximum> {
    require(tolerance > 0.0 && tolerance < 1.0, "tolerance", "in (0, 1)", tolerance)?;
    let origin = checked(function(0.0))?;
    let search = Certified { tolerance, floor: 0.0, magnitude: origin.abs(), past_maximizer: false };
    let gain = search.run(|q| function(q) - origin)?;
    Ok(Maximum {
        argument: gain.argument,
        value: origin + gain.value,
        upper_bound: origin + gain.upper_bound,
        evaluations: gain.evaluations + 1,
    })
}

/// The search on a gain, which is 0 at 0.
pub(crate) struct Certified {
    pub tolerance: f64,
    /// Stop as soon as the gain is shown to be below this. The points tried do not depend on it.
    pub floor: f64,
    /// The size of the values whose difference the gain is, which sets its rounding error.
    pub magnitude: f64,
    /// Return a point at or past a maximizer, as the proof for random greedy needs.
    pub past_maximizer: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub amount: f64,
    pub gain: f64,
}

impl Certified {
    pub fn run(&self, mut gain: impl FnMut(f64) -> f64) -> Result<Maximum> {
        let mut point_at = |amount: f64| checked(gain(amount)).map(|gain| Point { amount, gain });
        let mut points = vec![Point { amount: 0.0, gain: 0.0 }, point_at(0.5)?, point_at(1.0)?];
        loop {
            // Bound the two cells beside the best point.
            let last = points.len() - 1;
            let best =
                (0..=last).fold(0, |best, at| if points[at].gain > points[best].gain { at } else { best });
            let left = if best > 0 { cell_bound(&points, best - 1) } else { f64::MIN };
            let right = if best < last { cell_bound(&points, best) } else { f64::MIN };
            let upper_bound = left.max(right).max(points[best].gain);

            // Only the points that those secants use count for the noise: the far end of a wide box may be huge.
            let nearby = &points[best.saturating_sub(2)..=(best + 2).min(last)];
            let noise =
                NOISE * (self.magnitude + nearby.iter().map(|point| point.gain.abs()).fold(0.0, f64::max));
            let enough = (1.0 - self.tolerance) * upper_bound - noise;

            let found = |point: Point| Maximum {
                argument: point.amount,
                value: point.gain,
                upper_bound,
                evaluations: last as u64,
            };
            let answer =
                if self.past_maximizer && best > 0 { points[(best + 1).min(last)] } else { points[best] };
            if upper_bound + noise < self.floor || answer.gain >= enough {
                return Ok(found(answer));
            }

            // Split the cell with the higher bound, or the one towards a point past the maximizer.
            let cell = if points[best].gain >= enough || right > left { best } else { best - 1 };
            match split(&points, cell, best) {
                Some(amount) if points.len() <= MOST_EVALUATIONS => {
                    points.insert(cell + 1, point_at(amount)?)
                }
                // At a cliff no point past the maximizer is good, and none past it helps either.
                _ => return Ok(found(points[best])),
            }
        }
    }
}

/// A new point inside the cell, a third of the way from the best point, which keeps neighbouring
/// cells of like width so that secants are not stretched far. `None` if the cell has no inside.
fn split(points: &[Point], cell: usize, best: usize) -> Option<f64> {
    let start = points[cell].amount;
    let end = points[cell + 1].amount;
    let next = start + (end - start) * if cell == best || cell == 0 { 1.0 / 3.0 } else { 2.0 / 3.0 };
    (start < next && next < end).then_some(next)
}

/// The most that a concave function can reach between points `cell` and `cell + 1`.
fn cell_bound(points: &[Point], cell: usize) -> f64 {
    let slope = |a: Point, b: Point| (b.gain - a.gain) / (b.amount - a.amount);
    let start = points[cell];
    let end = points[cell + 1];
    let rise = if cell > 0 { slope(points[cell - 1], start) } else { f64::INFINITY };
    let fall = points.get(cell + 2).map_or(f64::NEG_INFINITY, |&after| slope(end, after));
    bound_between(start, rise, end, fall)
}

/// The highest point below both the line through `start` with the slope `rise`, and that through `end` with `fall`.
pub(super) fn bound_between(start: Point, rise: f64, end: Point, fall: f64) -> f64 {
    let higher_end = start.gain.max(end.gain);
    if rise <= 0.0 || fall >= 0.0 {
        return higher_end;
    }
    let width = end.amount - start.amount;
    if fall == f64::NEG_INFINITY {
        return higher_end.max(start.gain + rise * width);
    }

    // The second line's height at `start` is a difference of two numbers that may be huge, in a box far wider than
    // the peak. It must not come out too low.
    let height = end.gain - fall * width + CANCELLATION * (end.gain.abs() - fall * width);
    if rise == f64::INFINITY {
        return higher_end.max(height);
    }
    let crossing = (height - start.gain) / (rise - fall);
    higher_end.max(start.gain + rise * crossing.clamp(0.0, width))
}
