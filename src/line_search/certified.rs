use super::{Maximum, checked};
use crate::error::{Result, require};

/// Enough to close in on a maximum at 10⁻⁶⁰; only a function that is not concave needs more.
const MOST_EVALUATIONS: usize = 200;
/// The share of their size by which a gain and a slope may be off, as sums of some terms.
const CANCELLATION: f64 = 32.0 * f64::EPSILON;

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
/// assert!((best.value - 1.2).abs() < 1e-6 && best.upper_bound >= 1.2 - 1e-12);
/// # Ok::<(), drsub::Error>(())
/// ```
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

type Point = (f64, f64);

impl Certified {
    pub fn run(&self, mut gain: impl FnMut(f64) -> f64) -> Result<Maximum> {
        let mut points = vec![(0.0, 0.0), (0.5, checked(gain(0.5))?), (1.0, checked(gain(1.0))?)];
        loop {
            let best =
                (0..points.len()).fold(0, |best, at| if points[at].1 > points[best].1 { at } else { best });
            let last = points.len() - 1;
            // Only the points that the secants use count: the far end of a wide box may be huge.
            let nearby = points[best.saturating_sub(2)..=(best + 2).min(last)].iter();
            let noise = 8.0
                * f64::EPSILON
                * (self.magnitude + nearby.fold(0.0, |most, point| point.1.abs().max(most)));
            // The maximum is in one of the two cells beside the best point.
            let left = if best > 0 { cell_bound(&points, best - 1) } else { f64::MIN };
            let right = if best < last { cell_bound(&points, best) } else { f64::MIN };
            let upper_bound = left.max(right).max(points[best].1);
            let enough = (1.0 - self.tolerance) * upper_bound - noise;
            let is_certified = points[best].1 >= enough;
            let answer = if self.past_maximizer && best > 0 { (best + 1).min(last) } else { best };
            let cell = if is_certified || right > left { best } else { best - 1 };

            let is_done = upper_bound + noise < self.floor || points[answer].1 >= enough;
            let next =
                (!is_done && points.len() <= MOST_EVALUATIONS).then(|| split(&points, cell, best)).flatten();
            let Some(next) = next else {
                // At a cliff no point past the maximizer is good, and none past it helps either.
                let (argument, value) = points[if is_done { answer } else { best }];
                return Ok(Maximum { argument, value, upper_bound, evaluations: last as u64 });
            };
            points.insert(cell + 1, (next, checked(gain(next))?));
        }
    }
}

/// A new point inside the cell, a third of the way from the best point, which keeps neighbouring
/// cells of like width so that secants are not stretched far. `None` if the cell has no inside.
fn split(points: &[Point], cell: usize, best: usize) -> Option<f64> {
    let (start, end) = (points[cell].0, points[cell + 1].0);
    let next = start + (end - start) * if cell == best || cell == 0 { 1.0 / 3.0 } else { 2.0 / 3.0 };
    (start < next && next < end).then_some(next)
}

/// The most that a concave function can reach between points `cell` and `cell + 1`.
fn cell_bound(points: &[Point], cell: usize) -> f64 {
    let slope = |a: Point, b: Point| (b.1 - a.1) / (b.0 - a.0);
    let (start, end) = (points[cell], points[cell + 1]);
    let rise = if cell > 0 { slope(points[cell - 1], start) } else { f64::INFINITY };
    let fall = points.get(cell + 2).map_or(f64::NEG_INFINITY, |&after| slope(end, after));
    bound_between(start, rise, end, fall)
}

/// The highest point below both the line through `start` with the slope `rise`, and that through `end` with `fall`.
pub(super) fn bound_between(start: Point, rise: f64, end: Point, fall: f64) -> f64 {
    let higher_end = start.1.max(end.1);
    if rise <= 0.0 || fall >= 0.0 {
        return higher_end;
    }
    let width = end.0 - start.0;
    if fall == f64::NEG_INFINITY {
        return higher_end.max(start.1 + rise * width);
    }

    // The second line's height at `start` is a difference of two numbers that may be huge, in a box far wider than
    // the peak. It must not come out too low.
    let height = end.1 - fall * width + CANCELLATION * (end.1.abs() - fall * width);
    if rise == f64::INFINITY {
        return higher_end.max(height);
    }
    let crossing = (height - start.1) / (rise - fall);
    higher_end.max(start.1 + rise * crossing.clamp(0.0, width))
}
