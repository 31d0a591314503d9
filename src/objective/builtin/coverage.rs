//! Probabilistic coverage.

use super::budget::check_probabilities;
use super::demand::Demand;
use crate::data::Element;
use crate::error::{Result, require_positive};
use crate::objective::structure::{ClosedForm, FormKind, Reading};
use crate::objective::tally::Tally;
use crate::objective::{Curve, Objective, Properties};

/// Probabilistic coverage, and its multilinear extension F(x) = Σ_t [1 − Π_s (1 − p_st x_s)].
///
/// An element is a source, with a weight in each target's column; p = scale·weight is at most 1.
/// F is non-negative and monotone.
#[derive(Clone, Debug)]
pub struct Coverage {
    scale: f64,
    demand: Demand,
}

/// A product is kept above this by rescaling, so that it cannot underflow.
const RESCALE: f64 = 1e-200;

/// Π (1 − p x) for one target, in a form from which a factor can be taken out again.
#[derive(Clone, Copy, Debug)]
struct Target {
    zero_factors: u32,
    /// The other factors multiply to `others`·[`RESCALE`]^`rescalings`.
    rescalings: u32,
    others: f64,
}

impl Default for Target {
    fn default() -> Self {
        Self { zero_factors: 0, rescalings: 0, others: 1.0 }
    }
}

impl Target {
    fn missed(self) -> f64 {
        if self.zero_factors == 0 && self.rescalings == 0 { self.others } else { 0.0 }
    }

    fn with(mut self, reach: f64) -> Self {
        if reach >= 1.0 {
            self.zero_factors += 1;
            return self;
        }
        self.others *= 1.0 - reach;
        if self.others < RESCALE {
            self.others /= RESCALE;
            self.rescalings += 1;
        }
        self
    }

    fn without(mut self, reach: f64) -> Self {
        if reach >= 1.0 {
            self.zero_factors = self.zero_factors.saturating_sub(1);
        } else if reach > 0.0 {
            self.others /= 1.0 - reach;
            if self.others > 1.0 && self.rescalings > 0 {
                self.others *= RESCALE;
                self.rescalings -= 1;
            }
        }
        self
    }
}

#[derive(Clone, Debug, Default)]
pub struct CoverageState {
    targets: Tally<Target>,
    x: Tally<f64>,
    /// Summed from the gains, as 1 − Π would lose the digits of small probabilities.
    value: f64,
}

impl Coverage {
    /// The objective with p = `scale`·weight.
    ///
    /// # Errors
    /// Unless the scale is positive and finite.
    pub fn new(scale: f64) -> Result<Self> {
        require_positive("scale", scale)?;
        Ok(Self { scale, demand: Demand::default() })
    }

    /// Weights each target by its demand, with one for each column.
    ///
    /// # Errors
    /// Unless each demand is finite and at least 0.
    pub fn with_demand(self, demand: &[f64]) -> Result<Self> {
        Ok(Self { demand: Demand::new(demand)?, ..self })
    }

    fn slope(&self, state: &CoverageState, element: Element<'_>) -> f64 {
        let held = state.x.get(element.id());
        element.entries().fold(0.0, |sum, (target, weight)| {
            let p = self.scale * weight;
            sum + self.demand.of(target) * p * state.targets.get(target).without(p * held).missed()
        })
    }
}

impl Objective for Coverage {
    type State = CoverageState;

    fn empty(&self) -> CoverageState {
        CoverageState::default()
    }

    fn value(&self, state: &CoverageState) -> f64 {
        state.value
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
            let p = self.scale * weight;
            let demand = self.demand.of(target);
            let target = state.targets.at(target);
            let others = target.without(p * before);
            state.value += demand * (after - before) * p * others.missed();
            *target = others.with(p * after);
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

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        // Where every probability is 0 or 1, a target has its best source or none, which is facility location.
        let mut weights = steps.iter().chain(base).flat_map(|(element, _)| element.values());
        let is_certain = weights.all(|&weight| weight == 0.0 || self.scale * weight == 1.0);
        let kind = if is_certain { FormKind::FacilityLocation } else { FormKind::Coverage };
        ClosedForm::service(kind, steps, base, Reading { offset: 0.0, factor: self.scale }, |target| {
            self.demand.of(target)
        })
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.demand.check(element)?;
        check_probabilities(
            element,
            self.scale,
            |p| p <= 1.0,
            "at most 1; a target's worth goes in demand, and only a rating is made a probability by scale",
        )
    }

    fn fingerprint(&self) -> String {
        format!("coverage(scale={}){}", self.scale, self.demand)
    }
}
