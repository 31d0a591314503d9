use super::budget::check_probabilities;
use super::tally::Tally;
use super::{Curve, Objective, Properties};
use crate::data::Element;
use crate::error::{Result, require_positive};

/// Probabilistic coverage, and its multilinear extension F(x) = Σ_t [1 − Π_s (1 − p_st x_s)].
///
/// An element is a source, with a weight in each target's column; p = scale·weight is at most 1.
/// F is non-negative and monotone.
#[derive(Clone, Debug)]
pub struct Coverage {
    scale: f64,
}

/// Π (1 − p x) for one target, in a form from which a factor can be taken out again.
#[derive(Clone, Copy, Debug)]
struct Target {
    zero_factors: u32,
    log_of_others: f64,
    missed: f64,
}

impl Default for Target {
    fn default() -> Self {
        Self { zero_factors: 0, log_of_others: 0.0, missed: 1.0 }
    }
}

impl Target {
    /// The product with the factor 1 − `reach` put in (`sign` 1) or taken out (−1).
    fn with_factor(mut self, reach: f64, sign: i32) -> Self {
        if reach <= 0.0 {
            return self;
        } else if reach >= 1.0 {
            self.zero_factors = self.zero_factors.saturating_add_signed(sign);
        } else {
            self.log_of_others += f64::from(sign) * (-reach).ln_1p();
        }
        Self { missed: if self.zero_factors > 0 { 0.0 } else { self.log_of_others.exp() }, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub struct CoverageState {
    targets: Tally<Target>,
    x: Tally<f64>,
}

impl Coverage {
    /// The objective with p = `scale`·weight.
    pub fn new(scale: f64) -> Result<Self> {
        require_positive("scale", scale)?;
        Ok(Self { scale })
    }

    fn slope(&self, state: &CoverageState, element: Element<'_>) -> f64 {
        let held = state.x.get(element.id());
        element.entries().fold(0.0, |sum, (target, weight)| {
            let p = self.scale * weight;
            sum + p * state.targets.get(target).with_factor(p * held, -1).missed
        })
    }
}

impl Objective for Coverage {
    type State = CoverageState;

    fn empty(&self) -> CoverageState {
        CoverageState::default()
    }

    fn value(&self, state: &CoverageState) -> f64 {
        state.targets.sum(|target| if target.zero_factors > 0 { 1.0 } else { -target.log_of_others.exp_m1() })
    }

    fn gain(&self, state: &CoverageState, element: Element<'_>, amount: f64) -> f64 {
        amount * self.slope(state, element)
    }

    fn curve(&self, state: &CoverageState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(self.slope(state, element)))
    }

    fn add(&self, state: &mut CoverageState, element: Element<'_>, amount: f64) {
        let before = state.x.get(element.id());
        let after = (before + amount).clamp(0.0, 1.0);
        *state.x.at(element.id()) = after;
        for (target, weight) in element.entries() {
            let (target, p) = (state.targets.at(target), self.scale * weight);
            *target = target.with_factor(p * before, -1).with_factor(p * after, 1);
        }
    }

    fn remove(&self, state: &mut CoverageState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn properties(&self) -> Properties {
        Properties::new()
            .extends_sets()
            .non_negative()
            .monotone()
            .multilinear()
            .differentiable()
            .raisable()
            .removable()
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        check_probabilities(element, self.scale, |p| p <= 1.0, "at most 1; lower the scale")
    }

    fn fingerprint(&self) -> String {
        format!("coverage(scale={})", self.scale)
    }
}
