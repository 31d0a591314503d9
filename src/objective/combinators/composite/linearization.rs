//! The chain rule on the terms' linearizations.

use super::Composite;
use crate::data::Element;
use crate::objective::Objective;
use crate::objective::linearization::by_tangents;
use crate::objective::structure::{Linearization, Private};

struct Chained<'c, 'a> {
    wrapper: &'c Composite<'a>,
    terms: Vec<(f64, Box<dyn Linearization + 'c>)>,
    spent: f64,
}

impl Composite<'_> {
    pub(super) fn linearize_terms(
        &self,
        members: &[(Element<'_>, f64)],
    ) -> Option<Box<dyn Linearization + '_>> {
        let inner = self.inner_members(members);
        let own: Vec<_> = self.terms.iter().map(|(_, term)| term.linearize(&inner, Private)).collect();
        own.iter().flatten().next()?;
        let terms = self
            .terms
            .iter()
            .zip(own)
            .map(|((weight, term), own)| Some((*weight, own.or_else(|| by_tangents(term, &inner))?)));
        let spent = members.iter().map(|&(element, y)| y * self.cost.of(element)).sum();
        Some(Box::new(Chained { wrapper: self, terms: terms.collect::<Option<_>>()?, spent }))
    }
}

impl Chained<'_, '_> {
    /// The weighted sum of what `fill` writes for each term.
    fn sum(
        &self,
        elements: &[Element<'_>],
        sums: &mut [f64],
        fill: impl Fn(&dyn Linearization, &[Element<'_>], &mut [f64]),
    ) {
        let rows: Option<Vec<_>> = self
            .wrapper
            .rows
            .as_ref()
            .map(|_| elements.iter().map(|&element| self.wrapper.row(element)).collect());
        let mut own = vec![0.0; sums.len()];
        sums.fill(0.0);
        for (weight, term) in &self.terms {
            fill(&**term, rows.as_deref().unwrap_or(elements), &mut own);
            crate::simd::add_scaled(sums, *weight, &own);
        }
    }
}

impl Linearization for Chained<'_, '_> {
    fn value(&self) -> f64 {
        self.terms
            .iter()
            .fold(self.wrapper.constant - self.spent, |sum, (weight, term)| sum + weight * term.value())
    }

    fn slopes(&self, elements: &[Element<'_>], slopes: &mut [f64]) {
        self.sum(elements, slopes, |term, rows, own| term.slopes(rows, own));
        for (&element, slope) in elements.iter().zip(slopes) {
            let span = self.wrapper.span.of(element);
            *slope = if span > 0.0 { span * *slope } else { 0.0 } - self.wrapper.cost.of(element);
        }
    }

    fn curvatures(&self, elements: &[Element<'_>], amounts: &[f64], curvatures: &mut [f64]) {
        let inner: Vec<f64> =
            elements.iter().zip(amounts).map(|(&element, y)| y * self.wrapper.span.of(element)).collect();
        self.sum(elements, curvatures, |term, rows, own| term.curvatures(rows, &inner, own));
        elements
            .iter()
            .zip(curvatures)
            .for_each(|(&element, bend)| *bend *= self.wrapper.span.of(element).powi(2));
    }
}
