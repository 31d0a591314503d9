//! Rising, concave curves φ(t) on t ≥ 0, with their derivatives.

/// Added under a logarithm, so that ln 0 has a finite stand-in. It changes no argument above 10⁻²⁸⁴.
const FLOOR: f64 = 1e-300;

/// The curve of a [`Response`](crate::objective::Response).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Saturation {
    /// tˢ/(1 + tˢ), which is at half its height at t = 1. The exponent s is at most 1, and by default 1.
    Hill,
    /// 1 − e⁻ᵗ.
    Exponential,
    /// tanh t.
    Tanh,
    /// tˢ. The exponent s is at most 1, and by default ½.
    Power,
    /// ln t.
    Log,
}

impl Saturation {
    /// `None` for a curve without one.
    pub(crate) fn usual_exponent(self) -> Option<f64> {
        match self {
            Self::Hill => Some(1.0),
            Self::Power => Some(0.5),
            Self::Exponential | Self::Tanh | Self::Log => None,
        }
    }
}

/// u ↦ height·φ((offset + u)/width).
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledCurve {
    pub shape: Saturation,
    pub exponent: f64,
    pub height: f64,
    pub width: f64,
    pub offset: f64,
}

/// tˢ, quickly for the usual exponents.
#[inline]
fn power(t: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => t,
        0.5 => t.sqrt(),
        _ => t.powf(exponent),
    }
}

impl ScaledCurve {
    /// φ itself, with its usual exponent.
    pub fn unit(shape: Saturation) -> Self {
        Self { shape, exponent: shape.usual_exponent().unwrap_or(1.0), height: 1.0, width: 1.0, offset: 0.0 }
    }

    /// Whether its slope at the sum 0 is infinite, unless it has no height.
    #[inline]
    pub fn is_steep_at_zero(self) -> bool {
        self.offset == 0.0 && (self.exponent < 1.0 || self.shape == Saturation::Log)
    }

    /// Roughly how far the sum can move from here before the slope has changed by as much as itself.
    #[inline]
    pub fn reach(self, sum: f64) -> f64 {
        match self.shape {
            Saturation::Exponential | Saturation::Tanh => self.width,
            Saturation::Hill | Saturation::Power if self.exponent == 1.0 => self.width + self.offset + sum,
            Saturation::Hill | Saturation::Power | Saturation::Log => self.offset + sum,
        }
    }

    /// Whether the true value is −∞ there.
    pub fn is_undefined_at(self, sum: f64) -> bool {
        self.shape == Saturation::Log && self.height > 0.0 && self.offset + sum == 0.0
    }

    #[inline]
    pub fn value(self, sum: f64) -> f64 {
        let t = (self.offset + sum) / self.width;
        let unit = match self.shape {
            Saturation::Hill => {
                let p = power(t, self.exponent);
                p / (1.0 + p)
            }
            Saturation::Exponential => -(-t).exp_m1(),
            Saturation::Tanh => t.tanh(),
            Saturation::Power => power(t, self.exponent),
            Saturation::Log => (t + FLOOR).ln(),
        };
        self.height * unit
    }

    /// The first derivative, and minus the second. Both may be +∞ at t = 0.
    #[inline]
    pub fn derivatives(self, sum: f64) -> (f64, f64) {
        if self.height == 0.0 {
            return (0.0, 0.0);
        }
        let per_width = self.width.recip();
        let t = (self.offset + sum) * per_width;

        // tˢ, its slope, and the rate at which that decays.
        let of_a_power = || match (self.exponent, t) {
            (1.0, _) => (t, 1.0, 0.0),
            (_, ..f64::MIN_POSITIVE) => (0.0, f64::INFINITY, f64::INFINITY),
            (s, _) => {
                let (p, per_t) = (power(t, s), t.recip());
                (p, s * p * per_t, (1.0 - s) * per_t)
            }
        };

        // φ′, and its rate of decay −φ″/φ′.
        let (slope, decay) = match self.shape {
            Saturation::Hill => {
                let (p, slope, decay) = of_a_power();
                let rest = (1.0 + p).recip();
                (slope * rest * rest, decay + 2.0 * slope * rest)
            }
            Saturation::Exponential => ((-t).exp(), 1.0),
            Saturation::Tanh => {
                // 1 − tanh² would cancel.
                let q = (-2.0 * t).exp();
                (4.0 * q / ((1.0 + q) * (1.0 + q)), 2.0 * (1.0 - q) / (1.0 + q))
            }
            Saturation::Power => {
                let (_, slope, decay) = of_a_power();
                (slope, decay)
            }
            Saturation::Log => (t.recip(), t.recip()),
        };
        let slope = self.height * slope * per_width;
        (slope, slope * decay * per_width)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::Saturation::*;
    use super::*;

    #[test]
    fn derivatives_match_differences() {
        for (shape, exponent) in [
            (Hill, 1.0),
            (Hill, 0.4),
            (Exponential, 1.0),
            (Tanh, 1.0),
            (Power, 0.5),
            (Power, 0.8),
            (Log, 1.0),
        ] {
            let curve = ScaledCurve { shape, exponent, height: 3.0, width: 2.5, offset: 0.2 };
            for sum in [0.1, 1.0, 7.0] {
                let step = 1e-5;
                let difference = |f: &dyn Fn(f64) -> f64| (f(sum + step) - f(sum - step)) / (2.0 * step);
                let (slope, curvature) = curve.derivatives(sum);
                assert_relative_eq!(slope, difference(&|sum| curve.value(sum)), max_relative = 1e-7);
                assert_relative_eq!(
                    -curvature,
                    difference(&|sum| curve.derivatives(sum).0),
                    max_relative = 1e-7
                );
            }
        }
    }
}
