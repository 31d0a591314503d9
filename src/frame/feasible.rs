//! The caller's constraints in the solvers' coordinates.
//!
//! A box far wider than the budget would make every step and finite difference too coarse, so each
//! coordinate's span is first cut to what the constraints leave of it.

use super::Frame;
use super::ends::Ends;
use crate::data::Element;
use crate::error::{Error, Place, Result, require};
use crate::objective::Coefficients;
use crate::offline::feasible::{FeasibleSet, implied_spans, require_a_point};
use crate::options::Options;

/// Whole amounts are counted in 32 bits.
const MOST_UNITS: f64 = 2e9;

fn unbounded(id: usize) -> Error {
    let range = "finite, since no constraint bounds that coordinate";
    Error::OutOfRange { what: "the upper end", value: f64::INFINITY, place: Place::element(id), range }
}

/// How far each element can rise above `base`, and what that leaves of the total.
pub(super) fn spans(
    options: &Options,
    ends: &Ends,
    is_discrete: bool,
    free: &[Element<'_>],
    base: &[(Element<'_>, f64)],
) -> Result<(Coefficients<'static>, Option<f64>)> {
    let (widths, constraints, stop) = (ends.widths(), options.constraints.clone(), options.stop());
    let is_open = widths.values().contains(&f64::INFINITY);
    if is_open && (is_discrete || constraints.count() == 0 || constraints.oracle.is_some()) {
        let error = unbounded(widths.values().iter().position(|width| width.is_infinite()).unwrap_or(0));
        return Err(if is_discrete {
            Error::unsupported("a set needs a box with a finite upper end")
        } else {
            error
        });
    }
    let free = if options.is_streaming() { &[] } else { free };
    let rows = constraints.rows(free, base)?;
    let mut spans: Vec<f64> =
        free.iter().filter(|_| !rows.is_empty()).map(|element| widths.get(element.id())).collect();
    require_a_point(&rows, &spans, &stop)?;
    let total_left =
        constraints.total.map(|_| rows[0].upper.max(0.0) + if is_discrete { rows[0].slack() } else { 0.0 });
    if options.is_integer() && rows.is_empty() {
        widths.values().iter().try_for_each(|&width| require_countable(width))?;
    }
    if is_discrete || rows.is_empty() {
        return Ok((widths.into(), total_left));
    } else if let Some(left) = total_left.filter(|_| options.is_streaming()) {
        let affordable = move |element: Element<'_>| match constraints.weight(element) {
            0.0 => f64::INFINITY,
            weight => left / weight,
        };
        return Ok((Coefficients::from(widths).zip(Coefficients::varying(affordable), f64::min), total_left));
    }
    if let Some(at) = implied_spans(&rows, &mut spans, &stop)? {
        return Err(unbounded(free[at].id()));
    }
    if options.is_integer() {
        spans.iter_mut().for_each(|span| *span = (*span * (1.0 + 1e-10)).floor());
        spans.iter().try_for_each(|&span| require_countable(span))?;
    }
    Ok((Coefficients::of_elements(free, spans), total_left))
}

fn require_countable(span: f64) -> Result<()> {
    require(span <= MOST_UNITS, "the range of a whole amount", "at most 2e9; use larger units", span)
}

impl Frame<'_> {
    /// Refuses an element of a stream that has no weight, or no bound.
    pub fn check_in_total(&self, element: Element<'_>) -> Result<()> {
        self.options.constraints.weights.check(element.id())?;
        self.ends.check(element.id())?;
        if self.span(element).is_finite() { Ok(()) } else { Err(unbounded(element.id())) }
    }

    /// What the element's whole span takes of what is left of the total.
    #[inline]
    pub fn share_of_total(&self, element: Element<'_>) -> f64 {
        let Some(left) = self.total_left else { return 0.0 };
        let weight = self.options.constraints.weight(element) * self.span(element);
        if weight > 0.0 { weight / left } else { 0.0 }
    }

    /// The feasible points on some elements that are not given.
    pub fn feasible_set(&self, elements: &[Element<'_>]) -> Result<FeasibleSet> {
        let (options, room) = (&self.options, self.options.room());
        let available = elements.len() + options.given.len();
        let range = format!("at most the {available} elements that can be chosen, for exactly k");
        require(!options.exactly || room <= elements.len(), "k", &range, options.k.unwrap_or(0))?;
        let base: Vec<_> = self.base.iter().map(|(element, x)| (element.view(), *x)).collect();
        let mut rows = options.constraints.rows(elements, &base)?;
        for row in &mut rows {
            if options.is_integer() {
                row.round_limits_if_whole();
            }
            row.stretch(|at| self.span(elements[at]));
            if self.is_discrete {
                row.round_limits_if_whole();
            }
        }
        Ok(FeasibleSet::under_k(elements.len(), room).exactly(options.exactly).with_rows(rows))
    }
}
