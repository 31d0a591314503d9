//! The function as an objective.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use super::state::{FunctionState, Known};
use super::{Binding, Derivatives, Function, Point};
use crate::data::Element;
use crate::error::{Error, Result, require_known};
use crate::objective::structure::{GainError, Private};
use crate::objective::{AnyObjective, Objective, Properties};

/// What a call is taken to cost where work is rationed by time, as in a stream's last step. A function that comes with
/// its gradient is most likely a simulation.
const DEAR_CALL_NANOSECONDS: f64 = 100_000.0;
const PLAIN_CALL_NANOSECONDS: f64 = 3000.0;
const MEMBER_NANOSECONDS: f64 = 20.0;
/// A function that is 0 on paper may round to below it, by this share of its largest value.
const SIGN_ROUNDING: f64 = 1e-12;

impl Function<'_> {
    /// Keeps an error for [`take_error`](Objective::take_error), since the methods can return only NaN.
    fn fail(&self, error: Error) -> f64 {
        if let Ok(mut failure) = self.failure.lock() {
            failure.get_or_insert(error);
        }
        f64::NAN
    }

    /// Only a caller's own code can fail, and it is not called again until that is reported.
    fn has_failed(&self) -> bool {
        self.properties.serial && self.failure.lock().is_ok_and(|failure| failure.is_some())
    }

    /// The largest value so far, and minus the least.
    fn extremes(&self) -> [f64; 2] {
        self.extremes.each_ref().map(|bits| f64::from_bits(bits.load(Ordering::Relaxed)))
    }

    fn true_value_at(&self, point: &Point<'_>) -> f64 {
        if self.has_failed() {
            return f64::NAN;
        }
        self.evaluate(point).map_or_else(|error| self.fail(error), |evaluated| evaluated.value)
    }

    /// A gain needs two finite values, so within a run −∞ has a stand-in.
    fn value_for_gains(&self, point: &Point<'_>) -> f64 {
        match (self.true_value_at(point), &self.binding) {
            (f64::NEG_INFINITY, Some(binding)) if binding.may_call => {
                let [above, below] = self.extremes();
                binding.ledger.stand_in(above.max(below))
            }
            (value, _) => value,
        }
    }

    fn has_dense_gradient(&self) -> bool {
        matches!(self.derivatives, Derivatives::WithValues | Derivatives::Separate(_))
    }

    /// The caller's gradient by id, or NaN for each after a failure.
    fn dense_gradient(&self, point: &Point<'_>) -> Option<Arc<[f64]>> {
        let len = self.properties.size?;
        if !self.has_dense_gradient() {
            return None;
        }
        if self.has_failed() {
            return Some(vec![f64::NAN; len].into());
        }
        Some(self.evaluate_gradient(point, len).unwrap_or_else(|error| vec![self.fail(error); len].into()))
    }

    /// The gain of a step, and the gradient after it if `gradient_at` gives one. The state remembers both.
    fn probe(
        &self,
        state: &FunctionState,
        step: (Element<'_>, f64),
        gradient_at: impl FnOnce(&Point<'_>) -> Option<Arc<[f64]>>,
    ) -> (f64, Option<Arc<[f64]>>) {
        let before = self.value(state);
        if !before.is_finite() {
            return (f64::NAN, None);
        }
        let point = state.point_with(&[step]);
        let value = self.value_for_gains(&point);
        let gradient = gradient_at(&point);
        if value.is_finite() {
            let known = Known {
                value: value.into(),
                gradient: gradient.clone().map_or_else(OnceLock::new, Into::into),
            };
            state.remember((step.0.id(), step.1), known);
        }
        (value - before, gradient)
    }
}

impl Objective for Function<'_> {
    type State = FunctionState;

    fn empty(&self) -> FunctionState {
        FunctionState::default()
    }

    fn value(&self, state: &FunctionState) -> f64 {
        if let Some(&known) = state.known.value.get() {
            return known;
        }
        let value = self.value_for_gains(&state.point_with(&[]));
        if value.is_finite() { *state.known.value.get_or_init(|| value) } else { value }
    }

    fn gain(&self, state: &FunctionState, element: Element<'_>, amount: f64) -> f64 {
        // Times 0, so that a failure still shows as NaN.
        if amount == 0.0 { self.value(state) * 0.0 } else { self.probe(state, (element, amount), |_| None).0 }
    }

    fn tangent(&self, state: &FunctionState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        if !self.has_dense_gradient() {
            return None;
        }
        if amount != 0.0 {
            let (gain, gradient) = self.probe(state, (element, amount), |point| self.dense_gradient(point));
            return Some((gain, gradient.map_or(f64::NAN, |gradient| gradient[element.id()])));
        }
        if let Some(gradient) = state.known.gradient.get() {
            return Some((0.0, gradient[element.id()]));
        }
        let gradient = self.dense_gradient(&state.point_with(&[]))?;
        let slope = gradient[element.id()];
        if !slope.is_nan() {
            state.known.gradient.get_or_init(|| gradient);
        }
        Some((0.0, slope))
    }

    fn add(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        state.add(element, amount);
    }

    fn remove(&self, state: &mut FunctionState, element: Element<'_>, amount: f64) {
        state.remove(element, amount);
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        Some(self.true_value_at(members))
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        if let Derivatives::Partials(partials) = &self.derivatives {
            return Some(
                partials(elements, x).unwrap_or_else(|error| vec![self.fail(error); elements.len()]),
            );
        }
        let point: Vec<_> = elements.iter().copied().zip(x.iter().copied()).collect();
        let gradient = self.dense_gradient(&point)?;
        Some(elements.iter().map(|element| gradient[element.id()]).collect())
    }

    fn properties(&self) -> Properties {
        let [above, below] = self.extremes();
        let properties = Properties { is_noisy: self.noise > 0.0, ..self.properties };
        if below > SIGN_ROUNDING * above + self.noise {
            return properties.maybe_negative("the function returned a negative value");
        }
        properties
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        if let Some(len) = self.properties.size {
            require_known(element.id(), len)?;
        }
        (self.check)(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.failure.lock().ok()?.take()
    }

    fn gain_nanoseconds(&self, _element: Element<'_>, support: usize) -> f64 {
        let call = if self.has_dense_gradient() { DEAR_CALL_NANOSECONDS } else { PLAIN_CALL_NANOSECONDS };
        call + MEMBER_NANOSECONDS * support as f64 + self.properties.size.unwrap_or(0) as f64
    }

    /// A gain is the difference of two values.
    fn gain_error(&self, _element: Element<'_>, _amount: f64, _support: usize) -> GainError {
        GainError(2.0 * self.noise)
    }

    fn for_run<'r>(&'r self, binding: &Binding<'r>) -> Result<Option<AnyObjective<'r>>> {
        if !self.is_callers {
            return Ok(None);
        }
        if let Some(journal) = &self.journal
            && binding.may_call
        {
            journal.reopen(self.properties.has_gradient)?;
        }
        Ok(Some(AnyObjective::new(self.bound_to(binding))))
    }

    fn evaluate_ahead(
        &self,
        state: &FunctionState,
        moves: &[Vec<(Element<'_>, f64)>],
        _: Private,
    ) -> Result<()> {
        if self.binding.is_none() {
            return Ok(());
        }
        self.evaluate_together(&moves.iter().map(|steps| state.point_with(steps)).collect::<Vec<_>>())
    }
}
