//! Greedy's tracker through the wrapper.

use super::Composite;
use crate::data::Element;
use crate::objective::Objective;
use crate::objective::structure::Tracker;
use crate::runtime::workers::Workers;

impl Composite<'_> {
    /// The base joins the end of the terms' list, and is added before anything else.
    pub(super) fn tracker_by_terms<'t>(
        &'t self,
        steps: &[(Element<'t>, f64)],
        members: usize,
    ) -> Option<Box<dyn Tracker + 't>> {
        // The caller has made sure of room for its own members only.
        if self.base.len() > members {
            return None;
        }
        let inner: Vec<_> = steps
            .iter()
            .map(|&(element, amount)| self.inner_step(element, amount))
            .chain(self.base())
            .collect();
        let mut terms = Vec::new();
        for (weight, term) in &self.terms {
            let tracker = term.tracker(&inner, members + self.base.len())?;
            terms.push(Term { weight: *weight, tracker, bounds: vec![f64::INFINITY; inner.len()] });
        }
        let costs = steps.iter().map(|&(element, amount)| amount * self.cost.of(element)).collect();
        Some(Box::new(SummedTrackers { terms, costs, pending: steps.len()..inner.len() }))
    }
}

struct Term<'t> {
    weight: f64,
    tracker: Box<dyn Tracker + 't>,
    /// On its own gains.
    bounds: Vec<f64>,
}

struct SummedTrackers<'t> {
    terms: Vec<Term<'t>>,
    costs: Vec<f64>,
    /// The places of the base, until it is added.
    pending: std::ops::Range<usize>,
}

impl Tracker for SummedTrackers<'_> {
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &Workers) {
        for at in self.pending.by_ref().chain([at]) {
            for term in &mut self.terms {
                term.tracker.add(at, &mut term.bounds, workers);
            }
        }

        // The usual single term has a loop that vectorizes.
        if let [term] = &self.terms[..] {
            for ((bound, own), cost) in bounds.iter_mut().zip(&term.bounds).zip(&self.costs) {
                *bound = bound.min(term.weight * own - cost);
            }
            return;
        }
        for (at, bound) in bounds.iter_mut().enumerate() {
            let sum =
                self.terms.iter().fold(-self.costs[at], |sum, term| sum + term.weight * term.bounds[at]);
            *bound = bound.min(sum);
        }
    }
}
