//! One curve's function φ, and the level that gives it a wanted intercept.

use crate::objective::saturation::ScaledCurve;

/// The level of an intercept is sought until it misses by this share of the step, in at most so many trials. Each changes
/// it by at most the factor.
const MISS: f64 = 0.05;
const MOST_TRIALS: usize = 8;
const LARGEST_FACTOR: f64 = 100.0;

/// A curve g, counted from a region's corner.
#[derive(Clone, Copy)]
pub(super) struct Curve {
    pub scaled: ScaledCurve,
    pub at_zero: f64,
    /// The most that one free element can add to its sum.
    pub largest_step: f64,
}

impl Curve {
    pub fn new(scaled: ScaledCurve, largest_step: f64) -> Self {
        Self { scaled, at_zero: scaled.value(0.0), largest_step }
    }

    /// About the most that one free element can gain on it. From ln 0 that is infinite, and the height stands for it.
    pub fn largest_gain(self) -> f64 {
        if self.scaled.is_undefined_at(0.0) && self.largest_step > 0.0 {
            return self.scaled.height;
        }
        self.scaled.value(self.largest_step) - self.at_zero
    }
}

#[derive(Clone, Copy)]
pub(super) struct Majorant {
    pub level: f64,
    /// The tangent at the level.
    pub intercept: f64,
    pub slope: f64,
    /// −g″ there.
    pub curvature: f64,
    /// The absolute values of the intercept's terms.
    pub size: f64,
}

impl Majorant {
    /// At the level 0, or one that f64 cannot hold, it is the curve itself.
    pub fn at(curve: Curve, level: f64) -> Self {
        if level > 0.0 {
            let value = curve.scaled.value(level);
            let (slope, curvature) = curve.scaled.derivatives(level);
            if slope.is_finite() {
                let size = value.abs() + slope * (level + curve.scaled.offset);
                return Self { level, intercept: value - slope * level, slope, curvature, size };
            }
        }
        Self { level: 0.0, intercept: curve.at_zero, slope: 0.0, curvature: 0.0, size: curve.at_zero.abs() }
    }

    /// How far the intercept is above g(0).
    pub fn height(self, curve: Curve) -> f64 {
        (self.intercept - curve.at_zero).max(0.0)
    }

    /// One whose height is about the `wanted` one. Any level gives a bound, so it need not be exact.
    ///
    /// The height has the derivative s·curvature, and is nearly a power of s. So Newton's method is applied to the
    /// logarithms of both. From the level 0 it starts at the largest step.
    pub fn moved(self, curve: Curve, wanted: f64) -> Self {
        if wanted <= 0.0 {
            return Self::at(curve, 0.0);
        }
        let allowed_miss = MISS * (self.height(curve) - wanted).abs();
        let mut trial = if self.level > 0.0 { self } else { Self::at(curve, curve.largest_step) };
        for _ in 0..MOST_TRIALS {
            let height = trial.height(curve);
            if (height - wanted).abs() <= allowed_miss {
                break;
            }
            let elasticity = trial.level * trial.level * trial.curvature / height;
            let factor = (wanted / height).powf(elasticity.recip());
            if factor.is_nan() {
                break;
            }
            trial = Self::at(curve, trial.level * factor.clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR));
        }
        trial
    }
}
