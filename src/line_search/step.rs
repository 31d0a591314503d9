//! The best amount of one element, by whichever means the objective allows.

use super::smooth::{Tangent, by_one_tangent, by_tangents};
use super::{Certified, Maximum, SMOOTH_TOLERANCE, grid_with_cells};
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::point::failed_gain;
use crate::objective::structure::Memo;
use crate::objective::{AnyObjective, AnyState, Objective, Properties};

/// Which amounts are considered.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum StepRule {
    /// Only 1.
    Whole,
    /// All of \[0, 1\]: exactly where there is a formula or a slope, else to within the tolerance.
    Search { tolerance: f64 },
    /// Algorithm 5.
    Grid { cells: u64 },
}

impl StepRule {
    /// The cheapest rule that finds a best step, with `tolerance` only where it is needed.
    pub fn suited_to(properties: Properties, discrete: bool, tolerance: f64) -> Self {
        if discrete || properties.has_whole_steps() {
            return Self::Whole;
        }
        Self::Search { tolerance: if properties.differentiable { SMOOTH_TOLERANCE } else { tolerance } }
    }

    /// η: the share of a gain that a step may miss.
    pub fn slack(self) -> f64 {
        match self {
            Self::Search { tolerance } if tolerance > SMOOTH_TOLERANCE => tolerance,
            Self::Whole | Self::Search { .. } => 0.0,
            // Algorithm 6 searches with δ = η/4.
            Self::Grid { cells } => 4.0 / cells as f64,
        }
    }
}

/// What is asked of one step.
#[derive(Clone, Copy, Default)]
pub(crate) struct StepRequest {
    /// If the step's upper bound is below this, only that bound is meaningful. Otherwise the step does not depend on it.
    pub floor: f64,
    /// The gain counts less this times the amount.
    pub price: f64,
    /// The best amount for each unit of the slope at 0, which for a parabola is the same at every state and price.
    pub guess: Option<f64>,
    /// Whether the amount must be one that no further raising can improve.
    pub past_maximizer: bool,
}

#[derive(Clone)]
pub(crate) struct Stepper<'a> {
    pub objective: AnyObjective<'a>,
    pub rule: StepRule,
    /// The slopes at a state come all at once, so that each is a bound on a gain for nothing.
    pub has_gradient: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(objective: AnyObjective<'a>, rule: StepRule) -> Self {
        Self {
            has_gradient: objective.properties().has_gradient && !matches!(rule, StepRule::Grid { .. }),
            objective,
            rule,
        }
    }

    /// The best step, or only a bound on it that is below `floor`.
    #[inline]
    pub fn best(
        &self,
        state: &AnyState,
        element: Element<'_>,
        floor: f64,
        memo: &mut Memo,
    ) -> Result<Maximum> {
        self.search(state, element, StepRequest { floor, ..StepRequest::default() }, memo)
    }

    /// A step about as good as the best that no further raising can improve.
    pub fn best_from_above(&self, state: &AnyState, element: Element<'_>) -> Result<Maximum> {
        self.search(
            state,
            element,
            StepRequest { past_maximizer: true, ..StepRequest::default() },
            &mut Memo::default(),
        )
    }

    #[inline]
    pub fn search(
        &self,
        state: &AnyState,
        element: Element<'_>,
        request: StepRequest,
        memo: &mut Memo,
    ) -> Result<Maximum> {
        match self.unchecked(state, element, request, memo) {
            Ok(step) if step.value.is_finite() => Ok(step),
            Ok(Maximum { value, .. }) | Err(Error::NotFinite { value, point: None, .. }) => {
                Err(failed_gain(&self.objective, element, value))
            }
            Err(other) => Err(other),
        }
    }

    #[inline(always)]
    fn unchecked(
        &self,
        state: &AnyState,
        element: Element<'_>,
        request: StepRequest,
        memo: &mut Memo,
    ) -> Result<Maximum> {
        let StepRequest { floor, price, guess, past_maximizer } = request;
        let objective = &self.objective;
        let curve = objective.curve_with_memo(state, element, memo).map(|curve| curve.less_cost(price));
        let gain = |amount: f64| match curve {
            Some(curve) => curve.gain(amount),
            None => objective.gain(state, element, amount) - price * amount,
        };
        let tangent_at = |amount: f64| {
            let (gain, slope) = objective.tangent(state, element, amount)?;
            Some(Tangent { amount, gain: gain - price * amount, slope: slope - price })
        };

        // A slope at 0 that comes for nothing bounds the gain, which may settle the step.
        let known = if self.has_gradient { tangent_at(0.0) } else { None };
        let slope = known.map_or(f64::INFINITY, |tangent| tangent.slope);
        let bounded =
            |argument, value, upper_bound| Ok(Maximum { argument, value, upper_bound, evaluations: 0 });
        let tolerance = match (self.rule, curve) {
            _ if slope.is_nan() => return Ok(Maximum::exact(0.0, f64::NAN, 1)),
            (StepRule::Whole, _) if slope < floor => return bounded(1.0, slope.min(0.0), slope),
            (StepRule::Search { .. }, _) if slope < floor || slope <= 0.0 => {
                return bounded(0.0, 0.0, slope.max(0.0));
            }
            (StepRule::Whole, _) => return Ok(Maximum::exact(1.0, gain(1.0), 1)),
            (StepRule::Grid { cells }, _) => return grid_with_cells(gain, cells),
            (StepRule::Search { .. }, Some(curve)) => {
                let amount = curve.best_amount();
                return Ok(Maximum::exact(amount, curve.gain(amount), 1));
            }
            (StepRule::Search { tolerance }, None) => tolerance,
        };

        // Search by tangents if there are any, and otherwise by values.
        let at_zero = Tangent::at_zero(slope);
        let guessed = guess.map(|guess| guess * slope).filter(|&amount| amount > 0.0 && amount < 1.0);
        if guessed.is_none()
            && let Some(rejected) = by_one_tangent(at_zero, floor, tangent_at)
        {
            return Ok(rejected);
        }
        let Some(first) = tangent_at(guessed.unwrap_or(1.0)) else {
            return Certified { tolerance, floor, magnitude: objective.value(state).abs(), past_maximizer }
                .run(gain);
        };
        // Only where each tangent is a call of the caller's function is a looser tolerance worth having.
        let tolerance = if self.has_gradient && !past_maximizer { tolerance } else { SMOOTH_TOLERANCE };
        let or_nan =
            |amount| tangent_at(amount).unwrap_or(Tangent { amount, gain: f64::NAN, slope: f64::NAN });
        by_tangents(at_zero, first, or_nan, floor, tolerance)
    }
}
