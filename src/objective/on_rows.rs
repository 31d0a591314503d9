use super::hooks::{Effort, Memo};
use super::{AnyObjective, AnyState, Curve, Objective, Properties};
use crate::data::{Element, Rows};
use crate::error::{Error, Result, require_known};
use crate::objective::hooks::GainError;

/// An objective together with its data, so that an element is just a row number.
///
/// This lets the terms of a [`WeightedSum`](super::WeightedSum) read different tables.
pub struct OnRows<'a> {
    inner: AnyObjective<'a>,
    rows: Rows<'a>,
}

impl<'a> OnRows<'a> {
    /// The objective on these rows, each of which it must accept.
    pub fn new(objective: impl Objective + 'a, rows: impl Into<Rows<'a>>) -> Result<Self> {
        Self::of(AnyObjective::new(objective), rows.into())
    }

    pub(crate) fn of(inner: AnyObjective<'a>, rows: Rows<'a>) -> Result<Self> {
        let bound = Self { inner, rows };
        bound.rows.iter().try_for_each(|row| bound.inner.check(row))?;
        Ok(bound)
    }

    fn row(&self, element: Element<'_>) -> Element<'_> {
        self.rows.at(element.id())
    }
}

impl Objective for OnRows<'_> {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        self.inner.empty()
    }

    fn value(&self, state: &AnyState) -> f64 {
        self.inner.value(state)
    }

    fn gain(&self, state: &AnyState, element: Element<'_>, amount: f64) -> f64 {
        self.inner.gain(state, self.row(element), amount)
    }

    fn curve(&self, state: &AnyState, element: Element<'_>) -> Option<Curve> {
        self.inner.curve(state, self.row(element))
    }

    fn resume(&self, state: &AnyState, element: Element<'_>, memo: &mut Memo) -> Option<Curve> {
        self.inner.resume(state, self.row(element), memo)
    }

    fn tangent(&self, state: &AnyState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        self.inner.tangent(state, self.row(element), amount)
    }

    fn add(&self, state: &mut AnyState, element: Element<'_>, amount: f64) {
        self.inner.add(state, self.row(element), amount);
    }

    fn remove(&self, state: &mut AnyState, element: Element<'_>, amount: f64) {
        self.inner.remove(state, self.row(element), amount);
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        self.inner.gradient(&elements.iter().map(|&element| self.row(element)).collect::<Vec<_>>(), x)
    }

    fn properties(&self) -> Properties {
        Properties { size: Some(self.rows.len()), couples_by_arcs: false, ..self.inner.properties() }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        require_known(element.id(), self.rows.len())
    }

    fn take_error(&self) -> Option<Error> {
        self.inner.take_error()
    }

    fn fingerprint(&self) -> String {
        format!("{} on rows {:08x}", self.inner.fingerprint(), self.rows.checksum())
    }

    fn gain_error(&self, element: Element<'_>, support: usize) -> GainError {
        self.inner.gain_error(self.row(element), support)
    }

    fn effort(&self, element: Element<'_>, support: usize) -> Effort {
        self.inner.effort(self.row(element), support)
    }
}
