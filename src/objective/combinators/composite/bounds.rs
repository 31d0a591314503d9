//! The forms that upper bounds use, through the wrapper.

use std::sync::Arc;

use super::Composite;
use crate::objective::coefficients::Coefficients;
use crate::objective::structure::PowerSum;
use crate::objective::{AnyObjective, Envelope, Objective, Properties};

impl Composite<'_> {
    /// The same wrapper around the terms' monotone parts. It keeps any bonus, and gives up the costs.
    pub(super) fn envelope_by_terms(&self) -> Option<Envelope<'_>> {
        let (mut terms, mut inner_cost, mut is_exact) = (Vec::new(), Coefficients::Uniform(0.0), true);
        for (weight, term) in &self.terms {
            let envelope = Envelope::of(term)?;
            inner_cost = inner_cost.plus(envelope.cost.times(Coefficients::Uniform(*weight)));
            is_exact &= envelope.is_exact;
            terms.push((*weight, envelope.monotone));
        }
        let (declare, is_priced) = (self.declare.clone(), !self.cost.is_all(0.0));
        let bonus = self.cost.clone().map(|cost| cost.min(0.0));
        let has_bonus = !bonus.is_all(0.0);
        let monotone = Composite {
            terms,
            constant: self.constant
                - self.base().map(|(element, amount)| amount * inner_cost.of(element)).sum::<f64>(),
            cost: bonus,
            declare: if is_priced {
                Arc::new(move |sum: Properties| sum.priced(false, has_bonus))
            } else {
                declare
            },
            origin: Default::default(),
            ..Composite::of(Vec::new())
        };
        let (rows, base, span, size) = (self.rows.clone(), self.base.clone(), self.span.clone(), self.size);
        let cost = inner_cost
            .on(self.rows.as_ref())
            .times(span.clone())
            .plus(self.cost.clone().map(|cost| cost.max(0.0)));
        Some(Envelope {
            monotone: AnyObjective::new(Composite { rows, base, span, size, ..monotone }),
            cost,
            is_exact,
        })
    }

    pub(super) fn power_sum_of_term(&self) -> Option<PowerSum<'_>> {
        let (weight, term) = self.sole_term()?;
        let mut form = term.power_sum()?;
        for (element, amount) in self.base() {
            let entries: Vec<_> =
                form.entries(element).map(|(column, entry)| (column, amount * entry)).collect();
            form.base.extend(entries);
            form.constant -= amount * form.cost.of(element);
        }
        form.tables.extend(&self.rows);
        let (rows, span) = (self.rows.as_ref(), self.span.clone());
        Some(PowerSum {
            weight: weight * form.weight,
            constant: weight * form.constant + self.constant,
            scale: form.scale.on(rows).times(span.clone()),
            cost: form.cost.on(rows).times(span).times(Coefficients::Uniform(weight)).plus(self.cost.clone()),
            ..form
        })
    }
}
