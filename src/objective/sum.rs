use super::hooks::Effort;
use super::{AnyObjective, AnyState, Curve, Domain, Objective, Properties};
use crate::data::Element;
use crate::error::{Error, Result, require_non_negative, require_size};
use crate::objective::hooks::GainError;

/// Σ wᵢ·Fᵢ(x), with non-negative weights.
///
/// Every term sees the same element. [`OnRows`](super::OnRows) gives a term data of its own.
///
/// ```
/// use drsub::objective::{Features, Kernel, LogDet, WeightedSum};
///
/// let relevant_and_diverse =
///     WeightedSum::new().plus(1.0, Features::new())?.plus(0.5, LogDet::new(Kernel::rbf(0.1)?, 1.0)?)?;
/// # Ok::<(), drsub::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct WeightedSum<'a> {
    terms: Vec<(f64, AnyObjective<'a>)>,
}

#[derive(Clone)]
pub struct SumState(Vec<AnyState>);

impl<'a> WeightedSum<'a> {
    /// The sum of no terms.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a term.
    pub fn plus(mut self, weight: f64, objective: impl Objective + 'a) -> Result<Self> {
        require_non_negative("a term's weight", weight)?;
        if let (Some(expected), Some(found)) = (self.properties().size, objective.properties().size) {
            require_size("the term's number of elements", expected, found)?;
        }
        if weight > 0.0 {
            self.terms.push((weight, AnyObjective::new(objective)));
        }
        Ok(self)
    }

    fn each<'s>(
        &'s self,
        state: &'s SumState,
    ) -> impl Iterator<Item = (f64, &'s AnyObjective<'a>, &'s AnyState)> {
        self.terms.iter().zip(&state.0).map(|((weight, term), state)| (*weight, term, state))
    }
}

impl Objective for WeightedSum<'_> {
    type State = SumState;

    fn empty(&self) -> SumState {
        SumState(self.terms.iter().map(|(_, term)| term.empty()).collect())
    }

    fn value(&self, state: &SumState) -> f64 {
        self.each(state).fold(0.0, |sum, (weight, term, state)| sum + weight * term.value(state))
    }

    fn gain(&self, state: &SumState, element: Element<'_>, amount: f64) -> f64 {
        self.each(state)
            .fold(0.0, |sum, (weight, term, state)| sum + weight * term.gain(state, element, amount))
    }

    fn curve(&self, state: &SumState, element: Element<'_>) -> Option<Curve> {
        self.each(state).try_fold(Curve::linear(0.0), |sum, (weight, term, state)| {
            sum.plus(term.curve(state, element)?.scaled(weight))
        })
    }

    fn tangent(&self, state: &SumState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        self.each(state).try_fold((0.0, 0.0), |sum, (weight, term, state)| {
            let (gain, slope) = term.tangent(state, element, amount)?;
            Some((sum.0 + weight * gain, sum.1 + weight * slope))
        })
    }

    fn add(&self, state: &mut SumState, element: Element<'_>, amount: f64) {
        self.terms.iter().zip(&mut state.0).for_each(|((_, term), state)| term.add(state, element, amount));
    }

    fn remove(&self, state: &mut SumState, element: Element<'_>, amount: f64) {
        self.terms
            .iter()
            .zip(&mut state.0)
            .for_each(|((_, term), state)| term.remove(state, element, amount));
    }

    fn properties(&self) -> Properties {
        let zero = Properties {
            domain: Domain::Real,
            ..Properties::concave_increasing().multilinear().extends_sets().removable()
        };
        self.terms.iter().fold(zero, |sum, (_, term)| sum.of_sum(term.properties()))
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.terms.iter().try_for_each(|(_, term)| term.check(element))
    }

    fn take_error(&self) -> Option<Error> {
        self.terms.iter().find_map(|(_, term)| term.take_error())
    }

    fn fingerprint(&self) -> String {
        let terms: Vec<String> =
            self.terms.iter().map(|(weight, term)| format!("{weight}*{}", term.fingerprint())).collect();
        format!("sum({})", terms.join(", "))
    }

    fn gain_error(&self, element: Element<'_>, support: usize) -> GainError {
        GainError(self.terms.iter().map(|(weight, term)| weight * term.gain_error(element, support).0).sum())
    }

    fn effort(&self, element: Element<'_>, support: usize) -> Effort {
        Effort(self.terms.iter().fold(10.0, |sum, (_, term)| sum + term.effort(element, support).0))
    }
}
