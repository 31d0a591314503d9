//! How the slope along one coordinate falls, as far as its secants tell.
//!
//! Along the usual curves, the curvature is c·sᵠ for the slope s. The exponent q is 0 for a parabola, 1 for 1 − e⁻ˣ, 1.5
//! for x/(1 + x), 2 for ln x, and (2 − p)/(1 − p) for xᵖ.
//!
//! A step over which the slope goes from s₀ to s₁ then has the length |∫ ds/(c·sᵠ)|. So the curvature of its secant, which
//! is |s₁ − s₀| over that length, is c times
//!
//!   M = (1 − q)·(s₁ − s₀)/(s₁^(1−q) − s₀^(1−q)).
//!
//! A parabola with that curvature takes the right step, however long it is. One secant gives c, and two give q as well.

/// The exponents that two secants may give, from a curve that is nearly a parabola to x^0.9.
const EXPONENTS: (f64, f64) = (0.5, 12.0);
/// Bisection finds an exponent to a thousandth of itself.
const BISECTIONS: usize = 12;
/// Two secants give an exponent if the logarithms of their usual slopes differ by this much.
const LEAST_DISTANCE: f64 = 0.05;
/// A curvature is carried to other slopes within these factors.
const FACTORS: (f64, f64) = (3e-3, 5e3);

/// Those at the two ends of a step.
#[derive(Clone, Copy)]
pub(super) struct Slopes {
    pub from: f64,
    pub to: f64,
}

impl Slopes {
    /// Of a step of no length.
    pub fn at(slope: f64) -> Self {
        Self { from: slope, to: slope }
    }

    /// ln M, or NaN unless both are positive.
    ///
    /// With the lower slope s and the higher s·eᵗ, M is sᵠ·E(t)/E((1 − q)·t) for E(t) = (eᵗ − 1)/t. That does not cancel.
    fn log_mean_power(self, exponent: f64) -> f64 {
        if !(self.from > 0.0 && self.to > 0.0) {
            return f64::NAN;
        }
        let growth = |t: f64| if t == 0.0 { 1.0 } else { t.exp_m1() / t };
        let spread = (self.to / self.from).ln().abs();
        exponent * self.from.min(self.to).ln() + (growth(spread) / growth((1.0 - exponent) * spread)).ln()
    }

    /// How much larger ln M is for these slopes than for the others.
    fn log_factor(self, others: Self, exponent: f64) -> f64 {
        self.log_mean_power(exponent) - others.log_mean_power(exponent)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Curve {
    /// That of a secant between `slopes`. It is NaN until the coordinate has had a slope.
    curvature: f64,
    slopes: Slopes,
    exponent: f64,
    /// Whether the secant was measured, rather than guessed.
    is_measured: bool,
}

impl Curve {
    pub fn unknown(exponent: f64) -> Self {
        Self { curvature: f64::NAN, slopes: Slopes::at(f64::NAN), exponent, is_measured: false }
    }

    pub fn forget(&mut self) {
        *self = Self::unknown(self.exponent);
    }

    pub fn is_known(self) -> bool {
        !self.curvature.is_nan()
    }

    /// That of the secant between these slopes. Where a slope is not positive, the curve is taken for a parabola.
    pub fn curvature(self, slopes: Slopes) -> f64 {
        if self.exponent == 0.0 {
            return self.curvature;
        }
        let factor = slopes.log_factor(self.slopes, self.exponent).exp();
        if factor.is_nan() { self.curvature } else { self.curvature * factor.clamp(FACTORS.0, FACTORS.1) }
    }

    /// Moves the curve to this secant, with the exponent that it has.
    pub fn guess(&mut self, curvature: f64, slopes: Slopes) {
        *self = Self { curvature, slopes, exponent: self.exponent, is_measured: false };
    }

    /// Moves the curve to this secant, with an exponent that agrees with the last one too. A parabola stays one.
    pub fn fit(&mut self, curvature: f64, slopes: Slopes) {
        let exponent = self.exponent_through(curvature, slopes).unwrap_or(self.exponent);
        *self = Self { curvature, slopes, exponent, is_measured: true };
    }

    fn exponent_through(self, curvature: f64, slopes: Slopes) -> Option<f64> {
        let distance = slopes.log_factor(self.slopes, self.exponent).abs() / self.exponent;
        let is_determined = self.is_measured && self.exponent > 0.0 && distance > LEAST_DISTANCE;
        if !is_determined {
            return None;
        }

        // Bisect, if the range holds an exponent that gives the measured ratio of the curvatures.
        let measured = (curvature / self.curvature).ln();
        let is_above = |exponent: f64| slopes.log_factor(self.slopes, exponent) > measured;
        let (mut low, mut high) = EXPONENTS;
        let is_above_at_low = is_above(low);
        if is_above(high) == is_above_at_low {
            return None;
        }
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            if is_above(middle) == is_above_at_low {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(low)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn two_secants_of_a_usual_curve_predict_a_third() {
        let slopes: [fn(f64) -> f64; 5] =
            [|x| (-x).exp(), |x| (1.0 + x).powi(-2), |x| 1.0 / x, |x| x.powf(-0.5), |x| x.powf(-0.15)];
        for slope in slopes {
            let ends = |from: f64, to: f64| Slopes { from: slope(from), to: slope(to) };
            let secant = |from: f64, to: f64| (slope(from) - slope(to)) / (to - from);
            let mut curve = Curve::unknown(1.25);
            curve.fit(secant(1.0, 4.0), ends(1.0, 4.0));
            curve.fit(secant(4.0, 2.5), ends(4.0, 2.5));
            assert_relative_eq!(curve.curvature(ends(2.5, 0.05)), secant(2.5, 0.05), max_relative = 0.01);
        }
    }
}
