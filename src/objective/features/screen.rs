//! Upper bounds on the gains of many rows, in `f32` with one row in each lane.

use std::borrow::Cow;

use pulp::Simd;

use super::FeaturesState;
use crate::objective::hooks::{Hits, Screen, ScreenRequest};
use crate::simd::{self, Pack, ROUNDOFF};

/// Added to each total, so that no root is taken of 0 and underflow cannot lower a bound.
const TINY: f64 = 1e-20;
/// Covers the error of the rough inverse roots in a slope.
const SLOPE_ERROR: f32 = 1e-3;
/// How many amounts are tried before a row is passed on to the exact test.
const MOST_REFINEMENTS: usize = 3;

struct Solution {
    totals: Vec<f32>,
    value: f32,
    threshold: f32,
    typical_amount: f32,
}

/// All numbers are in units of the first threshold, which keeps them inside the range of `f32`.
pub(super) struct RootSums {
    solutions: Vec<Solution>,
    /// The slopes at 0 of four solutions side by side, `width` entries for each four.
    slopes: Vec<[f32; 4]>,
    feature_scale: f64,
    width: usize,
    price: f32,
    whole: bool,
    /// 1 plus the relative error of a sum of roots.
    inflation: f32,
}

impl RootSums {
    pub fn new(request: &ScreenRequest<'_, FeaturesState>) -> Self {
        let (unit, width) = (request.targets[0].threshold, request.width);
        let feature_scale = (unit * unit).recip();
        let down = 1.0 - 4.0 * ROUNDOFF;
        let solutions = request.targets.iter().map(|target| {
            let tally = &target.state.totals;
            let gathered = || Cow::Owned((0..width).map(|column| tally.get(column)).collect());
            let totals = tally.prefix(width).map_or_else(gathered, Cow::Borrowed);
            Solution {
                totals: totals.iter().map(|total| (total * feature_scale + TINY) as f32).collect(),
                value: (simd::sum_pairs(&totals, &totals, |total, _| total.sqrt()) / unit * down) as f32,
                threshold: (target.threshold / unit * down) as f32,
                typical_amount: target.typical_amount as f32,
            }
        });
        let solutions: Vec<Solution> = solutions.collect();
        let mut slopes = vec![[0.0; 4]; solutions.len().div_ceil(4) * width];
        for (four, slopes) in solutions.chunks(4).zip(slopes.chunks_exact_mut(width)) {
            for (column, slopes) in slopes.iter_mut().enumerate() {
                let totals: [f32; 4] =
                    std::array::from_fn(|at| four.get(at).map_or(1.0, |s| s.totals[column]));
                *slopes = totals.map(|total| 0.5 / total.sqrt());
            }
        }
        let rounding = (width + 16) as f64 * ROUNDOFF;
        Self {
            slopes,
            solutions,
            feature_scale,
            width,
            price: (request.price / unit * down) as f32,
            whole: request.whole,
            inflation: (1.0 + 4e-7 + rounding / (1.0 - rounding).max(0.0)) as f32,
        }
    }

    /// At least Σ √(total + amount·feature), and about Σ feature/√(total + amount·feature).
    #[inline(always)]
    fn roots<S: Simd>(&self, solution: &Solution, tile: &[Pack<S>], amount: Pack<S>) -> (Pack<S>, Pack<S>) {
        let (mut sum, mut slope) = (amount.filled(0.0), amount.filled(0.0));
        for (&feature, &total) in tile.iter().zip(&solution.totals) {
            let square = amount.filled(total).plus_product(feature, amount);
            let inverse = square.rough_inverse_sqrt();
            let root = square * inverse;
            // One Newton step squares the error of the rough root.
            sum = sum.plus_product(root, amount.filled(1.5).plus_scaled(root * inverse, -0.5));
            slope = slope.plus_product(feature, inverse);
        }
        (sum * sum.filled(self.inflation), slope)
    }

    #[inline(always)]
    fn gain_bound<S: Simd>(&self, simd: S, solution: &Solution, tile: &[Pack<S>]) -> Pack<S> {
        let splat = Pack::splat(simd, 0.0);
        let (value, threshold) = (splat.filled(solution.value), splat.filled(solution.threshold));
        if self.whole {
            return self.roots(solution, tile, splat.filled(1.0)).0 - value - splat.filled(self.price);
        }
        let error = SLOPE_ERROR + (self.inflation - 1.0);
        let (mut amount, mut bound) = (splat.filled(solution.typical_amount), threshold);
        for _ in 0..MOST_REFINEMENTS {
            // The square of a sum of roots is concave in the amount, so its tangent lies above it,
            // and the root of that line less the cost has a closed-form maximum.
            let (sum, slope) = self.roots(solution, tile, amount);
            let rise = sum * slope * splat.filled(1.0 + error);
            let start = (sum * sum).plus_scaled(sum * slope * amount, error - 1.0);
            let peak = rise * splat.filled(0.5 / self.price);
            let best = ((peak * peak - start) * rise.reciprocal()).clamp(0.0, 1.0);
            bound = start.plus_product(rise, best).sqrt().plus_scaled(best, -self.price) - value;
            if bound.all_below(threshold) {
                break;
            }
            amount = best.clamp(1e-6, 1.0);
        }
        bound
    }
}

struct Block<'a>(&'a RootSums, &'a [f64], &'a mut Hits);

impl simd::Kernel for Block<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(screen, rows, hits) = self;
        let zero = Pack::splat(simd, 0.0);
        let (mut tile, mut slopes) = (vec![zero; screen.width], [zero; 4]);
        for (index, rows) in rows.chunks(screen.width * Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len() / screen.width);
            Pack::transpose(&mut tile, rows, |_, _, value| value * screen.feature_scale);
            let mut singleton = Pack::splat(simd, f32::INFINITY);
            for (target, solution) in screen.solutions.iter().enumerate() {
                let threshold = Pack::splat(simd, solution.threshold);
                if singleton.all_below(threshold) {
                    break;
                }
                if target % 4 == 0 {
                    slopes = Pack::combine(
                        [zero; 4],
                        &tile,
                        &screen.slopes[target / 4 * screen.width..][..screen.width],
                    );
                }
                // The tangent at 0 costs a sixth as much, and is tight once the totals are large.
                let tangent = zero.filled(-screen.price).plus_scaled(slopes[target % 4], screen.inflation);
                let is_settled = target > 0 && tangent.all_below(threshold);
                let bound = if is_settled { tangent } else { screen.gain_bound(simd, solution, &tile) };
                hits.record(span, target, bound, threshold);
                if target == 0 {
                    singleton = bound;
                }
            }
        }
    }
}

impl Screen for RootSums {
    fn run(&self, rows: &[f64], hits: &mut Hits) {
        simd::run(Block(self, rows, hits));
    }
}
