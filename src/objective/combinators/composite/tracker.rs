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
        let inner =
            steps.iter().map(|&(element, amount)| (self.row(element), amount * self.span.of(element)));
        let inner: Vec<_> = inner.chain(self.base()).collect();
        let term = |(weight, term): &'t (f64, crate::objective::AnyObjective<'_>)| {
            Some((
                *weight,
                term.tracker(&inner, members + self.base.len())?,
                vec![f64::INFINITY; inner.len()],
            ))
        };
        Some(Box::new(SummedTrackers {
            terms: self.terms.iter().map(term).collect::<Option<_>>()?,
            costs: steps.iter().map(|&(element, amount)| amount * self.cost.of(element)).collect(),
            pending: steps.len()..inner.len(),
        }))
    }
}

struct SummedTrackers<'t> {
    /// With their weights, and their bounds on their own gains.
    terms: Vec<(f64, Box<dyn Tracker + 't>, Vec<f64>)>,
    costs: Vec<f64>,
    /// The places of the base, until it is added.
    pending: std::ops::Range<usize>,
}

impl Tracker for SummedTrackers<'_> {
    fn add(&mut self, at: usize, bounds: &mut [f64], workers: &Workers) {
        for at in self.pending.by_ref().chain([at]) {
            self.terms.iter_mut().for_each(|(_, tracker, own)| tracker.add(at, own, workers));
        }
        if let [(weight, _, own)] = &self.terms[..] {
            let lowered = own.iter().zip(&self.costs).map(|(own, cost)| weight * own - cost);
            return bounds.iter_mut().zip(lowered).for_each(|(bound, lowered)| *bound = bound.min(lowered));
        }
        for (at, bound) in bounds.iter_mut().enumerate() {
            *bound = bound
                .min(self.terms.iter().fold(-self.costs[at], |sum, (weight, _, own)| sum + weight * own[at]));
        }
    }
}
