//! The best amount of one element, by whichever means the objective allows.

use super::{Certified, Maximum, SMOOTH_TOLERANCE, by_one_tangent, by_tangents, grid_with_cells};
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
        self.search(state, element, (floor, 0.0, None), memo, false)
    }

    /// [`best`](Self::best) for the gain less `price` times the amount. A `guess` is of the best amount for each
    /// unit of the slope at 0, which for a parabola is the same at every state and price.
    #[inline]
    pub fn best_at_price(
        &self,
        state: &AnyState,
        element: Element<'_>,
        floor: f64,
        (price, guess): (f64, Option<f64>),
        memo: &mut Memo,
    ) -> Result<Maximum> {
        self.search(state, element, (floor, price, guess), memo, false)
    }

    /// A step about as good as the best that no further raising can improve.
    pub fn best_from_above(&self, state: &AnyState, element: Element<'_>) -> Result<Maximum> {
        self.search(state, element, (0.0, 0.0, None), &mut Memo::default(), true)
    }

    #[inline]
    fn search(
        &self,
        state: &AnyState,
        element: Element<'_>,
        (floor, price, guess): (f64, f64, Option<f64>),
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
        let slope_at_zero =
            self.has_gradient.then(|| tangent(0.0)).flatten().map_or(f64::INFINITY, |tangent| tangent.1);
        let is_searched = matches!(self.rule, StepRule::Search { .. }) && curve.is_none();
        let first = guess.map(|guess| guess * slope_at_zero).filter(|&amount| amount > 0.0 && amount < 1.0);
        if let Some(rejected) = (is_searched && floor > 0.0 && first.is_none())
            .then(|| by_one_tangent(slope_at_zero, floor, tangent))
            .flatten()
        {
            return Ok(rejected);
        }
        let found = match (self.rule, curve) {
            _ if slope_at_zero.is_nan() => Ok(Maximum::exact(0.0, f64::NAN, 1)),
            (StepRule::Whole, _) if slope_at_zero < floor => Ok(Maximum {
                argument: 1.0,
                value: slope_at_zero.min(0.0),
                upper_bound: slope_at_zero,
                evaluations: 0,
            }),
            (StepRule::Search { .. }, _) if slope_at_zero < floor || slope_at_zero <= 0.0 => {
                Ok(Maximum { argument: 0.0, value: 0.0, upper_bound: slope_at_zero.max(0.0), evaluations: 0 })
            }
            (StepRule::Whole, _) => Ok(Maximum::exact(1.0, gain(1.0), 1)),
            (StepRule::Grid { cells }, _) => grid_with_cells(gain, cells),
            (StepRule::Search { .. }, Some(curve)) => {
                let amount = curve.best_amount();
                Ok(Maximum::exact(amount, curve.gain(amount), 1))
            }
            (StepRule::Search { tolerance }, None) => match tangent(first.unwrap_or(1.0)) {
                Some(at_first) => {
                    let tolerance =
                        if self.has_gradient && !past_maximizer { tolerance } else { SMOOTH_TOLERANCE };
                    by_tangents(
                        (slope_at_zero, first.unwrap_or(1.0), at_first),
                        |q| tangent(q).unwrap_or((f64::NAN, f64::NAN)),
                        floor,
                        tolerance,
                    )
                }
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
