//! Gains that are known as formulas.

/// Below this rate, only 1 + rate has the digits of a logarithm, and above it only the rate itself.
const NEAR_MINUS_ONE: f64 = -0.5;

/// A gain as a concave formula in the amount q, which can be maximized without a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    slope: f64,
    shape: Shape,
}

/// What is added to slope·q.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Linear,
    Quadratic {
        curvature: f64,
    },
    /// weight·ln(1 + rate·q). `at_one` is 1 + rate, kept apart because it may be tiny.
    Log {
        weight: f64,
        rate: f64,
        at_one: f64,
    },
    /// weight·H(span·q), for the binary entropy H.
    Entropy {
        weight: f64,
        span: f64,
    },
}

/// In nats.
pub(crate) fn binary_entropy(chance: f64) -> f64 {
    if chance <= 0.0 || chance >= 1.0 {
        0.0
    } else {
        -chance * chance.ln() - (1.0 - chance) * (-chance).ln_1p()
    }
}

impl Curve {
    /// slope·q.
    pub fn linear(slope: f64) -> Self {
        Self { slope, shape: Shape::Linear }
    }

    /// slope·q + ½·curvature·q², with curvature ≤ 0.
    pub fn quadratic(slope: f64, curvature: f64) -> Self {
        Self { slope, shape: Shape::Quadratic { curvature } }
    }

    /// ln(1 + rate·q), with rate > −1.
    pub fn logarithmic(rate: f64) -> Self {
        Self { slope: 0.0, shape: Shape::Log { weight: 1.0, rate, at_one: 1.0 + rate } }
    }

    /// ln(1 − q + at_one·q).
    pub(crate) fn logarithmic_to(at_one: f64) -> Self {
        Self { slope: 0.0, shape: Shape::Log { weight: 1.0, rate: at_one - 1.0, at_one } }
    }

    /// slope·q plus the binary entropy of q.
    pub(crate) fn with_entropy(slope: f64) -> Self {
        Self { slope, shape: Shape::Entropy { weight: 1.0, span: 1.0 } }
    }

    /// This curve less price·q.
    pub fn less_cost(self, price: f64) -> Self {
        Self { slope: self.slope - price, ..self }
    }

    /// The gain at an amount.
    #[inline]
    pub fn gain(self, amount: f64) -> f64 {
        let curved = match self.shape {
            Shape::Linear => 0.0,
            Shape::Quadratic { curvature } => 0.5 * curvature * amount * amount,
            Shape::Log { weight, rate, at_one } if rate < NEAR_MINUS_ONE => {
                weight * (1.0 - amount + amount * at_one).ln()
            }
            Shape::Log { weight, rate, .. } => weight * (rate * amount).ln_1p(),
            Shape::Entropy { weight, span } => weight * binary_entropy(span * amount),
        };
        self.slope * amount + curved
    }

    pub(crate) fn slope_at(self, amount: f64) -> f64 {
        let curved = match self.shape {
            Shape::Linear => 0.0,
            Shape::Quadratic { curvature } => curvature * amount,
            Shape::Log { weight, rate, at_one } => weight * rate / (1.0 - amount + amount * at_one),
            Shape::Entropy { weight, span } => {
                weight * span * ((-span * amount).ln_1p() - (span * amount).ln())
            }
        };
        self.slope + curved
    }

    pub(crate) fn tangent(self, amount: f64) -> (f64, f64) {
        (self.gain(amount), self.slope_at(amount))
    }

    /// The best amount in \[0, 1\].
    #[inline]
    pub(crate) fn best_amount(self) -> f64 {
        if self.slope_at(0.0) <= 0.0 {
            return 0.0;
        }
        // Where the slope is 0, if that is before 1.
        let peak = match self.shape {
            Shape::Quadratic { curvature } if self.slope_at(1.0) < 0.0 => -self.slope / curvature,
            Shape::Log { weight, rate, .. } if self.slope_at(1.0) < 0.0 => {
                -weight / self.slope - rate.recip()
            }
            Shape::Entropy { weight, span } => (span * (1.0 + (-self.slope / (weight * span)).exp())).recip(),
            _ => 1.0,
        };
        peak.clamp(0.0, 1.0)
    }

    /// factor·gain(q).
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let shape = match self.shape {
            Shape::Linear => Shape::Linear,
            Shape::Quadratic { curvature } => Shape::Quadratic { curvature: factor * curvature },
            Shape::Log { weight, rate, at_one } => Shape::Log { weight: factor * weight, rate, at_one },
            Shape::Entropy { weight, span } => Shape::Entropy { weight: factor * weight, span },
        };
        Self { slope: factor * self.slope, shape }
    }

    /// gain(span·q).
    pub(crate) fn stretched(self, span: f64) -> Self {
        let shape = match self.shape {
            Shape::Linear => Shape::Linear,
            Shape::Quadratic { curvature } => Shape::Quadratic { curvature: span * span * curvature },
            Shape::Log { weight, rate, at_one } => {
                let at_one =
                    if rate < NEAR_MINUS_ONE { 1.0 - span + span * at_one } else { 1.0 + span * rate };
                Shape::Log { weight, rate: span * rate, at_one }
            }
            Shape::Entropy { .. } if span == 0.0 => Shape::Linear,
            Shape::Entropy { weight, span: own } => Shape::Entropy { weight, span: own * span },
        };
        Self { slope: span * self.slope, shape }
    }

    /// The sum of two curves, if it is still one of the formulas.
    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        let shape = match (self.shape, other.shape) {
            (Shape::Linear, shape) | (shape, Shape::Linear) => shape,
            (Shape::Quadratic { curvature: a }, Shape::Quadratic { curvature: b }) => {
                Shape::Quadratic { curvature: a + b }
            }
            _ => return None,
        };
        Some(Self { slope: self.slope + other.slope, shape })
    }
}
