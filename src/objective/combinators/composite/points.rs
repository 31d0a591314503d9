//! Values and gradients at whole points, through the wrapper.

use rustc_hash::FxHashMap;

use super::Composite;
use crate::data::Element;
use crate::error::Result;
use crate::objective::Objective;
use crate::objective::gradient::gradient_at;
use crate::objective::point::state_of;
use crate::objective::structure::Private;
use crate::runtime::workers::Workers;

/// The terms' point that a wrapper's point stands for.
pub(in crate::objective) struct InnerPoint<'e> {
    pub elements: Vec<Element<'e>>,
    pub x: Vec<f64>,
    /// Where each of the wrapper's coordinates is among those.
    places: Vec<usize>,
}

impl Composite<'_> {
    pub(in crate::objective) fn inner_point<'e>(
        &'e self,
        y: impl Iterator<Item = (Element<'e>, f64)>,
    ) -> InnerPoint<'e> {
        let (elements, x): (Vec<_>, Vec<_>) = self.base().unzip();
        let in_base: FxHashMap<usize, usize> = elements.iter().map(|element| element.id()).zip(0..).collect();
        let mut point = InnerPoint { elements, x, places: Vec::new() };
        for (element, y) in y {
            let place = in_base.get(&element.id()).copied().unwrap_or_else(|| {
                point.elements.push(self.row(element));
                point.x.push(0.0);
                point.x.len() - 1
            });
            point.x[place] += y * self.span.of(element);
            point.places.push(place);
        }
        point
    }

    pub(super) fn inner_members<'e>(&'e self, members: &[(Element<'e>, f64)]) -> Vec<(Element<'e>, f64)> {
        let point = self.inner_point(members.iter().copied());
        point.elements.into_iter().zip(point.x).filter(|member| member.1 != 0.0).collect()
    }

    pub(super) fn value_by_terms(&self, members: &[(Element<'_>, f64)]) -> Option<f64> {
        let inner = self.inner_members(members);
        let values: Vec<Option<f64>> =
            self.terms.iter().map(|(_, term)| term.value_at_once(&inner, Private)).collect();
        self.value_from_terms(members, &inner, &values)
    }

    /// The value, if any term has given its own at the `inner` point.
    pub(super) fn value_from_terms(
        &self,
        members: &[(Element<'_>, f64)],
        inner: &[(Element<'_>, f64)],
        values: &[Option<f64>],
    ) -> Option<f64> {
        if values.iter().all(Option::is_none) {
            return None;
        }
        let mut sum = self.constant - self.cost_of(members);
        for ((weight, term), value) in self.terms.iter().zip(values) {
            sum += weight * value.unwrap_or_else(|| term.value(&state_of(term, inner.iter().copied())));
        }
        Some(sum)
    }

    /// The chain rule, on each term's slopes at the inner point.
    pub(in crate::objective) fn chained(
        &self,
        elements: &[Element<'_>],
        point: &InnerPoint<'_>,
        slopes: &[Vec<f64>],
    ) -> Vec<f64> {
        let partial = |(&element, &place): (&Element<'_>, &usize)| {
            let terms = self.terms.iter().zip(slopes);
            // A gradient that is too short is reported as NaN.
            let inner = terms.map(|((weight, _), slopes)| weight * slopes.get(place).unwrap_or(&f64::NAN));
            self.outer_slope(element, inner.sum())
        };
        elements.iter().zip(&point.places).map(partial).collect()
    }

    pub(super) fn own_gradient(&self, elements: &[Element<'_>], y: &[f64]) -> Option<Vec<f64>> {
        let point = self.inner_point(elements.iter().copied().zip(y.iter().copied()));
        let slopes: Option<Vec<_>> =
            self.terms.iter().map(|(_, term)| term.gradient(&point.elements, &point.x)).collect();
        Some(self.chained(elements, &point, &slopes?))
    }

    /// Where some term has a gradient of its own, the others' are taken a coordinate at a time.
    pub(super) fn gradient_by_terms(
        &self,
        elements: &[Element<'_>],
        y: &[f64],
        workers: &Workers,
    ) -> Result<Option<Vec<f64>>> {
        if self.terms.len() > 1 && !self.properties().has_exact_gradient() {
            return Ok(None);
        }
        let point = self.inner_point(elements.iter().copied().zip(y.iter().copied()));
        let own = self
            .terms
            .iter()
            .map(|(_, term)| term.gradient_within(&point.elements, &point.x, workers).transpose());
        let own: Vec<Option<Vec<f64>>> = own.collect::<Result<_>>()?;
        if own.iter().all(Option::is_none) {
            return Ok(None);
        }
        let slopes = self.terms.iter().zip(own).map(|((_, term), own)| {
            own.map_or_else(|| gradient_at(term, &point.elements, &point.x, workers), Ok)
        });
        Ok(Some(self.chained(elements, &point, &slopes.collect::<Result<Vec<_>>>()?)))
    }
}
