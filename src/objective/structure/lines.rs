//! Bounds on gains as pairs of lines. Unlike a screen's yes or no, they can be weighted, added up and
//! priced row by row, so they screen sums, bonuses and budgets.

use std::ops::Range;
use std::sync::Arc;

use super::screen::{Hit, Hits, Screen, ScreenRequest};
use crate::data::Element;
use crate::objective::{Curve, Objective};

/// Lines are made for this many rows at a time, which keeps them in the cache.
const TILE: usize = 64;
/// Covers the rounding of the few `f32` operations that a line goes through.
const MARGIN: f32 = 2e-6;
/// A price is cut to this, so that it stays finite in `f32`.
const HIGHEST_PRICE: f64 = 1e30;

/// For each target and row, gain(q) ≤ min(slope_at_zero·q, intercept + slope·q), in the request's units.
#[derive(Default)]
pub struct Lines {
    rows: usize,
    /// Target after target.
    slope_at_zero: Vec<f32>,
    intercept: Vec<f32>,
    slope: Vec<f32>,
}

pub trait GainLines: Send + Sync {
    /// Overwrites `lines`, which is sized for the rows in `span`.
    fn fill(&self, span: Range<usize>, lines: &mut Lines);
}

impl Lines {
    pub(crate) fn resize(&mut self, targets: usize, rows: usize) {
        self.rows = rows;
        for part in [&mut self.slope_at_zero, &mut self.intercept, &mut self.slope] {
            part.resize(targets * rows, 0.0);
        }
    }

    pub(crate) fn sized_as(&self) -> Self {
        let mut lines = Self::default();
        lines.resize(self.slope.len() / self.rows.max(1), self.rows);
        lines
    }

    /// One target's slopes at 0, intercepts and slopes, for `count` rows from `first`.
    #[inline(always)]
    pub(crate) fn of(&mut self, target: usize, (first, count): (usize, usize)) -> [&mut [f32]; 3] {
        let span = target * self.rows + first..target * self.rows + first + count;
        [&mut self.slope_at_zero[span.clone()], &mut self.intercept[span.clone()], &mut self.slope[span]]
    }

    pub(crate) fn add(&mut self, other: &Self) {
        let parts = [
            (&mut self.slope_at_zero, &other.slope_at_zero),
            (&mut self.intercept, &other.intercept),
            (&mut self.slope, &other.slope),
        ];
        for (own, other) in parts {
            for (own, other) in own.iter_mut().zip(other) {
                *own += other + MARGIN * (own.abs() + other.abs());
            }
        }
    }

    /// Makes each row's gain(q) into gain(share·q) − price·q.
    pub(crate) fn stretch_and_price(&mut self, shares: &[f32], prices: &[f32]) {
        for slopes in self.slope_at_zero.chunks_mut(self.rows).chain(self.slope.chunks_mut(self.rows)) {
            for ((slope, share), price) in slopes.iter_mut().zip(shares).zip(prices) {
                *slope = *slope * share - price + MARGIN * ((*slope * share).abs() + price.abs());
            }
        }
    }
}

/// A screen made of lines, in which a target's price counts as many times as a row's weight says.
pub(crate) struct LineScreen<'r> {
    lines: Box<dyn GainLines + 'r>,
    /// (threshold, price).
    targets: Vec<(f32, f32)>,
    weights: Vec<f32>,
    is_whole: bool,
}

impl<'r> LineScreen<'r> {
    pub fn new<S>(
        lines: Box<dyn GainLines + 'r>,
        request: &ScreenRequest<'_, '_, S>,
        weights: &[f64],
    ) -> Self {
        // Prices and weights may each be outside the range of f32, though their products are not.
        let heaviest = weights.iter().fold(f64::MIN_POSITIVE, |most, &weight| most.max(weight));
        let lowered = |number: f64| number as f32 * (1.0 - MARGIN);
        let targets = request.targets.iter().map(|target| {
            let price = (target.price * heaviest / request.unit()).min(HIGHEST_PRICE);
            (lowered(target.threshold / request.unit()), lowered(price))
        });
        let weights = weights.iter().map(|weight| lowered(weight / heaviest)).collect();
        Self { lines, targets: targets.collect(), weights, is_whole: request.is_whole() }
    }
}

impl Screen for LineScreen<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        let mut lines = Lines::default();
        let mut is_hit = [false; TILE];
        for first in span.clone().step_by(TILE) {
            let count = TILE.min(span.end - first);
            lines.resize(self.targets.len(), count);
            self.lines.fill(first..first + count, &mut lines);
            hits.evaluations += (count * self.targets.len()) as u64;
            let weights = &self.weights[first..][..count];
            let is_hit = &mut is_hit[..count];
            for (target, &(threshold, price)) in self.targets.iter().enumerate() {
                let [at_zero, intercept, slope] = lines.of(target, (0, count)).map(|part| &part[..count]);
                for row in 0..count {
                    let steep = at_zero[row] - price * weights[row];
                    let flat = slope[row] - price * weights[row];
                    let misses_at_one = (steep < threshold) | (intercept[row] + flat < threshold);
                    // The lower of two lines is highest at an end, or where they cross, at the height
                    // intercept·steep/(steep − flat). NaN misses nothing.
                    let misses_between = (flat >= 0.0)
                        | (steep < threshold)
                        | (intercept[row] * steep < threshold * (steep - flat));
                    is_hit[row] = !(misses_at_one & (self.is_whole | misses_between));
                }
                if is_hit.iter().fold(false, |any, &is_hit| any | is_hit) {
                    let rows = (0..count).filter(|&row| is_hit[row]);
                    hits.pairs.extend(
                        rows.map(|row| Hit { row: (first - span.start + row) as u32, target: target as u32 }),
                    );
                }
            }
        }
    }
}

/// Lines from [`Objective::bound_gains`]. It copies the states, since a stream goes on while it runs.
pub(crate) struct BoundedByCurves<'r, O: Objective + ?Sized> {
    objective: &'r O,
    /// With the amount at which the second line touches.
    states: Vec<(O::State, f64)>,
    rows: Arc<[Element<'r>]>,
    most_amount: f64,
    unit: f64,
}

impl<'r, O: Objective + ?Sized> BoundedByCurves<'r, O> {
    pub fn new(objective: &'r O, request: &ScreenRequest<'_, 'r, O::State>) -> Option<Self> {
        if !objective.bound_gains(request.targets[0].state, &request.rows[..1], &mut [Curve::linear(0.0)]) {
            return None;
        }
        let states =
            request.targets.iter().map(|target| (target.state.clone(), target.typical_amount)).collect();
        Some(Self {
            objective,
            states,
            rows: request.rows.clone(),
            most_amount: request.most_amount,
            unit: request.unit(),
        })
    }
}

impl<O: Objective + ?Sized> GainLines for BoundedByCurves<'_, O> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        let raised = |number: f64| ((number / self.unit) as f32).next_up();
        let mut curves = vec![Curve::linear(0.0); span.len()];
        for (target, (state, amount)) in self.states.iter().enumerate() {
            if !self.objective.bound_gains(state, &self.rows[span.clone()], &mut curves) {
                curves.fill(Curve::linear(f64::INFINITY));
            }
            let [at_zero, intercept, slope] = lines.of(target, (0, span.len()));
            for (row, curve) in curves.iter().map(|curve| curve.stretched(self.most_amount)).enumerate() {
                let (gain, rise) = curve.tangent(*amount);
                at_zero[row] = raised(curve.slope_at(0.0));
                intercept[row] = raised(gain - rise * amount);
                slope[row] = raised(rise);
            }
        }
    }
}
