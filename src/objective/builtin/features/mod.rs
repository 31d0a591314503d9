//! Sums of features under square roots.

mod screen;

use crate::data::Element;
use crate::error::Result;
use crate::objective::saturation::{Saturation, ScaledCurve};
use crate::objective::structure::{CurveSum, GainLines, Screen, ScreenRequest, SumsUnderCurves};
use crate::objective::tally::Tally;
use crate::objective::{Objective, Properties};
use crate::simd;

/// Feature-based summaries: F(x) = Σ_d √(Σ_e x_e a_ed).
///
/// An element is a dense or sparse row of non-negative features. F is non-negative, monotone and
/// concave, with an infinite slope where a feature is still absent.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Features;

#[derive(Clone, Debug, Default)]
pub struct FeaturesState {
    totals: Tally<f64>,
}

impl Features {
    /// The objective, which has no parameters.
    pub fn new() -> Self {
        Self
    }
}

impl FeaturesState {
    /// Σ term(total, feature) over the element's columns.
    #[inline(always)]
    fn sum(&self, element: Element<'_>, term: impl Fn(f64, f64) -> f64) -> f64 {
        let values = element.values();
        match (element.columns(), self.totals.prefix(values.len())) {
            (None, Some(totals)) => simd::sum_pairs(totals, values, term),
            (None, None) if self.totals.is_blank() => {
                simd::sum_pairs(values, values, |_, value| term(0.0, value))
            }
            _ => {
                element.entries().fold(0.0, |sum, (column, value)| sum + term(self.totals.get(column), value))
            }
        }
    }
}

impl SumsUnderCurves for Features {
    fn curve_at(&self, _column: usize) -> ScaledCurve {
        ScaledCurve::unit(Saturation::Power)
    }

    fn contributions<'e>(&'e self, element: Element<'e>) -> impl Iterator<Item = (usize, f64)> {
        element.entries()
    }
}

impl Objective for Features {
    type State = FeaturesState;

    fn empty(&self) -> FeaturesState {
        FeaturesState::default()
    }

    fn value(&self, state: &FeaturesState) -> f64 {
        state.totals.sum(f64::sqrt)
    }

    fn gain(&self, state: &FeaturesState, element: Element<'_>, amount: f64) -> f64 {
        state.sum(element, |total, value| (total + amount * value).sqrt() - total.sqrt())
    }

    fn tangent(&self, state: &FeaturesState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let slope =
            |total: f64, value: f64| if value > 0.0 { value / (total + amount * value).sqrt() } else { 0.0 };
        let gain = if amount == 0.0 { 0.0 } else { self.gain(state, element, amount) };
        Some((gain, 0.5 * state.sum(element, slope)))
    }

    fn add(&self, state: &mut FeaturesState, element: Element<'_>, amount: f64) {
        state.totals.add_row(amount, element);
    }

    fn properties(&self) -> Properties {
        Properties::curves_of_sums()
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        element.check_non_negative("features are summed under a square root")
    }

    fn fingerprint(&self) -> String {
        "features".into()
    }

    fn screen<'r>(&'r self, request: &ScreenRequest<'_, 'r, FeaturesState>) -> Option<Box<dyn Screen + 'r>> {
        Some(Box::new(screen::RootSums::new(request)?))
    }

    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, FeaturesState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        Some(Box::new(screen::RootSums::new(request)?))
    }

    fn curve_sum(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        Some(CurveSum::of(self, steps, base))
    }

    fn gain_nanoseconds(&self, element: Element<'_>, _support: usize) -> f64 {
        30.0 + element.values().len() as f64 * if element.columns().is_some() { 6.0 } else { 1.5 }
    }
}
