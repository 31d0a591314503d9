//! The monotone function above a wrapper, which upper bounds use.

use std::sync::Arc;

use super::Composite;
use crate::objective::coefficients::Coefficients;
use crate::objective::{AnyObjective, Envelope, Properties};

impl Composite<'_> {
    /// The same wrapper around the terms' monotone parts. It keeps any bonus, and gives up the costs.
    pub(super) fn envelope_by_terms(&self) -> Option<Envelope<'_>> {
        let mut terms = Vec::new();
        let mut inner_cost = Coefficients::Uniform(0.0);
        let mut is_exact = true;
        for (weight, term) in &self.terms {
            let envelope = Envelope::of(term)?;
            inner_cost = inner_cost.plus(envelope.cost.times(Coefficients::Uniform(*weight)));
            is_exact &= envelope.is_exact;
            terms.push((*weight, envelope.monotone));
        }

        // The terms' costs at the base are a constant.
        let cost_of_the_base: f64 =
            self.base().map(|(element, amount)| amount * inner_cost.of(element)).sum();
        let bonus = self.cost.clone().map(|cost| cost.min(0.0));
        let has_bonus = !bonus.is_all(0.0);
        let mut monotone = Composite {
            rows: self.rows.clone(),
            base: self.base.clone(),
            span: self.span.clone(),
            cost: bonus,
            constant: self.constant - cost_of_the_base,
            size: self.size,
            declare: self.declare.clone(),
            ..Composite::of(terms)
        };
        if !self.cost.is_all(0.0) {
            monotone.declare = Arc::new(move |sum: Properties| sum.priced(false, has_bonus));
        }

        let own_cost = self.cost.clone().map(|cost| cost.max(0.0));
        let cost = inner_cost.on(self.rows.as_ref()).times(self.span.clone()).plus(own_cost);
        Some(Envelope { monotone: AnyObjective::new(monotone), cost, is_exact })
    }
}
