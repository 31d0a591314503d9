//! Budget allocation (Soma et al. 2014).

use super::demand::Demand;
use crate::data::Element;
use crate::error::{Error, Result, require_positive};
use crate::objective::saturation::{Saturation, ScaledCurve};
use crate::objective::structure::{CurveSum, SumsUnderCurves};
use crate::objective::tally::Tally;
use crate::objective::{Objective, Properties};

/// A weight is remembered at so many bits of its hash, which is its product with 2⁶⁴ over the golden ratio.
const KNOWN_BITS: u32 = 4;
/// So many of a row's weights are looked at, to estimate its work.
const SAMPLED_WEIGHTS: usize = 6;
const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// Budget allocation: the expected number of targets reached, F(x) = Σ_t [1 − Π_s (1 − p_st)^(B·x_s)].
///
/// An element is a source, with a weight in each target's column; p = scale·weight must be below 1.
/// A whole coordinate buys B units. F is non-negative, monotone and concave.
#[derive(Clone, Debug)]
pub struct Budget {
    scale: f64,
    units: f64,
    demand: Demand,
}

#[derive(Clone, Copy, Debug)]
struct Target {
    /// The logarithm of `missed`, which does not underflow.
    log_missed: f64,
    missed: f64,
}

impl Default for Target {
    fn default() -> Self {
        Self { log_missed: 0.0, missed: 1.0 }
    }
}

/// The chance that some amount reaches a target of this weight, and its derivative.
#[derive(Clone, Copy, Default)]
struct Reach {
    weight: f64,
    chance: f64,
    slope: f64,
}

#[derive(Clone, Debug, Default)]
pub struct BudgetState(Tally<Target>);

impl Budget {
    /// The objective with p = `scale`·weight and B = `units`.
    ///
    /// # Errors
    /// Unless both are positive and finite.
    pub fn new(scale: f64, units: f64) -> Result<Self> {
        require_positive("scale", scale)?;
        require_positive("units", units)?;
        Ok(Self { scale, units, demand: Demand::default() })
    }

    /// Weights each target by its demand, with one for each column.
    ///
    /// # Errors
    /// Unless each demand is finite and at least 0.
    pub fn with_demand(self, demand: &[f64]) -> Result<Self> {
        Ok(Self { demand: Demand::new(demand)?, ..self })
    }

    /// ln of the chance that a whole coordinate misses a target.
    fn log_miss(&self, weight: f64) -> f64 {
        self.units * (-self.scale * weight).ln_1p()
    }

    /// The gain and its slope.
    fn along(&self, state: &BudgetState, element: Element<'_>, amount: f64) -> (f64, f64) {
        let missed_demand = |target: usize| self.demand.of(target) * state.0.get(target).missed;
        if amount == 0.0 {
            return (
                0.0,
                element
                    .entries()
                    .fold(0.0, |sum, (target, weight)| sum - missed_demand(target) * self.log_miss(weight)),
            );
        }

        // Weights are mostly ratings or all 1, so a few remembered ones spare most logarithms.
        let mut known = [Reach::default(); 1 << KNOWN_BITS];
        let mut gain = 0.0;
        let mut slope = 0.0;
        for (target, weight) in element.entries() {
            let reach =
                &mut known[(weight.to_bits().wrapping_mul(GOLDEN_RATIO) >> (64 - KNOWN_BITS)) as usize];
            if reach.weight != weight {
                let log_miss = self.log_miss(weight);
                *reach = Reach {
                    weight,
                    chance: -(amount * log_miss).exp_m1(),
                    slope: -log_miss * (amount * log_miss).exp(),
                };
            }
            let missed = missed_demand(target);
            gain += missed * reach.chance;
            slope += missed * reach.slope;
        }
        (gain, slope)
    }
}

/// A target is reached with the chance 1 − e⁻ᵗ, where t adds up minus the logarithms of the chances to miss it.
impl SumsUnderCurves for Budget {
    fn curve_at(&self, target: usize) -> ScaledCurve {
        ScaledCurve { height: self.demand.of(target), ..ScaledCurve::unit(Saturation::Exponential) }
    }

    fn contributions<'e>(&'e self, source: Element<'e>) -> impl Iterator<Item = (usize, f64)> {
        source.entries().map(|(target, weight)| (target, -self.log_miss(weight)))
    }
}

impl Objective for Budget {
    type State = BudgetState;

    fn empty(&self) -> BudgetState {
        BudgetState::default()
    }

    fn value(&self, state: &BudgetState) -> f64 {
        state.0.indexed_sum(|at, target| -self.demand.of(at) * target.log_missed.exp_m1())
    }

    fn gain(&self, state: &BudgetState, element: Element<'_>, amount: f64) -> f64 {
        self.along(state, element, amount).0
    }

    fn tangent(&self, state: &BudgetState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        Some(self.along(state, element, amount))
    }

    fn add(&self, state: &mut BudgetState, element: Element<'_>, amount: f64) {
        for (target, weight) in element.entries() {
            let target = state.0.at(target);
            target.log_missed = (target.log_missed + amount * self.log_miss(weight)).min(0.0);
            target.missed = target.log_missed.exp();
        }
    }

    fn remove(&self, state: &mut BudgetState, element: Element<'_>, amount: f64) {
        self.add(state, element, -amount);
    }

    fn properties(&self) -> Properties {
        Properties::curves_of_sums().removable()
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.demand.check(element)?;
        check_probabilities(
            element,
            self.scale,
            |p| p < 1.0,
            "below 1; a target's worth goes in demand, and only a rating is made a probability by scale",
        )
    }

    fn fingerprint(&self) -> String {
        format!("budget(scale={}, units={}){}", self.scale, self.units, self.demand)
    }

    fn curve_sum(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        Some(CurveSum::of(self, steps, base))
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        // A weight that repeats needs no logarithm. The first few tell how many do.
        let weights = element.values();
        let first = &weights[..weights.len().min(SAMPLED_WEIGHTS)];
        let new = (0..first.len()).filter(|&at| !first[..at].contains(&first[at])).count();
        let share_of_new = new as f64 / first.len().max(1) as f64;
        150.0 + weights.len() as f64 * (5.0 + 25.0 * share_of_new)
    }
}

pub(crate) fn check_probabilities(
    element: Element<'_>,
    scale: f64,
    is_allowed: impl Fn(f64) -> bool,
    range: &'static str,
) -> Result<()> {
    element.check_non_negative("a probability cannot be negative")?;
    match element.entries().find(|&(_, weight)| !is_allowed(scale * weight)) {
        None => Ok(()),
        Some((column, weight)) => Err(Error::OutOfRange {
            what: "the probability scale × weight",
            value: scale * weight,
            place: crate::error::Place::entry(element.id(), column),
            range,
        }),
    }
}
