//! The best amount of one element, by whichever means the objective allows.

use super::{Certified, Maximum, SMOOTH_TOLERANCE, by_tangents, grid_with_cells};
use crate::data::Element;
use crate::error::{Error, Result};
use crate::objective::abilities::Memo;
use crate::objective::point::failed_gain;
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
            Self::Whole => 0.0,
            Self::Search { tolerance } => {
                if tolerance > SMOOTH_TOLERANCE {
                    tolerance
                } else {
                    0.0
                }
            }
            Self::Grid { cells } => 4.0 / cells as f64,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Stepper<'a> {
    pub objective: AnyObjective<'a>,
    pub rule: StepRule,
}

impl Stepper<'_> {
    /// The best step. If its upper bound is below `floor`, only that bound is meaningful; otherwise
    /// the step does not depend on `floor`.
    #[inline]
    pub fn best(
        &self,
        state: &AnyState,
        element: Element<'_>,
        floor: f64,
        memo: &mut Memo,
    ) -> Result<Maximum> {
        self.search(state, element, (floor, 0.0), memo, false)
    }

    /// [`best`](Self::best) for the gain less `price` times the amount.
    #[inline]
    pub fn best_at_price(
        &self,
        state: &AnyState,
        element: Element<'_>,
        floor: f64,
        price: f64,
        memo: &mut Memo,
    ) -> Result<Maximum> {
        self.search(state, element, (floor, price), memo, false)
    }

    /// A step about as good as the best that no further raising can improve.
    pub fn best_from_above(&self, state: &AnyState, element: Element<'_>) -> Result<Maximum> {
        self.search(state, element, (0.0, 0.0), &mut Memo::default(), true)
    }

    #[inline]
    fn search(
        &self,
        state: &AnyState,
        element: Element<'_>,
        (floor, price): (f64, f64),
        memo: &mut Memo,
        past_maximizer: bool,
    ) -> Result<Maximum> {
        let objective = &self.objective;
        let curve = objective.curve_with_memo(state, element, memo).map(|curve| curve.less_cost(price));
        let tangent = |q: f64| {
            objective.tangent(state, element, q).map(|(gain, slope)| (gain - price * q, slope - price))
        };
        let gain = |q: f64| {
            curve.map_or_else(|| objective.gain(state, element, q) - price * q, |curve| curve.gain(q))
        };
        let found = match (self.rule, curve) {
            (StepRule::Whole, _) => Ok(Maximum::exact(1.0, gain(1.0), 1)),
            (StepRule::Grid { cells }, _) => grid_with_cells(gain, cells),
            (StepRule::Search { .. }, Some(curve)) => {
                let amount = curve.best_amount();
                Ok(Maximum::exact(amount, curve.gain(amount), 1))
            }
            (StepRule::Search { tolerance }, None) => match tangent(1.0) {
                Some(at_one) => by_tangents(at_one, |q| tangent(q).unwrap_or((f64::NAN, f64::NAN)), floor),
                None => {
                    Certified { tolerance, floor, magnitude: objective.value(state).abs(), past_maximizer }
                        .run(gain)
                }
            },
        };
        match found {
            Ok(step) if step.value.is_finite() => Ok(step),
            Ok(Maximum { value, .. }) | Err(Error::NotFinite { value, .. }) => {
                Err(failed_gain(objective, element, value))
            }
            Err(other) => Err(other),
        }
    }
}
