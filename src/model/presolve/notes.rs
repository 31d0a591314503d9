//! What a caller would want to be told about an answer.

use super::Frame;
use crate::data::Element;
use crate::objective::{Domain, Objective};
use crate::problem::Problem;

impl Frame<'_> {
    /// For the caller's `point`, of which the solver has `raised` so many coordinates.
    pub(super) fn notes(
        &self,
        problem: &Problem<'_>,
        point: &[(Element<'_>, f64)],
        raised: usize,
    ) -> Vec<String> {
        let (options, mut notes) = (&self.options, Vec::new());
        let has_wider_domain = self.original.properties().domain != Domain::Unit;
        let is_at_default_end = !options.has_upper && point.iter().any(|member| member.1 == 1.0);
        // Where k is used up, fewer elements are what the caller has asked for.
        let has_room = options.k.is_none() || raised < options.room();
        if let Some(total) = options.constraints.total
            && has_wider_domain
            && is_at_default_end
            && has_room
            && !self.is_discrete
        {
            let spent: f64 = point.iter().map(|&(element, x)| x * options.constraints.weight(element)).sum();
            if spent < total * (1.0 - 1e-4) {
                let spent = (spent * 1e6).round() / 1e6;
                notes.push(format!("only {spent} of the total {total} is spent, and amounts stop at the default upper end 1; set upper, perhaps to inf, to allow more"));
            }
        }
        let is_short = options.k.is_some() && raised < problem.k() && options.constraints.count() == 0;
        if is_short && problem.kind().discrete && !problem.was_stopped() {
            let (chosen, k) = (raised + options.given.len(), options.k.unwrap_or(0));
            notes.push(format!("{chosen} elements are chosen, not k = {k}, since no further one was found to gain anything; exactly fills the set to k"));
        }
        if self.original.properties().must_serve
            && point.iter().all(|member| member.1 < 1.0)
            && !point.is_empty()
        {
            notes.push("no site is wholly open, so a client may find none, which the value counts as more than the longest distance; discrete chooses whole sites".into());
        }
        if options.implies_integer() {
            notes.push(
                "the box is wider than 1, so discrete is taken to mean whole amounts, as with integer".into(),
            );
        }
        notes
    }
}
