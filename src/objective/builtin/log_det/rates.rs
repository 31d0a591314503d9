//! What the screens of a log-det share. Each bounds a row's *rate* v, whose gain is ln(1 + q·v).

use crate::objective::structure::{GainLines, Hits, Lines, Screen, ScreenRequest};

pub(super) trait RateScreen: Screen + GainLines {}

impl<S: Screen + GainLines> RateScreen for S {}

/// Where a screen's findings go.
pub(super) enum Findings<'f> {
    Hits(&'f mut Hits),
    Lines(&'f mut Lines),
}

/// For each target, a rate below which no gain reaches its threshold.
pub(super) fn critical_rates<S>(request: &ScreenRequest<'_, '_, S>) -> Vec<f64> {
    let critical = |threshold: f64, price: f64| {
        let whole = (threshold + price).exp_m1();
        if request.is_whole() || whole / (1.0 + whole) >= price {
            return whole;
        }
        // The best amount is interior, and gains u − 1 + e⁻ᵘ for u = ln(rate/price).
        let (mut low, mut high) = (0.0, threshold + 1.0);
        for _ in 0..30 {
            let u: f64 = 0.5 * (low + high);
            if u + (-u).exp_m1() < threshold { low = u } else { high = u }
        }
        price * low.exp()
    };
    let runs = request.targets.chunk_by(|a, b| (a.threshold, a.price) == (b.threshold, b.price));
    let rate = |threshold, price| critical(threshold, price) * (1.0 - 1e-9) / request.most_amount;
    runs.flat_map(|run| std::iter::repeat_n(rate(run[0].threshold, run[0].price), run.len())).collect()
}

/// The tangents of ln(1 + q·v) at 0 and at `amount`, from `slopes`, which bound v/`unit`.
#[inline(always)]
pub(super) fn write_lines(
    [at_zero, intercept, slope]: [&mut [f32]; 3],
    slopes: &[f32],
    amount: f32,
    unit: f32,
) {
    let (count, per_unit) = (at_zero.len(), unit.recip());
    let (slopes, intercept, slope) = (&slopes[..count], &mut intercept[..count], &mut slope[..count]);
    for row in 0..count {
        // Any tangent of the logarithm is above it, so the rounding of its place does not matter.
        let place = 1.0 + slopes[row] * unit * amount;
        at_zero[row] = slopes[row];
        slope[row] = slopes[row] / place * (1.0 + 1e-6);
        intercept[row] = (logarithm_from_above(place) - (1.0 - place.recip()) + 1e-6) * per_unit;
    }
}

/// At least ln x for x ≥ 1, and at most 10⁻³ more, in operations that vectorize.
#[inline(always)]
fn logarithm_from_above(x: f32) -> f32 {
    let (exponent, mantissa) =
        ((x.to_bits() >> 23) as i32 - 127, f32::from_bits(x.to_bits() & 0x007f_ffff | 0x3f80_0000));
    // ln m = 2(t + t³/3 + t⁵/5 + …), and t ≤ 1/3.
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    (exponent as f32 * std::f32::consts::LN_2 + t * (2.0 + 0.72 * t * t)) * (1.0 + 1e-6)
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
