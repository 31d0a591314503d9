/// A gain as a concave formula in the amount q, which can be maximized without a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    slope: f64,
    bend: Bend,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bend {
    None,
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
        Self { slope, bend: Bend::None }
    }

    /// slope·q + ½·curvature·q², with curvature ≤ 0.
    pub fn quadratic(slope: f64, curvature: f64) -> Self {
        Self { slope, bend: Bend::Quadratic { curvature } }
    }

    /// ln(1 + rate·q), with rate > −1.
    pub fn logarithmic(rate: f64) -> Self {
        Self { slope: 0.0, bend: Bend::Log { weight: 1.0, rate, at_one: 1.0 + rate } }
    }

    /// ln(1 − q + at_one·q).
    pub(crate) fn logarithmic_to(at_one: f64) -> Self {
        Self { slope: 0.0, bend: Bend::Log { weight: 1.0, rate: at_one - 1.0, at_one } }
    }

    /// slope·q plus the binary entropy of q.
    pub(crate) fn with_entropy(slope: f64) -> Self {
        Self { slope, bend: Bend::Entropy { weight: 1.0, span: 1.0 } }
    }

    /// This curve less price·q.
    pub fn less_cost(self, price: f64) -> Self {
        Self { slope: self.slope - price, ..self }
    }

    /// The gain at an amount.
    #[inline]
    pub fn gain(self, amount: f64) -> f64 {
        self.slope * amount
            + match self.bend {
                Bend::None => 0.0,
                Bend::Quadratic { curvature } => 0.5 * curvature * amount * amount,
                Bend::Log { weight, rate, at_one } if rate < -0.5 => {
                    weight * (1.0 - amount + amount * at_one).ln()
                }
                Bend::Log { weight, rate, .. } => weight * (rate * amount).ln_1p(),
                Bend::Entropy { weight, span } => weight * binary_entropy(span * amount),
            }
    }

    pub(crate) fn slope_at(self, amount: f64) -> f64 {
        self.slope
            + match self.bend {
                Bend::None => 0.0,
                Bend::Quadratic { curvature } => curvature * amount,
                Bend::Log { weight, rate, at_one } => weight * rate / (1.0 - amount + amount * at_one),
                Bend::Entropy { weight, span } => {
                    weight * span * ((-span * amount).ln_1p() - (span * amount).ln())
                }
            }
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
        match self.bend {
            Bend::Quadratic { curvature } if self.slope_at(1.0) < 0.0 => -self.slope / curvature,
            Bend::Log { weight, rate, .. } if self.slope_at(1.0) < 0.0 => -weight / self.slope - rate.recip(),
            Bend::Entropy { weight, span } => (span * (1.0 + (-self.slope / (weight * span)).exp())).recip(),
            _ => 1.0,
        }
        .clamp(0.0, 1.0)
    }

    /// factor·gain(q).
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let bend = match self.bend {
            Bend::None => Bend::None,
            Bend::Quadratic { curvature } => Bend::Quadratic { curvature: factor * curvature },
            Bend::Log { weight, rate, at_one } => Bend::Log { weight: factor * weight, rate, at_one },
            Bend::Entropy { weight, span } => Bend::Entropy { weight: factor * weight, span },
        };
        Self { slope: factor * self.slope, bend }
    }

    /// gain(span·q).
    pub(crate) fn stretched(self, span: f64) -> Self {
        let bend = match self.bend {
            Bend::None => Bend::None,
            Bend::Quadratic { curvature } => Bend::Quadratic { curvature: span * span * curvature },
            Bend::Log { weight, rate, at_one } => {
                // Near a rate of −1 only `at_one` has the digits, and elsewhere only the rate.
                let at_one = if rate < -0.5 { 1.0 - span + span * at_one } else { 1.0 + span * rate };
                Bend::Log { weight, rate: span * rate, at_one }
            }
            Bend::Entropy { .. } if span == 0.0 => Bend::None,
            Bend::Entropy { weight, span: own } => Bend::Entropy { weight, span: own * span },
        };
        Self { slope: span * self.slope, bend }
    }

    /// The sum of two curves, if it is still one of the formulas.
    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        let bend = match (self.bend, other.bend) {
            (Bend::None, bend) | (bend, Bend::None) => bend,
            (Bend::Quadratic { curvature: a }, Bend::Quadratic { curvature: b }) => {
                Bend::Quadratic { curvature: a + b }
            }
            _ => return None,
        };
        Some(Self { slope: self.slope + other.slope, bend })
    }
}
