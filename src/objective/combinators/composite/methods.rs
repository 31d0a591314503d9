//! The wrapper as an objective. The longer methods are in the files beside this one.

use super::{Composite, CompositeState};
use crate::data::Element;
use crate::error::{Error, Result, require_known};
use crate::objective::function::Binding;
use crate::objective::point::state_of;
use crate::objective::structure::{
    Assignment, ClosedForm, CurveSum, GainError, GainLines, Linearization, Memo, Private, Screen,
    ScreenRequest, Tracker,
};
use crate::objective::{AnyObjective, Curve, Envelope, Objective, Properties, Singularity};
use crate::runtime::workers::Workers;

impl Composite<'_> {
    /// The element's curve, from that of the terms' sum.
    #[inline]
    fn outer_curve(&self, element: Element<'_>, inner: Curve) -> Curve {
        let span = self.span.of(element);
        let stretched = if span == 1.0 { inner } else { inner.stretched(span) };
        stretched.less_cost(self.cost.of(element))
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
        let (row, step) = self.inner_step(element, amount);
        self.each(state).fold(0.0, |sum, (weight, term, part)| sum + weight * term.gain(part, row, step))
            - amount * self.cost.of(element)
    }

    fn add(&self, state: &mut CompositeState, element: Element<'_>, amount: f64) {
        self.add_with_memo(state, element, amount, &mut Memo::default());
    }

    fn add_with_memo(&self, state: &mut CompositeState, element: Element<'_>, amount: f64, memo: &mut Memo) {
        let (row, step) = self.inner_step(element, amount);
        if step != 0.0 && self.sole_term().is_some() {
            self.change(state, |term, part| term.add_with_memo(part, row, step, memo));
        } else if step != 0.0 {
            self.change(state, |term, part| term.add(part, row, step));
        }
        state.spent += amount * self.cost.of(element);
    }

    fn remove(&self, state: &mut CompositeState, element: Element<'_>, amount: f64) {
        let (row, step) = self.inner_step(element, amount);
        if step != 0.0 {
            self.change(state, |term, part| term.remove(part, row, step));
        }
        state.spent -= amount * self.cost.of(element);
    }

    fn properties(&self) -> Properties {
        let terms = self.terms.iter().map(|(_, term)| term.properties());
        let mut sum = terms.reduce(Properties::of_sum).unwrap_or_else(Properties::of_zero);
        if self.terms.iter().any(|&(weight, _)| weight != 1.0) {
            sum.singularity = sum.singularity.map(Singularity::in_a_sum);
        }
        // With a table of its own, the wrapper's ids are not the terms'.
        if self.rows.is_some() || sum.size.is_none() {
            sum.size = self.size.or(sum.size);
        }
        (self.declare)(sum)
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        if let Some(size) = self.size {
            require_known(element.id(), size)?;
        }
        // A table's own rows were checked when it was bound.
        if self.rows.is_some() {
            return Ok(());
        }
        self.terms.iter().try_for_each(|(_, term)| term.check(element))
    }

    fn curve(&self, state: &CompositeState, element: Element<'_>) -> Option<Curve> {
        let row = self.row(element);
        let mut sum = Curve::linear(0.0);
        for (weight, term, part) in self.each(state) {
            sum = sum.plus(term.curve(part, row)?.scaled(weight))?;
        }
        Some(self.outer_curve(element, sum))
    }

    #[inline]
    fn curve_with_memo(
        &self,
        state: &CompositeState,
        element: Element<'_>,
        memo: &mut Memo,
    ) -> Option<Curve> {
        let Some((weight, term)) = self.sole_term() else { return self.curve(state, element) };
        let inner = term.curve_with_memo(state.part(0), self.row(element), memo)?;
        Some(self.outer_curve(element, inner.scaled(weight)))
    }

    #[inline]
    fn tangent(&self, state: &CompositeState, element: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let (row, step) = self.inner_step(element, amount);
        let mut gain = 0.0;
        let mut slope = 0.0;
        for (weight, term, part) in self.each(state) {
            let (own_gain, own_slope) = term.tangent(part, row, step)?;
            gain += weight * own_gain;
            slope += weight * own_slope;
        }
        Some((gain - amount * self.cost.of(element), self.outer_slope(element, slope)))
    }

    fn bound_gains(&self, state: &CompositeState, elements: &[Element<'_>], bounds: &mut [Curve]) -> bool {
        let rows = self.rows_of(elements);
        let mut own = bounds.to_vec();
        bounds.fill(Curve::linear(0.0));
        for (weight, term, part) in self.each(state) {
            if !term.bound_gains(part, &rows, &mut own) {
                return false;
            }
            for (sum, own) in bounds.iter_mut().zip(own.iter().map(|own| own.scaled(weight))) {
                // A curve that cannot be added is replaced by its tangent at 0, which is above it.
                *sum = sum.plus(own).unwrap_or_else(|| sum.less_cost(-own.slope_at(0.0)));
            }
        }
        for (bound, &element) in bounds.iter_mut().zip(elements) {
            *bound = self.outer_curve(element, *bound);
        }
        true
    }

    fn narrow(
        &self,
        state: &mut CompositeState,
        elements: &[Element<'_>],
        halt: &dyn Fn() -> bool,
        _: Private,
    ) {
        let rows = self.rows_of(elements);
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
        // An assignment is by the members' places, and is that of one term alone.
        let inner = self.inner_members(members);
        if !self.base.is_empty() || inner.len() != members.len() {
            return None;
        }
        let mut assignments = self.terms.iter().filter_map(|(_, term)| term.assign(&inner));
        let first = assignments.next()?;
        assignments.next().is_none().then_some(first)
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
        let (row, step) = self.inner_step(element, amount);
        let errors = self
            .terms
            .iter()
            .map(|(weight, term)| weight * term.gain_error(row, step, support + self.base.len()).0);
        GainError(errors.sum())
    }

    fn envelope(&self) -> Option<Envelope<'_>> {
        self.envelope_by_terms()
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
        let inner: Vec<_> = steps.iter().map(|&(element, step)| self.inner_step(element, step)).collect();
        let mut form = term.closed_form(&inner, &self.inner_members(base))?.scaled(weight);
        for (slope, &(element, step)) in form.linear.iter_mut().zip(steps) {
            *slope -= step * self.cost.of(element);
        }
        Some(form)
    }

    fn curve_sum(&self, steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> Option<CurveSum> {
        let inner: Vec<_> = steps.iter().map(|&(element, step)| self.inner_step(element, step)).collect();
        let inner_base = self.inner_members(base);
        let linear = steps.iter().map(|&(element, step)| -step * self.cost.of(element)).collect();
        let mut sum = CurveSum::affine(self.constant - self.cost_of(base), linear);
        for (weight, term) in &self.terms {
            sum.add(*weight, term.curve_sum(&inner, &inner_base)?);
        }
        (!sum.curves.is_empty()).then_some(sum)
    }

    fn for_run<'r>(&'r self, binding: &Binding<'r>) -> Result<Option<AnyObjective<'r>>> {
        let has_the_same_ids = self.rows.as_ref().is_none_or(|rows| !rows.has_ids());
        let has_the_same_points = has_the_same_ids && self.base.is_empty() && self.span.is_all(1.0);
        let binding = if has_the_same_points { binding.clone() } else { binding.in_other_coordinates() };
        let mut terms = Vec::with_capacity(self.terms.len());
        let mut has_a_function = false;
        for (weight, term) in &self.terms {
            let bound = term.for_run(&binding)?;
            has_a_function |= bound.is_some();
            terms.push((*weight, bound.unwrap_or_else(|| term.clone())));
        }
        Ok(has_a_function
            .then(|| AnyObjective::new(Composite { terms, origin: Default::default(), ..self.clone() })))
    }

    fn evaluate_ahead(
        &self,
        state: &CompositeState,
        moves: &[Vec<(Element<'_>, f64)>],
        _: Private,
    ) -> Result<()> {
        let inner_move = |steps: &Vec<_>| {
            steps.iter().map(|&(element, amount)| self.inner_step(element, amount)).collect()
        };
        let inner: Vec<Vec<_>> = moves.iter().map(inner_move).collect();
        self.each(state).try_for_each(|(_, term, part)| term.evaluate_ahead(part, &inner, Private))
    }

    fn erased(&self, _: Private) -> Option<AnyObjective<'_>> {
        None
    }
}
