//! The one wrapper behind costs, sums, boxes and [`OnRows`](crate::objective::OnRows).
//!
//! G(y) = Σₜ weightₜ·Fₜ(base + span∘y) − cost·y + constant, where the terms may read each element from
//! a table of their own. Every ability is carried through that formula once, here, and clippy
//! refuses an implementation that leaves one out.

mod envelope;
mod linearization;
mod methods;
mod points;
mod screens;
mod tracker;

use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{Element, OwnedElement, Rows};
use crate::objective::coefficients::Coefficients;
use crate::objective::{AnyObjective, AnyState, Objective, Properties};

#[derive(Clone)]
pub(crate) struct Composite<'a> {
    pub terms: Vec<(f64, AnyObjective<'a>)>,
    pub rows: Option<Rows<'a>>,
    /// The terms' elements that start above 0, with their amounts.
    pub base: Arc<[(OwnedElement, f64)]>,
    pub span: Coefficients<'a>,
    /// Of either sign.
    pub cost: Coefficients<'a>,
    pub constant: f64,
    /// The number of ids for which there are spans, costs or rows.
    pub size: Option<usize>,
    /// What the wrapper does to the properties of the terms' sum.
    pub declare: Arc<dyn Fn(Properties) -> Properties + Send + Sync + 'a>,
    /// The wrapper's fingerprint, from its terms' own.
    pub name: Arc<dyn Fn(&Composite<'_>) -> String + Send + Sync + 'a>,
    /// The terms' states at the base, once they are needed.
    pub origin: std::sync::OnceLock<CompositeState>,
}

#[derive(Clone)]
pub struct CompositeState {
    /// The first term's state stands apart, since most wrappers have no other.
    first: Option<AnyState>,
    others: Vec<AnyState>,
    spent: f64,
}

impl CompositeState {
    #[inline]
    fn part(&self, term: usize) -> &AnyState {
        match &self.first {
            Some(first) if term == 0 => first,
            _ => &self.others[term - 1],
        }
    }
}

impl<'a> Composite<'a> {
    /// The sum of some terms, unchanged.
    pub fn of(terms: Vec<(f64, AnyObjective<'a>)>) -> Self {
        Self {
            terms,
            rows: None,
            base: Arc::default(),
            span: Coefficients::Uniform(1.0),
            cost: Coefficients::Uniform(0.0),
            constant: 0.0,
            size: None,
            declare: Arc::new(std::convert::identity),
            name: Arc::new(|wrapper| wrapper.inner_fingerprint()),
            origin: Default::default(),
        }
    }

    pub fn around(inner: AnyObjective<'a>) -> Self {
        Self::of(vec![(1.0, inner)])
    }

    pub fn inner_fingerprint(&self) -> String {
        self.terms.iter().map(|(_, term)| term.fingerprint()).collect()
    }

    /// The element as the terms read it.
    #[inline]
    fn row<'e>(&'e self, element: Element<'e>) -> Element<'e> {
        self.rows.as_ref().map_or(element, |rows| rows.at(element.id()))
    }

    fn rows_of<'e>(&'e self, elements: &'e [Element<'e>]) -> Cow<'e, [Element<'e>]> {
        match self.rows {
            Some(_) => elements.iter().map(|&element| self.row(element)).collect(),
            None => Cow::Borrowed(elements),
        }
    }

    /// The element and the amount that the terms see.
    #[inline]
    fn inner_step<'e>(&'e self, element: Element<'e>, amount: f64) -> (Element<'e>, f64) {
        (self.row(element), amount * self.span.of(element))
    }

    /// The chain rule. A coordinate with no span has no slope, even where the terms' is infinite.
    #[inline]
    fn outer_slope(&self, element: Element<'_>, inner: f64) -> f64 {
        let span = self.span.of(element);
        let stretched = if span > 0.0 { span * inner } else { 0.0 };
        stretched - self.cost.of(element)
    }

    fn cost_of(&self, members: &[(Element<'_>, f64)]) -> f64 {
        members.iter().map(|&(element, y)| y * self.cost.of(element)).sum()
    }

    fn sole_term(&self) -> Option<(f64, &AnyObjective<'a>)> {
        if let [(weight, term)] = &self.terms[..] { Some((*weight, term)) } else { None }
    }

    fn base(&self) -> impl Iterator<Item = (Element<'_>, f64)> {
        self.base.iter().map(|(element, amount)| (element.view(), *amount))
    }

    /// Each term with its weight and its part of the state.
    #[inline]
    fn each<'s>(
        &'s self,
        state: &'s CompositeState,
    ) -> impl Iterator<Item = (f64, &'s AnyObjective<'a>, &'s AnyState)> {
        self.terms.iter().enumerate().map(|(at, (weight, term))| (*weight, term, state.part(at)))
    }

    fn change(&self, state: &mut CompositeState, mut change: impl FnMut(&AnyObjective<'a>, &mut AnyState)) {
        let parts = state.first.iter_mut().chain(&mut state.others);
        for ((_, term), part) in self.terms.iter().zip(parts) {
            change(term, part);
        }
    }
}
