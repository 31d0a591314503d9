use super::{Composite, CompositeState};
use crate::data::Element;
use crate::error::{Error, Result, require_known};
use crate::objective::point::state_of;
use crate::objective::structure::{
    Assignment, ClosedForm, GainError, GainLines, Linearization, Memo, PowerSum, Private, Screen,
    ScreenRequest, Tracker,
};
use crate::objective::{AnyObjective, Curve, Envelope, Objective, Properties};
use crate::runtime::workers::Workers;

impl Composite<'_> {
    /// The element's curve, from that of the terms' sum.
    #[inline]
    fn outer_curve(&self, element: Element<'_>, inner: Curve) -> Curve {
        let span = self.span.of(element);
        if span == 1.0 { inner } else { inner.stretched(span) }.less_cost(self.cost.of(element))
    }
}

#[deny(clippy::missing_trait_methods, reason = "a wrapper must lose no ability")]
impl Objective for Composite<'_> {
    type State = CompositeState;

    fn empty(&self) -> CompositeState {
        let origin = || {
            let mut parts = self.terms.iter().map(|(_, term)| state_of(term, self.base()));
            CompositeState { first: parts.next(), others: parts.collect(), spent: 0.0 }
        };
        if self.base.is_empty() { origin() } else { self.origin.get_or_init(origin).clone() }
    }

    fn value(&self, state: &CompositeState) -> f64 {
        self.each(state).fold(self.constant, |sum, (weight, term, part)| sum + weight * term.value(part))
            - state.spent
    }

    #[inline]
    fn gain(&self, state: &CompositeState, element: Element<'_>, amount: f64) -> f64 {
        let (row, step) = (self.row(element), amount * self.span.of(element));
        self.each(state).fold(0.0, |sum, (weight, term, part)| sum + weight * term.gain(part, row, step))
            - amount * self.cost.of(element)
    }

    fn add(&self, state: &mut CompositeState, element: Element<'_>, amount: f64) {
        let (row, step) = (self.row(element), amount * self.span.of(element));
        if step != 0.0 {
            self.change(state, |term, part| term.add(part, row, step));
        }
        state.spent += amount * self.cost.of(element);
    }

    fn remove(&self, state: &mut CompositeState, element: Element<'_>, amount: f64) {
        let (row, step) = (self.row(element), amount * self.span.of(element));
        if step != 0.0 {
            self.change(state, |term, part| term.remove(part, row, step));
        }
        state.spent -= amount * self.cost.of(element);
    }

    fn properties(&self) -> Properties {
        let terms = self.terms.iter().map(|(_, term)| term.properties());
        let sum = terms.reduce(Properties::of_sum).unwrap_or_else(Properties::of_zero);
        (self.declare)(Properties {
            singularity: sum
                .singularity
                .map(|singularity| if self.terms[0].0 == 1.0 { singularity } else { singularity.in_a_sum() }),
            size: self.size.filter(|_| self.rows.is_some()).or(sum.size).or(self.size),
            ..sum
        })
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.size.map_or(Ok(()), |size| require_known(element.id(), size))?;
        // A table's own rows were checked when it was bound.
        self.terms.iter().filter(|_| self.rows.is_none()).try_for_each(|(_, term)| term.check(element))
    }

    fn curve(&self, state: &CompositeState, element: Element<'_>) -> Option<Curve> {
        let row = self.row(element);
        let sum = self.each(state).try_fold(Curve::linear(0.0), |sum, (weight, term, part)| {
            sum.plus(term.curve(part, row)?.scaled(weight))
        });
        Some(self.outer_curve(element, sum?))
    }

    #[inline]
    fn curve_with_memo(
        &self,
        state: &CompositeState,
        element: Element<'_>,
        memo: &mut Memo,
    ) -> Option<Curve> {
        let Some((weight, term)) = self.sole_term() else { return self.curve(state, element) };
        Some(self.outer_curve(
            element,
            term.curve_with_memo(state.part(0), self.row(element), memo)?.scaled(weight),
        ))
    }

    #[inline]
    fn tangent(&self, state: &CompositeState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let (row, span, cost) = (self.row(element), self.span.of(element), self.cost.of(element));
        let (gain, slope) = self.each(state).try_fold((0.0, 0.0), |sum, (weight, term, part)| {
            let (gain, slope) = term.tangent(part, row, amount * span)?;
            Some((sum.0 + weight * gain, sum.1 + weight * slope))
        })?;
        Some((gain - amount * cost, if span > 0.0 { slope * span } else { 0.0 } - cost))
    }

    fn bound_gains(&self, state: &CompositeState, elements: &[Element<'_>], bounds: &mut [Curve]) -> bool {
        let (rows, mut own) =
            (elements.iter().map(|&element| self.row(element)).collect::<Vec<_>>(), bounds.to_vec());
        bounds.fill(Curve::linear(0.0));
        for (weight, term, part) in self.each(state) {
            if !term.bound_gains(part, &rows, &mut own) {
                return false;
            }
            for (sum, own) in bounds.iter_mut().zip(own.iter().map(|own| own.scaled(weight))) {
                *sum = sum.plus(own).unwrap_or_else(|| sum.less_cost(-own.slope_at(0.0)));
            }
        }
        bounds
            .iter_mut()
            .zip(elements)
            .for_each(|(bound, &element)| *bound = self.outer_curve(element, *bound));
        true
    }

    fn narrow(
        &self,
        state: &mut CompositeState,
        elements: &[Element<'_>],
        halt: &dyn Fn() -> bool,
        _: Private,
    ) {
        let rows: Vec<_> = elements.iter().map(|&element| self.row(element)).collect();
        self.change(state, |term, part| term.narrow(part, &rows, halt, Private));
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<f64> {
        self.value_by_terms(members)
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        self.own_gradient(elements, x)
    }

    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        self.gradient_by_terms(elements, x, workers).transpose()
    }

    fn linearize(&self, members: &[(Element<'_>, f64)], _: Private) -> Option<Box<dyn Linearization + '_>> {
        self.linearize_terms(members)
    }

    fn true_value(&self, members: &[(Element<'_>, f64)], private: Private) -> Result<Option<f64>> {
        let inner = self.inner_members(members);
        let values = self.terms.iter().map(|(_, term)| term.true_value(&inner, private));
        Ok(self.value_from_terms(members, &inner, &values.collect::<Result<Vec<_>>>()?))
    }

    fn assign(&self, members: &[(Element<'_>, f64)]) -> Option<Assignment> {
        let inner = self
            .base
            .is_empty()
            .then(|| self.inner_members(members))
            .filter(|inner| inner.len() == members.len())?;
        let mut assignments = self.terms.iter().filter_map(|(_, term)| term.assign(&inner));
        assignments.next().filter(|_| assignments.next().is_none())
    }

    fn take_error(&self) -> Option<Error> {
        self.terms.iter().find_map(|(_, term)| term.take_error())
    }

    fn fingerprint(&self) -> String {
        (self.name)(self)
    }

    fn gain_nanoseconds(&self, element: Element<'_>, support: usize) -> f64 {
        self.terms
            .iter()
            .map(|(_, term)| term.gain_nanoseconds(self.row(element), support + self.base.len()))
            .sum()
    }

    fn gain_error(&self, element: Element<'_>, amount: f64, support: usize) -> GainError {
        let error = |(weight, term): &(f64, AnyObjective<'_>)| {
            weight
                * term
                    .gain_error(self.row(element), amount * self.span.of(element), support + self.base.len())
                    .0
        };
        GainError(self.terms.iter().map(error).sum())
    }

    fn envelope(&self) -> Option<Envelope<'_>> {
        self.envelope_by_terms()
    }

    fn power_sum(&self) -> Option<PowerSum<'_>> {
        self.power_sum_of_term()
    }

    fn screen<'r>(&'r self, request: &ScreenRequest<'_, 'r, CompositeState>) -> Option<Box<dyn Screen + 'r>> {
        self.screen_of_term(request)
    }

    fn gain_lines<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, CompositeState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        self.lines_by_terms(request)
    }

    fn tracker<'t>(&'t self, steps: &[(Element<'t>, f64)], members: usize) -> Option<Box<dyn Tracker + 't>> {
        self.tracker_by_terms(steps, members)
    }

    fn closed_form<'e>(
        &'e self,
        steps: &[(Element<'e>, f64)],
        base: &[(Element<'e>, f64)],
    ) -> Option<ClosedForm<'e>> {
        let (weight, term) = self.sole_term()?;
        let inner: Vec<_> =
            steps.iter().map(|&(element, step)| (self.row(element), step * self.span.of(element))).collect();
        let mut form = term.closed_form(&inner, &self.inner_members(base))?.scaled(weight);
        form.linear
            .iter_mut()
            .zip(steps)
            .for_each(|(slope, &(element, step))| *slope -= step * self.cost.of(element));
        Some(form)
    }

    fn erased(&self, _: Private) -> Option<AnyObjective<'_>> {
        None
    }
}
