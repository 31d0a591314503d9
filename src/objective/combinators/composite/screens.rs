//! Screens through the wrapper: the term's own where rows are priced alike, and otherwise lines.

use std::ops::Range;

use super::{Composite, CompositeState};
use crate::objective::structure::{GainLines, Lines, Screen, ScreenRequest};
use crate::objective::{AnyState, Objective};

/// A term's own screen takes every row at the widest span and the least cost. That is too lenient
/// once they vary by more than this factor.
const NEARLY_UNIFORM: f64 = 1.1;

impl Composite<'_> {
    /// The request in a term's states, rows, amounts and units.
    fn request_for<'s, 'r>(
        &'r self,
        term: usize,
        request: &ScreenRequest<'s, 'r, CompositeState>,
    ) -> Option<ScreenRequest<'s, 'r, AnyState>> {
        let mut inner = request.project(|state| Some(state.part(term)))?;
        let (narrowest, widest) = self.span.range(&request.rows);
        let (weight, _) = self.terms[term];
        if self.rows.is_some() {
            inner.rows = request.rows.iter().map(|&element| self.row(element)).collect();
        }
        inner.most_amount *= widest;
        inner.least_whole_amount = inner.least_whole_amount.map(|least| least * narrowest / widest);
        for target in &mut inner.targets {
            target.threshold /= weight;
            target.price /= weight;
        }
        (widest > 0.0).then_some(inner)
    }

    pub(super) fn screen_of_term<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, CompositeState>,
    ) -> Option<Box<dyn Screen + 'r>> {
        let (weight, term) = self.sole_term()?;
        let costs @ (least_cost, _) = self.cost.range(&request.rows);
        let is_nearly_uniform = |(least, most): (f64, f64)| least >= 0.0 && most <= NEARLY_UNIFORM * least;
        if !is_nearly_uniform(costs) || !is_nearly_uniform(self.span.range(&request.rows)) {
            return None;
        }
        let mut inner = self.request_for(0, request)?;
        let price = least_cost * request.most_amount * request.least_whole_amount.unwrap_or(1.0) / weight;
        for target in &mut inner.targets {
            target.price += price;
        }
        term.screen(&inner)
    }

    pub(super) fn lines_by_terms<'r>(
        &'r self,
        request: &ScreenRequest<'_, 'r, CompositeState>,
    ) -> Option<Box<dyn GainLines + 'r>> {
        let terms = self
            .terms
            .iter()
            .enumerate()
            .map(|(at, (_, term))| term.gain_lines(&self.request_for(at, request)?));
        let terms = terms.collect::<Option<Vec<_>>>().filter(|terms| !terms.is_empty())?;
        let (_, widest) = self.span.range(&request.rows);
        let price_unit = request.most_amount / request.unit();
        let terms_of = |&row| ((self.span.of(row) / widest) as f32, (self.cost.of(row) * price_unit) as f32);
        let is_plain = self.cost.is_all(0.0) && self.span.is_all(widest);
        Some(Box::new(SummedLines {
            terms,
            shares_and_prices: (!is_plain).then(|| request.rows.iter().map(terms_of).unzip()),
        }))
    }
}

/// A term's unit of gain is the request's over its weight, so the terms' lines just add up.
struct SummedLines<'r> {
    terms: Vec<Box<dyn GainLines + 'r>>,
    shares_and_prices: Option<(Vec<f32>, Vec<f32>)>,
}

impl GainLines for SummedLines<'_> {
    fn fill(&self, span: Range<usize>, lines: &mut Lines) {
        self.terms[0].fill(span.clone(), lines);
        for term in &self.terms[1..] {
            let mut own = lines.sized_as();
            term.fill(span.clone(), &mut own);
            lines.add(&own);
        }
        if let Some((shares, prices)) = &self.shares_and_prices {
            lines.stretch_and_price(&shares[span.clone()], &prices[span]);
        }
    }
}
