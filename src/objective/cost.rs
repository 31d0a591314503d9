use super::hooks::{Effort, Envelope, Memo, Screen, ScreenRequest};
use super::{AnyObjective, AnyState, Curve, Objective, PerElement, Properties};
use crate::data::Element;
use crate::error::{Error, Result, require_non_negative};
use crate::objective::hooks::GainError;

/// An objective less a linear cost: F(x) − Σ costₑ·xₑ.
///
/// A cost makes amounts between 0 and 1 worthwhile. It can also make the objective negative, so no
/// ratio is reported; [`Options::bound`](crate::Options::bound) still says how good an answer is.
#[derive(Clone)]
pub struct WithCost<'a> {
    inner: AnyObjective<'a>,
    cost: PerElement,
    least_cost: f64,
    is_free: bool,
}

#[derive(Clone)]
pub struct CostState {
    inner: AnyState,
    spent: f64,
}

impl<'a> WithCost<'a> {
    /// The same cost for a whole coordinate of any element.
    pub fn new(objective: impl Objective + 'a, cost: f64) -> Result<Self> {
        Self::of(AnyObjective::new(objective), PerElement::Uniform(cost))
    }

    /// A cost for each id.
    pub fn per_element(objective: impl Objective + 'a, costs: impl Into<Vec<f64>>) -> Result<Self> {
        Self::of(AnyObjective::new(objective), PerElement::Each(costs.into().into()))
    }

    pub(crate) fn of(inner: AnyObjective<'a>, cost: PerElement) -> Result<Self> {
        if let PerElement::Each(costs) = &cost {
            for (id, cost) in costs.iter().enumerate() {
                let row = Element::dense(id, std::slice::from_ref(cost));
                row.check_non_negative("a cost cannot be negative")?;
            }
            let size = inner.properties().size.unwrap_or(costs.len());
            crate::error::require_size("the number of costs", size, costs.len())?;
        } else {
            require_non_negative("cost", cost.get(0))?;
        }
        let least_cost = cost.values().iter().copied().reduce(f64::min).unwrap_or(0.0);
        Ok(Self { inner, least_cost, is_free: cost.is_all(0.0), cost })
    }
}

impl Objective for WithCost<'_> {
    type State = CostState;

    fn empty(&self) -> CostState {
        CostState { inner: self.inner.empty(), spent: 0.0 }
    }

    fn value(&self, state: &CostState) -> f64 {
        self.inner.value(&state.inner) - state.spent
    }

    fn gain(&self, state: &CostState, element: Element<'_>, amount: f64) -> f64 {
        self.inner.gain(&state.inner, element, amount) - amount * self.cost.get(element.id())
    }

    fn curve(&self, state: &CostState, element: Element<'_>) -> Option<Curve> {
        Some(self.inner.curve(&state.inner, element)?.less_cost(self.cost.get(element.id())))
    }

    fn resume(&self, state: &CostState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
        Some(self.inner.resume(&state.inner, element, memo)?.less_cost(self.cost.get(element.id())))
    }

    fn tangent(&self, state: &CostState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let ((gain, slope), cost) =
            (self.inner.tangent(&state.inner, element, amount)?, self.cost.get(element.id()));
        Some((gain - amount * cost, slope - cost))
    }

    fn add(&self, state: &mut CostState, element: Element<'_>, amount: f64) {
        self.inner.add(&mut state.inner, element, amount);
        state.spent += amount * self.cost.get(element.id());
    }

    fn remove(&self, state: &mut CostState, element: Element<'_>, amount: f64) {
        self.inner.remove(&mut state.inner, element, amount);
        state.spent -= amount * self.cost.get(element.id());
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        let mut gradient = self.inner.gradient(elements, x)?;
        gradient
            .iter_mut()
            .zip(elements)
            .for_each(|(partial, element)| *partial -= self.cost.get(element.id()));
        Some(gradient)
    }

    fn properties(&self) -> Properties {
        let inner = self.inner.properties();
        let inner = Properties { size: inner.size.or(self.cost.size()), ..inner };
        if self.is_free {
            return inner;
        }
        Properties { monotone: false, ..inner }.maybe_negative("a cost can make the objective negative")
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.cost.check(element.id())?;
        self.inner.check(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.inner.take_error()
    }

    fn fingerprint(&self) -> String {
        let inner = self.inner.fingerprint();
        if self.is_free { inner } else { format!("{inner} less cost {}", self.cost) }
    }

    fn screen(&self, request: &ScreenRequest<'_, CostState>) -> Option<Box<dyn Screen>> {
        let request = request.project(|state| Some(&state.inner))?;
        self.inner.screen(&ScreenRequest { price: request.price + self.least_cost, ..request })
    }

    fn gain_error(&self, element: Element<'_>, support: usize) -> GainError {
        self.inner.gain_error(element, support)
    }

    fn effort(&self, element: Element<'_>, support: usize) -> Effort {
        self.inner.effort(element, support)
    }

    fn envelope(&self) -> Option<Envelope<'_>> {
        let inner = Envelope::of(&self.inner)?;
        Some(Envelope { cost: inner.cost.zip(&self.cost, |a, b| a + b), ..inner })
    }
}
