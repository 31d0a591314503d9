//! What the screens of a log-det share. Each bounds a row's *rate* v from above, whose gain is ln(1 + q·v).
//!
//! Their error bounds are first-order in u, the roundoff of `f32`. A sum of n products errs by at most n·u times
//! the sum of their absolute values (Higham 2002, section 3.1).

use std::ops::Range;

use crate::objective::structure::{GainLines, Hits, Lines, Screen, ScreenRequest};

/// The bisection for a critical rate leaves 2⁻³⁰ of its bracket, on the safe side.
const BISECTIONS: usize = 30;
/// A critical rate is lowered by this share, for the rounding of the exact test.
const RATE_MARGIN: f64 = 1e-9;
/// The share that covers the few `f32` operations of a line: sixteen roundings.
const LINE_MARGIN: f32 = 1e-6;
/// A positive bound is at least this, so that it does not underflow to 0 in `f32`.
pub(super) const TINY: f64 = 1e-30;

/// Where a screen's findings go.
pub(super) enum Findings<'f> {
    Hits(&'f mut Hits),
    Lines(&'f mut Lines),
}

pub(super) trait RateScreen: Send + Sync {
    fn find(&self, span: Range<usize>, findings: Findings<'_>);
}

/// A screen, and lines, from bounds on the rates.
pub(super) struct ByRates<'r>(pub Box<dyn RateScreen + 'r>);

impl Screen for ByRates<'_> {
    fn run(&self, span: Range<usize>, hits: &mut Hits) {
        self.0.find(span, Findings::Hits(hits));
    }
}

impl GainLines for ByRates<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        self.0.find(span, Findings::Lines(lines));
    }
}

/// For each target, a rate below which no gain reaches its threshold.
pub(super) fn critical_rates<S>(request: &ScreenRequest<'_, '_, S>) -> Vec<f64> {
    let mut rates = Vec::with_capacity(request.targets.len());
    for alike in request.targets.chunk_by(|a, b| a.threshold == b.threshold && a.price == b.price) {
        let rate = critical_rate(alike[0].threshold, alike[0].price, request.is_whole());
        rates.extend(std::iter::repeat_n(rate * (1.0 - RATE_MARGIN) / request.most_amount, alike.len()));
    }
    rates
}

/// The v at which the best of ln(1 + q·v) − price·q is the threshold.
fn critical_rate(threshold: f64, price: f64, is_whole: bool) -> f64 {
    // The amount 1 is best if the slope there, v/(1 + v) − price, is not negative.
    let at_one = (threshold + price).exp_m1();
    if is_whole || at_one / (1.0 + at_one) >= price {
        return at_one;
    }

    // Otherwise it is 1/price − 1/v, and gains t − 1 + e⁻ᵗ for t = ln(v/price).
    let mut low = 0.0;
    let mut high = threshold + 1.0;
    for _ in 0..BISECTIONS {
        let t: f64 = 0.5 * (low + high);
        if t + (-t).exp_m1() < threshold {
            low = t;
        } else {
            high = t;
        }
    }
    price * low.exp()
}

/// The tangents of ln(1 + q·v) at 0 and at `amount`, from `slopes`, which bound v/`unit`.
///
/// For any p > 0, ln z ≤ ln p − 1 + z/p. So the rounding of the place p = 1 + amount·v does not matter.
#[inline(always)]
pub(super) fn write_lines(
    [at_zero, intercept, slope]: [&mut [f32]; 3],
    slopes: &[f32],
    amount: f32,
    unit: f32,
) {
    // Equal lengths let the loop vectorize.
    let count = at_zero.len();
    let slopes = &slopes[..count];
    let intercept = &mut intercept[..count];
    let slope = &mut slope[..count];

    let per_unit = unit.recip();
    for row in 0..count {
        let place = 1.0 + slopes[row] * unit * amount;
        at_zero[row] = slopes[row];
        slope[row] = slopes[row] / place * (1.0 + LINE_MARGIN);
        intercept[row] = (logarithm_from_above(place) - (1.0 - place.recip()) + LINE_MARGIN) * per_unit;
    }
}

/// At least ln x for x ≥ 1, and at most 10⁻³ more, in operations that vectorize.
#[inline(always)]
fn logarithm_from_above(x: f32) -> f32 {
    // x = m·2ᵉ, with m in [1, 2).
    let exponent = (x.to_bits() >> 23) as i32 - 127;
    let mantissa = f32::from_bits(x.to_bits() & 0x007f_ffff | 0x3f80_0000);

    // ln m = 2t + t³·(2/3 + 2t²/5 + …), and for t ≤ 1/3 the bracket is below 0.72.
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    (exponent as f32 * std::f32::consts::LN_2 + t * (2.0 + 0.72 * t * t)) * (1.0 + LINE_MARGIN)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_keeps_its_stated_error() {
        for x in (0..60_000).map(|step| 1.001f32.powi(step)) {
            assert!(
                (0.0..1e-3).contains(&(f64::from(super::logarithm_from_above(x)) - f64::from(x).ln())),
                "{x}"
            );
        }
    }
}
