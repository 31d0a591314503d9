//! Projected L-BFGS ascent within the box and the rows.
//!
//! One step:
//! 1. Project a gradient step onto the polytope. That prices the rows, and shows which coordinates are free.
//! 2. Correct the step on the free coordinates by the two-loop recursion (Nocedal 1980), with the
//!    projection in place of the initial matrix, so that it stays on the rows that bind.
//! 3. Project once more and backtrack along the way there, so that every point is feasible.
//!
//! Coordinates are scaled by the objective's own curvature where it can tell that, since under a square
//! root or a logarithm it varies by many powers of ten.

use std::collections::VecDeque;

use super::minimand::with_finite_slopes;
use crate::error::Result;
use crate::feasible::Projection;
use crate::runtime::stop::{Stop, Stopped};
use crate::simd::{add_scaled, dot};

/// How many earlier steps the curvature is learnt from.
const MEMORY: usize = 10;
const MOST_BACKTRACKS: usize = 20;
/// After so many failures the function is far from a parabola, as in a box much wider than its peak, and each further
/// trial is at most this share of the last.
const GENTLE_BACKTRACKS: usize = 4;
const STEEP_BACKTRACK: f64 = 0.1;
/// No coordinate is aimed further than this outside the box, which keeps the projection's digits.
const FURTHEST_AIM: f64 = 100.0;
/// The scales are renewed after this many steps, or after each where slopes can be infinite.
const STEPS_PER_SCALING: usize = 8;
/// A step that would make a slope infinite goes this share of the way.
const SHY_SHARE: f64 = 0.9;
/// A coordinate at 0 whose slope is this many times the mean starts above 0.
const STEEP: f64 = 1e3;
/// Values tell nothing of a rise below this share of their size.
const NOISE: f64 = 1e-11;

/// The share of their size that a value and a product with its gradient may have lost, as sums of many terms.
pub(crate) const CANCELLATION: f64 = 1e-13;

/// What is climbed.
pub(crate) trait Surface {
    /// The value and the slopes, which may be infinite.
    fn probe(&mut self, x: &[f64]) -> Result<(f64, Vec<f64>)>;

    /// Roughly minus the second derivative along each coordinate, at the last probe.
    fn bends(&mut self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// What may end a step early.
    fn stop(&self) -> Stop {
        Stop::default()
    }
}

pub(crate) struct Climber {
    pub projection: Projection,
    pub x: Vec<f64>,
    pub value: f64,
    pub slopes: Vec<f64>,
    is_vertical: bool,
    pub has_met_vertical: bool,
    /// The prices on the rows, and what they charge each coordinate.
    pub prices: Vec<f64>,
    charges: Vec<f64>,
    /// The projected gradient step, if the projection has succeeded.
    aim: Option<Vec<f64>>,
    /// Each coordinate's step for a unit of slope is `length` times its scale.
    scales: Vec<f64>,
    length: f64,
    /// The latest steps, each with the fall of the priced slopes along it.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
    steps: usize,
}

/// How far the tangent plane at x rises above `value` on the polytope, with room for rounding.
///
/// The plane's height is value − gradient·x + max gradient·y. Far out in a wide box the first two terms nearly cancel,
/// and each is known only to some units in its last place.
pub(super) fn tangent_gap(
    projection: &Projection,
    x: &[f64],
    value: f64,
    gradient: &[f64],
    charges: &[f64],
) -> f64 {
    let size: f64 = gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
    projection.bound(gradient, charges) - dot(gradient, x) + CANCELLATION * (value.abs() + size)
}

fn has_infinite(slopes: &[f64]) -> bool {
    slopes.iter().any(|slope| slope.is_infinite())
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Climber {
    /// Starts at the feasible point nearest to `start`, if there is one. `prices` are a first guess.
    pub fn new(
        surface: &mut impl Surface,
        projection: Projection,
        start: &[f64],
        prices: &[f64],
    ) -> Result<Option<Self>> {
        let mut projection = projection.until(surface.stop());
        let Some(mut x) = projection.nearest(start, &vec![1.0; start.len()]) else {
            return projection.stopped_by.map_or(Ok(None), |reason| Err(Stopped::error(reason)));
        };
        let (mut value, mut slopes) = surface.probe(&x)?;
        let has_met_vertical = has_infinite(&slopes);
        if let Some(inside) = off_the_ends(&mut projection, &x, &slopes) {
            ((value, slopes), x) = (surface.probe(&inside)?, inside);
        }
        projection.set_prices(prices);
        let (is_vertical, slopes, scales) =
            (has_infinite(&slopes), with_finite_slopes(slopes), vec![1.0; x.len()]);
        let (prices, charges, aim, history) =
            (projection.prices(), projection.charges(), None, VecDeque::new());
        let mut climber = Self {
            projection,
            x,
            value,
            slopes,
            is_vertical,
            has_met_vertical,
            prices,
            charges,
            aim,
            scales,
            length: 0.5,
            history,
            steps: 0,
        };
        if !climber.rescale(surface) {
            climber.length =
                0.25 / climber.slopes.iter().fold(1e-300, |most: f64, slope| most.max(slope.abs()));
        }
        climber.price();
        Ok(Some(climber))
    }

    /// How much more the tangent plane at x reaches on the polytope.
    pub fn gap(&self) -> f64 {
        if self.is_vertical {
            f64::INFINITY
        } else {
            tangent_gap(&self.projection, &self.x, self.value, &self.slopes, &self.charges)
        }
    }

    /// The rounding error of the value, roughly.
    pub fn noise(&self) -> f64 {
        NOISE
            * (self.value.abs()
                + self.slopes.iter().zip(&self.x).map(|(slope, x)| (slope * x).abs()).sum::<f64>())
    }

    /// Whether the surface has told its curvature.
    fn rescale(&mut self, surface: &mut impl Surface) -> bool {
        let Some(bends) = surface.bends(&self.x) else { return false };
        let mut known: Vec<f64> =
            bends.iter().copied().filter(|bend| bend.is_normal() && *bend > 0.0).collect();
        if 2 * known.len() <= bends.len() {
            return false;
        }
        let middle = known.len() / 2;
        let median = *known.select_nth_unstable_by(middle, f64::total_cmp).1;
        let scale = |&bend: &f64| {
            if bend.is_finite() { bend.clamp(1e-4 * median, 1e30 * median) } else { median }.recip()
        };
        self.scales = bends.iter().map(scale).collect();
        true
    }

    fn metric(&self) -> Vec<f64> {
        let sizes =
            self.slopes.iter().zip(&self.charges).map(|(slope, charge)| slope.abs().max(charge.abs()));
        self.scales
            .iter()
            .zip(sizes)
            .map(|(scale, size)| (self.length * scale).min(FURTHEST_AIM / size).clamp(1e-300, 1e300))
            .collect()
    }

    /// The point nearest to `from` plus the metric times `push`.
    fn project(&mut self, from: &[f64], push: &[f64], metric: &[f64]) -> Option<Vec<f64>> {
        let target: Vec<f64> = from.iter().zip(push).zip(metric).map(|((x, push), d)| x + d * push).collect();
        self.projection.set_prices(&self.prices);
        self.projection.nearest(&target, metric)
    }

    fn price(&mut self) {
        let (x, slopes, metric) = (self.x.clone(), self.slopes.clone(), self.metric());
        self.aim = self.project(&x, &slopes, &metric);
        (self.prices, self.charges) = (self.projection.prices(), self.projection.charges());
    }

    /// Whether a step has been taken. Otherwise x is as high as its slopes can lead.
    pub fn step(&mut self, surface: &mut impl Surface) -> Result<bool> {
        let Some(aim) = self.aim.clone() else { return Ok(false) };
        let is_free: Vec<bool> = aim.iter().map(|&y| y > 0.0 && y < 1.0).collect();
        let mut next = None;
        if let Some(corrected) = self.corrected(&aim, &is_free) {
            next = self.search(surface, &corrected)?;
        }
        if next.is_none() {
            self.history.clear();
            next = self.search(surface, &aim)?;
        }
        let Some((x, value, slopes)) = next else {
            self.projection.set_prices(&self.prices);
            return Ok(false);
        };
        let (step, old, was_vertical) =
            (difference(&x, &self.x), difference(&self.slopes, &self.charges), self.is_vertical);
        (self.x, self.value, self.is_vertical, self.steps) =
            (x, value, has_infinite(&slopes), self.steps + 1);
        self.slopes = with_finite_slopes(slopes);
        if self.has_met_vertical || self.steps.is_multiple_of(STEPS_PER_SCALING) {
            self.rescale(surface);
        }
        self.price();
        let fall = difference(&old, &difference(&self.slopes, &self.charges));
        let moved = (0..step.len()).filter(|&at| step[at] != 0.0);
        let (bend, square) = moved.fold((0.0, 0.0), |sums, at| {
            (sums.0 + step[at] * fall[at], sums.1 + self.scales[at] * fall[at] * fall[at])
        });
        if bend > 0.0 && (bend / square).is_normal() && !was_vertical {
            self.length = bend / square;
            self.history.truncate(MEMORY - 1);
            self.history.push_front((step, fall));
        } else if !was_vertical {
            self.length *= 4.0;
            self.history.clear();
            self.price();
        }
        Ok(true)
    }

    /// The quasi-Newton point. Coordinates that are not free go where `aim` has them.
    fn corrected(&mut self, aim: &[f64], is_free: &[bool]) -> Option<Vec<f64>> {
        let masked = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(is_free).map(|(&value, &is_free)| if is_free { value } else { 0.0 }).collect()
        };
        let pairs = self.history.iter().map(|(step, fall)| (masked(step), masked(fall), dot(step, fall)));
        // A step that was mostly along coordinates that are now clamped says little of the others.
        let pairs = pairs
            .map(|(step, fall, whole)| (dot(&step, &fall), step, fall, whole))
            .filter(|pair| pair.0 > 0.01 * pair.3);
        let pairs: Vec<_> = pairs.collect();
        let (mut priced, metric, x) =
            (difference(&self.slopes, &self.charges), self.metric(), self.x.clone());
        pairs.first()?;
        let first_loop = |(bend, step, fall, _): &(f64, Vec<f64>, Vec<f64>, f64)| {
            let weight = dot(step, &priced) / bend;
            add_scaled(&mut priced, -weight, fall);
            weight
        };
        let weights: Vec<f64> = pairs.iter().map(first_loop).collect();
        add_scaled(&mut priced, 1.0, &self.charges);
        let mut direction = difference(&self.project(&x, &priced, &metric)?, &x);
        for ((bend, step, fall, _), weight) in pairs.iter().zip(weights).rev() {
            let correction = weight - dot(fall, &direction) / bend;
            add_scaled(&mut direction, correction, step);
        }
        // The charges press the point against the rows that bind, and the slopes against the box.
        let from: Vec<f64> =
            (0..x.len()).map(|at| if is_free[at] { x[at] + direction[at] } else { aim[at] }).collect();
        let push: Vec<f64> =
            (0..x.len()).map(|at| if is_free[at] { self.charges[at] } else { self.slopes[at] }).collect();
        self.project(&from, &push, &metric)
    }

    /// A higher point on the way to `aim`, with its value and slopes.
    #[allow(clippy::type_complexity, reason = "a probe beside its point")]
    fn search(
        &mut self,
        surface: &mut impl Surface,
        aim: &[f64],
    ) -> Result<Option<(Vec<f64>, f64, Vec<f64>)>> {
        let (direction, noise) = (difference(aim, &self.x), self.noise());
        let (rise, charged) = (dot(&self.slopes, &direction), dot(&self.charges, &direction));
        // Near the top the values are all rounding, and the slopes must decide (Hager and Zhang 2005).
        let by_slopes = rise.abs() <= noise;
        let rise = if by_slopes { rise - charged } else { rise };
        let mut share = if self.has_met_vertical && !self.steps.is_multiple_of(4) { SHY_SHARE } else { 1.0 };
        for backtracks in 0..if rise > 0.0 { MOST_BACKTRACKS } else { 0 } {
            let trial: Vec<f64> = if share == 1.0 {
                aim.to_vec()
            } else {
                self.x.iter().zip(&direction).map(|(x, step)| (x + share * step).clamp(0.0, 1.0)).collect()
            };
            let (value, slopes) = surface.probe(&trial)?;
            if has_infinite(&slopes) && !self.is_vertical {
                (self.has_met_vertical, share) = (true, if share == 1.0 { SHY_SHARE } else { 0.5 * share });
                continue;
            }
            let shortfall = match by_slopes {
                true if value >= self.value - noise => {
                    0.5 * share * (rise - (dot(&slopes, &direction) - charged))
                }
                _ => self.value + share * rise - value,
            };
            if shortfall <= (1.0 - 1e-3) * share * rise || (self.is_vertical && value > self.value) {
                return Ok(Some((trial, value, slopes)));
            } else if share * rise < 1e-3 * noise {
                break;
            }
            let most = if backtracks < GENTLE_BACKTRACKS { 0.5 } else { STEEP_BACKTRACK };
            share *= (0.5 * share * rise / shortfall).max(0.05).clamp(0.0, most);
        }
        Ok(None)
    }
}

/// Moves coordinates whose slope at their end of the box is too steep to learn from, if there are any.
fn off_the_ends(projection: &mut Projection, x: &[f64], slopes: &[f64]) -> Option<Vec<f64>> {
    let inside = || x.iter().zip(slopes).filter(|(x, slope)| **x > 0.0 && slope.is_finite());
    let (sum, count) = (inside().map(|(x, _)| x).sum::<f64>(), inside().count());
    let usual = if count > 0 { sum / count as f64 } else { 0.5 };
    let steep = if count > 0 {
        STEEP * inside().map(|(x, slope)| x * slope.abs()).sum::<f64>() / sum
    } else {
        f64::MAX
    };
    let has_price = !projection.prices().is_empty();
    let moved = |(&x, &slope): (&f64, &f64)| match x {
        0.0 if slope == f64::INFINITY || (has_price && slope > steep && steep > 0.0) => 0.5 * usual,
        1.0 if slope == f64::NEG_INFINITY => SHY_SHARE,
        _ => x,
    };
    let target: Vec<f64> = x.iter().zip(slopes).map(moved).collect();
    // In this metric the rows shrink all coordinates in proportion, and so take none back to 0.
    let metric: Vec<f64> = target.iter().map(|x| x + 1e-6 * usual).collect();
    projection.set_prices(&[]);
    (target != x).then(|| projection.nearest(&target, &metric))?
}
