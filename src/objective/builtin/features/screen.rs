//! Upper bounds on the gains of many rows, in `f32` with one row in each lane.
//!
//! Let S(q) = Σ √(total + q·feature), so that the gain is S(q) − S(0). It is bounded by its tangent at 0, and where that
//! is not enough by a tangent of S², which is concave too and far straighter.
//!
//! Rounding: a sum of d positive terms errs by at most (d + 16)·u, with the roundings of its terms. A rough inverse root
//! errs by r < 2⁻¹¹, and the root that one Newton step makes of it is too low by at most 1.5·r². Whatever is taken off
//! a bound is first rounded down.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::FeaturesState;
use crate::data::Element;
use crate::objective::structure::{GainLines, Hits, Lines, Screen, ScreenRequest};
use crate::simd::{self, Pack, ROUNDOFF};

/// Added to each total, so that no root is taken of 0 and underflow cannot lower a bound.
const TINY: f64 = 1e-20;
/// Above 1.5·r², for a root, and above 2·r, for a slope.
const ROOT_ERROR: f64 = 4e-7;
const SLOPE_ERROR: f32 = 1e-3;
/// How many amounts are tried before a row is passed on to the exact test.
const MOST_REFINEMENTS: usize = 3;
/// A gain below this share of the value is so near its tangent at 0 that a second line would add little.
const NEARLY_LINEAR: f32 = 0.04;
/// No tangent is taken nearer to 0, where the slope may be all but infinite.
const LEAST_AMOUNT: f32 = 1e-6;

/// One target of the screen.
struct Totals {
    columns: Vec<f32>,
    value: f32,
    price: f32,
    threshold: f32,
    typical_amount: f32,
}

/// All numbers are in units of the first threshold, which keeps them inside the range of `f32`.
pub(super) struct RootSums<'r> {
    rows: Arc<[Element<'r>]>,
    targets: Vec<Totals>,
    /// The slopes at 0 of four targets side by side, `width` entries for each four.
    slopes: Vec<[f32; 4]>,
    feature_scale: f64,
    width: usize,
    whole: bool,
    /// 1 plus the relative error of a sum of roots.
    inflation: f32,
}

impl<'r> RootSums<'r> {
    pub fn new(request: &ScreenRequest<'_, 'r, FeaturesState>) -> Option<Self> {
        let unit = request.unit();
        let width = request.dense_width()?;
        let feature_scale = (unit * unit).recip();
        let down = 1.0 - 4.0 * ROUNDOFF;
        let targets = request.targets.iter().map(|target| {
            let tally = &target.state.totals;
            let gathered = || Cow::Owned((0..width).map(|column| tally.get(column)).collect());
            let totals = tally.prefix(width).map_or_else(gathered, Cow::Borrowed);
            Totals {
                columns: totals.iter().map(|total| (total * feature_scale + TINY) as f32).collect(),
                price: (target.price / unit * down) as f32,
                value: (simd::sum_pairs(&totals, &totals, |total, _| total.sqrt()) / unit * down) as f32,
                threshold: (target.threshold / unit * down) as f32,
                typical_amount: target.typical_amount as f32,
            }
        });
        let targets: Vec<Totals> = targets.collect();
        let mut slopes = vec![[0.0; 4]; targets.len().div_ceil(4) * width];
        for (four, slopes) in targets.chunks(4).zip(slopes.chunks_exact_mut(width)) {
            for (column, slopes) in slopes.iter_mut().enumerate() {
                let totals: [f32; 4] =
                    std::array::from_fn(|at| four.get(at).map_or(1.0, |s| s.columns[column]));
                *slopes = totals.map(|total| 0.5 / total.sqrt());
            }
        }
        let rounding = (width + 16) as f64 * ROUNDOFF;
        Some(Self {
            rows: request.rows.clone(),
            slopes,
            targets,
            feature_scale: feature_scale * request.most_amount,
            width,
            whole: request.is_whole(),
            inflation: (1.0 + ROOT_ERROR + rounding / (1.0 - rounding).max(0.0)) as f32,
        })
    }

    /// The slopes at 0 of the target and the three after it.
    #[inline(always)]
    fn slopes_at_zero<S: Simd>(&self, target: usize, tile: &[Pack<S>]) -> [Pack<S>; 4] {
        Pack::combine([tile[0].filled(0.0); 4], tile, &self.slopes[target / 4 * self.width..][..self.width])
    }

    /// At least Σ √(total + amount·feature), and about Σ feature/√(total + amount·feature).
    #[inline(always)]
    fn roots<S: Simd>(&self, totals: &Totals, tile: &[Pack<S>], amount: Pack<S>) -> (Pack<S>, Pack<S>) {
        let mut sum = amount.filled(0.0);
        let mut slope = sum;
        for (&feature, &total) in tile.iter().zip(&totals.columns) {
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
    fn gain_bound<S: Simd>(&self, simd: S, totals: &Totals, tile: &[Pack<S>]) -> Pack<S> {
        let zero = Pack::splat(simd, 0.0);
        let value = zero.filled(totals.value);
        let threshold = zero.filled(totals.threshold);
        if self.whole {
            let (sum, _) = self.roots(totals, tile, zero.filled(1.0));
            return sum - value - zero.filled(totals.price);
        }

        let error = self.slope_error();
        let mut amount = zero.filled(totals.typical_amount);
        let mut bound = threshold;
        for _ in 0..MOST_REFINEMENTS {
            // S² is below its tangent start + rise·q, whose slope is taken high to the right and low to the left.
            let (sum, slope) = self.roots(totals, tile, amount);
            let rise = sum * slope * zero.filled(1.0 + error);
            let start = (sum * sum).plus_scaled(sum * slope * amount, error - 1.0);

            // The root of that line, less price·q, is highest where the root is rise/(2·price).
            let root_at_peak = rise * zero.filled(0.5 / totals.price);
            let best = ((root_at_peak * root_at_peak - start) * rise.reciprocal()).clamp(0.0, 1.0);
            bound = start.plus_product(rise, best).sqrt().plus_scaled(best, -totals.price) - value;
            if bound.all_below(threshold) {
                break;
            }
            amount = best.clamp(LEAST_AMOUNT, 1.0);
        }
        bound
    }

    /// The relative error of the slope from [`roots`](Self::roots).
    #[inline(always)]
    fn slope_error(&self) -> f32 {
        SLOPE_ERROR + (self.inflation - 1.0)
    }
}

struct Rejecting<'a>(&'a RootSums<'a>, Range<usize>, &'a mut Hits);

impl simd::Routine for Rejecting<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(screen, span, hits) = self;
        let zero = Pack::splat(simd, 0.0);
        let mut tile = vec![zero; screen.width];
        let mut slopes = [zero; 4];
        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            let span = (index * Pack::<S>::LANES, rows.len());
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |_, _, value| {
                value * screen.feature_scale
            });

            // The first target is the empty state, whose gain bounds all others. Thresholds rise from there.
            let mut singleton = Pack::splat(simd, f32::INFINITY);
            for (target, totals) in screen.targets.iter().enumerate() {
                let threshold = Pack::splat(simd, totals.threshold);
                if singleton.all_below(threshold) {
                    break;
                }
                if target % 4 == 0 {
                    slopes = screen.slopes_at_zero(target, &tile);
                }
                // The tangent at 0 costs a sixth as much, and is tight once the totals are large.
                let tangent = zero.filled(-totals.price).plus_scaled(slopes[target % 4], screen.inflation);
                let is_settled = target > 0 && tangent.all_below(threshold);
                let bound = if is_settled { tangent } else { screen.gain_bound(simd, totals, &tile) };
                hits.record(span, target, bound, threshold);
                if target == 0 {
                    singleton = bound;
                }
            }
        }
    }
}

impl Screen for RootSums<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        simd::run(Rejecting(self, span, hits));
    }
}

struct Bounding<'a>(&'a RootSums<'a>, Range<usize>, &'a mut Lines);

impl simd::Routine for Bounding<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(screen, span, lines) = self;
        let zero = Pack::splat(simd, 0.0);
        let error = screen.slope_error();
        let mut tile = vec![zero; screen.width];
        let mut slopes = [zero; 4];
        for (index, rows) in screen.rows[span].chunks(Pack::<S>::LANES).enumerate() {
            Pack::transpose(&mut tile, rows.iter().map(|row| row.values()), |_, _, value| {
                value * screen.feature_scale
            });
            for (target, totals) in screen.targets.iter().enumerate() {
                if target % 4 == 0 {
                    slopes = screen.slopes_at_zero(target, &tile);
                }
                let at_zero = slopes[target % 4] * zero.filled(screen.inflation);
                let mut packs = [at_zero, zero, at_zero];
                if !at_zero.all_below(zero.filled(NEARLY_LINEAR * totals.value)) {
                    let (sum, slope) = screen.roots(totals, &tile, zero.filled(totals.typical_amount));
                    let intercept = (sum - zero.filled(totals.value))
                        .plus_scaled(slope, -0.5 * totals.typical_amount * (1.0 - error));
                    packs = [at_zero, intercept, slope * zero.filled(0.5 * (1.0 + error))];
                }
                for (part, pack) in
                    lines.of(target, (index * Pack::<S>::LANES, rows.len())).into_iter().zip(&packs)
                {
                    part.copy_from_slice(&pack.lanes()[..rows.len()]);
                }
            }
        }
    }
}

impl GainLines for RootSums<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        simd::run(Bounding(self, span, lines));
    }
}
