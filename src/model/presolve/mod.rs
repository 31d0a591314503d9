//! Between the caller's box with its given elements, and the unit box that solvers work on.
//!
//! A solver's coordinate y in \[0, 1\] stands for the caller's lower + y·span. The *base* is the caller's point at
//! y = 0: the lower ends and the given elements.
//!
//! | Step | Forward | Back |
//! |---|---|---|
//! | Count from the base | [`ends`] | [`postsolve`] |
//! | Cut each span to what the constraints and the objective leave | [`spans`], [`peaks`] | [`postsolve`] |
//! | State the constraints on the shares of the spans | [`feasible`] | [`multipliers`] |

pub(crate) mod description;
mod ends;
mod feasible;
mod multipliers;
mod notes;
mod peaks;
mod postsolve;
mod spans;

use std::borrow::Cow;

use ends::Ends;
use rustc_hash::FxHashSet;
use spans::{SpanFinder, Spans};

use crate::data::{Element, OwnedElement};
use crate::error::{Error, Result};
use crate::model::options::Options;
use crate::objective::{AnyObjective, Coefficients, Objective, Shift};

#[derive(Clone)]
pub(crate) struct Presolved<'a> {
    original: AnyObjective<'a>,
    /// What solvers maximize, on the unit box.
    pub objective: AnyObjective<'a>,
    /// The non-zero coordinates of the base.
    pub base: Vec<(OwnedElement, f64)>,
    pub options: Options,
    given: FxHashSet<usize>,
    ends: Ends,
    /// How far each coordinate can rise, within its box and what the constraints leave of that.
    spans: Coefficients<'a>,
    /// What the base leaves of the total.
    total_left: Option<f64>,
    /// See [`Spans::first_point`].
    first_point: Option<Vec<(usize, f64)>>,
    is_discrete: bool,
}

impl<'a> Presolved<'a> {
    /// A stream needs `ground_set` only for a box that does not start at 0.
    pub fn new(
        original: AnyObjective<'a>,
        options: &Options,
        ground_set: Option<&[Element<'_>]>,
    ) -> Result<Self> {
        options.check()?;
        let ends = Ends::new(original.properties(), options)?;
        let given = ends.check_given(&original, options)?;
        let raises_base = !ends.lower.is_all(0.0);
        if raises_base && ground_set.is_none() {
            return Err(Error::unsupported(
                "a box that does not start at 0 needs all the elements at once: call maximize",
            ));
        }

        // Find the base.
        let mut free = Cow::Borrowed(ground_set.unwrap_or_default());
        if !given.is_empty() {
            free.to_mut().retain(|element| !given.contains(&element.id()));
        }
        let mut base: Vec<_> = options.given.iter().map(|(element, x)| (element.view(), *x)).collect();
        if raises_base || ends.upper.size().is_some() {
            for &element in free.iter() {
                ends.check(element.id())?;
                let lower = ends.lower.get(element.id());
                if lower != 0.0 {
                    base.push((element, lower));
                }
            }
        }

        // Find the spans, with the objective from the base in the caller's units.
        let is_discrete = options.is_discrete(original.properties());
        let from_base =
            Shift { base: &base, raises_base, span: Coefficients::Uniform(1.0), upper: ends.upper.clone() };
        let objective = from_base.apply(original.clone());
        let properties = objective.properties();
        let finder =
            SpanFinder { options, ends: &ends, is_discrete, objective, properties, free: &free, base: &base };
        let Spans { spans, total_left, first_point } = finder.spans()?;

        let to_unit_box = Shift {
            base: &base,
            raises_base,
            span: spans.clone(),
            upper: ends.highest(&spans, &free, options),
        };
        Ok(Self {
            objective: to_unit_box.apply(original.clone()),
            original,
            base: base.into_iter().map(|(element, x)| (element.into(), x)).collect(),
            options: options.clone(),
            given,
            ends,
            spans,
            total_left,
            first_point,
            is_discrete,
        })
    }

    #[inline]
    pub fn is_given(&self, id: usize) -> bool {
        !self.given.is_empty() && self.given.contains(&id)
    }

    /// Whether a solver may raise the element: it is not given, not frozen, and neither beyond the total nor
    /// kept below its minimum.
    #[inline]
    pub fn is_free(&self, element: Element<'_>) -> bool {
        !self.is_given(element.id())
            && self.span(element) > 0.0
            && self.ends.minimum.get(element.id()) <= self.span(element) * (1.0 + crate::feasible::ROUNDING)
            && self.share_of_total(element) <= 1.0 + crate::feasible::ROUNDING
    }

    #[inline]
    pub fn span(&self, element: Element<'_>) -> f64 {
        self.spans.of(element)
    }

    /// What a solver calls the caller's coordinate `x`.
    pub fn unit_coordinate(&self, element: Element<'_>, x: f64) -> f64 {
        let span = self.span(element);
        if span > 0.0 { ((x - self.ends.lower.get(element.id())) / span).clamp(0.0, 1.0) } else { 0.0 }
    }

    fn base_views(&self) -> impl Iterator<Item = (Element<'_>, f64)> {
        self.base.iter().map(|(element, x)| (element.view(), *x))
    }
}
