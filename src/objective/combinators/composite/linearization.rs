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
    /// Where some term has a linearization of its own, the others get theirs from tangents.
    pub(super) fn linearize_terms(
        &self,
        members: &[(Element<'_>, f64)],
    ) -> Option<Box<dyn Linearization + '_>> {
        let inner = self.inner_members(members);
        let own: Vec<_> = self.terms.iter().map(|(_, term)| term.linearize(&inner, Private)).collect();
        if own.iter().all(Option::is_none) {
            return None;
        }
        let mut terms = Vec::new();
        for ((weight, term), own) in self.terms.iter().zip(own) {
            terms.push((*weight, own.or_else(|| by_tangents(term, &inner))?));
        }
        Some(Box::new(Chained { wrapper: self, terms, spent: self.cost_of(members) }))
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
        let rows = self.wrapper.rows_of(elements);
        let mut own = vec![0.0; sums.len()];
        sums.fill(0.0);
        for (weight, term) in &self.terms {
            fill(&**term, &rows, &mut own);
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
            *slope = self.wrapper.outer_slope(element, *slope);
        }
    }

    fn curvatures(&self, elements: &[Element<'_>], amounts: &[f64], curvatures: &mut [f64]) {
        let inner: Vec<f64> =
            elements.iter().zip(amounts).map(|(&element, y)| y * self.wrapper.span.of(element)).collect();
        self.sum(elements, curvatures, |term, rows, own| term.curvatures(rows, &inner, own));
        for (&element, curvature) in elements.iter().zip(curvatures) {
            *curvature *= self.wrapper.span.of(element).powi(2);
        }
    }
}
